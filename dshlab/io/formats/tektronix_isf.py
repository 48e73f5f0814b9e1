"""Tektronix .isf: the reply to a waveform query, once for each channel."""

from __future__ import annotations

import re

from dshlab.errors import DshlabError
from dshlab.io.formats.fields import Axes, waveform
from dshlab.io.recording import (
    AVERAGED,
    ENVELOPE,
    MOST_CHANNELS,
    Channel,
    Recording,
    counted,
    damaged,
    truncated,
)
from dshlab.io.samples import Stored, scaled
from dshlab.io.sources import File

_START = re.compile(rb"\s*;?:?(WFMP|WFMO|BYT_N)[A-Z]*[: ]", re.IGNORECASE)
_CURVE = re.compile(rb":CURVE? +(?:#([1-9]))?", re.IGNORECASE)
_FIELD = re.compile(r'(?:^|[;:])\s*([A-Z_]+) +("[^"]*"|[^;]*)')
_LONGEST_PREAMBLE = 2**14
_KINDS = {"RI": "i", "RP": "u", "FP": "f"}


def recognises(file: File, head: bytes) -> bool:
    return bool(_START.match(head))


def load(file: File) -> Recording:
    channels, position = [], 0
    while _START.match(preamble := file.peek(position, _LONGEST_PREAMBLE)):
        if not (curve := _CURVE.search(preamble)):
            raise truncated("no curve follows its preamble")
        if not curve[1]:
            raise DshlabError("its curve is not a binary block: save it with binary encoding")
        start = position + curve.end() + int(curve[1])
        size = int(file.read(position + curve.end(), int(curve[1])))
        file.require(start, size)
        channels.append(_channel(file, preamble[: curve.start()].decode("latin-1"), start, size))
        counted("channels", len(channels), MOST_CHANNELS)
        position = start + size
    return Recording("Tektronix isf", channels)


def _channel(file: File, preamble: str, start: int, size: int) -> Channel:
    fields = _FIELD.findall(preamble.upper())

    def field(short: str, default: str | None = None) -> str:
        """The last value of a key, which may be written in full or short."""
        # PT_ORDER is another key than PT_OFF, whose short form is PT_O.
        found = [v for key, v in fields if key.startswith(short) and key[:5] != "PT_OR"] or [
            default
        ]
        if found[-1] is None:
            raise damaged(f"its preamble lacks {short}")
        return found[-1].strip('" ')

    name = field("WFI", "").partition(",")[0]
    if field("PT_F", "").startswith("ENV"):
        return Channel(name, refusal=ENVELOPE)
    width, kind = int(field("BYT_N")), _KINDS.get(field("BN_F", "RI"))
    if kind is None or width not in ((4, 8) if kind == "f" else (1, 2, 4, 8)) or size % width:
        raise damaged("its sample type is not known, or does not fit its curve")
    order = "<" if field("BYT_O", "MSB") == "LSB" else ">"
    codes = Stored(file, start, size // width, f"{order}{kind}{width}")
    gain = float(field("YMU"))
    volts = scaled(codes, gain, float(field("YZE", "0")) - gain * float(field("YOF", "0")))
    step = float(field("XIN"))
    origin = float(field("XZE", "0")) - step * float(field("PT_O", "0"))
    axes = Axes(step, origin, field("XUN", ""), field("YUN", ""))
    return waveform(name, [volts], axes, AVERAGED if "AVERAGE MODE" in field("WFI", "") else None)
