"""A measurement of intensity noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Floats, Mask


@dataclass(frozen=True, eq=False, repr=False)
class IntensityNoise:
    """The laser's relative intensity noise (RIN), one-sided.

    Attributes
    ----------
    frequency
        Hz.
    psd
        1/Hz. It is the laser's only where `measured`; elsewhere it is a 95% upper limit.
    upper_limit
        Where the amplitude's noise does not stand out from the detector's floor, or a notch
        hides the laser.
    converted
        Where it does, but may be phase noise that the receiver turned into amplitude noise.
    laser_share
        How far each bin rests on its own data, from 0 to 1. Where it is small, as in a notch,
        PSE returns the level of the bins around.
    floor
        1/Hz, the floor of the beat's relative amplitude, which was taken out.
    """

    frequency: Floats
    psd: Floats
    upper_limit: Mask
    converted: Mask
    laser_share: Floats
    floor: float

    @property
    def measured(self) -> Mask:
        """Where `psd` is neither an upper limit nor converted phase noise."""
        return ~(self.upper_limit | self.converted)

    def decades(self) -> list[tuple[float, float, str]]:
        """Each whole decade in Hz, the mean RIN within 25% of it in 1/Hz, and its status.

        That is "measured", "upper_limit" or "converted".
        """
        f, rows = self.frequency, []
        for exponent in range(int(np.ceil(np.log10(f[0]))), int(np.floor(np.log10(f[-1]))) + 1):
            near = np.abs(np.log(f / 10.0**exponent)) < np.log(1.25)
            status = "upper_limit" if self.upper_limit[near].any() else "measured"
            status = "converted" if self.converted[near].any() else status
            rows.append((10.0**exponent, float(self.psd[near].mean()), status))
        return rows

    def __repr__(self) -> str:
        f = self.frequency
        return (
            f"<IntensityNoise: {len(f)} bins, {f[0]:.3g} to {f[-1]:.3g} Hz, "
            f"{self.measured.mean():.0%} of them measured>"
        )
