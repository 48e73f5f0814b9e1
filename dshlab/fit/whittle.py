"""Maximises the Whittle likelihood by Fisher scoring.

SciPy's `least_squares` on the deviance residuals finds the same maximum in about twice the time.
An analysis solves dozens of these problems, and needs the Fisher matrix for its intervals anyway.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np

from dshlab._types import Array, Floats, Values
from dshlab.model.cells import Cells
from dshlab.model.laser import Curve
from dshlab.watch import check_cancelled

#: The expected spectrum, and its derivative by each parameter.
Predict = Callable[[Values, Cells], Curve]

_MOST_ITERATIONS = 60  # a fit from a good start takes about five
_CONVERGED = 2e-3  # in deviance: a twentieth of a standard deviation
# Levenberg-Marquardt damping. It rises tenfold when a step brings under `_GOOD_STEP` of the fall
# that was predicted, and sinks tenfold otherwise. At its most, no step is left to take.
_LEAST_DAMPING, _MOST_DAMPING, _GOOD_STEP = 1e-4, 1e4, 0.25


@dataclass(frozen=True)
class Parameter:
    """How a parameter may move."""

    low: float = -np.inf
    high: float = np.inf
    stride: float = np.inf  # about the longest step over which the model is linear in it
    prior: tuple[float, float, float] | None = None  # centre, and the widths below and above it
    source: str = ""  # the row of the uncertainty budget that holds the prior's width


@dataclass(frozen=True, eq=False)
class Problem:
    """Data, a model of them, and the parameters that are free."""

    cells: Cells
    predict: Predict
    free: Mapping[str, Parameter]

    def holding(self, *names: str) -> Problem:
        return replace(self, free={k: v for k, v in self.free.items() if k not in names})


class Point:
    """A problem evaluated at some values. The model's `curve` there may be known already."""

    def __init__(self, problem: Problem, values: Values, curve: Curve | None = None) -> None:
        self.problem, self.values = problem, values
        self.names = list(problem.free)
        self.curve = curve or problem.predict(values, problem.cells)
        self.expected = np.maximum(self.curve[0], 1e-250)
        ratio = np.minimum(problem.cells.observed / self.expected, 1e100)
        self.residual = ratio - 1
        self._pull, self._stiffness = np.zeros((2, len(self.names)))
        for i, (name, parameter) in enumerate(problem.free.items()):
            if parameter.prior:
                centre, below, above = parameter.prior
                self._stiffness[i] = (below if values[name] < centre else above) ** -2
                self._pull[i] = values[name] - centre
        misfit = 2 * problem.cells.weight @ (self.residual - np.log(ratio))
        self.deviance = float(misfit + self._stiffness @ self._pull**2)

    @cached_property
    def jacobian(self) -> Array:
        """d ln(expected) by each free parameter, a row each."""
        rows = np.array([self.curve[1][name] for name in self.names])
        return rows.reshape(len(self.names), len(self.expected)) / self.expected

    @cached_property
    def score(self) -> Floats:
        weighted = self.problem.cells.weight * self.residual
        return self.jacobian @ weighted - self._stiffness * self._pull

    @cached_property
    def information(self) -> Array:
        weighted = self.jacobian * self.problem.cells.weight
        return _with_diagonal(weighted @ self.jacobian.T, self._stiffness)

    @cached_property
    def covariance(self) -> Array:
        """Of the free parameters, with none less certain than its whole range."""
        spans = np.array([p.high - p.low for p in self.problem.free.values()])
        return solve(self.information + np.diag(4 / spans**2), np.eye(len(spans)))

    @property
    def correlation(self) -> Array:
        errors = np.sqrt(np.abs(np.diag(self.covariance)))
        return self.covariance / np.outer(errors, errors)

    @cached_property
    def prior_effects(self) -> list[tuple[str, Floats]]:
        """For each prior with a source, how far one σ of it moves every free parameter.

        The covariance C is C·I·C + Σ c·cᵀ, with I the information of the data alone and c these.
        """
        columns = self.covariance * np.sqrt(self._stiffness)[:, None]
        pairs = zip(self.problem.free.values(), columns, strict=True)
        return [(p.source, column) for p, column in pairs if p.prior and p.source]

    def variance_shares(self, name: str) -> dict[str, float]:
        """The share of a parameter's variance that each source of priors has."""
        shares: dict[str, float] = {}
        for source, effect in self.prior_effects:
            share = float(effect[self.names.index(name)] / self.error(name)) ** 2
            shares[source] = shares.get(source, 0.0) + share
        return shares

    def error(self, name: str) -> float:
        """One standard deviation; zero for a parameter that is held."""
        if name not in self.names:
            return 0.0
        i = self.names.index(name)
        return float(np.sqrt(abs(self.covariance[i, i])))


class HasPoint(Protocol):
    @property
    def point(self) -> Point: ...


Fitted = TypeVar("Fitted", bound=HasPoint)


def _with_diagonal(matrix: Array, more: Floats | float) -> Array:
    """The same `matrix`, to whose diagonal `more` has been added."""
    matrix.flat[:: len(matrix) + 1] += more
    return matrix


def _balanced(matrix: Array) -> tuple[Array, Floats]:
    """A symmetric matrix with its diagonal scaled to one, and the factor on each row and column."""
    scale = 1 / np.sqrt(np.maximum(matrix.diagonal(), 1e-280))
    return _with_diagonal(matrix * scale * scale[:, None], 1e-12), scale


def solve(matrix: Array, right: Array) -> Array:
    """Solve a symmetric system whose parameters differ in scale by many orders."""
    balanced, scale = _balanced(matrix)
    return (np.linalg.solve(balanced, (right.T * scale).T).T * scale).T


def maximize(problem: Problem, start: Values, iterations: int = _MOST_ITERATIONS) -> Point:
    """The most likely values near `start`, within the parameters' bounds."""
    within = {name: float(min(max(start[name], p.low), p.high)) for name, p in problem.free.items()}
    return climb(Point(problem, start | within), iterations)


def climb(point: Point, iterations: int = _MOST_ITERATIONS, useless: float = np.inf) -> Point:
    """The same from a `point` that lies within the bounds.

    It gives up where the steps that are left could not bring the deviance under `useless`.
    """
    problem, names, start = point.problem, point.names, point.values
    if not names:
        return point
    x, low, high, stride = np.array(
        [(start[name], p.low, p.high, p.stride) for name, p in problem.free.items()]
    ).T
    damping = 0.0
    for left in range(iterations, 0, -1):
        check_cancelled()
        # The first term keeps a parameter that the data do not determine within a few strides.
        stiffness = (0.1 + 100 * damping) / stride**2 + damping * point.information.diagonal()
        box = np.maximum(low - x, -stride), np.minimum(high - x, stride)
        step = _bounded_step(_with_diagonal(point.information.copy(), stiffness), point.score, *box)
        predicted = 2 * step @ point.score - step @ point.information @ step
        hopeless = point.deviance - left * predicted > useless
        if (predicted < _CONVERGED or hopeless) and damping <= _LEAST_DAMPING:
            break
        moved = np.minimum(np.maximum(x + step, low), high)
        trial = Point(problem, start | dict(zip(names, moved.tolist(), strict=True)))
        gain = point.deviance - trial.deviance
        if gain > 0:
            x, point = moved, trial
        if gain > _GOOD_STEP * predicted:
            damping = damping / 10 if damping >= _LEAST_DAMPING else 0.0
        else:
            damping = max(10 * damping, _LEAST_DAMPING)
        if 0 <= gain < _CONVERGED / 10 or damping > _MOST_DAMPING:
            break
    return point


def _bounded_step(matrix: Array, score: Floats, least: Floats, most: Floats) -> Floats:
    """The Newton step within a box: go along it to the first wall, stick there, and go on."""
    step, (balanced, scale) = np.zeros(len(score)), _balanced(matrix)
    (loose,) = (~(((least >= 0) & (score <= 0)) | ((most <= 0) & (score >= 0)))).nonzero()
    while len(loose):
        pull = ((score - matrix @ step) * scale)[loose]
        onward = np.linalg.solve(balanced.take(loose, 0).take(loose, 1), pull) * scale[loose]
        wall = np.where(onward > 0, most[loose], least[loose]) - step[loose]
        (blocked,) = (np.abs(onward) > np.abs(wall)).nonzero()
        if not len(blocked):
            step[loose] += onward
            break
        share = wall[blocked] / onward[blocked]
        first = share.argmin()
        step[loose] += share[first] * onward
        loose = loose[loose != loose[blocked[first]]]
    return step


def forward_selection(
    fit: Fitted, trials: Callable[[Fitted], Iterable[tuple[float, Fitted]]], most: int
) -> Fitted:
    """Add the term with the most evidence until none has enough, or there are `most`.

    `trials` gives fits with one more term, each with the fall in deviance that it must bring.
    """
    for _ in range(most):
        costs = [(wider.point.deviance + needed, wider) for needed, wider in trials(fit)]
        cost, best = min(costs, key=lambda pair: pair[0], default=(np.inf, fit))
        if cost >= fit.point.deviance:
            break
        fit = best
    return fit


def score_statistic(point: Point) -> float:
    """Rao's score test: the fall in deviance that one Newton step within the bounds predicts."""
    free = point.problem.free
    least, most = np.array([(p.low, p.high) for p in free.values()]).T - [
        point.values[k] for k in free
    ]
    step = _bounded_step(point.information, point.score, least, most)
    return float(2 * step @ point.score - step @ point.information @ step)
