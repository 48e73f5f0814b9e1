"""Random lasers, set-ups and faults with a known linewidth."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

import dshlab
from dshlab._types import Array
from dshlab.sim import Laser, Setup

FAULT_CHANCE = 0.12  # of each fault, so that about two records in three have one or more


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


@dataclass(frozen=True)
class Scene:
    seed: int
    laser: Laser
    setup: Setup
    samples: int
    faults: tuple[str, ...]
    hint: float | None  # s, the nominal delay that the analysis is given

    def record(self) -> dshlab.Trace:
        """The beat note, without anything else that the simulator knows."""
        rng, setup = np.random.default_rng([self.seed, 1]), self.setup
        duration = self.samples / setup.sample_rate
        # Faults of the light come before the detector's noise.
        optical = [name for name in self.faults if name in OPTICAL]
        first = replace(setup, floor=0.0) if optical else setup
        x = dshlab.sim.simulate(self.laser, first, duration, seed=self.seed).samples[:]
        x = x / setup.amplitude
        for name in optical:
            x = OPTICAL[name](x, rng)
        if optical:
            noise = rng.standard_normal(2 * len(x)).view(complex)
            noise *= math.sqrt(setup.floor * setup.sample_rate / 2)
            x = x + (noise.real / math.sqrt(2) if setup.real else noise)
        for name in (name for name in self.faults if name in ELECTRICAL):
            x = ELECTRICAL[name](x, rng)
        return dshlab.Trace(x, setup.sample_rate)


def draw(seed: int, most_samples: int = 2**19) -> Scene:
    """Scene number `seed`. The beat fits in the band; nothing says that the plateau shows."""
    rng = np.random.default_rng([seed, 0])
    while True:
        rate, delay = log_uniform(rng, 1e6, 1e9), log_uniform(rng, 2e-8, 3e-4)
        samples = round(log_uniform(rng, 2**15, most_samples))
        real = rng.random() < 0.3
        beat = rng.uniform(0.08, 0.3) * rate if real else 2e9 + rng.uniform(-0.15, 0.15) * rate
        band = min(beat, 0.4 * rate - beat) if real else 0.4 * rate - abs(beat - 2e9)
        floor = 10 ** -rng.uniform(0, 7) / rate  # 0 to 70 dB a sample
        laser = _draw_laser(rng, band, samples / rate)
        f = np.geomspace(rate / samples, band, 400)
        response = 4 * np.sin(np.pi * f * delay) ** 2
        swing = math.sqrt(
            np.trapezoid((response * laser.frequency_noise(f))[f < band / 30], f[f < band / 30])
        )
        # Behind the first crest the white noise stands at least a thousandth of the floor.
        visible = 4 * laser.linewidth * math.pi * delay**2 / floor > 1e-3
        fits = swing < band / 20 and laser.linewidth < band / 100
        if 0.5 < band * delay < samples / 200 and visible and fits:
            break
    setup = Setup(
        delay, rate, floor, beat_frequency=beat, center_frequency=None if real else 2e9, real=real
    )
    possible = [n for n in (*OPTICAL, *ELECTRICAL) if n != ("image" if real else "harmonic")]
    faults = tuple(name for name in possible if rng.random() < FAULT_CHANCE)
    hint = delay * rng.uniform(0.92, 1.08) if rng.random() < 0.75 else None
    return Scene(seed, laser, setup, samples, faults, hint)


def _draw_laser(rng: Generator, band: float, duration: float) -> Laser:
    linewidth, exponent = log_uniform(rng, 0.1, 3e6), rng.uniform(0.8, 1.8)
    h0 = linewidth / math.pi
    flicker = h0 * (band * log_uniform(rng, 3e-4, 0.3)) ** exponent
    walk = h0 * (band * log_uniform(rng, 3e-4, 0.03)) ** 2 * (rng.random() < 0.25)
    bumps, tones = [], []
    if rng.random() < 0.25:
        centre = band * log_uniform(rng, 0.005, 0.5)
        bumps.append((centre, centre * rng.uniform(0.1, 0.8), h0 * log_uniform(rng, 0.5, 100)))
    for _ in range(rng.integers(1, 6) * (rng.random() < 0.3)):
        f = band * log_uniform(rng, 1e-3, 0.9)
        level = (h0 + flicker / f**exponent) * log_uniform(rng, 10, 1e5) / duration
        tones.append((f, min(math.sqrt(2 * level), 0.3 * f, band / 50)))
    return Laser(linewidth, flicker, exponent, walk=walk, bumps=tuple(bumps), tones=tuple(tones))


def _fade(x: Array, rng: Generator) -> Array:
    turns = np.linspace(0, rng.uniform(0.5, 4), len(x)) + rng.random()
    return x * (1 + rng.uniform(0.1, 0.98) * np.sin(2 * np.pi * turns))


def _dropout(x: Array, rng: Generator) -> Array:
    x = x.copy()
    for start in rng.integers(len(x), size=rng.integers(1, 4)):
        x[start : start + round(len(x) * log_uniform(rng, 1e-3, 0.1))] = 0
    return x


def _lost_samples(x: Array, rng: Generator) -> Array:
    """The phase jumps, as it does at a mode hop."""
    for start in rng.integers(len(x) // 2, size=rng.integers(1, 4)):
        x = np.delete(x, slice(start, start + rng.integers(1, 2000)))
    return x


def _second_carrier(x: Array, rng: Generator) -> Array:
    wave = np.exp(2j * np.pi * (rng.uniform(-0.4, 0.4) * np.arange(len(x)) + rng.random()))
    return x + log_uniform(rng, 1e-3, 0.2) * (wave if np.iscomplexobj(x) else wave.real)


def _by_parts(x: Array, change: Callable[[Array], Array]) -> Array:
    return change(x.real) + 1j * change(x.imag) if np.iscomplexobj(x) else change(x)


def _clip(x: Array, rng: Generator) -> Array:
    limit = rng.uniform(0.7, 1.0)
    return _by_parts(x, lambda part: np.clip(part, -limit, limit))


def _quantise(x: Array, rng: Generator) -> Array:
    step = 2.5 * np.abs(x).max() / 2 ** rng.integers(8, 15)
    return _by_parts(x, lambda part: step * np.rint(part / step))


def _phasor(x: Array, rng: Generator) -> complex:
    return np.exp(2j * np.pi * rng.random()) if np.iscomplexobj(x) else 1


Fault = Callable[[Array, Generator], Array]
OPTICAL: dict[str, Fault] = {"fade": _fade, "dropout": _dropout}
ELECTRICAL: dict[str, Fault] = {
    "second carrier": _second_carrier,
    "harmonic": lambda x, rng: x + log_uniform(rng, 3e-3, 0.1) * 2 * x**2,
    "image": lambda x, rng: x + log_uniform(rng, 1e-3, 0.1) * _phasor(x, rng) * x.conj(),
    "offset": lambda x, rng: x + log_uniform(rng, 1e-3, 0.5) * _phasor(x, rng),
    "clipping": _clip,
    "quantisation": _quantise,
    "lost samples": _lost_samples,
}
