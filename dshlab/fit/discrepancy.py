"""Widens a model's interval for the departures from the model that the record cannot exclude.

A model may pass its test and still miss by some percent, and the plateau then takes up the
difference. Departures of several sizes are tried, and each is weighted by how likely it makes
the data. A long record that follows the model closely so keeps nearly the model's own interval.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from dshlab.estimate import Z95, Estimate
from dshlab.fit.budget import Answer, Bounds
from dshlab.fit.mixture import Mixture, smooth_departures
from dshlab.fit.power_law import LaserFit
from dshlab.model.cells import CELL_WIDTH
from dshlab.model.laser import has_bump, total_noise

# Each size, and its chance beforehand. The first is the σ of the excess noise about its fitted
# shape. The second is of two terms that the model lacks, over the plateau and known to a half:
# a shallow power law, and the foot of a resonance above the band.
# The chances make the intervals hold on benchmarks/honesty.py.
_ROUGHNESS = {0.0: 0.55, 0.08: 0.2, 0.25: 0.25}
_ROUGHNESS_WITH_BUMP = {0.1: 0.4, 0.3: 0.4, 0.8: 0.2}  # a bump's tails are a guess
_MISSING = {
    (0.0, 0.0): 0.3,
    (0.02, 0.0): 0.2,
    (0.07, 0.0): 0.08,
    (0.25, 0.0): 0.015,
    (0.0, 0.02): 0.15,
    (0.0, 0.07): 0.06,
    (0.0, 0.25): 0.015,
    (0.0, -0.02): 0.13,  # a receiver that loses more than its floor showed
    (0.0, -0.07): 0.05,
}
_BALANCE = 0.6  # a misfit that pulls one way shows that the model is in doubt the other way too
_SPAN = 1.0  # in ln f, over which the excess departs from its shape
_SHALLOW = 0.6  # the exponent of the missing power law
_CELLS_PER_STEP = 6  # the departures are taken as constant over a third of an octave


def model_answer(found: Estimate, fit: LaserFit, inflation: float, estimator: str) -> Answer:
    """The budget of a linewidth that `fit` gives as `found`, with variances times `inflation`."""
    point, f = fit.point, fit.point.problem.cells.frequency
    shares = {source: share / inflation for source, share in point.variance_shares("h0").items()}
    shares["model_discrepancy"] = 1 - 1 / inflation
    answer = Answer.of(found, estimator, (float(f.min()), float(f.max())), shares)
    if not answer.resolved:
        return answer
    shifts, own = _shifts(fit, inflation), Z95 * point.error("h0") * inflation**0.5
    below = found.value - found.low + np.pi * max(-shifts.quantile(-Z95) - own, 0)
    above = found.high - found.value + np.pi * max(shifts.quantile(Z95) - own, 0)
    low = found.value - max(below, _BALANCE * above)
    high = found.value + max(above, _BALANCE * below)
    return answer.plus(Bounds("model_discrepancy", low, high))


def _shifts(fit: LaserFit, inflation: float) -> Mixture:
    """Where the plateau may lie, from its best value, in Hz²/Hz. All is linear about the fit."""
    point, cells = fit.point, fit.point.problem.cells
    h0, f, weight = point.values["h0"], cells.frequency, cells.weight / inflation
    place = point.names.index("h0")
    unit = point.jacobian[place]
    used, step = np.unique(cells.place // _CELLS_PER_STEP, return_inverse=True)
    excess = (total_noise(fit.terms, point.values, f)[0] - h0) * unit
    # The missing terms are scaled where the plateau is measured: at its middle, and at its top.
    rising = np.argsort(f, kind="stable")  # a sweep's points lie on both sides of its line
    known = np.cumsum((weight * unit**2)[rising])
    middle, top = f[rising[np.searchsorted(known, np.array([0.5, 0.9]) * known[-1])]]
    missing = np.array([(middle / f) ** _SHALLOW, (f / top) ** 2]) * h0 * unit
    departures = np.vstack([excess * (step == np.arange(len(used))[:, None]), missing])

    weighted, covariance = departures * weight, point.covariance * inflation
    overlap = weighted @ point.jacobian.T
    mimicked = overlap @ covariance  # what the model's own parameters make of each departure
    information = weighted @ departures.T - mimicked @ overlap.T
    score = weighted @ point.residual
    correlation = smooth_departures(used * _CELLS_PER_STEP * CELL_WIDTH, _SPAN)
    choices = (
        (_ROUGHNESS_WITH_BUMP if has_bump(fit.terms) else _ROUGHNESS).items(),
        _MISSING.items(),
    )
    prior, centre, rows = np.zeros_like(information), np.zeros_like(score), []
    for (rough, chance), (sizes, other_chance) in product(*choices):
        prior[:-2, :-2], prior[-2:, -2:] = rough**2 * correlation, (np.diag(sizes) / 2) ** 2
        centre[-2:] = sizes
        gain, left = np.eye(len(score)) + prior @ information, score - information @ centre
        step, lever = np.linalg.solve(gain, prior @ np.column_stack([left, mimicked[:, place]])).T
        evidence = (centre @ (score + left) + left @ step - np.linalg.slogdet(gain)[1]) / 2
        variance = covariance[place, place] + abs(lever @ mimicked[:, place])
        shift = -mimicked[:, place] @ (centre + step)
        rows.append((shift, np.sqrt(variance), evidence + np.log(chance * other_chance)))
    means, errors, log_weights = np.array(rows).T
    return Mixture(means, errors, np.exp(log_weights - log_weights.max()))
