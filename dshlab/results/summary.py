"""The lines in which a result is summed up for people."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from dshlab._types import Floats
from dshlab.derived import tables
from dshlab.errors import plain_text
from dshlab.estimate import Estimate
from dshlab.fit import Fit
from dshlab.fit.goodness import REJECTED
from dshlab.results.budget_text import budget_table, largest_text
from dshlab.results.other_inputs import other_rows
from dshlab.results.sweeps import sweep_rows
from dshlab.results.verdict_text import verdict_rows
from dshlab.results.wording import CONDITIONS, span_text
from dshlab.units import format_quantity, frequency_list

if TYPE_CHECKING:
    from dshlab.results.result import Result

_BASES = {
    "plateau": "plateau (the spectrum is flat from {})",
    "model": "model (the plateau is inferred from {})",
    "limit": "limit (no plateau shows; set by {})",
}
_ESTIMATORS = {
    "model": "the model's best fit",
    "band_levels": "the band levels",
    "consistency": "the consistency method",
    "parts": "the parts' weighted mean",
    "posterior": "the model's posterior",
}


def main_table(result: Result) -> tables.Table:
    """The lines of the summary, each a label and a text."""
    fit = result.fit
    kind = "95% interval" if fit.linewidth.resolved else "95% upper limit"
    if is_held(fit):
        kind = "held fixed"
    low, high = (format_quantity(edge, "Hz") for edge in fit.band)
    rows: tables.Table = [("Intrinsic linewidth", f"{fit.linewidth}  (Lorentzian FWHM, {kind})")]
    if result.label:
        rows.insert(0, ("Label", plain_text(result.label)))
    if not is_held(fit):
        rows.append(("Basis", basis_text(fit)))
        if fit.estimator and fit.linewidth.resolved:
            rows.append(("Value from", _ESTIMATORS.get(fit.estimator, fit.estimator)))
        if largest := largest_text(fit.budget):
            rows.append(("Largest uncertainty", largest))
    for reading in fit.other_readings:
        label = CONDITIONS.get(reading.condition, (reading.condition,))[0]
        rows.append((label, str(reading.linewidth or "not shown: the band ends on the rise")))
    for stretch in fit.stretches:
        level = format_quantity(math.pi * stretch.level, "Hz", 2)
        span = span_text((stretch.low, stretch.high))
        rows.append(("Also flat", f"{span}, where π·S_ν is {level}"))
    if fit.delay:
        rows.append(("Delay", fit.delay.format("s")))
    duration = result.source.duration_s
    beat = result.source.beat_frequency_hz + (result.source.center_frequency_hz or 0.0)
    if (set_up := other_rows(result)) is None:
        floor_row = floor_name(result).capitalize(), _floor_text(fit.floor)
        set_up = [floor_row, ("Beat note", format_quantity(beat, "Hz", 5))]
    rows += [
        ("Flicker noise", _flicker_text(fit)),
        *set_up,
        ("Band", f"{low} to {high}" + f", from {format_quantity(duration, 's')}" * bool(duration)),
    ]
    if result.source.start_s:
        rows.append(("Stretch", f"from {format_quantity(result.source.start_s, 's', 4)} on"))
    if fit.bench_noise is not None:
        rows.append(("Background", _background_text(fit, fit.bench_noise)))
    if fit.sweeps:
        rows += sweep_rows(fit.sweeps)
    if (floor := result.source.dark_floor_rad2_per_hz) is not None:
        pickup = result.source.dark_pickup
        text = "" if pickup is None else f", pick-up {100 * pickup:.2g}% of the beat"
        rows.append(("One arm blocked", f"floor {floor:.2e} rad²/Hz{text}"))
    if fit.lines:
        rows.append(("Lines", frequency_list([line.frequency for line in fit.lines])))
    if result.run:
        rows += [(plain_text(k), plain_text(v)) for k, v in result.run.columns.items() if v]
    return rows + (verdict_rows(result.verdict) if result.verdict else [])


def all_tables(result: Result) -> list[tables.Table]:
    """What follows the summary in full: the derived quantities, and then the budget."""
    derived = tables.all_tables(result.derived, result.bands, result.optical_frequency)
    return derived + [budget_table(result.budget)] * bool(result.budget)


def basis_text(fit: Fit) -> str:
    """What the linewidth rests on, and in which band."""
    if is_held(fit):
        return "held fixed"
    band = span_text(fit.plateau_band or fit.band)
    if fit.estimator == "line_shape":
        return "limit (no plateau shows; set by the shape of the line)"
    if fit.budget and fit.budget[0].down < 1 and not fit.linewidth.resolved:
        return f"limit (the level from {band} may not be the laser's)"
    return _BASES[fit.linewidth.basis].format(band)


def is_held(fit: Fit) -> bool:
    """Whether the linewidth was given by the user, and not measured."""
    return fit.linewidth.low == fit.linewidth.high


def model_curve(fit: Fit) -> Floats | None:
    """`Fit.laser` if that is a model; None if it is only a smooth curve through the band levels."""
    rejected = fit.p_value < REJECTED
    # The consistency method, and releases without band levels, kept even a rejected model.
    return None if rejected and fit.bands and fit.objective is None else fit.laser


def floor_name(result: Result) -> str:
    """A cross-spectrum keeps only the floor that its detectors have in common."""
    return "common floor" if result.source.detectors > 1 else "detector floor"


def _flicker_text(fit: Fit) -> str:
    plateau = fit.linewidth.value / math.pi
    level = fit.flicker.value / fit.band[0] ** fit.exponent.value
    if not fit.flicker.low or level <= plateau / 2 or fit.exponent.high - fit.exponent.low > 1.5:
        return "not resolved"
    text = f"exponent {fit.exponent.format('')}"
    if fit.linewidth.resolved and plateau:
        corner = (fit.flicker.value / plateau) ** (1 / fit.exponent.value)
        text += f", meets the plateau at {format_quantity(corner, 'Hz', 2)}"
    return text


def _background_text(fit: Fit, bench: Floats) -> str:
    """How much the result rests on the bench's noise having kept its shape."""
    low, high = fit.plateau_band or fit.band
    used = fit.fitted & (fit.spectrum.frequency >= low) & (fit.spectrum.frequency <= high)
    trust = (fit.spectrum.weight * fit.signal / (fit.signal + fit.background) ** 2)[used]
    if not (fit.linewidth.resolved and (laser := trust @ fit.signal[used])):
        return "subtracted"
    ratio = float(f"{trust @ bench[used] / laser:.2g}")
    return f"subtracted; on the plateau it is {ratio:g} times as strong as the laser"


def _floor_text(floor: Estimate) -> str:
    return f"{floor.value:.2e} rad²/Hz" if floor.low > 0 else f"< {floor.high:.1e} rad²/Hz"
