"""The derived quantities at round times, as JSON types and as text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from dshlab.derived.quantities import Derived
from dshlab.estimate import Estimate
from dshlab.fit import Fit
from dshlab.units import format_quantity, frequency_list

Table = list[tuple[str, ...]]  # rows of cells
METHODS = ("β-separation", "1/π phase", "Line shape")


def beta_entries(derived: Derived) -> list[dict[str, Any]]:
    """The JSON's "beta_linewidth_hz"."""
    return _entries("observation_time_s", derived.observation_times, derived.beta_linewidth)


def further_entries(derived: Derived) -> dict[str, Any]:
    """The JSON's other derived quantities."""
    key, found = "observation_time_s", linewidths(derived, derived.observation_times)
    return {
        "integrated_linewidth_hz": _entries(key, list(found), lambda time: found[time][1]),
        "line_shape_width_hz": _entries(key, list(found), lambda time: found[time][2]),
        "allan_deviation_hz": _entries(
            "averaging_time_s", derived.averaging_times, derived.allan_deviation
        ),
        "rms_phase_rad": _entries("from_hz", _decade_offsets(derived), derived.rms_phase),
    }


def linewidths(derived: Derived, times: list[float]) -> dict[float, tuple[Estimate | None, ...]]:
    """By each of `METHODS`, at the last of the rising `times` and all others that have any."""
    found: dict[float, tuple[Estimate | None, ...]] = {}
    for time in reversed(times):
        shape = derived.line_shape(time)
        widths = (
            derived.beta_linewidth(time),
            derived.integrated_linewidth(time),
            None if shape.fourier_limited else shape.width,
        )
        if found and not any(widths):
            break  # shorter times resolve still less
        found[time] = widths
    return dict(reversed(found.items()))


def beta_text(derived: Derived) -> str:
    """Such as "17.3 ± 2.9 kHz in 1 ms, 28 ± 6 kHz in 10 ms"."""
    return ", ".join(
        f"{_text(width, 'Hz')} in {format_quantity(time, 's')}"
        for time in derived.observation_times
        if (width := derived.beta_linewidth(time))
    )


def all_tables(derived: Derived) -> list[Table]:
    """Those that have rows below their headings."""
    made = (make(derived) for make in (_linewidth_table, _allan_table, _phase_table))
    return [table for table in made if len(table) > 1]


def _linewidth_table(derived: Derived) -> Table:
    rows = [
        (format_quantity(time, "s"), *(_text(width, "Hz") for width in found))
        for time, found in linewidths(derived, derived.observation_times).items()
    ]
    return [("Observation time", *METHODS), *rows]


def _allan_table(derived: Derived) -> Table:
    times = sorted(set(derived.averaging_times) & set(derived.observation_times))
    rows = [(format_quantity(t, "s"), _text(derived.allan_deviation(t), "Hz")) for t in times]
    return [("Averaging time", "Allan deviation"), *rows]


def _phase_table(derived: Derived) -> Table:
    top = format_quantity(derived.band[1], "Hz")
    rows = [
        (f"{format_quantity(low, 'Hz')} to {top}", _text(derived.rms_phase(low), "rad"))
        for low in _decade_offsets(derived)
    ]
    return [("Band", "RMS phase"), *rows]


def omissions(fit: Fit) -> list[str]:
    """What the derived quantities lack, in sentences."""
    hidden = [line.frequency for line in fit.lines if line.deviation is None]
    if not hidden:
        return []
    return [f"Not counted, because a notch hides their size: lines at {frequency_list(hidden)}."]


def table_text(table: Table) -> str:
    """With the columns aligned."""
    widths = [max(19, *map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)


def _decade_offsets(derived: Derived) -> list[float]:
    offsets = (float(f"{1 / time:g}") for time in reversed(derived.observation_times))
    return [offset for offset in offsets if offset < derived.band[1]]


def _entries(
    key: str, places: list[float], quantity: Callable[[float], Estimate | None]
) -> list[dict[str, Any]]:
    return [
        {key: place, **asdict(found), "resolved": found.low > 0}
        for place in places
        if (found := quantity(place))
    ]


def _text(estimate: Estimate | None, unit: str) -> str:
    if estimate is None:
        return "unresolved"
    return estimate.format(unit) if estimate.low else f"< {format_quantity(estimate.high, unit, 2)}"
