"""What a result shows against time: within the record, and against the time of observation."""

from __future__ import annotations

import numpy as np

from dshlab.charts.marks import Chart, Mark, Role, Scale, estimates, flat
from dshlab.derived import tables
from dshlab.estimate import Z95, Linewidth
from dshlab.results.result import Result

_LEAST_DECADES = 0.8  # of a logarithmic axis, so that it has two labels
_STEADY_DB = 1.0  # the least range of the beat's level, so that a steady one looks steady
_ROLES: tuple[Role, ...] = ("data", "second", "floor")


def width_charts(result: Result) -> list[Chart]:
    """The three linewidths against observation time, with their limits; the intrinsic one last."""
    derived, marks = result.derived, list[Mark]()
    low, high = derived.band
    times = np.geomspace(1 / high, 1 / low, round(2 * np.log10(high / low)) + 2).tolist()
    found = tables.linewidths(derived, times)
    columns = zip(*found.values(), strict=True)
    for name, role, widths in zip(tables.METHODS, _ROLES, columns, strict=True):
        marks += estimates("levels", name, found, widths, role)
    ends = min(*found, times[-1] / 5), times[-1]
    marks.append(_answer(result.linewidth, "intrinsic", ends))
    scale = Scale("Linewidth", "Hz", log=True, least=_LEAST_DECADES)
    return [Chart(Scale("Observation time", "s", log=True), scale, marks)]


def allan_charts(result: Result) -> list[Chart]:
    """The Allan deviation against averaging time."""
    times = result.derived.averaging_times
    marks = estimates(
        "levels", "with 95% intervals", times, map(result.derived.allan_deviation, times)
    )
    scale = Scale("Allan deviation", "Hz", log=True, least=_LEAST_DECADES)
    return [Chart(Scale("Averaging time", "s", log=True), scale, marks)]


def history_charts(result: Result) -> list[Chart]:
    """The plateau's level in each slice of the record, and the beat's level if there was one."""
    if not (history := result.history):
        return []
    time, level, reach = history.time, history.linewidth, Z95 * history.error
    name = "each slice, 95%" if result.linewidth.resolved else "in the limit's band, 95%"
    ends = time[[0, -1]] + history.duration[[0, -1]] * [-0.5, 0.5]
    marks = [
        Mark("points", name, time, level, level - reach, level + reach),
        _answer(result.linewidth, "linewidth", tuple(ends)),
    ]
    scale = Scale("Time in the record", "s")
    charts = [
        Chart(scale, Scale("Linewidth" if result.linewidth.resolved else "π·S_ν", "Hz"), marks)
    ]
    if np.isfinite(amplitude := history.beat_amplitude).all():
        decibels = 20 * np.log10(np.maximum(amplitude / np.median(amplitude), 1e-3))
        lost = history.left_out > 0
        marks = [
            Mark("line", "", time, decibels, role="second"),
            Mark("crosses", "partly left out", time[lost], decibels[lost], role="floor"),
        ]
        charts.append(Chart(scale, Scale("Beat (dB)", least=_STEADY_DB), marks))
    return charts


def _answer(width: Linewidth, name: str, ends: tuple[float, ...]) -> Mark:
    if width.resolved:
        return flat("dashed", name, ends, width.value or np.nan, "answer")
    return flat("dashed", f"{name}, 95% upper limit", ends, width.high, "answer")
