"""Power-law noise from a sum of Ornstein–Uhlenbeck fluctuators.

Stepped exactly, a fluctuator of rate γ has the spectrum 1/(u + p), where u = 4 sin²(ω·dt/2) and
p = 4 sinh²(γ·dt/2). Independent ones, with rates evenly spaced in the logarithm and variances
that follow γ^(1−ν), add up to Π (u + z)/(u + p), with each zero z the share ν/2 of the way to
the next pole. A Gaussian process is fixed by its spectrum, so the same fluctuators, all kicked
by a single deviate in the right proportions, give the same process at a fraction of the cost.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from dshlab import _simd
from dshlab._types import Array, Floats
from dshlab.errors import DshlabError, positive
from dshlab.sim.checks import checked_seed, whole_number

LOWEST = 1e-13  # of the sample rate; a slower drift would round the fast noise away
_SPACING = 10.0  # of the poles: two rates a decade, for a ripple under 0.01 dB


def random_key(rng: np.random.Generator) -> int:
    """Names a sequence of normal deviates."""
    return int(rng.integers(2**63))


class ColoredNoise:
    """Endless Gaussian noise with the two-sided spectrum 1/ω^exponent, stationary from the start.

    Its one-sided density is 2/(2πf)^exponent per hertz, to 0.2 dB from `lowest` up to a tenth of
    the sample rate. It levels off more than a decade below `lowest`.

    Parameters
    ----------
    exponent
        Between 0 and 2.
    sample_rate, lowest
        Hz.
    seed
        The same seed gives the same samples, however many are drawn at a time.
    """

    def __init__(
        self, exponent: float, sample_rate: float, lowest: float, *, seed: int | None = None
    ) -> None:
        if positive("exponent", exponent) >= 2:
            raise DshlabError(f"the exponent must lie between 0 and 2, not {exponent:g}")
        self._rate = positive("sample rate", sample_rate)
        if not LOWEST * self._rate <= positive("lowest frequency", lowest) <= self._rate / 2:
            raise DshlabError(
                f"the lowest frequency must lie between {LOWEST:g} and 0.5 of the sample rate, "
                f"not at {lowest / self._rate:.3g}"
            )
        self._kernels = _simd.laser_kernels()
        slowest = (2 * math.pi * lowest / self._rate / 10) ** 2
        count = max(math.ceil(2 - math.log(slowest, _SPACING)), self._kernels.FAST_COUNT)
        poles = _SPACING ** (1.0 - np.arange(count))
        self._loss, zeros = _loss(poles), _loss(poles * _SPACING ** (exponent / 2))

        # The partial fractions of the filter Π (Z − 1 + zeros)/(Z − 1 + loss).
        gaps = self._loss - self._loss[:, None] + np.eye(count)
        self._direct, self._kick = 1.0, ((zeros - self._loss[:, None]) / gaps).prod(axis=1)
        middle = self._rate / 1000
        self._direct = math.sqrt(2 / (2 * math.pi * middle) ** exponent / self.psd(middle))
        self._kick *= self._direct

        rng = np.random.default_rng(checked_seed(seed))
        self._level = self._kick * _stationary(self._loss, rng)
        self._key, self._made, self._left = random_key(rng), 0, np.empty(0, np.float32)

    def draw(self, count: int) -> Floats:
        """The next `count` samples, in single precision."""
        samples: Array = np.empty(whole_number("count", count, 0), np.float32)
        self._fill(samples)
        return samples

    def psd(self, frequency: ArrayLike) -> Floats:
        """The fluctuators' own one-sided density per hertz at `frequency` (Hz)."""
        turn = np.expm1(2j * np.pi * np.asarray(frequency, float)[..., None] / self._rate)
        gain = self._direct + (self._kick / (turn + self._loss)).sum(axis=-1)
        return 2 / self._rate * np.abs(gain) ** 2

    def _fill(self, out: Array) -> None:
        """Write the next samples into `out`. The loop makes whole chunks, so some may be left."""
        ready = min(len(out), len(self._left))
        out[:ready], self._left = self._left[:ready], self._left[ready:]
        rest = (len(out) - ready) % self._kernels.CHUNK_SIZE
        self._make(out[ready : len(out) - rest])
        if rest:
            chunk = np.empty(self._kernels.CHUNK_SIZE, np.float32)
            self._make(chunk)
            out[-rest:], self._left = chunk[:rest], chunk[rest:]

    def _make(self, chunks: Array) -> None:
        self._kernels.fill_normal(self._key, self._made, chunks)
        self._kernels.sum_fluctuators(self._direct, self._loss, self._kick, self._level, chunks)
        self._made += len(chunks)


def _loss(poles: Array) -> Array:
    """1 − exp(−γ·dt), without cancellation."""
    return 2 / (1 + np.sqrt(1 + 4 / poles))


def _stationary(loss: Array, rng: np.random.Generator) -> Array:
    """Where fluctuators stand that have shared kicks of unit size for ever."""
    covariance = 1 / (loss + loss[:, None] - loss * loss[:, None])
    return np.linalg.cholesky(covariance) @ rng.standard_normal(len(loss))
