"""Puts what the fits found into a `Fit`, in the units that people use."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from dshlab._types import Floats, Values
from dshlab.estimate import Z95, Estimate
from dshlab.fit.answer import Answer
from dshlab.fit.band_table import BandLevels
from dshlab.fit.bumps import modelled_bumps, shown_bumps
from dshlab.fit.goodness import Goodness
from dshlab.fit.parameters import Fit
from dshlab.fit.power_law import EXPONENTS, LaserFit, ModelFit
from dshlab.fit.setup_terms import setup_terms
from dshlab.fit.two_fits import TwoFits
from dshlab.fit.whittle import Point, maximize

_RESOLVED_FLICKER = 10.0  # the fall in deviance that it must bring; chance does in 1 of 400
_PLAIN_FLICKER = 0.15  # a σ of its logarithm under which no such test is needed
_MOST_E_FOLDS = 50.0  # of the flicker level's interval, to keep it finite


def assemble(fits: TwoFits, answer: Answer[ModelFit]) -> Fit:
    """The curves are the model's if that describes the spectrum, and otherwise the levels'."""
    model, free, f = answer.model, fits.band_fit, fits.spectrum.frequency
    errors = parameter_errors(model.point, answer.inflation)
    white = without_flicker(model)
    if answer.whole.rejected:
        point, laser, bumps = free.point, free.levels.curve(f), shown_bumps(free.levels)
        setup_errors, walk = parameter_errors(point, 1.0), 0.0
    else:
        point, setup_errors, bumps = white or model.point, errors, modelled_bumps(model)
        laser = model.model.frequency_noise(point.values, f)
        walk = point.values.get("walk", 0.0) * model.pivot**2
    flicker, exponent = flicker_estimates(model, errors)
    present = {"walk": walk > 0, "bump": bool(bumps), "slope": answer.reading.rise > 0}
    terms = [*setup_terms(point.values), *(name for name, there in present.items() if there)]
    return Fit(
        linewidth=answer.linewidth,
        flicker=replace(flicker, low=0.0) if white else flicker,
        exponent=exponent,
        walk=walk,
        lines=tuple(tone.line(free.setup.response(point.values)) for tone in fits.tones),
        bumps=bumps,
        terms=tuple(sorted(terms)),
        p_value=answer.whole.p_value,
        reduced_chi2=answer.whole.reduced_chi2,
        warnings=(),
        spectrum=fits.spectrum,
        fitted=fits.usable,
        bands=BandLevels.of(free.levels, free.floor),
        plateau_band=answer.band,
        stretches=answer.reading.others,
        **_setup(fits, point.values, setup_errors, laser),
    )


def assemble_model(
    guide: Fit, fits: TwoFits, model: ModelFit, errors: Values, goodness: Goodness
) -> Fit:
    """`guide` with the parameters and the curves of the paper's plain model."""
    values = model.point.values
    flicker, exponent = flicker_estimates(model, errors)
    laser = model.model.frequency_noise(values, fits.spectrum.frequency)
    return replace(
        guide,
        flicker=flicker,
        exponent=exponent,
        walk=0.0,
        bumps=(),
        terms=(),
        p_value=goodness.p_value,
        reduced_chi2=goodness.reduced_chi2,
        **_setup(fits, values, errors, laser),
    )


def parameter_errors(point: Point, inflation: float) -> Values:
    return {name: point.error(name) * inflation**0.5 for name in point.names}


def _setup(fits: TwoFits, values: Values, errors: Values, laser: Floats) -> dict[str, Any]:
    """The fields of `Fit` that follow from the set-up's parameters and the laser's curve."""
    setup, spectrum = fits.band_fit.setup, fits.spectrum
    unit, background = setup.on_bins(values, spectrum)
    return {
        "floor": normal_estimate(values, errors, "floor"),
        "delay": normal_estimate(values, errors, "delay") if "delay" in values else None,
        "laser": laser,
        "signal": unit * laser,
        "background": background,
        "response": setup.response(values).fringes(spectrum.frequency, spectrum.resolution)[0],
    }


def normal_estimate(
    values: Values, errors: Values, name: str, low: float = 0.0, high: float = np.inf
) -> Estimate:
    """The interval of a normal estimate, within the parameter's range."""
    value, reach = values[name], Z95 * errors.get(name, 0.0)
    if not reach:
        return Estimate(value, value, value)
    return Estimate(value, max(value - reach, low), min(value + reach, high))


def flicker_estimates(model: LaserFit, errors: Values) -> tuple[Estimate, Estimate]:
    """The level at 1 Hz, and the exponent."""
    point, values, lever = model.point, model.point.values, np.log(model.pivot)
    # That level is an extrapolation, and mostly as uncertain as the exponent makes it.
    variance = errors.get("flicker", 0.0) ** 2 + (lever * errors.get("exponent", 0.0)) ** 2
    if {"flicker", "exponent"} <= errors.keys():
        correlation = point.correlation[point.names.index("flicker"), point.names.index("exponent")]
        variance += 2 * lever * correlation * errors["flicker"] * errors["exponent"]
    factor = float(np.exp(min(Z95 * np.sqrt(abs(variance)), _MOST_E_FOLDS)))
    level = float(np.exp(values["flicker"] + values["exponent"] * lever))
    exponent = normal_estimate(values, errors, "exponent", *EXPONENTS)
    return Estimate(level, level / factor, level * factor), exponent


def without_flicker(model: LaserFit) -> Point | None:
    """The fit with no flicker noise, if the data do not resolve any.

    The best fit has some even then, since it cannot be negative, and every integral of the
    spectrum would read high.
    """
    point = model.point
    if point.error("flicker") < _PLAIN_FLICKER:
        return None
    problem = point.problem.holding("flicker", "exponent")
    start = point.values | {"flicker": -np.inf}
    if "h0" in point.names:  # where flicker noise was all there is, nothing would be left
        start["h0"] = max(start["h0"], float(problem.cells.observed.min()))
    white = maximize(problem, start)
    return white if white.deviance - point.deviance < _RESOLVED_FLICKER else None
