"""Streaming Welch estimates at several resolutions, over a cascade of decimators.

Each stage runs eight times slower than the one above and supplies the three octaves below it.
NaN marks samples to leave out: it spreads through the filters, and a segment that holds one is
not counted.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from dshlab._simd import kernels
from dshlab._types import Array

DECIMATION = 8
PASSBAND = 0.32  # of a decimated stage's rate
_TAPS = 192
_BATCH = 2**16  # samples transformed at once; they stay in the cache


@cache
def _lowpass() -> Array:
    """Flat to 1e-5 in the passband, and 120 dB down wherever aliases would land in it."""
    taps = np.sinc((np.arange(_TAPS) - (_TAPS - 1) / 2) / DECIMATION) * np.kaiser(_TAPS, 13.0)
    return (taps / taps.sum()).astype(np.float32)


@lru_cache(maxsize=16)
def hann(size: int) -> Array:
    """The periodic Hann window."""
    return (np.sin(np.pi * np.arange(size) / size) ** 2).astype(np.float32)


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

    def feed(self, block: Array) -> Array:
        """Take a block, channel by time, and return what it adds to the next stage."""
        x = np.concatenate([self._held, block], axis=1, dtype=np.float32)
        hop = self.size // 2
        if x.shape[1] - self._next_segment >= self.size:
            rows = sliding_window_view(x[:, self._next_segment :], self.size, axis=1)[:, ::hop]
            batch = max(_BATCH // self.size, 8 if self.size < 2**18 else 1)
            for first in range(0, rows.shape[1], batch):
                self._count(rows[:, first : first + batch])
            self._next_segment += rows.shape[1] * hop
        slow = np.empty((len(x), decimated_length(x.shape[1] - self._next_tap)), np.float32)
        if slow.size:
            for channel, out in zip(x, slow, strict=True):
                kernels.decimate(channel[self._next_tap :], _lowpass(), DECIMATION, out)
        self._next_tap += slow.shape[1] * DECIMATION
        spent = min(self._next_segment, self._next_tap)
        self._held = x[:, spent:].copy()
        self._next_segment -= spent
        self._next_tap -= spent
        return slow

    def _count(self, rows: Array) -> None:
        spectra = fft.rfft(rows * hann(self.size), overwrite_x=True)
        counted = np.isfinite(spectra[:, :, 0].sum(axis=0))
        sums = self.sums
        sums.offered += len(counted)
        sums.segments += int(counted.sum())
        sums.neighbours += int((counted[1:] & counted[:-1]).sum())
        sums.neighbours += bool(self._last_counted and counted[0])
        self._last_counted = bool(counted[-1])
        if not counted.all():
            spectra = spectra[:, counted]
        for channel, total in zip(spectra, sums.power, strict=True):
            kernels.add_power(np.ascontiguousarray(channel).view(np.float32), total)
        if len(spectra) == 2:
            sums.cross += (spectra[0].conj() * spectra[1]).sum(axis=0)
