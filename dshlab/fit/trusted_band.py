"""What the demodulator tells a fit besides the spectrum."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dshlab._types import Floats, Mask
from dshlab.fit.lines import Tone
from dshlab.fit.whittle import Parameter
from dshlab.model.bench_noise import BenchNoise
from dshlab.spectrum.sidebands import AmplitudeNoise


@dataclass(frozen=True)
class TrustedBand:
    """How far the spectrum can be trusted. Frequencies are offsets from the beat, in Hz."""

    low: float = 0.0
    top: float = np.inf  # of the band that is fitted
    reach: float = np.inf  # notches show up to here
    masked: tuple[tuple[float, float], ...] = ()
    mirrors: tuple[float, ...] = ()
    floor: tuple[float, float] | None = None  # the amplitude's in rad²/Hz, and its error
    snr: float = np.inf  # per sample
    known: tuple[Floats, Floats] | None = None  # a background that was measured: Hz, rad²/Hz
    amplitude: AmplitudeNoise | None = None
    third_path: float = 0.0  # about the amplitude of light that takes one
    centred: bool = False  # whether a fixed phasor beside the beat was taken out of the samples
    bench: BenchNoise | None = None  # from a record without the fibre
    demodulated: bool = True  # whether a filter may have cut the wings of a beat note
    calibrated: bool = False  # whether the gain is flat unless the spectrum shows a filter's fall
    tones: tuple[Tone, ...] | None = None  # the lines, if they have been found and masked already
    priors: Mapping[str, Parameter] = field(default_factory=dict)  # further doubts of the set-up

    def intact(self, frequency: Floats) -> Mask:
        """Where no other signal lies on the beat's sidebands."""
        keep = np.ones(len(frequency), bool)
        for low, high in self.masked:
            keep &= (frequency < low) | (frequency > high)
        return keep
