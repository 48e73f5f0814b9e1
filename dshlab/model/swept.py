"""The level that a swept analyzer should show at each point, and its derivatives.

Besides the laser's parameters and "delay", each sweep has its own, which end in its number:

    power       the logarithm of the line's power, times the filter's noise bandwidth
    centre      Hz
    rbw         the logarithm of the filter's width in Hz
    bin         the square of the share of a point's width over which the detector averages
    poles       for a smoothed trace, the filter's shape: 0 is Gaussian, and 1 has four poles
    jitter      Hz², the variance of the centre's wander, from noise too slow to be resolved
    floor       1/Hz, over the line's power; this is the detector's phase noise in rad²/Hz
    tilt, curve              the receiver's gain at the span's edge, odd and even
    floor_tilt, floor_curve  likewise for the floor
    mirror      the strength of a real signal's mirror image
    core        the relative error of the simulated bias in the line's core

With a background, all sweeps share its parameters "bench_*".
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from dshlab._types import Array, Floats, Values
from dshlab.filters import FWHM
from dshlab.model.bench_noise import BenchNoise
from dshlab.model.laser import Curve, Term, total_noise
from dshlab.model.swept_detector import Core
from dshlab.model.swept_line import LineGrid, four_pole_correlation, phasors

_OWN: tuple[str, ...] = (
    "power",
    "centre",
    "rbw",
    "bin",
    "poles",
    "jitter",
    "floor",
    "tilt",
    "curve",
)
_OWN += ("floor_tilt", "floor_curve", "mirror", "core")
_ROUNDING = 1e-15  # of the line's peak: under this the transforms give only rounding errors


@dataclass(frozen=True, eq=False)
class SweepModel:
    """One sweep. Frequencies are in Hz."""

    number: int
    frequency: Floats
    spacing: float  # of the points
    grid: LineGrid
    mirror: float | None  # about which a real signal's spectrum is mirrored
    peak: bool  # whether each point shows the highest level within its width
    bias: float = 0.0  # the logarithm of what noise reads, over its power
    bias_shape: Floats | float = 1.0  # each point's bias over that
    bias_doubt: Floats | float = 0.0  # the part of `bias_shape` that rests on a simulation
    smoothing: int = 1  # the points of a moving average of the finished trace's decibels
    bench: BenchNoise | None = None  # as the analyzer reads it, with its `bias`

    def own(self, values: Values) -> Values:
        """This sweep's parameters, without their number."""
        return {name: values[f"{name}_{self.number}"] for name in _OWN}

    def named(self, own: dict[str, Any]) -> dict[str, Any]:
        """The reverse of `own`."""
        return {f"{name}_{self.number}": value for name, value in own.items()}

    def __call__(self, terms: tuple[Term, ...], values: Values) -> Curve:
        """The level at each point in the trace's unit of power, and the derivatives."""
        own = self.own(values)
        line, slopes = self._line(terms, values, own)
        x = self._position(own)
        floor_shape = np.exp(own["floor_tilt"] * x + own["floor_curve"] * x**2)
        scale = self.scale(values)
        gain = scale * np.exp(own["tilt"] * x + own["curve"] * x**2)
        signal, floor = gain * line, scale * own["floor"] * floor_shape
        level = signal + floor
        slopes = {name: gain * slope for name, slope in slopes.items()} | self.named(
            {
                "power": level,
                "core": level * self.bias * self.bias_doubt,
                "tilt": signal * x,
                "curve": signal * x**2,
                "floor": scale * floor_shape,
                "floor_tilt": floor * x,
                "floor_curve": floor * x**2,
            }
        )
        if self.smoothing == 1:
            return level, slopes
        rows = np.vstack([np.log(level), np.array(list(slopes.values())) / level])
        rows = ndimage.uniform_filter1d(rows, self.smoothing)
        return np.exp(rows[0]), dict(zip(slopes, rows[1:] * np.exp(rows[0]), strict=True))

    def scale(self, values: Values) -> Floats:
        """What each point reads for a spectral density of 1/Hz, relative to the line's power."""
        own = self.own(values)
        shape = self.bias_shape + own["core"] * self.bias_doubt
        return np.exp(own["power"] + self.bias * shape) * np.ones(len(self.frequency))

    def offsets(self, values: Values) -> Floats:
        """From the line's centre to the frequency whose level each point shows."""
        own = self.own(values)
        offsets = self.frequency - own["centre"]
        if not self.peak:
            return offsets
        # On the line's steep flanks the highest level lies at the point's inner edge.
        flank = np.exp(-((offsets / (3 * (np.exp(own["rbw"]) + self.spacing))) ** 4))
        return offsets - flank * np.clip(offsets, -self.spacing / 2, self.spacing / 2)

    def coherence(self, terms: tuple[Term, ...], values: Values, lag: float) -> float:
        """The beat's autocorrelation at `lag` s."""
        f = self.grid.nodes
        variances = total_noise(terms, values, f)[0] * self.grid.transfer(values.get("delay"))[0]
        wander = self.own(values)["jitter"] * (np.pi * lag) ** 2
        return float(np.exp(-2 * (variances @ np.sin(np.pi * f * lag) ** 2 + wander)))

    def contrast(self, terms: tuple[Term, ...], values: Values) -> float:
        """The share of the wings that the fringes modulate."""
        own, delay = self.own(values), values["delay"]
        by_filter = np.exp(-2 * (np.pi * delay * np.exp(own["rbw"]) / FWHM) ** 2)
        by_bin = np.sinc(self.spacing * own["bin"] ** 0.5 * delay)
        return float(self.coherence(terms, values, delay) * by_filter * by_bin)

    def core(self, noise: Floats, values: Values, rbw: float, width: float, jitter: float) -> Core:
        """The middle of the line, for `noise` Hz²/Hz at the grid's nodes and `jitter` Hz².

        It is `width` Hz wide behind the analyzer's true filter of `rbw` Hz.
        """
        own, grid = self.own(values), self.grid
        # Any noise this far inside the line's width gives it the Gaussian shape of the jitter.
        slow = grid.nodes < width / 5
        variances = noise * grid.transfer(values.get("delay"))[0]
        variances += jitter * slow * grid.widths / grid.widths[slow].sum() / grid.nodes**2
        density, bin_width = variances / grid.widths, self.spacing * own["bin"] ** 0.5
        return Core(grid.nodes, variances, density, own["floor"], width, rbw, bin_width)

    def bench_noise(self, values: Values, f: Floats) -> Curve:
        """rad²/Hz, the bench's own phase noise, which is taken as flat inside the carrier."""
        if self.bench is None:
            return np.zeros_like(f), {}
        f, unit = np.maximum(f, self.bench.low), np.exp(-self.bias)
        slopes = self.bench.slopes(values, noise := self.bench(values, f), f)
        return unit * noise, {name: unit * row for name, row in slopes.items()}

    def _position(self, own: Values) -> Floats:
        """Each point's offset, over the largest."""
        offsets = self.frequency - own["centre"]
        return offsets / np.abs(offsets).max()

    def _line(self, terms: tuple[Term, ...], values: Values, own: Values) -> Curve:
        """1/Hz, the line of unit power behind the filter and the detector."""
        grid, t, delay = self.grid, self.grid.lags, values.get("delay")
        noise, by_laser = total_noise(terms, values, grid.nodes)
        transfer, by_delay = grid.transfer(delay)
        bench, by_bench = self.bench_noise(values, grid.nodes)
        variances = np.array([noise, *by_laser.values(), noise * by_delay, *by_bench.values()])
        variances[: 1 + len(by_laser)] *= transfer
        variances[2 + len(by_laser) :] *= grid.widths
        variances[0] += bench * grid.widths
        dephasing = grid.dephasing(variances)

        # The centre's wander blurs the line by a Gaussian, and so does the usual filter.
        blur, filter_variance = 2 * (np.pi * t) ** 2, (np.exp(own["rbw"]) / FWHM) ** 2
        unfiltered = np.exp(-np.clip(dephasing[0] + blur * own["jitter"], -1.0, 200.0))
        window = gaussian = np.exp(-np.minimum(blur * filter_variance, 200.0))
        by_rbw = -2 * filter_variance * blur * gaussian
        if self.smoothing > 1:
            poles, poles_by_rbw = four_pole_correlation(t, np.exp(own["rbw"]))
            window = gaussian + own["poles"] * (poles - gaussian)
            by_rbw += own["poles"] * (poles_by_rbw - by_rbw)
        unbinned = unfiltered * window
        share = max(own["bin"], 1e-6)
        angles = np.pi * self.spacing * share**0.5 * t
        turns = phasors(0.0, angles[1], len(t))
        sinc = np.append(1.0, turns.imag[1:] / angles[1:])
        correlation, binned = unbinned * sinc, unfiltered * sinc
        by_bin = (unbinned * turns.real - correlation) / (2 * share)
        by_own = {"jitter": -blur * correlation, "rbw": by_rbw * binned, "bin": by_bin}
        if self.smoothing > 1:
            by_own["poles"] = (poles - gaussian) * binned
        rows: Array = np.empty((len(by_own) + len(dephasing), len(t)))
        rows[: 1 + len(by_own)] = [correlation, *by_own.values()]
        np.multiply(dephasing[1:], -correlation, out=rows[1 + len(by_own) :])
        (line, *rest), slope = grid.transform(rows, self.offsets(values))
        slopes = dict(zip([*by_laser, "delay", *by_bench], rest[len(by_own) :], strict=True))
        mine = dict(zip(by_own, rest, strict=False)) | {"centre": -slope}
        if self.mirror is not None:
            # The image is far away, where the line is half the phase's spectrum, and the fringes
            # have the contrast that the beat and the filter keep over one delay.
            far = np.abs(self.frequency + own["centre"] - 2 * self.mirror)
            contrast = np.interp(delay, t, correlation, right=0.0) if delay else 0.0
            fringes = 1 - contrast * np.cos(2 * np.pi * far * (delay or 0.0))
            unit = grid.response.mean / 2 * fringes / far**2
            noise, by_laser = total_noise(terms, values, far)
            mine["mirror"] = unit * noise
            line = line + own["mirror"] * unit * noise
            slopes |= {k: slopes[k] + own["mirror"] * unit * row for k, row in by_laser.items()}
        return np.maximum(line, _ROUNDING * line.max()), slopes | self.named(mine)
