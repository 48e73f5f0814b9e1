"""Streaming Welch estimates at several resolutions, over a cascade of decimators.

Each stage runs eight times slower than the one above and supplies the three octaves below it.
NaN marks samples to leave out: it spreads through the filters, and a segment that holds one is
not counted.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import fft

from dshlab._simd import kernels
from dshlab._types import Array
from dshlab.filters import hann

DECIMATION = 8
PASSBAND = 0.32  # of a decimated stage's rate
_TAPS = kernels.TAP_COUNT
_BATCH = 2**17  # samples transformed at once; they stay in the cache


@cache
def _lowpass() -> Array:
    """Flat to 1e-5 in the passband, and 120 dB down wherever aliases would land in it."""
    taps = np.sinc((np.arange(_TAPS) - (_TAPS - 1) / 2) / DECIMATION) * np.kaiser(_TAPS, 13.0)
    return (taps / taps.sum()).astype(np.float32)


def decimated_length(size: int) -> int:
    """How many samples the next stage gets from `size`."""
    return max((size - _TAPS) // DECIMATION + 1, 0)


@dataclass
class Sums:
    """What one stage has collected, for records of one or two channels."""

    power: Array  # channel by bin: Σ|X|²
    cross: Array  # Σ conj(X0)·X1; zero for one channel
    segments: int = 0
    neighbours: int = 0  # pairs of counted segments that overlap
    offered: int = 0  # segments, with those left out

    @classmethod
    def zero(cls, channels: int, size: int) -> Sums:
        return cls(np.zeros((channels, size // 2 + 1)), np.zeros(size // 2 + 1, complex))

    def __add__(self, other: Sums) -> Sums:
        return Sums(
            self.power + other.power,
            self.cross + other.cross,
            self.segments + other.segments,
            self.neighbours + other.neighbours,
            self.offered + other.offered,
        )


class Stage:
    """Half-overlapping Hann segments of `size` samples, and the decimator to the next stage."""

    def __init__(self, channels: int, size: int) -> None:
        self.size = size
        self.sums = Sums.zero(channels, size)
        self.restart()

    def restart(self) -> None:
        """Forget the samples in hand, so that the next are not joined to them."""
        self._held = np.empty((len(self.sums.power), 0), np.float32)
        self._next_segment = self._next_tap = 0
        self._last_counted = False

    def advance(self, block: Array) -> tuple[Array, Array]:
        """Take a block, channel by time.

        Returns the segments that it completes, for `count`, and what it adds to the next stage.
        """
        x = np.concatenate([self._held, block], axis=1, dtype=np.float32)
        hop = self.size // 2
        count = max((x.shape[1] - self._next_segment) // hop - 1, 0)
        strides = (x.strides[0], hop * x.itemsize, x.itemsize)
        segments = as_strided(x[:, self._next_segment :], (len(x), count, self.size), strides)
        self._next_segment += count * hop
        slow = np.empty((len(x), decimated_length(x.shape[1] - self._next_tap)), np.float32)
        if slow.size:
            for channel, out in zip(x, slow, strict=True):
                kernels.decimate(channel[self._next_tap :], _lowpass(), out)
        self._next_tap += slow.shape[1] * DECIMATION
        spent = min(self._next_segment, self._next_tap)
        self._held = x[:, spent:].copy()
        self._next_segment -= spent
        self._next_tap -= spent
        return segments, slow

    def count(self, segments: Array) -> None:
        """Add segments, in the order of `advance`; that may meanwhile run in another thread."""
        batch, sums = max(_BATCH // self.size, 8 if self.size < 2**18 else 1), self.sums
        for first in range(0, segments.shape[1], batch):
            spectra = fft.rfft(segments[:, first : first + batch] * hann(self.size))
            counted = np.isfinite(spectra[:, :, 0].sum(axis=0)).tolist()
            sums.offered += len(counted)
            sums.segments += sum(counted)
            sums.neighbours += sum(a and b for a, b in pairwise([self._last_counted, *counted]))
            self._last_counted = counted[-1]
            if not all(counted):
                spectra = spectra[:, counted]
            pairs = np.ascontiguousarray(spectra).view(np.float32)
            for channel, total in zip(pairs, sums.power, strict=True):
                kernels.add_power(channel, total)
            if len(pairs) == 2:
                kernels.add_cross(pairs[0], pairs[1], sums.cross.view(float))
