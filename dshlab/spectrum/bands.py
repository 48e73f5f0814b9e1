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
    starts, counted = [0], np.append(0, np.cumsum(spectrum.weight))
    while True:
        wide = np.searchsorted(spectrum.frequency, spectrum.frequency[starts[-1]] * ratio)
        full = np.searchsorted(counted, counted[starts[-1]] + values)
        if (start := int(max(wide, full, starts[-1] + 4))) > len(spectrum) - 4:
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
