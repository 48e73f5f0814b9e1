"""A record against time, in bounded memory: a coarse spectrum and a few sums for each slice."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from dshlab._simd import kernels
from dshlab._types import Array, Floats

#: Slices of one record. They place a change to 3% of it, and cost about as much of the time.
SLICES = 32


@dataclass(frozen=True, eq=False)
class Timeline:
    """Sums over slices of time, a row each. Several records are laid end to end with +."""

    lower: Floats  # Hz, the edges of narrow bands, in rising order
    upper: Floats
    bins: Array  # in each band
    power: Array  # slice by channel by band: Σ|X|², in a unit that differs from band to band
    segments: Array  # slice by band: how many were summed
    duration: Floats  # s
    kept: Floats  # s that were not left out
    cycles: Floats  # of the beat, in that time
    energy: Floats  # V²·s, the integral of the beat's squared amplitude; NaN if there is none

    def __add__(self, other: Timeline) -> Timeline:
        rows = {k: np.concatenate([getattr(self, k), getattr(other, k)]) for k in _SUMS}
        total = replace(self, **rows)
        return total.merged(SLICES) if len(total.duration) > 2 * SLICES else total

    def merged(self, count: int) -> Timeline:
        """In at most `count` slices of about equal length."""
        ends = np.cumsum(self.duration)
        place = np.floor((ends - self.duration / 2) / ends[-1] * count)
        first = np.flatnonzero(np.diff(place, prepend=-1))
        return replace(self, **{k: np.add.reduceat(getattr(self, k), first) for k in _SUMS})


_SUMS = ("power", "segments", "duration", "kept", "cycles", "energy")


@dataclass(frozen=True)
class Slicing:
    """`count` slices of `length` samples; the last takes what is left."""

    length: float
    count: int

    @classmethod
    def of(cls, samples: int, segment: int) -> Slicing:
        """Whole pairs of half-overlapping segments, since those are transformed together."""
        length = segment * -(-samples // (segment * SLICES))
        return cls(length, max(round(samples / length), 1))

    def parts(self, first: float, step: int, count: int) -> dict[int, int]:
        """Of `count` places from sample `first` on, the first in each slice that holds any."""
        found, place = {}, 0
        while place < count:  # at these sizes, plain Python is quicker than NumPy
            index = min(int((first + step * place - 0.5) / self.length), self.count - 1)
            found[index] = place
            if index == self.count - 1:
                break
            place = max(math.ceil(((index + 1) * self.length + 0.5 - first) / step), place + 1)
        return found

    def totals(self, start: int, chunks: Array) -> Array:
        """Each row's sum in each slice. A column is a chunk of samples, from sample `start` on."""
        parts = self.parts(start + kernels.CHUNK_SIZE / 2, kernels.CHUNK_SIZE, chunks.shape[1])
        totals = np.zeros((len(chunks), self.count))
        totals[:, list(parts)] = np.add.reduceat(chunks, list(parts.values()), axis=1, dtype=float)
        return totals
