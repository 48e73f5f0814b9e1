"""The laser's frequency noise. Each mark is in Hz²/Hz until `converted`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dshlab._types import Array
from dshlab.charts.marks import Chart, Mark, Scale, flat
from dshlab.charts.thinning import SMOOTHING, dense, group_means
from dshlab.derived.reconstruction import in_unit, laser_bins
from dshlab.filters import filter_order
from dshlab.fit import BandLevels, Fit
from dshlab.results.report_text import filter_name
from dshlab.results.result import Result, is_held, model_curve

if TYPE_CHECKING:
    from dshlab.mask import NoiseMask

QUANTITIES = {
    "psd": "Frequency noise (Hz²/Hz)",
    "asd": "Frequency noise (Hz/√Hz)",
    "phase_psd": "Phase noise (rad²/Hz)",
    "phase_noise_dbc": "Phase noise L(f) (dBc/Hz)",
}
OFFSET = Scale("Frequency offset", "Hz", log=True)
SIDE = 1.25  # the axis reaches by this factor beyond the data
FLOOR_DEPTH = 1e3  # and no further than this below them to show the floor
_HANN_BANDWIDTH = 1.5  # bins over which the window spreads a line's power
_GAP = 1.26  # bands whose edges lie further apart than a third of an octave are not joined
_BLIND = 0.1  # where the laser's share of a bin is under this, PSE mostly returns the model
_PER_FRINGE = 16  # points that are kept of each fringe, at least
_FINEST = 0.002  # in ln f, about a pixel
_BUMP_HEIGHT = 2.0  # of a bump's mark, over the spectrum


def converted(mark: Mark, quantity: str) -> Mark:
    """The same mark as `quantity`, one of `QUANTITIES`."""
    low, high = (
        end if end is None else in_unit(quantity, mark.x, end) for end in (mark.low, mark.high)
    )
    return replace(mark, y=in_unit(quantity, mark.x, mark.y), low=low, high=high)


def noise_chart(marks: Iterable[Mark], quantity: str) -> Chart:
    """A panel of `marks` in Hz²/Hz, shown as `quantity`."""
    log = quantity != "phase_noise_dbc"
    least = {"asd": 0.75, "phase_noise_dbc": 15.0}.get(
        quantity, 1.5
    )  # each a factor of 30 in power
    scale = Scale(QUANTITIES[quantity], log=log, least=least)
    return Chart(OFFSET, scale, [converted(mark, quantity) for mark in marks])


def levels(bands: BandLevels) -> tuple[Mark, Mark]:
    """The bands that are resolved, with their intervals; and the upper limits of the others."""
    gaps = np.flatnonzero(bands.lower[1:] > _GAP * bands.upper[:-1]) + 1
    f, open_ = np.insert(bands.frequency, gaps, bands.upper[gaps - 1]), ~bands.resolved
    psd, low, high = (
        np.insert(np.where(open_, np.nan, column), gaps, np.nan)
        for column in (bands.psd, bands.low, bands.high)
    )
    return (
        Mark("levels", "measured, 95% interval", f, psd, low, high),
        Mark("limits", "95% upper limit", bands.frequency[open_], bands.high[open_]),
    )


def lines(fit: Fit) -> tuple[Mark, Mark]:
    """Narrow lines, as high as they stand in the spectrum's bins; and those of unknown size."""
    spectrum = fit.spectrum
    f = np.array([line.frequency for line in fit.lines])
    power = np.array([(line.deviation or np.nan) ** 2 / 2 for line in fit.lines])
    foot, width = (np.interp(f, spectrum.frequency, y) for y in (fit.laser, spectrum.resolution))
    top, sized = foot + power / (_HANN_BANDWIDTH * width), np.isfinite(power)
    return (
        Mark("stems", "narrow line", f[sized], top[sized], foot[sized]),
        Mark("crosses", "line of unknown size", f[~sized], foot[~sized], holds=False),
    )


def plateau(fit: Fit, name: str) -> list[Mark]:
    """The level linewidth/π, called `name`, or its limit; and the ends of its band."""
    width, ends = fit.linewidth, fit.spectrum.frequency[[0, -1]]
    if not (level := (width.value if width.resolved else width.high) / np.pi):
        return []
    name = name if width.resolved else "limit of the plateau"
    line = flat("dashed", name, ends * [1 / SIDE, SIDE], level, "answer")
    band = np.clip(fit.plateau_band or fit.band, *ends)
    marks = [replace(line, holds=False), flat("ticks", "range used for Δν", band, level, "answer")]
    return marks[:1] if is_held(fit) else marks


def floor(fit: Fit, bands: BandLevels) -> list[Mark]:
    """The detector's and the bench's noise as the laser's would show it, if that is known."""
    if not (fit.floor.low > 0 or fit.uncorrelated is not None or fit.bench_noise is not None):
        return []
    name = "floor" if fit.bench_noise is None else "bench's floor"
    return [
        Mark(
            "dotted", f"{name}, subtracted", bands.frequency, bands.floor, role="floor", holds=False
        )
    ]


def model(fit: Fit) -> list[Mark]:
    """The fitted model, if it describes the spectrum."""
    if (curve := model_curve(fit)) is None:
        return []
    return [Mark("line", "model", *dense(fit.spectrum.frequency, curve), role="fit", holds=False)]


def features(fit: Fit) -> list[Mark]:
    """What else the fit found: the level if the laser is locked, other flat stretches, bumps."""
    marks = []
    for reading in fit.other_readings:
        if reading.condition == "locked" and (width := reading.linewidth):
            level = (width.value if width.resolved else width.high) / np.pi
            name = "if locked" if width.resolved else "limit, if locked"
            marks.append(flat("dotted", name, fit.band, level, "answer"))
    marks += [flat("line", "also flat", (s.low, s.high), s.level, "third") for s in fit.stretches]
    if places := [bump.frequency for bump in fit.bumps]:
        above = _BUMP_HEIGHT * np.interp(places, fit.spectrum.frequency, fit.laser)
        marks.append(Mark("points", "bump", np.array(places), above, role="second"))
    return marks


def bins(result: Result, raw: bool = False) -> Mark:
    """The spectrum by the result's own filter, averaged a little unless it is wanted `raw`."""
    noise, filter = result.frequency_noise, result.settings["filter"]
    starts = np.arange(len(noise.psd)) if raw else smoothing_groups(result.fit)
    f, psd, share = (
        group_means(values, starts) for values in (noise.frequency, noise.psd, noise.laser_share)
    )
    if filter_order(filter) == 1:  # where PSE only repeats the model, it must not pass for data
        psd = np.where(share < _BLIND, np.nan, psd)
    return Mark("dense", filter_name(filter), f, psd, role="faint", holds=False)


def mask_line(mask: NoiseMask) -> Mark:
    """Straight between its points on logarithmic axes, in any unit."""
    return Mark("line", "mask", np.asarray(mask.frequency), np.asarray(mask.psd), role="bound")


def smoothing_groups(fit: Fit) -> Array:
    """The first index of each group of bins to average. A line's bins stay apart."""
    f = fit.spectrum.frequency
    fringe = 1 / fit.delay.value if fit.delay else np.inf
    width = np.clip(fringe / _PER_FRINGE, _FINEST * f, SMOOTHING * f)
    group = np.floor(np.cumsum(np.diff(f, prepend=f[0]) / width))
    apart = ~laser_bins(fit)
    return np.flatnonzero((np.diff(group, prepend=-1) > 0) | apart | np.roll(apart, 1))
