"""What the residuals of a trace say: how far its points scatter, and where a fit misses.

A laser's line is symmetric, so the difference of its two sides holds only scatter, and shows over
how many points that is correlated. Differences over just that distance then give the scatter's
size, whatever the fit has missed on longer scales. Neither needs a setting of the analyzer.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from dshlab._types import Array, Floats, Mask

LEAST_VARIANCE = 1e-5  # no analyzer's scale is truer than 0.014 dB
FEWEST_FOLDED = 40  # values from which a variance of their own is estimated
_CORRELATED = 0.1  # the autocorrelation under which points count as independent
_RIPPLE = 5  # what has fewer periods than this on one side is the receiver's, and no scatter
_CLIP = 3.5  # standard deviations; a larger difference is a resonance's
_BY_CHANCE = 4.0  # standard deviations of χ² that are granted to chance


@dataclass(frozen=True, eq=False)
class Folded:
    """Relative residuals, paired by their distance from the line's centre."""

    offset: Floats  # Hz
    even: Floats  # the sum of each pair over √2; a point that has no partner stands alone
    odd: Floats  # the differences over √2, of the pairs only
    of_point: Array  # for each point that was used, its place in `even`

    @classmethod
    def of(cls, offset: Floats, residual: Floats, used: Mask) -> Folded:
        """`offset` is in Hz from the centre, and rises."""
        # Counting points, and not hertz, also serves an axis that is not even.
        centre = np.interp(0, offset, np.arange(len(offset)))
        places = np.abs(np.arange(len(offset)) - round(2 * centre) / 2).astype(int)
        _, place, count = np.unique(places[used], return_inverse=True, return_counts=True)
        even, odd, distance = (
            np.bincount(place, values[used])
            for values in (residual, residual * np.sign(offset), np.abs(offset))
        )
        return cls(distance / count, even / np.sqrt(count), odd[count == 2] / np.sqrt(2), place)

    @cached_property
    def correlation(self) -> tuple[int, float]:
        """The lag at which points are independent, and how many count as one in a long mean."""
        x = self.odd if len(self.odd) >= FEWEST_FOLDED and self.odd.any() else self.even
        x = x - ndimage.uniform_filter1d(x, max(len(x) // _RIPPLE, 1) | 1, mode="reflect")
        bound = _CLIP * x.std()
        x, lag, shared = np.clip(x, -bound, bound), 1, 1.0
        while lag < len(x) // 10 and (rho := x[lag:] @ x[:-lag] / (x @ x + 1e-300)) > _CORRELATED:
            lag, shared = lag + 1, shared + 2 * float(rho)
        # The running mean took this much of the correlation with it.
        return lag, shared * (
            1 + 2 * _RIPPLE * lag / max(len(x), 1)
        ) if lag > 1 else 1 + _CORRELATED

    def variance(self, chosen: Mask | slice = slice(None)) -> float:
        """What a point's variance counts as in the mean of many; it errs high by one σ."""
        x, (lag, shared) = self.even[chosen], self.correlation
        bends = (
            (x[2 * lag :] - 2 * x[lag:-lag] + x[: -2 * lag]) ** 2 / 6 if len(x) > 4 * lag else x**2
        )
        single = float(np.mean(bends))
        for _ in range(3):
            single = float(np.mean(np.minimum(bends, _CLIP**2 * single)))
        error = np.sqrt(2 * (2 * lag - 1) / len(x))
        return max(float(single * shared * (1 + error)), LEAST_VARIANCE)

    def misfit(self, weight: Floats, edges: Floats) -> Floats:
        """For each band between `edges` Hz, χ² per degree of freedom beyond chance; at least one.

        `weight` is that of each point that was used.
        """
        block = 2 * self.correlation[0] - 1
        pairs = np.bincount(self.of_point, weight) / np.bincount(self.of_point)
        means = ndimage.uniform_filter1d(self.even * np.sqrt(pairs * block), block, mode="reflect")
        band = np.searchsorted(edges[1:-1], self.offset)
        count = np.maximum(np.bincount(band, minlength=len(edges) - 1), 1)
        chi2 = np.bincount(band, means**2, len(edges) - 1) / count
        freedom = np.maximum(count / block, 1)
        by_chance = _BY_CHANCE * np.sqrt(2 / freedom) + _BY_CHANCE / freedom
        return np.maximum(chi2 - by_chance, 1)
