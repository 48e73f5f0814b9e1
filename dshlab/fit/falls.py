"""How well each of the usual filters would explain the top of the spectrum.

A laser's noise sinks ever more slowly towards its plateau, and a filter's gain ever faster. So the
highest bands are fitted as a constant plus a power law, with and without each filter. Whose fall
it is, `receiver_filter.py` decides.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from dshlab._types import Array, Floats
from dshlab.fit.levels import Levels
from dshlab.fit.plateau.runs import last_accepted

# The orders of each design that is tried. Others, such as Chebyshev's, look like one of these.
_BUTTERWORTH, _BESSEL, _RC_CHAIN = (1, 2, 3, 5, 9), (2, 4), (3,)
_EXPONENTS = np.array([0.5, 0.8, 1.1, 1.5, 2.1, 3.3])  # of the noise over the plateau
# Without a filter they are tried finely, or a filter would mend what lies between two of them.
_PLAIN_EXPONENTS = np.geomspace(0.5, 3.3, 96)
_CORNER_STEP, _HIGHEST_CORNER = 0.12, 3.0  # in ln f; and over the top of the band
_MOST_BANDS, _FEWEST_BANDS = 28, 7  # that are fitted; the most hold the gentlest fall to the floor
_BEYOND = 6  # bands above the last that stands out from the floor, which show how far it has sunk
# A skirt that is steeper than this power of f is followed only so far down. Further on, its shape
# would outweigh that of its corner.
_SKIRT, _DEEPEST = 3.0, 0.01
# What no such fit follows, each a σ: of ln f on a slope, and of the floor.
_MISPLACED, _FLOOR_DOUBT = 0.05, 0.05
#: A fall in χ² that chance gives in about one record of a thousand.
EVIDENT = 13.0
_LIKELY = 4.0  # filters whose χ² lies within this of the best are as likely


@dataclass(frozen=True, eq=False)
class LowPass:
    """A filter as the beat's sidebands see it: its `poles` over its `corner`, which is in Hz."""

    poles: Array
    corner: float

    def gain(self, f: Floats) -> Floats:
        """In power; a half at the corner."""
        return _gain(self.poles, f / self.corner)

    def up_to(self, gain: float) -> float:
        """Hz, at which the power gain has fallen to this."""
        return self.corner * _where(self.poles, gain)


def first_order(corner: float) -> LowPass:
    return LowPass(_designs()[0], corner)


@dataclass(frozen=True, eq=False)
class Falls:
    """The filters' fits of the longest run of the highest bands that any of them describes."""

    designs: list[Array]  # the poles of each
    corners: Floats  # Hz
    evidence: Array  # design by corner: the fall in χ² against no filter
    foot: float  # Hz, the run's lowest band

    @classmethod
    def of(cls, levels: Levels, uneven: float) -> Falls | None:
        """The levels may be `uneven` by this relative σ. None if there are too few."""
        levels = levels[: _end(levels)][-_MOST_BANDS:]
        if len(levels) < _FEWEST_BANDS:
            return None
        slope = np.gradient(np.log(levels.smooth), np.log(levels.frequency))
        rough = levels.smooth * np.hypot(uneven, _MISPLACED * slope)
        doubt = np.hypot(rough, _FLOOR_DOUBT * levels.background)
        error = np.sqrt(np.diag(levels.covariance) + doubt**2)
        # From the top down, so that running sums give the fits of all runs that end there.
        f, y, weight = levels.frequency[::-1], (levels.level / error)[::-1], 1 / error[::-1]
        laws = (f / f[0]) ** -_EXPONENTS[:, None]
        ends = math.log(_HIGHEST_CORNER * f[0]), math.log(f[-1])
        corners, designs = np.exp(np.arange(*ends, -_CORNER_STEP)), _designs()
        passed = weight * np.array([_gain(poles, f / corners[:, None]) for poles in designs])
        plain = _misfits(y, weight, [weight * (f / f[0]) ** -_PLAIN_EXPONENTS[:, None]]).min(0)
        misfits = _misfits(y, passed, (passed * law for law in laws))
        least = np.minimum(misfits.min(axis=(0, 1)), plain)
        run = max(last_accepted(least[3:]), 0) + 3
        shown = corners > f[run]  # a lower corner only makes another power law
        return cls(designs, corners[shown], plain[run] - misfits[:, shown, run], float(f[run]))

    def likely(self, evidence: Array) -> list[LowPass]:
        """The designs with nearly the most of this `evidence`, from the best down.

        Each has the lowest corner that is nearly as good, since a higher one would be the riskier.
        """
        most, close = evidence.max(axis=1), evidence > evidence.max() - _LIKELY
        return [
            LowPass(self.designs[design], float(self.corners[close[design]].min()))
            for design in np.argsort(-most)
            if close[design].any()
        ]


def _end(levels: Levels) -> int:
    """One beyond the last band that tells of a filter's corner."""
    last = first = int(np.flatnonzero(levels.level > 2 * levels.error).max(initial=0))
    slope = np.diff(np.log(levels.smooth)) / np.diff(np.log(levels.frequency))
    while first and slope[first - 1] < -_SKIRT:
        first -= 1
    deep = np.flatnonzero(levels.smooth[first : last + 1] < _DEEPEST * levels.smooth[first])
    return first + int(deep[0]) + 1 if len(deep) else last + _BEYOND + 1


def _misfits(y: Floats, flat: Array, shapes: Iterable[Array]) -> Array:
    """χ² of `y` against the sum of `flat` and the best of the `shapes`, up to each of its places.

    Each of the two has a factor, which may not be negative. Both may have many rows.
    """
    running = np.triu(np.ones((len(y), len(y))))  # a product with it is the quickest running sum
    with_data = y[:, None] * running
    aa, ay = flat**2 @ running + 1e-290, np.maximum(flat @ with_data, 0)
    most = constant = ay**2 / aa
    for shape in shapes:
        ab, bb = flat * shape @ running, shape**2 @ running + 1e-290
        by, along = np.maximum(shape @ with_data, 0), ab / aa
        rest = np.maximum(by - along * ay, 0)
        amount = rest / np.maximum(bb - along * ab, 1e-9 * bb)
        most = np.maximum(most, np.where(ay > ab * amount, constant + rest * amount, by**2 / bb))
    return np.maximum(np.cumsum(y**2) - most, 0)


@cache
def _designs() -> list[Array]:
    """The poles of low-pass filters that pass half the power at one."""
    found = [np.exp(1j * np.pi * (2 * np.arange(n) + n + 1) / (2 * n)) for n in _BUTTERWORTH]
    for n in _BESSEL:
        terms = [math.perm(n + k, 2 * k) / (2**k * math.factorial(k)) for k in range(n + 1)]
        found.append(np.roots(terms))
    found += [np.full(n, -1 + 0j) for n in _RC_CHAIN]
    return [poles / _where(poles, 0.5) for poles in found]


def _gain(poles: Array, x: Floats) -> Floats:
    gain = np.ones_like(x)
    for pole in poles.tolist():
        gain *= abs(pole) ** 2 / (pole.real**2 + (x - pole.imag) ** 2)
    return gain


def _where(poles: Array, gain: float) -> float:
    x = np.geomspace(0.02, 20, 400)
    return float(np.interp(-gain, -_gain(poles, x), x))
