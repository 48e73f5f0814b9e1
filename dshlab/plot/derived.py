"""Panels for what is derived from a result, and for several results side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import astuple
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

from dshlab.derived import LineShape, tables
from dshlab.derived.reconstruction import FrequencyNoise
from dshlab.errors import DshlabError, one_of, plain_text
from dshlab.estimate import Estimate
from dshlab.plot.common import (
    BLIND,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    group_means,
    log_groups,
    shown_figure,
    source_name,
)
from dshlab.results.result import Result
from dshlab.units import format_quantity

if TYPE_CHECKING:
    from dshlab.results.intensity import IntensityNoise

_PANEL = (7.0, 4.5)  # inches
_SMOOTHING = 0.02  # in ln f
_LABELS = {
    "psd": "Frequency noise (Hz²/Hz)",
    "asd": "Frequency noise (Hz/√Hz)",
    "phase_psd": "Phase noise (rad²/Hz)",
    "phase_noise_dbc": "L(f) (dBc/Hz)",
}


def plot_spectra(
    results: Result | Iterable[Result] | Mapping[str, Result],
    quantity: str = "psd",
    ax: Axes | None = None,
) -> Axes:
    """The spectra of one or more results, averaged over 2% in frequency.

    A mapping gives the labels. `quantity` is "psd", "asd", "phase_psd" or "phase_noise_dbc", as
    in `FrequencyNoise`. A curve is pale where it rests on the model.
    """
    label = _LABELS[one_of("quantity", quantity, _LABELS)]
    named = _named(results)
    ax = _axes(ax)
    for name, result in named:
        noise = result.frequency_noise
        starts = log_groups(noise.frequency, _SMOOTHING)
        means = FrequencyNoise(*(group_means(values, starts) for values in astuple(noise)))
        y = getattr(means, quantity)
        (pale,) = ax.plot(means.frequency, y, lw=1, alpha=0.3)
        seen = np.where(means.laser_share >= BLIND, y, np.nan)
        text = plain_text(f"{name}: {result.linewidth}").replace("$", r"\$")
        # Matplotlib leaves a label that starts with an underscore out of the legend.
        ax.plot(means.frequency, seen, lw=1, color=pale.get_color(), label=f" {text}")
    _finish(ax, "Frequency offset", "Hz", label, log=quantity != "phase_noise_dbc")
    return ax


def plot_linewidths(result: Result, ax: Axes | None = None) -> Axes:
    """The three linewidths against observation time, and the intrinsic one."""
    ax, derived = _axes(ax), result.derived
    low, high = derived.band
    times = np.geomspace(1 / high, 1 / low, round(2 * np.log10(high / low)) + 2).tolist()
    found = tables.linewidths(derived, times)
    columns = zip(*found.values(), strict=True)
    for label, color, widths in zip(tables.METHODS, (BLUE, ORANGE, RED), columns, strict=True):
        _draw_estimates(ax, list(found), widths, color, label)
    if not any(found[times[-1]]):
        note = "The record is too short to resolve the line."
        ax.text(0.5, 0.5, note, ha="center", fontsize="small", transform=ax.transAxes)
    ax.set_xlim(min(*found, times[-1] / 5) / 1.3, 1.3 * times[-1])
    plateau = result.linewidth
    mark, label = (plateau.value, "") if plateau.resolved else (plateau.high, ", upper limit")
    ax.axhline(mark or np.nan, color=GREEN, ls="--", lw=1.2, label=f"intrinsic{label}")
    _finish(ax, "Observation time", "s", "Linewidth (Hz)")
    return ax


def plot_allan_deviation(result: Result, ax: Axes | None = None) -> Axes:
    """The Allan deviation in Hz against averaging time."""
    ax, derived = _axes(ax), result.derived
    times = derived.averaging_times
    _draw_estimates(ax, times, map(derived.allan_deviation, times), BLUE)
    _finish(ax, "Averaging time", "s", "Allan deviation (Hz)")
    return ax


def plot_line_shape(shape: LineShape, ax: Axes | None = None) -> Axes:
    """The optical line over ten of its widths either way, in dB below its peak."""
    ax = _axes(ax)
    shown = np.abs(shape.frequency) <= 10 * shape.width.value
    level = 10 * np.log10(np.maximum(shape.density[shown] / shape.density.max(), 1e-6))
    label = f"observed for {format_quantity(shape.observation_time, 's')}"
    label += ", which sets its width" if shape.fourier_limited else ""
    ax.plot(shape.frequency[shown], level, color=BLUE, lw=1, label=label)
    ax.set(xlabel="Offset from the line's centre", ylabel="Line shape (dB)")
    ax.grid(alpha=0.25)
    ax.legend(fontsize="small", loc="lower center")
    ax.xaxis.set(major_formatter=EngFormatter("Hz"), major_locator=MaxNLocator(4))
    return ax


def plot_intensity_noise(noise: IntensityNoise, ax: Axes | None = None) -> Axes:
    """The RIN in dB/Hz, averaged over 2% in frequency, with its limits told apart."""
    ax = _axes(ax)
    starts = log_groups(noise.frequency, _SMOOTHING)
    f, level = group_means(noise.frequency, starts), 10 * np.log10(group_means(noise.psd, starts))
    doubtful = np.logical_or.reduceat(~noise.measured, starts)
    converted = np.logical_or.reduceat(noise.converted, starts)
    for label, chosen, style in (
        ("measured", ~doubtful, {"color": BLUE, "marker": ".", "lw": 1}),
        ("upper limit", doubtful & ~converted, {"color": GREY, "marker": "v", "lw": 0}),
        ("converted phase noise", converted, {"color": RED, "marker": "x", "lw": 0}),
    ):
        if chosen.any():
            ax.plot(f, np.where(chosen, level, np.nan), label=label, ms=2.5, **style)  # type: ignore[arg-type]
    _finish(ax, "Frequency", "Hz", "Intensity noise (dB/Hz)", log=False)
    return ax


def _named(results: Result | Iterable[Result] | Mapping[str, Result]) -> list[tuple[str, Result]]:
    if isinstance(results, Mapping):
        pairs = [(str(name), result) for name, result in results.items()]
    else:
        pairs = [
            ("", result) for result in (results if isinstance(results, Iterable) else [results])
        ]
    if not pairs or not all(isinstance(result, Result) for _, result in pairs):
        raise DshlabError("expected results, from dshlab.analyze or dshlab.load_result")
    return [
        (name or source_name(result) or f"result {number}", result)
        for number, (name, result) in enumerate(pairs, 1)
    ]


def _axes(ax: Axes | None) -> Axes:
    return ax or shown_figure(_PANEL).add_subplot()


def _draw_estimates(
    ax: Axes, times: list[float], estimates: Iterable[Estimate | None], color: str, label: str = ""
) -> None:
    """Values with their intervals; triangles for upper limits."""
    x, found = np.array(times), [e or Estimate(np.nan, np.nan, np.nan) for e in estimates]
    value, low, high = np.array([astuple(estimate) for estimate in found]).reshape(-1, 3).T
    if np.isfinite(value).any():
        ax.plot(x, np.where(low > 0, value, np.nan), ".-", color=color, lw=1, label=label)
        ax.vlines(x[low > 0], low[low > 0], high[low > 0], color=color, alpha=0.4, lw=2)
        ax.plot(x[low == 0], high[low == 0], "v", color=color, ms=4, mfc="none")


def _finish(ax: Axes, xlabel: str, unit: str, ylabel: str, log: bool = True) -> None:
    ax.set(xscale="log", yscale="log" if log else "linear", xlabel=xlabel, ylabel=ylabel)
    for axis, symbol in ((ax.xaxis, unit), (ax.yaxis, ""))[: 1 + log]:
        low, high = axis.get_view_interval()
        if high < 30 * low:  # too few decades to label only those
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 3 * low else range(1, 10)))
        if symbol or high < 30 * low:
            axis.set(major_formatter=EngFormatter(symbol), minor_formatter=NullFormatter())
    ax.grid(alpha=0.25)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.85)
