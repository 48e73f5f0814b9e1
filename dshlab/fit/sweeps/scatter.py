"""The weight of each point: its scatter as the trace itself shows it, the carrier, and spurs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from dshlab._types import Floats, Mask, Values
from dshlab.fit.sweeps.joint import Part, SweepFit, Weights
from dshlab.fit.sweeps.residuals import FEWEST_FOLDED, LEAST_VARIANCE, Folded
from dshlab.fit.sweeps.span import Span
from dshlab.model.laser import Term
from dshlab.model.swept import SweepModel
from dshlab.model.swept_line import four_pole_filter, gaussian_filter
from dshlab.spectrum.bands import normal_deviate

_SIDE_STRETCHES = 8  # on each side; a ripple with more periods than that averages away
_NO_CARRIER = 0.03  # of a point's level, under which the carrier's skirts do not add to its scatter
_RAGGED = 3.0  # times the variance of the wings
_FILTERS = (gaussian_filter, four_pole_filter)
_FILTER_ERROR = 0.1  # σ of the filter's shape near its top, relative
_SKIRTS = 2.0  # σ of a filter's skirts, in those of a four-pole filter
_SMOOTHED_SKIRTS = 0.1  # their variance at most, in a moving average that the model must follow
_CARRIER_ERROR = 0.005  # σ of the carrier's power against that of noise, relative
_SPUR_SIGMAS, _LEAST_SPUR = 4.7, 1.3  # chance gives the first in one sweep of a thousand
_LEAST_SPUR_VARIANCE = 1e-4  # against which spurs are judged; no fit is truer than a percent
_TOWERING = 4.0  # times the fringes' crests, beyond their scatter
_CREST = 70  # this percentile of neighbouring points lies near those crests
_NEIGHBOURHOOD = 12  # resolutions, over which a spur must stand out


def first_weights(span: Span, model: SweepModel, terms: tuple[Term, ...], start: Values) -> Weights:
    """Weights for the first fit, which leave out the spurs that need no model to be seen."""
    scatter = span.line.scatter
    crests = ndimage.percentile_filter(span.power, _CREST, _window(span), mode="nearest")
    towering = span.power > _TOWERING * (1 + 2 * scatter) * crests
    spurs = _widened(span, towering & (np.abs(span.offsets) > 2 * span.core))
    variance = np.full(len(spurs), scatter**2 * max(span.resolution / span.spacing, 1.0))
    carrier = steady_part(span, model, terms, start)
    return _weights(span, carrier, span.power, variance, spurs, scatter**2)


def reweighted(fit: SweepFit, of_levels: bool = False) -> list[Part]:
    """The parts of a fit, with the weights that the scatter of their points gives.

    A fit `of_levels` may hide any noise under a carrier, so it cannot lower trust in its sum.
    """
    found = []
    for part, level in zip(fit.joint.parts, fit.levels(), strict=True):
        span, own = part.span, part.model.own(fit.values)
        carrier = steady_part(span, part.model, fit.joint.terms, fit.values)
        offset, residual = span.frequency - own["centre"], span.power / level - 1
        reached = ndimage.maximum_filter1d(np.maximum(*carrier), span.smoothing)
        noise = span.allowed & (reached < _NO_CARRIER * level)
        spurs = _spurs(span, residual, noise, part.weights)
        wings = noise & ~spurs & (np.abs(offset) > span.core)
        if wings.sum() < len(wings) / 2:
            wings = noise & ~spurs if noise.mean() > 0.25 else span.allowed
        single = max(float(np.mean(residual[wings] ** 2)), LEAST_VARIANCE)

        # The sidebands of the laser's noise may be one another's images; the floor's are not.
        crowding = _crowding(span)
        folded = Folded.of(offset, residual / crowding**0.5, wings)
        variance, lag = crowding * folded.variance(), folded.correlation[0]
        floor = part.model.scale(fit.values) * own["floor"] > level / 2
        for zone in (floor, ~floor):
            inside = np.bincount(folded.of_point, zone[wings]) > 0
            if inside.sum() > 2 * FEWEST_FOLDED * lag:
                variance[zone] = crowding[zone] * folded.variance(inside)
        # A line that drifts has a ragged core, of which only the sum can be trusted.
        ragged = 1.0
        if (core := noise & ~spurs & ~wings & (np.abs(offset) <= span.core)).any():
            ragged = max(float(np.mean(residual[core] ** 2)) / single, 1.0)
            variance[np.abs(offset) <= span.core] *= ragged
        single = min(single, float(np.median(variance)) / folded.correlation[1])
        weights = _weights(span, carrier, level, variance, spurs, single, ragged)
        if of_levels and not span.broadened:
            weights.weight[-1] = max(weights.weight[-1], part.weights.weight[-1] / ragged)
        found.append(replace(part, weights=replace(weights, lag=lag)))
    return found


def band_misfits(fit: SweepFit, edges: Floats) -> list[Floats]:
    """For each span, how far the fit misses in each band between `edges` Hz, in variance."""
    found: list[Floats] = []
    for part, level in zip(fit.joint.parts, fit.levels(), strict=True):
        offset, weight = (
            part.span.frequency - part.model.own(fit.values)["centre"],
            part.weights.weight[:-1],
        )
        used = (weight > 0) & (np.abs(offset) > edges[0])
        if used.sum() < FEWEST_FOLDED:
            found.append(np.ones(len(edges) - 1))
            continue
        folded = Folded.of(offset, part.span.power / level - 1, used)
        found.append(folded.misfit(weight[used], edges))
    return found


def discounted(fit: SweepFit, edges: Floats) -> list[Part]:
    """The parts, with less weight in the bands in which even the free levels of `fit` miss."""
    found = []
    for part, misfit in zip(fit.joint.parts, band_misfits(fit, edges), strict=True):
        band = np.searchsorted(edges[:-1], np.abs(part.span.offsets))
        found.append(part.inflated(np.append(np.append(1.0, misfit)[band], 1.0)))
    return found


def asymmetry(fit: SweepFit) -> float:
    """The relative RMS by which the two sides differ, beyond a tilt and beyond chance.

    A laser's line is symmetric, so this is the receiver's ripple. As much again is even, and that
    part passes for the laser's.
    """
    found = [0.0]
    for part, level in zip(fit.joint.parts, fit.levels(), strict=True):
        span = part.span
        x = span.offsets / min(-span.offsets[0], span.offsets[-1])
        used = (np.abs(x) < 1) & (np.abs(span.offsets) > 2 * span.core)
        stretch = ((x[used] + 1) * _SIDE_STRETCHES).astype(int)
        weight, residual = part.weights.weight[:-1][used], (span.power / level - 1)[used]
        total = np.bincount(stretch, weight, 2 * _SIDE_STRETCHES) + 1e-12
        mean = np.bincount(stretch, weight * residual, 2 * _SIDE_STRETCHES) / total
        odd, trust = (mean - mean[::-1]) / 2, 4 / (1 / total + 1 / total[::-1])
        # Twice the χ² that chance gives is granted to it.
        found.append(float((trust @ odd**2 - 2 * len(odd)) / trust.sum()))
    return max(found) ** 0.5


def steady_part(
    span: Span, model: SweepModel, terms: tuple[Term, ...], values: Values
) -> tuple[Floats, Floats]:
    """mW of the steady part of the beat at each point, behind a Gaussian and a four-pole filter."""
    own = model.own(values)
    rbw, offsets = np.exp(own["rbw"]), model.offsets(values)
    # What stays coherent while the filter responds is a carrier to it.
    power = np.exp(own["power"]) * model.coherence(terms, values, 0.5 / rbw)
    bin_width = span.spacing * own["bin"] ** 0.5
    gaussian, four_pole = (power * shape(offsets, rbw, bin_width) for shape in _FILTERS)
    return gaussian, four_pole


def _weights(
    span: Span,
    carrier: tuple[Floats, Floats],
    level: Floats,
    variance: Floats,
    spurs: Mask,
    single: float,
    ragged: float = 1.0,
) -> Weights:
    gaussian, four_pole = carrier
    steady = np.minimum(gaussian / level, 1)
    # A steady carrier does not scatter, but the filter's shape is not known well.
    scatter = variance * (1 - steady**2)
    skirts = _SKIRTS * np.maximum(four_pole - gaussian, 0) / level
    by_filter = (_FILTER_ERROR * steady) ** 2 + skirts**2
    if span.smoothing > 1:  # it is a mean of logarithms
        scatter, by_filter = (
            ndimage.uniform_filter1d(x, span.smoothing)
            for x in (scatter, np.minimum(by_filter, _SMOOTHED_SKIRTS))
        )
    variance = scatter + by_filter
    core = np.abs(span.offsets) <= span.core + span.spacing / 2
    total, sum_weight = level[core].sum(), 0.0
    if (ragged > _RAGGED or gaussian[core].sum() > total / 2) and span.smoothing == 1:
        # Where the points are too far apart, their sum does depend on the filter's shape.
        by_shape = (four_pole.sum() - gaussian.sum()) / max(gaussian.sum(), total)
        by_scatter = scatter[core] @ (level[core] / total) ** 2 / ragged**0.5
        sum_weight = 1 / (by_scatter + by_shape**2 / 4 + _CARRIER_ERROR**2)
        variance[core] *= 3  # or they would count twice
        spurs = spurs & ~core
    weight = span.allowed * ~spurs / np.maximum(variance, LEAST_VARIANCE)
    return Weights(np.append(weight, sum_weight), core, spurs, single, by_filter)


def _crowding(span: Span) -> Floats:
    """How many points share their noise at each place, over that number at a typical place."""
    shared = np.maximum((span.sweep.rbw or 0.0) / np.gradient(span.frequency), 1.0)
    return shared / np.median(shared)


def _spurs(span: Span, residual: Floats, noise: Mask, earlier: Weights) -> Mask:
    """Narrow peaks that stand out of the residuals around them."""
    variance = max(earlier.variance, _LEAST_SPUR_VARIANCE)
    around = ndimage.median_filter(1 + residual, _window(span), mode="reflect")
    ratio = (1 + residual) / np.maximum(around, 1.0)
    sigmas = normal_deviate(ratio, np.full_like(ratio, 1 / min(variance, 1.0)))
    # The flanks of a line that drifts are far more ragged than its wings.
    least = np.where(np.abs(span.offsets) < 2 * span.core, _TOWERING, _LEAST_SPUR)
    return _widened(span, noise & (sigmas > _SPUR_SIGMAS) & (ratio > least))


def _filter_points(span: Span) -> float:
    """About how many points a pure tone covers at half its height."""
    rbw = span.sweep.rbw or min(span.line.width, span.reach / 50)
    return max(rbw / span.spacing, 1.0)


def _window(span: Span) -> int:
    return int(min(_NEIGHBOURHOOD * _filter_points(span), len(span.power) / 4)) | 1


def _widened(span: Span, peaks: Mask) -> Mask:
    """With the points on a peak's flanks."""
    return ndimage.maximum_filter1d(peaks, 2 * int(_filter_points(span)) + 1)
