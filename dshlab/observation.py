"""Reduces a record, block by block, to the spectra and counts that the fit needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dshlab._threads import ordered_map
from dshlab._types import Array, Progress
from dshlab.demod.carrier import ANALYZER_FLAT, Carrier
from dshlab.demod.phase import block_ranges, phase_steps
from dshlab.demod.screening import Screen, Tally
from dshlab.demod.sidebands import Sidebands, inspect_sidebands
from dshlab.spectrum import SpectrumAccumulator

# The amplitude only guards the phase, so a few excerpts of it are enough.
_EXCERPT = 2**17
_EXCERPTS = 3


@dataclass(eq=False)
class Observation:
    """One record's spectra, or the sum of several records' that were taken alike."""

    carrier: Carrier  # of the first record
    phase: SpectrumAccumulator
    polar: SpectrumAccumulator  # excerpts of the phase and the log amplitude
    tally: Tally
    duration: float  # s, in all
    records: int = 1
    overloaded: bool = False

    def __add__(self, other: Observation) -> Observation:
        carrier = replace(
            self.carrier,
            usable=min(self.carrier.usable, other.carrier.usable),
            clipped=max(self.carrier.clipped, other.carrier.clipped),
        )
        return Observation(
            carrier,
            self.phase + other.phase,
            self.polar + other.polar,
            self.tally + other.tally,
            self.duration + other.duration,
            self.records + other.records,
            self.overloaded or other.overloaded,
        )

    @property
    def reach(self) -> float:
        """Hz, the offset up to which the demodulator passes at least one sideband."""
        carrier = self.carrier
        return max(ANALYZER_FLAT * 2 * (carrier.cutoff or carrier.sample_rate / 2), carrier.usable)

    def sidebands(self) -> Sidebands:
        """Where the phase's spectrum can be trusted."""
        phase, amplitude = self.polar.spectrum(0), self.polar.spectrum(1)
        return inspect_sidebands(
            phase, amplitude.psd, self.polar.cross_spectrum(), self.carrier.usable, self.reach
        )


def observe(
    carrier: Carrier, length: int, delay: float | None, progress: Progress | None = None
) -> Observation:
    """Demodulate and screen a carrier, into spectra laid out for `length` samples and `delay`."""
    screen, count = Screen(carrier), len(carrier.samples) - 1
    phase = SpectrumAccumulator(carrier.sample_rate, length, delay)
    polar = SpectrumAccumulator(carrier.sample_rate, min(length, _EXCERPT), channels=2)

    def demodulated(span: tuple[int, int]) -> tuple[Array, Array, Tally]:
        start, stop = span
        z = carrier.samples[start : stop + 1]
        steps = np.empty(stop - start, np.float32)
        return z, steps, screen.blank(steps, phase_steps(z, start, screen.turn, screen.gain, steps))

    spans = block_ranges(count)
    tally, taken = Tally(), 0
    for index, (z, steps, found) in enumerate(ordered_map(demodulated, spans)):
        phase.add(steps)
        tally += found
        if taken * len(spans) <= index * _EXCERPTS:
            taken += _add_excerpt(polar, z, steps, screen.gain)
        if progress:
            progress(spans[index][1], count)
    # The samples are not kept: an observation outlives its record.
    light = replace(carrier, samples=np.empty(0, complex))
    return Observation(light, phase, polar, tally, count / carrier.sample_rate)


def _add_excerpt(polar: SpectrumAccumulator, z: Array, steps: Array, gain: float) -> bool:
    """Add the start of a block, and say whether most of it was good."""
    steps = steps[:_EXCERPT]
    level = np.log(np.maximum(np.abs(z[: len(steps) + 1]) * gain, 1e-6))
    polar.add(np.stack([steps, np.diff(level)]))
    polar.end_record()
    return bool(np.isnan(steps).mean() < 0.02)
