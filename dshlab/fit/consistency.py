"""The estimator of Kantner and Mertenskötter: the plateau for which PSE leaves no artefacts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dshlab._types import Array, Floats, Mask
from dshlab.errors import DshlabError, positive
from dshlab.estimate import Z95, Estimate
from dshlab.filters import reconstruct
from dshlab.fit.budget import Answer
from dshlab.fit.intervals import RESOLVED
from dshlab.fit.options import FitOptions
from dshlab.fit.trusted_band import TrustedBand
from dshlab.fit.whittle import Point, Problem
from dshlab.model.beat import Model
from dshlab.model.cells import Cells
from dshlab.model.laser import power_law_noise

_PLAIN = ("h0", "flicker", "exponent", "floor", "delay")
_NOTCH = 0.3  # bins with |H|² under this lie in a notch
_MOST_ROUNDS, _SETTLED = 50, 0.01  # the equations are solved to this share of each σ
_PLATEAU_SHARE = 0.3  # D takes the bins where the plateau's share is this much of its largest
_FLICKER_RULES = 2.0  # times the plateau: the flicker noise is taken from where it is above this
_FEWEST_VALUES = 20.0  # independent ones; with fewer, there is no flicker noise to speak of


def inconsistency(
    frequency: ArrayLike,
    psd: ArrayLike,
    linewidth: ArrayLike,
    *,
    flicker: float,
    exponent: float,
    floor: float,
    delay: float,
    resolution: ArrayLike = 0.0,
) -> Floats:
    """The objective D for each trial `linewidth` (Hz).

    D is the square of the band mean of (S_PSE − S_model)/S_model, with the model
    S_ν = linewidth/π + flicker/f^exponent. The mean stands for the paper's integral, so that D
    has no unit.

    Parameters
    ----------
    frequency, psd
        Hz, and the one-sided spectrum of the beat's phase in rad²/Hz, over the band to use.
    flicker, exponent
        The flicker noise at 1 Hz in Hz²/Hz, and its exponent.
    floor
        rad²/Hz.
    delay
        s.
    resolution
        Hz, as in `dshlab.filters.interferometer_response`.

    Returns
    -------
    numpy.ndarray
        D, in the shape of `linewidth`. It is that of Kantner and Mertenskötter, Opt. Express 31,
        15994 (2023).
    """
    f, observed = np.asarray(frequency, float), np.asarray(psd, float)
    if f.ndim != 1 or f.size < 2 or f.shape != observed.shape or (f <= 0).any():
        raise DshlabError("D needs a PSD at two or more positive frequencies, one value for each")
    flicker = positive("flicker noise", flicker, or_zero=True)
    noise = positive("floor", floor, or_zero=True) * f**2
    widths = np.where(np.asarray(resolution) > 0, resolution, np.gradient(f))

    def objective(trial: float) -> float:
        assumed = power_law_noise(f, trial, flicker, exponent)
        with np.errstate(divide="ignore"):
            restored = reconstruct(f, observed * f**2, assumed / noise, delay, "pse", resolution)
        return float(np.average(restored / assumed - 1, weights=widths) ** 2)

    return np.vectorize(objective, otypes=[float])(linewidth)


def solve_consistency(
    model: Model, guide: Point, options: FitOptions, trusted: TrustedBand
) -> tuple[Point, Answer, dict[str, float]]:
    """The paper's estimate, from the band of D, and the standard deviations of its parameters.

    The likelihood fit `guide` supplies the delay and says where each band lies. Each parameter
    then has its own equation in its own band. As each needs the others' values, they are solved
    together, which also carries every error into the linewidth's interval.
    """
    values = {name: guide.values[name] for name in _PLAIN}
    known = {"delay": guide.error("delay")}  # standard deviations of what is not solved for
    notched = _in_notches(guide.problem.cells).any()
    if "floor" not in options.fixed and (options.floor_from == "amplitude" or not notched):
        if trusted.floor is None:
            raise DshlabError(
                "the floor cannot be taken from the amplitude noise of a clipped record or a bare "
                "spectrum: use the notches, give it (--fix floor=...), or use the default method"
            )
        values["floor"], known["floor"] = trusted.floor
    free = {name: guide.problem.free[name] for name in _PLAIN if name in guide.names}
    problem = Problem(
        guide.problem.cells, model, {k: replace(p, prior=None) for k, p in free.items()}
    )
    point = Point(problem, values)
    bands = _bands(model, point, guide, set(known))
    rows = [point.names.index(name) for name in bands]
    weight = problem.cells.weight
    for _ in range(_MOST_ROUNDS):
        # D = 0 weighs its band evenly; the others are least squares in theirs.
        equations = point.jacobian[rows] * np.array(list(bands.values()))
        equations[0] = bands["h0"]
        response = _influence(equations * weight, point.jacobian[rows])
        errors = np.sqrt((response**2 / weight).sum(axis=1))
        moved = {
            name: float(np.clip(values[name] + np.clip(step, -p.stride, p.stride), p.low, p.high))
            for name, step in zip(bands, response @ point.residual, strict=True)
            for p in [free[name]]
        }
        settled = all(
            abs(moved[k] - values[k]) <= _SETTLED * e for k, e in zip(bands, errors, strict=True)
        )
        point = Point(problem, values := values | moved)
        if settled:
            break
    by_source = {}
    for name in known.keys() & set(point.names):
        effect = response @ point.jacobian[point.names.index(name)] * known[name]
        errors = np.hypot(errors, effect)
        by_source[name.replace("floor", "detector_floor")] = float(effect[0])
    # Flicker noise too weak for a band of its own is the guide's, with the guide's errors.
    if borrowed := [name for name in point.names if name not in {*bands, *known}]:
        effect = response @ point.jacobian[[point.names.index(name) for name in borrowed]].T
        index = [guide.names.index(name) for name in borrowed]
        variance = np.einsum("ij,jk,ik->i", effect, guide.covariance[np.ix_(index, index)], effect)
        errors = np.sqrt(errors**2 + np.abs(variance))
        known |= {name: guide.error(name) for name in borrowed}
    h0, error = values["h0"], float(errors[0])
    low = h0 - Z95 * error if h0 > RESOLVED * error else 0.0
    found = Estimate(np.pi * h0, np.pi * low, np.pi * (h0 + Z95 * error))
    used = problem.cells.frequency[bands["h0"]]
    shares = {source: (effect / error) ** 2 for source, effect in sorted(by_source.items())}
    answer = Answer.of(found, "consistency", (float(used.min()), float(used.max())), shares)
    return point, answer, known | dict(zip(bands, errors.tolist(), strict=True))


def _influence(equations: Array, jacobian: Array) -> Array:
    """How each parameter answers to each cell's residual."""
    equations = equations / np.maximum(np.abs(equations).max(axis=1, keepdims=True), 1e-280)
    matrix = equations @ jacobian.T
    scale = np.maximum(np.abs(matrix).max(axis=0), 1e-280)
    return np.linalg.pinv(matrix / scale) @ equations / scale[:, None]


def _bands(model: Model, point: Point, guide: Point, known: set[str]) -> dict[str, Mask]:
    """The cells from which each parameter is taken; the plateau's come first."""
    cells, values = point.problem.cells, point.values
    f = cells.frequency
    h0 = max(values["h0"], guide.error("h0"))
    coloured = model.frequency_noise(values | {"h0": 0.0}, f)
    crest = np.minimum((2 * np.pi * f * values["delay"]) ** 2, 4)
    share = h0 / (h0 + coloured + values["floor"] * f**2 / crest)
    bands = {"h0": share > _PLATEAU_SHARE * share.max()}
    low = (coloured > _FLICKER_RULES * h0) & (f < f[share.argmax()])
    if cells.weight[low].sum() > _FEWEST_VALUES:
        bands |= {name: low for name in ("flicker", "exponent") if name in point.names}
    if "floor" in point.names and "floor" not in known:
        bands["floor"] = _in_notches(cells)
    return bands


def _in_notches(cells: Cells) -> Mask:
    return (cells.response < _NOTCH) & (cells.frequency * (cells.delay or 0.0) > 0.5)
