"""Averages of a spectrum over bands of bins, and their statistics."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dshlab._types import Array, Floats
from dshlab.spectrum.table import Spectrum

#: In ln f. Bands of 15% follow a servo bump, and still hold enough bins to average.
BAND_WIDTH = 0.15


def band_starts(spectrum: Spectrum, ratio: float, values: float) -> Array:
    """The first bins of bands that span `ratio` in frequency and hold `values` independent ones."""
    f, counted = spectrum.frequency, np.append(0, np.cumsum(spectrum.weight))
    starts = [0]
    while True:
        last = starts[-1]
        wide, full = f.searchsorted(f[last] * ratio), counted.searchsorted(counted[last] + values)
        if (start := int(max(wide, full, last + 4))) > len(f) - 4:
            return np.array(starts)
        starts.append(start)


def band_numbers(spectrum: Spectrum, information: Floats, least: float) -> Array:
    """Each bin's band, from zero. Bands are 15% wide, or as wide as holds `least` information."""
    starts = band_starts(replace(spectrum, weight=information), np.exp(BAND_WIDTH), least)
    if information[starts[-1] :].sum() < least:
        starts = starts[:-1]
    return np.searchsorted(starts[1:], np.arange(len(spectrum)), side="right")


def normal_deviate(ratio: Floats, count: Floats) -> Floats:
    """By how many standard deviations a mean of `count` powers is `ratio` times its expectation.

    This is the Wilson-Hilferty transform: the cube root of a χ² variable is nearly normal.
    """
    return (np.cbrt(ratio) - 1 + 1 / (9 * count)) * 3 * np.sqrt(count)


def power_ratio(deviate: float, count: Floats) -> Floats:
    """The inverse of `normal_deviate`."""
    return np.maximum(1 - 1 / (9 * count) + deviate / (3 * np.sqrt(count)), 0) ** 3


def regress_each(
    y: Floats, error: Floats, smooth: list[Floats], trials: Floats
) -> tuple[Floats, Floats]:
    """Fit band means by the `smooth` shapes and one column of `trials` at a time.

    Returns each column's coefficient, and its χ² discounted by the misfit that remains.
    """
    basis = np.linalg.qr(np.array(smooth).T / error[:, None])[0]
    both = np.column_stack([y, trials]) / error[:, None]
    both -= basis @ (basis.T @ both)
    y, trials = both[:, 0], both[:, 1:]
    norm = (trials**2).sum(axis=0) + 1e-30
    gain = (y @ trials) ** 2 / norm
    misfit = (y @ y - gain) / max(len(y) - len(smooth) - 1, 1)
    return y @ trials / norm, gain / np.maximum(misfit, 1)
