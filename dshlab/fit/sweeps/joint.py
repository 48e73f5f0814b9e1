"""Several sweeps of one laser as one problem for the Whittle fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from dshlab._types import Floats, Mask, Values
from dshlab.fit.sweeps.span import Span
from dshlab.fit.whittle import Parameter, Point, Problem, climb, maximize
from dshlab.model.cells import Cells
from dshlab.model.laser import Curve, Flicker, Term, total_noise
from dshlab.model.response import Interferometer, Response
from dshlab.model.swept import SweepModel

_FAINT = 0.05  # of the plateau, at the pivot
_MOST_ITERATIONS = 30  # a fit from a good start takes about five


@dataclass(frozen=True, eq=False)
class Weights:
    """What each point of a span counts for: one over its relative variance, among its neighbours.

    The sum over the `carrier`'s points is one more datum, with the last weight. It gives the
    carrier's power in the same measure as the noise, whatever the filter's shape.
    """

    weight: Floats
    carrier: Mask
    spurs: Mask  # points that hold another signal, and have no weight
    variance: float  # relative, of a single point of noise
    by_filter: Floats  # what the filter's uncertain shape adds to that, near the carrier
    lag: int = 1  # points this far apart scatter independently

    def with_sum(self, values: Floats) -> Floats:
        """Each row of `values`, followed by its sum over the carrier."""
        return np.concatenate([values, values[..., self.carrier].sum(-1, keepdims=True)], -1)


@dataclass(frozen=True, eq=False)
class Part:
    """A span, its model and its weights."""

    span: Span
    model: SweepModel
    weights: Weights

    def inflated(self, factor: Floats | float) -> Part:
        """With variances that are `factor` times as large."""
        return replace(self, weights=replace(self.weights, weight=self.weights.weight / factor))


@dataclass(frozen=True, eq=False)
class Shapes:
    """A term of the laser's noise that is a sum of `count` fixed shapes, each with a factor."""

    rows: Callable[[Floats], Floats]  # Hz²/Hz at any frequencies
    count: int
    kind: ClassVar[str] = "shapes"

    @property
    def names(self) -> list[str]:
        return [f"shape{number}" for number in range(self.count)]

    def __call__(self, values: Values, f: Floats) -> Curve:
        rows = self.rows(f)
        factors = np.array([values[name] for name in self.names])
        return factors @ rows, dict(zip(self.names, rows, strict=True))


@dataclass(frozen=True, eq=False)
class Joint:
    """The model of all spans, for a laser that is the sum of `terms`."""

    parts: tuple[Part, ...]
    terms: tuple[Term, ...]

    def __call__(self, values: Values, cells: Cells) -> Curve:
        size = len(cells)
        expected, slopes, first = np.empty(size), dict[str, Floats](), 0
        for part in self.parts:
            level, rows = part.model(self.terms, values)
            here = slice(first, first := first + len(level) + 1)
            expected[here] = part.weights.with_sum(level)
            summed = part.weights.with_sum(np.array(list(rows.values())))
            if len(self.parts) == 1:
                return expected, dict(zip(rows, summed, strict=True))
            for name, row in zip(rows, summed, strict=True):
                slopes.setdefault(name, np.zeros(size))[here] = row
        return expected, slopes

    def response(self, values: Values) -> Response:
        delay = values.get("delay")
        return Interferometer(delay) if delay else self.parts[0].model.grid.response

    def cells(self, values: Values) -> Cells:
        """A cell for each point and each carrier's sum, at its distance from the line's centre."""
        spans = [part.span for part in self.parts]
        f = np.concatenate([np.maximum(np.append(abs(s.offsets), 0), s.core / 2) for s in spans])
        observed = np.concatenate([p.weights.with_sum(p.span.power) for p in self.parts])
        weight = np.concatenate([part.weights.weight for part in self.parts])
        fringes = self.response(values).fringes(f, np.zeros_like(f))
        return Cells(f, f**2, observed, weight, *fringes, values.get("delay"))

    def fit(
        self, free: Mapping[str, Parameter], start: Values, iterations: int = _MOST_ITERATIONS
    ) -> SweepFit:
        problem = Problem(self.cells(start), self, free)
        return SweepFit(self, maximize(problem, start, iterations))


@dataclass(frozen=True, eq=False)
class SweepFit:
    """A `Joint` at its most likely values."""

    joint: Joint
    point: Point

    @property
    def values(self) -> Values:
        return self.point.values

    @property
    def free(self) -> dict[str, Parameter]:
        return dict(self.point.problem.free)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.joint.terms

    @property
    def pivot(self) -> float:
        """Hz, at which the flicker noise's level is a parameter."""
        return next(term.pivot for term in self.terms if isinstance(term, Flicker))

    def frequency_noise(self, f: Floats) -> Floats:
        """Hz²/Hz at `f` Hz."""
        return total_noise(self.joint.terms, self.values, f)[0]

    def contrast(self, part: Part) -> float:
        """Of the fringes in that span; zero for two lasers."""
        delay = self.values.get("delay")
        return part.model.contrast(self.joint.terms, self.values) if delay else 0.0

    def power_error(self, part: Part) -> float:
        """σ of the logarithm of the line's power in that span."""
        return self.point.error(f"power_{part.model.number}")

    def levels(self) -> list[Floats]:
        """mW, the model at the points of each span."""
        ends = np.cumsum([len(part.weights.weight) for part in self.joint.parts])
        return [level[:-1] for level in np.split(self.point.expected, ends[:-1])]

    def with_term(self, term: Term, start: Values, free: Mapping[str, Parameter]) -> SweepFit:
        joint = replace(self.joint, terms=(*self.terms, term))
        return joint.fit({**self.free, **free}, self.with_fresh_flicker(self.values) | start)

    def effects(self, shapes: Callable[[Floats], Floats]) -> Floats:
        """Noise at one offset changes the whole line, so the shapes go through the model."""
        added = Shapes(shapes, len(shapes(np.ones(1))))
        values = self.values | dict.fromkeys(added.names, 0.0)
        level, slopes = Joint(self.joint.parts, (*self.terms, added))(
            values, self.point.problem.cells
        )
        return np.array([slopes[name] for name in added.names]) / level

    def with_fresh_flicker(self, values: Values) -> Values:
        """A start at which the flicker noise is not so faint that its logarithm cannot move."""
        if not {"flicker", "exponent"} <= self.free.keys():
            return values
        least = float(np.log(_FAINT * values["h0"] + 1e-300))
        return values | {"flicker": least, "exponent": 1.0} if values["flicker"] < least else values

    def with_parts(
        self, parts: list[Part], iterations: int = _MOST_ITERATIONS, useless: float = np.inf
    ) -> SweepFit:
        """Fitted again, with other weights or another detector. `useless` is as for `climb`."""
        joint = replace(self.joint, parts=tuple(parts))
        pairs = zip(parts, self.joint.parts, strict=True)
        same = all(
            a.model is b.model and np.array_equal(a.weights.carrier, b.weights.carrier)
            for a, b in pairs
        )
        problem = Problem(joint.cells(self.values), joint, self.free)
        start = Point(problem, self.values, self.point.curve if same else None)
        return SweepFit(joint, climb(start, iterations, useless))
