"""The laser's frequency noise S_ν, one-sided and in Hz²/Hz, as a sum of terms.

A term reads its parameters from a dictionary, and gives its noise and the derivative by each.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from dshlab._types import Floats, Values

#: A spectrum, and its derivative by each parameter.
Curve = tuple[Floats, dict[str, Floats]]
_UNDERFLOW = 200.0  # a Gaussian bump is cut off this far down in the logarithm, to stay finite


class Term(Protocol):
    """One kind of frequency noise."""

    kind: ClassVar[str]

    def __call__(self, values: Values, f: Floats) -> Curve: ...


@dataclass(frozen=True)
class Plateau:
    """White frequency noise, "h0". The intrinsic linewidth is π times this."""

    kind: ClassVar[str] = "plateau"

    def __call__(self, values: Values, f: Floats) -> Curve:
        return np.full_like(f, values["h0"]), {"h0": np.ones_like(f)}


@dataclass(frozen=True)
class Flicker:
    """A power law. "flicker" is the logarithm of its level at `pivot` Hz, and "exponent" its ν."""

    pivot: float
    kind: ClassVar[str] = "flicker"

    def __call__(self, values: Values, f: Floats) -> Curve:
        log_f = np.log(f / self.pivot)
        noise = np.exp(values["flicker"] - values["exponent"] * log_f)
        return noise, {"flicker": noise, "exponent": -log_f * noise}


@dataclass(frozen=True)
class RandomWalk:
    """1/f² noise. "walk" is its level at `pivot` Hz."""

    pivot: float
    kind: ClassVar[str] = "walk"

    def __call__(self, values: Values, f: Floats) -> Curve:
        shape = (self.pivot / f) ** 2
        return values["walk"] * shape, {"walk": shape}


@dataclass(frozen=True)
class Peak:
    """A servo bump or a resonance.

    Its height, centre and relative width are logarithms. Its tail runs from Gaussian (0) to
    Lorentzian (1). Its skew makes it symmetric in ln f (0), in f (1) or in f² (2); with tail 1
    and skew 2 it is a damped oscillator's resonance.
    """

    number: int
    kind: ClassVar[str] = "bump"

    @property
    def parameters(self) -> list[str]:
        return [f"bump{self.number}_{key}" for key in ("height", "centre", "width", "tail", "skew")]

    def __call__(self, values: Values, f: Floats) -> Curve:
        height, centre, width, tail, skew = (values[name] for name in self.parameters)
        log_f, scale = np.log(f) - centre, np.exp(-width)
        power = np.exp(skew * log_f)
        x = (power - 1) / skew * scale
        base = 1 + tail * x**2
        log_base = np.log(base)
        noise = np.exp(height - np.minimum(log_base / tail, _UNDERFLOW))
        by_x = -2 * x * noise / base
        slopes = (
            noise,
            -by_x * power * scale,
            -by_x * x,
            noise * (log_base / tail - x**2 / base) / tail,
            by_x * (log_f * power * scale - x) / skew,
        )
        return noise, dict(zip(self.parameters, slopes, strict=True))

    def size(self, values: Values) -> tuple[float, float, float]:
        """The centre and the full width at half maximum in Hz, and the height in Hz²/Hz."""
        height, centre, width, tail, _ = (values[name] for name in self.parameters)
        full_width = 2 * np.exp(centre + width) * np.sqrt((2**tail - 1) / tail)
        return float(np.exp(centre)), float(full_width), float(np.exp(height))


def has_bump(terms: tuple[Term, ...]) -> bool:
    return any(isinstance(term, Peak) for term in terms)


def total_noise(terms: tuple[Term, ...], values: Values, f: Floats) -> Curve:
    """S_ν at `f` Hz, and its derivatives."""
    total, slopes = terms[0](values, f)
    for term in terms[1:]:
        noise, more = term(values, f)
        total, slopes = total + noise, slopes | more
    return total, slopes


def power_law_noise(
    f: Floats, linewidth: float, flicker: float, exponent: float, walk: float = 0.0
) -> Floats:
    """The paper's S_ν = linewidth/π + flicker/f^exponent, plus walk/f², from levels at 1 Hz."""
    log_flicker = float(np.log(flicker)) if flicker else -np.inf
    values = {"h0": linewidth / np.pi, "flicker": log_flicker, "exponent": exponent, "walk": walk}
    return total_noise((Plateau(), Flicker(1.0), RandomWalk(1.0)), values, f)[0]
