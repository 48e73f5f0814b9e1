"""Formats that are recognised and not read, with what to do about each."""

from __future__ import annotations

import re

from dshlab.io.sources import File

PACKED = "it is compressed: unpack it first"
_RIGOL = "it is a Rigol .wfm, which is not read: save the waveform as CSV or .bin"
_SIGLENT = "it is a Siglent .bin, which is not read: save the waveform as CSV or MATLAB data"
_YOKOGAWA = "it is a Yokogawa .wdf, which is not read: save the waveform as ASCII (CSV)"
_TRACE = "it is an analyzer's own trace or state file, which is not read: export the trace as CSV"

# Each is matched at the start of a file.
_SIGNATURES = {
    rb"BZh[1-9]1AY|7z\xbc\xaf|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18|Rar!\x1a": PACKED,
    rb"\xd0\xcf\x11\xe0": "it is a workbook: save the sheet as CSV",
    rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]|GIF8[79]a|%PDF-|BM....\0\0\0\0..\0\0.\0\0\0": (
        "it is a picture: export the waveform's data"
    ),
    rb"\x80[\x04\x05]\x95": "it is a pickle, which could run code: save arrays with numpy.save",
    rb"version https://git-lfs": "it is only a Git LFS pointer: fetch the file with git lfs pull",
    rb"RIFX|fLaC|OggS|riff\x2e\x91": "it is a kind of audio file that is not read: save it as WAV",
    rb"PAR1\x15": "it is a Parquet file, which is not read: save the columns as CSV or .npz",
    rb"[\xa1\xa5]\xa5(\0\0|\x38\0|\xa4\x01)|\x01\xff\xff\xff.{0,28}(DS|MSO)\d": _RIGOL,
    rb"%WDF": _YOKOGAWA,
    rb"[\x05\x06]\0\0\0.{0,100}(SDS\d|(?i:siglent))": _SIGLENT,
}
# These are too weak to go by alone, so the file's name must end accordingly.
_BY_ENDING = (
    (".wfm", rb"\x01\xff\xff\xff|\x02\0\0\0", _RIGOL),
    (
        ".wfm",
        rb"",
        "it is a .wfm that is not Tektronix's, such as Keysight's or Rigol's, and these are not "
        "read: save the waveform as CSV, .bin or .h5",
    ),
    (".wdf", rb"", _YOKOGAWA),
    # A version in all but the first, then four channels that are on or off, and not all off.
    (".bin", rb"([\x02\x03]\0\0\0|\x04\0\0\0..\0\0)?(?!\0{16})([\0\x01]\0\0\0){4}", _SIGLENT),
    (".li", rb"LI", "it is a Moku .li log, which is not read: convert it to CSV or .npy"),
    (".psdata", rb"", "it is a PicoScope .psdata, which is not read: save it as CSV or .mat"),
    (".trace", rb"", _TRACE),
    (".trc", rb"", f"it is not LeCroy's .trc, or its start is damaged; if {_TRACE}"),
)


def why_not_read(file: File, head: bytes, is_text: bool) -> str | None:
    """What a file that no reader knows is, and what to do instead; None if that is not known."""
    patterns = dict(_SIGNATURES)
    for ending, pattern, reason in () if is_text else _BY_ENDING:
        if file.path.suffix.lower() == ending:
            patterns[pattern] = reason
    found = (reason for pattern, reason in patterns.items() if re.match(pattern, head, re.DOTALL))
    return next(found, None)
