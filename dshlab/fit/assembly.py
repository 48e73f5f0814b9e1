"""Puts what the fits found into a draft of a `Fit`, in the units that people use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dshlab._types import Values
from dshlab.estimate import Z95, Estimate
from dshlab.fit.answer import Choice
from dshlab.fit.bumps import modelled_bumps, shown_bumps
from dshlab.fit.finish import Draft, linewidth_of
from dshlab.fit.levels import Levels
from dshlab.fit.parameters import Fit
from dshlab.fit.power_law import EXPONENTS, LaserFit
from dshlab.fit.setup_terms import setup_terms
from dshlab.fit.whittle import Point, maximize

_RESOLVED_FLICKER = 10.0  # the fall in deviance that it must bring; chance does in 1 of 400
_PLAIN_FLICKER = 0.15  # a σ of its logarithm under which no such test is needed
_MOST_E_FOLDS = 50.0  # of the flicker level's interval, to keep it finite


def assemble(
    choice: Choice[Any],
    levels: Levels,
    band_fit: Point,
    curves: Callable[[Point, Values], dict[str, Any]],
) -> Draft:
    """The curves are the model's if that describes the spectrum, and otherwise the levels'.

    `curves` gives the fields that depend on the kind of input, from either fit and its errors.
    """
    model, white = choice.model, _without_flicker(choice.model)
    errors = parameter_errors(model.point, choice.inflation)
    flicker, exponent = flicker_estimates(model, errors)
    point, bumps = white or model.point, modelled_bumps(model)
    walk = point.values.get("walk", 0.0) * model.pivot**2
    if choice.whole.rejected:
        point, bumps, walk = band_fit, shown_bumps(levels), 0.0
        errors = parameter_errors(point, 1.0)
    present = {"walk": walk > 0, "bump": bool(bumps), "slope": choice.shown.rise > 0}
    terms = [*setup_terms(point.values), *(name for name, there in present.items() if there)]
    fit = Fit(
        linewidth=linewidth_of(choice.answer),
        flicker=replace(flicker, low=0.0) if white else flicker,
        exponent=exponent,
        walk=walk,
        bumps=bumps,
        terms=tuple(sorted(terms)),
        p_value=choice.whole.p_value,
        reduced_chi2=choice.whole.reduced_chi2,
        warnings=(),
        stretches=choice.shown.others,
        **curves(point, errors),
    )
    return Draft(fit, choice.answer)


def parameter_errors(point: Point, inflation: float) -> Values:
    return {name: point.error(name) * inflation**0.5 for name in point.names}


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


def _without_flicker(model: LaserFit) -> Point | None:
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
