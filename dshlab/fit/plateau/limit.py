"""The upper limit: the lowest level that the record establishes above any servo."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Array, Floats
from dshlab.fit.levels import Levels

_WIDTHS = (1, 2, 4, 8)  # bands to a window
_SIGMAS = 2.3  # the lowest of many windows is taken, so each needs more than one's 1.64
_SLACK = 0.03  # above a lock's bump, the noise dips under the free laser's by some percent
#: Of the floor: a third light path or a filter may put this much more in a notch.
FLOOR_DOUBT = 0.1
_RISE_SIGMAS, _LEAST_RISE = 4.0, 1.1  # what makes a rise: among many pairs, chance gives three σ


@dataclass(frozen=True, eq=False)
class Windows:
    """Weighted means over neighbouring bands, from band `start` to `stop`, in Hz²/Hz."""

    start: Array
    stop: Array
    weights: Floats  # a row for each window
    level: Floats
    error: Floats

    @classmethod
    def of(cls, levels: Levels, widths: tuple[int, ...] = _WIDTHS) -> Windows:
        count, bands = len(levels), np.arange(len(levels))
        start, stop = np.array(
            [
                (i, min(i + width, count))
                for width in widths
                for i in range(max(count - width, 0) + 1)
            ]
        ).T
        weights = ((bands >= start[:, None]) & (bands < stop[:, None])) / np.diag(levels.covariance)
        weights /= weights.sum(axis=1, keepdims=True)
        variance = ((weights @ levels.covariance) * weights).sum(axis=1)
        return cls(start, stop, weights, weights @ levels.level, np.sqrt(variance))


def last_rise(windows: Windows) -> int:
    """The band at which the spectrum last stands clearly above a lower one; zero if it never does.

    What lies below a rise may be suppressed by a servo, and then says nothing of the free laser.
    """
    step = windows.level[:, None] - _LEAST_RISE * np.maximum(windows.level, 0)
    clear = step > _RISE_SIGMAS * np.hypot.outer(windows.error, windows.error)
    risen = clear & (windows.start[:, None] >= windows.stop)
    # The dip that comes last decides; the bands from the first window that tops it are free.
    dips = np.flatnonzero(risen.any(axis=0))
    if not len(dips):
        return 0
    last = dips[windows.stop[dips] == windows.stop[dips].max()]
    tops = np.flatnonzero(risen[:, last].any(axis=1))
    return int(windows.start[tops[windows.level[tops].argmax()]])


def upper_limit(levels: Levels, hidden_loss: float) -> tuple[float, tuple[int, int]]:
    """The limit in Hz²/Hz, and the bands from which it comes.

    The receiver's gain may be too low by 1 + `hidden_loss`·(f/top)².
    """
    windows = Windows.of(levels)
    loss = 1 + hidden_loss * windows.weights @ (levels.frequency / levels.upper[-1]) ** 2
    # No laser has a negative level. One that is clearly so shows by how much the floor is off.
    deficit = np.maximum(-windows.level - _SIGMAS * windows.error, 0)
    background = windows.weights @ levels.background + 1e-300
    doubt = (FLOOR_DOUBT + float(np.max(deficit / background))) * background
    bound = np.maximum(windows.level, 0) + np.hypot(_SIGMAS * windows.error, doubt)
    # Nor may a limit lie under what the spectrum plainly shows further up.
    plain = (windows.level - _SIGMAS * windows.error) * (windows.start >= windows.stop[:, None])
    bound = np.maximum(bound, plain.max(axis=1)) * (1 + _SLACK) * loss
    best = int(np.where(windows.start >= last_rise(windows), bound, np.inf).argmin())
    return float(bound[best]), (int(windows.start[best]), int(windows.stop[best]))
