"""Tar and ZIP archives, which are read in place and never extracted: SigMF, iq.tar and .npz."""

from __future__ import annotations

import lzma
import tarfile
import zipfile
import zlib
from itertools import islice

from dshlab.errors import DshlabError
from dshlab.io.formats import numpy_files, rohde_schwarz, sigmf
from dshlab.io.formats.unread import PACKED
from dshlab.io.recording import Recording, counted, truncated
from dshlab.io.samples import foreign_parser
from dshlab.io.sources import MOST_STREAMS, File, Held, Inflated, Source, Stream, Window

_ZIP, _GZIP, _XZ = b"PK\x03\x04", b"\x1f\x8b\x08", b"\xfd7zXZ\0"
_MOST_MEMBERS = 1000  # of a tar archive
# An xz stream cannot be entered in the middle, so it is unpacked into memory.
_LARGEST_XZ = 2**28
_XZ_MEMORY = 2**27  # for its dictionary; xz -9 needs 65 MiB
_PIECE = 2**20


def recognises(file: File, head: bytes) -> bool:
    return head.startswith((_ZIP, _GZIP, _XZ)) or _is_tar(head)


def load(file: File) -> Recording:
    is_zip = file.peek(0, len(_ZIP)) == _ZIP
    members = _zip_members(file) if is_zip else _tar_members(_unpacked(file))
    # macOS adds a "._" twin to every file.
    members = {name: member for name, member in members.items() if "/._" not in f"/{name}"}
    if any(name.endswith((".sigmf-meta", ".sigmf-data")) for name in members):
        return sigmf.load_archive(members)
    if is_zip and any(name.endswith(".npy") for name in members):
        return numpy_files.load_archive(members)
    if is_zip:
        raise DshlabError("it is a ZIP archive or a workbook: unpack it, or save the sheet as CSV")
    if any(name.lower().endswith(".xml") for name in members):
        return rohde_schwarz.load_archive(members)
    raise DshlabError(
        "the archive has no SigMF or iq.tar description: it is truncated, or it holds "
        "other files, which must be unpacked first"
    )


def _is_tar(head: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return True


def _unpacked(file: File) -> Source:
    """The tar archive that `file` is, or that it holds compressed."""
    head = file.peek(0, _PIECE)
    if not head.startswith((_GZIP, _XZ)):
        return file
    is_xz = head.startswith(_XZ)
    probe = lzma.LZMADecompressor(memlimit=_XZ_MEMORY) if is_xz else zlib.decompressobj(31)
    opening = probe.decompress(head, tarfile.BLOCKSIZE)
    if len(opening) < tarfile.BLOCKSIZE and not probe.eof:
        raise truncated("its compressed data end early")
    if not _is_tar(opening):
        raise DshlabError(PACKED)
    return _from_xz(file) if is_xz else Inflated(file, 0, file.size, None)


def _from_xz(file: File) -> Source:
    decompressor, data, position = lzma.LZMADecompressor(memlimit=_XZ_MEMORY), bytearray(), 0
    while not decompressor.eof:
        packed = file.peek(position, _PIECE) if decompressor.needs_input else b""
        if decompressor.needs_input and not packed:
            raise truncated("its compressed data end early")
        position += len(packed)
        data += decompressor.decompress(packed, _PIECE)
        if len(data) > _LARGEST_XZ:
            raise DshlabError(
                f"it unpacks to more than the limit for xz of {_LARGEST_XZ >> 20} MiB: unpack it "
                "first, or compress it with gzip"
            )
    return Held(data)


def _tar_members(source: Source) -> dict[str, Source]:
    with foreign_parser(), tarfile.open(fileobj=Stream(source), mode="r:", encoding="utf-8") as tar:
        entries = list(islice(tar, _MOST_MEMBERS + 1))
    counted("members", len(entries), _MOST_MEMBERS)
    return {
        entry.name: Window(source, entry.offset_data, entry.size)
        for entry in entries
        if entry.isreg() and not entry.issparse()
    }


def _zip_members(file: File) -> dict[str, Source]:
    with foreign_parser():
        if not zipfile.is_zipfile(Stream(file)):
            raise truncated("the archive's directory is missing")
        with zipfile.ZipFile(Stream(file)) as archive:
            entries = archive.infolist()
    counted("members", len(entries), MOST_STREAMS)
    members: dict[str, Source] = {}
    for entry in entries:
        start = entry.header_offset + 30 + sum(file.unpack("<2H", entry.header_offset + 26))
        is_encrypted = entry.flag_bits & 1
        if is_encrypted or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise DshlabError(PACKED)
        members[entry.filename] = (
            Window(file, start, entry.file_size)
            if entry.compress_type == zipfile.ZIP_STORED
            else Inflated(file, start, entry.compress_size, entry.file_size, entry.CRC)
        )
    return members
