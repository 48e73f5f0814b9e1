"""Reduces a record, block by block, to the spectra and counts that the fit needs."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dshlab._types import Array, Progress
from dshlab.demod.blocks import Block, demodulated_blocks
from dshlab.demod.carrier import ANALYZER_FLAT, Carrier
from dshlab.demod.phase import block_ranges
from dshlab.demod.screening import Tally
from dshlab.results.source import Record
from dshlab.spectrum import SpectrumAccumulator
from dshlab.spectrum.sidebands import Sidebands, inspect_sidebands

# The amplitude only guards the phase, so a few excerpts of it are enough.
_EXCERPT = 2**17
_EXCERPTS = 3


@dataclass(eq=False)
class Observation:
    """One record's spectra, or the sum of several records' that were taken alike.

    For two detectors, the first channel of `phase` is half the sum of their phases, and the
    second half the difference.
    """

    carrier: Carrier  # of the first record and detector, with the faults of the worst
    phase: SpectrumAccumulator
    polar: (
        SpectrumAccumulator  # excerpts of the phase and the log amplitude, of the detectors' mean
    )
    amplitudes: SpectrumAccumulator | None  # excerpts of two detectors' log amplitudes
    tally: Tally
    duration: float  # s, in all
    records: int = 1
    overloaded: bool = False

    def __add__(self, other: Observation) -> Observation:
        return Observation(
            _worst([self.carrier, other.carrier]),
            self.phase + other.phase,
            self.polar + other.polar,
            self.amplitudes and other.amplitudes and self.amplitudes + other.amplitudes,
            self.tally + other.tally,
            self.duration + other.duration,
            self.records + other.records,
            self.overloaded or other.overloaded,
        )

    @property
    def detectors(self) -> int:
        return 2 if self.amplitudes else 1

    @property
    def reach(self) -> float:
        """Hz, the offset up to which the demodulator passes at least one sideband."""
        carrier = self.carrier
        return max(ANALYZER_FLAT * 2 * (carrier.cutoff or carrier.sample_rate / 2), carrier.usable)

    def record(self, first: dict[str, Any]) -> Record:
        """What the result says of its source; `first` describes the first trace."""
        carrier, tally = self.carrier, self.tally
        return Record(
            first["source"],
            self.records,
            self.duration,
            first["sample_rate"],
            first["center_frequency"],
            carrier.frequency,
            carrier.usable,
            carrier.snr,
            tally.removed / tally.samples,
            tally.slips,
            tally.jumps,
            carrier.offset,
            carrier.image,
            self.detectors,
        )

    def sidebands(self) -> Sidebands:
        """Where the phase's spectrum can be trusted."""
        phase, amplitude = self.polar.spectrum(0), self.polar.spectrum(1)
        return inspect_sidebands(
            phase, amplitude.psd, self.polar.cross_spectrum(), self.carrier.usable, self.reach
        )

    def common_floor(self, top: float) -> tuple[float, float]:
        """rad²/Hz: what both amplitudes share in the octave below `top`, and its error."""
        assert self.amplitudes
        first, second = self.amplitudes.spectrum(0), self.amplitudes.spectrum(1)
        weight = first.weight * ((first.frequency > top / 2) & (first.frequency <= top))
        level = np.average(self.amplitudes.cross_spectrum().real, weights=weight)
        variance = np.average(first.psd * second.psd, weights=weight) / weight.sum()
        return max(float(level), 0.0), float(np.sqrt(variance))


def observe(
    carriers: Sequence[Carrier],
    length: int,
    delay: float | None,
    progress: Progress | None = None,
    most: int = sys.maxsize,
) -> Observation:
    """Demodulate and screen the carriers of one or two detectors, or their first `most` samples.

    The spectra are laid out for `length` samples and `delay`.
    """
    rate, count = carriers[0].sample_rate, min(len(carriers[0].samples) - 1, most)
    phase = SpectrumAccumulator(rate, length, delay, len(carriers))
    polar = SpectrumAccumulator(rate, min(length, _EXCERPT), channels=2)
    amplitudes = SpectrumAccumulator(rate, min(length, _EXCERPT), channels=2)

    def add_excerpt(block: Block, steps: Array) -> bool:
        """Add the start of a block, and say whether most of it was good."""
        levels = block.amplitude_steps(len(steps))
        polar.add(np.stack([steps, levels.mean(axis=0)]))
        polar.end_record()
        if len(levels) == 2:
            amplitudes.add(levels + 0 * steps)  # with the phase's gaps
            amplitudes.end_record()
        return bool(np.isnan(steps).mean() < 0.02)

    tally = Tally()

    def screened() -> Iterator[Array]:
        nonlocal tally
        blocks, taken = len(block_ranges(count)), 0
        for index, block in enumerate(demodulated_blocks(carriers, count, progress)):
            steps = block.phase_steps
            if len(steps) == 2:
                steps = np.stack([steps[0] + steps[1], steps[0] - steps[1]]) / np.float32(2)
            yield steps
            tally += block.tally
            if taken * blocks <= index * _EXCERPTS:
                taken += add_excerpt(block, steps[0, :_EXCERPT])

    phase.extend(screened())
    pair = amplitudes if len(carriers) == 2 else None
    return Observation(_worst(carriers), phase, polar, pair, tally, count / rate)


def _worst(carriers: Sequence[Carrier]) -> Carrier:
    """Without the samples: an observation outlives its record."""
    return replace(
        carriers[0],
        samples=np.empty(0, complex),
        usable=min(carrier.usable for carrier in carriers),
        clipped=max(carrier.clipped for carrier in carriers),
    )
