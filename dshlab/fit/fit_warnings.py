"""The warnings that a fit gives cause for."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dshlab.estimate import Linewidth
from dshlab.fit.answer import Choice
from dshlab.fit.budget import Answer, Bounds
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.finish import Finding, Reading, linewidth_of
from dshlab.fit.goodness import Goodness
from dshlab.fit.levels import FIRST_NOTCH, Levels
from dshlab.fit.options import FitOptions
from dshlab.fit.parameters import Fit
from dshlab.fit.plateau import read_plateau
from dshlab.fit.plateau.shelves_and_locks import CLEAR, lasting_rise
from dshlab.fit.trusted_band import TrustedBand
from dshlab.notices import Notice, warning
from dshlab.units import format_quantity, frequency_list, hertz

_HINT_SLACK = 1.3  # a hint's 95% range, stretched to 99% before it counts as wrong
_MEASURED_DELAY = 0.04  # the full relative width of an interval that the data, and no hint, gave
_EXCESS_FLOOR = 2.0  # times the amplitude's, which no detector's noise gives
_FLOOR_MATTERS = 0.1  # of the plateau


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
    if fit.delay.value * fit.band[1] < FIRST_NOTCH and amplitude > _FLOOR_MATTERS * plateau:
        return [warning("no_notch")]
    return []


def about_laser(fit: Fit, choice: Choice[Any]) -> list[Finding]:
    found, shown = about_lock(choice.answer, choice.shown.levels), choice.shown
    if fit.bumps:
        places = frequency_list([bump.frequency for bump in fit.bumps], digits=2)
        found.append(warning("excess_noise", places=places))
    if shown.rise and shown.run:
        change = f"rises by {shown.rise:.0%}"
        found.append(warning("plateau_not_flat", change=change, top=hertz(shown.run[1])))
    low, high = (hertz(min(max(edge, fit.band[0]), fit.band[1])) for edge in choice.answer.band)
    consequence = f"The linewidth therefore rests on the spectrum from {low} to {high} alone"
    return [*found, *about_misfit(choice.whole, consequence)]


def about_lock(answer: Answer, levels: Levels) -> list[Finding]:
    """Under a rise that does not come back, the plateau may be the floor inside a servo's loop."""
    if not answer.resolved or answer.estimator == "fixed":
        return []
    if (peak := lasting_rise(levels, answer.band[0], answer.value / math.pi)) is None:
        return []
    beyond, place = levels[peak:], hertz(levels.frequency[peak])
    if np.any(beyond.level + CLEAR * beyond.error < beyond.level[0]):
        free = read_plateau(beyond).answer
        other = f"is {linewidth_of(free)}" if free.resolved else f"is up to {hertz(free.high)}"
    else:
        free, level = None, hertz(math.pi * beyond.smooth[0])
        other = f"lies beyond the record, which ends where π·S_ν has risen to {level}"
    return [Reading("locked", free), warning("may_be_locked", place=place, other=other)]


def about_misfit(goodness: Goodness, consequence: str) -> list[Notice]:
    if not goodness.rejected:
        return []
    worst, chi2 = hertz(goodness.worst_frequency), goodness.reduced_chi2
    return [warning("model_misfit", worst=worst, chi2=chi2, consequence=consequence)]


def about_consistency(other: Linewidth, own: Answer, same_model: bool) -> list[Finding]:
    """Whether the paper's estimator disagrees with the default one, which gave `other`."""
    overlap = own.low <= other.high and other.low <= own.high
    within = other.resolved and own.low <= other.value <= own.high
    both = Bounds("other_method", other.low, other.high)
    if within or not (other.resolved or own.resolved) or (same_model and overlap):
        return [] if other.resolved else [both]
    return [both, warning("methods_disagree", other=other)]
