"""The spectrum that a laser, an interferometer and a receiver should show.

Everything here is f² times the phase's spectrum, in Hz²/Hz:

    |H|²·S_ν + b·f²,    S_ν = h0 + h/f^ν,

with further terms for whichever of these parameters are among the values:

    walk            1/f² frequency noise, as its level at the pivot
    slope           a plateau that is not flat, as its relative change at the top of the band
    bump<n>_*       a servo bump or resonance
    gain            the receiver's departure from flatness, at the top of the band
    mirror_*        the wings of a real beat note's mirror images
    floor_curve     a floor that bends a little, as the arctangent's does
    floor_<n>       a floor of any smooth shape
    steps           phase steps that did not pass through the interferometer
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Floats, Values
from dshlab.model.cells import Cells

#: The floor's shape is linear in ln f between these shares of the top of the band.
FLOOR_KNOTS = (0.004, 0.02, 0.08, 0.2, 0.4, 0.65, 0.85, 1.0)
FLOOR_ANCHOR = 4  # the knot at which the parameter `floor` holds
BUMP_KEYS = ("height", "centre", "width", "tail", "skew")


@dataclass(frozen=True, eq=False)
class Model:
    """The constants of the model. Frequencies are in Hz."""

    pivot: float  # `flicker` is the logarithm of the flicker noise here
    top: float  # of the band
    mirrors: tuple[float, ...] = ()
    known: tuple[Floats, Floats] | None = None  # a background that was measured: Hz, rad²/Hz
    lasers: int = 0  # whose noise a beat of two lasers holds; zero for an interferometer

    @property
    def share(self) -> float:
        """The beat's response over that of an interferometer, which holds one laser twice."""
        return self.lasers / 2 if self.lasers else 1.0

    def frequency_noise(self, values: Values, f: Floats) -> tuple[Floats, dict[str, Floats]]:
        """S_ν in Hz²/Hz, and its derivatives."""
        log_f = np.log(f / self.pivot)
        flicker = np.exp(values["flicker"] - values["exponent"] * log_f)
        slopes = {"h0": np.ones_like(f), "flicker": flicker, "exponent": -log_f * flicker}
        total = values["h0"] + flicker
        if "walk" in values:
            slopes["walk"] = (self.pivot / f) ** 2
            total += values["walk"] * slopes["walk"]
        if "slope" in values:
            # Falls like a low-pass or rises like the foot of the relaxation peak; stays positive.
            x = (f / self.top) ** 2
            rise, fall = max(values["slope"], 0), max(-values["slope"], 0)
            slopes["h0"] = (1 + rise * x) / (1 + fall * x)
            slopes["slope"] = values["h0"] * x / (1 + fall * x) ** 2
            total += values["h0"] * (slopes["h0"] - 1)
        for name in bump_names(values):
            bump, derivatives = _bump(f, *(values[f"{name}_{key}"] for key in BUMP_KEYS))
            slopes |= {f"{name}_{key}": d for key, d in zip(BUMP_KEYS, derivatives, strict=True)}
            total += bump
        return total, slopes

    def background(self, values: Values, cells: Cells) -> tuple[Floats, dict[str, Floats]]:
        """All that is not the laser's, and its derivatives."""
        x = cells.frequency / self.top
        shape = cells.square * np.exp(values.get("floor_curve", 0.0) * x**2)
        hats = floor_hats(x) if "floor_0" in values else {}
        if hats:
            shape = shape * np.exp(sum(values[name] * hat for name, hat in hats.items()))
        total = values["floor"] * shape
        slopes = {"floor": shape, "floor_curve": total * x**2, "steps": np.ones_like(x)}
        slopes |= {name: total * hat for name, hat in hats.items()}
        if self.known:
            total = total + cells.frequency**2 * np.interp(cells.frequency, *self.known)
        return total + values.get("steps", 0.0), slopes

    def transfer(self, values: Values, cells: Cells) -> tuple[Floats, dict[str, Floats]]:
        """What multiplies S_ν, and its derivatives."""
        f = cells.frequency
        response, by_delay = cells.fringe(values["delay"])
        edge = (f / self.top) ** 2
        gain = self.share * np.exp(values.get("gain", 0.0) * edge)
        total: Floats = response * gain
        slopes: dict[str, Floats] = {"delay": by_delay * gain, "gain": total * edge}
        if "mirror_mean" in values:
            # A mirror's wing has the beat's own fringes, shifted by an angle that is not known.
            wings = [(f / (d - f)) ** 2 + (f / (d + f)) ** 2 for d in self.mirrors]
            wing = self.share / 2 * np.sum(wings, axis=0)
            slopes["mirror_mean"] = wing
            slopes["mirror_cosine"] = wing * (cells.response / 2 - 1)
            slopes["mirror_sine"] = wing * cells.sine
            mirrored = sum(values[k] * slopes[k] for k in slopes if k.startswith("mirror"))
            total = np.maximum(total + mirrored, total / 2)  # their priors reach below zero
        return total, slopes

    def __call__(self, values: Values, cells: Cells) -> tuple[Floats, dict[str, Floats]]:
        laser, by_laser = self.frequency_noise(values, cells.frequency)
        transfer, by_transfer = self.transfer(values, cells)
        background, slopes = self.background(values, cells)
        slopes |= {name: transfer * slope for name, slope in by_laser.items()}
        slopes |= {name: laser * slope for name, slope in by_transfer.items()}
        return transfer * laser + background, slopes


def bump_names(values: Values) -> list[str]:
    return [name.removesuffix("_height") for name in values if name.endswith("_height")]


def floor_hats(x: Floats) -> dict[str, Floats]:
    """The basis of the floor's shape, at `x` times the top of the band."""
    log_x, knots = np.log(x), np.log(FLOOR_KNOTS)
    return {
        f"floor_{i}": np.interp(log_x, knots, row)
        for i, row in enumerate(np.eye(len(knots)))
        if i != FLOOR_ANCHOR
    }


def _bump(
    f: Floats, height: float, centre: float, width: float, tail: float, skew: float
) -> tuple[Floats, tuple[Floats, ...]]:
    """A peak and its derivatives. Height, centre and relative width are logarithms.

    `tail` runs from Gaussian (0) to Lorentzian (1). `skew` makes the peak symmetric in ln f (0),
    in f (1) or in f² (2); with tail 1 and skew 2 it is a damped oscillator's resonance.
    """
    log_f, scale = np.log(f) - centre, np.exp(-width)
    power = np.exp(skew * log_f)
    x = (power - 1) / skew * scale
    base = 1 + tail * x**2
    log_base = np.log(base)
    bump = np.exp(np.maximum(height - log_base / tail, height - 200))
    by_x = -2 * x * bump / base
    return bump, (
        bump,
        -by_x * power * scale,
        -by_x * x,
        bump * (log_base / tail - x**2 / base) / tail,
        by_x * (log_f * power * scale - x) / skew,
    )
