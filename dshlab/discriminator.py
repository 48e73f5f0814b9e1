"""The calibration of a fringe that turns a laser's frequency into volts."""

from __future__ import annotations

from dataclasses import dataclass

from dshlab.errors import DshlabError, finite, positive
from dshlab.units import format_quantity

# Hz/V. A cavity of 1 kHz behind much gain gives some hertz a volt, and an etalon some gigahertz.
_SLOPES = 0.1, 1e13
_VAGUEST = 0.5  # relative; a vaguer slope leaves the linewidth open by more than a factor of four


@dataclass(frozen=True)
class Discriminator:
    """The side of a cavity's or an interferometer's fringe, or a Pound-Drever-Hall signal.

    Attributes
    ----------
    slope
        Hz/V, for slow changes, at the recorder's input. Its sign does not matter.
    pole
        Hz, half the cavity's full width: the response in power is 1/(1 + (f/pole)²). None if
        the response is flat over the band.
    uncertainty
        How far off the slope may be, as a fraction (95%). It enters the spectrum twice.
    """

    slope: float
    pole: float | None = None
    uncertainty: float = 0.1

    def __post_init__(self) -> None:
        slope = abs(finite("slope", self.slope))
        if not _SLOPES[0] <= slope <= _SLOPES[1]:
            raise DshlabError(
                f"a slope of {format_quantity(slope, 'Hz/V')} is no discriminator's: give it in "
                "hertz per volt, and not in volts per hertz (--slope 42MHz/V)"
            )
        uncertainty = positive("slope's uncertainty", self.uncertainty, or_zero=True)
        if uncertainty > _VAGUEST:
            raise DshlabError(
                f"the slope's uncertainty is a fraction of the slope, at most {_VAGUEST:g} "
                f"({_VAGUEST:.0%}), not {uncertainty:g}"
            )
        pole = None if self.pole is None else positive("pole", self.pole)
        for name, value in (("slope", slope), ("pole", pole), ("uncertainty", uncertainty)):
            object.__setattr__(self, name, value)
