"""Draws a beat note from a laser's spectrum, the whole record at once."""

from __future__ import annotations

import numpy as np
from scipy import fft

from dshlab._types import Array, Floats
from dshlab.errors import DshlabError, positive
from dshlab.sim.laser import Laser
from dshlab.sim.setup import FLAT, Setup
from dshlab.trace import Trace

_OVERSAMPLING = 2  # so that the receiver's filter cuts the beat's wings, as a real one does


def simulate(laser: Laser, setup: Setup, duration: float, *, seed: int | None = None) -> Trace:
    """`duration` seconds of the beat note. The same `seed` gives the same samples."""
    count = round(positive("duration", duration) * setup.sample_rate)
    if count < 2:
        raise DshlabError(f"a duration of {duration:g} s holds fewer than two samples")
    rng = np.random.default_rng(seed)
    # An FFT's record is periodic, and a real one is not: make more, and cut.
    size = 2 * fft.next_fast_len(count * 9 // 16 + 256, real=True)
    fine, rate = size * _OVERSAMPLING, setup.sample_rate * _OVERSAMPLING
    offset = setup.beat_frequency - setup.tuning
    phase = _phase_difference(laser, setup.delay, fine, rate, rng)
    phase += 2 * np.pi * (offset / rate * np.arange(fine) + rng.random())
    beat = np.exp(1j * phase) if abs(offset) < rate / 2 else np.zeros(fine, complex)
    samples = _receive(beat, size, setup, rng)[(size - count) // 2 :][:count]
    return Trace(
        samples,
        setup.sample_rate,
        None if setup.real else setup.tuning,
        bandwidth=FLAT * setup.sample_rate * (1 if setup.real else 2),
        delay=setup.delay,
        source="simulation",
    )


def _phase_difference(
    laser: Laser, delay: float, size: int, rate: float, rng: np.random.Generator
) -> Floats:
    """φ(t) − φ(t − τ) in rad."""
    f = fft.rfftfreq(size, 1 / rate)[1:]
    spectrum = np.zeros(len(f) + 1, complex)
    spectrum[1:] = rng.standard_normal(2 * len(f)).view(complex)
    spectrum[1:] *= np.sqrt(laser.frequency_noise(f) * rate * size) * np.sin(np.pi * f * delay) / f
    phase = fft.irfft(spectrum, size)
    for frequency, deviation in laser.tones:
        swing = 2 * deviation / frequency * np.sin(np.pi * frequency * delay)
        phase += swing * np.cos(2 * np.pi * (frequency / rate * np.arange(size) + rng.random()))
    return phase


def _receive(beat: Array, size: int, setup: Setup, rng: np.random.Generator) -> Array:
    """`size` samples of an oversampled beat of amplitude one, with noise, through the filter."""
    bins = np.rint(fft.fftfreq(size, 1 / size)).astype(np.int64)
    spectrum = fft.fft(beat, overwrite_x=True)[bins] * (size / len(beat))
    noise = np.sqrt(setup.floor * setup.sample_rate * size / (4 if setup.real else 2))
    spectrum += noise * rng.standard_normal(2 * size).view(complex)
    skirt = np.clip((np.abs(bins) / size - FLAT) / (0.5 - FLAT), 0, 1)
    samples = setup.amplitude * fft.ifft(spectrum * np.cos(np.pi / 2 * skirt) ** 2)
    return samples.real.astype(np.float32) if setup.real else samples.astype(np.complex64)
