"""What a file holds, found without analysing it."""

from __future__ import annotations

import os
from typing import Any

from numpy.typing import DTypeLike

from dshlab._types import Progress
from dshlab.analysis.survey import survey
from dshlab.errors import DshlabError
from dshlab.io.quantities import as_quantity
from dshlab.io.reading import Choice
from dshlab.io.recording import Channel
from dshlab.io.result_files import is_saved_result
from dshlab.io.samples import blaming
from dshlab.noise_table import NoiseTable, is_baseband
from dshlab.results.saving import load_result
from dshlab.sweep import Sweep


def describe(
    path: str | os.PathLike[str],
    *,
    sample_rate: float | None = None,
    dtype: DTypeLike | None = None,
    quantity: str | None = None,
    axis_unit: str | None = None,
    span: float | None = None,
    center_frequency: float | None = None,
    unit: str | None = None,
) -> dict[str, Any]:
    """What a file holds, as `dshlab info --json` prints it.

    Parameters
    ----------
    path
        A recording of any kind, or one of the files of a saved result.
    sample_rate, dtype, quantity, axis_unit, span, center_frequency, unit
        As for `analyze_files`.

    Returns
    -------
    dict
        Its "format" and its "channels", each with a "name", an "error" that is None if it can be
        used, and its settings. A "saved result" has no channels, and its JSON as "result".
    """
    choice = Choice(
        sample_rate=sample_rate,
        dtype=dtype,
        quantity=quantity,
        axis_unit=axis_unit,
        span=span,
        unit=unit,
    )
    return contents(path, choice, center_frequency)


def contents(
    path: str | os.PathLike[str],
    choice: Choice,
    centre: float | None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """`describe`, with the options as a `Choice`."""
    if isinstance(path, str | os.PathLike) and is_saved_result(path):
        return {"format": "saved result", "channels": [], "result": load_result(path).to_dict()}
    recording = choice.open(path, progress)
    with blaming(os.fspath(path)):  # damage to the samples shows only now
        channels = [_channel(channel, choice, centre) for channel in recording.channels]
        if all(channel["error"] for channel in channels):
            first = f"channel {channels[0]['name'] or 0}: " if len(channels) > 1 else ""
            raise DshlabError(first + channels[0]["error"])
    return {"format": recording.format, "channels": channels}


def _channel(channel: Channel, choice: Choice, centre: float | None) -> dict[str, Any]:
    found: dict[str, Any] = {"name": channel.name, "error": None}
    try:
        if choice.is_table(channel):
            return found | _table(choice.table_of(channel))
        if choice.is_sweep(channel):
            return found | _sweep(choice.passes(channel, centre))
        choice.refuse_noise(channel)
        return found | _record(channel, choice)
    except DshlabError as error:
        return found | {"error": str(error)}


def _table(table: NoiseTable) -> dict[str, Any]:
    return {
        "quantity": "noise",
        "unit": table.unit,
        "points": len(table),
        "start_hz": float(table.frequency[0]),
        "stop_hz": float(table.frequency[-1]),
        "smoothed": "smoothing" in table.metadata,
        "stated_linewidth": table.metadata.get("stated_linewidth"),
    }


def _sweep(passes: list[Sweep]) -> dict[str, Any]:
    """Settings and peak are those of the first pass over the frequencies."""
    sweep, *others = passes
    peak = int(sweep.power_dbm.argmax())
    return {
        "quantity": "spectrum",
        "baseband": is_baseband(sweep.frequency, sweep.power_dbm),
        "segments": 1 + len(others),
        "points": len(sweep),
        "start_hz": float(sweep.frequency[0]),
        "stop_hz": float(sweep.frequency[-1]),
        "rbw_hz": sweep.rbw,
        "detector": sweep.detector,
        "averaging": sweep.averaging,
        "delay_s": sweep.delay,
        "peak_dbm": float(sweep.power_dbm[peak]),
        "peak_hz": float(sweep.frequency[peak]),
    }


def _record(channel: Channel, choice: Choice) -> dict[str, Any]:
    """Length and duration are of all segments together; the rest is of the first."""
    if refusal := channel.why_not(choice.quantity):
        raise DshlabError(refusal)
    channel = as_quantity(channel, choice.quantity)
    first, count = channel.segments[0], sum(len(s.samples) for s in channel.segments)
    rate = choice.sample_rate or first.sample_rate
    try:
        level, fault = survey(first, rate, channel.quantity == "voltage"), None
    except DshlabError as error:
        level, fault = None, str(error)
    return {
        "quantity": channel.quantity,
        "unit": channel.unit or None,
        "complex": first.samples.dtype.kind == "c",
        "segments": len(channel.segments),
        "samples": count,
        "sample_rate_hz": rate,
        "duration_s": count / rate if rate else None,
        "center_frequency_hz": first.center_frequency,
        "bandwidth_hz": first.bandwidth,
        "delay_s": first.delay,
        "gate_time_s": first.metadata.get("gate_time"),
        "truncated": bool(first.metadata.get("truncated")),
        "level": level,
        "level_error": fault,
    }
