"""Beat notes made from the optical field, with none of dshlab's code.

The laser's phase has any spectrum. Its field takes two or three paths to a photodiode, whose
current gets noise and passes a receiver that is not flat. A digitizer may add noise behind that.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from laser_shapes import Shape, Spectrum, draw_spectrum, log_uniform
from numpy.random import Generator
from scipy import fft, signal

from dshlab._types import Array, Floats

FLAT = 0.4  # of the sample rate: where an I/Q receiver's flat band ends
_OVERSAMPLING = 2  # of I/Q, so that the beat's wings beyond the band exist before they are cut
_DESIGNS = {
    "butter": lambda order: signal.buttap(order),
    "bessel": lambda order: signal.besselap(order, "mag"),
    "cheby": lambda order: signal.cheb1ap(order, 0.1),  # its corner ends a ripple of 0.1 dB
}


@dataclass(frozen=True)
class Scene:
    """A laser, an interferometer and a receiver. Frequencies are in Hz."""

    linewidth: float
    spectrum: Spectrum
    nominal_delay: float  # s; `delay` is a whole number of the field's samples
    floor: float  # rad²/Hz
    sample_rate: float
    beat: float  # for I/Q, from the centre
    samples: int
    real: bool = False
    tones: tuple[tuple[float, float], ...] = ()  # frequency and peak deviation
    intensity_noise: Shape | None = None  # 1/Hz
    driver_noise: Shape | None = None  # rad²/Hz, of the frequency shifter
    third_path: tuple[float, float] | None = None  # its amplitude, and its delay over the main one
    tilt_db: float = 0.0  # from the beat to the band's edge
    ripple: tuple[float, float, float] | None = None  # dB, periods in the band, and phase
    lowpass: tuple[str, int, float] | None = None  # its design, its order, and its corner
    bandpass: tuple[str, int, float, float] | None = None  # likewise, with two corners
    digitizer: float = 0.0  # the share of the floor that is added behind all filters
    change: tuple[float, float, float] | None = None  # shares of the record, and the noise's factor
    flaws: tuple[str, ...] = field(default=(), compare=False)  # the names of the above

    @property
    def _rate(self) -> float:
        return self.sample_rate * (1 if self.real else _OVERSAMPLING)

    @property
    def delay(self) -> float:
        return max(round(self.nominal_delay * self._rate), 1) / self._rate

    @property
    def band(self) -> float:
        """The largest offset at which both sidebands are recorded."""
        edge = self.sample_rate / 2 if self.real else FLAT * self.sample_rate
        return min(self.beat, edge - self.beat) if self.real else edge - abs(self.beat)

    @property
    def linewidths(self) -> tuple[float, ...]:
        """All that the laser has during the record."""
        return (self.linewidth, *([self.change[2] * self.linewidth] if self.change else []))

    def frequency_noise(self, f: Floats) -> Floats:
        """The truth in Hz²/Hz, without the tones."""
        return self.linewidth / math.pi * self.spectrum(f)

    def above_floor(self, f: Floats) -> Array:
        """Where the laser, averaged over the fringes, is stronger than the floor."""
        response = np.minimum((2 * np.pi * f * self.delay) ** 2, 2)
        return response * self.frequency_noise(f) / f**2 > self.floor

    def phase_gain(self, f: Floats) -> Floats:
        """The share of the phase noise at these offsets that the receiver passes."""
        at_beat, upper, lower = (self._gain(self.beat + side * f) for side in (0, 1, -1))
        return np.abs(upper / at_beat + (lower / at_beat).conj()) ** 2 / 4

    def record(self, seed: int) -> Array:
        rng = np.random.default_rng([seed, 1])
        # A quarter more is made and thrown away, so that the record is not periodic.
        kept = 2 * fft.next_fast_len(self.samples * 5 // 8, real=True)
        current = self._photocurrent(rng, round(kept * self._rate / self.sample_rate))
        early = self.floor * (1 - self.digitizer)
        if self.real:
            noise = rng.standard_normal(kept, np.float32) * math.sqrt(early * self._rate / 4)
            f = fft.rfftfreq(kept, 1 / self.sample_rate)
            volts = fft.irfft(fft.rfft(current.real + noise) * self._gain_on_grid(f))
        else:
            noise = rng.standard_normal(2 * len(current), np.float32).view(np.complex64)
            bins = fft.fft(current + noise * math.sqrt(early * self._rate / 2))
            f = fft.fftfreq(kept, 1 / self.sample_rate)
            skirt = np.interp(np.abs(f) / self.sample_rate, (FLAT, 0.45, 0.5), (1, 0.4, 0))
            bins = np.append(bins[: kept // 2], bins[-kept // 2 :])
            volts = fft.ifft(bins * (skirt * self._gain_on_grid(f)).astype(np.complex64))
        start = (kept - self.samples) // 2
        volts = volts[start : start + self.samples]
        if not self.digitizer:
            return volts
        # Cutting the spectrum of I/Q has left the beat `_OVERSAMPLING` times as large.
        beat = float(np.abs(self._gain(np.array(self.beat)))) * self._rate / self.sample_rate
        size = beat * math.sqrt(self.floor * self.digitizer * self.sample_rate / 2)
        if self.real:
            return volts + size / math.sqrt(2) * rng.standard_normal(len(volts), np.float32)
        return volts + size * rng.standard_normal(2 * len(volts), np.float32).view(np.complex64)

    def _photocurrent(self, rng: Generator, count: int) -> Array:
        f, time = fft.rfftfreq(count, 1 / self._rate), np.arange(count) / self._rate
        # The shapes are smooth on this grid, which is far smaller than a long record's.
        grid = np.geomspace(f[1], f[-1], 20_000)

        def noise(psd: Floats) -> Floats:
            amplitude = np.interp(f, grid, np.sqrt(psd * self._rate * count / 4) * grid, left=0)
            white = rng.standard_normal(2 * len(f), np.float32).view(np.complex64)
            return fft.irfft(white * amplitude / np.maximum(f, f[1]), count)

        phase = noise(self.frequency_noise(grid) / grid**2)
        if self.change:
            share = (time - time[count // 2]) * self.sample_rate / self.samples + 0.5
            during = (share >= self.change[0]) & (share < self.change[1])
            steps = np.diff(phase, prepend=phase[-1])
            steps[during] = (steps[during] - steps[during].mean()) * (self.change[2] ** 0.5 - 1)
            phase += np.cumsum(steps * during)
        for frequency, deviation in self.tones:
            phase += deviation / frequency * np.cos(2 * np.pi * (frequency * time + rng.random()))
        light = _phasor(phase)
        if self.intensity_noise:
            power = np.maximum(1 + noise(self.intensity_noise(grid)), 0)
            light *= np.sqrt(power, dtype=np.float32)
        lag = round(self.delay * self._rate)
        other = np.roll(light, lag)
        if self.third_path:
            amplitude, ratio = self.third_path
            turned = amplitude * complex(np.exp(2j * np.pi * rng.random()))
            other += turned * np.roll(light, round(ratio * lag))
        shift = 2 * np.pi * (self.beat * time + rng.random())
        if self.driver_noise:
            shift += noise(self.driver_noise(grid))
        return light * other.conj() * _phasor(shift)

    def _gain_on_grid(self, frequency: Floats) -> Array:
        grid = np.linspace(frequency.min(), frequency.max(), 40_001)
        return np.interp(frequency, grid, self._gain(grid))

    def _gain(self, frequency: Floats) -> Array:
        x = (frequency - self.beat) / self.band
        level = self.tilt_db * np.clip(x, -1.5, 1.5)
        if self.ripple:
            level += self.ripple[0] * np.cos(2 * np.pi * self.ripple[1] * x + self.ripple[2])
        gain = 10 ** (level / 20) + 0j
        if self.lowpass:
            design, order, corner = self.lowpass
            gain = gain * _prototype(design, order, frequency / corner)
        if self.bandpass:
            design, order, low, high = self.bandpass
            if self.real:
                x = (frequency - low * high / np.maximum(frequency, 1e-9 * low)) / (high - low)
            else:  # ahead of an I/Q receiver it is narrow beside its centre, and so symmetric
                x = (2 * frequency - low - high) / (high - low)
            gain = gain * _prototype(design, order, x)
        return gain


def _prototype(design: str, order: int, x: Floats) -> Array:
    """A low-pass filter's complex gain at `x` times its corner."""
    _, poles, scale = _DESIGNS[design](order)
    return scale / np.prod(np.subtract.outer(1j * x, poles), axis=-1)


def _phasor(phase: Floats) -> Array:
    turned = (phase % (2 * np.pi)).astype(np.float32)
    return np.cos(turned) + 1j * np.sin(turned)


def draw(seed: int, most_samples: int = 2**24, borderline: str | None = None) -> Scene:
    """Scene number `seed`. docs/performance.md lists the ranges and every filter on them."""
    rng = np.random.default_rng([seed, 0])
    samples = round(log_uniform(rng, 2**15, most_samples))
    filtered, changing = rng.random() < 0.15, rng.random() < 0.05
    while True:
        rate, real = log_uniform(rng, 1e6, 5e8), rng.random() < 0.25
        beat = rate * (rng.uniform(0.12, 0.3) if real else rng.uniform(-0.05, 0.05))
        band = min(beat, rate / 2 - beat) if real else FLAT * rate - abs(beat)
        delay, linewidth = log_uniform(rng, 1, 300) / band, band * log_uniform(rng, 1e-7, 3e-3)
        sinks = band * log_uniform(rng, 0.03, 10)  # where the plateau meets the floor
        passed = band * log_uniform(rng, 0.05, 0.8) if filtered else band  # by a band-pass
        floor, reach = 2 * linewidth / math.pi / sinks**2, min(passed, sinks)
        spectrum = draw_spectrum(rng, reach, borderline)
        plain = Scene(linewidth, spectrum, delay, floor, rate, beat, samples, real)
        if filtered:
            plain = replace(plain, bandpass=_bandpass(rng, beat, passed))
        if changing:
            plain = replace(plain, change=_change(rng))
        f = np.geomspace(rate / samples, passed / 10, 1000)
        beat_noise = 4 * np.sin(np.pi * f * delay) ** 2 * plain.frequency_noise(f)
        beat_noise *= max(plain.linewidths) / linewidth
        fits_band = math.sqrt(np.trapezoid(beat_noise, f)) < passed / 20
        if fits_band and 100 * delay < samples / rate and floor * rate < 0.3:
            return _with_flaws(plain, rng, reach)


def _bandpass(rng: Generator, beat: float, half_width: float) -> tuple[str, int, float, float]:
    """Its middle misses the beat by up to a fifth of its half-width."""
    middle = beat + half_width * rng.uniform(-0.2, 0.2)
    design, order = str(rng.choice(list(_DESIGNS))), int(rng.integers(1, 6))
    # A Chebyshev filter of a lower order is far wider than its ripple's band.
    design = "butter" if design == "cheby" and order < 3 else design
    return design, order, middle - half_width, middle + half_width


def _change(rng: Generator) -> tuple[float, float, float]:
    """For a tenth to a half of the record, the laser is 1.5 to 10 times noisier."""
    length = rng.uniform(0.1, 0.5)
    start = rng.choice([0, 1 - length, rng.uniform(0, 1 - length)])
    return start, start + length, log_uniform(rng, 1.5, 10)


def _with_flaws(scene: Scene, rng: Generator, reach: float) -> Scene:
    band, floor = scene.band, scene.floor
    tone = reach * log_uniform(rng, 1e-3, 0.5)
    duration = scene.samples / scene.sample_rate
    level = float(scene.frequency_noise(np.array(tone)))
    deviation = min(math.sqrt(level * log_uniform(rng, 1e2, 1e5) / duration), 0.3 * tone, band / 50)
    knee, rin = band * log_uniform(rng, 1e-3, 0.5), floor * log_uniform(rng, 1, 300)
    rin = min(rin, 1e-3 / knee)  # an intensity that wanders by a few percent at most
    meets, slope = reach * log_uniform(rng, 1e-3, 0.3), rng.choice([1, 2])
    edge = scene.beat * scene.real + band * rng.uniform(0.5, 1.5)
    possible: dict[str, tuple[float, object]] = {
        "tones": (0.25, tuple((k * tone, deviation / k) for k in range(1, rng.integers(2, 5)))),
        "intensity_noise": (0.25, lambda f: rin / (1 + (f / knee) ** 2)),
        "driver_noise": (0.15, lambda f: floor * (meets / f) ** slope),
        "third_path": (0.15, (log_uniform(rng, 0.003, 0.04), rng.choice([0.05, 0.5, 2, 3]))),
        "tilt_db": (0.5, rng.uniform(-1, 1)),
        "ripple": (0.3, (rng.uniform(0.03, 0.3), rng.uniform(0.3, 3), rng.uniform(0, 2 * np.pi))),
        "lowpass": (0.25, (rng.choice(["butter", "bessel"]), int(rng.integers(1, 6)), edge)),
        "digitizer": (0.75 if scene.bandpass else 0.25, rng.choice([1, rng.uniform(0.1, 1)])),
    }
    flaws = {name: value for name, (chance, value) in possible.items() if rng.random() < chance}
    earlier = [name for name in ("bandpass", "change") if getattr(scene, name)]
    return Scene(**vars(scene) | flaws | {"flaws": (*flaws, *earlier)})
