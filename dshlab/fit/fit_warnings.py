"""The warnings that a fit gives cause for."""

from __future__ import annotations

import math

from dshlab.estimate import Linewidth
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.goodness import Goodness
from dshlab.fit.options import FitOptions
from dshlab.fit.outcome import Fit
from dshlab.fit.receiver import Receiver
from dshlab.fit.whittle import Point
from dshlab.notices import Notice, warning
from dshlab.units import format_quantity


def _hz(frequency: float) -> str:
    return format_quantity(frequency, "Hz", 2)


def about_fit(
    fit: Fit,
    point: Point,
    start: DelayStart,
    options: FitOptions,
    receiver: Receiver,
    whole_band: Goodness,
) -> list[Notice]:
    found = [*_delay(fit, start, options), *_floor(fit, start, receiver), *_shape(fit, point)]
    if whole_band.rejected:
        consequence = (
            f"Frequencies below {_hz(fit.band[0])} were left out of the plateau"
            if fit.p_value > 1e-4
            else "No part of the band fits, so the interval was widened and may still be too narrow"
        )
        worst, chi2 = _hz(whole_band.worst_frequency), whole_band.reduced_chi2
        found.append(warning("model_misfit", worst=worst, chi2=chi2, consequence=consequence))
    return found


def _delay(fit: Fit, start: DelayStart, options: FitOptions) -> list[Notice]:
    hint, delay = options.delay, fit.delay
    if delay is None or "delay" in options.fixed:
        return []
    if hint and not delay.low - (slack := 1.3 * options.delay_uncertainty * hint) < hint < (
        delay.high + slack
    ):
        return [
            warning("delay_mismatch", found=delay.format("s"), given=format_quantity(hint, "s"))
        ]
    if hint and not start.seen and delay.high - delay.low > 0.04 * delay.value:
        return [warning("delay_not_measured", percent=100 * options.delay_uncertainty)]
    return []


def _floor(fit: Fit, start: DelayStart, receiver: Receiver) -> list[Notice]:
    if receiver.floor is None or fit.delay is None or fit.floor.low == fit.floor.high:
        return []
    amplitude = max(receiver.floor)
    plateau = 4 * math.pi * fit.linewidth.high * fit.delay.value**2  # in the phase, rad²/Hz
    if not start.seen and fit.floor.low > 2 * amplitude:
        return [warning("excess_floor", ratio=fit.floor.value / amplitude)]
    if fit.delay.value * fit.band[1] < 0.9 and amplitude > 0.1 * plateau:
        return [warning("no_notch")]
    return []


def _shape(fit: Fit, point: Point) -> list[Notice]:
    found = []
    if fit.bumps:
        places = ", ".join(_hz(bump.frequency) for bump in fit.bumps)
        found.append(warning("excess_noise", places=places))
    slope = point.values.get("slope", 0.0)
    if abs(slope) > 0.05 and fit.linewidth.resolved:
        change = f"rises by {slope:.0%}" if slope > 0 else f"falls by {-slope / (1 - slope):.0%}"
        found.append(warning("plateau_not_flat", change=change, top=_hz(fit.band[1])))
    if "steps" in fit.terms:
        found.append(warning("phase_steps"))
    return found


def about_consistency(likelihood: Fit, estimate: Linewidth) -> Notice | None:
    """Whether the paper's estimator, with its plain model, disagrees with the full fit."""
    other = likelihood.linewidth
    if estimate.low <= other.value <= estimate.high or (
        not likelihood.terms and estimate.low <= other.high and other.low <= estimate.high
    ):
        return None
    return warning("methods_disagree", other=other)


def about_outcome(fit: Fit) -> list[Notice]:
    found = []
    if fit.posterior and not fit.posterior.converged:
        found.append(warning("not_converged", steps=fit.posterior.autocorrelation_steps))
    if not fit.linewidth.resolved:
        found.append(warning("not_resolved"))
    return found
