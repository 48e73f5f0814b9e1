"""Broad excess noise, as a model holds it or as the band levels show it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab.fit.levels import Levels
from dshlab.fit.power_law import LaserFit
from dshlab.model.laser import Peak

_PROMINENCE = 1.5  # times the level on either side; less is a bend of the spectrum
_SIGNIFICANT = 5.0  # standard deviations of the peak's band and of the valley's together


@dataclass(frozen=True)
class Bump:
    """Broad excess noise: its `frequency` and full `width` in Hz, and its `height` in Hz²/Hz."""

    frequency: float
    width: float
    height: float


def modelled_bumps(fit: LaserFit) -> tuple[Bump, ...]:
    sizes = (term.size(fit.point.values) for term in fit.terms if isinstance(term, Peak))
    return tuple(Bump(*size) for size in sorted(sizes))


def shown_bumps(levels: Levels) -> tuple[Bump, ...]:
    """The peaks that stand out from the valleys on both sides, as far as third octaves tell."""
    level, found = levels.smooth, []
    for peak in np.flatnonzero((level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:])) + 1:
        higher = np.flatnonzero(level > level[peak])
        start, stop = (
            higher[higher < peak].max(initial=0),
            higher[higher > peak].min(initial=len(level)),
        )
        valleys = start + level[start:peak].argmin(), peak + level[peak:stop].argmin()
        valley = max(valleys, key=lambda band: level[band])
        height = level[peak] - level[valley]
        noise = np.hypot(levels.error[peak], levels.error[valley])
        if level[peak] > _PROMINENCE * level[valley] and height > _SIGNIFICANT * noise:
            half = valleys[0] + np.flatnonzero(
                level[valleys[0] : valleys[1]] > level[peak] - height / 2
            )
            width = levels.upper[half[-1]] - levels.lower[half[0]]
            found.append(Bump(float(levels.frequency[peak]), float(width), float(height)))
    return tuple(found)
