"""What the user tells a fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dshlab.errors import DshlabError, one_of, positive
from dshlab.fit.bayes import require_emcee
from dshlab.model.response import Interferometer, Response, TwoLasers

METHODS = ("likelihood", "consistency", "bayes")
PARAMETERS = ("linewidth", "flicker", "exponent", "floor", "delay")
FLOOR_SOURCES = ("notches", "amplitude")
#: For a beat of two lasers: how many times the one laser's noise the beat holds.
REFERENCES = {"ideal": 1, "equal": 2}
_VAGUEST = 0.5  # relative; a vaguer delay leaves the linewidth open by more than a factor of four
# Beyond any laser, and short of overflowing the fit: 1 THz; 1e20 Hz²/Hz at 1 MHz with the steepest
# exponent; and a floor that would make the phase slip in a band of 1 Hz.
_LARGEST = {"linewidth": 1e12, "flicker": 1e56, "exponent": 6, "floor": 1.0}
_SMALLEST = 1e-40  # in any of their units; far less would underflow the fit
_SUREST = 1e-12  # relative; a fibre changes by more with a microkelvin


@dataclass(frozen=True)
class FitOptions:
    """The user's choices; `dshlab.analyze` explains them."""

    delay: float | None = None
    delay_uncertainty: float = 0.1
    method: str = "likelihood"
    fixed: Mapping[str, float] = field(default_factory=dict)
    floor_from: str = "notches"
    reference: str | None = None
    seed: int = 0
    own_response: Response | None = None  # of a kind of input that is no beat note

    def __post_init__(self) -> None:
        one_of("method", self.method, METHODS)
        one_of("source of the floor", self.floor_from, FLOOR_SOURCES)
        if self.delay is not None:
            positive("delay", self.delay)
        if positive("delay's uncertainty", self.delay_uncertainty) > _VAGUEST:
            raise DshlabError(
                f"the delay's uncertainty is a fraction of the delay, at most {_VAGUEST:g} "
                f"({_VAGUEST:.0%}), not {self.delay_uncertainty:g}"
            )
        if self.delay_uncertainty < _SUREST:
            raise DshlabError("no delay is known that well: to hold it, use --fix delay=...")
        for name, value in self.fixed.items():
            one_of("parameter", name, PARAMETERS)
            positive(f"fixed {name}", value, or_zero=name not in ("delay", "exponent"))
            if value > _LARGEST.get(name, np.inf) or 0 < value < _SMALLEST:
                raise DshlabError(f"a fixed {name} of {value:g} is not physical: check its unit")
        if self.fixed.get("linewidth") == self.fixed.get("flicker") == 0:
            raise DshlabError("a laser has some noise: fix the linewidth or the flicker noise at 0")
        if self.method == "consistency" and "linewidth" in self.fixed:
            raise DshlabError("the consistency method solves for the linewidth: it cannot be fixed")
        if self.method != "consistency" and self.floor_from != "notches":
            raise DshlabError("only the consistency method takes its floor from the amplitude")
        if self.reference is not None:
            one_of("reference laser", self.reference, REFERENCES)
            if self.nominal_delay is not None or self.method == "consistency":
                raise DshlabError(
                    "a beat of two lasers has no delay line: leave out the delay, and the "
                    "consistency method, which needs its notches"
                )
        if not isinstance(self.seed, int | np.integer) or not 0 <= self.seed < 2**32:
            raise DshlabError(f"the seed must be a whole number below 2^32, not {self.seed!r}")
        if self.method == "bayes":
            require_emcee()

    @property
    def nominal_delay(self) -> float | None:
        """s."""
        return self.fixed.get("delay", self.delay)

    @property
    def response(self) -> Response | None:
        """How the laser's noise appears; None behind a delay, which has yet to be found."""
        return TwoLasers(REFERENCES[self.reference]) if self.reference else self.own_response

    def response_at(self, delay: float) -> Response:
        """The same, or else the interferometer with this `delay` in s."""
        return self.response or Interferometer(delay)
