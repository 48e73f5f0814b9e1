"""Adds to the model whatever broad features the data call for, one at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dshlab._types import Array, Values
from dshlab.fit.outcome import extra_terms
from dshlab.fit.whittle import Parameter, Point, maximize, solve
from dshlab.model.beat import BUMP_KEYS, Model, bump_names, floor_hats
from dshlab.model.cells import BAND

#: The fall in deviance that a term must bring. Chance gives that in a few records in a thousand.
_PRICE = {"walk": 10.0, "slope": 12.0, "steps": 12.0, "floor_shape": 24.0, "bump": 26.0}
_NEAR = 0.45  # of its price: a term that came this near still has a say in the interval
_MOST_BUMPS = 4
_WIDTHS = (0.04, 0.1, 0.25, 0.6)  # of trial bumps, relative


@dataclass(frozen=True)
class _Term:
    kind: str
    start: Values
    free: dict[str, Parameter]
    promise: float  # the fall in deviance that the score test foresees


def add_excess(model: Model, point: Point) -> tuple[Point, list[Point]]:
    """Add the term with the most evidence until none has enough, then drop those made needless.

    Also returns the fits that came near: with a term that fell just short, or without one that
    only just made it.
    """
    near: list[Point] = []
    terms: list[_Term] = []
    for _ in range(_MOST_BUMPS + len(_PRICE)):
        offers = sorted(_offers(model, point), key=lambda term: _PRICE[term.kind] - term.promise)
        trials = []
        for term in offers:
            if term.promise > _NEAR * _PRICE[term.kind] and term.promise > offers[0].promise / 5:
                problem = replace(point.problem, free={**point.problem.free, **term.free})
                trial = maximize(problem, point.values | term.start)
                trials.append((point.deviance - trial.deviance - _PRICE[term.kind], trial, term))
        if not trials or max(profit for profit, _, _ in trials) <= 0:
            break
        profit, better, term = max(trials, key=lambda trial: trial[0])
        near, point = [point] if profit < 0.6 * _PRICE[term.kind] else [], better
        terms.append(term)
    for term in terms[:-1]:
        simpler = without(point, *term.free)
        if simpler.deviance - point.deviance < _PRICE[term.kind]:
            point = simpler
    near += [trial for profit, trial, t in trials if profit > (_NEAR - 1) * _PRICE[t.kind]]
    return point, near


def price(values: Values) -> float:
    """The fall in deviance that the terms among `values` had to bring."""
    once = sum(_PRICE[kind] for kind in extra_terms(values) if kind != "bump")
    return once + _PRICE["bump"] * len(bump_names(values))


def without(point: Point, *names: str) -> Point:
    """The best fit of the model that lacks these parameters."""
    values = {name: value for name, value in point.values.items() if name not in names}
    return maximize(point.problem.holding(*names), values)


def _offers(model: Model, point: Point) -> Iterator[_Term]:
    values, cells = point.values, point.problem.cells
    simple = {
        "walk": {"walk": Parameter(0.0)},
        "slope": {"slope": Parameter(-30.0, 300.0, 1.0)},
    }
    if not model.lasers:  # without notches, steps cannot be told from the plateau
        simple["steps"] = {"steps": Parameter(0.0)}
    if "floor" in point.names:
        knot = Parameter(-8.0, 8.0, 1.0, (0.0, 0.7, 0.7))
        simple["floor_shape"] = dict.fromkeys(floor_hats(np.ones(1)), knot)
    absent = {kind: free for kind, free in simple.items() if next(iter(free)) not in values}
    zeros = {name: 0.0 for free in absent.values() for name in free}
    slopes = model(values | zeros, cells)[1]
    for kind, free in absent.items():
        rows = np.array([slopes[name] for name in free]) / point.expected
        weighted = rows * cells.weight
        score, information = _discount(
            point, weighted @ point.residual, weighted @ rows.T, weighted @ point.jacobian.T
        )
        information += np.diag([p.prior[1] ** -2 if p.prior else 0.0 for p in free.values()])
        if score[0] > 0 or next(iter(free.values())).low < 0:
            promise = float(score @ solve(information, score))
            yield _Term(kind, dict.fromkeys(free, 0.0), free, promise)
    if len(bump_names(values)) < _MOST_BUMPS:
        yield _likeliest_bump(model, point)


def _free_inverse(point: Point) -> Array:
    """The covariance of the parameters that are not pressed against a bound."""
    loose = np.array(
        [p.low < point.values[k] < p.high for k, p in point.problem.free.items()], bool
    )
    inverse = np.zeros_like(point.information)
    block = np.ix_(loose, loose)
    inverse[block] = solve(point.information[block], np.eye(loose.sum()))
    return inverse


def _discount(
    point: Point, score: Array, information: Array, overlap: Array
) -> tuple[Array, Array]:
    """A new term's score and information, less what the free parameters can mimic."""
    mimicked = overlap @ _free_inverse(point)
    remaining = information - mimicked @ overlap.T + 1e-7 * np.diag(np.diag(information))
    return score - mimicked @ point.score, remaining


def _likeliest_bump(model: Model, point: Point) -> _Term:
    cells, band = point.problem.cells, point.problem.cells.band
    unit = model.transfer(point.values, cells)[0] / point.expected  # response to 1 Hz²/Hz
    weighted = cells.weight * unit
    by_band = np.array(
        [np.bincount(band, weighted * row) for row in (point.residual, unit, *point.jacobian)]
    )
    log_f = np.log(cells.frequency.min()) + BAND * np.arange(band.max() + 1)
    centres, widths = np.array(
        [(c, w) for w in _WIDTHS for c in log_f[:: max(round(w / BAND / 1.5), 1)]]
    ).T
    shapes = np.maximum(1 - ((log_f - centres[:, None]) / widths[:, None]) ** 2 / 3, 0) ** 3
    overlap = shapes @ by_band[2:].T
    mimicked = overlap @ _free_inverse(point)
    own = shapes**2 @ by_band[1]
    score = shapes @ by_band[0] - mimicked @ point.score
    information = np.maximum(own - (mimicked * overlap).sum(axis=1), 1e-4 * own + 1e-280)
    promise = np.maximum(score, 0) ** 2 / information
    best = int(promise.argmax())
    height = float(np.log(max(score[best] / information[best], 1e-100)))
    name = next(f"bump{n}" for n in range(99) if f"bump{n}" not in bump_names(point.values))
    start = (height, centres[best], np.log(widths[best]), 0.3, 1.0)
    free = (
        Parameter(height - 15, height + 15, 1.0),
        Parameter(log_f[0] - 0.5, log_f[-1] + 0.7, widths[best] / 2),
        Parameter(np.log(0.02), np.log(1.2), 0.4),
        Parameter(0.01, 1.0, 0.3),
        Parameter(0.02, 2.0, 0.7),
    )
    keys = [f"{name}_{key}" for key in BUMP_KEYS]
    return _Term(
        "bump",
        dict(zip(keys, map(float, start), strict=True)),
        dict(zip(keys, free, strict=True)),
        float(promise[best]),
    )
