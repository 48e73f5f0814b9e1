"""Pools the bins of a spectrum that the model cannot tell apart, so that fits stay small.

A cell holds bins of nearly one frequency and nearly one place in the interferometer's fringe.
The model is linear in what is averaged, so pooling biases nothing and loses next to nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Array, Floats
from dshlab.filters import window_leakage
from dshlab.spectrum import Spectrum

BAND = 0.035  # a cell's width in ln f
_LEVELS = np.array([0.004, 0.01, 0.025, 0.06, 0.13, 0.27, 0.55, 1.1, 2.0, 3.0])  # of |H|²


@dataclass(frozen=True, eq=False)
class Cells:
    """Means over the bins of each cell."""

    frequency: Floats  # Hz
    square: Floats  # Hz², the mean of f² as the window sees it
    observed: Floats  # Hz²/Hz, f² times the phase's spectrum
    weight: Floats  # one over the relative variance of `observed`
    delay: float  # s, at which `response` and `sine` hold
    response: Floats  # |H|²
    sine: Floats  # sin 2πfτ, damped by the window

    def __len__(self) -> int:
        return len(self.frequency)

    def fringe(self, delay: float) -> tuple[Floats, Floats]:
        """|H|² at a delay close to the cells' own, and its derivative by the delay."""
        omega = 2 * np.pi * self.frequency
        half = np.sin(omega * (delay - self.delay) / 2)
        sine, fall = np.sin(omega * (delay - self.delay)), 2 * half**2  # fall = 1 − cos
        response = self.response * (1 - fall) + 2 * fall + 2 * self.sine * sine
        slope = omega * ((2 - self.response) * sine + 2 * self.sine * (1 - fall))
        return np.maximum(response, 0), slope

    @property
    def band(self) -> Array:
        """The number of each cell's band, from zero."""
        band = np.floor(np.log(self.frequency) / BAND).astype(np.int64)
        return band - band.min()


def unpooled(spectrum: Spectrum, delay: float) -> Cells:
    """A cell for each bin."""
    f, leakage = spectrum.frequency, window_leakage(delay * spectrum.resolution)
    angle = np.pi * f * delay
    return Cells(
        f,
        f**2 + spectrum.resolution**2 / 3,
        f**2 * spectrum.psd,
        spectrum.weight,
        delay,
        4 * (1 - leakage) * np.sin(angle) ** 2 + 2 * leakage,
        (1 - leakage) * np.sin(2 * angle),
    )


def pool(spectrum: Spectrum, delay: float) -> Cells:
    """The spectrum in cells, for an interferometer of about `delay` seconds."""
    bins = unpooled(spectrum, delay)
    place = 2 * np.searchsorted(_LEVELS, bins.response) + (bins.sine > 0)
    key = bins.band * (2 * len(_LEVELS) + 2) + place
    weight: Array = np.bincount(key, bins.weight)
    used = weight > 0
    f, square, observed, response, sine = (
        np.bincount(key, bins.weight * values)[used] / weight[used]
        for values in (bins.frequency, bins.square, bins.observed, bins.response, bins.sine)
    )
    return Cells(f, square, np.maximum(observed, 1e-200), weight[used], delay, response, sine)
