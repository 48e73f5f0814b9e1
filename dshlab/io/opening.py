"""Recognises a file's format, and hands it to its reader."""

from __future__ import annotations

from pathlib import Path

from dshlab._types import Progress
from dshlab.errors import DshlabError
from dshlab.io import text
from dshlab.io.formats import (
    archives,
    hdf5,
    keysight_bin,
    lecroy,
    matlab,
    numpy_files,
    raw,
    rohde_schwarz,
    sigmf,
    tdms,
    tektronix_isf,
    tektronix_tiq,
    tektronix_wfm,
)
from dshlab.io.recording import NO_WAVEFORM, Recording
from dshlab.io.samples import blaming
from dshlab.io.sources import File
from dshlab.io.writing import sigmf_paths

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
    rohde_schwarz,
)
_HEAD = 4096  # bytes that `recognises` is shown
_PACKED = "it is compressed: unpack it first"
_NOT_READ = {
    b"\x1f\x8b\x08": _PACKED,
    b"\xfd7zXZ": _PACKED,
    b"BZh9": _PACKED,
    b"7z\xbc\xaf": _PACKED,
    b"RIFF": "WAV files are not read: convert it to .npy or SigMF",
    b"\xd0\xcf\x11\xe0": "it is a workbook: save the sheet as CSV",
    b"\x89PNG": "it is a picture: export the waveform's data",
    b"\x80\x04\x95": "it is a pickle, which could run code: save the samples with numpy.save",
    b"\x80\x05\x95": "it is a pickle, which could run code: save the samples with numpy.save",
    b"version https://git-lfs": "it is only a Git LFS pointer: fetch the file with git lfs pull",
}


def open_recording(
    path: Path, kind: raw.SampleType | None = None, progress: Progress | None = None
) -> Recording:
    """What a file holds. With a sample type `kind` it is raw binary."""
    with blaming(str(path)):
        # `write` takes a name without its ending, so `read` does.
        if not path.exists():
            path = next(filter(Path.exists, (sigmf_paths(path)[1], Path(f"{path}.csv"))), path)
        recording = _load(File(path), kind, progress)
        if not recording.channels:
            raise DshlabError(NO_WAVEFORM)
    return recording


def _load(file: File, kind: raw.SampleType | None, progress: Progress | None) -> Recording:
    if not (head := file.peek(0, _HEAD)):
        raise DshlabError("it is empty: check that the capture or export finished")
    reader = next((module for module in FORMATS if module.recognises(file, head)), None)
    if kind is not None:
        if reader not in (None, rohde_schwarz):
            raise DshlabError("it states its own sample type: leave out dtype (--dtype)")
        return raw.load(file, kind)
    if reader is not None:
        return reader.load(file)
    for signature, reason in _NOT_READ.items():
        if head.startswith(signature):
            raise DshlabError(reason)
    if file.path.suffix == ".sigmf-data":
        raise DshlabError(f"its description is missing: put {file.path.stem}.sigmf-meta beside it")
    if text.recognises(file, head):
        return text.load(file, progress)
    raise DshlabError(
        "its format is not known, or its start is damaged: if it is raw binary, state the sample "
        "type (--dtype int16, complex64, ci16_le, ...)"
    )
