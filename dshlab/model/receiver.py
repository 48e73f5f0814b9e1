"""What the receiver does to the beat's phase noise: its gain, its mirror images and its floor.

Each of these counts only if its parameters are among the values:

    gain            the gain's small departure from flatness, at the top of the band
    ripple          the depth of the ripple that a mismatched cable gives the gain
    leak            the amplitude of light that takes a short third path, of delay `leak_delay`
    pole            the logarithm of a discriminator's pole over the nominal one
    mirror_*        the wings of a real beat note's mirror images
    floor           white phase noise, rad²/Hz
    floor_curve     a floor that bends a little, as the arctangent's does
    floor_<n>       a floor of any smooth shape
    steps           1/f² phase noise that did not pass through the interferometer
    bench_*         the errors of the bench's own phase noise, if that was measured
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Floats, Values
from dshlab.model.bench_noise import BenchNoise
from dshlab.model.cells import Cells
from dshlab.model.laser import Curve
from dshlab.model.response import third_path

# The floor's shape is linear in ln f between these shares of the top of the band. They crowd
# towards the top, where most of the bins are and where filters act.
_KNOTS = (0.004, 0.02, 0.08, 0.2, 0.4, 0.65, 0.85, 1.0)
_ANCHOR = 4  # the knot at which the parameter `floor` holds
FLOOR_SHAPE = tuple(f"floor_{i}" for i in range(len(_KNOTS)) if i != _ANCHOR)
#: Powers of f in 1/gain. They hold Butterworth filters exactly, and Bessel and Gaussian closely.
ROLL_OFF_POWERS = (2, 4, 6, 8, 12)


@dataclass(frozen=True)
class RollOff:
    """A low-pass filter's power gain, 1/(1 + Σ c·(f/top)^n), for the n of `ROLL_OFF_POWERS`."""

    top: float
    coefficients: tuple[float, ...]

    def terms(self, f: Floats) -> Floats:
        return (f / self.top) ** np.array(ROLL_OFF_POWERS)[:, None]

    def __call__(self, f: Floats) -> Floats:
        return 1 / (1 + np.array(self.coefficients) @ self.terms(f))


@dataclass(frozen=True, eq=False)
class ReceiverModel:
    """The constants of a receiver. Frequencies are offsets from the beat, in Hz."""

    top: float  # of the band
    mirrors: tuple[float, ...] = ()
    known: tuple[Floats, Floats] | None = None  # a background that was measured: Hz, rad²/Hz
    roll_off: RollOff | None = None
    ripple_period: float | None = None  # Hz
    centred: bool = False  # as for `TrustedBand`
    bench: BenchNoise | None = None
    demodulated: bool = True  # as for `TrustedBand`

    def _filter(self, values: Values, f: Floats) -> tuple[Floats | float, Floats | float]:
        """The gain that acts on the laser and the floor alike, and d ln(gain) by the ripple."""
        gain = self.roll_off(f) if self.roll_off else 1.0
        if self.ripple_period is None:
            return gain, 0.0
        wave = np.cos(2 * np.pi * f / self.ripple_period) - 1  # the beat itself sets the scale
        return gain * np.exp(values.get("ripple", 0.0) * wave), wave

    def transfer(self, values: Values, cells: Cells, mean_response: float) -> Curve:
        """What multiplies S_ν: |H|², the gain and the mirror images."""
        f = cells.frequency
        slopes: dict[str, Floats] = {}
        edge = (f / self.top) ** 2
        filtered, wave = self._filter(values, f)
        gain = filtered * np.exp(values.get("gain", 0.0) * edge)
        response = cells.response
        if cells.delay is not None:
            response, by_delay = cells.fringe(values["delay"])
            slopes["delay"] = by_delay * gain
        if "leak" in values:
            change, by_cycles = third_path(f * values["leak_delay"], response, cells.sine)
            if self.centred:  # a short path is a fixed phasor too, whose part in the scale is gone
                change = change + 2 * response
            response = np.maximum(response + values["leak"] * change, response / 4)
            slopes |= {"leak": change * gain, "leak_delay": values["leak"] * by_cycles * f * gain}
        if "pole" in values:
            fall = (1 - response) * np.exp(-2 * values["pole"])
            response, fall = response / (response + fall), fall / (response + fall)
            slopes["pole"] = 2 * fall * response * gain
        total: Floats = response * gain
        slopes |= {"gain": total * edge, "ripple": total * wave}
        if "mirror_mean" in values:
            # A mirror's wing has the beat's own fringes, shifted by an angle that is not known.
            wings = [(f / (d - f)) ** 2 + (f / (d + f)) ** 2 for d in self.mirrors]
            wing = mean_response / 4 * np.sum(wings, axis=0)
            slopes["mirror_mean"] = wing
            slopes["mirror_cosine"] = wing * (cells.response / mean_response - 1)
            slopes["mirror_sine"] = wing * cells.sine
            mirrored = sum(values[k] * slopes[k] for k in slopes if k.startswith("mirror"))
            total = np.maximum(total + mirrored, total / 2)  # their priors reach below zero
        return total, slopes

    def background(self, values: Values, cells: Cells, by_bench: bool = True) -> Curve:
        """f² times all of the phase's spectrum that is not the laser's, in Hz²/Hz.

        The many derivatives `by_bench` can be left out.
        """
        x = cells.frequency / self.top
        exponent = values.get("floor_curve", 0.0) * x**2
        hats = _hats(x) if FLOOR_SHAPE[0] in values else {}
        for name, hat in hats.items():
            exponent = exponent + values[name] * hat
        filtered, wave = self._filter(values, cells.frequency)
        shape = filtered * cells.floor_shape * np.exp(exponent)
        total = values["floor"] * shape
        slopes = {"floor": shape, "floor_curve": total * x**2, "steps": np.ones_like(x)}
        slopes |= {"ripple": total * wave} | {name: total * hat for name, hat in hats.items()}
        if self.bench:
            noise, square = self.bench(values, cells.frequency), cells.floor_shape
            total = np.maximum(total + square * noise, total / 2)
            if by_bench:
                rows = self.bench.slopes(values, noise, cells.frequency)
                slopes |= {name: square * row for name, row in rows.items()}
        if self.known:
            total = total + cells.frequency**2 * np.interp(cells.frequency, *self.known)
        return total + values.get("steps", 0.0), slopes


def _hats(x: Floats) -> dict[str, Floats]:
    """The basis of the floor's shape, at `x` times the top of the band."""
    log_x, knots = np.log(x), np.log(_KNOTS)
    rows = np.delete(np.eye(len(knots)), _ANCHOR, axis=0)
    return {name: np.interp(log_x, knots, row) for name, row in zip(FLOOR_SHAPE, rows, strict=True)}
