"""How the laser's phase noise appears in the beat's: behind a delay, against a second laser, or
at a discriminator.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dshlab._types import Floats
from dshlab.filters import interferometer_response, window_leakage

# Within this share of a bin of a notch, the size of a line is too uncertain to be stated.
_HIDDEN = 0.25


class Response(Protocol):
    """What a measurement makes of the laser's noise: f²·S_φ = |H|²·S_ν + floor·`floor_shape`."""

    @property
    def delay(self) -> float | None:
        """s; None if there is no delay to be fitted."""

    @property
    def mean(self) -> float:
        """|H|² averaged over any fringes."""

    def fringes(self, f: Floats, resolution: Floats) -> tuple[Floats, Floats]:
        """|H|², and sin 2πfτ for how it moves with the delay, as the window sees them."""

    def tone_gain(self, frequency: float, resolution: float) -> float | None:
        """|H| for a line; None if a notch hides it."""

    def floor_shape(self, f: Floats, resolution: Floats) -> Floats:
        """Hz² for a floor that is white in the phase: the mean of f² under a Hann window."""
        return f**2 + resolution**2 / 3


@dataclass(frozen=True)
class Interferometer(Response):
    """One laser against itself, `delay` seconds later."""

    delay: float = 0.0
    mean: float = 2.0  # the beat holds the laser's noise twice

    def fringes(self, f: Floats, resolution: Floats) -> tuple[Floats, Floats]:
        damping = 1 - window_leakage(self.delay * resolution)
        sine = damping * np.sin(2 * np.pi * f * self.delay)
        return interferometer_response(f, self.delay, resolution), sine

    def tone_gain(self, frequency: float, resolution: float) -> float | None:
        order = frequency * self.delay
        if order > 0.5 and abs(order - round(order)) < _HIDDEN * resolution * self.delay:
            return None
        return float(np.sqrt(interferometer_response(frequency, self.delay)))


@dataclass(frozen=True)
class TwoLasers(Response):
    """A laser against another. `mean` is 1 if that one is ideal, and 2 if it is an equal."""

    mean: float = 1.0
    delay: None = None

    def fringes(self, f: Floats, resolution: Floats) -> tuple[Floats, Floats]:
        return np.full_like(f, self.mean), np.zeros_like(f)

    def tone_gain(self, frequency: float, resolution: float) -> float:
        """A tone belongs to one of the two lasers, not to both."""
        return 1.0


@dataclass(frozen=True)
class Fringe(Response):
    """A discriminator with this `pole` in Hz, whose volts are given as the phase that they mean."""

    pole: float = np.inf
    mean: float = 1.0
    delay: None = None

    def fringes(self, f: Floats, resolution: Floats) -> tuple[Floats, Floats]:
        return 1 / (1 + (f / self.pole) ** 2), np.zeros_like(f)

    def tone_gain(self, frequency: float, resolution: float) -> float:
        return float(1 / np.hypot(1, frequency / self.pole))

    def floor_shape(self, f: Floats, resolution: Floats) -> Floats:
        """The floor is white in volts, so its parameter is in Hz²/Hz."""
        return np.ones_like(f)


def third_path(cycles: Floats, response: Floats, sine: Floats) -> tuple[Floats, Floats]:
    """What a weak third light path adds to |H|² for each unit of its amplitude, to first order.

    `cycles` is the frequency times that path's delay; the derivative by it is returned too.
    """
    cos, sin = np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles)
    return 2 * sine * sin - response * (1 + cos), 2 * np.pi * (2 * sine * cos + response * sin)
