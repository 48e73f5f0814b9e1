"""Pools the bins of a spectrum that the model cannot tell apart, so that fits stay small.

A cell holds bins of nearly one frequency and nearly one place in the interferometer's fringe.
The model is linear in what is averaged, so pooling biases nothing and loses next to nothing.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dshlab._types import Array, Floats, Mask
from dshlab.model.response import Response
from dshlab.spectrum import Spectrum

#: A cell's width in ln f. Six make a third-octave band, and f² changes by 8% across one.
CELL_WIDTH = float(np.log(10) / 60)
# Steps of |H|² between cells. Each is about twice the last, which resolves a deep notch.
_STEPS = np.array([0.004, 0.01, 0.025, 0.06, 0.13, 0.27, 0.55, 1.1, 2.0, 3.0])


@dataclass(frozen=True, eq=False)
class Cells:
    """Means over the bins of each cell."""

    frequency: Floats  # Hz
    floor_shape: Floats  # what a unit floor adds to `observed`: f² for a beat note
    observed: Floats  # Hz²/Hz, f² times the phase's spectrum
    weight: Floats  # one over the relative variance of `observed`
    response: Floats  # |H|²
    sine: Floats  # sin 2πfτ, damped by the window
    delay: float | None  # s, at which `response` and `sine` hold; None for two lasers

    def __len__(self) -> int:
        return len(self.frequency)

    def __getitem__(self, chosen: Mask) -> Cells:
        return replace(self, **{k: getattr(self, k)[chosen] for k in (*_MEANS, "weight")})

    def fringe(self, delay: float) -> tuple[Floats, Floats]:
        """|H|² at a delay close to the cells' own, and its derivative by the delay."""
        assert self.delay is not None
        omega = 2 * np.pi * self.frequency
        half = np.sin(omega * (delay - self.delay) / 2)
        sine, fall = np.sin(omega * (delay - self.delay)), 2 * half**2  # fall = 1 − cos
        response = self.response * (1 - fall) + 2 * fall + 2 * self.sine * sine
        slope = omega * ((2 - self.response) * sine + 2 * self.sine * (1 - fall))
        return np.maximum(response, 0), slope

    @cached_property
    def place(self) -> Array:
        """Each cell's place in frequency: the whole number of cell widths from 1 Hz."""
        # A log-spaced table has points right on the edges, which rounding must not move across.
        return np.floor(np.log(self.frequency) / CELL_WIDTH + 1e-6).astype(np.int64)


_MEANS = ("frequency", "floor_shape", "observed", "response", "sine")


def unpooled(spectrum: Spectrum, response: Response) -> Cells:
    """A cell for each bin."""
    f = spectrum.frequency
    floor = response.floor_shape(f, spectrum.resolution)
    fringes = response.fringes(f, spectrum.resolution)
    return Cells(f, floor, f**2 * spectrum.psd, spectrum.weight, *fringes, response.delay)


def pool(spectrum: Spectrum, response: Response) -> Cells:
    """The spectrum in cells, in order of `place`. The delay need only be about right."""
    bins = unpooled(spectrum, response)
    in_fringe = 2 * np.searchsorted(_STEPS, bins.response) + (bins.sine > 0)
    key = (bins.place - bins.place[0]) * (2 * len(_STEPS) + 2) + in_fringe
    weight: Array = np.bincount(key, bins.weight)
    used = weight > 0
    means = {
        k: np.bincount(key, bins.weight * getattr(bins, k))[used] / weight[used] for k in _MEANS
    }
    means["observed"] = np.maximum(means["observed"], 1e-200)
    return Cells(**means, weight=weight[used], delay=response.delay)
