"""The log of K+K's FXE counter: settings after #, then rows of date, time, flag and readings.

The time stamps are the computer's, and repeat, so the rate is the header's. The counter has no
dead time. The layout is known only from a description.
"""

from __future__ import annotations

import io
import re
from dataclasses import replace

import numpy as np

from dshlab._types import Array
from dshlab.errors import DshlabError
from dshlab.io.recording import Channel, Recording, Segment
from dshlab.io.sources import File
from dshlab.io.text.layout import LONGEST_PREAMBLE, encoding_of, find_layout
from dshlab.io.text.rows import Table, chunks
from dshlab.units import format_quantity, parse_quantity

_MODE = re.compile(r"(?m)^# ?Mode: *(.*?)\s*$")
_INTERVAL = re.compile(r"(?m)^# ?Interval: *(.*?)\s*$")
_ROW = re.compile(r"(?m)^ *\d{6}[ \t]+\d{6}[.,]\d+[ \t]")
_FIRST_READING = 3  # the cell
# Junk ends within so many rows, and lies further from the readings that follow than so many times
# their whole range.
_OPENING, _JUNK = 100, 3.0
_LAG, _LOST = 2.0, 0.1  # s by which the computer may be late, and a share of the rows
_DAY = 86400.0


def recognises(file: File, head: bytes) -> bool:
    text = head.decode(encoding_of(head) or "latin-1", "replace").replace("\r", "\n")
    return all(pattern.search(text) for pattern in (_MODE, _INTERVAL, _ROW))


def load(file: File) -> Recording:
    with (
        file.opened() as raw,
        io.TextIOWrapper(raw, encoding_of(file.peek(0, 4096)), "replace") as stream,
    ):
        opening = next(chunks(stream, LONGEST_PREAMBLE))
        mode, stated = (next(pattern.finditer(opening))[1] for pattern in (_MODE, _INTERVAL))
        if mode.lower() != "frequency":
            raise DshlabError(
                f"the counter's mode was {mode[:40]!r}, and only plain readings of frequency are "
                "known: log again in the mode Frequency"
            )
        lines = opening.split("\n")
        layout = find_layout(["" if line.startswith("#") else line for line in lines])
        if not (readings := [i for i in layout.columns if i >= _FIRST_READING]):
            raise DshlabError("its rows hold no reading after the date, the time and the flag")
        wanted, dialect = (1, *readings), layout.dialect
        first = [dialect.cells(line) for line in lines[:_OPENING]]
        junk = [
            number
            for number, cells in enumerate(first[: len(lines) // 2], 1)
            if len(cells) != layout.width or not set(wanted) <= set(dialect.numeric(cells))
        ]
        table = Table(replace(layout, columns=wanted, start=(start := max(junk, default=0))))
        table.add("\n".join(lines[start:]))
        for text in chunks(stream):
            table.add(text)
    if hole := next(filter(None, table.holes), None):
        raise DshlabError(f"line {hole} lacks a reading: cut the file there")
    stamps, *columns = table.columns()
    if (interval := parse_quantity(stated.replace(",", "."), "s")) <= 0:
        raise DshlabError(f"its interval of {stated[:40]} cannot be")
    _require_steady(stamps[min(_OPENING, len(stamps) // 2) :], interval)
    channels = [
        Channel(
            f"CH{number}",
            [Segment(_after_junk(values), 1 / interval, metadata={"gate_time": interval})],
            quantity="frequency",
            unit="Hz",
        )
        for number, values in enumerate(columns, 1)
    ]
    return Recording("K+K FXE", channels)


def _after_junk(values: Array) -> Array:
    """Until its first whole interval has passed, the counter writes anything."""
    count = min(_OPENING, len(values) // 2)
    later = values[count : 10 * _OPENING]
    low, middle, high = np.quantile(later, [0.01, 0.5, 0.99])
    junk = np.flatnonzero(~(np.abs(values[:count] - middle) <= _JUNK * (high - low)))
    return values[junk.max(initial=-1) + 1 :]


def _require_steady(stamps: Array, interval: float) -> None:
    """From the times of day as hhmmss.sss."""
    seconds = stamps // 10000 * 3600 + stamps // 100 % 100 * 60 + stamps % 100
    elapsed = float(np.sum((np.diff(seconds) + _DAY / 2) % _DAY - _DAY / 2))
    if abs(elapsed - (expected := interval * (len(stamps) - 1))) > _LAG + _LOST * expected:
        span, rows = (format_quantity(time, "s") for time in (elapsed, expected))
        raise DshlabError(
            f"its time stamps span {span}, and its rows make {rows} at the stated interval: rows "
            "are lost, or the interval changed, so cut the file there"
        )
