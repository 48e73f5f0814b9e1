"""The curves that a `Fit` holds of swept traces, in the units that people use."""

from __future__ import annotations

from typing import Any

import numpy as np

from dshlab._types import Floats, Values
from dshlab.estimate import Z95, Estimate
from dshlab.fit.assembly import (
    normal_estimate,
)
from dshlab.fit.band_table import BandLevels
from dshlab.fit.levels import Levels
from dshlab.fit.sweeps.customary import customary_fits
from dshlab.fit.sweeps.fitted import FittedSweep
from dshlab.fit.sweeps.joint import Part, SweepFit
from dshlab.fit.sweeps.line import PER_DB
from dshlab.fit.sweeps.two_fits import SweepFits
from dshlab.fit.sweeps.wings import Wings, fold_wings, sort_spurs
from dshlab.spectrum.bands import normal_deviate


def curves(fits: SweepFits, shown: SweepFit, errors: Values, low: float) -> dict[str, Any]:
    """A sweep's own fields of `Fit`, for the fit that is `shown` and offsets from `low` Hz."""
    wings, parts = fold_wings(shown), shown.joint.parts
    floors = [normal_estimate(shown.values, errors, f"floor_{p.model.number}") for p in parts]
    f = wings.spectrum.frequency
    return vars(wings) | {
        "fitted": wings.fitted & (f >= min(low, f[wings.fitted][-2:][0])),
        "floor": min(floors, key=lambda floor: floor.high - floor.low),
        "delay": _delay(fits, shown.values, errors),
        "lines": sort_spurs(shown)[0],
        # A band whose level came out as zero would leave the filters nothing to scale.
        "laser": np.maximum(shown.frequency_noise(f), 1e-3 * fits.levels.curve(f)),
        "bands": BandLevels.of(fits.levels, _band_floor(fits.levels, wings)),
        "sweeps": tuple(
            _fitted_sweep(part, level, shown.values, fits.averagings[0].name)
            for part, level in zip(parts, shown.levels(), strict=True)
        ),
    }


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
    lasers = part.model.grid.response.mean
    shared = max(1 / float(np.median(weight[weight > 0])) / part.weights.variance, 1.0)
    customary = customary_fits(span, weight > 0, shared, lasers)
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
        lasers,
        **(vars(customary) if customary else {}),
        smoothing=span.smoothing * span.grouped if span.smoothing > 1 else 1,
    )
