"""Three widths of a line whose noise is not white. Times are observation times, in s."""

from __future__ import annotations

import numpy as np
from scipy import fft, special

from dshlab._types import Floats, Mask
from dshlab.derived.curve import Curve

BETA_SLOPE = 8 * np.log(2) / np.pi**2  # the β-separation line is S_ν = BETA_SLOPE·f
_FORGOTTEN = 14.0  # the field's correlation is followed down to e^−14
_REMEMBERED = 0.1  # and from e^−0.1 or less
_FEWEST_LAGS, _MOST_LAGS = 2**13, 2**17
_SHOWN = 16  # the shape is given up to this fraction of the lags' rate, where aliases add 1%


def above_beta_line(curve: Curve, time: float) -> Mask:
    """The cells that count. A line is as tall as a spectrum of resolution 1/`time` shows it."""
    width = np.where(curve.is_line, 1 / time, curve.width)
    return curve.power > BETA_SLOPE * curve.frequency * width


def beta_width(curve: Curve, time: float) -> float:
    """Hz, √(8 ln2·A) with A the area of S_ν where it is above the β-separation line."""
    return float(np.sqrt(8 * np.log(2) * curve.power[above_beta_line(curve, time)].sum()))


def integrated_width(curve: Curve) -> float:
    """Hz, the frequency above which the phase noise sums to 1/π rad²; zero if it never does."""
    phase = curve.power / curve.frequency**2
    above = np.cumsum(phase[::-1])[::-1]
    enough = np.flatnonzero(above >= 1 / np.pi)
    if not enough.size:
        return 0.0
    i = enough[-1]
    return float(curve.lower[i] + curve.width[i] * (above[i] - 1 / np.pi) / phase[i])


def dephasing_kernel(curve: Curve, lag: float | Floats) -> Floats:
    """Summed with the cells' power, half the variance of the phase's change over `lag` s."""
    return 2 * curve.sine_power(lag, 2) / curve.frequency**2


def line_shape(curve: Curve, time: float) -> tuple[Floats, Floats]:
    """Offsets from zero upwards in Hz, and the share of the laser's power per Hz at each.

    This is the transform of the field's correlation, in a rectangular window `time` s long.
    """
    line = curve.is_line
    shortest = min(1e3 / curve.upper[-1], time / _FEWEST_LAGS)
    # The lags must begin while the field still remembers, or the line would be wider than its grid.
    while dephasing_kernel(curve, shortest) @ curve.power > _REMEMBERED:
        shortest /= 10
    coarse = np.geomspace(shortest, time, round(12 * np.log(time / shortest)))
    kernel = dephasing_kernel(curve, coarse[:, None])
    noise, tones = (kernel[:, cells] @ curve.power[cells] for cells in (~line, line))

    def first(reached: Mask) -> float:
        return float(coarse[reached.argmax()]) if reached.any() else time

    # Deep modulation needs fine lags; past the most, its comb is smoothed over.
    longest = first(noise > _FORGOTTEN)
    step = min(longest / _FEWEST_LAGS, first(noise + tones > 1) / (2 * _SHOWN))
    window = time if longest <= step * _MOST_LAGS else step * _MOST_LAGS
    lags = step * np.arange(1, int(min(longest, window) / step))
    dephasing = np.exp(np.interp(np.log(lags), np.log(coarse), np.log(noise + 1e-300)))
    correlation = np.exp(-dephasing) * (1 - lags / window)
    for f, power in zip(curve.lower[line], curve.power[line], strict=True):
        index = np.sqrt(2 * power) / f
        if f * step < 1 / 8 and index > 1e-4:
            correlation *= special.j0(2 * index * np.sin(np.pi * f * lags))
        else:  # its sidebands are too far out or too weak to show, and only weaken the carrier
            correlation *= special.j0(index) ** 2
    size = fft.next_fast_len(16 * len(lags), real=True)
    density = 2 * step * fft.rfft(np.append(0.5, correlation), size).real[: size // _SHOWN]
    return np.arange(len(density)) / (size * step), np.maximum(density, 0)


def full_width(offset: Floats, density: Floats) -> float:
    """Hz between the outermost points at half the maximum, from one half of a symmetric line."""
    half = density.max() / 2
    i = min(int(np.flatnonzero(density >= half)[-1]), len(density) - 2)
    return 2 * float(np.interp(half, density[[i + 1, i]], offset[[i + 1, i]]))
