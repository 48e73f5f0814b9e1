"""What an analyzer's detector and average make of a line, if they do not average power.

Each is a power mean, (E xᵖ)^(1/p), of the power x behind the filter. The order p is 1 for power,
1/2 for volts and 0 for decibels. Gaussian noise then reads Γ(1+p)^(1/p) times its power,
and higher behind a peak detector. A steady carrier reads right. A line that wanders through the
filter is neither, and has no closed form, so its reading is found by simulation.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from dshlab._types import Array, Floats
from dshlab.filters import FWHM
from dshlab.model.swept_line import gaussian_filter

_SAMPLES = 2**18  # they give a narrow line's reading to about 1%
_BATCH = 2**15  # samples that are transformed at once; they stay in the cache
_RATE = 16.0  # of the simulation, in widths of the line
_TRUSTED = (2.0, 4.0)  # widths from the centre, between which Gaussian noise takes over
_FINEST = 0.05  # of the line's width; behind a narrower filter the line is Gaussian noise anyway
_GROUPS = 8  # whose peaks are averaged, at least
_LEAST_ORDER = 0.01  # stands for zero, within 0.04 dB
_HELD_SCATTER = 1.2  # for π/√6, which only very many sweeps reach
# The VBW over the RBW, and the nepers that it takes from max hold at one scatter, as simulated.
_VIDEO_WIDTHS, _VIDEO_LOSSES = (0.01, 0.1, 0.3, 1.0, 3.0), (2.4, 1.45, 0.7, 0.17, 0.0)
_MOST_ORDER = 0.75  # nearer to 1 there is no bias to take a shape from


def noise_bias(order: float) -> float:
    """The logarithm of what Gaussian noise reads, over its power: −0.577 (−2.51 dB) for order 0."""
    return float(special.gammaln(1 + order) / order) if order else -float(np.euler_gamma)


def max_hold_bias(scatter: float, video: float) -> float:
    """The logarithm of what noise reads under max hold, from the relative `scatter` of the trace.

    The highest of n powers is about ln n times their mean, and scatters by π/√6 of that mean,
    whatever n. A video filter, `video` times as wide as the RBW, lowers the peaks.
    """
    lost = np.interp(np.log(video), np.log(_VIDEO_WIDTHS), _VIDEO_LOSSES)
    return float(np.log(_HELD_SCATTER / scatter) - lost)


def normal_detector_bias(gap: float) -> float:
    """The same for the peaks of the "normal" detector, which top its pits by `gap` nepers.

    This follows simulations to 0.15, for any dwell time and a VBW from 0.1 to 10 times the RBW.
    """
    return float(np.log1p(gap) - np.euler_gamma)


def order_of_log_average(variance: float) -> float:
    """1/N for a mean of N readings in decibels, from the relative `variance` of the result.

    A single reading is no average and has no bias, so the order is then 1.
    """
    orders = np.linspace(_LEAST_ORDER, 1, 100)
    variances = np.expm1(
        (special.gammaln(1 + 2 * orders) - 2 * special.gammaln(1 + orders)) / orders
    )
    # One reading has the variance 1 and two have 0.62; nothing lies between.
    return 1.0 if variance > 0.8 else min(float(np.interp(variance, variances, orders)), 0.5)


@dataclass(frozen=True, eq=False)
class Core:
    """The middle of a line, for the simulation. Frequencies are in Hz."""

    nodes: Floats
    variances: Floats  # rad² of the beat's phase at each node
    density: Floats  # rad²/Hz there
    floor: float  # 1/Hz, over the line's power
    width: float  # at −3 dB, as the trace shows it
    rbw: float
    bin_width: float  # over which each point averages the readings

    def bias_shape(self, bias: float, offsets: Floats) -> Floats:
        """The bias at `offsets` over `bias`, that of noise: 0 on a carrier, and 1 in the wings."""
        rbw, (f, power) = self._filter, self._readings
        scale = self.width + rbw
        # A broad line is smooth, so neighbouring frequencies may share their scatter.
        blur = max(self.width - 2 * rbw - self.bin_width, 0.0) / 4 + 1e-3 * rbw
        kernel = gaussian_filter(np.subtract.outer(f, f), blur, self.bin_width)
        if bias > 0:  # the highest of n powers is 1 + 1/2 + … + 1/n times their mean
            count = int(np.clip(np.exp(np.exp(bias) - np.euler_gamma), 2, len(power) // _GROUPS))
            groups = power[: len(power) // count * count].reshape(count, -1, len(f))
            read, bias = (
                groups.max(axis=0).mean(axis=0, dtype=float),
                np.log(np.sum(1 / np.arange(1, count + 1))),
            )
        else:
            orders = np.linspace(_LEAST_ORDER, _MOST_ORDER, 21)
            order = float(np.interp(bias, [noise_bias(order) for order in orders], orders))
            raised = order * self._logarithms  # several times as quick as power**order
            read = np.exp(raised, out=raised).mean(axis=0, dtype=float) ** (1 / order)
            bias = noise_bias(order)
        found = np.log((kernel @ read) / (kernel @ self._mean))
        shape = (np.interp(offsets, f, found) + np.interp(-offsets, f, found)) / 2 / bias
        return 1 + (shape - 1) * np.interp(np.abs(offsets) / scale, _TRUSTED, (1.0, 0.0))

    @property
    def _filter(self) -> float:
        return max(self.rbw, _FINEST * self.width)

    @cached_property
    def _logarithms(self) -> Array:
        return np.log(self._readings[1])

    @cached_property
    def _mean(self) -> Floats:
        return self._readings[1].mean(axis=0, dtype=float)

    @cached_property
    def _readings(self) -> tuple[Floats, Floats]:
        """Offsets, and a row of the power behind the filter for each of many moments."""
        rbw, (bins, drift, noise) = self._filter, _draws()
        rate = _RATE * (self.width + rbw)
        f = fft.rfftfreq(_SAMPLES, 1 / rate)
        # Noise that the record holds only a few cycles of counts as wander of the centre.
        slow, by_frequency = 8 * f[1], np.argsort(self.nodes)
        density = np.interp(f, self.nodes[by_frequency], self.density[by_frequency], 0.0, 0.0)
        amplitude = np.sqrt(density * (f >= slow) * rate * _SAMPLES / 4)
        phase = fft.irfft(amplitude * bins)
        wander = (self.variances * self.nodes**2)[self.nodes < slow].sum()
        cycles = phase / (2 * np.pi) + drift * (np.sqrt(wander) / rate)
        phase = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(2 * np.pi)
        beat = noise * float(self.floor * rate / 2) ** 0.5
        beat.real += np.cos(phase)
        beat.imag += np.sin(phase)

        sigma = rate * FWHM / (2 * np.pi * np.sqrt(2) * rbw)  # of the impulse response, in samples
        half = int(5.5 * sigma)
        window = np.exp(-((np.arange(-half, half + 1) / sigma) ** 2) / 2).astype(np.float32)
        frames = sliding_window_view(beat, len(window))[:: int(3 * sigma)]
        size = fft.next_fast_len(2 * len(window))
        offsets = fft.fftshift(fft.fftfreq(size, 1 / rate))
        kept = np.abs(offsets) < (_TRUSTED[1] + 1) * rate / _RATE
        power, batch = np.empty((len(frames), kept.sum()), np.float32), max(_BATCH // size, 1)
        wanted = fft.fftshift(np.arange(size))[kept]
        for first in range(0, len(frames), batch):
            seen = np.abs(fft.fft(frames[first : first + batch] * window, size))
            power[first : first + batch] = np.maximum(seen.take(wanted, axis=1) ** 2, 1e-30)
        return offsets[kept], power


@cache
def _draws() -> tuple[Array, Floats, Array]:
    """Unit noise for the phase's bins, the phase of a centre that drifts through a normal
    distribution, and unit noise for the samples. One trace must always give one answer."""
    rng = np.random.default_rng(0)
    bins = rng.standard_normal(_SAMPLES + 2).view(complex)
    drift = np.cumsum(special.ndtri((np.arange(_SAMPLES) + 0.5) / _SAMPLES))
    return bins, drift, rng.standard_normal(2 * _SAMPLES, np.float32).view(np.complex64)
