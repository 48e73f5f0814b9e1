"""Fits a constant plus one power law to the longest run of bands that allows it.

No real laser follows that form exactly. So the bands' covariance is widened by what the form may
miss: the plateau is flat only to a tolerance, and the excess over it is a power law only roughly.
Both allowances thereby enter the constant's interval, and bands in which the excess rules count
for little.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from dshlab._types import Array, Floats
from dshlab.estimate import Z95
from dshlab.fit.levels import Levels

# The excess falls at least as f^(−1/2), like thermorefractive noise, and at most as f⁻⁴.
_EXPONENTS = np.array([0.5, 0.6, 0.7, 0.85, 1.0, 1.2, 1.4, 1.7, 2.0, 2.4, 3.0, 4.0])
_STEEP = _EXPONENTS >= 1.5  # the tail of a resonance or of a lock; a lock's may be negative
_ROUGHNESS = 0.12  # σ of the excess about a power law, relative
_ROUGH_SPAN = 1.0  # in ln f, over which that departure is correlated
_RIPPLE_SPAN = 0.5  # and that of the plateau from flatness
_ACCEPTED = 0.01  # the p-value from which a run counts as fitted
_FEWEST = 4  # bands in a run: an octave and a third
_LEFT_OUT = 3  # bands at a run's foot, where a misfit too small to detect still biases
_CHOICES = 4  # starts of the run, over which the answer is averaged


@dataclass(frozen=True, eq=False)
class Run:
    """Bands `start` to `stop`, and the constant in Hz²/Hz: a mixture of normal estimates.

    There is one for each acceptable start and exponent.
    """

    start: int
    stop: int
    means: Floats
    errors: Floats
    weights: Floats
    steep: Array  # which of the estimates have a steep power law
    fall: float  # standard deviations by which the top sinks under the fitted form

    @property
    def level(self) -> float:
        return self.quantile(0.0)

    @property
    def interval(self) -> tuple[float, float]:
        return self.quantile(-Z95), self.quantile(Z95)

    def quantile(self, sigmas: float) -> float:
        """The level that leaves as much chance below it as `sigmas` of a normal estimate do."""
        each = self.means + sigmas * self.errors
        grid = np.unique(each[self.weights > 1e-4 * self.weights.max()])
        chance = special.ndtr((grid[:, None] - self.means) / self.errors) @ self.weights
        deviates = special.ndtri(np.clip(chance / self.weights.sum(), 1e-12, 1 - 1e-12))
        return float(np.interp(sigmas, deviates, grid))


def fit_run(levels: Levels, guess: float, tolerance: float, foot: float = 0.0) -> Run | None:
    """The longest run that ends with the last of `levels`; None if there is none.

    `guess` is the plateau's rough level, and `foot` the size of a rise towards the top, both in
    Hz²/Hz. `tolerance` is the plateau's relative σ about flatness.
    """
    if len(levels) < _FEWEST:
        return None
    run = _longest(levels, _allowed(levels, guess, tolerance, foot))
    if run and abs(run.level / guess - 1) > _ROUGHNESS:
        # The allowance for the excess depends on how much of the spectrum is excess.
        run = _longest(levels, _allowed(levels, max(run.level, 0.0), tolerance, foot))
    return run


def _allowed(levels: Levels, plateau: float, tolerance: float, foot: float) -> Floats:
    """The bands' covariance about the fitted form."""
    x = levels.frequency / levels.frequency[-1]
    apart = np.subtract.outer(np.log(x), np.log(x)) ** 2 / 2
    excess = _ROUGHNESS * (levels.smooth - plateau)
    # A resonance's foot rises as f², and faster on the way to its peak.
    rise = foot * np.array([x**2, x**4]).T
    return (
        levels.covariance
        + (tolerance * plateau) ** 2 * np.exp(-apart / _RIPPLE_SPAN**2)
        + np.outer(excess, excess) * np.exp(-apart / _ROUGH_SPAN**2)
        + rise @ rise.T
    )


def _longest(levels: Levels, covariance: Floats) -> Run | None:
    # From the top down, the whitened bands of a short run are the first ones of a longer run. So
    # running sums give the least-squares fit of every run at once.
    x = (levels.frequency / levels.frequency[-1])[::-1]
    scale = np.sqrt(np.diag(covariance))[::-1]
    factor = np.linalg.cholesky(
        covariance[::-1, ::-1] / np.outer(scale, scale) + 1e-9 * np.eye(len(x))
    )
    columns = np.column_stack([levels.level[::-1], x**0, x**2, x[:, None] ** -_EXPONENTS])
    white = linalg.solve_triangular(
        factor, columns / scale[:, None], lower=True, check_finite=False
    )
    y, one, laws = white[:, :1], white[:, 1:2], white[:, 3:]

    def dot(a: Array, b: Array) -> Array:
        return np.cumsum(a * b, axis=0)[_FEWEST - 1 :]

    mean, overlap = dot(y, one) / dot(one, one), dot(laws, one) / dot(one, one)
    own = np.maximum(dot(laws, laws) - overlap * dot(laws, one), 1e-12 * dot(laws, laws))
    amount = (dot(laws, y) - overlap * dot(y, one)) / own
    amount = np.where(_STEEP, amount, np.maximum(amount, 0))
    misfit = dot(y, y) - mean * dot(y, one) - amount**2 * own
    means, variances = mean - amount * overlap, 1 / dot(one, one) + overlap**2 / own

    longest = _last_accepted(np.maximum(misfit.min(axis=1), 0))
    if longest < 0:
        return None
    first = max(longest - _LEFT_OUT, min(longest, 1))
    chosen = slice(max(first - _CHOICES + 1, min(first, 1)), first + 1)
    weights = np.exp((misfit[chosen].min(axis=1, keepdims=True) - misfit[chosen]) / 2)
    weights /= weights.sum(axis=1, keepdims=True)

    used, best = white[: first + _FEWEST], int(misfit[first].argmin())
    basis = np.linalg.qr(used[:, [1, 3 + best, 2]])
    fall = -float(basis[0][:, 2] @ used[:, 0] * np.sign(basis[1][2, 2]))
    return Run(
        len(x) - _FEWEST - longest,
        len(x),
        means[chosen].ravel(),
        np.sqrt(variances[chosen]).ravel(),
        weights.ravel(),
        np.broadcast_to(_STEEP, weights.shape).ravel(),
        fall,
    )


def _last_accepted(misfit: Floats) -> int:
    """The longest run whose χ² is acceptable, both in all and against each shorter run; or −1."""
    lengths = np.arange(len(misfit))
    whole = special.chdtrc(lengths + _FEWEST - 2.5, misfit) > _ACCEPTED / 3
    added = np.subtract.outer(lengths, lengths)
    gained = np.maximum(np.subtract.outer(misfit, misfit), 0)
    nested = (special.chdtrc(np.maximum(added, 1), gained) > _ACCEPTED / 3) | (added <= 0)
    accepted = np.flatnonzero(whole & nested.all(axis=1))
    return int(accepted[-1]) if len(accepted) else -1
