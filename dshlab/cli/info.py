"""`dshlab info`."""

from __future__ import annotations

import json
from typing import Any

import click

from dshlab.cli.files import dtype_option, files_argument, sample_rate_option
from dshlab.cli.options import json_option
from dshlab.cli.output import progress_bar, remark, show_json
from dshlab.errors import DshlabError, plain_text
from dshlab.io.reading import Choice, find_channel
from dshlab.io.recording import Channel
from dshlab.io.samples import blaming
from dshlab.units import format_quantity

FORMAT_VERSION = 1


@click.command("info")
@files_argument
@sample_rate_option
@dtype_option
@json_option
def command(files: list[str], sample_rate: float | None, dtype: str | None, as_json: bool) -> None:
    """The format, channels, rate, length and duration of each FILE.

    With --json, several files give one line each.
    """
    choice, failed = Choice(sample_rate=sample_rate, dtype=dtype), False
    for file in files:
        found: dict[str, Any] = {"format_version": FORMAT_VERSION, "file": file, "error": None}
        try:
            found |= _describe(file, choice)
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


def _describe(file: str, choice: Choice) -> dict[str, Any]:
    with progress_bar(plain_text(file)) as progress:
        recording = choice.open(file, progress)
    if all(channel.refusal for channel in recording.channels):
        with blaming(file):
            find_channel(recording.channels, 0)  # says why
    return {
        "format": recording.format,
        "channels": [_channel(channel, choice.sample_rate) for channel in recording.channels],
    }


def _channel(channel: Channel, sample_rate: float | None) -> dict[str, Any]:
    """Rate and tuning are those of the first segment; length and duration are of all together."""
    found: dict[str, Any] = {"name": channel.name, "error": channel.refusal}
    if channel.refusal:
        return found
    first = channel.segments[0]
    rate, count = sample_rate or first.sample_rate, sum(len(s.samples) for s in channel.segments)
    return found | {
        "complex": first.samples.dtype.kind == "c",
        "segments": len(channel.segments),
        "samples": count,
        "sample_rate_hz": rate,
        "duration_s": count / rate if rate else None,
        "center_frequency_hz": first.center_frequency,
        "bandwidth_hz": first.bandwidth,
        "delay_s": first.delay,
        "truncated": bool(first.metadata.get("truncated")),
    }


def _lines(found: dict[str, Any]) -> list[str]:
    lines = [f"{found['file']}: {found['format']}"]
    labels = [f"channel {i} {c['name']}".rstrip() for i, c in enumerate(found["channels"])]
    width = max(map(len, labels))
    for label, channel in zip(labels, found["channels"], strict=True):
        text = f"cannot be used: {channel['error']}" if channel["error"] else _summary(channel)
        lines.append(f"  {label:<{width}}  {text}")
    return lines


def _summary(channel: dict[str, Any]) -> str:
    parts = [f"{channel['samples']} {'I/Q' if channel['complex'] else 'real'} samples"]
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
    ):
        if channel[key] is not None:
            parts.append(label + format_quantity(channel[key], unit, digits))
    return ", ".join(parts + ["truncated"] * channel["truncated"])
