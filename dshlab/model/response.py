"""How the laser's phase noise appears in the beat's: behind a delay, or against a second laser."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from dshlab._types import Floats
from dshlab.filters import interferometer_response, window_leakage

# Within this share of a bin of a notch, the size of a line is too uncertain to be stated.
_HIDDEN = 0.25


@dataclass(frozen=True)
class Interferometer:
    """One laser against itself, `delay` seconds later."""

    delay: float

    @property
    def mean(self) -> float:
        """|H|² averaged over the fringes: the beat holds the laser's noise twice."""
        return 2.0

    def fringes(self, f: Floats, resolution: Floats) -> tuple[Floats, Floats]:
        """|H|², and sin 2πfτ for how it moves with the delay, as the window sees them."""
        damping = 1 - window_leakage(self.delay * resolution)
        sine = damping * np.sin(2 * np.pi * f * self.delay)
        return interferometer_response(f, self.delay, resolution), sine

    def tone_gain(self, frequency: float, resolution: float) -> float | None:
        """|H| for a line; None if a notch hides it."""
        order = frequency * self.delay
        if order > 0.5 and abs(order - round(order)) < _HIDDEN * resolution * self.delay:
            return None
        return float(np.sqrt(interferometer_response(frequency, self.delay)))


@dataclass(frozen=True)
class TwoLasers:
    """A laser against another. `mean` is 1 if that one is ideal, and 2 if it is an equal."""

    mean: float
    delay: None = None

    def fringes(self, f: Floats, resolution: Floats) -> tuple[Floats, Floats]:
        return np.full_like(f, self.mean), np.zeros_like(f)

    def tone_gain(self, frequency: float, resolution: float) -> float:
        """A tone belongs to one of the two lasers, not to both."""
        return 1.0


Response: TypeAlias = Interferometer | TwoLasers


def third_path(cycles: Floats, response: Floats, sine: Floats) -> tuple[Floats, Floats]:
    """What a weak third light path adds to |H|² for each unit of its amplitude, to first order.

    `cycles` is the frequency times that path's delay; the derivative by it is returned too.
    """
    cos, sin = np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles)
    return 2 * sine * sin - response * (1 + cos), 2 * np.pi * (2 * sine * cos + response * sin)
