"""Recognises two things that analyzers do to a trace without saying so in their files.

Smoothing is a moving average of the finished trace's decibels, which lowers a narrow carrier. The
"normal" detector shows noise as its highest and its lowest level in turn.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from dshlab._types import Floats
from dshlab.fit.sweeps.line import MAD, PER_DB
from dshlab.spectrum.bands import regress_each
from dshlab.sweep import Sweep

_ALTERNATING = 0.75  # of the points lie on the side that their turn says; noise gives a half
_LEAST_GAP = 1.0  # dB between peaks and pits; less is the ripple of an interleaved converter
_MOST_SMOOTHING = 0.05  # of the points; with more there is no line shape left to fit
_LONGEST, _WIDEST = 1024, 101  # points that are looked at on either side, and that are averaged
_CORE = 25  # points beside the peak that are left out
_NULLS, _NULL_DEPTH = 6, 0.003  # so many stand out of the rounding of the levels, and so deep
_SMOOTHED = 55.0  # χ² of the nulls; fringes gave that in none of a thousand traces
_TONE = 8.0  # standard deviations; a sharper bend is a spur or the line at 0 Hz
_NULLS_SEEN = 0.4  # of their full depth in decibels


def peaks_of_normal_detector(sweep: Sweep) -> tuple[Sweep, float | None]:
    """The peaks alone, and by how many nepers they top the pits; or else the sweep and None."""
    f, level = sweep.frequency, sweep.power_dbm
    bends = (level[1:-1] - (level[:-2] + level[2:]) / 2) * (-1) ** np.arange(len(level) - 2)
    gap = float(np.median(bends)) if len(bends) else 0.0
    if abs(gap) < _LEAST_GAP or np.mean(bends * gap > 0) < _ALTERNATING:
        return sweep, None
    # A peak is that of its own point and of the one before.
    first = 0 if gap > 0 else 1
    pairs = slice(first, first + (len(f) - first) // 2 * 2)
    f, level = f[pairs].reshape(-1, 2), level[pairs].reshape(-1, 2)
    peaks = replace(sweep, frequency=f.mean(axis=1), power_dbm=level.max(axis=1), detector="peak")
    return peaks, abs(float(np.mean(np.sort(bends)[len(bends) // 20 : -len(bends) // 20]))) * PER_DB


def smoothing_of(level: Floats, top: int) -> int:
    """The points of a moving average of `level`, in dB, with its line at `top`; one if none.

    Such an average of n points puts nulls at each multiple of 1/n into the spectrum of the trace's
    scatter. A resolution filter or an interpolation only makes that spectrum fall.
    """
    sides = level[: max(top - _CORE, 0)][-_LONGEST:], level[top + _CORE :][:_LONGEST]
    size = min(len(level), 2 * _LONGEST)
    widths = np.arange(3, min(int(_MOST_SMOOTHING * size), _WIDEST) + 1)
    bends = [_without_tones(np.diff(side, 2)) for side in sides if len(side) > _CORE]
    if not (len(widths) and bends):
        return 1
    # The line's own transform has nulls too, so only its wings are taken.
    power = sum(np.abs(fft.rfft(x * np.hanning(len(x)), size)[_CORE // 3 :]) ** 2 for x in bends)
    cycles = fft.rfftfreq(size)[_CORE // 3 :]
    power = np.log(power / np.sin(np.pi * cycles) ** 4 + 1e-300)
    orders = np.outer(cycles, widths)
    nulls = np.log(np.sin(np.pi * orders) ** 2 + _NULL_DEPTH)
    nulls = (nulls - nulls.mean(axis=0)) * (orders < _NULLS + 0.5)
    smooth = [*np.polynomial.legendre.legvander(2 * np.sqrt(2 * cycles) - 1, 6).T]
    depth, evidence = regress_each(power, np.full(len(power), np.pi / 6**0.5), smooth, nulls)
    best = int((evidence * (depth > 0)).argmax())
    return int(widths[best]) if evidence[best] > _SMOOTHED and depth[best] > _NULLS_SEEN else 1


def _without_tones(bends: Floats) -> Floats:
    """One sharp peak would outweigh all the scatter, and its transform has nulls of its own."""
    sharp = np.abs(bends) > _TONE * MAD * np.median(np.abs(bends))
    return bends * ~ndimage.maximum_filter1d(sharp, 5)
