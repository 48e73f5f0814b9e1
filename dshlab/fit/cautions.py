"""The warnings that a fit gives cause for."""

from __future__ import annotations

import math

from dshlab.estimate import Linewidth, Notice
from dshlab.fit.goodness import Goodness
from dshlab.fit.inputs import FitOptions, Receiver
from dshlab.fit.locate import DelayStart
from dshlab.fit.outcome import Fit
from dshlab.fit.whittle import Point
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
    found = _delay(fit, start, options) | _floor(fit, start, receiver) | _shape(fit, point)
    if whole_band.rejected:
        remedy = (
            f"Frequencies below {_hz(fit.band[0])} were left out of the plateau"
            if fit.p_value > 1e-4
            else "No part of the band fits, so the interval was widened and may still be too narrow"
        )
        found["model_misfit"] = (
            f"The model does not describe the spectrum, least of all near "
            f"{_hz(whole_band.worst_frequency)} (χ²/dof = {whole_band.reduced_chi2:.1f}). "
            f"{remedy}. Look at the residuals; check for optical feedback, reflections in the "
            "interferometer and a receiver that is not flat, or record with the laser's lock off."
        )
    return [Notice(code, message) for code, message in found.items()]


def _delay(fit: Fit, start: DelayStart, options: FitOptions) -> dict[str, str]:
    hint, delay = options.delay, fit.delay
    if delay is None or "delay" in options.fixed:
        return {}
    if hint and not delay.low - (slack := 1.3 * options.delay_uncertainty * hint) < hint < (
        delay.high + slack
    ):
        return {
            "delay_mismatch": f"The spectrum shows a delay of {delay.format('s')}, not the "
            f"{format_quantity(hint, 's')} given, and that was used. Check the fibre's length "
            "and the sample rate; a Michelson interferometer passes its fibre twice."
        }
    if hint and not start.seen and delay.high - delay.low > 0.04 * delay.value:
        return {
            "delay_not_measured": "The spectrum shows no clear notch, so the result rests on the "
            f"given delay, taken as good to {100 * options.delay_uncertainty:g}%. Measure the "
            "delay and state its uncertainty, or use a longer fibre or a wider band."
        }
    return {}


def _floor(fit: Fit, start: DelayStart, receiver: Receiver) -> dict[str, str]:
    if receiver.floor is None or fit.delay is None or fit.floor.low == fit.floor.high:
        return {}
    amplitude = max(receiver.floor)
    plateau = 4 * math.pi * fit.linewidth.high * fit.delay.value**2  # in the phase, rad²/Hz
    if not start.seen and fit.floor.low > 2 * amplitude:
        return {
            "excess_floor": f"The phase's floor is {fit.floor.value / amplitude:.0f} times the "
            "amplitude's, so it is not the detector's, and it may be the laser's own noise behind "
            "a much shorter delay. Check the delay, and the noise of the modulator's driver."
        }
    if fit.delay.value * fit.band[1] < 0.9 and amplitude > 0.1 * plateau:
        return {
            "no_notch": "The band ends before the first notch, so the detector's floor was taken "
            "from the amplitude noise. Use a longer fibre or a wider band."
        }
    return {}


def _shape(fit: Fit, point: Point) -> dict[str, str]:
    found = {}
    if fit.bumps:
        places = ", ".join(_hz(bump.frequency) for bump in fit.bumps)
        found["excess_noise"] = (
            f"Broad excess noise near {places} was fitted and does not count towards the "
            "linewidth. If it is a servo bump, lower the loop's gain or record with the lock off."
        )
    slope = point.values.get("slope", 0.0)
    if abs(slope) > 0.05 and fit.linewidth.resolved:
        change = f"rises by {slope:.0%}" if slope > 0 else f"falls by {-slope / (1 - slope):.0%}"
        found["plateau_not_flat"] = (
            f"The plateau {change} up to {_hz(fit.band[1])}; the linewidth is that of its "
            "low-frequency end. Check the receiver's flatness, or lower the top of the band."
        )
    if "steps" in fit.terms:
        found["phase_steps"] = (
            "The phase holds 1/f² noise without the interferometer's notches, which was fitted "
            "and does not count towards the linewidth. Check for lost samples, a noisy modulator "
            "driver or local oscillator, and a second path through the interferometer."
        )
    return found


def about_consistency(likelihood: Fit, estimate: Linewidth) -> Notice | None:
    """Whether the paper's estimator, with its plain model, disagrees with the full fit."""
    other = likelihood.linewidth
    if estimate.low <= other.value <= estimate.high or (
        not likelihood.terms and estimate.low <= other.high and other.low <= estimate.high
    ):
        return None
    return Notice(
        "methods_disagree",
        f"The likelihood method gives {other}, so the interval was widened to hold both. The "
        "consistency method knows only flicker noise and a flat floor; prefer the default method.",
    )


def about_outcome(fit: Fit) -> list[Notice]:
    found = {}
    if fit.posterior and not fit.posterior.converged:
        found["not_converged"] = (
            f"The Markov chains forget their past only after "
            f"{fit.posterior.autocorrelation_steps:.0f} steps and are too short for that, so the "
            "intervals are rough. Hold what the data do not determine (--fix exponent=1), or use "
            "the default method."
        )
    if not fit.linewidth.resolved:
        found["not_resolved"] = (
            "The white plateau does not stand out from the flicker noise and the floor, so the "
            "linewidth is an upper limit. Record for longer, raise the optical power or use a "
            "longer fibre."
        )
    return [Notice(code, message) for code, message in found.items()]
