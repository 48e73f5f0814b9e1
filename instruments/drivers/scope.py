"""What the oscilloscopes' drivers share."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np
from dshlab.instruments.errors import InstrumentError
from dshlab.instruments.instrument import Capture, Instrument, shifted
from dshlab.instruments.settings import Settings

from dshlab._types import Array, Progress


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


class Scope(Instrument):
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
