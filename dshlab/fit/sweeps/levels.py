"""Fits a free level of the laser's noise in each third of an octave, whatever its shape."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from dshlab._types import Floats, Values
from dshlab.fit.levels import Levels, smoothed
from dshlab.fit.power_law import LASER_PARAMETERS
from dshlab.fit.sweeps.joint import SweepFit
from dshlab.fit.sweeps.scatter import local_misfits
from dshlab.fit.sweeps.span import Span
from dshlab.fit.whittle import Parameter, solve
from dshlab.model.laser import Curve

_PER_DECADE = 10
_MOST_FACTOR = 1e4  # on the curve from which a fit starts: no bound in practice
_FEWEST_VALUES = 10.0  # independent ones in a band, which give its level to a third
_UNDER_CORE = np.array([0.2, 0.55])  # knots, as shares of the first edge
_FINEST = 0.04  # the least relative distance of knots, which follows a resonance with a Q of ten
_TIED = 4  # bands at the top that keep their shape while the floor is found: an octave and a third
_DEEP_FRINGES = 0.3  # the contrast from which the notches show the floor by themselves


@dataclass(frozen=True, eq=False)
class Bands:
    """A curve in Hz²/Hz, times a factor that runs straight in ln f from knot to knot."""

    knots: Floats  # Hz
    curve: Callable[[Floats], Floats]
    kind: ClassVar[str] = "bands"

    @property
    def names(self) -> list[str]:
        return [f"band{number}" for number in range(len(self.knots))]

    def __call__(self, values: Values, f: Floats) -> Curve:
        place = np.interp(np.log(f), np.log(self.knots), np.arange(len(self.knots)))
        rows = np.maximum(1 - np.abs(place - np.arange(len(self.knots))[:, None]), 0) * self.curve(
            f
        )
        factors = np.array([values[name] for name in self.names])
        return factors @ rows, dict(zip(self.names, rows, strict=True))


def band_edges(spans: Sequence[Span]) -> Floats:
    """Hz: third octaves from the line's core outwards, joined where no trace tells them apart."""
    low, top = min(span.core for span in spans), max(span.reach for span in spans)
    low = min(low, top / 2)
    steps = np.arange(np.floor(_PER_DECADE * np.log10(low)), _PER_DECADE * np.log10(top) - 1)
    edges = [low]
    for edge in (10 ** ((steps + 0.5) / _PER_DECADE)).tolist():
        least = min(
            max(span.resolution, _FEWEST_VALUES / 2 * span.spacing * span.line.scatter**2)
            for span in spans
            if span.reach > edge
        )
        if edge - edges[-1] >= least and top - edge >= least:
            edges.append(edge)
    return np.array([*edges, top])


def _knots(fit: SweepFit) -> Floats:
    """One in each band, and two under the core, which are needed there but are no measurement."""
    edges = band_edges([part.span for part in fit.joint.parts])
    return np.append(edges[0] * _UNDER_CORE, np.sqrt(edges[1:] * edges[:-1]))


def fit_bands(paper: SweepFit) -> SweepFit:
    """The set-up of the `paper`'s fit with free levels in place of its laser."""
    knots = _knots(paper)
    if shows_floor(paper):
        fit = _fit_factors(paper, Bands(knots, paper.frequency_noise), paper.free)
        free = fit.free
    else:
        # Without notches, a floor looks just like noise that rises as f². So it is taken from a
        # fit in which the top of the spectrum keeps its slope, and held to twice that error.
        tied = Bands(
            knots[: max(len(knots) - _TIED + 1, len(_UNDER_CORE) + 1)], paper.frequency_noise
        )
        fit = _fit_factors(paper, tied, paper.free)
        free = fit.free
        for name in free.keys() & {f"floor_{part.model.number}" for part in fit.joint.parts}:
            width = 2 * fit.point.error(name)
            free[name] = Parameter(
                0.0, prior=(fit.values[name], width, width), source="detector_floor"
            )
        fit = _fit_factors(fit, Bands(knots, paper.frequency_noise), free)
    levels = band_levels(fit)
    log_f, factor = (
        np.log(levels.frequency),
        levels.smooth / paper.frequency_noise(levels.frequency),
    )

    def nearer(f: Floats) -> Floats:
        return paper.frequency_noise(f) * np.exp(np.interp(np.log(f), log_f, np.log(factor)))

    return _fit_factors(fit, Bands(knots, nearer), free)


def refined(fit: SweepFit) -> SweepFit:
    """With closer knots where third octaves cannot follow the trace, as at a sharp resonance."""
    bands = fit.terms[0]
    assert isinstance(bands, Bands)
    knots = bands.knots.tolist()
    for part, misfit in zip(fit.joint.parts, local_misfits(fit), strict=True):
        for offset in np.sort(np.abs(part.span.offsets[misfit > 1])).tolist():
            least = max(1.5 * part.span.resolution, _FINEST * offset)
            if min(abs(offset - knot) for knot in knots) > least:
                knots.append(offset)
    if len(knots) == len(bands.knots):
        return fit
    return _fit_factors(fit, Bands(np.sort(knots), bands.curve), fit.free)


def shows_floor(fit: SweepFit) -> bool:
    """Whether any span has a deep notch."""
    delay = fit.values.get("delay", 0.0)
    return any(
        part.span.reach * delay > 1 and fit.contrast(part) > _DEEP_FRINGES
        for part in fit.joint.parts
    )


def _fit_factors(fit: SweepFit, bands: Bands, free: dict[str, Parameter]) -> SweepFit:
    laser = fit.terms[0].names if isinstance(fit.terms[0], Bands) else LASER_PARAMETERS
    setup = {name: parameter for name, parameter in free.items() if name not in laser}
    factors = fit.frequency_noise(bands.knots) / bands.curve(bands.knots)
    start = fit.values | dict(zip(bands.names, factors.tolist(), strict=True))
    free = setup | dict.fromkeys(bands.names, Parameter(0.0, _MOST_FACTOR))
    return replace(fit.joint, terms=(bands,)).fit(free, start)


def band_levels(fit: SweepFit) -> Levels:
    """The mean level in each band of a `fit_bands`. The first shared error is the power's."""
    point, bands = fit.point, fit.joint.terms[0]
    assert isinstance(bands, Bands)
    edges = band_edges([part.span for part in fit.joint.parts])
    cells, lower, upper = point.problem.cells, edges[:-1], edges[1:]
    index = [point.names.index(name) for name in bands.names]

    # A band's level is the mean factor over its points, each counted by what it tells of that.
    within = (cells.frequency > lower[:, None]) & (cells.frequency <= upper[:, None])
    telling = within * (cells.weight * point.jacobian[index].sum(axis=0) ** 2 + 1e-100)
    telling /= np.maximum(telling.sum(axis=1, keepdims=True), 1e-200)
    f = np.clip(np.exp(telling @ np.log(cells.frequency)), lower, upper)
    rows, at_centres = (
        np.array(list(bands(fit.values, x)[1].values())) for x in (cells.frequency, f)
    )
    means = telling @ (rows / rows.sum(axis=0)).T * bands.curve(f)[:, None]
    means = np.where(within.any(axis=1, keepdims=True), means, at_centres.T)

    # The fit keeps each factor positive. One more step without that bound removes its bias.
    block = point.information[np.ix_(index, index)] + np.eye(len(index)) / _MOST_FACTOR**2
    factors = np.array([fit.values[name] for name in bands.names])
    level = means @ (factors + np.minimum(point.score[index] / np.diag(block), 0) * (factors == 0))

    # `Levels` holds a band's own error and errors that bands share. What neighbours take from
    # each other fits neither form, and is rounded up to the nearest covariance that does.
    apart = means @ solve(block, means.T)
    own = np.diag(solve(apart, np.eye(len(f)))) ** -0.5
    covariance = means @ point.covariance[np.ix_(index, index)] @ means.T
    power = min((f"power_{part.model.number}" for part in fit.joint.parts), key=point.error)
    by_power = means @ point.covariance[index, point.names.index(power)] / point.error(power)
    covariance -= np.outer(by_power, by_power)
    variances, axes = np.linalg.eigh(covariance / np.outer(own, own))
    shared = own[:, None] * axes * np.sqrt(np.maximum(variances - 1, 0))
    shared = np.column_stack([by_power, shared])
    smooth = smoothed(np.log(f), level, np.sqrt(np.diag(apart)))
    return Levels(
        lower, upper, f, level, own, np.maximum(within @ cells.weight, 1.0), shared, smooth
    )


def without_scale(levels: Levels) -> tuple[Levels, float]:
    """The `band_levels` without the error of their common scale, and that error, relative.

    The line's power scales all levels alike, and must not hide how they differ from each other.
    """
    weight = (levels.smooth / levels.error) ** 2
    scale = float(np.average(levels.shared[:, 0] / levels.smooth, weights=weight))
    shared = levels.shared.copy()
    shared[:, 0] -= scale * levels.smooth
    return replace(levels, shared=shared), abs(scale)
