"""The weight of each point: its scatter as the trace itself shows it, the carrier, and spurs.

The number of averages is seldom stated, neighbouring points share their noise, and in an FFT so do
the two sidebands. So the variance is taken from the residuals, folded about the line's centre.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from dshlab._types import Floats, Mask, Values
from dshlab.fit.sweeps.joint import Part, SweepFit, Weights
from dshlab.fit.sweeps.line import MAD
from dshlab.fit.sweeps.span import Span
from dshlab.model.laser import Term
from dshlab.model.swept import SweepModel
from dshlab.model.swept_line import four_pole_filter, gaussian_filter
from dshlab.spectrum.bands import normal_deviate

_LEAST_VARIANCE = 1e-5  # no analyzer's scale is truer than 0.014 dB
_CORRELATED = 0.1  # the autocorrelation from which on a lag's neighbours are summed too
_FEWEST_FOLDED = 60  # values from which a variance of their own is estimated
_FITTED = 15  # about how many parameters follow the residuals, and so shrink them
_LEAST_LEFT = 0.4  # of the variance; a trace with few independent values has few bands too
# The wings are cut into stretches. One whose mean square stands out this far is no scatter.
_STRETCHES, _MISFIT_SIGMAS, _LEAST_MISFIT = 16, 2.5, 2.0
_SIDE_STRETCHES = 8  # on each side; a ripple with more periods than that averages away
_NO_CARRIER = 0.03  # of a point's level, under which the carrier's skirts do not add to its scatter
_FILTER_ERROR = 0.1  # σ of the filter's shape near its top, relative
_SKIRTS = 2.0  # σ of a filter's skirts, in those of a four-pole filter
_CARRIER_ERROR = 0.005  # σ of the carrier's power against that of noise, relative
_SPUR_SIGMAS, _LEAST_SPUR = 4.7, 1.3  # chance gives the first in one sweep of a thousand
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
    carrier = steady_part(span, model, terms, start, span.power)
    return _weights(span, carrier, span.power, variance, spurs, scatter**2)


def reweighted(fit: SweepFit) -> list[Part]:
    """The parts of a fit that describes the trace, with the weights that its residuals give."""
    found = []
    for part, level in zip(fit.joint.parts, fit.levels(), strict=True):
        span, own = part.span, part.model.own(fit.values)
        carrier = steady_part(span, part.model, fit.joint.terms, fit.values, level)
        offset, residual = np.abs(span.frequency - own["centre"]), span.power / level - 1
        noise = span.allowed & (np.maximum(*carrier) < _NO_CARRIER * level)
        spurs = _spurs(span, residual, noise, part.weights)
        wings = noise & ~spurs & (offset > span.core)
        if wings.sum() < len(wings) / 4:
            wings = ~spurs
        wings &= _local_misfit(span, residual, wings) == 1
        single = max(float(np.mean(residual[wings] ** 2)), _LEAST_VARIANCE)

        # The sidebands of the laser's noise may be one another's images; the floor's are not.
        floor = part.model.scale(fit.values) * own["floor"] > level / 2
        crowding = _crowding(span)
        variance = crowding * _long_run_variance(span, offset, residual / crowding**0.5, wings)
        for zone in (floor, ~floor):
            if (wings & zone).sum() > 2 * _FEWEST_FOLDED * max(span.resolution / span.spacing, 1):
                there = _long_run_variance(span, offset, residual / crowding**0.5, wings & zone)
                variance[zone] = crowding[zone] * there
        # A line that drifts has a ragged core.
        if (core := noise & ~spurs & (offset <= span.core)).any():
            variance[offset <= span.core] *= max(np.mean(residual[core] ** 2) / single, 1.0)
        found.append(replace(part, weights=_weights(span, carrier, level, variance, spurs, single)))
    return found


def doubted(fit: SweepFit, parts: list[Part]) -> list[Part]:
    """The `parts` with less weight where even the free levels of `fit` miss."""
    pairs = zip(parts, local_misfits(fit), strict=True)
    return [part.inflated(np.append(misfit, 1.0)) for part, misfit in pairs]


def local_misfits(fit: SweepFit) -> list[Floats]:
    """For each span, `_local_misfit` of its wings."""
    found = []
    for part, level in zip(fit.joint.parts, fit.levels(), strict=True):
        wings = (part.weights.weight[:-1] > 0) & (np.abs(part.span.offsets) > 2 * part.span.core)
        found.append(_local_misfit(part.span, part.span.power / level - 1, wings))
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


def _local_misfit(span: Span, residual: Floats, wings: Mask) -> Floats:
    """The mean square of the residuals around each point over its median, if that is no chance."""
    misfit, order = np.ones(len(residual)), np.argsort(np.abs(span.offsets))
    order = order[wings[order]]
    if len(order) >= _FEWEST_FOLDED * 2:
        stretches = np.array_split(order, _STRETCHES)
        logs = np.log([np.mean(residual[stretch] ** 2) + 1e-12 for stretch in stretches])
        logs -= np.median(logs)
        spread = MAD * np.median(np.abs(logs))
        for stretch, log in zip(stretches, logs, strict=True):
            if log > max(_MISFIT_SIGMAS * spread, np.log(_LEAST_MISFIT)):
                misfit[stretch] = np.exp(log)
    return misfit


def steady_part(
    span: Span, model: SweepModel, terms: tuple[Term, ...], values: Values, level: Floats
) -> tuple[Floats, Floats]:
    """mW of the steady part of the beat at each point, behind a Gaussian and a four-pole filter."""
    own = model.own(values)
    rbw, offsets = np.exp(own["rbw"]), model.offsets(values)
    # What stays coherent while the filter responds is a carrier to it.
    power = np.exp(own["power"]) * model.coherence(terms, values, 0.5 / rbw)
    bin_width = span.spacing * own["bin"] ** 0.5
    gaussian = np.minimum(power * gaussian_filter(offsets, rbw, bin_width), level)
    return gaussian, power * four_pole_filter(offsets, rbw, bin_width)


def _weights(
    span: Span,
    carrier: tuple[Floats, Floats],
    level: Floats,
    variance: Floats,
    spurs: Mask,
    single: float,
) -> Weights:
    gaussian, four_pole = carrier
    # A steady carrier does not scatter, but the filter's shape is not known well.
    scatter = variance * (1 - (gaussian / level) ** 2)
    skirts = _SKIRTS * np.maximum(four_pole - gaussian, 0)
    by_filter = ((_FILTER_ERROR * gaussian) ** 2 + skirts**2) / level**2
    variance = scatter + by_filter
    core = np.abs(span.offsets) <= span.core + span.spacing / 2
    total, sum_weight = level[core].sum(), 0.0
    if gaussian[core].sum() > total / 2:
        # Where the points are too far apart, their sum does depend on the filter's shape.
        by_shape = (four_pole.sum() - gaussian.sum()) / total
        by_scatter = scatter[core] @ (level[core] / total) ** 2
        sum_weight = 1 / (by_scatter + by_shape**2 / 4 + _CARRIER_ERROR**2)
        variance[core] *= 3  # or they would count twice
        spurs = spurs & ~core
    weight = span.allowed * ~spurs / np.maximum(variance, _LEAST_VARIANCE)
    return Weights(np.append(weight, sum_weight), core, spurs, single, by_filter)


def _crowding(span: Span) -> Floats:
    """How many points share their noise at each place, over that number at a typical place."""
    shared = np.maximum((span.sweep.rbw or 0.0) / np.gradient(span.frequency), 1.0)
    return shared / np.median(shared)


def _long_run_variance(span: Span, offset: Floats, residual: Floats, used: Mask) -> float:
    """What a point's variance counts as in the mean of many; it errs on the high side by one σ."""
    place = (offset[used] / np.median(np.diff(span.frequency))).astype(int)
    count = np.bincount(place)
    folded = np.bincount(place, residual[used])[count > 0] / np.sqrt(count[count > 0])
    size = len(folded)
    total = covariance = first = float(folded @ folded)
    lag = 0
    while covariance > _CORRELATED * first and lag < size // 10:
        lag += 1
        covariance = float(folded[lag:] @ folded[:-lag])
        total += 2 * max(covariance, 0.0)
    independent = size * first / total if total else size
    shrinkage = max(1 - _FITTED / independent, _LEAST_LEFT)
    error = np.sqrt(2 * (2 * lag + 1) / size)
    return max(float(total / size / shrinkage * (1 + error)), _LEAST_VARIANCE)


def _spurs(span: Span, residual: Floats, noise: Mask, earlier: Weights) -> Mask:
    """Narrow peaks that stand out of the residuals around them."""
    variance = max(float(np.mean(residual[~earlier.spurs] ** 2 * noise[~earlier.spurs])), 1e-4)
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
