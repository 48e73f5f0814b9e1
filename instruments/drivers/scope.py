"""What the oscilloscopes' drivers share."""

from __future__ import annotations

import math
import re
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Set
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np
from dshlab.instruments.errors import InstrumentError, LinkError
from dshlab.instruments.instrument import NEVER_REPEATED, Capture, Instrument, shifted
from dshlab.instruments.settings import Settings

from dshlab._types import Array, Progress
from dshlab.demod.iq_correction import clipped_share
from dshlab.demod.sampling import excerpts
from dshlab.units import format_quantity

# The share of the sample rate that is used in high-resolution mode. Its filter may be a plain
# average of neighbouring samples, which lowers the noise of the beat's phase by 3% at an offset of
# a tenth of the rate: about as far as both sidebands reach within this band.
_HIGH_RESOLUTION_FLAT = 0.25
_FOLDING_WORTH_A_NOTE = 2.0  # times the noise, or 3 dB
# The share that is used where the analogue bandwidth is not told, as for an analyzer. It is not
# taken from the model's name, since a licence key can multiply it.
ASSUMED_FLAT = 0.4
_SWITCHED_LIMIT = 20e6  # Hz, of a bandwidth limit that is only on or off


class Sampling(NamedTuple):
    """The header of the way of sampling, in which {} may stand for a source, and two values."""

    header: str
    plain: str
    high_resolution: str | None = None


class Waveform(NamedTuple):
    """One channel's record. Volts = (codes − reference) · step + origin.

    `clipped` is None unless the instrument tells.
    """

    codes: Array
    interval: float  # s
    step: float = 1.0
    reference: float = 0.0
    origin: float = 0.0
    clipped: bool | None = None

    def is_clipped(self) -> bool:
        """As told, or else whether samples reach the codes' ends or pile up at their extremes."""
        if self.clipped is not None:
            return self.clipped
        if self.codes.dtype.kind != "f":
            ends = np.iinfo(self.codes.dtype)
            if self.codes.min() == ends.min or self.codes.max() == ends.max:
                return True
        return clipped_share(excerpts(self.codes, 4096, 16)) > 0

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
    _SAMPLING: Sampling | None = None
    _checksums: Set[int] = frozenset()  # of the last capture's records

    @abstractmethod
    def _read_back(self, channels: tuple[int, ...]) -> Settings: ...

    @abstractmethod
    def _fetch(self, source: str, progress: Progress | None) -> Waveform: ...

    def _sources(self, channels: tuple[int, ...]) -> list[str]:
        return [self._SOURCE.format(channel) for channel in channels]

    def _sampling_headers(self, channels: tuple[int, ...]) -> Iterator[tuple[str, Sampling]]:
        if sampling := self._SAMPLING:
            for header in dict.fromkeys(map(sampling.header.format, self._sources(channels))):
                yield header, sampling

    def _sample_plainly(self, channels: tuple[int, ...]) -> None:
        """Keep high resolution, and end any other mode: an average would remove the noise."""
        for header, (_, plain, high) in self._sampling_headers(channels):
            if not (high and (self._ask(f"{header}?") or "").startswith(high)):
                self._attempt(f"{header} {plain}")

    def _in_high_resolution(self, channels: tuple[int, ...]) -> bool:
        """Whether any channel is. Each must be in that mode or in the plain one."""
        found = False
        for header, (_, plain, high) in self._sampling_headers(channels):
            mode = self._require(f"{header}?", plain, plain[:3], high or plain)
            found |= bool(high and mode.startswith(high))
        return found

    def _bandwidth_limit(self, *queries: str) -> float | None:
        """Hz, the narrowest of the bandwidths that `queries` tell, if they tell any."""
        return bandwidth_in(*map(self._ask, queries))

    def _sampling(
        self, rate: float, count: int, channels: tuple[int, ...], analogue_bandwidth: float | None
    ) -> Settings:
        """The settings, with the usable band that follows from the way of sampling.

        In plain sampling nothing filters the input ahead of a lowered sample rate, so the noise
        of the whole analogue bandwidth (Hz) folds into the record's band.
        """
        notes, high_resolution = [], self._in_high_resolution(channels)
        analogue_bandwidth = analogue_bandwidth or ASSUMED_FLAT * rate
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
        self._refuse_repeats(waveforms)
        # The record's own interval is the truth, but is printed with fewer digits.
        rate = 1 / waveforms[0].interval
        if abs(rate / used.sample_rate - 1) > 1e-5:
            bandwidth = used.bandwidth * min(rate / used.sample_rate, 1)
            used = replace(used, sample_rate=rate, bandwidth=bandwidth)
        return Capture(
            replace(used, samples=len(waveforms[0].codes)),
            [waveform.volts() for waveform in waveforms],
            [waveform.is_clipped() for waveform in waveforms],
        )

    def _refuse_repeats(self, waveforms: list[Waveform]) -> None:
        """Noise does not repeat, and a record that counted twice would narrow the interval."""
        noisy = [w.codes for w in waveforms if len(w.codes) >= NEVER_REPEATED and np.ptp(w.codes)]
        before, self._checksums = self._checksums, {zlib.crc32(c.view("u1").data) for c in noisy}
        if len(self._checksums - before) < len(noisy):
            raise LinkError(f"{self._model} gave the same record twice: check its trigger")


def bandwidth_in(*replies: str | None) -> float | None:
    """Hz, the narrowest bandwidth among replies such as 5E8, 20M, 200MHZ, B20, ON and FULL."""
    found = []
    for reply in filter(None, replies):
        if reply in ("1", "+1", "ON"):
            found.append(_SWITCHED_LIMIT)
        elif match := re.fullmatch(r"(B?)\+?(\d+\.?\d*(?:E[-+]?\d+)?) ?([MG]?)(?:HZ)?", reply):
            prefix = match[3] or ("M" if match[1] else "")
            found.append(float(match[2]) * {"": 1, "M": 1e6, "G": 1e9}[prefix])
    return min(filter(None, found), default=None)
