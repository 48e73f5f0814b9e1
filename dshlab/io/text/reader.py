"""Reads a table, and applies what its header says about it."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from dshlab._types import Array, Progress
from dshlab.errors import DshlabError
from dshlab.io.columns import Column, channels_of, pair
from dshlab.io.recording import Channel, Recording, truncated
from dshlab.io.samples import Paired
from dshlab.io.settings import Settings
from dshlab.io.sources import File
from dshlab.io.sweep_file import MARK, stored_settings
from dshlab.io.text import sections
from dshlab.io.text.header import Header, read_header
from dshlab.io.text.layout import LONGEST_PREAMBLE, encoding_of, find_layout
from dshlab.io.text.rows import Table, chunks

HEAD = 4096  # bytes from which the encoding is judged
_LECROY = re.compile(r'(?m)^[ "]*LECROY')
_SCPI_INFINITY = 9.9e37  # what instruments report for a reading beyond the range


def recognises(file: File, head: bytes) -> bool:
    return encoding_of(head[:HEAD]) is not None


def load(file: File, progress: Progress | None = None) -> Recording:
    encoding = encoding_of(file.peek(0, HEAD))
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    with file.opened() as raw, io.TextIOWrapper(raw, encoding, errors) as stream:

        def rest() -> Iterator[str]:
            for text in chunks(stream):
                yield text
                if progress:
                    progress(raw.tell(), file.size)

        opening = next(chunks(stream, LONGEST_PREAMBLE + 2**14), "")
        if not sections.has_sections(opening):
            return Recording("text", _read_table(opening.split("\n"), rest()))
        channels = []
        for name, lines in sections.traces("".join(chain([opening], rest()))):
            # With the auto-peak detector, a second column of levels holds the minima.
            channels += [replace(channel, name=name) for channel in _read_table(lines)[:1]]
        return Recording("text", channels)


def _read_table(lines: list[str], rest: Iterable[str] = ()) -> list[Channel]:
    """The channels of a text that opens with `lines`, and goes on with the pieces in `rest`."""
    layout = find_layout(lines)
    header, table = read_header(lines, layout), Table(layout)
    # An odd first or last row sends only its neighbours the slow way.
    for start in range(layout.start, len(lines), 2000):
        is_last = start + 2000 >= len(lines)
        table.add("\n".join(lines[start : start + 2000]) + ("" if is_last else "\n"))
    for text in rest:
        table.add(text)
    if re.search(r'(?m)^"?BEGIN\W*\Z', header.text) and not table.has_footer:  # a FieldFox's
        raise truncated("its rows follow BEGIN, and no END follows them")
    if not any(MARK in line for line in lines[: layout.start]):
        channels = _channels(table, header)
        if layout.unread and not channels:
            raise DshlabError(layout.unread)
        # That column may have been the time.
        return (
            [replace(c, why_no_rate=layout.unread) for c in channels] if layout.unread else channels
        )
    # The settings of a sweep that dshlab wrote are read exactly, and not searched for.
    preamble = map(layout.dialect.cells, lines[: layout.start])
    stored = stored_settings(preamble, len(table.columns()[0]))
    channels = _channels(table, replace(header, settings=Settings(), text=""))
    return [replace(c, levels=c.levels and replace(c.levels, stored=stored)) for c in channels]


def _channels(table: Table, header: Header) -> list[Channel]:
    settings = header.settings
    if re.search(r"Moku.*Phasemeter", header.text[:200]):
        settings |= Settings([("phasemeter", "Moku")])
    if re.search(r"(?i)dBc ?/ ?Hz", header.text):  # unless a level's unit is stated
        settings |= Settings([("y unit", "dBc/Hz")])
    columns = []
    for index, (values, hole) in enumerate(zip(table.columns(), table.holes, strict=True)):
        own = header.own_settings[index] | settings
        if "ch1clock" in settings:  # R&S has settings for each channel
            own = own.for_channel(f"ch{index // (1 if own.text('format') == 'real' else 2) + 1}")
        refusal = f"line {hole} lacks a value: fill it, or cut the file there" if hole else None
        refusal = refusal or _over_range(values)
        columns.append(Column(header.names[index], values, header.units[index], own, refusal))
    _require_all_rows(max(len(column.samples) for column in columns), settings)

    axis = columns[0]
    if _LECROY.search(header.text) and axis.is_time and len(axis.samples) > 1:
        # Its axis is called Time and has no unit, even when it holds the hertz of an FFT.
        columns[0] = replace(axis, unit="Hz" if axis.samples[1] - axis.samples[0] >= 1 else "s")
    if settings.number("inputzoom") and len(columns) in (2, 3) and not columns[-2].is_time:
        columns[-2:] = [pair("Y", *columns[-2:])]  # the 89600's I/Q has no names
    channels = channels_of(columns)
    if "iqcenterfrequency" in settings:
        channels = [_alternating(channel, settings) for channel in channels]
    # Analyzers export their unused traces too, filled with one number.
    used = [
        c for c in channels if c.refusal is None or not (c.levels and _is_blank(c.levels.values[:]))
    ]
    return used or channels


def _is_blank(values: Array) -> bool:
    return bool((values == values[:1]).all())


def _over_range(values: Array) -> str | None:
    """The refusal of a column in which the instrument marked readings as beyond its range."""
    parts = (values.real, values.imag) if values.dtype.kind == "c" else (values,)
    beyond = np.logical_or.reduce([(p >= _SCPI_INFINITY) | (p <= -_SCPI_INFINITY) for p in parts])
    # A spectrum may be −∞ dB at 0 Hz. Its other levels do not swing about zero, as a beat does.
    if len(values) > 1 and values[0] == -np.inf and not beyond[1:].any():
        beyond[0] = abs(values[1:].mean()) < values[1:].std()
    if not beyond.any():
        return None
    return (
        f"{beyond.sum()} of its readings are over-range, from number {beyond.argmax() + 1} on: "
        "choose a wider vertical range, and capture again"
    )


def _require_all_rows(rows: int, settings: Settings) -> None:
    keys = "recordlength", "points", "ch1samples", "segmentsize", "blocksize"
    stated = settings.number(*keys) or 0
    if "segmentsize" in settings:
        stated *= settings.number("segments") or 1
    gated = not re.fullmatch(r"|0\.0*% to 100\.0*%", settings.text("gating"))
    if rows < stated and not gated:
        raise truncated(f"it has {rows} rows, and its header states {stated:.0f}")


def _alternating(channel: Channel, settings: Settings) -> Channel:
    """Tektronix writes I and Q in alternate rows."""
    segments = []
    for segment in channel.segments:
        values, rate = segment.samples[:], segment.sample_rate
        segments.append(settings.segment(Paired(values[::2], values[1::2]), rate and rate / 2))
    return replace(channel, segments=segments)
