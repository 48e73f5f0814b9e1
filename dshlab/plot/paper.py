"""The four data figures of Kantner and Mertenskötter, Opt. Express 31, 15994 (2023).

They are drawn in dshlab's units: one-sided Hz²/Hz, which is the paper's S over 2π².
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from dshlab import filters
from dshlab._types import Floats
from dshlab.charts.spectrum import smoothing_groups
from dshlab.charts.thinning import group_means, log_groups
from dshlab.derived.reconstruction import frequency_noise
from dshlab.errors import DshlabError
from dshlab.estimate import Z95
from dshlab.fit import Fit, inconsistency
from dshlab.plot.common import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    blank_figure,
    draw_dense,
)
from dshlab.sim import Laser, RateEquationLaser, Trajectory
from dshlab.sim.setup import FLAT
from dshlab.spectrum import SpectrumAccumulator
from dshlab.units import format_quantity

# The analytic example: C = 1e11, ν = 1.4, S_∞ = 1e3 and σ = 1e-10 in the paper's units.
_LASER = Laser(1e3 / (2 * np.pi), 1e11 / (2 * np.pi) ** 1.4 / (2 * np.pi**2), 1.4)
_FLOOR, _DELAY = 2e-10, 10e-6
_FREQUENCY = np.arange(1e3, 1e7, 100.0)  # which meets every notch
_LIMITS = (0.1, 1e6)  # Hz²/Hz

_PSE = "Power spectrum equalization (PSE)"
_HIDDEN: dict[str, Any] = {"color": "black", "lw": 1.2}
_DETECTOR: dict[str, Any] = {"color": RED, "ls": ":", "lw": 1.5, "label": "detector, b·f²"}
_PARTS = {"white": GREEN, "photon": RED, "phase": ORANGE, "carrier": "#cc79a7"}


def filter_comparison() -> Figure:
    """What the inverse, Wiener and PSE filters make of an exact spectrum, given the exact SNR."""
    figure = blank_figure((9.0, 6.4))
    first, *others = figure.subplots(2, 2).flat
    f, hidden = _FREQUENCY, _LASER.frequency_noise(_FREQUENCY)
    draw_dense(first, f, _observed(), color=GREY, lw=0.7, label="observed, f²·$S_{Δφ}$")
    draw_dense(first, f, hidden, label="laser", **_HIDDEN)
    draw_dense(first, f, _FLOOR * f**2, **_DETECTOR)
    _finish(first, "(a) The measurement", f, _LIMITS)
    titles = {"inverse": "(b) Inverse filter", "wiener": "(c) Wiener filter", "pse": f"(d) {_PSE}"}
    for axes, (order, title) in zip(others, titles.items(), strict=True):
        _draw_reconstruction(axes, _LASER, order)
        _finish(axes, title, f, _LIMITS)
    return figure


def wrong_linewidth() -> Figure:
    """The artefacts of PSE when the plateau is misjudged, and the objective D that finds it."""
    figure = blank_figure((11.0, 3.6))
    over, under, objective = figure.subplots(1, 3)
    f, truth = _FREQUENCY, _LASER.linewidth
    for axes, factor, title in (
        (over, 5, "(a) Linewidth 5 times too high"),
        (under, 0.2, "(b) Linewidth 5 times too low"),
    ):
        assumed = Laser(factor * truth, _LASER.flicker, _LASER.exponent)
        _draw_reconstruction(axes, assumed, "pse")
        draw_dense(axes, f, assumed.frequency_noise(f), color=RED, ls="--", lw=1, label="assumed")
        _finish(axes, title, f, (3, 3e4))
    trials = truth * np.geomspace(0.1, 10, 200)
    known = {"flicker": _LASER.flicker, "exponent": _LASER.exponent, "floor": _FLOOR}
    curve = inconsistency(f[::5], (_observed() / f**2)[::5], trials, delay=_DELAY, **known)
    _draw_objective(objective, "(c) The objective", trials, curve, truth)
    figure.suptitle(f"{_PSE} with a wrong linewidth", fontsize="medium")
    return figure


def simulated_noise(
    laser: RateEquationLaser, long: Trajectory, coarse: Trajectory, fine: Trajectory
) -> Figure:
    """Simulated frequency noise against the linearised theory and its parts.

    `long` gives the low frequencies. `coarse` and `fine` hold every step, and show its error.
    """
    figure = blank_figure((8.0, 6.4))
    axes, ratio = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    bottom, middle, top = 3e3, FLAT * long.sample_rate, FLAT * coarse.sample_rate
    runs = [(long, (bottom, middle), BLUE, "o", "simulated")]
    for run, color, marker in ((coarse, GREY, "s"), (fine, BLUE, "x")):
        label = f"simulated, every step of {format_quantity(1 / run.sample_rate, 's')}"
        runs.append((run, (middle, top), color, marker, label))
    for run, band, color, marker, label in runs:
        f, measured, error = _against_theory(laser, run, band)
        style: dict[str, Any] = {"marker": marker, "color": color, "ls": "", "ms": 4, "zorder": 3}
        axes.plot(f, measured * laser.frequency_noise(f), label=label, **style)
        ratio.errorbar(f, measured, Z95 * error, elinewidth=0.8, **style)
    f = np.geomspace(bottom, top, 400)
    axes.plot(f, laser.frequency_noise(f), label="theory", **_HIDDEN)
    for part, color in _PARTS.items():
        label = "white sources" if part == "white" else f"coloured {part} source"
        axes.plot(f, laser.frequency_noise(f, part), color=color, ls="--", lw=1.2, label=label)
    plateau = laser.linewidth / np.pi
    title = f"Plateau {plateau:.4g} Hz²/Hz, intrinsic linewidth {laser.linewidth:.4g} Hz"
    _finish(axes, title, f, (plateau / 100, 3 * float(laser.frequency_noise(f[0]))))
    ratio.axhline(1, **_HIDDEN)
    ratio.set(xlabel=axes.get_xlabel(), ylabel="Over theory, with\n95% intervals", ylim=(0.2, 1.8))
    ratio.grid(alpha=0.25)
    axes.set_xlabel("")
    axes.legend(loc="upper right", fontsize="small")
    return figure


def method_on_simulation(laser: RateEquationLaser, fit: Fit) -> Figure:
    """The consistency method's `fit` to a beat note of `laser`."""
    if fit.objective is None:
        raise DshlabError('this figure shows D: analyse with method="consistency"')
    figure = blank_figure((9.0, 6.4))
    first, inverse, pse, objective = figure.subplots(2, 2).flat
    starts = smoothing_groups(fit)
    every, f = fit.spectrum.frequency, group_means(fit.spectrum.frequency, starts)
    observed, floor = (
        group_means(y * every**2, starts) for y in (fit.spectrum.psd, fit.background)
    )
    hidden = laser.frequency_noise(f)
    limits = (laser.linewidth / np.pi / 300, 3 * float(hidden[0]))
    draw_dense(first, f, observed, color=BLUE, lw=0.6, label="observed, f²·$S_{Δφ}$")
    draw_dense(first, f, floor, **_DETECTOR)
    for axes, order in ((inverse, "inverse"), (pse, "pse")):
        psd = group_means(frequency_noise(fit, order).psd, starts)
        draw_dense(axes, f, psd, color=BLUE, lw=0.6, zorder=3, label="reconstructed")
    titles = {first: "(a) The measurement", inverse: "(b) Inverse filter", pse: f"(c) {_PSE}"}
    for axes, title in titles.items():
        draw_dense(axes, f, hidden, color="0.75", lw=2.6, zorder=1.9, label="laser, in theory")
        _finish(axes, title, f, limits)
    title = f"(d) {fit.linewidth} (95% {'interval' if fit.linewidth.resolved else 'limit'})"
    _draw_objective(objective, title, *fit.objective, laser.linewidth)
    return figure


def _observed() -> Floats:
    """f²·S_Δφ of the analytic example."""
    f = _FREQUENCY
    return filters.interferometer_response(f, _DELAY) * _LASER.frequency_noise(f) + _FLOOR * f**2


def _draw_reconstruction(axes: Axes, assumed: Laser, order: str) -> None:
    f = _FREQUENCY
    snr = assumed.frequency_noise(f) / (_FLOOR * f**2)
    psd = filters.reconstruct(f, _observed(), snr, _DELAY, order)
    exact = assumed == _LASER and order == "pse"  # then it hides behind the laser's curve
    draw_dense(axes, f, psd, color=BLUE, lw=4 if exact else 0.7, label="reconstructed")
    draw_dense(axes, f, _LASER.frequency_noise(f), label="laser", **_HIDDEN)


def _against_theory(
    laser: RateEquationLaser, run: Trajectory, band: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    """Frequencies in Hz, the simulated S_ν over the theory's around each, and its scatter."""
    rate = run.sample_rate
    accumulator = SpectrumAccumulator(rate, len(run.frequency))
    accumulator.add(run.frequency * (2 * np.pi / rate))
    spectrum = accumulator.spectrum().between(*band)
    f = spectrum.frequency
    ratio = spectrum.psd * (np.sin(np.pi * f / rate) * rate / np.pi) ** 2 / laser.frequency_noise(f)
    starts = log_groups(f / f[0], 0.35)
    weight = np.add.reduceat(spectrum.weight, starts)
    mean = np.add.reduceat(spectrum.weight * ratio, starts) / weight
    return group_means(f, starts), mean, 1 / np.sqrt(weight)


def _draw_objective(axes: Axes, title: str, trials: Floats, curve: Floats, truth: float) -> None:
    axes.loglog(trials, curve, color=BLUE)
    axes.axvline(truth, ls="--", label=f"true, {truth:.4g} Hz", **_HIDDEN)
    axes.set(xlabel="Assumed linewidth (Hz)", ylabel="Inconsistency D")
    _label(axes, title, "lower right")


def _finish(axes: Axes, title: str, f: Floats, limits: tuple[float, float]) -> None:
    axes.set(xscale="log", yscale="log", xlim=(f[0], f[-1]), ylim=limits)
    axes.set(xlabel="Frequency offset", ylabel="Frequency noise (Hz²/Hz)")
    axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    _label(axes, title, "lower left")


def _label(axes: Axes, title: str, corner: Any) -> None:
    axes.set_title(title, loc="left", fontsize="medium")
    axes.minorticks_off()  # they would take most of the time to draw
    axes.grid(alpha=0.25)
    axes.legend(loc=corner, fontsize="small", framealpha=0.85)
