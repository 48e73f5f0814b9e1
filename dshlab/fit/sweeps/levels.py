"""Fits a free level of the laser's noise in each third of an octave, whatever its shape."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import ndimage

from dshlab._runs import runs
from dshlab._types import Floats, Values
from dshlab.fit.levels import Levels, smoothed
from dshlab.fit.power_law import LASER_PARAMETERS
from dshlab.fit.sweeps.joint import SweepFit
from dshlab.fit.sweeps.scatter import band_misfits
from dshlab.fit.sweeps.span import Span
from dshlab.fit.whittle import Parameter, solve
from dshlab.model.laser import Curve

_PER_DECADE = 10
_MOST_FACTOR = 1e4  # on the curve from which a fit starts: no bound in practice
_VISIBLE = 0.01  # of the floor
_FEWEST_VALUES = 10.0  # independent ones in a band, which give its level to a third
_UNDER_CORE = np.array([0.2, 0.55])  # knots, as shares of the first edge
_FINEST = 0.035  # the least relative distance of knots, which follows a resonance with a Q of 15
_KNOT_POINTS = 2.0  # independent points between knots, at least
_TIED = 4  # bands at the top that keep their shape while the floor is found: an octave and a third
_UNEVEN = 25.0  # the rise in deviance from tying them, which chance gives in one trace of 50,000
_SAME_LEVEL = 0.2  # relative, as in a flat stretch
_IGNORED = 5.0  # times its excess, an error with which a band pulls on no mean
_TAIL = 3.0  # the power of f with which a resonance's tail falls nearby; far away it is two
_DEEP_FRINGES = 0.3  # the contrast from which the notches show the floor by themselves


@dataclass(frozen=True, eq=False)
class Bands:
    """A curve in Hz²/Hz, times a factor that runs straight in ln f from knot to knot."""

    knots: Floats  # Hz
    curve: Callable[[Floats], Floats]
    kind: ClassVar[str] = "bands"
    _kept: dict[int, tuple[Floats, Floats]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def names(self) -> list[str]:
        return [f"band{number}" for number in range(len(self.knots))]

    def __call__(self, values: Values, f: Floats) -> Curve:
        rows = self._rows(f)
        factors = np.array([values[name] for name in self.names])
        return factors @ rows, dict(zip(self.names, rows, strict=True))

    def _rows(self, f: Floats) -> Floats:
        """What each knot's factor multiplies. Every step of a fit asks at a grid's own nodes."""
        if id(f) in self._kept:
            return self._kept[id(f)][1]
        place = np.interp(np.log(f), np.log(self.knots), np.arange(len(self.knots)))
        below, each = np.minimum(place.astype(int), len(self.knots) - 2), np.arange(len(f))
        rows, curve = np.zeros((len(self.knots), len(f))), self.curve(f)
        rows[below, each] = (below + 1 - place) * curve
        rows[below + 1, each] = (place - below) * curve
        if not f.flags.writeable:  # it cannot change, and while it is kept its id is its own
            self._kept[id(f)] = f, rows
        return rows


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
    knots, least = _knots(paper), _least_visible(paper)

    def first(f: Floats) -> Floats:
        return np.maximum(paper.frequency_noise(f), least(f))

    fit = _fit_factors(paper, Bands(knots, first), paper.free)
    if not shows_floor(fit):
        fit = _with_floor_held(fit)
    levels = band_levels(fit)
    log_factor = np.log(
        np.maximum(levels.smooth, least(levels.frequency)) / first(levels.frequency)
    )

    def nearer(f: Floats) -> Floats:
        return first(f) * np.exp(np.interp(np.log(f), np.log(levels.frequency), log_factor))

    return _fit_factors(fit, Bands(knots, nearer), fit.free)


def _least_visible(fit: SweepFit) -> Callable[[Floats], Floats]:
    """Hz²/Hz that would just show over the floor; a model that misses may have far less."""
    floor = min(part.model.own(fit.values)["floor"] for part in fit.joint.parts)
    return lambda f: _VISIBLE * floor * f**2 + 1e-100


def _with_floor_held(fit: SweepFit) -> SweepFit:
    """Without notches, a floor looks just like noise that rises as f².

    So it is held between what it would be if the top of the spectrum kept its slope, and if that
    were flat. If the top is too uneven for either, the floor may be anything under the trace.
    """
    bands = fit.terms[0]
    assert isinstance(bands, Bands)
    knots = bands.knots[: max(len(bands.knots) - _TIED + 1, len(_UNDER_CORE) + 1)]
    sloped = _fit_factors(fit, Bands(knots, bands.curve), fit.free)
    flat = _fit_factors(
        sloped, Bands(knots, lambda f: bands.curve(np.minimum(f, knots[-1]))), sloped.free
    )
    even = min(sloped.point.deviance, flat.point.deviance) - fit.point.deviance < _UNEVEN
    free = setup_parameters(fit)
    for part, level in zip(fit.joint.parts, fit.levels(), strict=True):
        if (name := f"floor_{part.model.number}") in free:
            ends = sloped.values[name], flat.values[name]
            centre, width = (
                sum(ends) / 2,
                math.hypot(2 * sloped.point.error(name), np.ptp(ends) / 2),
            )
            if not even:
                centre, width = 0.0, float(np.min(level / part.model.scale(fit.values))) / 2
            free[name] = Parameter(0.0, prior=(centre, width, width), source="detector_floor")
    return _fit_factors(sloped if even else fit, bands, free)


def refined(fit: SweepFit) -> SweepFit:
    """With close knots in and beside the bands that third octaves cannot follow."""
    bands, parts = fit.terms[0], fit.joint.parts
    assert isinstance(bands, Bands)
    knots, edges = bands.knots.tolist(), band_edges([part.span for part in parts])
    for part, misfit in zip(parts, band_misfits(fit, edges), strict=True):
        finest = max(part.span.resolution, part.weights.lag * part.span.spacing) * _KNOT_POINTS
        for band in np.flatnonzero(ndimage.maximum_filter1d(misfit, 3) > 1):
            step = max(finest, _FINEST * edges[band])
            for offset in np.arange(edges[band], min(edges[band + 1], part.span.reach), step / 4):
                if min(abs(offset - knot) for knot in knots) > 0.7 * step:
                    knots.append(float(offset))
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


def setup_parameters(
    fit: SweepFit, free: dict[str, Parameter] | None = None
) -> dict[str, Parameter]:
    """Those of `free`, by default the fit's own, that are not its laser's."""
    own = fit.terms[0].names if isinstance(fit.terms[0], Bands) else LASER_PARAMETERS
    return {name: parameter for name, parameter in (free or fit.free).items() if name not in own}


def _fit_factors(fit: SweepFit, bands: Bands, free: dict[str, Parameter]) -> SweepFit:
    factors = fit.frequency_noise(bands.knots) / bands.curve(bands.knots)
    start = fit.values | dict(zip(bands.names, factors.tolist(), strict=True))
    free = setup_parameters(fit, free) | dict.fromkeys(bands.names, Parameter(0.0, _MOST_FACTOR))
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
    # A resonance must not count for less than the valleys beside it.
    raised = np.maximum(fit.frequency_noise(cells.frequency) / bands.curve(cells.frequency), 1)
    telling = within * (cells.weight * (raised * point.jacobian[index].sum(axis=0)) ** 2 + 1e-100)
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


def without_scale(levels: Levels, power_error: float) -> tuple[Levels, float]:
    """The `band_levels` without the error of their common scale, and that error, relative.

    The line's power scales all levels alike, and must not hide how they differ from each other.
    """
    weight = (levels.smooth / levels.error) ** 2
    scale = float(np.average(levels.shared[:, 0] / levels.smooth, weights=weight))
    scale = float(np.clip(scale, -power_error, power_error))
    shared = levels.shared.copy()
    shared[:, 0] -= scale * levels.smooth
    return replace(levels, shared=shared), abs(scale)


def across_resonances(levels: Levels) -> Levels:
    """The levels, with no say in the plateau for resonances that have it on both their sides.

    Each side alone may be too short to be trusted. That they agree shows the plateau.
    """
    error, smooth = np.sqrt(np.diag(levels.covariance)), levels.smooth
    top = float(smooth[-1])
    alike = (np.abs(smooth / top - 1) < _SAME_LEVEL) & (levels.error < smooth)
    below = [stop for start, stop in runs(alike) if stop - start >= _TIED and stop < len(levels)]
    if not below or error[-1] > _SAME_LEVEL * top:
        return levels
    excess = np.maximum(smooth / top - 1 - _SAME_LEVEL / 2, 0) * top
    excess[: below[-1] - 1] = 0
    # Their tails raise the bands on both sides too, by less than any one band shows.
    apart = np.abs(np.subtract.outer(*[np.log(levels.frequency)] * 2))
    tails = (np.minimum(excess, _SAME_LEVEL * top) * np.exp(-_TAIL * apart)).max(axis=1)
    # A sharp one has hardly any, so half is taken off, and as much is in doubt.
    error = np.hypot(levels.error, np.maximum(_IGNORED * excess, tails / 2))
    return replace(levels, level=levels.level - tails / 2, error=error)
