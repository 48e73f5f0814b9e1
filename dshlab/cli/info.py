"""`dshlab info`."""

from __future__ import annotations

import json
import re
from typing import Any

import click

from dshlab.analysis.contents import contents
from dshlab.cli.files import (
    axis_unit_option,
    center_option,
    dtype_option,
    files_argument,
    quantity_option,
    sample_rate_option,
    span_option,
)
from dshlab.cli.options import json_option
from dshlab.cli.other_inputs import unit_option
from dshlab.cli.output import progress_bar, remark, show_json
from dshlab.errors import DshlabError, plain_text
from dshlab.io.quantities import SI_UNITS
from dshlab.io.reading import Choice
from dshlab.io.recording import FULL_SCALE
from dshlab.results.report_text import date_text
from dshlab.results.saving import load_result
from dshlab.units import format_quantity

FORMAT_VERSION = 1

_COLUMNS = 80  # of a terminal


@click.command("info")
@files_argument
@sample_rate_option
@dtype_option
@quantity_option
@axis_unit_option
@span_option
@unit_option
@center_option
@json_option
def command(files: list[str], center: float | None, as_json: bool, **stated: Any) -> None:
    """The format of each FILE, and what each of its channels holds.

    For a record that is its rate, length, level and strongest line; for a sweep, its span,
    settings and peak. A saved result is shown as `dshlab analyze` showed it.

    With --json, several files give one line each.
    """
    choice, failed = Choice(**stated), False
    for file in files:
        found: dict[str, Any] = {"format_version": FORMAT_VERSION, "file": file, "error": None}
        try:
            with progress_bar(plain_text(file)) as progress:
                found |= contents(file, choice, center, progress)
        except DshlabError as error:
            if len(files) == 1:
                raise
            remark(f"Error: {error}")
            found["error"], failed = str(error), True
        if as_json and len(files) == 1:
            show_json(found)
        elif as_json:
            click.echo(json.dumps(found, allow_nan=False))
        elif not found["error"]:
            click.echo("\n".join(map(plain_text, _lines(found))))
    if failed:
        raise SystemExit(1)


def _lines(found: dict[str, Any]) -> list[str]:
    lines = [f"{found['file']}: {found['format']}"]
    if "result" in found:
        result = load_result(found["file"])
        made = ", ".join(filter(None, [f"dshlab {result.version}", date_text(result)]))
        source = f"Made from {result.source.name or 'data in memory'} by {made}"
        return [*lines, source, *repr(result).splitlines()]
    labels = [f"channel {i} {c['name']}".rstrip() for i, c in enumerate(found["channels"])]
    width = max(map(len, labels))
    for label, channel in zip(labels, found["channels"], strict=True):
        if channel["error"]:
            texts = [f"cannot be used: {channel['error']}"]
        elif channel["quantity"] == "noise":
            texts = _table_summary(channel)
        elif channel["quantity"] == "spectrum":
            texts = _sweep_summary(channel)
        else:
            texts = [_record_summary(channel), channel["level_error"] or _level_summary(channel)]
        if not channel["error"]:
            texts = [part for text in texts for part in _broken(text, _COLUMNS - width - 4)]
        lines += [f"  {'' if i else label:<{width}}  {text}" for i, text in enumerate(texts)]
    return lines


def _broken(text: str, room: int) -> list[str]:
    """In lines of `room` characters, broken only after commas."""
    lines = [""]
    for clause in re.split(r"(?<=,) ", text):
        if lines[-1] and len(f"{lines[-1]} {clause}") > room:
            lines.append("")
        lines[-1] = f"{lines[-1]} {clause}".lstrip()
    return lines


def _table_summary(channel: dict[str, Any]) -> list[str]:
    start, stop = (format_quantity(channel[f"{key}_hz"], "Hz", 4) for key in ("start", "stop"))
    table = f"a noise table of {channel['points']} points in {channel['unit']}, {start} to {stop}"
    stated = f"the file's own linewidth: {channel['stated_linewidth']}"
    return [
        table + ", smoothed" * channel["smoothed"],
        *[stated] * bool(channel["stated_linewidth"]),
    ]


def _sweep_summary(channel: dict[str, Any]) -> list[str]:
    start, stop, peak = (
        format_quantity(channel[f"{key}_hz"], "Hz", 7) for key in ("start", "stop", "peak")
    )
    count = "a sweep" if channel["segments"] == 1 else f"{channel['segments']} sweeps"
    rbw = channel["rbw_hz"] and format_quantity(channel["rbw_hz"], "Hz")
    settings = {"RBW": rbw, "detector": channel["detector"], "averaging": channel["averaging"]}
    return [
        f"{count} of {channel['points']} points, {start} to {stop}",
        ", ".join(f"{name} {value or 'not stated'}" for name, value in settings.items()),
        f"highest level {channel['peak_dbm']:.1f} dBm at {peak}",
        *["noise against the offset, and no beat note (--unit or --slope)"] * channel["baseband"],
    ]


def _record_summary(channel: dict[str, Any]) -> str:
    kind = "I/Q" if channel["complex"] else channel["quantity"].replace("voltage", "real")
    parts = [f"{channel['samples']} {kind} samples"]
    if channel["segments"] > 1:
        parts[0] += f" in {channel['segments']} segments"
    if channel["sample_rate_hz"] is None:
        parts.append("rate unknown (--sample-rate)")
    for label, key, unit, digits in (
        ("", "sample_rate_hz", "S/s", 7),
        ("", "duration_s", "s", 4),
        ("centre ", "center_frequency_hz", "Hz", 9),
        ("bandwidth ", "bandwidth_hz", "Hz", 4),
        ("delay ", "delay_s", "s", 4),
        ("gate ", "gate_time_s", "s", 4),
    ):
        if isinstance(channel[key], int | float):
            parts.append(label + format_quantity(channel[key], unit, digits))
    return ", ".join(parts + ["truncated"] * channel["truncated"])


def _level_summary(channel: dict[str, Any]) -> str:
    level, unit = channel["level"], channel["unit"] or ""

    def shown(value: float, digits: int = 3) -> str:
        if unit in SI_UNITS.values():
            return format_quantity(value, unit, digits)
        return f"{value:.{digits}g} {unit.replace(FULL_SCALE, 'of full scale')}".rstrip()

    text = f"{shown(level['rms'])} RMS"
    if level["mean"] is not None:
        text += f" about a mean of {shown(level['mean'], 7 if unit == 'Hz' else 3)}"
    if channel["quantity"] != "voltage":
        return text
    if not (line := level["line"]):
        return f"{text}, no line stands out"
    where = f"{line['cycles_per_sample']:.4g} of the sample rate"
    if line["frequency_hz"] is not None:
        where = format_quantity(line["frequency_hz"], "Hz", 7 if channel["complex"] else 4)
    return f"{text}, strongest line at {where}, {line['over_median_db']:.0f} dB over the median"
