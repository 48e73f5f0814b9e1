"""Puts what the fits of the traces found into a `Fit`, in the units that people use."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dshlab._types import Floats, Values
from dshlab.estimate import Z95, Estimate
from dshlab.fit.answer import Answer
from dshlab.fit.assembly import (
    flicker_estimates,
    normal_estimate,
    parameter_errors,
    without_flicker,
)
from dshlab.fit.band_table import BandLevels
from dshlab.fit.bumps import modelled_bumps, shown_bumps
from dshlab.fit.levels import Levels
from dshlab.fit.parameters import Fit
from dshlab.fit.sweeps.fitted import FittedSweep
from dshlab.fit.sweeps.joint import Part, SweepFit
from dshlab.fit.sweeps.line import PER_DB
from dshlab.fit.sweeps.two_fits import SweepFits
from dshlab.fit.sweeps.wings import Wings, fold_wings, sort_spurs
from dshlab.spectrum.bands import normal_deviate


def assemble(fits: SweepFits, answer: Answer[SweepFit]) -> Fit:
    """The curves are the model's if that describes the traces, and otherwise the levels'."""
    model, white = answer.model, without_flicker(answer.model)
    errors = parameter_errors(model.point, answer.inflation)
    flicker, exponent = flicker_estimates(model, errors)
    if answer.whole.rejected:
        shown, bumps, walk = fits.band_fit, shown_bumps(fits.levels), 0.0
        errors = parameter_errors(shown.point, 1.0)
    else:
        shown, bumps = replace(model, point=white or model.point), modelled_bumps(model)
        walk = shown.values.get("walk", 0.0) * model.pivot**2
    wings, parts = fold_wings(shown), shown.joint.parts
    floors = [normal_estimate(shown.values, errors, f"floor_{p.model.number}") for p in parts]
    present = {"bump": bool(bumps), "slope": answer.reading.rise > 0, "walk": walk > 0}
    laser = shown.frequency_noise(wings.spectrum.frequency)
    return Fit(
        linewidth=answer.linewidth,
        flicker=replace(flicker, low=0.0) if white else flicker,
        exponent=exponent,
        floor=min(floors, key=lambda floor: floor.high - floor.low),
        delay=_delay(fits, shown.values, errors),
        walk=walk,
        lines=sort_spurs(shown)[0],
        bumps=bumps,
        terms=tuple(name for name, there in present.items() if there),
        p_value=answer.whole.p_value,
        reduced_chi2=answer.whole.reduced_chi2,
        warnings=(),
        # A band whose level came out as zero would leave the filters nothing to scale.
        laser=np.maximum(laser, 1e-3 * fits.levels.curve(wings.spectrum.frequency)),
        bands=BandLevels.of(fits.levels, _band_floor(fits.levels, wings)),
        plateau_band=_within(answer.band, wings),
        stretches=answer.reading.others,
        sweeps=tuple(
            _fitted_sweep(part, level, shown.values, fits.averagings[0].name)
            for part, level in zip(parts, shown.levels(), strict=True)
        ),
        **vars(wings),
    )


def _delay(fits: SweepFits, values: Values, errors: Values) -> Estimate | None:
    if "delay" not in values:
        return None
    found = normal_estimate(values, errors, "delay")
    if fits.start.visible or not fits.start.prior:
        return found
    # With no fringes to be seen, a fit may settle on a ripple of the noise and feel sure of it.
    given, error = fits.start.prior
    low, high = given - Z95 * error, given + Z95 * error
    return Estimate(found.value, min(found.low, low), max(found.high, high))


def _within(band: tuple[float, float], wings: Wings) -> tuple[float, float]:
    low, high = np.clip(band, *wings.spectrum.frequency[[0, -1]]).tolist()
    return low, high


def _band_floor(levels: Levels, wings: Wings) -> Floats:
    """Hz²/Hz: the level in each band that gives as much power as the floor."""
    f = wings.spectrum.frequency
    within = (f > levels.lower[:, None]) & (f <= levels.upper[:, None])
    return within @ wings.background / np.maximum(within @ (wings.response / f**2), 1e-300)


def _fitted_sweep(part: Part, level: Floats, values: Values, averaging: str) -> FittedSweep:
    span, sweep, weight = part.span, part.span.sweep, part.weights.weight[:-1]
    count = 1 / (part.weights.variance + part.weights.by_filter)
    ratio = span.power / level
    sigmas = normal_deviate(ratio, np.maximum(count, 1.0)) * np.sqrt(np.minimum(count, 1.0))
    return FittedSweep(
        span.frequency,
        np.log(span.power) / PER_DB,
        np.log(level) / PER_DB,
        weight > 0,
        sigmas,
        part.model.own(values)["centre"],
        sweep.rbw,
        sweep.detector,
        sweep.averaging,
        averaging,
        span.repeats,
        span.line.width,
        span.line.width_20db,
        part.model.grid.response.mean,
    )
