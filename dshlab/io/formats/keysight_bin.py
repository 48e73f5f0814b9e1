"""The .bin files of Keysight (Agilent) oscilloscopes, and Rigol's of the same layout."""

from __future__ import annotations

import re
from dataclasses import replace

from dshlab.errors import DshlabError
from dshlab.io.formats.fields import Axes, text_at, waveform
from dshlab.io.recording import (
    AVERAGED,
    ENVELOPE,
    NO_WAVEFORM,
    Channel,
    Recording,
    Segment,
    counted,
    damaged,
)
from dshlab.io.samples import Stored
from dshlab.io.sources import File

_PEAK_DETECT, _AVERAGE, _HISTOGRAMS = 2, 3, (4, 5)  # waveform types
_VOLTS, _EXTREMES = 1, (2, 3)  # buffer types
_UNITS = {1: "V", 2: "s", 5: "dB", 6: "Hz"}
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
        found, position = _waveform(file, name, position, wide)
        if found.refusal:
            channels.append(found)
        elif name in latest and index > latest[name][0]:
            latest[name][1].extend(found.segments)
            latest[name] = index, latest[name][1]
        else:
            latest[name] = index, list(found.segments)
            channels.append(replace(found, segments=latest[name][1]))
    if file.size - position > _HEADER:
        raise DshlabError(
            f"its headers account for {position} of its {file.size} bytes, so their counts and "
            "time step cannot be trusted: export CSV instead"
        )
    return Recording("Rigol bin" if file.read(0, 2) == b"RG" else "Keysight bin", channels)


def _waveform(file: File, name: str, position: int, wide: bool) -> tuple[Channel, int]:
    """The waveform at `position`, and where the next begins."""
    length, kind, buffers, count, averages = file.unpack("<5I", position)
    step, origin, x_unit, y_unit = file.unpack("<2d2I", position + 32)
    if length < 128:
        raise damaged(f"a waveform's header claims {length} bytes")
    position += length
    axes = Axes(step, origin, _UNITS.get(x_unit, ""), _UNITS.get(y_unit, ""))
    # Rigol does not keep the count of averages.
    is_averaged = averages != 1 if kind == _AVERAGE else averages > 1 and file.read(0, 2) == b"AG"
    found = Channel(name, refusal=NO_WAVEFORM)
    for _ in range(counted("buffers", buffers, 16)):
        length, content, width, size = file.unpack("<I2HQ" if wide else "<I2HI", position)
        if length < 12:
            raise damaged(f"a buffer's header claims {length} bytes")
        file.require(position + length, size)
        if kind == _PEAK_DETECT or content in _EXTREMES:
            found = Channel(name, refusal=ENVELOPE)
        elif content == _VOLTS and width == 4 and kind not in _HISTOGRAMS:
            if size != 4 * count:
                raise damaged(f"it claims {count} points in {size} bytes")
            volts = Stored(file, position + length, count, "<f4")
            found = waveform(name, [volts], axes, AVERAGED if is_averaged else None)
        position += length + size
    return found, position
