"""Swept traces made from a beat note in time, with none of dshlab's code and no line shape."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from field_scenes import Scene
from laser_shapes import Spectrum, draw_spectrum, log_uniform, oscillator, servo
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy import fft, ndimage

from dshlab import Sweep
from dshlab._types import Array, Floats

CENTRE = 200e6  # Hz
SPAN = 0.7  # of the scene's sample rate, which is flat over 0.8
_STEADY = 1.5  # a level that stays within this factor is no noise to the "normal" detector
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
    video: int = 1  # readings whose decibels the video filter averages, ahead of the detector
    smoothing: int = 1  # points of a moving average of the finished trace's decibels
    zoom: float = 1.0  # how many times narrower the span is than `SPAN` of the sample rate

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
        group = (_DWELL if self.detector in ("peak", "normal") else 1) * self.video
        group *= 2 if self.swept else 1
        frames = frames[: group * min(self.readings or len(frames), len(frames) // group)]
        bins = np.arange(self.points * within) - self.points * within // 2
        window = (response / response.sum()).astype(np.float32)
        power = np.abs(fft.fft(frames * window, size)[:, bins]).astype(float) ** 2
        if self.swept:
            later = bins > 0
            power = np.where(later, power[len(power) // 2 :], power[: len(power) // 2])
        power = np.exp(np.log(power).reshape(-1, self.video, self.points, within).mean(axis=1))
        level = 10 * np.log10(self._average(self._detect(power)))
        level = ndimage.uniform_filter1d(level, self.smoothing)
        settings = {"rbw": self.rbw, "detector": self.detector, "averaging": self.averaging}
        stated = {name: value for name, value in settings.items() if name not in self.unstated}
        frequency = CENTRE + bins[within // 2 :: within] * rate / size
        return Sweep(frequency, level.round(2), **stated)

    def _detect(self, power: Floats) -> Floats:
        if self.detector in ("peak", "normal"):
            seen = power.reshape(-1, _DWELL, *power.shape[1:])
            peak, pit = seen.max(axis=(1, 3)), seen.min(axis=(1, 3))
            if self.detector == "peak":
                return peak
            # Where the level both rose and fell, the peak of two points and the pit take turns.
            steady = (seen.max(axis=1) < _STEADY * seen.min(axis=1)).all(axis=-1)
            shown = np.where(np.arange(self.points) % 2, pit, np.maximum(peak, np.roll(peak, 1, 1)))
            return np.where(steady, peak, shown)
        return power.mean(axis=2) if self.detector == "rms" else power[..., power.shape[2] // 2]

    def _average(self, power: Floats) -> Floats:
        if self.averaging == "max":
            return power.max(axis=0)
        if self.averaging == "log":
            return np.exp(np.log(power).mean(axis=0))
        return np.sqrt(power).mean(axis=0) ** 2 if self.averaging == "voltage" else power.mean(0)


def swept(scene: Scene, analyzer: Analyzer, seed: int) -> Sweep:
    return analyzer.sweep(
        scene.record(seed), scene.sample_rate, SPAN * scene.sample_rate / analyzer.zoom
    )


def _fine(rng: Generator, top: float) -> tuple[float, float, Spectrum, float]:
    """The linewidth, the delay, the spectrum and the floor, for a line far inside ±`top` Hz."""
    delay, linewidth = log_uniform(rng, 1.5, 1000) / top, top * log_uniform(rng, 1e-5, 2e-2)
    sinks = top * log_uniform(rng, 0.15, 10)  # where the plateau meets the floor
    spectrum = draw_spectrum(rng, min(top, sinks))
    if rng.random() < 0.5:
        spectrum = Spectrum(spectrum.excess[:1])  # the paper's laser: flicker noise alone
    return linewidth, delay, spectrum, linewidth / math.pi / sinks**2


def _broad(rng: Generator, top: float) -> tuple[float, float, Spectrum, float]:
    """A diode behind a long fibre, whose line may fill the screen."""
    linewidth, exponent = top * log_uniform(rng, 0.02, 0.35), rng.uniform(0.8, 1.4)
    corner = linewidth * log_uniform(rng, 1e-3, 1)
    peak_db = rng.uniform(15, 50)  # of a Lorentzian over the floor
    floor = 10 ** (-peak_db / 10) / (math.pi * linewidth)
    spectrum = Spectrum((lambda f: (corner / f) ** exponent,))
    return linewidth, log_uniform(rng, 3, 100) / linewidth, spectrum, floor


def _rough(rng: Generator, top: float) -> tuple[float, float, Spectrum, float]:
    """A tunable laser, with narrow resonances over the inner part of the span."""
    linewidth, delay, plain, floor = _fine(rng, top)
    highest = top * rng.uniform(0.1, 0.5)
    modes = [
        oscillator(rng.uniform(1, 8), highest * rng.uniform(0.2, 1), log_uniform(rng, 8, 40))
        for _ in range(rng.integers(3, 10))
    ]
    return linewidth, delay, Spectrum((plain.excess[0], *modes), None, ("modes",)), floor / 10


def _locked(rng: Generator, top: float) -> tuple[float, float, Spectrum, float]:
    """A narrow laser under a lock, whose beat may be weak."""
    linewidth, unity = top * log_uniform(rng, 1e-6, 1e-4), top * log_uniform(rng, 0.03, 0.2)
    lock = servo(unity, math.radians(rng.uniform(25, 60)))
    floor = linewidth / math.pi / (unity * log_uniform(rng, 0.3, 10)) ** 2
    return linewidth, log_uniform(rng, 5, 100) / top, Spectrum((), lock, ("lock",)), floor


#: Each kind of laser, its share of the draws, and the `zoom` that keeps its far wings.
LASERS = {
    "fine": (_fine, 0.55, 1.0),
    "broad": (_broad, 0.22, 3.0),
    "rough": (_rough, 0.15, 1.0),
    "locked": (_locked, 0.08, 1.0),
}
#: What people press, and how often: the detector, the average and further settings.
HABITS = {
    "rms": (0.4, "rms", "power"),
    "sample": (0.1, "sample", "power"),
    "log": (0.2, "sample", "log"),
    "voltage": (0.06, "sample", "voltage"),
    "smoothed": (0.08, "sample", "log"),
    "max hold": (0.08, "sample", "max"),
    "normal": (0.08, "normal", "log"),
}


def draw(seed: int) -> tuple[Scene, Analyzer, str, str]:
    """Scene number `seed`, and the names of its laser and habit. docs/sweeps.md has the ranges."""
    rng = np.random.default_rng([seed, 0])
    laser = str(rng.choice(list(LASERS), p=[share for _, share, _ in LASERS.values()]))
    habit = str(rng.choice(list(HABITS), p=[share for share, *_ in HABITS.values()]))
    (make, _, zoom), (_, detector, averaging) = LASERS[laser], HABITS[habit]
    while True:
        rate = log_uniform(rng, 1e6, 1e8)
        top, points = SPAN * rate / 2 / zoom, int(rng.choice([401, 601, 1001, 1001]))
        linewidth, delay, spectrum, floor = make(rng, top)
        beat, tilt = top * rng.uniform(-0.05, 0.05), rng.uniform(-0.5, 0.5)
        scene = Scene(linewidth, spectrum, delay, floor, rate, beat, 2**18, tilt_db=tilt)
        f = np.geomspace(rate / scene.samples, top / 5, 1000)
        beat_noise = 4 * np.sin(np.pi * f * delay) ** 2 * scene.frequency_noise(f)
        # The line must fall by 6 dB or so within the span, and a fine one far sooner.
        if math.sqrt(np.trapezoid(beat_noise, f)) < top / (3 if laser == "broad" else 15):
            break
    unstated = (
        ("rbw", "detector", "averaging") if rng.random() < 0.15 and habit != "max hold" else ()
    )
    single = habit == "normal" and rng.random() < 0.5
    analyzer = Analyzer(
        2 * top / (points - 1) * log_uniform(rng, 1, 6),
        points,
        detector,
        averaging,
        four_pole=rng.random() < 0.2,
        swept=rng.random() < 0.5,
        readings=1 if single else round(log_uniform(rng, 8, 1000)),
        unstated=unstated or ("detector",) * (habit == "normal"),
        video=int(rng.choice([1, 1, 2])) if averaging in ("log", "max") else 1,
        smoothing=int(rng.choice([5, 9, 15])) if habit == "smoothed" else 1,
        zoom=zoom,
    )
    return scene, analyzer, laser, habit
