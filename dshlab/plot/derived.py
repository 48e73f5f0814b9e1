"""Panels for what is derived from a result."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from dshlab.charts.marks import Mark
from dshlab.charts.thinning import SMOOTHING, group_means, log_groups
from dshlab.charts.times import allan_charts, width_charts
from dshlab.derived import LineShape
from dshlab.plot.common import (
    BLUE,
    GREEN,
    GREY,
    LIMIT,
    ORANGE,
    RED,
    key_above,
    label_axis,
    log_ticks,
    panel_axes,
)
from dshlab.results.result import Result
from dshlab.units import format_quantity

if TYPE_CHECKING:
    from dshlab.results.intensity import IntensityNoise

_COLORS = {"data": BLUE, "second": ORANGE, "floor": RED}
_LEAST_RANGE = 6.0  # of a logarithmic axis, so that it has two labels


def plot_linewidths(result: Result, ax: Axes | None = None) -> Axes:
    """The three linewidths against observation time, and the intrinsic one.

    Parameters
    ----------
    result
        From `dshlab.analyze` or `dshlab.load_result`.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
    """
    ax, (*widths, intrinsic) = panel_axes(ax), width_charts(result)[0].marks
    _draw_estimates(ax, widths)
    if not any(np.isfinite(mark.y).any() for mark in widths):
        note = "These times are too short to resolve the line."
        ax.text(0.5, 0.5, note, ha="center", fontsize="small", transform=ax.transAxes)
    ax.set_xlim(intrinsic.x[0] / 1.3, 1.3 * intrinsic.x[1])
    ax.axhline(intrinsic.y[0], color=GREEN, ls="--", lw=1.2, label=intrinsic.name)
    ax.plot([], [], "|", color=GREY, ms=8, mew=2, label="95% interval")
    _finish(ax, "Observation time", "s", "Linewidth (Hz)")
    return ax


def plot_allan_deviation(result: Result, ax: Axes | None = None) -> Axes:
    """The Allan deviation in Hz against averaging time, and the fractional one if it is known.

    Parameters
    ----------
    result
        From `dshlab.analyze` or `dshlab.load_result`.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
    """
    _draw_estimates(ax := panel_axes(ax), allan_charts(result)[0].marks)
    _finish(ax, "Averaging time", "s", "Allan deviation (Hz)")
    if optical := result.optical_frequency:
        scale = (lambda hertz: hertz / optical, lambda fraction: fraction * optical)
        fractional = ax.secondary_yaxis("right", functions=scale)
        fractional.set_ylabel("Fractional Allan deviation")
        low, high = ax.get_ylim()
        label_axis(fractional.yaxis, low / optical, high / optical)
    return ax


def plot_line_shape(shape: LineShape, ax: Axes | None = None) -> Axes:
    """The optical line over ten of its widths either way, in dB below its peak.

    Parameters
    ----------
    shape
        From `result.derived.line_shape`.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
    """
    ax = panel_axes(ax)
    shown = np.abs(shape.frequency) <= 10 * shape.width.value
    level = 10 * np.log10(np.maximum(shape.density[shown] / shape.density.max(), 1e-6))
    label = f"observed for {format_quantity(shape.observation_time, 's')}"
    label += ", which sets its width" if shape.fourier_limited else ""
    ax.plot(shape.frequency[shown], level, color=BLUE, lw=1, label=label)
    ax.set(xlabel="Offset from the line's centre", ylabel="Line shape (dB)")
    ax.grid(alpha=0.25)
    key_above(ax)
    ax.xaxis.set(major_formatter=EngFormatter("Hz"), major_locator=MaxNLocator(4))
    return ax


def plot_intensity_noise(noise: IntensityNoise, ax: Axes | None = None) -> Axes:
    """The RIN in dB/Hz, averaged over 6% in frequency, with its limits told apart.

    Parameters
    ----------
    noise
        From `dshlab.intensity_noise`.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
    """
    ax = panel_axes(ax)
    starts = log_groups(noise.frequency, SMOOTHING)
    f, level = group_means(noise.frequency, starts), 10 * np.log10(group_means(noise.psd, starts))
    doubtful = np.logical_or.reduceat(~noise.measured, starts)
    converted = np.logical_or.reduceat(noise.converted, starts)
    for label, chosen, style in (
        ("measured", ~doubtful, {"color": BLUE, "marker": ".", "lw": 1}),
        ("95% upper limit", doubtful & ~converted, {"color": GREY, "marker": "v", "lw": 0}),
        ("converted phase noise", converted, {"color": RED, "marker": "x", "lw": 0}),
    ):
        if chosen.any():
            ax.plot(f, np.where(chosen, level, np.nan), label=label, ms=2.5, **style)  # type: ignore[arg-type]
    _finish(ax, "Frequency", "Hz", "Intensity noise (dB/Hz)", log=False)
    return ax


def _draw_estimates(ax: Axes, marks: Iterable[Mark]) -> None:
    """Values with their intervals; arrows for upper limits."""
    for mark in marks:
        color = _COLORS[mark.role]
        if mark.low is not None and mark.high is not None and (known := mark.low > 0).any():
            ax.plot(mark.x, mark.y, ".-", color=color, lw=1, label=mark.name)
            ax.vlines(
                mark.x[known], mark.low[known], mark.high[known], color=color, alpha=0.4, lw=2
            )
        elif mark.kind == "limits" and mark.x.size:
            ax.plot(mark.x, mark.y, color=color, label=mark.name, **LIMIT)


def _finish(ax: Axes, xlabel: str, unit: str, ylabel: str, log: bool = True) -> None:
    ax.set(xscale="log", yscale="log" if log else "linear", xlabel=xlabel, ylabel=ylabel)
    low, high = ax.get_ylim()
    if log and high < _LEAST_RANGE * low:
        ax.set_ylim(*np.sqrt(low * high) * _LEAST_RANGE ** np.array([-0.5, 0.5]))
    log_ticks(ax, unit)
    key_above(ax)
