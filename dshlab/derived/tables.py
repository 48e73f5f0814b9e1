"""The derived quantities at round times and frequencies, as JSON types and as text."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable
from dataclasses import asdict, astuple
from typing import Any

import numpy as np

from dshlab.derived.quantities import Derived
from dshlab.derived.reconstruction import in_unit
from dshlab.estimate import Estimate
from dshlab.fit import BandLevels, Fit
from dshlab.units import format_quantity, frequency_list

Table = list[tuple[str, ...]]  # rows of cells
METHODS = ("β-separation", "1/π phase", "Line shape")
COLUMNS = 80  # characters that a table may be wide
_FIRST_COLUMN = 19  # characters, as in "Intrinsic linewidth", so that tables line up
_NEAR = 1.13  # half a band: a level within this factor of a frequency may stand for it there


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


def fractional_entries(derived: Derived, optical_frequency: float | None) -> dict[str, Any]:
    """The JSON's "fractional_allan_deviation", if the `optical_frequency` (Hz) is known."""
    if not optical_frequency:
        return {}
    entries = _entries(
        "averaging_time_s",
        derived.averaging_times,
        lambda time: _over(derived.allan_deviation(time), optical_frequency),
    )
    return {"fractional_allan_deviation": entries}


def spot_entries(bands: BandLevels) -> list[dict[str, Any]]:
    """The JSON's "spot_noise_hz2_per_hz"."""
    return _entries("frequency_hz", _decades(bands), lambda f: spot_level(bands, f))


def spot_level(bands: BandLevels, frequency: float) -> Estimate | None:
    """S_ν in Hz²/Hz at `frequency` in Hz; None if no band tells it.

    The bands' levels hold a little to one side of the round frequencies, and the lowest bands are
    wide. So the level and the ends of its interval are interpolated between two bands, as power
    laws. Next to a limit, a gap or an end of the spectrum, the band's own are given.
    """
    columns = np.maximum([bands.psd, bands.low, bands.high], 0)
    above = int(np.searchsorted(bands.frequency, frequency))
    pair = slice(max(above - 1, 0), above + 1)
    if bands.resolved[pair].sum() == 2 and bands.lower[above] < _NEAR * bands.upper[above - 1]:
        x, log_f = math.log(frequency), np.log(bands.frequency[pair])
        return Estimate(*(math.exp(np.interp(x, log_f, np.log(c[pair]))) for c in columns))
    distance = np.abs(np.log(bands.frequency / frequency))
    if distance.min() > math.log(_NEAR):
        return None
    return Estimate(*columns[:, distance.argmin()].tolist())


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


def all_tables(derived: Derived, bands: BandLevels, optical_frequency: float | None) -> list[Table]:
    """Those that have rows below their headings."""
    made = (
        _spot_table(bands),
        _linewidth_table(derived),
        allan_table(derived, optical_frequency),
        _phase_table(derived),
    )
    return [table for table in made if len(table) > 1]


def _spot_table(bands: BandLevels) -> Table:
    rows: Table = [("Offset", "S_ν (Hz²/Hz)", "95% interval", "L(f) (dBc/Hz)")]
    for f in _decades(bands):
        if level := spot_level(bands, f):
            sign, shown = ("", level.value) if level.low else ("< ", level.high)
            dbc = in_unit("phase_noise_dbc", f, shown)
            interval = f"{_number(level.low)} to {_number(level.high)}" if level.low else ""
            cells = (sign + _number(shown), interval, f"{sign}{dbc:.1f}".replace("-", "−"))
            rows.append((format_quantity(f, "Hz"), *cells))
    return rows


def _linewidth_table(derived: Derived) -> Table:
    rows = [
        (format_quantity(time, "s"), *(_text(width, "Hz") for width in found))
        for time, found in linewidths(derived, derived.observation_times).items()
    ]
    return [("Observation time", *METHODS), *rows]


def allan_table(derived: Derived, optical_frequency: float | None) -> Table:
    """In Hz, and as a fraction of the `optical_frequency` (Hz) if that is known."""
    rows: Table = [("Averaging time", "Allan deviation", "Fractional" * bool(optical_frequency))]
    for time in sorted(set(derived.averaging_times) & set(derived.observation_times)):
        deviation = derived.allan_deviation(time)
        fraction = _scientific(_over(deviation, optical_frequency)) if optical_frequency else ""
        rows.append((format_quantity(time, "s"), _text(deviation, "Hz"), fraction))
    return rows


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


def table_text(table: Table, first_column: int = _FIRST_COLUMN) -> str:
    """With the columns aligned, and the last one wrapped so that the table fits `COLUMNS`."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    widths[0] = max(widths[0], first_column)
    lines = []
    for *cells, last in table:
        start = "".join(cell.ljust(width + 2) for cell, width in zip(cells, widths, strict=False))
        first, *rest = textwrap.wrap(last, max(COLUMNS - len(start), _FIRST_COLUMN)) or [""]
        lines += [(start + first).rstrip(), *(" " * len(start) + line for line in rest)]
    return "\n".join(lines)


def _decades(bands: BandLevels) -> list[float]:
    first, last = math.ceil(math.log10(bands.lower[0])), math.floor(math.log10(bands.upper[-1]))
    return [float(f"1e{exponent}") for exponent in range(first, last + 1)]


def _over(estimate: Estimate, divisor: float) -> Estimate:
    return Estimate(*(part / divisor for part in astuple(estimate)))


def _number(value: float) -> str:
    """To three figures: "317", "4.60e4"."""
    return f"{value:#.3g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-").rstrip(".")


def _scientific(estimate: Estimate) -> str:
    """Such as "(2.07 ± 0.04)e-11"."""
    if not estimate.low:
        return f"< {estimate.high:.1e}"
    exponent = math.floor(math.log10(estimate.value))
    return f"({_over(estimate, 10.0**exponent).format('')})e{exponent}"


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
