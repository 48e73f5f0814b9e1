"""Flat stretches that are not the plateau: a shelf, and the floor inside a servo's loop."""

from __future__ import annotations

import numpy as np

from dshlab._types import Mask
from dshlab.fit.levels import Levels
from dshlab.fit.plateau.limit import FLOOR_DOUBT, Windows

#: Standard deviations that make a difference clear; chance gives them in 1 of 2000 records.
CLEAR = 3.3
_MARGIN = 0.9  # of the plateau; a receiver or a lock's ripple may take the spectrum this low
_RELAXATION = 2e8  # Hz; above it, a diode's noise falls beyond its relaxation oscillation
_UNEVEN = 0.01  # σ of each band about a smooth curve, which any receiver gives
_SMALL_FALL = 0.04  # at the top; a receiver may lose this much unseen
_RISEN = 1.5  # times the plateau; a lock that gains less than this is not worth building
_RETURNED = 2.0  # times the plateau: a resonance's tail has as good as ended
_TAIL_EXPONENT = 1.4  # a resonance's tail falls as f⁻², and flicker noise more slowly than this
_TAIL_BANDS = 4


def _under(windows: Windows, level: float) -> Mask:
    return windows.level + CLEAR * windows.error < _MARGIN * level


def is_suppressed_below(levels: Levels, band: int, plateau: float) -> bool:
    """Whether the noise lies clearly under `plateau` somewhere below `band`, as a lock's does."""
    windows = Windows.of(levels)
    return bool(_under(windows, plateau)[windows.stop <= band].any())


def is_lower_above(levels: Levels, band: int, plateau: float) -> bool:
    """Whether the noise lies clearly under `plateau` somewhere from `band` up."""
    windows = Windows.of(levels)
    counted = (windows.start >= band) & (levels.lower[windows.start] < _RELAXATION)
    return bool(_under(windows, plateau)[counted].any())


def sinking(levels: Levels, plateau: float) -> float:
    """By how many standard deviations these bands bend downwards, as a shelf begins to.

    Noise that sinks towards a plateau bends the other way.
    """
    x = levels.frequency / levels.frequency[-1]
    factor = np.linalg.cholesky(levels.covariance + np.eye(len(x)) * (_UNEVEN * plateau) ** 2)
    white = np.linalg.solve(factor, np.array([x**0, 1 / x, x**2, levels.level]).T)
    triangle = np.linalg.qr(white)[1]
    fall, error = -triangle[2, 3] / triangle[2, 2], 1 / abs(triangle[2, 2])
    # A lock's ripple misfits, and is no evidence of a shelf.
    error *= max(abs(triangle[3, 3]) / np.sqrt(len(x) - 3), 1)
    return float((fall - _SMALL_FALL * plateau) / error)


def lasting_rise(levels: Levels, low: float, plateau: float) -> int | None:
    """The highest band of a rise from `plateau`, above `low` Hz, that is not seen to come back.

    That is a resonance whose tail the record does not follow, or else the bump of a servo, inside
    whose loop the noise is flat. None if there is no such rise.
    """
    windows = Windows.of(levels)
    error = np.hypot(windows.error, FLOOR_DOUBT / CLEAR * windows.weights @ levels.background)
    near = (windows.level + error < _RISEN * plateau) & (levels.upper[windows.start] > low)
    first = windows.stop[near].min(initial=len(levels))
    risen = (windows.level - CLEAR * error > _RISEN * plateau) & (windows.start >= first)
    if not risen.any():
        return None
    narrow = windows.stop - windows.start == (windows.stop - windows.start)[risen].min()
    last = int(windows.stop[risen & narrow].max())
    if np.any((windows.level + 2 * error < _RETURNED * plateau) & (windows.start >= last)):
        return None
    valley = int(windows.start[near & (windows.stop <= last)].max())
    return valley + int(levels.smooth[valley:last].argmax())


def ends_as_a_resonance(levels: Levels, band: int, plateau: float) -> bool:
    """Whether what rises from `band` up comes back to `plateau`, or still may.

    Beyond a servo's bump the noise need not come back, and it is then that of the free laser.
    """
    peak = band + int(levels.smooth[band:].argmax())
    tail = levels[max(peak + 1, len(levels) - _TAIL_BANDS) :]
    least = tail.smooth - FLOOR_DOUBT * tail.background
    if len(tail) < _TAIL_BANDS - 1 or least.min() < _RETURNED * plateau:
        return True
    trust = tail.smooth / np.hypot(tail.error, _UNEVEN * tail.smooth)
    slope = np.polyfit(np.log(tail.frequency), np.log(tail.smooth - plateau), 1, w=trust)[0]
    return bool(slope < -_TAIL_EXPONENT)
