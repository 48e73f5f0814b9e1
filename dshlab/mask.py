"""A limit on the frequency noise, as a specification draws it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dshlab._types import Floats
from dshlab.errors import DshlabError, one_of, positive
from dshlab.units import format_quantity

SPUR_RULES = ("exempt", "counted")


@dataclass(frozen=True, eq=False, repr=False)
class NoiseMask:
    """The most frequency noise that a laser may have, against the offset.

    The points are joined by straight lines on logarithmic axes, and never extended.

    Attributes
    ----------
    frequency
        Hz, two or more offsets in rising order. One that is given twice makes a step.
    psd
        Hz²/Hz, the one-sided limit at each.
    name
        Where the mask comes from, such as a data sheet and its edition.
    spurs
        "exempt" if narrow lines are only listed; "counted" if each adds its power to its band.
    linewidth
        Hz, the largest intrinsic linewidth, if the specification has one.
    """

    frequency: Floats
    psd: Floats
    name: str = ""
    spurs: str = SPUR_RULES[0]
    linewidth: float | None = None

    def __post_init__(self) -> None:
        try:
            points = np.array([self.frequency, self.psd], float)
        except (TypeError, ValueError):
            raise DshlabError("a mask needs as many levels as offsets, all numbers") from None
        if points.ndim != 2 or points.shape[1] < 2:
            raise DshlabError("a mask needs two points or more")
        if not (np.isfinite(points) & (points > 0)).all():
            raise DshlabError("a mask's offsets and levels must be positive: its axes are log-log")
        f = points[0]
        if (np.diff(f) < 0).any() or f[0] == f[-1]:
            odd = format_quantity(f[np.argmin(np.diff(f)) + 1], "Hz")
            raise DshlabError(f"a mask's offsets must rise, and {odd} is out of order")
        one_of("rule for spurs", self.spurs, SPUR_RULES)
        if self.linewidth is not None:
            positive("mask's linewidth", self.linewidth)
        object.__setattr__(self, "frequency", f)
        object.__setattr__(self, "psd", points[1])

    def at(self, frequency: ArrayLike) -> Floats:
        """The mask's level.

        Parameters
        ----------
        frequency
            Hz.

        Returns
        -------
        ndarray
            Hz²/Hz; NaN beyond the mask's ends.
        """
        logs = np.log(frequency), np.log(self.frequency), np.log(self.psd)
        return np.exp(np.interp(*logs, left=np.nan, right=np.nan))

    def __repr__(self) -> str:
        low, high = (format_quantity(f, "Hz") for f in self.frequency[[0, -1]])
        return f"<NoiseMask{f' {self.name!r}' * bool(self.name)}: {low} to {high}>"
