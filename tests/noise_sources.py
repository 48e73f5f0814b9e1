"""Tables and a discriminator's volts of a known laser, made from formulas alone."""

import math

import numpy as np
from scipy import fft

import dshlab

WIDTH, SLOPE, RATE = 2e3, 5e6, 10e6
PLATEAU = WIDTH / math.pi
OFFSETS = np.geomspace(10, 1e7, 601)


def laser(f):
    """Hz²/Hz."""
    return PLATEAU * (1 + (2e4 / f) ** 1.2)


def levels(averages=30, noise=laser, f=OFFSETS, seed=0):
    return noise(f) * np.random.default_rng(seed).gamma(averages, 1 / averages, len(f))


def series(psd, seed, samples=2**17, rate=RATE):
    """Noise with the one-sided spectrum `psd(f)`, cut from a longer record."""
    f = fft.rfftfreq(2 * samples, 1 / rate)[1:]
    bins = np.random.default_rng(seed).standard_normal(2 * len(f)).view(complex)
    return fft.irfft(np.append(0, bins * np.sqrt(psd(f) * rate * samples / 2)))[:samples]


def fringe(pole=math.inf, floor=0.5, lit=True, detector=0, gain=1.0):
    """Volts, with a detector's noise of `floor` times the plateau. Detectors share the laser."""
    hertz = lit * series(lambda f: laser(f) / (1 + (f / pole) ** 2), 1)
    hertz += series(lambda f: floor * PLATEAU + 0 * f, [2, detector, lit])
    return dshlab.Trace(0.4 + gain * hertz / SLOPE, RATE, bandwidth=0.4 * RATE)
