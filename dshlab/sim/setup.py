"""The interferometer and the receiver."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from dshlab._types import Array, Floats
from dshlab.errors import DshlabError, finite, positive
from dshlab.sim.checks import whole_number

_HIGHEST_ORDER = 12
FLAT = 0.4  # of the sample rate: where the receiver's filter starts to fall


@dataclass(frozen=True)
class Setup:
    """What lies between the laser and the samples.

    Attributes
    ----------
    delay
        s.
    sample_rate
        Hz. The receiver is flat to 0.4 of it, on either side of the centre for I/Q.
    floor
        rad²/Hz, the detector's white noise as it shows in the beat's phase.
    beat_frequency
        Hz, the modulator's frequency shift.
    center_frequency
        Hz, to which an I/Q receiver is tuned; by default the beat.
    real
        Whether an oscilloscope takes real samples, instead.
    amplitude
        V, the beat note's, ahead of any filter.
    passband
        Hz, the corners (low, high) of a Butterworth filter behind the detector. A `low` of zero
        makes it a low-pass filter, like an oscilloscope's input.
    filter_order
        Of that filter: each of its skirts falls by 20 dB a decade for each order.
    digitizer_noise
        V RMS in each sample, added behind all filters. An 8-bit oscilloscope has about 0.6 of its
        last bit.
    """

    delay: float
    sample_rate: float
    floor: float = 0.0
    _: KW_ONLY
    beat_frequency: float = 80e6
    center_frequency: float | None = None
    real: bool = False
    amplitude: float = 0.1
    passband: tuple[float, float] | None = None
    filter_order: int = 3
    digitizer_noise: float = 0.0

    def __post_init__(self) -> None:
        for name in ("delay", "sample_rate", "amplitude", "beat_frequency"):
            positive(name.replace("_", " "), getattr(self, name))
        positive("floor", self.floor, or_zero=True)
        if self.floor > 1:
            raise DshlabError(
                f"a floor of {self.floor:g} rad²/Hz leaves no beat note: give one such as 1e-12"
            )
        if self.center_frequency is not None:
            finite("centre frequency", self.center_frequency)
            if self.real:
                raise DshlabError("real samples have no centre frequency")
        positive("digitizer's noise", self.digitizer_noise, or_zero=True)
        if whole_number("filter's order", self.filter_order, 1) > _HIGHEST_ORDER:
            raise DshlabError(f"the filter's order must be at most {_HIGHEST_ORDER}")
        if self.passband is not None:
            try:
                low, high = (positive("filter's corner", f, or_zero=True) for f in self.passband)
            except (TypeError, ValueError):
                raise DshlabError("the passband must be a pair (low, high) in Hz") from None
            if low >= high:
                raise DshlabError(f"the passband must run upwards, not from {low:g} to {high:g} Hz")
            object.__setattr__(self, "passband", (low, high))

    def _filter_gain(self, frequency: Floats) -> Array:
        """The complex gain of the filter at these frequencies in Hz."""
        if self.passband is None:
            return np.ones(len(frequency))
        (low, high), order = self.passband, self.filter_order
        x = (frequency - low * high / np.where(frequency, frequency, 1e-6)) / (high - low)
        gain = np.ones(len(x), complex)
        for pole in np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order)):
            gain *= pole / (pole - 1j * x)
        return gain

    def _filter_memory(self) -> float:
        """s, after which the filter's ringing has fallen a million times."""
        if self.passband is None:
            return 0.0
        low, high = self.passband
        slowest = min(high - low, low or high) / 2 * math.sin(math.pi / (2 * self.filter_order))
        return math.log(1e6) / (2 * math.pi * slowest)

    @property
    def tuning(self) -> float:
        """Hz, the frequency that lies at zero in the samples."""
        if self.real:
            return 0.0
        return self.beat_frequency if self.center_frequency is None else self.center_frequency
