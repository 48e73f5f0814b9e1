"""Finds the beat note in a trace and reads its widths, with no model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from dshlab._types import Floats
from dshlab.demod.search import strongest_line
from dshlab.errors import DshlabError
from dshlab.sweep import Sweep
from dshlab.units import format_quantity

#: Nepers of power in a decibel.
PER_DB = float(np.log(10) / 10)
FEWEST_POINTS = 50  # a few for each parameter of the fit
_PROMINENCE = 10.0  # of a line over the trace's lowest part; noise alone seldom gets there
_NEIGHBOURS = 9  # points whose mean gives that lowest part, even in a single sweep
_NEAR_ZERO = 0.05  # of the span: an axis that starts this near 0 Hz holds the line that is there
_SCREEN_PARTS = (
    20  # a line that stands out by less is looked for in means over such parts of a span
)
_LEAST_ROOM = 0.25  # widths between the line's centre and the span's edge
_SPIKE = 1.3  # times the smoothed line, beyond its scatter, from which a carrier stands on it
_SMOOTHING = 3.0  # the window over the line's width, for each unit of scatter; more blunts the top
# Of the points within three steps of a round peak's highest level, half are on it at most.
_CROWDED, _FINEST_STEP = 0.75, 0.01
#: The standard deviation of a normal scatter over its median absolute deviation.
MAD = 1.4826


@dataclass(frozen=True)
class LineWidths:
    """The line as the eye sees it. Frequencies are in Hz."""

    centre: float
    width: float  # at −3 dB
    width_20db: float | None  # None if the trace does not fall that far on both sides
    scatter: float  # roughly, the relative standard deviation of a point


def starts_at_zero(sweep: Sweep) -> bool:
    """Whether the axis is that of an oscilloscope's FFT, or of a sweep from 0 Hz."""
    f = sweep.frequency
    return bool(abs(f[0]) < _NEAR_ZERO * (f[-1] - f[0]))


def cut_off(level: Floats) -> bool:
    """Whether more points share the highest `level` in dB than its rounding can explain."""
    distinct = np.unique(level)
    step = max(float(np.diff(distinct).min(initial=np.inf)), _FINEST_STEP)
    on_top, just_below = np.sum(level == distinct[-1]), np.sum(level > distinct[-1] - 3.5 * step)
    return bool(on_top >= 3 and on_top > _CROWDED * just_below)


def find_line(sweep: Sweep, beat: float | None = None) -> LineWidths:
    """The line with the most power, or that nearest to `beat` Hz."""
    if len(sweep) < FEWEST_POINTS:
        raise DshlabError(
            f"the sweep has {len(sweep)} points, and a fit needs {FEWEST_POINTS}: set more points"
        )
    f = sweep.frequency
    power = np.exp(np.maximum(sweep.power_dbm - sweep.power_dbm.max(), -300.0) * PER_DB)
    local = _running_mean(power, _NEIGHBOURS)
    threshold = _PROMINENCE * np.quantile(local, 0.1)
    if starts_at_zero(sweep) and (first := _past_zero(f, power)):
        f, power, local = f[first:], power[first:], local[first:]
    excess, scatter = (
        np.maximum(power - threshold, 0),
        scatter_of(power, (sweep.rbw or 0) / float(np.median(np.diff(f)))),
    )
    if np.maximum(local - threshold, 0).sum() < 2 * threshold and power.max() < 3 * threshold:
        # A line that fills the screen never falls that far, but many points show it.
        local = ndimage.uniform_filter1d(power, len(power) // _SCREEN_PARTS | 1, mode="reflect")
        top, threshold = int(local.argmax()), (local.max() + local.min()) / 2
        sides = sorted([local[: top + 1].min(), local[top:].min()])
        falls = local[top] > max(2 * sides[0], sides[1]) * (1 + scatter)
        excess = np.maximum(local - threshold, 0) * falls
    if beat is not None:
        if not f[0] <= beat <= f[-1]:
            given, start, stop = (format_quantity(x, "Hz", 5) for x in (beat, f[0], f[-1]))
            raise DshlabError(f"the beat at {given} is outside the sweep, {start} to {stop}")
        line = strongest_line(f, excess, local > threshold, beat) or slice(0, 0)
        excess[: line.start] = excess[line.stop :] = 0
    if not excess.any():
        raise DshlabError(
            "the sweep shows no line that falls by 3 dB: centre the analyzer on the beat note, "
            "and set a span some tens of times as wide as both the line and the RBW"
        )
    below = np.cumsum(excess * np.gradient(f))
    low, middle, high = np.searchsorted(below, np.array([0.25, 0.5, 0.75]) * below[-1])
    quartiles = int(high - low)

    near = slice(max(middle - quartiles // 2 - 1, 0), middle + quartiles // 2 + 2)
    smooth = ndimage.uniform_filter1d(power, quartiles // 3 | 1, mode="nearest")
    # About the highest of so many points, whose neighbours may share their scatter.
    highest = np.sqrt(2 * np.log(quartiles + 2)) + 1
    chance = (1 + highest * max(scatter, scatter_of(power, quartiles / 10)) / 3) ** 3
    if power[near].max() > _SPIKE * chance * smooth[near].max():
        quartiles = 0
    # A parabola follows a line's top in decibels, so smoothing by parabolas hardly widens it.
    level = _running_parabola(np.log(power), int(quartiles * min(_SMOOTHING * scatter, 1.0)))
    top = near.start + int(level[near].argmax())
    left, right = _crossings(f, level, top, np.log(2))
    # If one side ends too soon, the line is taken to be symmetric about its middle.
    left, right = np.nan_to_num([left, right], nan=2 * f[middle] - np.fmax(left, right)).tolist()
    width, centre = right - left, (left + right) / 2
    if not (width > 0 and min(centre - f[0], f[-1] - centre) > _LEAST_ROOM * width):
        raise DshlabError(
            f"the line at {format_quantity(f[top], 'Hz', 5)} is cut by the edge of the span: "
            "centre the analyzer on it, and set a span some tens of times as wide as both the "
            "line and the RBW"
        )
    left, right = _crossings(f, level, top, 20 * PER_DB)
    return LineWidths(centre, width, right - left if np.isfinite(right - left) else None, scatter)


def _running_mean(values: Floats, points: int) -> Floats:
    # Summed afresh at each point, since a running sum would lose the wings beside the peak.
    return ndimage.convolve1d(values, np.ones(points | 1) / (points | 1), mode="nearest")


def _running_parabola(values: Floats, points: int) -> Floats:
    """Savitzky and Golay's filter, without the cost of importing scipy.signal."""
    half = points // 2
    if half < 2:
        return values
    weights = 3 * half * (half + 1) - 1 - 5.0 * np.arange(-half, half + 1) ** 2
    # By transforms, since the window grows with the sweep.
    padded, size = np.pad(values, half, "edge"), fft.next_fast_len(len(values) + 2 * half, True)
    both = fft.rfft(padded, size) * fft.rfft(weights / weights.sum(), size)
    return fft.irfft(both, size)[2 * half : len(padded)]


def _past_zero(f: Floats, power: Floats) -> int:
    """The first point beyond the line at 0 Hz; zero if nothing rises again beyond it."""
    zero = int(np.abs(f).argmin())
    level = _running_mean(power, 3)[zero:]
    risen = np.flatnonzero(level > _PROMINENCE**2 * np.minimum.accumulate(level))
    return zero + int(level[: risen[0]].argmin()) if len(risen) else 0


def scatter_of(power: Floats, lag: float) -> float:
    """Roughly, the relative standard deviation of points that are `lag` points apart."""
    lag, level = int(np.clip(lag, 2, len(power) // 20 + 2)), np.log(power)
    bends = level[2 * lag :] - 2 * level[lag:-lag] + level[: -2 * lag]
    return float(np.clip(MAD * np.median(np.abs(bends)) / np.sqrt(6), 0.01, 1.0))


def _crossings(f: Floats, level: Floats, top: int, fall: float) -> tuple[float, float]:
    """Where `level` has first fallen by `fall` on either side of point `top`; NaN if never."""
    # The peak lies between the points, on the parabola through the highest three.
    before, peak, after = level[np.clip([top - 1, top, top + 1], 0, len(f) - 1)]
    if peak > max(before, after):
        peak += min((after - before) ** 2 / (2 * peak - before - after) / 8, 0.9 * fall)
    ends = []
    for outward in (slice(top, None, -1), slice(top, None)):
        depth = peak - level[outward]
        i = int((depth > fall).argmax())
        # In the root of the depth, a Gaussian's flank is a straight line.
        roots = np.sqrt(np.maximum(depth[i - 1 : i + 1], 0))
        ends.append(float(np.interp(fall**0.5, roots, f[outward][i - 1 : i + 1])) if i else np.nan)
    return ends[0], ends[1]
