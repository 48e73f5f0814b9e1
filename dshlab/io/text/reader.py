"""Reads a table, and applies what its header says about it."""

from __future__ import annotations

import io
import re
from dataclasses import replace

from dshlab._types import Progress
from dshlab.errors import DshlabError
from dshlab.io.columns import Column, channels_of, pair
from dshlab.io.recording import NO_WAVEFORM, SPECTRUM, Channel, Recording, truncated
from dshlab.io.samples import Paired
from dshlab.io.settings import Settings, is_spectral
from dshlab.io.sources import File
from dshlab.io.sweep_file import MARK, stored_settings
from dshlab.io.text.header import Header, read_header
from dshlab.io.text.layout import LONGEST_PREAMBLE, Layout, encoding_of, find_layout
from dshlab.io.text.rows import Table, chunks

HEAD = 4096  # bytes from which the encoding is judged


def recognises(file: File, head: bytes) -> bool:
    return encoding_of(head[:HEAD]) is not None


def load(file: File, progress: Progress | None = None) -> Recording:
    encoding = encoding_of(file.peek(0, HEAD))
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    with file.opened() as raw, io.TextIOWrapper(raw, encoding, errors) as stream:
        lines = next(chunks(stream, LONGEST_PREAMBLE + 2**14), "").split("\n")
        layout = find_layout(lines)
        header = read_header(lines, layout)
        if is_ours := MARK in lines[0]:  # its settings are read exactly, and not searched for
            header = replace(header, settings=Settings(), text="")
        _require_waveform(header, layout, lines[layout.start])
        table = Table(layout)
        # An odd first or last row sends only its neighbours the slow way.
        for start in range(layout.start, len(lines), 2000):
            is_last = start + 2000 >= len(lines)
            table.add("\n".join(lines[start : start + 2000]) + ("" if is_last else "\n"))
        for text in chunks(stream):
            table.add(text)
            if progress:
                progress(raw.tell(), file.size)
    channels = _channels(table, header)
    if is_ours:
        preamble = map(layout.dialect.cells, lines[: layout.start])
        stored = stored_settings(preamble, len(table.columns()[0]))
        channels = [
            replace(c, levels=c.levels and replace(c.levels, stored=stored)) for c in channels
        ]
    return Recording("text", channels)


def _require_waveform(header: Header, layout: Layout, row: str) -> None:
    # Some analyzers put the unit beside every number.
    if any(is_spectral(cell, cell) for cell in layout.dialect.cells(row)):
        raise DshlabError(SPECTRUM)
    if re.search(r"Moku.*Phasemeter", header.text[:200]):
        raise DshlabError(f"it is a phasemeter's log, so {NO_WAVEFORM}")


def _channels(table: Table, header: Header) -> list[Channel]:
    settings = header.settings
    columns = []
    for index, (values, hole) in enumerate(zip(table.columns(), table.holes, strict=True)):
        own = settings
        if "ch1clock" in settings:  # R&S has settings for each channel
            own = settings.for_channel(
                f"ch{index // (1 if own.text('format') == 'real' else 2) + 1}"
            )
        refusal = f"line {hole} lacks a value: fill it, or cut the file there" if hole else None
        columns.append(Column(header.names[index], values, header.units[index], own, refusal))
    _require_all_rows(max(len(column.samples) for column in columns), settings)

    if header.text.startswith("LECROY") and len(times := columns[0].samples) > 1:
        # Its axis is called Time and has no unit, even when it holds the hertz of an FFT.
        if times[0] >= 0 and (times[1] - times[0]).real >= 1:
            raise DshlabError(SPECTRUM)
        columns[0] = replace(columns[0], unit="s") if columns[0].is_time else columns[0]
    if settings.number("inputzoom") and len(columns) == 2:  # the 89600's I/Q has no names
        columns = [pair("Y", *columns)]
    channels = channels_of(columns)
    if "iqcenterfrequency" in settings:
        channels = [_alternating(channel, settings) for channel in channels]
    return channels


def _require_all_rows(rows: int, settings: Settings) -> None:
    stated = settings.number("recordlength", "points", "ch1samples", "segmentsize") or 0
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
