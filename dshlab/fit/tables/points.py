"""Sorts a table's points into noise, spurs and absurd ones, and makes a `Spectrum` of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from dshlab._runs import runs
from dshlab._types import Floats, Mask
from dshlab.fit.lines import Tone
from dshlab.fit.tables.scatter import Scatter, estimate_scatter
from dshlab.spectrum import Spectrum
from dshlab.spectrum.bands import normal_deviate, power_ratio

# Points in a running median, and correlation lengths, at least. A moving average makes a spur one
# length wide, and a resolution filter gives it skirts.
_NEIGHBOURS, _SMOOTHED_LENGTHS, _FILTERED_LENGTHS = 11, 4, 10
# Standard deviations over that median: of a spur's top, and of the flanks that go with it.
_SPUR, _FLANK = 5.0, 1.5
_LEAST_SPUR = 1.5  # times the median; in a very smooth table, less is the top of a resonance
_TALLEST_SPUR = 1e10  # times the median; a point that is further off is a fault of the export
_FIRST_WINDOWS, _TOWERING = (
    (11, 33, 99),
    10.0,
)  # points; and times the usual distance from their median
_DEEP = 1e-3  # of the median; a dip that is less deep is never absurd
_RARE = 1e-7  # the chance of a dip, of which a tenth is absurd


@dataclass(frozen=True, eq=False)
class TablePoints:
    """A table, ready for a fit."""

    spectrum: Spectrum  # without the absurd points
    scatter: Scatter  # of all points
    tones: tuple[Tone, ...]
    masked: tuple[tuple[float, float], ...]  # Hz, the stretch of each spur
    absurd: tuple[float, ...]  # Hz


def sort_points(
    frequency: Floats, psd: Floats, smoothing: int = 1, fringes: Floats | float = 1.0
) -> TablePoints:
    """From a table in rad²/Hz, which is smooth once it is divided by its `fringes`.

    `smoothing` is the number of points that its file states for that.
    """
    level = np.log(psd / fringes)
    spur = absurd = _towering(frequency, level)
    for _ in range(2):  # spurs are judged by the scatter, which is judged without them
        scatter = estimate_scatter(frequency, np.where(spur | absurd, np.nan, level), smoothing)
        lengths = np.where(scatter.smoothing > 1, _SMOOTHED_LENGTHS, _FILTERED_LENGTHS)
        window = np.maximum(_NEIGHBOURS, lengths * scatter.length)
        usual = _running_median(frequency, level, window)
        ratio = np.exp(level - usual) * power_ratio(0, scatter.averages)
        lowest = special.gammaincinv(scatter.averages, _RARE) / scatter.averages / 10
        absurd = (ratio < np.clip(lowest, 1 / _TALLEST_SPUR, _DEEP)) | (ratio > _TALLEST_SPUR)
        spur = _spurs(np.where(absurd, 1.0, ratio), scatter.averages, window)
    width = np.gradient(frequency)
    resolution = width * scatter.length / 2  # a Hann window's bins are correlated over two
    spectrum = Spectrum(frequency, psd, resolution, 2 * scatter.averages, scatter.weight)
    # As analyzers do, a spur's power is the trace's integral over it.
    power = psd * (1 - 1 / ratio) * width
    tones, masked = [], []
    for start, stop in runs(spur):
        place = float(np.average(frequency[start:stop], weights=power[start:stop]))
        tones.append(Tone(place, float(power[start:stop].sum()), float(resolution[start])))
        masked.append((float(frequency[start]), float(frequency[stop - 1])))
    dropped = tuple(frequency[absurd].tolist())
    return TablePoints(spectrum[~absurd], scatter, tuple(tones), tuple(masked), dropped)


def _towering(frequency: Floats, level: Floats) -> Mask:
    """Spurs that smoothing has made wide, and that would pass for scatter at a first look."""
    found = np.zeros(len(level), bool)
    for window in _FIRST_WINDOWS:
        if 4 * window < len(level):
            over = level - _running_median(frequency, level, np.full(len(level), window))
            usual = ndimage.median_filter(np.abs(over), 2 * window + 1, mode="mirror")
            found |= over > np.maximum(_TOWERING * usual, np.log(_LEAST_SPUR))
    return found


def _running_median(frequency: Floats, level: Floats, window: Floats) -> Floats:
    """Over each point's `window` of points. At the table's ends, its slope goes on."""
    count, x = len(level), np.log(frequency)
    halves = np.minimum(window // 2, count // 4).astype(int)
    usual = np.empty(count)
    for half in np.unique(halves):
        median = ndimage.median_filter(level, 2 * half + 1, mode="nearest")
        for end, near, far in (
            (slice(half), half, 3 * half - 1),
            (slice(count - half, None), -half - 1, -3 * half),
        ):
            slope = (median[near] - median[far]) / (x[near] - x[far])
            median[end] = median[near] + slope * (x[end] - x[near])
        usual[halves == half] = median[halves == half]
    return usual


def _spurs(ratio: Floats, averages: Floats, window: Floats) -> Mask:
    """What is wider than half of the running median is the spectrum's own shape."""
    sigmas = normal_deviate(ratio, averages)
    top, spur = (sigmas > _SPUR) & (ratio > _LEAST_SPUR), np.zeros(len(ratio), bool)
    for start, stop in runs((sigmas > _FLANK) & (ratio > 1)):
        spur[start:stop] = 0 < top[start:stop].sum() <= window[start] / 2 + 2
    return spur
