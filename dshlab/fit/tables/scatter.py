"""Estimates how much a table's points scatter, and over how many neighbours they do so together.

Both follow from the variogram D(L), the mean square of y[i − L] − 2·y[i] + y[i + L] over six, with
y the logarithm of the level. With σ² the variance of y, and ρ its autocorrelation,

    D(L) = σ²·(6 − 8ρ(L) + 2ρ(2L))/6.

So D rises until L is the correlation length Σρ, stays at σ², and rises again where the spectrum's
own curvature takes over. That form is fitted to each half decade, since analyzers change their
resolution and their averaging from one to the next.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from dshlab._types import Array, Floats

_FEWEST_POINTS = 30  # in a block, whose variance they give to a third
_MOST_POINTS = 4096  # of a block that are looked at; more would add only time
_LAGS = np.unique(np.rint(2 ** np.arange(0, 9.1, 0.5)).astype(int))
_WIDEST = np.log(10) / 2  # in ln f, of a lag; beyond it a laser's shape hides any scatter
# The shape's part in D over the scatter's is (L/L₀)^n, for any of these L₀ and n.
_TAKES_OVER, _POWERS = np.append(2 ** np.arange(1, 9, 0.5), 1e9), np.array([2.0, 3.0, 4.0])
_NARROW, _USUAL_BEND = 0.12, 1e-3  # in ln f, and the D that a laser's shape may have at that lag
_RESONANCE = 8.0  # in χ², the most that a sharper shape costs
_ECHO, _ECHO_SIGMAS = 0.2, 4.5  # a moving average's is a half, less what the spectrum's slope takes
_ROUGH = 0.05  # σ of ln D about any of the kernels, however many points there are
# In χ², of a change of the kernel between blocks: the least, more for each e-fold, and the most.
_CHANGE = 4.0, 3.0, 12.0
_CORRELATED = 0.1  # in χ² for each e-fold of its length, which decides where nothing else does
_USUAL, _CLIPPED = 0.8, 2.6  # differences count up to this many times that quantile, which is 3.3σ
_LEAST_VARIANCE = 0.003**2  # no analyzer is smoother; a table from a formula has no scatter at all


@dataclass(frozen=True, eq=False)
class Scatter:
    """For each point of a table."""

    averages: Floats  # one over its relative variance
    length: Floats  # the points that hold one independent value
    smoothing: Array  # the points of a moving average that it has been through; else one

    @property
    def weight(self) -> Floats:
        """As `Spectrum.weight`."""
        return self.averages / self.length


@dataclass(frozen=True, eq=False)
class _Kernels:
    """The correlations that are tried."""

    length: Floats
    smoothing: Array
    variogram: Floats  # D/σ² at `_LAGS`, a row each


def estimate_scatter(frequency: Floats, level: Floats, stated: int = 1) -> Scatter:
    """From the logarithm of the `level` at each rising `frequency`; NaN for a point to ignore.

    The file may have `stated` over how many points it was smoothed.
    """
    echo = _moving_average(level)
    kernels = _kernels(echo if echo > 1 else min(stated, _LAGS[-1]))
    starts = _block_starts(frequency)
    stops = np.append(starts[1:], len(level))
    fits = [
        _fit_block(frequency, level, *ends, kernels) for ends in zip(starts, stops, strict=True)
    ]
    costs, variances, errors = (np.array(column) for column in zip(*fits, strict=True))
    size = np.log(kernels.length)
    changes = np.minimum(_CHANGE[0] + _CHANGE[1] * np.abs(size - size[:, None]), _CHANGE[2])
    chosen = _steadiest(costs + _CORRELATED * size, changes * (1 - np.eye(len(size))))
    variance = _pooled(variances[np.arange(len(chosen)), chosen], errors, chosen)
    variance = np.maximum(variance, _LEAST_VARIANCE)
    # The logarithm of a mean of k powers has the variance ψ′(k), which is about 1/k + 1/2k².
    averages = (1 + np.sqrt(1 + 2 * variance)) / (2 * variance)
    columns = (averages, kernels.length[chosen], kernels.smoothing[chosen])
    return Scatter(*(np.repeat(column, stops - starts) for column in columns))


def _block_starts(frequency: Floats) -> Array:
    """Half decades from 1 and from 3, joined where they hold too few points."""
    decades = 10.0 ** np.arange(np.floor(np.log10(frequency[0])), np.log10(frequency[-1]))
    starts = [0]
    for start in np.searchsorted(frequency, np.outer(decades, [1, 3]).ravel() * (1 - 1e-9)):
        if min(start - starts[-1], len(frequency) - start) >= _FEWEST_POINTS:
            starts.append(int(start))
    return np.array(starts)


def _moving_average(level: Floats) -> int:
    """The points of the moving average that the whole table has been through; else one.

    A point that enters such an average leaves it again so many points later, with the opposite
    effect. That echo shows even where the laser's shape hides the variogram's knee.
    """
    bends = np.diff(level[-_MOST_POINTS * 4 :], 2)
    bends = np.nan_to_num(bends - np.nanmedian(bends))
    size = ndimage.uniform_filter1d(np.abs(bends), _FEWEST_POINTS) + 1e-12
    z, most = np.clip(bends / size, -_CLIPPED, _CLIPPED), min(len(bends) // 4, _LAGS[-1])
    own = np.array([z[: len(z) - lag] @ z[lag:] for lag in range(most + 1)]) / (z @ z + 1e-12)
    # The bends' own correlation has a negative lobe. The echo lies beyond it.
    lobe = int(np.argmax(own < 0))
    first = lobe + int(np.argmax(np.append(own[lobe:], 0) >= 0))
    if first >= most:
        return 1
    lag = first + int(own[first:].argmin())
    chance = np.sqrt((1 + 2 * own[1:first] @ own[1:first]) / len(z))
    return lag if -own[lag] > max(_ECHO, _ECHO_SIGMAS * chance) else 1


@cache
def _kernels(smoothing: int) -> _Kernels:
    """Gaussians, as a resolution filter or a window gives, and then this moving average.

    If there is none, any is tried by itself: a running median is like one, but has no clear echo.
    """
    lengths = np.unique(np.rint(1.15 ** np.arange(44)))[1:]
    lag = np.arange(-3 * _LAGS[-1], 3 * _LAGS[-1] + 1)

    def correlation(filtered: float, moving: float) -> Floats:
        gaussian = np.exp(-np.minimum(np.pi * (lag / filtered) ** 2, 200))
        both = np.convolve(
            np.maximum(1 - np.abs(lag) / moving, 0), gaussian[gaussian > 1e-15], "same"
        )
        return both / both.max()

    widths = [w for w in (0.1, 1.2, 1.5, *lengths) if smoothing == 1 or w <= smoothing]
    pairs = [(width, smoothing) for width in widths]
    pairs += [(0.1, length) for length in lengths[lengths > 2] if smoothing == 1]
    rows = np.array([correlation(*pair) for pair in pairs])
    if smoothing == 1:  # straight lines between an FFT's bins are correlated as a cubic spline is
        x = np.abs(lag) / lengths[lengths > 2, None] * 1.5
        rows = np.vstack([rows, np.maximum(2 - x, 0) ** 3 / 4 - np.maximum(1 - x, 0) ** 3])
        pairs += [(0.1, 1)] * len(x)
    near, far = (rows[:, len(lag) // 2 + k * _LAGS] for k in (1, 2))
    variogram = np.maximum(1 - (4 * near - far) / 3, 1e-12)
    return _Kernels(rows.sum(axis=1), np.array([moving for _, moving in pairs]), variogram)


def _fit_block(
    f: Floats, level: Floats, start: int, stop: int, kernels: _Kernels
) -> tuple[Floats, Floats, float]:
    """For each kernel, the χ² of its variogram and ln σ²; and the variance of the latter."""
    count = min(stop - start, _MOST_POINTS)
    step = np.log(f[stop - 1] / f[(start + stop) // 2]) / max((stop - start) // 2 - 1, 1)
    lags = _LAGS[
        : max(int(np.searchsorted(_LAGS, min(_WIDEST / step, len(level) / 4), "right")), 2)
    ]
    measured = np.log([_mean_square(level, stop - count, stop, lag) for lag in lags])
    own = kernels.variogram[:, None, : len(lags)]
    # The laser's shape adds a power of the lag, which takes over at some lag or at none.
    shapes = (lags / _TAKES_OVER[:, None, None]) ** _POWERS[:, None]
    residual = measured - np.log(own * (1 + shapes.reshape(-1, len(lags))))
    # Neighbouring lags share most of their scatter, so it is their ratios that are independent.
    misfit = np.diff(residual) ** 2 @ (1 / (2 * lags[1:] / count + _ROUGH**2))
    # A laser bends little within a sixth of an octave, except at a resonance.
    near = min(int(np.searchsorted(lags, _NARROW / step)), len(lags) - 1)
    bend = np.exp(measured[near]) * (1 - 1 / (1 + shapes[..., near].ravel()))
    misfit = misfit + np.minimum(2 * np.log1p(bend / _USUAL_BEND), _RESONANCE)
    weight = 1 / (3 * lags / count + _ROUGH**2)
    best = np.arange(len(misfit)), misfit.argmin(axis=1)
    short = weight / lags  # the shape has the least part in these
    return misfit[best], residual[best] @ short / short.sum(), 1 / weight[0]


def _mean_square(level: Floats, start: int, stop: int, lag: int) -> float:
    """D at one lag, around the points from `start` to `stop`. A spur's share is bounded."""
    middle = np.arange(max(start, lag), min(stop, len(level) - lag))
    if len(middle) < _FEWEST_POINTS / 2:  # at an end of the table, the nearest that there are
        middle = np.arange(lag, len(level) - lag)
        middle = middle[:_FEWEST_POINTS] if start < lag else middle[-_FEWEST_POINTS:]
    size = np.abs(level[middle - lag] - 2 * level[middle] + level[middle + lag])
    if not len(size := size[np.isfinite(size)]):  # all are spurs, so the whole table must serve
        return _mean_square(level, 0, len(level), lag) if stop - start < len(level) else 1.0
    # A running median leaves steps, between which the differences are zero.
    usual = float(np.quantile(size[size > 0], _USUAL)) if size.any() else 0.0
    return float(np.mean(np.minimum(size, _CLIPPED * usual) ** 2)) / 6 + 1e-16


def _steadiest(costs: Floats, changes: Floats) -> Array:
    """The kernel of each block for which the costs and those of `changes` sum least (Viterbi)."""
    totals = [costs[0]]
    for cost in costs[1:]:
        totals.append(cost + (totals[-1] + changes).min(axis=1))
    chosen = [int(totals[-1].argmin())]
    for total in totals[-2::-1]:
        chosen.append(int((total + changes[chosen[-1]]).argmin()))
    return np.array(chosen[::-1])


def _pooled(log_variance: Floats, error: Floats, kernel: Array) -> Floats:
    """Each block's σ², with the help of neighbours that agree with it.

    Weights that scatter make a mean less sure than they say, so their `error` is added.
    """
    blocks = np.arange(len(kernel))
    alike = (np.abs(blocks - blocks[:, None]) <= 2) & (kernel == kernel[:, None])
    alike &= (log_variance - log_variance[:, None]) ** 2 < 4 * (error + error[:, None])
    known = alike @ (1 / error)
    return np.exp((alike @ (log_variance / error) + 1) / known + error / 2)
