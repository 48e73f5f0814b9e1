"""Fits a constant plus one power law to the longest run of bands that allows it.

No real laser follows that form exactly. So the bands' covariance is widened by what the form may
miss: the plateau is flat only to a tolerance, and the excess over it is a power law only roughly.
Both departures thereby enter the constant's interval.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from dshlab._types import Array, Floats
from dshlab.fit.levels import Levels
from dshlab.fit.mixture import Mixture, smooth_departures

# The excess falls at least as f^(−1/2), like thermorefractive noise, and at most as f⁻⁴.
_EXPONENTS = np.array([0.5, 0.6, 0.7, 0.85, 1.0, 1.2, 1.4, 1.7, 2.0, 2.4, 3.0, 4.0])
_NO_LAW = 12.0  # the chance that a run holds no power law, over that of any one exponent
_ACCEPTED = 0.003  # the p-value from which a run counts as fitted, for each of its several tests
_FEWEST = 4  # bands in a run: an octave and a third
_LEFT_OUT = 3  # bands at a run's foot, where a misfit too small to detect still biases
_CHOICES = 4  # starts of the run, over which the answer is averaged
_SHORTEST_CHOICE = 6  # bands, unless the whole run has fewer

# The departures from that form, each a σ. benchmarks/calibration.py gives the public ones.
ROUGHNESS, _ROUGH_SPAN = 0.15, 1.0  # of the excess about the power law, and its span in ln f
_RIPPLE_SPAN = 0.2  # in ln f, of the plateau's departures from flatness
EDGE = 0.03  # of a rise or a fall at the top that is too small to see, over the plateau
SHALLOW, _SHALLOW_EXPONENT = 0.5, 0.6  # of a second, shallow power law, over the fitted one


@dataclass(frozen=True)
class Flatness:
    """How flat a plateau is taken to be, and the bands that a run needs to show it."""

    top: float  # relative σ at the top of the run
    most: float  # it grows as 1/f up to this, since a lock's ripple dies away above its bump
    bands: int


@dataclass(frozen=True, eq=False)
class Run:
    """Bands `start` to `stop`, and their constant in Hz²/Hz."""

    start: int
    stop: int
    trusted: tuple[int, int]  # the same without its lowest octave
    constant: Mixture  # over the acceptable starts and exponents
    level: float  # the median of `constant`


class _Fits:
    """The least-squares fit of every run that ends at the top: a row each, from the shortest.

    From the top down, the whitened bands of a short run are the first ones of a longer run, so
    running sums give them all at once. There is a column for each exponent.
    """

    def __init__(self, levels: Levels, covariance: Floats) -> None:
        x = (levels.frequency / levels.frequency[-1])[::-1]
        scale = np.sqrt(np.diag(covariance))[::-1]
        balanced = covariance[::-1, ::-1] / np.outer(scale, scale) + 1e-9 * np.eye(len(x))
        self._laws = x[:, None] ** -_EXPONENTS
        columns = np.column_stack([levels.level[::-1], x**0, self._laws]) / scale[:, None]
        factor = np.linalg.cholesky(balanced)
        white = np.linalg.solve(factor, columns)
        y, one, laws = white[:, :1], white[:, 1:2], white[:, 2:]

        def dot(a: Array, b: Array) -> Array:
            return np.cumsum(a * b, axis=0)[_FEWEST - 1 :]

        self._variance = 1 / dot(one, one)
        self._mean, overlap = dot(y, one) * self._variance, dot(laws, one) * self._variance
        own = np.maximum(dot(laws, laws) - overlap * dot(laws, one), 1e-12 * dot(laws, laws))
        self._spread = own**-0.5  # σ of each power law's amount
        self._sigmas = (dot(laws, y) - overlap * dot(y, one)) * self._spread
        self._lever = overlap * self._spread  # what one σ of that amount takes from the constant
        explained = np.maximum(self._sigmas, 0).max(axis=1) ** 2
        self.misfit = np.maximum((dot(y, y) - self._mean * dot(y, one))[:, 0] - explained, 0)

    def law(self, row: int) -> Floats:
        """The likeliest power law of a run, in all bands."""
        best = self._sigmas[row].argmax()
        return self._laws[::-1, best] * max(self._sigmas[row, best], 0) * self._spread[row, best]

    def constant(self, rows: slice) -> Mixture:
        """Over these runs, every exponent and no power law at all.

        A power law's amount is positive, and beforehand as likely in one decade as in another.
        """
        mean, variance = self._mean[rows], self._variance[rows]
        sigmas, lever = self._sigmas[rows], self._lever[rows]
        log_positive = special.log_ndtr(sigmas)
        pushed = np.exp(-(sigmas**2) / 2 - log_positive) / np.sqrt(2 * np.pi)
        amount = sigmas + pushed  # the mean of a normal estimate that is cut off at zero
        narrowing = np.clip(1 - pushed * amount, 0, 1)
        evidence = sigmas**2 / 2 + log_positive - np.log(_NO_LAW * np.hypot(amount, 1))
        return Mixture(
            np.hstack([mean - lever * amount, mean]).ravel(),
            np.sqrt(np.hstack([variance + lever**2 * narrowing, variance])).ravel(),
            special.softmax(np.hstack([evidence, 0 * mean]), axis=1).ravel(),
        )


def fit_run(levels: Levels, guess: float, flatness: Flatness, foot: float = 0.0) -> Run | None:
    """The longest run that ends with the last of `levels`; None if there is none.

    `guess` is the plateau's rough level, and `foot` the size of a rise towards the top, both in
    Hz²/Hz.
    """
    if len(levels) < _FEWEST:
        return None
    x = levels.frequency / levels.frequency[-1]
    # A resonance's foot rises as f², and faster on the way to its peak.
    rises = (foot + EDGE * guess) * np.array([x**2, x**4])
    ripple = guess * np.minimum(flatness.top / x, flatness.most)
    covariance = (
        levels.covariance
        + np.outer(ripple, ripple) * smooth_departures(np.log(x), _RIPPLE_SPAN)
        + rises.T @ rises
    )
    strict = _Fits(levels, covariance)
    if (longest := last_accepted(strict.misfit)) + _FEWEST < flatness.bands:
        return None
    shortest = min(longest, _SHORTEST_CHOICE - _FEWEST)
    first = max(longest - _LEFT_OUT, shortest)
    rows = slice(max(first - _CHOICES + 1, shortest), first + 1)

    # The strict fit found the run. Its constant is less sure than that fit would say.
    law, start = strict.law(first), len(levels) - _FEWEST - longest
    known = np.cumsum((1 / (np.diag(covariance) + (ROUGHNESS * law) ** 2))[start:])
    middle = start + int(np.searchsorted(known, known[-1] / 2))
    shallow = SHALLOW * law[middle] * (x[middle] / x) ** _SHALLOW_EXPONENT
    rough = ROUGHNESS**2 * np.outer(law, law) * smooth_departures(np.log(x), _ROUGH_SPAN)
    covariance = covariance + rough + np.outer(shallow, shallow)
    lenient = _Fits(levels[start:], covariance[start:, start:])
    constant = lenient.constant(rows)
    trusted = len(levels) - _FEWEST - first, len(levels)
    level = constant.quantile(0)
    return Run(start, len(levels), trusted, constant, level)


def last_accepted(misfit: Floats) -> int:
    """The longest run whose χ² is acceptable, both in all and against each shorter run; or −1.

    `misfit` begins with the run of four bands.
    """
    lengths = np.arange(len(misfit))
    # The constant, the amount and half of the bounded exponent are fitted.
    whole = special.chdtrc(lengths + _FEWEST - 2.5, misfit) > _ACCEPTED
    added = np.subtract.outer(lengths, lengths)
    gained = np.subtract.outer(misfit, misfit)
    allowed = special.chdtri(np.maximum(lengths, 1), _ACCEPTED)[np.maximum(added, 0)]
    accepted = np.flatnonzero(whole & ((gained < allowed) | (added <= 0)).all(axis=1))
    return int(accepted[-1]) if len(accepted) else -1
