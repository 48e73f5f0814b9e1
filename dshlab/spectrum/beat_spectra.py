"""Reduces a record, block by block, to the spectra and counts that the fit needs.

The amplitude's spectrum is taken over the very segments of the phase's. So whatever a stray signal
adds to the one, at any time in the record, it adds to the other, and cannot pass for the laser's.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dshlab._types import Array, Progress
from dshlab.demod.blocks import Block, map_blocks
from dshlab.demod.carrier import ANALYZER_FLAT, Carrier
from dshlab.demod.fixed_phasor import Pickup
from dshlab.demod.screening import Screen, Tally
from dshlab.spectrum.accumulator import SpectrumAccumulator, TimedAccumulator
from dshlab.spectrum.sidebands import Sidebands, inspect_sidebands
from dshlab.spectrum.timeline import Timeline
from dshlab.spectrum.welch import PreparedBlock


@dataclass(eq=False)
class BeatSpectra:
    """One record's spectra, or the sum of several records' that were taken alike.

    For two detectors, the first channel of `phase` is half the sum of their phases, and the
    second half the difference.
    """

    carrier: Carrier  # of the first record and detector, with the faults of the worst
    phase: SpectrumAccumulator
    polar: SpectrumAccumulator  # the phase and the log amplitude, of the detectors' mean
    amplitudes: SpectrumAccumulator | None  # of two detectors' log amplitudes
    tally: Tally
    duration: float  # s, in all
    timeline: Timeline  # of `polar`
    records: int = 1

    def __add__(self, other: BeatSpectra) -> BeatSpectra:
        return BeatSpectra(
            _worst_carrier([self.carrier, other.carrier]),
            self.phase + other.phase,
            self.polar + other.polar,
            self.amplitudes and other.amplitudes and self.amplitudes + other.amplitudes,
            self.tally + other.tally,
            self.duration + other.duration,
            self.timeline + other.timeline,
            self.records + other.records,
        )

    @property
    def detectors(self) -> int:
        return 2 if self.amplitudes else 1

    @property
    def reach(self) -> float:
        """Hz, the offset up to which the demodulator passes at least one sideband."""
        carrier = self.carrier
        return max(ANALYZER_FLAT * 2 * (carrier.cutoff or carrier.sample_rate / 2), carrier.usable)

    def sidebands(self) -> Sidebands:
        """Where the phase's spectrum can be trusted."""
        phase, amplitude = self.polar.spectrum(0), self.polar.spectrum(1)
        cross, carrier = self.polar.cross_spectrum(), self.carrier
        return inspect_sidebands(
            phase, amplitude.psd, cross, carrier.usable, self.reach, carrier.mirrors
        )

    def common_floor(self, top: float) -> tuple[float, float]:
        """rad²/Hz: what both amplitudes share in the octave below `top`, and its error."""
        assert self.amplitudes
        first, second = self.amplitudes.spectrum(0), self.amplitudes.spectrum(1)
        weight = first.weight * ((first.frequency > top / 2) & (first.frequency <= top))
        level = np.average(self.amplitudes.cross_spectrum().real, weights=weight)
        variance = np.average(first.psd * second.psd, weights=weight) / weight.sum()
        return max(float(level), 0.0), float(np.sqrt(variance))


def _worst_carrier(carriers: Sequence[Carrier]) -> Carrier:
    """Without the samples: the spectra outlive their record."""
    return carriers[0].noting(
        samples=np.empty(0, complex),
        usable=min(carrier.usable for carrier in carriers),
        clipped=max(carrier.clipped for carrier in carriers),
        uncalibrated=any(carrier.uncalibrated for carrier in carriers),
        offset_drift=max(carrier.offset_drift for carrier in carriers),
        pickup=Pickup.worst([carrier.pickup for carrier in carriers]),
    )


def observe(
    carriers: Sequence[Carrier],
    length: int,
    delay: float | None,
    progress: Progress | None = None,
    most: int = sys.maxsize,
) -> BeatSpectra:
    """Demodulate and screen the carriers of one or two detectors, or their first `most` samples.

    The spectra are laid out for `length` samples and `delay`.
    """
    rate, count = carriers[0].sample_rate, min(len(carriers[0].samples) - 1, most)
    polar, screens = TimedAccumulator(rate, length, delay, 2, count), [*map(Screen, carriers)]
    others = [SpectrumAccumulator(rate, length, delay, 2) for _ in range(2 * len(carriers[1:]))]
    spectra = [polar, *others]

    def transform(block: Block) -> tuple[list[PreparedBlock], Tally, Array]:
        inputs = zip(spectra, _channel_pairs(block.steps), strict=True)
        prepared = [spectrum.prepare(rows, block.start) for spectrum, rows in inputs]
        return prepared, block.tally, polar.slicing.totals(block.start, block.chunks)

    tally, totals = Tally(), np.zeros(1)
    for prepared, found, sums in map_blocks(transform, carriers, screens, count, progress):
        tally, totals = tally + found, totals + sums
        for spectrum, block in zip(spectra, prepared, strict=True):
            spectrum.join(block)
    for spectrum in spectra:
        spectrum.end_record()
    phase, amplitudes = others or (polar, None)
    # Mixing down keeps one of a real beat's two halves.
    volts = (2 if carriers[0].mirrors else 1) / (screens[0].gain * carriers[0].gain)
    timeline, worst = polar.timeline(totals, carriers[0].frequency, volts), _worst_carrier(carriers)
    return BeatSpectra(worst, phase, polar, amplitudes, tally, count / rate, timeline)


def _channel_pairs(steps: Array) -> list[Array]:
    """The rows for `polar`, and with two detectors `phase` and `amplitudes`."""
    if len(steps) == 1:
        return [steps[0]]
    mean = (steps[0] + steps[1]) / 2
    return [mean, np.stack([mean[0], mean[0] - steps[1, 0]]), steps[:, 1]]
