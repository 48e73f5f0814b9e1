"""Reads the delay off many notches at once, as the period of the spectrum's fringes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from dshlab.spectrum import Spectrum

_PADDING = 12  # the highest notch is then placed within a twenty-fourth of a fringe
_FEWEST_BINS = 40  # in a stretch: eight for each of the fewest fringes
_FEWEST_FRINGES = 5  # the polynomial that takes out the spectrum's shape could mimic fewer
_SHAPE_TERMS = 4  # of that polynomial in ln f: a cubic follows a flicker corner and a floor
_STRETCH, _STEP_DOWN = 8, 2.5  # each spans three octaves, and overlaps the next by more than half
_SAME = 0.02  # relative; two stretches' delays that differ by less are of the same fringes
_LONGEST_LAG = 0.3  # of a segment; the window fades longer ones, and their aliases land beyond
_FLANK = (3, 12)  # distances from a peak, in its own width, that show what else is there
_SIGNIFICANT = 38.0  # χ², which noise reaches in one of a million trials once in 1,000 records


@dataclass(frozen=True)
class Comb:
    """Fringes: their `delay` in s, the evidence as χ², and their amplitude in ln(power)."""

    delay: float
    evidence: float
    depth: float


def find_comb(spectrum: Spectrum) -> Comb | None:
    """The plainest fringes with minima at whole multiples of their period, if there are any."""
    found = [comb for band in _bands(spectrum) if (comb := _strongest(band))]
    if not found:
        return None
    best = max(found, key=lambda comb: comb.evidence)
    depth = max(comb.depth for comb in found if abs(comb.delay / best.delay - 1) < _SAME)
    return Comb(best.delay, best.evidence, depth)


def _bands(spectrum: Spectrum) -> Iterator[Spectrum]:
    """Evenly spaced stretches, ending ever lower, since fringes may sink under the floor."""
    for resolution in np.unique(spectrum.resolution):
        stage = spectrum[spectrum.resolution == resolution]
        top = stage.frequency[-1]
        while len(band := stage.between(top / _STRETCH, top)) >= _FEWEST_BINS:
            yield band
            top /= _STEP_DOWN


def _strongest(band: Spectrum) -> Comb | None:
    f, resolution = band.frequency, float(band.resolution[0])
    index = np.rint(f / resolution).astype(np.int64)
    smooth = np.vander(np.log(f / np.sqrt(f[0] * f[-1])), _SHAPE_TERMS)
    level = np.log(band.psd)
    level -= smooth @ np.linalg.solve(smooth.T @ smooth, smooth.T @ level)
    padded = np.zeros(2 * fft.next_fast_len(_PADDING * int(index[-1]) // 2, real=True))
    padded[index] = level
    echo = fft.rfft(padded)
    width = len(padded) / (index[-1] - index[0])  # of a peak, in points
    first, last = round(_FEWEST_FRINGES * width), round(_LONGEST_LAG * len(padded))
    if last <= first:
        return None
    peak = first + int(echo.real[first:last].argmin())
    shape = band.dof[0] / 2
    variance = len(f) * float(special.polygamma(1, shape)) * shape / band.weight[0] / 2
    # A bump or a line raises a broad stretch of lags, and fringes only one.
    near, far = (round(distance * width) for distance in _FLANK)
    flanks = (echo[max(peak - far, 0) : peak - near], echo[peak + near : peak + far])
    clutter = max(float(np.mean(np.abs(flank) ** 2)) / 2 for flank in flanks if flank.size)
    height = -float(echo.real[peak])
    if height <= 0 or height**2 < _SIGNIFICANT * max(variance, clutter / 2):
        return None
    return Comb(peak / (len(padded) * resolution), height**2 / variance, 2 * height / len(f))
