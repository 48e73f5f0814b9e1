"""The .bin files of Keysight (Agilent) oscilloscopes, and Rigol's of the same layout."""

from __future__ import annotations

import re

from dshlab.errors import DshlabError
from dshlab.io.formats.fields import rate_of, text_at
from dshlab.io.recording import (
    ENVELOPE,
    NO_WAVEFORM,
    SPECTRUM,
    Channel,
    Recording,
    Segment,
    counted,
    damaged,
)
from dshlab.io.samples import Stored
from dshlab.io.sources import File

_PEAK_DETECT, _HISTOGRAMS = 2, (4, 5)  # waveform types
_VOLTS, _EXTREMES = 1, (2, 3)  # buffer types
_DECIBEL, _HERTZ = 5, 6  # units
_HEADER = 140


def recognises(file: File, head: bytes) -> bool:
    return bool(re.match(rb"(AG|RG)(01|03|10)", head)) and b"\0" in head[4:16]


def load(file: File) -> Recording:
    wide = file.read(2, 2) == b"03"  # sizes have 64 bits
    position = 16 if wide else 12
    channels: list[Channel] = []
    latest: dict[str, tuple[int, list[Segment]]] = {}  # by label: the last index, the segments
    for _ in range(counted("waveforms", file.unpack("<I", position - 4)[0])):
        name = text_at(file, position + 112, 16)
        has_index = file.unpack("<I", position)[0] >= _HEADER
        index = file.unpack("<I", position + 136)[0] if has_index else 0
        found, position = _waveform(file, position, wide)
        if isinstance(found, str):
            channels.append(Channel(name, refusal=found))
        elif name in latest and index > latest[name][0]:
            latest[name][1].append(found)
            latest[name] = index, latest[name][1]
        else:
            latest[name] = index, [found]
            channels.append(Channel(name, latest[name][1]))
    if file.size - position > _HEADER:
        raise DshlabError(
            f"its headers account for {position} of its {file.size} bytes, so their counts and "
            "time step cannot be trusted: export CSV instead"
        )
    return Recording("Rigol bin" if file.read(0, 2) == b"RG" else "Keysight bin", channels)


def _waveform(file: File, position: int, wide: bool) -> tuple[Segment | str, int]:
    """The waveform at `position`, or the reason to refuse it, and where the next begins."""
    length, kind, buffers, count = file.unpack("<4I", position)
    step, _, x_unit, y_unit = file.unpack("<2d2I", position + 32)
    if length < 128:
        raise damaged(f"a waveform's header claims {length} bytes")
    position += length
    found: Segment | str = NO_WAVEFORM
    for _ in range(counted("buffers", buffers, 16)):
        length, content, width, size = file.unpack("<I2HQ" if wide else "<I2HI", position)
        if length < 12:
            raise damaged(f"a buffer's header claims {length} bytes")
        file.require(position + length, size)
        if x_unit == _HERTZ or y_unit == _DECIBEL:
            found = SPECTRUM
        elif kind == _PEAK_DETECT or content in _EXTREMES:
            found = ENVELOPE
        elif content == _VOLTS and width == 4 and kind not in _HISTOGRAMS:
            if size != 4 * count:
                raise damaged(f"it claims {count} points in {size} bytes")
            found = Segment(Stored(file, position + length, count, "<f4"), rate_of(step))
        position += length + size
    return found, position
