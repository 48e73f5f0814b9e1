"""The accumulator that builds the spectrum of a phase block by block."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from dshlab._threads import ordered_map
from dshlab._types import Array
from dshlab.errors import DshlabError, positive
from dshlab.spectrum.table import Spectrum
from dshlab.spectrum.timeline import Slicing, Timeline
from dshlab.spectrum.welch import (
    DECIMATION,
    PASSBAND,
    PreparedBlock,
    Sliced,
    Stage,
    Sums,
    decimated_length,
    decimator_gain,
)

_SEGMENT = 4096  # samples, if the delay asks for no more; its transform stays in the cache
_SHORTEST_SEGMENT = 256  # shorter ones would leave a stage too few bins above the next
_LONGEST_SEGMENT = 2**21  # bounds the memory
DELAYS_PER_SEGMENT = 16  # bins from one notch to the next
_MANY_HOPS = 200  # with more, a power of two leaves under 0.5% of the record unused
_SEGMENTS_WANTED = 24  # with fewer, the ends of the record go to waste
_SLOW_BATCH = 2**18  # samples; a slower stage waits for so many, or Python would be all it costs
_LEAST_KEPT = 1 / 3  # of the first stage's share; a stage with less says too little of the record
_FEWEST_TIMED = 3.5  # segments' lengths in a record, with fewer of which they tell little of time
_FIRST_BIN = 3  # the window spreads the mean over bins 0 and 1, and a drift into bin 2


class SpectrumAccumulator:
    """Builds the spectrum of a phase from blocks of its steps, in constant memory.

    Parameters
    ----------
    sample_rate
        Hz.
    length
        The number of samples in a record. The spectrum starts at a few times sample_rate/length.
    delay
        s. Segments are made long enough to resolve this interferometer's notches.
    channels
        1, or 2 for a cross-spectrum as well.
    """

    def __init__(
        self, sample_rate: float, length: int, delay: float | None = None, channels: int = 1
    ) -> None:
        self.sample_rate = positive("sample rate", sample_rate)
        if length < _SHORTEST_SEGMENT:
            raise DshlabError(
                f"the record is too short: a spectrum needs {_SHORTEST_SEGMENT} samples, "
                f"not {length}"
            )
        if channels not in (1, 2):
            raise DshlabError(f"an accumulator takes one or two channels, not {channels}")
        lag = 0.0 if delay is None else positive("delay", delay) * self.sample_rate
        self._channels = channels
        self._stages = [Stage(channels, size) for size in _segment_sizes(int(length), lag)]
        self._waiting: list[list[Array]] = [[] for _ in self._stages]

    @property
    def segment_duration(self) -> float:
        """s, of the shortest segments."""
        return self._stages[0].size / self.sample_rate

    @property
    def share_used(self) -> float:
        """The share of the shortest segments that held nothing to leave out."""
        sums = self._stages[0].sums
        return sums.segments / max(sums.offered, 1)

    def add(self, steps: ArrayLike) -> None:
        """Continue the record.

        Parameters
        ----------
        steps
            rad, the phase's change from each sample to the next; two rows for two channels.
            NaN marks samples to leave out.
        """
        self.join(self.prepare(self._checked(steps), self._stages[0].position))

    def extend(self, blocks: Iterable[ArrayLike]) -> None:
        """`add` each block, with the transforms on several cores.

        Parameters
        ----------
        blocks
            Consecutive blocks of steps, each as for `add`.
        """

        def placed(start: int) -> Iterator[tuple[Array, int]]:
            for steps in blocks:
                block = self._checked(steps).copy()  # the caller may fill the same array again
                yield block, start
                start += block.shape[1]

        items = placed(self._stages[0].position)
        for prepared in ordered_map(lambda item: self.prepare(*item), items):
            self.join(prepared)

    def _checked(self, steps: ArrayLike) -> Array:
        block = np.atleast_2d(steps)
        if block.ndim != 2 or len(block) != self._channels or block.dtype.kind not in "iuf":
            raise DshlabError(
                f"a block must be {self._channels} row(s) of real phase steps, "
                f"not {block.dtype} of shape {block.shape}"
            )
        return np.ascontiguousarray(block, np.float32)

    def prepare(self, block: Array, start: int) -> PreparedBlock:
        """Most of the work on a block that begins at step `start`. Any thread may do it."""
        return self._stages[0].prepare(block, start)

    def join(self, block: PreparedBlock) -> None:
        """The rest of that work, for which the blocks must come in order."""
        self._hand_down(1, self._stages[0].join(block))

    def _hand_down(self, level: int, samples: Array) -> None:
        """Keep decimated samples for the stage at `level`, which takes them in batches."""
        if level < len(self._stages) and samples.size:
            self._waiting[level].append(samples)
            if sum(part.shape[1] for part in self._waiting[level]) >= _SLOW_BATCH:
                self._take_waiting(level)

    def _take_waiting(self, level: int) -> None:
        stage, parts = self._stages[level], self._waiting[level]
        if parts:
            batch = np.concatenate(parts, axis=1)
            parts.clear()
            self._hand_down(level + 1, stage.join(stage.prepare(batch, stage.position)))

    def _catch_up(self) -> None:
        """Leave no stage with samples waiting."""
        for level in range(1, len(self._stages)):
            self._take_waiting(level)

    def end_record(self) -> None:
        """Close the record: later blocks are averaged with it but not joined to it."""
        self._catch_up()
        for stage in self._stages:
            stage.restart()

    def __add__(self, other: SpectrumAccumulator) -> SpectrumAccumulator:
        """An accumulator that holds the records of both."""
        if other._layout() != self._layout():
            raise DshlabError("only accumulators made with the same arguments can be added")
        self._catch_up()
        other._catch_up()
        total = copy.copy(self)
        total._waiting = [[] for _ in self._stages]
        total._stages = [copy.copy(stage) for stage in self._stages]
        for stage, theirs in zip(total._stages, other._stages, strict=True):
            stage.sums = stage.sums + theirs.sums
        total.end_record()
        return total

    def _layout(self) -> tuple[float, ...]:
        return (self.sample_rate, self._channels, *(stage.size for stage in self._stages))

    def spectrum(self, channel: int = 0) -> Spectrum:
        """The phase's spectrum so far, by Welch's method.

        Parameters
        ----------
        channel
            0, or 1 for the second of two.

        Returns
        -------
        Spectrum
            One-sided, in rad²/Hz.

        References
        ----------
        P. D. Welch, IEEE Trans. Audio Electroacoust. 15, 70 (1967).
        """
        return self._assemble(lambda sums: sums.power[channel])

    def cross_spectrum(self) -> Array:
        """The cross-spectrum of the two channels so far.

        Returns
        -------
        numpy.ndarray
            conj(first)·second, complex and in rad²/Hz, on the bins of `spectrum`.
        """
        return self._assemble(lambda sums: sums.cross).psd

    def _assemble(self, total: Callable[[Sums], Array]) -> Spectrum:
        self._catch_up()
        used = self._usable_stages()
        parts = []
        upper = self.sample_rate / 2
        for level, stage in enumerate(self._stages[:used]):
            rate, sums = self.sample_rate / DECIMATION**level, stage.sums
            f = fft.rfftfreq(stage.size, 1 / rate)
            lower = f[_FIRST_BIN] if level == used - 1 else PASSBAND * rate / DECIMATION
            keep = (f >= lower) & (f < upper)
            f, upper, gain = f[keep], lower, _stage_gain(stage.size, level)[keep]
            window_power = 3 / 8 * stage.size
            psd = 2 * total(sums)[keep] / (sums.segments * window_power * rate * gain)
            # Hann at half overlap: neighbouring segments' powers correlate by 1/36 in one bin;
            # summed over bins, a segment's correlate by 35/18 with itself, 1/12 with the next.
            dof = 2 * sums.segments**2 / (sums.segments + sums.neighbours / 18)
            weight = sums.segments**2 / (35 / 18 * sums.segments + sums.neighbours / 6)
            constants = (np.full(len(f), value) for value in (rate / stage.size, dof, weight))
            parts.append((f, psd, *constants))
        return Spectrum(*(np.concatenate(column) for column in zip(*parts[::-1], strict=True)))

    def _usable_stages(self) -> int:
        """Where gaps spoil most of a stage's long segments, the stage above stands in for it."""
        kept = [stage.sums.segments / max(stage.sums.offered, 1) for stage in self._stages]
        if not kept[0]:
            raise DshlabError(
                "no stretch of the record is long and clean enough for a spectrum: "
                "record for longer, with a steady beat note"
            )
        least = _LEAST_KEPT * kept[0]
        return next((level for level, share in enumerate(kept) if share < least), len(kept))


class TimedAccumulator(SpectrumAccumulator):
    """Also keeps a coarse spectrum for each slice of one record, which has `count` steps."""

    def __init__(
        self, sample_rate: float, length: int, delay: float | None, channels: int, count: int
    ) -> None:
        super().__init__(sample_rate, length, delay, channels)
        self.slicing = slicing = Slicing.of(count, self._stages[0].size)
        top = 0.5
        for level, stage in enumerate(self._stages):
            low, high = (math.ceil(edge * stage.size) for edge in (PASSBAND / DECIMATION, top))
            # The layout alone decides, so that the timelines of all its records can be joined.
            if length / DECIMATION**level >= _FEWEST_TIMED * stage.size or not level:
                own = Slicing(slicing.length / DECIMATION**level, slicing.count)
                stage.sliced = Sliced(own, channels, low, high)
            top = PASSBAND

    def timeline(self, totals: Array, frequency: float, amplitude: float) -> Timeline:
        """Of the record that has ended, with the `totals` of its chunks in each slice.

        Their rows are as in `Block.chunks`, about a beat of this `frequency` in Hz and in the unit
        of this `amplitude` in V.
        """
        columns = []
        for level, stage in reversed(list(enumerate(self._stages))):
            if sliced := stage.sliced:
                edges = (sliced.edges - 0.5) * self.sample_rate / DECIMATION**level / stage.size
                segments = np.outer(sliced.segments, np.ones(len(edges) - 1))
                columns.append(
                    (edges[:-1], edges[1:], np.diff(sliced.edges), sliced.power, segments)
                )
        lower, upper, bins, power, segments = (
            np.concatenate(column, axis=-1) for column in zip(*columns, strict=True)
        )
        duration, kept, energy = totals[:3] / self.sample_rate
        cycles, energy = frequency * kept + totals[3] / (2 * np.pi), energy * amplitude**2
        return Timeline(lower, upper, bins, power, segments, duration, kept, cycles, energy)


@lru_cache(maxsize=8)
def _stage_gain(size: int, level: int) -> Array:
    """In each bin. What a stage transforms is the phase's steps, after the decimators' filters."""
    cycles = fft.rfftfreq(size, DECIMATION**level)
    return 4 * np.sin(np.pi * cycles) ** 2 * decimator_gain(cycles, level)


def _segment_sizes(length: int, lag: float) -> list[int]:
    """The segment length of each stage, for a delay of `lag` samples."""
    sizes: list[int] = []
    while True:
        last = length < 4 * _SHORTEST_SEGMENT
        size = min(max(length / _SEGMENTS_WANTED, _SHORTEST_SEGMENT), _SEGMENT)
        size = max(size, min(DELAYS_PER_SEGMENT * lag, length / 4, _LONGEST_SEGMENT))
        if last:
            return [*sizes, length // 2 * 2]
        # Stretch the segments a little, so that a whole number of them fills the record.
        hops = max(round(2 * length / size), 2)
        if hops > _MANY_HOPS:
            sizes.append(2 ** round(np.log2(size)))
        else:
            sizes.append(2 * fft.prev_fast_len(length // hops))
        length, lag = decimated_length(length), lag / DECIMATION
