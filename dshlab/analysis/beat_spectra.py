"""All that the fit needs of one or more records: their spectra and counts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dshlab.demod.carrier import ANALYZER_FLAT, Carrier
from dshlab.demod.fixed_phasor import Pickup
from dshlab.demod.screening import Tally
from dshlab.results.source import Record
from dshlab.spectrum import SpectrumAccumulator
from dshlab.spectrum.sidebands import Sidebands, inspect_sidebands


@dataclass(eq=False)
class BeatSpectra:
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

    def __add__(self, other: BeatSpectra) -> BeatSpectra:
        return BeatSpectra(
            worst_carrier([self.carrier, other.carrier]),
            self.phase + other.phase,
            self.polar + other.polar,
            self.amplitudes and other.amplitudes and self.amplitudes + other.amplitudes,
            self.tally + other.tally,
            self.duration + other.duration,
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


def worst_carrier(carriers: Sequence[Carrier]) -> Carrier:
    """Without the samples: an observation outlives its record."""
    return replace(
        carriers[0],
        samples=np.empty(0, complex),
        usable=min(carrier.usable for carrier in carriers),
        clipped=max(carrier.clipped for carrier in carriers),
        uncalibrated=any(carrier.uncalibrated for carrier in carriers),
        offset_drift=max(carrier.offset_drift for carrier in carriers),
        pickup=Pickup.worst([carrier.pickup for carrier in carriers]),
    )
