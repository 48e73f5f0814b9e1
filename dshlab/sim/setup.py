"""The interferometer and the receiver."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from dshlab.errors import DshlabError, finite, positive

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
        V, the beat note's.
    """

    delay: float
    sample_rate: float
    floor: float = 0.0
    _: KW_ONLY
    beat_frequency: float = 80e6
    center_frequency: float | None = None
    real: bool = False
    amplitude: float = 0.1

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

    @property
    def tuning(self) -> float:
        """Hz, the frequency that lies at zero in the samples."""
        if self.real:
            return 0.0
        return self.beat_frequency if self.center_frequency is None else self.center_frequency
