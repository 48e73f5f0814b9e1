"""What the oscilloscopes' drivers share."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np
from dshlab.instruments.errors import InstrumentError
from dshlab.instruments.instrument import Capture, Instrument, shifted
from dshlab.instruments.settings import Settings

from dshlab._types import Array, Progress
from dshlab.units import format_quantity

# The share of the sample rate that is used in high-resolution mode. Its filter may be a plain
# average of neighbouring samples, which lowers the noise of the beat's phase by 3% at an offset of
# a tenth of the rate: about as far as both sidebands reach within this band.
_HIGH_RESOLUTION_FLAT = 0.25
_FOLDING_WORTH_A_NOTE = 2.0  # times the noise, or 3 dB


class Waveform(NamedTuple):
    """One channel's record. Volts = (codes − reference) · step + origin."""

    codes: Array
    interval: float  # s
    step: float
    reference: float
    origin: float
    clipped: bool

    def volts(self) -> Array:
        volts = self.codes.astype(np.float32)
        volts -= self.reference
        volts *= self.step
        volts += self.origin
        return volts


class Scope(Instrument, ABC):
    """Acquires once, and then reads each channel with its own scaling."""

    _INPUTS = 8
    _ACQUIRE: ClassVar[str]  # the command, in which {} stands for a list of the sources
    _SOURCE: ClassVar[str]  # a channel's name, in which {} stands for its number

    @abstractmethod
    def _read_back(self, channels: tuple[int, ...]) -> Settings: ...

    @abstractmethod
    def _fetch(self, source: str, progress: Progress | None) -> Waveform: ...

    def _sources(self, channels: tuple[int, ...]) -> list[str]:
        return [self._SOURCE.format(channel) for channel in channels]

    def _sampling(
        self,
        rate: float,
        count: int,
        channels: tuple[int, ...],
        analogue_bandwidth: float,
        high_resolution: bool,
    ) -> Settings:
        """The settings, with the usable band that follows from the way of sampling.

        In plain sampling nothing filters the input ahead of a lowered sample rate, so the noise
        of the whole analogue bandwidth (Hz) folds into the record's band.
        """
        notes = []
        folding = analogue_bandwidth / (rate / 2)
        if not high_resolution and folding >= _FOLDING_WORTH_A_NOTE:
            notes.append(
                f"Noise from up to {format_quantity(analogue_bandwidth, 'Hz')} folds into the "
                f"record and raises the floor by up to {10 * math.log10(folding):.0f} dB. To lower "
                "it, raise the sample rate, limit the input's bandwidth or select high resolution."
            )
        usable = min(analogue_bandwidth, rate * (_HIGH_RESOLUTION_FLAT if high_resolution else 0.5))
        return Settings(rate, count, usable, channels=channels, notes=tuple(notes))

    def _capture(self, expected: Settings, progress: Progress | None) -> Capture:
        sources = self._sources(expected.channels)
        self._trigger(self._ACQUIRE.format(",".join(sources)), expected)
        used = self._read_back(expected.channels)
        waveforms = [
            self._fetch(source, shifted(progress, i * used.samples, len(sources) * used.samples))
            for i, source in enumerate(sources)
        ]
        if len({(len(waveform.codes), waveform.interval) for waveform in waveforms}) > 1:
            raise InstrumentError(f"the channels of {self._model} differ in length or sample rate")
        # The record's own interval is the truth, but is printed with fewer digits.
        rate = 1 / waveforms[0].interval
        if abs(rate / used.sample_rate - 1) > 1e-5:
            used = replace(used, sample_rate=rate, bandwidth=min(used.bandwidth, rate / 2))
        return Capture(
            replace(used, samples=len(waveforms[0].codes)),
            [waveform.volts() for waveform in waveforms],
            [waveform.clipped for waveform in waveforms],
        )
