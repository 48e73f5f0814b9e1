"""The figure that shows why to believe a result."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from dshlab.derived.reconstruction import frequency_noise, relative_residual
from dshlab.fit import Fit
from dshlab.plot.common import (
    BLIND,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    draw_dense,
    group_means,
    log_groups,
    shown_figure,
    source_name,
)
from dshlab.plot.sweep import draw_sweep_residuals, draw_sweeps, label_short_axis
from dshlab.results.result import Result, basis_text, floor_name
from dshlab.spectrum.bands import normal_deviate


def plot_result(result: Result, figure: Figure | None = None) -> Figure:
    """The observed spectrum and its fit; the laser's spectrum; the residuals."""
    figure = figure or shown_figure()
    if sweeps := result.fit.sweeps:
        observed, residuals, laser = figure.subplots(3, height_ratios=(3.5, 1.5, 3.5))
        draw_sweeps(observed, sweeps)
        draw_sweep_residuals(residuals, sweeps)
    else:
        observed, laser, residuals = figure.subplots(3, sharex=True, height_ratios=(3, 4, 1.5))
        draw_observed(observed, result.fit, floor_name(result))
        draw_residuals(residuals, result.fit)
    draw_laser(laser, result.fit)
    (laser if sweeps else residuals).set_xlabel("Frequency offset")
    if sweeps:
        label_short_axis(laser)
    title = f"Intrinsic linewidth {result.linewidth} ({basis_text(result.fit)})"
    if name := source_name(result):
        title = f"{name}\n{title}"
    if result.warnings:
        codes = ", ".join(notice.code for notice in result.warnings)
        title += "\n" + textwrap.fill(f"Warnings: {codes}", 90)
    figure.suptitle(title, parse_math=False, fontsize="medium")
    return figure


def draw_observed(axes: Axes, fit: Fit, floor: str = "detector floor") -> None:
    """The spectrum of the beat's phase, with the model and the floor."""
    f, psd = fit.spectrum.frequency, fit.spectrum.psd
    expected = fit.signal + fit.background
    draw_dense(axes, f, psd, color=GREY, lw=0.7, label="observed")
    draw_dense(axes, f, expected, color=BLUE, lw=0.9, label="fit")
    if fit.floor.low > 0:
        draw_dense(axes, f, fit.background, color=RED, ls="--", lw=1.2, label=floor)
    if fit.uncorrelated is not None:
        draw_dense(axes, f, fit.uncorrelated, color=ORANGE, ls=":", lw=1.2, label="averaged away")
    if fit.band[0] > 3 * f[0]:
        axes.axvspan(f[0], fit.band[0], color="0.93", lw=0, zorder=0, label="not fitted")
    _finish(axes, fit, "Beat's phase noise (rad²/Hz)")
    lowest = max(fit.background.min(), expected.min() / 1e3) if fit.floor.low else expected.min()
    if fit.uncorrelated is not None:
        lowest = max(lowest, fit.uncorrelated.min() / 30)
    axes.set_ylim(float(lowest) / 4, float(psd.max()) * 3)


def draw_laser(axes: Axes, fit: Fit) -> None:
    """The laser's frequency noise by the inverse filter and by PSE, with the plateau."""
    inverse, pse = frequency_noise(fit, "inverse"), frequency_noise(fit, "pse")
    f, plateau = pse.frequency, fit.linewidth
    draw_dense(axes, f, inverse.psd, color="0.8", lw=0.7, label="inverse filter")
    draw_dense(axes, f, pse.psd, color=BLUE, lw=0.7, label="PSE")
    starts = log_groups(f, 0.002)
    blind = group_means(pse.laser_share, starts) < BLIND
    if blind.any():
        level = np.where(blind, group_means(pse.psd, starts), np.nan)
        label = "PSE rests on the model"
        axes.plot(f[starts], level, ".", ms=2.5, color=ORANGE, label=label)
    draw_dense(axes, f, fit.laser, color="black", lw=0.7, label="model")
    if plateau.resolved:
        axes.axhspan(plateau.low / np.pi, plateau.high / np.pi, color=GREEN, alpha=0.25, lw=0)
    mark = (plateau.value if plateau.resolved else plateau.high) / np.pi
    label = "plateau, linewidth/π" if plateau.resolved else "upper limit of the plateau"
    axes.axhline(mark, color=GREEN, ls="--", lw=1.2, label=label)
    for marker, label, features in (("v", "line", fit.lines), ("s", "bump", fit.bumps)):
        if places := [feature.frequency for feature in features]:
            tops = 2.5 * np.interp(places, f, pse.psd)
            axes.plot(places, tops, marker, color=RED, ms=4, mfc="none", label=label)
    _finish(axes, fit, "Laser's frequency noise (Hz²/Hz)")
    lowest = mark or float(fit.laser.min())
    highest = max(float(pse.psd.max()) * 3, lowest * 100)
    axes.set_ylim(lowest / 8, highest * (highest / lowest) ** 0.3)  # room for the legend


def draw_residuals(axes: Axes, fit: Fit) -> None:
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
    axes.plot(group_means(used.frequency, starts), sigmas, ".", ms=3.5, color=BLUE)
    reach = max(4.5, 1.1 * float(np.abs(sigmas).max()))
    axes.set(xscale="log", ylim=(-reach, reach), ylabel="Residuals (σ)")
    axes.xaxis.set_major_formatter(EngFormatter("Hz"))


def _finish(axes: Axes, fit: Fit, label: str) -> None:
    f = fit.spectrum.frequency
    axes.set(xscale="log", yscale="log", xlim=(f[0], f[-1]), ylabel=label)
    axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    axes.grid(alpha=0.25)
    axes.legend(loc="upper right", fontsize="small", framealpha=0.85, ncols=2)
