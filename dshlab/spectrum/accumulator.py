"""The accumulator that builds the spectrum of a phase block by block."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from dshlab._threads import ordered_map
from dshlab._types import Array
from dshlab.errors import DshlabError, positive
from dshlab.spectrum.table import Spectrum
from dshlab.spectrum.welch import DECIMATION, PASSBAND, Stage, decimated_length

_SEGMENT = 4096
_SHORTEST_SEGMENT = 256
_LONGEST_SEGMENT = 2**21
_DELAYS_PER_SEGMENT = 16
_SEGMENTS_WANTED = 24  # with fewer, the ends of the record go to waste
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
        """Continue the record with phase steps in rad per sample; two rows for two channels.

        NaN marks samples to leave out.
        """
        self._stages[0].count(self._advance(steps))

    def extend(self, blocks: Iterable[ArrayLike]) -> None:
        """`add` each block, with the transforms on a second core."""
        deque(ordered_map(self._stages[0].count, map(self._advance, blocks), in_turn=True), 0)

    def _advance(self, steps: ArrayLike) -> Array:
        """Do all but the first stage's transforms, and return the segments for those."""
        block = np.atleast_2d(steps)
        if block.ndim != 2 or len(block) != self._channels or block.dtype.kind not in "iuf":
            raise DshlabError(
                f"a block must be {self._channels} row(s) of real phase steps, "
                f"not {block.dtype} of shape {block.shape}"
            )
        first, block = self._stages[0].advance(block)
        for stage in self._stages[1:]:
            if block.size:
                segments, block = stage.advance(block)
                stage.count(segments)
        return first

    def end_record(self) -> None:
        """Close the record: later blocks are averaged with it but not joined to it."""
        for stage in self._stages:
            stage.restart()

    def __add__(self, other: SpectrumAccumulator) -> SpectrumAccumulator:
        """An accumulator that holds the records of both."""
        if other._layout() != self._layout():
            raise DshlabError("only accumulators made with the same arguments can be added")
        total = copy.copy(self)
        total._stages = [copy.copy(stage) for stage in self._stages]
        for stage, theirs in zip(total._stages, other._stages, strict=True):
            stage.sums = stage.sums + theirs.sums
        total.end_record()
        return total

    def _layout(self) -> tuple[float, ...]:
        return (self.sample_rate, self._channels, *(stage.size for stage in self._stages))

    def spectrum(self, channel: int = 0) -> Spectrum:
        """The phase's spectrum so far."""
        return self._assemble([stage.sums.power[channel] for stage in self._stages])

    def cross_spectrum(self) -> Array:
        """The complex spectrum conj(first)·second in rad²/Hz, on the bins of `spectrum`."""
        return self._assemble([stage.sums.cross for stage in self._stages]).psd

    def _assemble(self, totals: list[Array]) -> Spectrum:
        used = self._usable_stages()
        parts = []
        upper = self.sample_rate / 2
        for level, stage in enumerate(self._stages[:used]):
            rate, sums = self.sample_rate / DECIMATION**level, stage.sums
            f = fft.rfftfreq(stage.size, 1 / rate)
            lower = f[_FIRST_BIN] if level == used - 1 else PASSBAND * rate / DECIMATION
            keep = (f >= lower) & (f < upper)
            f, upper = f[keep], lower
            step_response = 4 * np.sin(np.pi * f / self.sample_rate) ** 2
            window_power = 3 / 8 * stage.size
            psd = 2 * totals[level][keep] / (sums.segments * window_power * rate * step_response)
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
        return next((level for level, share in enumerate(kept) if share < kept[0] / 3), len(kept))


def _segment_sizes(length: int, lag: float) -> list[int]:
    """The segment length of each stage, for a delay of `lag` samples."""
    sizes: list[int] = []
    while True:
        last = length < 4 * _SHORTEST_SEGMENT
        size = min(max(length / _SEGMENTS_WANTED, _SHORTEST_SEGMENT), _SEGMENT)
        size = max(size, min(_DELAYS_PER_SEGMENT * lag, length / 4, _LONGEST_SEGMENT))
        if last:
            return [*sizes, length // 2 * 2]
        # Stretch the segments a little, so that a whole number of them fills the record.
        hops = max(round(2 * length / size), 2)
        hop = 2 ** round(np.log2(size / 2)) if hops > 200 else length // hops
        sizes.append(2 * fft.prev_fast_len(hop, real=hops > 200))
        length, lag = decimated_length(length), lag / DECIMATION
