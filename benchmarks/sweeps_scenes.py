"""Swept traces made from a beat note in time, with none of dshlab's code and no line shape."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from field_scenes import Scene
from laser_shapes import Spectrum, draw_spectrum, log_uniform
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from dshlab import Sweep
from dshlab._types import Array, Floats

CENTRE = 200e6  # Hz
SPAN = 0.7  # of the scene's sample rate, which is flat over 0.8
_DWELL = 4  # readings that a peak detector sees for each point of one sweep


@dataclass(frozen=True)
class Analyzer:
    """A resolution filter, a detector and an average."""

    rbw: float  # Hz
    points: int = 1001  # odd
    detector: str = "rms"
    averaging: str = "power"
    four_pole: bool = False  # else the filter is Gaussian
    swept: bool = False  # whether the two sides are seen at different times, unlike in an FFT
    readings: int | None = None  # that are averaged; by default all that the record holds
    unstated: tuple[str, ...] = ()  # the settings that the file leaves out

    def sweep(self, volts: Array, rate: float, span: float) -> Sweep:
        """The trace of I/Q `volts` at `rate` samples a second, over about `span` Hz."""
        time = np.arange(round(4 * rate / self.rbw)) * self.rbw / rate
        response = np.exp(-((np.pi * (time - 2)) ** 2) / (2 * math.log(2)))
        if self.four_pole:
            response = (time**3 * np.exp(-np.pi * time / math.sqrt(2**0.25 - 1)))[::-1]
        spacing = span / (self.points - 1)
        within = math.ceil(4 * spacing / self.rbw) | 1
        size = fft.next_fast_len(max(round(rate / spacing * within), len(time)))
        frames = sliding_window_view(volts, len(time))[:: round(0.8 * rate / self.rbw)]
        group = (_DWELL if self.detector == "peak" else 1) * (2 if self.swept else 1)
        frames = frames[: group * min(self.readings or len(frames), len(frames) // group)]
        bins = np.arange(self.points * within) - self.points * within // 2
        window = (response / response.sum()).astype(np.float32)
        power = np.abs(fft.fft(frames * window, size)[:, bins]).astype(float) ** 2
        if self.swept:
            later = bins > 0
            power = np.where(later, power[len(power) // 2 :], power[: len(power) // 2])
        level = self._average(self._detect(power.reshape(len(power), self.points, within)))
        settings = {"rbw": self.rbw, "detector": self.detector, "averaging": self.averaging}
        stated = {name: value for name, value in settings.items() if name not in self.unstated}
        frequency = CENTRE + bins[within // 2 :: within] * rate / size
        return Sweep(frequency, 10 * np.log10(level), **stated)

    def _detect(self, power: Floats) -> Floats:
        if self.detector == "peak":
            return power.reshape(-1, _DWELL, *power.shape[1:]).max(axis=(1, 3))
        return power.mean(axis=2) if self.detector == "rms" else power[..., power.shape[2] // 2]

    def _average(self, power: Floats) -> Floats:
        if self.averaging == "log":
            return np.exp(np.log(power).mean(axis=0))
        return np.sqrt(power).mean(axis=0) ** 2 if self.averaging == "voltage" else power.mean(0)


def swept(scene: Scene, analyzer: Analyzer, seed: int) -> Sweep:
    return analyzer.sweep(scene.record(seed), scene.sample_rate, SPAN * scene.sample_rate)


def draw(seed: int) -> tuple[Scene, Analyzer]:
    """Scene number `seed`. docs/sweeps.md lists the ranges."""
    rng = np.random.default_rng([seed, 0])
    while True:
        rate = log_uniform(rng, 1e6, 1e8)
        top, points = SPAN * rate / 2, int(rng.choice([401, 601, 1001, 1001]))
        rbw = 2 * top / (points - 1) * log_uniform(rng, 1, 6)
        delay, linewidth = log_uniform(rng, 1.5, 1000) / top, top * log_uniform(rng, 1e-5, 2e-2)
        sinks = top * log_uniform(rng, 0.15, 10)  # where the plateau meets the floor
        floor, reach = linewidth / math.pi / sinks**2, min(top, sinks)
        spectrum = draw_spectrum(rng, reach)
        if rng.random() < 0.5:
            spectrum = Spectrum(spectrum.excess[:1])  # the paper's laser: flicker noise alone
        beat, tilt = rate * rng.uniform(-0.02, 0.02), rng.uniform(-0.5, 0.5)
        scene = Scene(linewidth, spectrum, delay, floor, rate, beat, 2**18, tilt_db=tilt)
        f = np.geomspace(rate / scene.samples, top / 5, 1000)
        beat_noise = 4 * np.sin(np.pi * f * delay) ** 2 * scene.frequency_noise(f)
        if math.sqrt(np.trapezoid(beat_noise, f)) < top / 15:  # the line fits in the span
            break
    detector, averaging = [
        ("rms", "power"), ("sample", "power"), ("sample", "log"), ("sample", "voltage")
    ][rng.choice(4, p=[0.5, 0.15, 0.25, 0.1])]  # fmt: skip
    return scene, Analyzer(
        rbw,
        points,
        detector,
        averaging,
        four_pole=rng.random() < 0.2,
        swept=rng.random() < 0.5,
        readings=round(log_uniform(rng, 8, 1000)),
        unstated=("rbw", "detector", "averaging") if rng.random() < 0.15 else (),
    )
