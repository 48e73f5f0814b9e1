"""The figure that shows why to believe a result."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dshlab.charts import measured
from dshlab.charts import spectrum as marks
from dshlab.charts.spectrum import smoothing_groups as smoothing_groups
from dshlab.derived.band_levels import band_levels
from dshlab.fit import Fit
from dshlab.plot.common import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    key_above,
    log_ticks,
    shown_figure,
    title_name,
)
from dshlab.plot.parts import draw_parts
from dshlab.plot.spectrum import SpectrumPanel
from dshlab.plot.sweep import draw_sweep_residuals, draw_sweeps
from dshlab.results.other_inputs import phase_name
from dshlab.results.result import Result, basis_text, is_held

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
    elif result.fit.parts:
        draw_parts(observed, residuals, result.fit)
    else:
        residuals.sharex(observed)
        _draw_observed(observed, result)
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
    for mark in marks.model(fit):
        panel.mark(mark, color="black", lw=0.6)
    panel.plateau(fit, "linewidth", GREEN)
    for mark in marks.features(fit):
        if mark.kind == "line":
            panel.bracket(mark.name, mark.x, mark.y[0], PURPLE)
        elif mark.kind == "points":
            panel.mark(mark, color=ORANGE, marker="v", ms=4, ls="")
        else:
            panel.mark(mark, color=GREEN, ls=":", lw=0.9)
    panel.floor(fit, bands, RED)
    return panel


def finish_laser(panel: SpectrumPanel) -> None:
    panel.frame()
    log_ticks(panel.axes, "Hz")
    key_above(panel.axes, panel.key)


def draw_bins(panel: SpectrumPanel, result: Result, color: str = "0.4", raw: bool = False) -> None:
    """The spectrum by the result's own filter, averaged a little unless it is wanted `raw`."""
    mark = marks.bins(result, raw)
    panel.bins(mark.name, mark.x, mark.y, color, alpha=0.5)


def _draw_observed(axes: Axes, result: Result) -> None:
    """The spectrum of the beat's phase, on top of the fit and the floor."""
    fit, (observed, fitted, *floors) = result.fit, measured.phase_marks(result)
    psd, expected, every = observed.y, fitted.y, fit.spectrum.frequency
    axes.plot(observed.x, psd, color=BLUE, lw=0.6, label=observed.name, zorder=3)
    axes.plot(fitted.x, expected, color="0.75", lw=2.6, label=fitted.name)
    for mark in floors:
        color = RED if mark.role == "floor" else "0.4"
        axes.plot(mark.x, mark.y, color=color, ls=":", lw=1.1, label=mark.name)
    if fit.band[0] > 3 * every[0]:
        axes.axvspan(every[0], fit.band[0], color="0.93", lw=0, zorder=0, label="not fitted")
    axes.set(xscale="log", yscale="log", ylabel=f"{phase_name(result)}\n(rad²/Hz)")
    floored = fit.floor.low or fit.bench_noise is not None
    lowest = max(fit.background.min(), expected.min() / 1e3) if floored else expected.min()
    if fit.uncorrelated is not None:
        lowest = max(lowest, fit.uncorrelated.min() / 30)
    highest = max(psd.max(), expected.max())
    axes.set(xlim=every[[0, -1]] * [1 / _SIDE, _SIDE], ylim=(float(lowest) / 4, float(highest) * 3))
    log_ticks(axes, "Hz")


def _draw_residuals(axes: Axes, fit: Fit) -> None:
    """Observed against expected power, in standard deviations of bands a twentieth wide."""
    f, sigmas = measured.residuals(fit)
    axes.axhspan(-2, 2, color="0.93", lw=0)
    axes.axhline(0, color="black", lw=0.6)
    axes.plot(f, sigmas, ".", ms=3, color=BLUE)
    reach = max(4.5, 1.1 * float(np.abs(sigmas).max()))
    axes.set(ylim=(-reach, reach), ylabel="Residuals\n(σ)", xlabel="Frequency offset")
