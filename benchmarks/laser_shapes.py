"""Frequency-noise spectra that real lasers have, and that the paper's model does not.

Every shape is a function of the offset in Hz, and gives the noise over the white plateau.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from dshlab._types import Floats

Shape = Callable[[Floats], Floats]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def broken_power_law(level: float, knee: float, below: float, above: float) -> Shape:
    """Falls with the exponent `below` up to the knee, and with `above` beyond it."""
    return lambda f: level / ((f / knee) ** below + (f / knee) ** above)


def microresonator(level: float, knee: float) -> Shape:
    """Thermorefractive noise, which steepens slowly from f^(−1/2) to f^(−2)."""
    return lambda f: level / ((f / knee) ** 0.25 + f / knee) ** 2


def oscillator(height: float, centre: float, quality: float) -> Shape:
    """A damped oscillator's velocity response: an acoustic mode or a relaxation peak."""
    return lambda f: (
        height * (f * centre) ** 2 / ((quality * (f**2 - centre**2)) ** 2 + (f * centre) ** 2)
    )


def servo(unity_gain: float, margin: float) -> Shape:
    """What an integrator with a dead time leaves of the noise; `margin` is in rad.

    The actuator gives out at six times the unity-gain frequency.
    """

    def residual(f: Floats) -> Floats:
        x = f / unity_gain
        lag = math.pi / 2 - margin - math.atan(1 / 6)
        return np.abs(1 + np.exp(-1j * lag * x) / (1j * x * (1 + 1j * x / 6))) ** -2.0

    return residual


@dataclass(frozen=True)
class Spectrum:
    """(1 + Σ excess) times the lock's suppression."""

    excess: tuple[Shape, ...] = ()
    lock: Shape | None = None
    features: tuple[str, ...] = ()

    def __call__(self, f: Floats) -> Floats:
        total = np.ones_like(f)
        for shape in self.excess:
            total = total + shape(f)
        return total * self.lock(f) if self.lock else total


def draw_spectrum(rng: Generator, reach: float, borderline: str | None = None) -> Spectrum:
    """Flicker noise and one to three of `FEATURES`, or else one of `BORDERLINE`.

    `reach` is the offset in Hz at which the plateau ends, in the floor or at the band's edge.
    """
    corner, exponent = reach * log_uniform(rng, 3e-4, 0.5), rng.uniform(0.7, 1.8)
    if borderline:
        drawn = BORDERLINE[borderline](rng, reach)
        flicker = (lambda f: (corner / f) ** exponent,)
        return Spectrum(flicker + drawn.excess, drawn.lock, (borderline,))
    count = rng.choice([1, 2, 3], p=[0.55, 0.35, 0.1])
    features = tuple(sorted(rng.choice(list(FEATURES), count, replace=False).tolist()))
    excess = [FEATURES[name](rng, reach) for name in features if name != "lock"]
    lock = FEATURES["lock"](rng, reach) if "lock" in features else None
    return Spectrum((lambda f: (corner / f) ** exponent, *excess), lock, features)


def _meeting(shape: Shape, corner: float) -> Shape:
    """The shape, scaled to meet the plateau at `corner`."""
    scale = 1 / float(shape(np.array(corner)))
    return lambda f: scale * shape(f)


def _thermorefractive(rng: Generator, reach: float) -> Shape:
    corner = reach * log_uniform(rng, 3e-3, 2)
    return _meeting(microresonator(1, corner * log_uniform(rng, 3e-3, 0.3)), corner)


def _shelf(rng: Generator, reach: float) -> Shape:
    """A shelf that is still flat where the record ends would be the plateau to anyone."""
    knee = reach * log_uniform(rng, 1e-3, 0.5)
    return broken_power_law(2 * log_uniform(rng, 0.3, 100), knee, 0, rng.choice([1.5, 2, 2, 4]))


def _cascade(rng: Generator, reach: float) -> Shape:
    corner = reach * log_uniform(rng, 3e-3, 2)
    return _meeting(broken_power_law(1, corner * log_uniform(rng, 0.01, 0.5), 1, 2), corner)


def _steep(rng: Generator, reach: float) -> Shape:
    corner, exponent = reach * log_uniform(rng, 1e-3, 0.2), rng.uniform(2, 3)
    return lambda f: (corner / f) ** exponent


def _forest(rng: Generator, reach: float) -> Shape:
    top = reach * log_uniform(rng, 3e-3, 0.3)
    centres = top * 10 ** rng.uniform(-1.7, 0, rng.integers(4, 16))
    modes = [
        oscillator(log_uniform(rng, 3, 100) * (top / c) ** 1.5, c, log_uniform(rng, 5, 80))
        for c in centres
    ]
    return lambda f: sum((mode(f) for mode in modes), np.zeros_like(f))


def _relaxation_peak(rng: Generator, reach: float) -> Shape:
    centre = reach * log_uniform(rng, 0.01, 0.7)
    return oscillator(log_uniform(rng, 1, 300), centre, log_uniform(rng, 1.5, 20))


def _relaxation_foot(rng: Generator, reach: float) -> Shape:
    shape, rise = oscillator(1, reach * rng.uniform(1.5, 6), 2), log_uniform(rng, 0.03, 3)
    return lambda f: rise * _meeting(shape, reach)(f)


def _lock(rng: Generator, reach: float) -> Shape:
    """A lock that reaches to the record's end hides the free laser from any method."""
    return servo(reach * log_uniform(rng, 1e-3, 0.1), math.radians(rng.uniform(30, 75)))


FEATURES: dict[str, Callable[[Generator, float], Shape]] = {
    "thermorefractive": _thermorefractive,
    "shelf": _shelf,
    "cascade": _cascade,
    "steep": _steep,
    "forest": _forest,
    "relaxation peak": _relaxation_peak,
    "relaxation foot": _relaxation_foot,
    "lock": _lock,
}


def _late_shelf(rng: Generator, reach: float) -> Spectrum:
    """The record shows only the beginning of its end."""
    knee, order = reach * log_uniform(rng, 0.4, 1.5), rng.choice([2, 2, 4])
    return Spectrum((broken_power_law(2 * log_uniform(rng, 0.15, 10), knee, 0, order),))


def _late_lock(rng: Generator, reach: float) -> Spectrum:
    """Beyond its bump the noise dips under the free laser's, and the record ends about there."""
    unity = reach * log_uniform(rng, 0.08, 0.4)
    return Spectrum((), servo(unity, math.radians(rng.uniform(30, 75))))


def _flat_in_lock(rng: Generator, reach: float) -> Spectrum:
    """The loop's sensor leaves a flat level under the plateau, up to the servo's bump."""
    unity, rest = reach * log_uniform(rng, 0.03, 0.5), log_uniform(rng, 0.01, 0.3)
    loop = servo(unity, math.radians(rng.uniform(30, 75)))
    return Spectrum((), lambda f: loop(f) + rest / (1 + (f / unity) ** 2))


def _valley(rng: Generator, reach: float) -> Spectrum:
    """A falling tail meets the foot of a resonance, and the plateau is nowhere reached."""
    corner, exponent = reach * log_uniform(rng, 0.03, 0.2), rng.uniform(1.5, 3)
    peak = oscillator(log_uniform(rng, 3, 30), reach * rng.uniform(0.7, 2), 2)
    return Spectrum((lambda f: (corner / f) ** exponent, peak))


def _buried_under_acoustics(rng: Generator, reach: float) -> Spectrum:
    """A power law hides the plateau, and acoustic modes far below spoil the model's test."""
    corner, exponent = reach * log_uniform(rng, 0.15, 1), rng.uniform(1, 1.8)
    modes = _forest(rng, reach / 50)
    return Spectrum((lambda f: (corner / f) ** exponent * (1 + modes(f) / 30),))


#: Lasers at the edge of what a record can tell, for each of which the analysis has a rule.
BORDERLINE: dict[str, Callable[[Generator, float], Spectrum]] = {
    "late shelf": _late_shelf,
    "late lock": _late_lock,
    "flat in lock": _flat_in_lock,
    "valley": _valley,
    "buried under acoustics": _buried_under_acoustics,
    "plain": lambda rng, reach: Spectrum(),
}
