"""Recognises a file's format, and hands it to its reader."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from dshlab._types import Progress
from dshlab.errors import DshlabError
from dshlab.io import text
from dshlab.io.formats import (
    archives,
    fxe,
    hdf5,
    keysight_bin,
    lecroy,
    linewidth_analyzers,
    matlab,
    numpy_files,
    raw,
    rohde_schwarz,
    rohde_schwarz_scope,
    sigmf,
    signal_hound,
    tdms,
    tektronix_isf,
    tektronix_tiq,
    tektronix_wfm,
    unread,
    wav,
)
from dshlab.io.recording import NO_WAVEFORM, Recording
from dshlab.io.samples import blaming
from dshlab.io.sources import File
from dshlab.io.writing import sigmf_paths
from dshlab.watch import watched

# The first that recognises a file reads it. Text is what is left.
FORMATS = (
    sigmf,
    archives,
    numpy_files,
    hdf5,
    matlab,
    tdms,
    lecroy,
    keysight_bin,
    tektronix_wfm,
    tektronix_isf,
    tektronix_tiq,
    wav,
    rohde_schwarz_scope,
    signal_hound,
    rohde_schwarz,
    fxe,
    linewidth_analyzers,
)
_HEAD = 4096  # bytes that `recognises` is shown
# Bytes of small samples may all be printable, but do not make lines of digits.
_ROWS = re.compile(rb'(?:[\r\n][-+.\d \t,;"eE]{1,200}\r?){8}')
# Their samples have no header, so a stated sample type may replace what is known about them.
_HEADERLESS = (".iqw", ".iq")


def open_recording(
    path: Path, kind: raw.SampleType | None = None, progress: Progress | None = None
) -> Recording:
    """What a file holds. With a sample type `kind` it is raw binary."""
    with blaming(str(path)):
        # `write` takes a name without its ending, so `read` does.
        if not path.exists():
            path = next(filter(Path.exists, (sigmf_paths(path)[1], Path(f"{path}.csv"))), path)
        recording = _load(file := File(path), kind, watched("reading", progress))
        if not recording.channels:
            raise DshlabError(NO_WAVEFORM)
        return replace(recording, files=file.fingerprints())


def _load(file: File, kind: raw.SampleType | None, progress: Progress | None) -> Recording:
    if not (head := file.peek(0, _HEAD)):
        raise DshlabError("it is empty: check that the capture or export finished")
    reader = next((module for module in FORMATS if module.recognises(file, head)), None)
    is_text = text.recognises(file, head)
    if reader is None and (reason := unread.why_not_read(file, head, is_text)):
        raise DshlabError(reason)
    if kind is not None:
        is_bare = (
            reader in (rohde_schwarz, signal_hound) and file.path.suffix.lower() in _HEADERLESS
        )
        if reader and not is_bare:
            raise DshlabError(
                "it has a header or is compressed, and states its own sample type: leave out "
                "dtype (--dtype)"
            )
        if is_text and _ROWS.search(head.replace(b"\0", b"")):
            raise DshlabError("it is text, not raw binary: leave out dtype (--dtype)")
        return raw.load(file, kind)
    if reader is not None:
        return reader.load(file)
    if file.path.suffix == ".sigmf-data":
        raise DshlabError(f"its description is missing: put {file.path.stem}.sigmf-meta beside it")
    if is_text:
        return text.load(file, progress)
    if file.path.suffix.lower() == ".iq":
        raise DshlabError(
            f"its description is missing: put Signal Hound's {file.path.stem}.xml beside it, or "
            "state the sample type (--dtype ci16_le, complex64, ...)"
        )
    raise DshlabError(
        "its format is not known, or its start is damaged: export CSV from the instrument, or if "
        "it is raw binary with no header, state the sample type (--dtype int16, complex64, ...)"
    )
