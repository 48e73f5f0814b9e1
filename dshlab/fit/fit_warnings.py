"""The warnings that a fit gives cause for."""

from __future__ import annotations

import math
from typing import Any

from dshlab.estimate import Linewidth
from dshlab.fit.answer import Answer
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.goodness import Goodness
from dshlab.fit.options import FitOptions
from dshlab.fit.parameters import Fit
from dshlab.fit.trusted_band import TrustedBand
from dshlab.notices import Notice, warning
from dshlab.units import format_quantity, frequency_list

_HINT_SLACK = 1.3  # a hint's 95% range, stretched to 99% before it counts as wrong
_MEASURED_DELAY = 0.04  # the full relative width of an interval that the data, and no hint, gave
_NO_NOTCH = 0.9  # delay times the top of the band, under which not even a notch's flank is seen
_EXCESS_FLOOR = 2.0  # times the amplitude's, which no detector's noise gives
_FLOOR_MATTERS = 0.1  # of the plateau
_COSTLY_LOSS = 1.25  # the factor on a limit from which its cause is worth a warning


def _hz(frequency: float) -> str:
    return format_quantity(frequency, "Hz", 2)


def about_setup(
    fit: Fit, start: DelayStart, options: FitOptions, trusted: TrustedBand
) -> list[Notice]:
    steps = [warning("phase_steps")] if "steps" in fit.terms else []
    return [*about_delay(fit, start, options), *_floor(fit, start, trusted), *steps]


def about_delay(fit: Fit, start: DelayStart, options: FitOptions) -> list[Notice]:
    hint, delay = options.delay, fit.delay
    if delay is None or "delay" in options.fixed:
        return []
    if hint and not delay.low - (slack := _HINT_SLACK * options.delay_uncertainty * hint) < hint < (
        delay.high + slack
    ):
        return [
            warning("delay_mismatch", found=delay.format("s"), given=format_quantity(hint, "s"))
        ]
    if hint and not start.visible and delay.high - delay.low > _MEASURED_DELAY * delay.value:
        return [warning("delay_not_measured", percent=100 * options.delay_uncertainty)]
    return []


def _floor(fit: Fit, start: DelayStart, trusted: TrustedBand) -> list[Notice]:
    if trusted.floor is None or fit.delay is None or fit.floor.low == fit.floor.high:
        return []
    amplitude = max(trusted.floor)
    plateau = 4 * math.pi * fit.linewidth.high * fit.delay.value**2  # in the phase, rad²/Hz
    if not start.visible and fit.floor.low > _EXCESS_FLOOR * amplitude:
        return [warning("excess_floor", ratio=fit.floor.value / amplitude)]
    if fit.delay.value * fit.band[1] < _NO_NOTCH and amplitude > _FLOOR_MATTERS * plateau:
        return [warning("no_notch")]
    return []


def about_laser(fit: Fit, answer: Answer[Any]) -> list[Notice]:
    found, reading = [], answer.reading
    if fit.bumps:
        places = frequency_list([bump.frequency for bump in fit.bumps], digits=2)
        found.append(warning("excess_noise", places=places))
    if reading.rise and reading.run:
        change = f"rises by {reading.rise:.0%}"
        found.append(warning("plateau_not_flat", change=change, top=_hz(reading.run[1])))
    if not fit.linewidth.resolved and reading.raised_by_loss > _COSTLY_LOSS:
        found.append(warning("gain_unknown", factor=reading.raised_by_loss))
    low, high = map(_hz, answer.band)
    consequence = f"The linewidth therefore rests on the spectrum from {low} to {high} alone"
    return found + about_misfit(answer.whole, consequence)


def about_misfit(goodness: Goodness, consequence: str) -> list[Notice]:
    if not goodness.rejected:
        return []
    worst, chi2 = _hz(goodness.worst_frequency), goodness.reduced_chi2
    return [warning("model_misfit", worst=worst, chi2=chi2, consequence=consequence)]


def about_consistency(likelihood: Fit, estimate: Linewidth, plain: bool) -> list[Notice]:
    """Whether the paper's estimator disagrees with the default; `plain` if that used its model."""
    other = likelihood.linewidth
    overlap = estimate.low <= other.high and other.low <= estimate.high
    within = other.resolved and estimate.low <= other.value <= estimate.high
    both_limits = not (other.resolved or estimate.resolved)
    return (
        []
        if within or both_limits or (plain and overlap)
        else [warning("methods_disagree", other=other)]
    )


def about_outcome(fit: Fit) -> list[Notice]:
    found = []
    if fit.posterior and not fit.posterior.converged:
        found.append(warning("not_converged", steps=fit.posterior.autocorrelation_steps))
    if not fit.linewidth.resolved:
        found.append(warning("not_resolved"))
    return found
