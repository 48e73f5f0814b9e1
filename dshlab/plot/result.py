"""The figure that shows why to believe a result."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dshlab._types import Array
from dshlab.derived.band_levels import band_levels
from dshlab.derived.reconstruction import laser_bins, relative_residual
from dshlab.filters import filter_order
from dshlab.fit import Fit
from dshlab.plot.common import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    SMOOTHING,
    dense,
    draw_dense,
    group_means,
    key_above,
    log_groups,
    log_ticks,
    shown_figure,
    title_name,
)
from dshlab.plot.spectrum import SpectrumPanel
from dshlab.plot.sweep import draw_sweep_residuals, draw_sweeps
from dshlab.results.report_text import filter_name
from dshlab.results.result import Result, basis_text, floor_name, is_held, model_curve
from dshlab.spectrum.bands import normal_deviate

_BLIND = 0.1  # where the laser's share of a bin is under this, PSE mostly returns the model
_PER_FRINGE = 16  # but at least so many points are kept of each fringe
_FINEST = 0.002  # in ln f, about a pixel
_SIDE = 1.12  # the axis reaches by this factor beyond the band, so that marks at its ends show
_TITLE = 90  # characters in a line


def plot_result(
    result: Result, figure: Figure | None = None, *, true_linewidth: float | None = None
) -> Figure:
    """Draw what was observed with its fit, the laser's spectrum, and the residuals.

    Parameters
    ----------
    result
        From `analyze` or `load_result`.
    figure
        Where to draw; by default on a new figure.
    true_linewidth
        Hz, of a simulated laser, to be shown beside the estimate.

    Returns
    -------
    Figure
    """
    figure, fit = figure or shown_figure(), result.fit
    observed, residuals, laser = figure.subplots(3, height_ratios=(3, 1.2, 4))
    draw_measurement(observed, residuals, result)
    panel = laser_panel(laser, fit)
    draw_bins(panel, result)
    headline = f"Intrinsic linewidth {result.linewidth}"
    if not is_held(fit):
        headline += " (95% interval)" if result.linewidth.resolved else " (95% upper limit)"
    if true_linewidth:
        ends, level = fit.spectrum.frequency[[0, -1]], np.full(2, true_linewidth / np.pi)
        panel.curve("true linewidth/π", ends, level, hold=True, color=ORANGE, lw=3, zorder=1.7)
        headline += f"; the true value is {true_linewidth:g} Hz"
    finish_laser(panel)
    if not fit.sweeps:
        laser.set_xlim(observed.get_xlim())
    laser.set_xlabel("Frequency offset")
    lines = [title_name(result), headline, f"Basis: {basis_text(fit)}"]
    if result.warnings:
        lines.append(f"Warnings: {', '.join(notice.code for notice in result.warnings)}")
    title = "\n".join(textwrap.fill(line, _TITLE) for line in lines if line)
    figure.suptitle(title, parse_math=False, fontsize="medium")
    return figure


def draw_measurement(observed: Axes, residuals: Axes, result: Result) -> None:
    """What the instrument gave, a record's phase or sweeps, with its fit and the residuals."""
    if sweeps := result.fit.sweeps:
        draw_sweeps(observed, sweeps)
        draw_sweep_residuals(residuals, sweeps)
    else:
        residuals.sharex(observed)
        _draw_observed(observed, result.fit, floor_name(result))
        _draw_residuals(residuals, result.fit)
    observed.tick_params(axis="x", which="both", labelbottom=False)
    key_above(observed)


def draw_laser(axes: Axes, fit: Fit) -> None:
    """The laser's frequency noise in bands, with its lines, the floor and the plateau."""
    finish_laser(laser_panel(axes, fit))


def laser_panel(axes: Axes, fit: Fit) -> SpectrumPanel:
    """What `draw_laser` draws, open to additions until `finish_laser`."""
    panel, bands = SpectrumPanel(axes), fit.bands or band_levels(fit)
    panel.levels(bands, BLUE)
    panel.lines(fit, BLUE)
    if (model := model_curve(fit)) is not None:
        panel.curve("model", *dense(fit.spectrum.frequency, model), color="black", lw=0.6)
    panel.plateau(fit, "linewidth", GREEN)
    for reading in fit.other_readings:
        if reading.condition == "locked" and (width := reading.linewidth):
            level = (width.value if width.resolved else width.high) / np.pi
            name = "if locked" if width.resolved else "limit, if locked"
            panel.curve(
                name, np.array(fit.band), np.full(2, level), True, color=GREEN, ls=":", lw=0.9
            )
    for stretch in fit.stretches:
        panel.bracket("also flat", np.array([stretch.low, stretch.high]), stretch.level, PURPLE)
    if places := [bump.frequency for bump in fit.bumps]:
        above = 2 * np.interp(places, fit.spectrum.frequency, fit.laser)
        panel.curve("bump", np.array(places), above, True, color=ORANGE, marker="v", ms=4, ls="")
    panel.floor(fit, bands, RED)
    return panel


def finish_laser(panel: SpectrumPanel) -> None:
    panel.frame()
    log_ticks(panel.axes, "Hz")
    key_above(panel.axes, panel.key)


def draw_bins(panel: SpectrumPanel, result: Result, color: str = "0.4", raw: bool = False) -> None:
    """The spectrum by the result's own filter, averaged a little unless it is wanted `raw`."""
    noise, filter = result.frequency_noise, result.settings["filter"]
    starts = np.arange(len(noise.psd)) if raw else smoothing_groups(result.fit)
    f, psd, share = (
        group_means(values, starts) for values in (noise.frequency, noise.psd, noise.laser_share)
    )
    if filter_order(filter) == 1:  # where PSE only repeats the model, it must not pass for data
        psd = np.where(share < _BLIND, np.nan, psd)
    panel.bins(filter_name(filter), f, psd, color, alpha=0.5)


def smoothing_groups(fit: Fit) -> Array:
    """The first index of each group of bins to average. A line's bins stay apart."""
    f = fit.spectrum.frequency
    fringe = 1 / fit.delay.value if fit.delay else np.inf
    width = np.clip(fringe / _PER_FRINGE, _FINEST * f, SMOOTHING * f)
    group = np.floor(np.cumsum(np.diff(f, prepend=f[0]) / width))
    apart = ~laser_bins(fit)
    return np.flatnonzero((np.diff(group, prepend=-1) > 0) | apart | np.roll(apart, 1))


def _draw_observed(axes: Axes, fit: Fit, floor: str) -> None:
    """The spectrum of the beat's phase, on top of the fit and the floor."""
    starts = smoothing_groups(fit)
    f, psd, expected = (
        group_means(values, starts)
        for values in (fit.spectrum.frequency, fit.spectrum.psd, fit.signal + fit.background)
    )
    name = "model" if model_curve(fit) is not None else "smooth curve through the levels"
    draw_dense(axes, f, psd, color=BLUE, lw=0.6, label="observed", zorder=3)
    draw_dense(axes, f, expected, color="0.75", lw=2.6, label=name)
    every = fit.spectrum.frequency
    if fit.bench_noise is not None:
        draw_dense(axes, every, fit.background, color=RED, ls=":", lw=1.1, label="bench's floor")
    elif fit.floor.low > 0:
        draw_dense(axes, every, fit.background, color=RED, ls=":", lw=1.1, label=floor)
    if fit.uncorrelated is not None:
        draw_dense(axes, every, fit.uncorrelated, color="0.4", ls=":", label="averaged away")
    if fit.band[0] > 3 * every[0]:
        axes.axvspan(every[0], fit.band[0], color="0.93", lw=0, zorder=0, label="not fitted")
    axes.set(xscale="log", yscale="log", ylabel="Beat's phase noise\n(rad²/Hz)")
    floored = fit.floor.low or fit.bench_noise is not None
    lowest = max(fit.background.min(), expected.min() / 1e3) if floored else expected.min()
    if fit.uncorrelated is not None:
        lowest = max(lowest, fit.uncorrelated.min() / 30)
    highest = max(psd.max(), expected.max())
    axes.set(xlim=every[[0, -1]] * [1 / _SIDE, _SIDE], ylim=(float(lowest) / 4, float(highest) * 3))
    log_ticks(axes, "Hz")


def _draw_residuals(axes: Axes, fit: Fit) -> None:
    """Observed against expected power, in standard deviations of bands a twentieth wide."""
    used = fit.spectrum[fit.fitted]
    starts = log_groups(used.frequency, 0.05)
    ratio = 1 + relative_residual(fit)[fit.fitted]
    weight = np.add.reduceat(used.weight, starts)
    mean = np.add.reduceat(used.weight * ratio, starts) / weight
    # A lone bin has more degrees of freedom than it adds to a band.
    shape = np.maximum(weight, np.maximum.reduceat(used.dof, starts) / 2)
    sigmas = normal_deviate(mean, shape)
    axes.axhspan(-2, 2, color="0.93", lw=0)
    axes.axhline(0, color="black", lw=0.6)
    axes.plot(group_means(used.frequency, starts), sigmas, ".", ms=3, color=BLUE)
    reach = max(4.5, 1.1 * float(np.abs(sigmas).max()))
    axes.set(ylim=(-reach, reach), ylabel="Residuals\n(σ)", xlabel="Frequency offset")
