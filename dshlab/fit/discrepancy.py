"""Widens a model's interval for the departures from the model that the data cannot exclude.

A model may pass its test and still miss by some percent, and the plateau then takes up the
difference. So ln S is given a departure Σ d·shape, whose amounts d are normal, with a mean m and a
covariance P. All is linear about the fit. With A and b the information and the score of d, less
what the model's own parameters can mimic, and u the plateau's answer to each shape,

    d | data ~ N(m + G·r, G),   G = (P⁻¹ + A)⁻¹,   r = b − A·m,
    plateau's shift ~ N(−u·(m + G·r), σ² + u·G·u),
    ln evidence = m·b − m·A·m/2 + r·G·r/2 − ln det(1 + P·A)/2.

Several hypotheses (m, P) are averaged, each weighted by its chance times its evidence. A long
record that follows the model closely thus keeps nearly the model's own σ. The departure is the
"model discrepancy" of Kennedy and O'Hagan, J. R. Stat. Soc. B 63, 425 (2001).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dshlab._types import Floats
from dshlab.estimate import Z95, Estimate
from dshlab.fit.budget import Answer, Bounds
from dshlab.fit.mixture import Mixture, smooth_departures
from dshlab.fit.power_law import LaserFit
from dshlab.model.cells import CELL_WIDTH
from dshlab.model.laser import has_bump, total_noise

# A hypothesis is one roughness and one missing term. benchmarks/calibration.py gives their chances.
#: The σ of the excess noise about its fitted shape. Its chances without a bump, and with one.
ROUGHNESS = {0.0: (0.56, 0.387), 0.08: (0.13, 0.26), 0.25: (0.037, 0.354), 0.8: (0.273, 0.001)}
#: A shape and its size, which is known to a half. Over the plateau, "shallow" is a second power law
#: and "foot" that of a resonance above the band, or a receiver's loss. "knee" steepens the excess.
MISSING = {
    ("none", 0.0): 0.258, ("shallow", 0.02): 0.138, ("shallow", 0.07): 0.052,
    ("shallow", 0.25): 0.021, ("foot", -0.25): 0.034, ("foot", -0.05): 0.021, ("foot", 0.07): 0.035,
    ("foot", 0.25): 0.052, ("knee", 0.2): 0.049, ("knee", 0.8): 0.339,
}  # fmt: skip
#: The quantiles that hold 95% where no stretch is flat, and the departure is far from linear.
BURIED_SIGMAS = 2.15
_BALANCE = 0.6  # a misfit that pulls one way shows that the model is in doubt the other way too
_SPAN = 1.0  # in ln f, over which the excess departs from its shape
_SHALLOW = 0.6  # the exponent of the missing power law
_STEP = 6 * CELL_WIDTH  # in ln f; the roughness is taken as constant over a third of an octave


def model_answer(
    found: Estimate,
    fit: LaserFit,
    inflation: float,
    estimator: str,
    flat: bool,
    ceiling: float = np.inf,
) -> Answer:
    """The budget of a linewidth that `fit` gives as `found`, with variances times `inflation`.

    `flat` says whether the spectrum shows that plateau.
    """
    point, f = fit.point, fit.point.problem.cells.frequency
    shares = {source: share / inflation for source, share in point.variance_shares("h0").items()}
    shares["model_discrepancy"] = 1 - 1 / inflation
    band = float(f.min()), float(f.max())
    answer = replace(Answer.of(found, estimator, band, shares), flat=flat)
    if not answer.resolved:
        return answer
    means, errors, evidence = hypotheses(fit, inflation)
    rough = [both[has_bump(fit.terms)] for both in ROUGHNESS.values()]
    weights = np.outer(rough, [*MISSING.values()]) * evidence
    shifts = Mixture(means.ravel(), errors.ravel(), weights.ravel())
    # The interval keeps the profile's asymmetry, which the linear σ lacks.
    own = Z95 * point.error("h0") * inflation**0.5
    sigmas = Z95 if flat else BURIED_SIGMAS
    below = found.value - found.low - np.pi * (shifts.quantile(-sigmas) + own)
    above = found.high - found.value + np.pi * (shifts.quantile(sigmas) - own)
    below, above = max(below, _BALANCE * above), max(above, _BALANCE * below)
    return answer.plus(
        Bounds("model_discrepancy", found.value - below, min(found.value + above, ceiling))
    )


def hypotheses(fit: LaserFit, inflation: float) -> tuple[Floats, Floats, Floats]:
    """The plateau's shift and σ in Hz²/Hz, and the evidence: a row for each roughness."""
    point, cells = fit.point, fit.point.problem.cells
    h0, f, weight = point.values["h0"], cells.frequency, cells.weight / inflation
    place = point.names.index("h0")
    unit = point.jacobian[place]
    # The missing terms are scaled where the plateau is measured: at its middle, and at its top.
    rising = np.argsort(f, kind="stable")  # a sweep's points lie on both sides of its line
    known = np.cumsum((weight * unit**2)[rising])
    middle, top = f[rising[np.searchsorted(known, np.array([0.5, 0.9]) * known[-1])]]
    steps = np.arange(*(np.log([f.min(), f.max()]) // _STEP + [0, 1]))

    def shapes(f: Floats) -> Floats:
        excess = total_noise(fit.terms, point.values, f)[0] - h0
        step = np.clip(np.log(f) // _STEP, steps[0], steps[-1])
        missing = {
            "none": 0 * f,
            "shallow": h0 * (middle / f) ** _SHALLOW,
            "foot": h0 * (f / top) ** 2,
            "knee": -excess * f / (f + middle),
        }
        return np.vstack([excess * (step == steps[:, None]), *(missing[k] * s for k, s in MISSING)])

    departures = fit.effects(shapes)
    weighted, covariance = departures * weight, point.covariance * inflation
    overlap = weighted @ point.jacobian.T
    mimicked = overlap @ covariance
    a = weighted @ departures.T - mimicked @ overlap.T
    b, u = weighted @ point.residual, mimicked[:, place]
    n, rows = len(steps), []
    correlation = smooth_departures(steps * _STEP, _SPAN)
    for size in ROUGHNESS:
        # The roughness first. What it leaves is one equation for each missing term, with m = 1.
        gain = np.eye(n) + size**2 * correlation @ a[:n, :n]
        g = np.linalg.solve(gain, size**2 * correlation)
        taken = a[n:, :n] @ g
        own_a = np.abs(np.diag(a)[n:] - (taken * a[n:, :n]).sum(axis=1))
        own_u, r = u[n:] - taken @ u[:n], b[n:] - taken @ b[:n] - own_a
        own_g = 1 / (4 + own_a)
        evidence = b[:n] @ g @ b[:n] - np.linalg.slogdet(gain)[1]
        evidence += 2 * r + own_a + own_g * r**2 + np.log(4 * own_g)
        variance = covariance[place, place] + abs(u[:n] @ g @ u[:n]) + own_g * own_u**2
        rows.append((-u[:n] @ g @ b[:n] - own_u * (1 + own_g * r), variance**0.5, evidence / 2))
    means, errors, logs = np.array(rows).swapaxes(0, 1)
    return means, errors, np.exp(logs - logs.max())
