"""Joins the parts' band levels, each weighted by its error, and compares them where they overlap.

A part's interval holds three things: its own scatter, which averages away unless two parts saw the
same light; the errors of its floor and delay; and those of its scale. The last two may be common to
all parts, so they are averaged as they are, and not in quadrature.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dshlab._types import Array, Floats, Mask
from dshlab.derived.reconstruction import scattering_noise
from dshlab.estimate import Z95
from dshlab.fit import BandLevels
from dshlab.fit.budget import total_reach
from dshlab.fit.levels import Levels, smoothed
from dshlab.results.result import Result

_PER_DECADE = 10  # bands, centred on the powers of ten
_FEWEST_COMPARED = 3  # bands; one or two may hold a line or a peak that only one part resolves
# A band counts for at most so many σ, and a stretch must differ by so many. Among some hundred
# stretches, chance gives that in one join of a thousand.
_MOST_SIGMAS, _DIFFERENT = 3.0, 4.4
_SYSTEMATIC, _UNEVEN = 3.0, 0.03  # σ of the parts' own errors, and a ratio, that explain a step
_MEASURED = 0.35  # a band with a larger relative error is not compared


@dataclass(frozen=True, eq=False)
class Bands:
    """Every band of every part, in Hz and Hz²/Hz, without the errors of the scale."""

    part: Array
    lower: Floats
    upper: Floats
    frequency: Floats
    level: Floats
    floor: Floats
    count: Floats  # of independent values
    background: Floats  # what scatters the level besides the laser
    doubt: Floats  # two rows: what the set-up's errors take off the level and add to it, at 95%
    scale: Floats  # two rows: the reach of the scale's errors, in the logarithm

    @classmethod
    def of(cls, results: Sequence[Result]) -> Bands:
        rows = [_own_bands(number, result) for number, result in enumerate(results)]
        return cls(*(np.concatenate(column, axis=-1) for column in zip(*rows, strict=True)))

    def scatter(self, laser: Floats) -> Floats:
        """σ of each level, if the laser's noise is this."""
        return (laser + self.background) / np.sqrt(self.count)

    def systematic(self, laser: Floats) -> Floats:
        """σ of what does not average away, likewise."""
        return np.hypot(self.doubt.max(axis=0), laser * self.scale.max(axis=0)) / Z95


def _own_bands(number: int, result: Result) -> tuple[Array, ...]:
    """The scatter follows from the bins. What the interval has beyond that is the set-up's."""
    fit, bands, reach = result.fit, result.bands, np.array(total_reach(result.budget, "spectrum"))
    f, weight = fit.spectrum.frequency, fit.spectrum.weight * fit.fitted
    share = fit.signal / (fit.signal + scattering_noise(fit))
    ends = np.searchsorted(f, [bands.lower, bands.upper])
    count, information = (
        np.diff(np.append(0, np.cumsum(y))[ends], axis=0)[0] for y in (weight, weight * share**2)
    )
    count, level = np.maximum(count, 1.0), np.maximum(bands.psd, 0)
    laser = np.interp(bands.frequency, f, fit.laser)
    low, high = bands.low * np.exp(reach[0]), bands.high * np.exp(-reach[1])
    # No scatter is larger than the interval, whatever the bins say.
    power = np.minimum(
        laser * np.sqrt(count / (information + 1e-300)), laser + (high - level) * count**0.5 / Z95
    )
    background = np.maximum(power - laser, 0)
    bare = Levels(
        bands.lower, bands.upper, bands.frequency, bands.psd,
        (laser + background) / np.sqrt(count), count, np.zeros((len(count), 0)), laser,
    )  # fmt: skip
    own = BandLevels.of(bare, bands.floor)
    stated, scattered = (
        np.array([level - a, b - level]) for a, b in ((low, high), (own.low, own.high))
    )
    doubt = np.sqrt(np.maximum(stated**2 - scattered**2, 0))
    columns = (bands.lower, bands.upper, bands.frequency, bands.psd, bands.floor, count, background)
    return np.full(len(count), number), *columns, doubt, np.outer(reach, np.ones(len(count)))


@dataclass(frozen=True)
class Difference:
    """From `low` to `high` Hz, part `louder` has `ratio` times the noise of part `quieter`."""

    louder: int
    quieter: int
    low: float
    high: float
    ratio: float
    error: float  # σ of the ratio's logarithm
    clear: bool  # whether their errors do not allow it


class JoinedLevels:
    """The parts' `bands` on one grid. Those with the same number in `light` share their scatter."""

    def __init__(self, bands: Bands, light: Array) -> None:
        self.bands, self._light = bands, light[bands.part]
        places = np.rint(_PER_DECADE * np.log10(bands.frequency))
        self._slot = np.unique(places, return_inverse=True)[1]
        # Weights from a band's own level would favour those that came out low.
        self._laser = np.maximum(bands.level, bands.background / np.sqrt(bands.count) + 1e-100)
        self._level = bands.level
        for _ in range(3):
            variance = bands.scatter(self._laser) ** 2 + bands.systematic(self._laser) ** 2
            self.share = 1 / variance / np.bincount(self._slot, 1 / variance)[self._slot]
            self.levels = self._joined()
            self._laser = self.levels.curve(bands.frequency)
            self._level = bands.level * self.levels.smooth[self._slot] / self._laser

    def _mean(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._slot, self.share * values), float)

    def _joined(self) -> Levels:
        bands, scatter = self.bands, self.bands.scatter(self._laser)
        error = np.linalg.norm(
            [self._mean(scatter * (self._light == i)) for i in set(self._light)], axis=0
        )
        log_f, level = self._mean(np.log(bands.frequency)), self._mean(self._level)
        doubt = bands.doubt.max(axis=0) / Z95
        shared = np.array([self._mean(doubt * (bands.part == i)) for i in set(bands.part)]).T
        smooth = smoothed(log_f, level, np.hypot(error, shared.sum(axis=1) / 2))
        count = (self._mean(self._laser + bands.background) / error) ** 2
        # A wide band of one part may reach over its neighbours, which then share the way.
        lower, upper = (np.exp(self._mean(np.log(edge))) for edge in (bands.lower, bands.upper))
        f = np.exp(log_f)
        between, overlap = np.sqrt(f[1:] * f[:-1]), upper[:-1] > lower[1:] * (1 + 1e-9)
        upper[:-1], lower[1:] = (
            np.where(overlap, between, edge) for edge in (upper[:-1], lower[1:])
        )
        return Levels(lower, upper, f, level, error, count, shared, smooth)

    @cached_property
    def scale(self) -> Floats:
        """Two rows: the reach of the scale's errors in each joined band."""
        return np.array([self._mean(side) for side in self.bands.scale])

    def table(self, differences: Sequence[Difference]) -> BandLevels:
        """With their intervals, which span both parts where two differ."""
        bands, levels = self.bands, self.levels
        own = BandLevels.of(replace(levels, shared=levels.shared[:, :0]), self._mean(bands.floor))
        level = np.maximum(own.psd, 0)
        down, up = (self._mean(side) for side in bands.doubt)
        low = np.maximum(level - np.hypot(level - own.low, down), 0) * np.exp(-self.scale[0])
        high = (level + np.hypot(own.high - level, up)) * np.exp(self.scale[1])
        for each in differences:
            chosen = self._within(each.low, each.high) & np.isin(
                bands.part, (each.louder, each.quieter)
            )
            reach = Z95 * bands.scatter(self._laser)[chosen]
            np.minimum.at(low, self._slot[chosen], np.maximum(self._level[chosen] - reach, 0))
            np.maximum.at(high, self._slot[chosen], self._level[chosen] + reach)
        return replace(own, low=low, high=high)

    def shares(self, low: float, high: float) -> Floats:
        """What each part counts for in the mean level from `low` to `high` Hz."""
        weight = self.share / np.diag(self.levels.covariance)[self._slot] * self._within(low, high)
        return np.bincount(self.bands.part, weight) / max(weight.sum(), 1e-300)

    def _within(self, low: float, high: float) -> Mask:
        return ((self.levels.upper > low) & (self.levels.lower < high))[self._slot]

    def compare(
        self, one: int, other: int, low: float = 0.0, high: float = np.inf
    ) -> Difference | None:
        """The stretch in which two parts differ most clearly; or else all that both measure.

        None if that is too little.
        """
        bands, f = self.bands, self.levels.frequency
        own = np.maximum(bands.level, 1e-100)
        errors = np.array([bands.scatter(own), bands.systematic(own)]) / own
        usable = self._within(low, high) & (np.hypot(*errors) < _MEASURED)
        a, b = (np.flatnonzero(usable & (bands.part == part)) for part in (one, other))
        slots, i, j = np.intersect1d(self._slot[a], self._slot[b], return_indices=True)
        if len(slots) < _FEWEST_COMPARED:
            return None
        a, b = a[i], b[j]
        step, (scatter, systematic) = (
            np.log(self._level[a] / self._level[b]),
            np.hypot(errors[:, a], errors[:, b]),
        )
        scatter = np.hypot(scatter, _UNEVEN / 2)

        def over(start: int, stop: int) -> tuple[float, Difference]:
            part = slice(start, stop)
            weight = scatter[part] ** -2.0
            mean, doubt = (np.average(y[part], weights=weight) for y in (step, systematic))
            beyond = np.sign(mean) * step[part] - _SYSTEMATIC * systematic[part] - _UNEVEN
            sigmas = np.minimum(beyond / scatter[part], _MOST_SIGMAS).sum() / np.sqrt(stop - start)
            order = (one, other) if mean > 0 else (other, one)
            ends = float(f[slots[start]]), float(f[slots[stop - 1]])
            error = float(np.hypot(weight.sum() ** -0.5, doubt))
            return sigmas, Difference(
                *order, *ends, float(np.exp(abs(mean))), error, sigmas > _DIFFERENT
            )

        count = len(slots)
        stretches = [
            over(start, stop)
            for start in range(count)
            for stop in range(start + _FEWEST_COMPARED, count + 1)
        ]
        clearest = max(stretches, key=lambda found: found[0])[1]
        return clearest if clearest.clear else over(0, count)[1]
