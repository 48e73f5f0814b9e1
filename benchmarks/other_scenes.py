"""The honesty benchmark's lasers as tables and as a fringe's volts, with none of dshlab's code."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from field_scenes import Scene, draw
from laser_shapes import log_uniform
from numpy.random import Generator
from scipy import fft, ndimage, signal

from dshlab._types import Floats

TABLES = ("plain", "smoothed", "smoothed in dB", "by decade", "by decade, smoothed", "filtered")
FRINGES = ("dark", "dark and pole", "pole", "neither", "two detectors")


def _reach(scene: Scene) -> float:
    """Hz, about where the laser's features end, and its plateau sinks into the bench's floor."""
    return min(scene.band, math.sqrt(2 * scene.linewidth / math.pi / scene.floor))


@dataclass(frozen=True)
class Table:
    """What an analyzer exports of a laser: Hz, and Hz²/Hz."""

    scene: Scene
    kind: str
    frequency: Floats
    level: Floats


def draw_table(seed: int) -> Table:
    """Four to six decades at 30 to 300 points each, with up to five spurs over a floor."""
    scene, rng, kind = draw(seed), np.random.default_rng([seed, 3]), TABLES[seed % len(TABLES)]
    top, decades = _reach(scene), rng.integers(4, 7)
    count = round(decades * log_uniform(rng, 30, 300))
    f = np.geomspace(top / 10**decades, top, count)
    floor = scene.linewidth / math.pi * (f / top / log_uniform(rng, 0.7, 30)) ** 2
    averages = np.full(count, log_uniform(rng, 1, 300))
    if "decade" in kind:
        averages = log_uniform(rng, 1, 4) * 3 ** np.floor(np.log10(f) - np.log10(f[0]) // 1)
    scatter = rng.gamma(averages, 1 / averages)
    if kind == "filtered":
        scatter = _through_filter(rng, count, log_uniform(rng, 1.5, 8), rng.integers(1, 50))
    level = (scene.frequency_noise(f) + floor) * scatter
    spurs = rng.integers(0, count, rng.integers(0, 6))
    level[spurs] *= 10 ** rng.uniform(1, 3, len(spurs))
    points = max(round(count * log_uniform(rng, 0.005, 0.04)), 3) | 1
    if kind.endswith("smoothed"):
        level = ndimage.convolve1d(level, np.ones(points) / points, mode="nearest")
    elif kind == "smoothed in dB":
        level = np.exp(ndimage.uniform_filter1d(np.log(level), points, mode="nearest"))
    return Table(scene, kind, f, level)


def _through_filter(rng: Generator, count: int, points: float, sweeps: int) -> Floats:
    """The mean power of `sweeps` of noise behind a Gaussian filter that is `points` wide."""
    window = signal.windows.gaussian(12 * math.ceil(points) + 1, points / math.sqrt(2 * math.pi))
    white = rng.standard_normal((2 * sweeps, count + len(window) - 1))
    return np.mean(signal.fftconvolve(white, window[None], "valid") ** 2, axis=0) / (
        window @ window
    )


@dataclass(frozen=True)
class Fringe:
    """A discriminator's records in volts, and what its owner believes of it."""

    scene: Scene
    kind: str
    rate: float
    volts: Floats
    other: Floats | None  # off resonance, or a second detector's
    slope: float  # Hz/V, off by 2% at 95%
    pole: float | None  # Hz, off by 10% at 95%


def draw_fringe(seed: int) -> Fringe:
    """Behind an anti-alias filter. The noise off resonance is off by 10% at 95%."""
    scene, rng, kind = draw(seed), np.random.default_rng([seed, 4]), FRINGES[seed % len(FRINGES)]
    rate, samples = _reach(scene) / 0.4, 2 ** rng.integers(15, 20)
    f = fft.rfftfreq(2 * samples, 1 / rate)[1:]  # twice as long, so that it is not periodic
    grid = np.geomspace(f[0], f[-1], 20_000)
    laser = np.interp(f, grid, scene.frequency_noise(grid))
    pole = rate * log_uniform(rng, 0.01, 0.15) if "pole" in kind else math.inf
    # A user picks a cavity on whose fringe the laser stays.
    pole = max(pole, 5 * math.sqrt(np.sum(laser[2:] / (1 + (f[2:] / pole) ** 2)) * f[0]))
    passed = np.interp(f / rate, (0.42, 0.48), (1, 0.01))

    def noise(psd: Floats | float) -> Floats:
        bins = rng.standard_normal(2 * len(f)).view(complex) * np.sqrt(psd * rate * samples / 2)
        return fft.irfft(np.append(0, bins * passed))[:samples]

    slope, floor = (
        log_uniform(rng, 1e5, 1e8),
        scene.linewidth / math.pi * log_uniform(rng, 0.003, 2),
    )
    common = noise(laser / (1 + (f / pole) ** 2) + 0.1 * floor)  # a tenth is intensity noise
    volts, other = 0.3 + (common + noise(0.9 * floor)) / slope, None
    if "dark" in kind:
        other = noise(floor * (1 + 0.05 * rng.standard_normal())) / slope
    elif kind == "two detectors":
        other = rng.choice([-1, 1]) * (common + noise(0.9 * floor)) / slope
    stated = pole * (1 + 0.05 * rng.standard_normal()) if "pole" in kind else None
    return Fringe(
        scene, kind, rate, volts, other, slope * (1 + 0.01 * rng.standard_normal()), stated
    )


#: A recirculating loop's laser in Hz, the sample rate, the shift in Hz, and the delay in samples.
LOOP_LINEWIDTH, LOOP_RATE, LOOP_SHIFT, LOOP_LAG = 2e3, 40e6, 4e6, 100


def loop_record(first_pass_db: float, seed: int, samples: int = 2**17) -> Floats:
    """A photodiode's current from the undelayed light and four passes, each 2 dB under the last."""
    rng, passes = np.random.default_rng([seed, 5]), np.arange(5)
    steps = rng.standard_normal(samples + passes[-1] * LOOP_LAG)
    phase = np.cumsum(steps) * math.sqrt(2 * math.pi * LOOP_LINEWIDTH / LOOP_RATE)
    turns = 2 * np.pi * LOOP_SHIFT / LOOP_RATE * np.arange(samples)
    sizes = np.append(1, 10 ** ((first_pass_db - 2 * passes[:-1]) / 20))
    light = sum(
        size * np.exp(1j * (phase[(passes[-1] - n) * LOOP_LAG :][:samples] + n * turns))
        for n, size in zip(passes, sizes, strict=True)
    )
    return np.abs(light) ** 2 + 0.02 * sizes[1] * rng.standard_normal(samples)
