"""A swept trace as a result keeps it: with its fit, and the widths that people read off it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dshlab._types import Floats, Mask
from dshlab.estimate import Estimate


@dataclass(frozen=True, eq=False, repr=False)
class FittedSweep:
    """One span of a swept measurement. Frequencies are in Hz.

    Attributes
    ----------
    frequency, power_dbm
        The points within the fit's reach. Those of a very long trace are averaged in groups.
    fit_dbm
        The fitted model at those points.
    used
        Which of them the fit used; the others hold a spur or lie outside the band.
    sigmas
        Each point's residual, in standard deviations of a single point.
    centre
        Of the line.
    rbw, detector, averaging
        The analyzer's settings as the source or the user gave them; None if they are not known.
    assumed_averaging
        What the fit took the analyzer to average: "power", "voltage", "log", or for a reading of
        peaks "peak", "max" or "normal".
    repeats
        The number of sweeps that were averaged.
    width_3db, width_20db
        The trace's full widths that far below its peak; None if it does not fall that far.
    lasers
        How many times the beat holds the laser's noise: 2, or 1 against an ideal reference.
    lorentzian_fit, voigt_fit
        The laser's linewidth by a fit of a Lorentzian, and by the Lorentzian part of a Voigt
        profile; None for a carrier. Their intervals hold only if that profile is right.
    voigt_gaussian
        The full width of that profile's Gaussian part, in the beat.
    smoothing
        The points of the moving average that the trace shows.
    lorentzian_dbm, voigt_dbm
        The two customary profiles at the points.
    """

    frequency: Floats
    power_dbm: Floats
    fit_dbm: Floats
    used: Mask
    sigmas: Floats
    centre: float
    rbw: float | None
    detector: str | None
    averaging: str | None
    assumed_averaging: str
    repeats: int
    width_3db: float
    width_20db: float | None
    lasers: float
    lorentzian_fit: Estimate | None = None
    voigt_fit: Estimate | None = None
    voigt_gaussian: Estimate | None = None
    smoothing: int = 1
    lorentzian_dbm: Floats | None = None
    voigt_dbm: Floats | None = None

    @property
    def lorentzian_3db(self) -> float:
        """The laser's linewidth by the width at −3 dB, if the beat were a Lorentzian."""
        return self.width_3db / self.lasers

    @property
    def lorentzian_20db(self) -> float | None:
        """The same by the width at −20 dB, where a Lorentzian is √99 times as wide."""
        return self.width_20db and self.width_20db / math.sqrt(99) / self.lasers

    def __repr__(self) -> str:
        return f"<FittedSweep: {len(self.frequency)} points about {self.centre:.6g} Hz>"
