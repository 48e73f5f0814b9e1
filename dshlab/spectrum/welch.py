"""Streaming Welch estimates at several resolutions, over a cascade of decimators.

Each stage runs eight times slower than the one above and supplies the three octaves below it.
NaN marks samples to leave out: it spreads through the filters, and a segment that holds one is
not counted.

A stage takes a block in two steps. `Stage.prepare` does all that lies within the block, and can
run for several blocks at once. `Stage.join` takes the blocks in order, and does the little that
lies across their boundaries.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from dshlab._simd import kernels
from dshlab._types import Array, Mask
from dshlab.spectrum.timeline import Slicing

DECIMATION = 8
PASSBAND = 0.32  # of a decimated stage's rate
_TAPS = kernels.TAP_COUNT
_KAISER_BETA = 13.5  # for 120 dB in the stop band
_BANDS_PER_OCTAVE = 8  # in a slice of time; a line then spoils little of the plateau


@cache
def _lowpass() -> Array:
    """120 dB down wherever aliases would land in the passband.

    A filter that was also flat there would be twice as long. This one falls by 6 dB, and the
    spectra are divided by its `decimator_gain`.
    """
    ideal = np.sinc(2 * PASSBAND / DECIMATION * (np.arange(_TAPS) - (_TAPS - 1) / 2))
    taps = ideal * np.kaiser(_TAPS, _KAISER_BETA)
    return (taps / taps.sum()).astype(np.float32)


@cache
def _gain_table() -> tuple[Array, Array]:
    """Cycles a sample, and the power gain; so close that a line between two is good to 1e-6."""
    size = 2**16
    gain = np.abs(fft.rfft(_lowpass().astype(float), size)[: size // DECIMATION // 2]) ** 2
    return np.arange(len(gain)) / size, gain


def decimator_gain(frequency: Array, level: int) -> Array:
    """The power gain of the filters before stage `level`; `frequency` is in cycles a sample."""
    gain = np.ones(len(frequency))
    for earlier in range(level):
        gain *= np.interp(frequency * DECIMATION**earlier, *_gain_table())
    return gain


def decimated_length(size: int) -> int:
    """How many samples the next stage gets from `size`."""
    return max((size - _TAPS) // DECIMATION + 1, 0)


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
class Segments:
    """What some consecutive segments add to a stage."""

    power: Array  # as in `Sums`
    cross: Array
    counted: Mask
    parts: dict[int, int] | None = None  # the first of them in each slice, if the stage has slices
    banded: Array | None = None  # for each of those, Σ|X|² by channel and band


class Sliced:
    """A stage's Σ|X|² in slices of time, and in narrow bands from bin `low` up to bin `high`."""

    def __init__(self, slicing: Slicing, channels: int, low: int, high: int) -> None:
        octaves = np.arange(0, np.log2(high / low), 1 / _BANDS_PER_OCTAVE)
        self.slicing, self.edges = slicing, np.unique(np.append(low * 2**octaves, high).astype(int))
        self.power = np.zeros((slicing.count, channels, len(self.edges) - 1))
        self.segments = np.zeros(slicing.count)

    def add(self, segments: Segments) -> None:
        assert segments.parts
        assert segments.banded is not None
        if len(segments.parts) == 1:  # as in every block of a long record
            (index,) = segments.parts
            self.power[index] += segments.banded[0]
            self.segments[index] += np.count_nonzero(segments.counted)
        else:
            slices, starts = list(segments.parts), list(segments.parts.values())
            self.power[slices] += segments.banded
            self.segments[slices] += np.add.reduceat(segments.counted, starts, dtype=int)


@dataclass(frozen=True, eq=False)
class PreparedBlock:
    """What a stage can make of a block without its neighbours. Arrays are channel by time."""

    segments: Segments | None  # those that lie wholly within the block
    slow: Array  # likewise, the decimator's outputs
    length: int
    head: Array  # the first and the last samples, as many as can share a segment with others
    tail: Array


class Stage:
    """Half-overlapping Hann segments of `size` samples, and the decimator to the next stage."""

    def __init__(self, channels: int, size: int) -> None:
        self.size = size
        self.sums = Sums.zero(channels, size)
        self.sliced: Sliced | None = None
        self._reach = max(size, _TAPS) - 1
        self.restart()

    def restart(self) -> None:
        """Forget the samples in hand, so that the next are not joined to them."""
        self._tail = np.empty((len(self.sums.power), 0), np.float32)
        self.position = 0  # samples joined since
        self._last_counted = False

    def prepare(self, block: Array, start: int) -> PreparedBlock:
        """Transform and decimate a float32 block that begins at sample `start` of its record."""
        return PreparedBlock(
            self._segments(block, start),
            _decimated(block, start),
            block.shape[1],
            # Copies, so that a block's memory is free as soon as its thread is done with it.
            block[:, : self._reach].copy(),
            block[:, -self._reach :].copy(),
        )

    def join(self, block: PreparedBlock) -> Array:
        """Add the record's next block, and return what it adds to the next stage."""
        self._count(self._segments(*self._across(block, self.size)))
        self._count(block.segments)
        slow = np.concatenate([_decimated(*self._across(block, _TAPS)), block.slow], axis=1)
        self._tail = np.concatenate([self._tail, block.tail], axis=1)[:, -self._reach :]
        self.position += block.length
        return slow

    def _across(self, block: PreparedBlock, span: int) -> tuple[Array, int]:
        """The samples in which every run of `span` crosses into `block`, and where they start."""
        before = self._tail[:, 1 - span :]
        samples = np.concatenate([before, block.head[:, : span - 1]], axis=1)
        return samples, self.position - before.shape[1]

    def _segments(self, samples: Array, start: int) -> Segments | None:
        hop = self.size // 2
        aligned = samples[:, -start % hop :]
        if aligned.shape[1] < self.size:
            return None
        parts = {0: 0}
        if self.sliced:
            middle, count = start + -start % hop + hop, aligned.shape[1] // hop - 1
            parts = self.sliced.slicing.parts(middle, hop, count)
        starts = np.array(list(parts.values()), np.intp)
        power, cross, counted = kernels.segment_sums(aligned, self.size, starts)
        total = power.sum(axis=0) if len(power) > 1 else power[0]
        if not self.sliced:
            return Segments(total, cross, counted)
        edges = self.sliced.edges
        banded = np.add.reduceat(power[..., : edges[-1]], edges[:-1], axis=-1)
        return Segments(total, cross, counted, parts, banded)

    def _count(self, segments: Segments | None) -> None:
        if segments is None:
            return
        power, cross, counted = segments.power, segments.cross, segments.counted
        if self.sliced:
            self.sliced.add(segments)
        neighbours = np.count_nonzero(counted[1:] & counted[:-1])
        neighbours += self._last_counted and bool(counted[0])
        self.sums += Sums(power, cross, int(counted.sum()), int(neighbours), len(counted))
        self._last_counted = bool(counted[-1])


def _decimated(samples: Array, start: int) -> Array:
    """The decimator's outputs that need only `samples`, which begin at sample `start`."""
    aligned = samples[:, -start % DECIMATION :]
    slow = np.empty((len(samples), decimated_length(aligned.shape[1])), np.float32)
    if slow.size:
        for channel, out in zip(aligned, slow, strict=True):
            kernels.decimate(channel, _lowpass(), out)
    return slow
