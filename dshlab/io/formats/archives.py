"""Tar archives, which are read in place and never extracted: SigMF's and R&S iq.tar."""

from __future__ import annotations

import tarfile
from itertools import islice

from dshlab.errors import DshlabError
from dshlab.io.formats import rohde_schwarz, sigmf
from dshlab.io.recording import Recording, counted
from dshlab.io.samples import foreign_parser
from dshlab.io.sources import File, Stream

_MOST_MEMBERS = 1000


def recognises(file: File, head: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return True


def load(file: File) -> Recording:
    with foreign_parser(), tarfile.open(fileobj=Stream(file), mode="r:", encoding="utf-8") as tar:
        entries = list(islice(tar, _MOST_MEMBERS + 1))
    counted("members", len(entries), _MOST_MEMBERS)
    members = {
        entry.name: (entry.offset_data, entry.size)
        for entry in entries
        # macOS adds a "._" twin to every file.
        if entry.isreg() and not entry.issparse() and not f"/{entry.name}".count("/._")
    }
    if any(name.endswith((".sigmf-meta", ".sigmf-data")) for name in members):
        return sigmf.load_archive(file, members)
    if any(name.lower().endswith(".xml") for name in members):
        return rohde_schwarz.load_archive(file, members)
    raise DshlabError(
        "the archive has no SigMF or iq.tar description: it is truncated, or it holds "
        "other files, which must be unpacked first"
    )
