"""The band levels as people publish them: with intervals, limits and the measurement's floor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Floats, Mask
from dshlab.estimate import Z95
from dshlab.fit.levels import Levels
from dshlab.spectrum.bands import power_ratio

_LEAST_RATIO = 0.05  # of a band's power to its expectation, which even one value seldom falls under


@dataclass(frozen=True, eq=False, repr=False)
class BandLevels:
    """The laser's one-sided frequency noise S_ν in third-octave bands, in Hz²/Hz.

    The levels assume no shape of the laser. The interferometer, the floor and narrow lines are
    taken out. At the lowest frequencies, bands are joined until each holds ten independent values.

    Attributes
    ----------
    frequency
        Hz, the place in each band at which its level holds.
    lower, upper
        Hz, the bands' edges.
    psd
        The levels. One that is not `resolved` is no measurement, and may be negative.
    low, high
        Their 95% intervals. Where the floor wins, `low` is zero and `high` is an upper limit.
    floor
        The level at which the laser would be as strong as the detector's noise, on average over
        the interferometer's fringes.
    """

    frequency: Floats
    lower: Floats
    upper: Floats
    psd: Floats
    low: Floats
    high: Floats
    floor: Floats

    @classmethod
    def of(cls, levels: Levels, floor: Floats) -> BandLevels:
        # A band's power, laser and floor together, scatters as χ² does.
        level, shared = levels.level, Z95 * np.linalg.norm(levels.shared, axis=1)
        below, above = (
            np.hypot((np.maximum(level, 0) + levels.background) * (1 / ratio - 1), shared)
            for side in (Z95, -Z95)
            for ratio in [np.maximum(power_ratio(side, levels.count), _LEAST_RATIO)]
        )
        low, high = np.maximum(level - below, 0), np.maximum(level, 0) + above
        return cls(levels.frequency, levels.lower, levels.upper, level, low, high, floor)

    @property
    def resolved(self) -> Mask:
        """Which bands stand out from the floor."""
        return self.low > 0

    def __getitem__(self, chosen: Mask | slice) -> BandLevels:
        return BandLevels(**{name: column[chosen] for name, column in vars(self).items()})

    def __len__(self) -> int:
        return len(self.frequency)

    def __repr__(self) -> str:
        return f"<BandLevels: {len(self)} bands, {self.lower[0]:.3g} to {self.upper[-1]:.3g} Hz>"
