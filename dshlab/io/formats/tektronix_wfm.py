"""Tektronix .wfm, versions 1 to 3, with FastFrame and I/Q."""

from __future__ import annotations

import numpy as np

from dshlab.errors import DshlabError
from dshlab.io.formats.fields import Axes, text_at, waveform
from dshlab.io.recording import (
    AVERAGED,
    ENVELOPE,
    EQUIVALENT_TIME,
    NO_WAVEFORM,
    Recording,
    counted,
    damaged,
    truncated,
)
from dshlab.io.samples import Stored, scaled
from dshlab.io.settings import Settings
from dshlab.io.sources import File

_ORDERS = {b"\x0f\x0f": "<", b"\xf0\xf0": ">"}
# Where the descriptions of the volt axis, the time axis and the curve begin.
_LAYOUTS = {b"001": (166, 478, 790), b"002": (168, 480, 792), b"003": (168, 488, 808)}
_TYPES = ("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")
_VECTOR, _MIN_MAX, _EQUIVALENT_TIME = 2, 1, 2  # a data type, a storage type, a kind of sweep
_META, _CHECKSUM = b"tekmeta!", 8
_META_TYPES = {2: "i", 3: "d", 4: "I"}


def recognises(file: File, head: bytes) -> bool:
    return head[:2] in _ORDERS and head[2:7] == b":WFM#"


def load(file: File) -> Recording:
    order, version = _ORDERS[file.read(0, 2)], file.read(7, 3)
    if version not in _LAYOUTS:
        raise DshlabError(f"its .wfm version {version.decode('latin-1')} is not known: export CSV")
    volts, time, curve = _LAYOUTS[version]
    gain, offset = file.unpack(order + "2d", volts)
    number, storage = file.unpack(order + "2I", volts + 72)
    if file.unpack(order + "i", 122) != (_VECTOR,):
        raise DshlabError(NO_WAVEFORM)
    width, start = file.unpack(order + "Bi", 15)
    if number >= len(_TYPES) or np.dtype(_TYPES[number]).itemsize != width:
        raise damaged(f"its sample type {number} does not have {width} bytes")

    frames = counted("frames", file.unpack(order + "I", 72)[0] + 1)
    first, end, frame_size = file.unpack(order + "3I", curve + 14)  # padding lies around the data
    if not first <= end <= frame_size:
        raise damaged("its samples lie outside their buffer")
    file.require(start, frames * frame_size + _CHECKSUM)
    settings = _trailer(file, start + frames * frame_size + _CHECKSUM, order)
    if frames > 1 and version != b"001" and file.unpack(order + "H", 154)[0] in (1, 2):
        frames -= 1  # the last is an average or an envelope of the others
    accumulated, wanted, _, requested, acquired = file.unpack(order + "5I", 134)
    if 0 < acquired < requested:  # FastFrame was stopped early
        frames = min(frames, acquired)
    refusal = AVERAGED if min(accumulated, wanted) > 1 and frames == 1 else None
    if file.unpack(order + "i", curve - 44) == (_EQUIVALENT_TIME,):  # in the time base's block
        refusal = EQUIVALENT_TIME

    pairs = "iqcenterfrequency" in settings
    if storage == _MIN_MAX and not pairs:  # I/Q is stored as if it were min/max
        raise DshlabError(ENVELOPE)
    count = (end - first) // (width * (1 + pairs))
    step, origin = file.unpack(order + "2d", time)
    units = text_at(file, time + 20, 20), text_at(file, volts + 20, 20)
    segments = []
    for frame in range(frames):
        position = start + frame * frame_size + first
        codes = Stored(file, position, count, order + _TYPES[number], pairs=pairs)
        segments.append(scaled(codes, gain, offset))
    axes = Axes(step * (1 + pairs), origin, *units)
    channel = waveform(text_at(file, 40, 32), segments, axes, refusal, settings)
    return Recording("Tektronix wfm", [channel])


def _trailer(file: File, position: int, order: str) -> Settings:
    """The settings after the samples, which alone tell I/Q from a real waveform."""
    tail = file.peek(position, 2**16)
    if _META not in tail:
        if tail and _META.startswith(tail):
            raise truncated("it ends within its settings")
        return Settings()
    position += tail.index(_META) + len(_META) + 4
    pairs = []
    for _ in range(min(file.unpack(order + "I", position - 4)[0], 1000)):
        (size,) = file.unpack(order + "I", position)
        key, (kind,) = text_at(file, position + 4, size), file.unpack("B", position + 4 + size)
        position += size + 5
        if kind == 1:  # text
            position += 4 + file.unpack(order + "I", position)[0]
        elif kind in _META_TYPES:
            pairs.append((key, file.unpack(order + _META_TYPES[kind], position)[0]))
            position += np.dtype(_META_TYPES[kind]).itemsize
        else:
            raise damaged(f"its setting {key!r} has the unknown type {kind}")
    return Settings(pairs)
