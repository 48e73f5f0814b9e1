"""The Lorentzian and Voigt fits that papers customarily quote, to set beside the linewidth.

Both take the fibre as far longer than the coherence length, and the resolution filter as narrow.
The Lorentzian also takes all of the laser's noise as white. The Voigt profile adds a Gaussian for
noise that is much slower than the line is wide; flicker noise is only partly that slow.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from dshlab._types import Floats, Mask, Values
from dshlab.estimate import Z95, Estimate
from dshlab.filters import FWHM
from dshlab.fit.sweeps.span import Span
from dshlab.fit.whittle import Parameter, Point, Problem, maximize
from dshlab.model.cells import Cells
from dshlab.model.laser import Curve

_NARROWEST = 1e-3  # of the line's width; a part that is narrower counts as none


@dataclass(frozen=True)
class Customary:
    """Full widths in Hz, with 95% intervals that hold only if the profile is right."""

    lorentzian_fit: Estimate  # of one laser
    voigt_fit: Estimate  # the Lorentzian part, of one laser
    voigt_gaussian: Estimate  # the Gaussian part, of the beat
    lorentzian_dbm: Floats  # each profile at all of the span's points
    voigt_dbm: Floats


def customary_fits(span: Span, used: Mask, shared: float, lasers: float) -> Customary | None:
    """For points of which `shared` count as one; None for a carrier, which has no shape."""
    if not span.broadened:
        return None
    width = span.line.width
    x, power = span.offsets[used] / width, span.power[used] / span.power.max()
    cells = Cells(x, x, power, np.ones_like(x), x, x, None)
    start = {
        "height": 0.0,
        "centre": 0.0,
        "half": 0.5,
        "sigma": _NARROWEST,
        "floor": power.min() / 2,
    }
    free = {
        "height": Parameter(stride=1.0),
        "centre": Parameter(stride=0.25),
        "half": Parameter(1e-9, 10.0, 0.25),
        "floor": Parameter(0.0),
    }
    lorentzian = maximize(Problem(cells, _profile, free), start)
    free = free | {"sigma": Parameter(_NARROWEST, 10.0, 0.25)}
    voigt = maximize(Problem(cells, _profile, free), lorentzian.values | {"sigma": 0.2})

    def full_width(fit: Point, name: str, factor: float) -> Estimate:
        # The errors follow the misfit, as those of a least-squares program do.
        reach = Z95 * fit.error(name) * np.sqrt(shared * fit.deviance / len(x))
        value = fit.values[name]
        ends = value, max(value - reach, 0.0), value + reach
        return Estimate(*(float(end * factor * width) for end in ends))

    def curve(fit: Point) -> Floats:
        every = replace(cells, frequency=span.offsets / width)
        return 10 * np.log10(_profile(fit.values, every)[0] * span.power.max() + 1e-100)

    return Customary(
        full_width(lorentzian, "half", 2 / lasers),
        full_width(voigt, "half", 2 / lasers),
        full_width(voigt, "sigma", FWHM),
        curve(lorentzian),
        curve(voigt),
    )


def _profile(values: Values, cells: Cells) -> Curve:
    """A Voigt profile on a floor. It is the real part of the Faddeeva function w(z)."""
    height, sigma = np.exp(values["height"]), values["sigma"]
    z = (cells.frequency - values["centre"] + 1j * values["half"]) / (sigma * np.sqrt(2))
    w, scale = special.wofz(z), height / (sigma * np.sqrt(2 * np.pi))
    # Far out, w′ = 2i/√π − 2zw is a difference of nearly equal terms, and its series is better.
    slope = np.where(abs(z) < 100, 2j / np.sqrt(np.pi) - 2 * z * w, -w / z * (1 + z**-2.0))
    line: Floats = scale * w.real
    by_offset = scale * slope / (sigma * np.sqrt(2))
    slopes = {"height": line, "centre": -by_offset.real, "half": -by_offset.imag}
    slopes |= {"sigma": -(line + scale * (z * slope).real) / sigma, "floor": np.ones_like(line)}
    return line + values["floor"], slopes
