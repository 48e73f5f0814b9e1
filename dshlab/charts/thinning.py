"""Reduces a spectrum's many bins to what a plot can show."""

from __future__ import annotations

import numpy as np

from dshlab._types import Array, Floats

SMOOTHING = 0.06  # in ln f: bins are averaged over this, which hides the steps in their width


def log_groups(frequency: Floats, width: float) -> Array:
    """The first index of each group of bins that spans `width` in ln f."""
    return np.flatnonzero(np.diff(np.floor(np.log(frequency) / width), prepend=-np.inf))


def group_means(values: Floats, starts: Array) -> Floats:
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))


def dense(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A curve of any length, reduced to its extremes in each pixel, so that spikes stay."""
    starts = log_groups(x, 0.002)
    extremes = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()
