"""Looks for the interferometer's fringes in the wings of a trace, with no model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from dshlab._types import Floats
from dshlab.fit.sweeps.line import MAD
from dshlab.fit.sweeps.span import Span

FEWEST_FRINGES = 1.5  # on one side; a smooth curve can follow fewer
UNEXPECTED = 6.0  # standard deviations of fringes at any delay; a bump or a ripple may give fewer
_OVERSAMPLING = 8  # trial delays to a fringe at the span's edge
_MANY = 8  # fringes on one side, which no bumps of a laser imitate
_NEIGHBOURS = 15  # other numbers of fringes, which show what the laser's own structure gives
_RAYLEIGH_MEDIAN = 1.177  # of the modulus, in standard deviations of its real part
_SAME_DELAY = 0.01  # relative, as for records
_SHARP = (
    0.25  # the delay times the RBW or the spacing, up to which fringes keep most of their depth
)
_LACKING = 0.25  # of their depth elsewhere; another span has more of them under its floor
_OVERTONES = (2, 3, 4)  # that the logarithm of deep fringes has


@dataclass(frozen=True, eq=False)
class FringeScan:
    """How clearly the wings dip at the multiples of one over each trial `delay`, in s."""

    span: Span
    delay: Floats
    sigmas: Floats  # zero but for the peaks
    depth: Floats  # the fringes' amplitude in nepers
    error: Floats  # its standard deviation

    @classmethod
    def of(cls, span: Span) -> FringeScan:
        offset = np.abs(span.offsets)
        wings = (offset > span.core) & span.allowed
        x, level = np.log(offset[wings]), np.log(span.power[wings])
        if len(x) < 2 * _MANY:
            return cls(span, *np.zeros((4, 1)))
        ripple = level - np.polynomial.Chebyshev.fit(x, level, 3)(x)
        spread = 2 * np.std(ripple) + 1e-9  # clipped there, a spur cannot outweigh the fringes
        ripple = np.clip(ripple, -spread, spread)
        # On a grid eight times finer than the points, one transform tries every delay.
        step = max(span.spacing / 8, span.reach / 2**15)
        size = fft.next_fast_len(int(_OVERSAMPLING * span.reach / step), real=True)
        places = np.rint(offset[wings] / step).astype(int)
        echo = fft.rfft(np.bincount(places, ripple - ripple.mean()), size)
        delay = np.arange(len(echo)) / (size * step)
        # The scatter is that of the delays which the points can show, of which few hold fringes.
        shown = max(int(size * step / span.resolution / 2), 64)
        noise = np.full(len(echo), MAD * np.median(np.abs(echo.real[:shown])) + 1e-9)
        # Resonances raise a broad stretch of delays, and many fringes only one.
        around = ndimage.median_filter(np.abs(echo[::_OVERSAMPLING]), _NEIGHBOURS, mode="mirror")
        around = np.repeat(around, _OVERSAMPLING)[: len(echo)] / _RAYLEIGH_MEDIAN
        noise = np.where(delay * span.reach > _MANY, np.maximum(noise, around), noise)
        sigmas = -echo.real / noise
        # Beyond one over the RBW the filter has washed the fringes out.
        tried = (delay * span.reach > FEWEST_FRINGES) & (delay * (span.sweep.rbw or 0.0) < 1)
        peaks = tried & (echo.real == ndimage.minimum_filter1d(echo.real, 3))
        return cls(span, delay, sigmas * peaks, -2 * echo.real / len(x), 2 * noise / len(x))

    def best(
        self, low: float = 0.0, high: float = np.inf, aliased: bool = False
    ) -> tuple[float, float]:
        """The σ and the delay of the clearest fringes between `low` and `high` s.

        Points a distance d apart cannot tell a delay from 1/d less that delay. So longer ones count
        only if they are expected (`aliased`), and a stated RBW lets them through.
        """
        cycles = self.delay * self.span.spacing
        # About each multiple of 1/d lies the alias of the wings' own shape.
        clear = np.abs(cycles - np.rint(cycles)) * self.span.reach / self.span.spacing > _MANY
        counted = (cycles < 0.5) | (clear & aliased & bool(self.span.sweep.rbw))
        sigmas = self.sigmas * (counted & (self.delay > low) & (self.delay < high))
        return float(sigmas.max()), float(self.delay[sigmas.argmax()])

    def countable(self) -> tuple[float, float]:
        """The same, of fringes that are too many to be anything else."""
        sigmas, delay = self.best(_MANY / self.span.reach)
        depth = np.interp(delay / np.array([1, *_OVERTONES]), self.delay, self.depth)
        return (0.0, 0.0) if depth[1:].max() > depth[0] else (sigmas, delay)

    def depth_at(self, delay: float) -> float:
        """Nepers, of the deepest fringes at about this delay in s."""
        near = np.abs(self.delay - delay) <= max(_SAME_DELAY * delay, 0.25 / self.span.reach)
        return float(self.depth[near].max(initial=0.0))

    def lacks(self, delay: float, depth: float) -> bool:
        """Whether fringes of this `delay` and `depth` would show here, and do not."""
        span, error = self.span, float(np.interp(delay, self.delay, self.error))
        rbw = span.sweep.rbw or (0.0 if span.broadened else span.line.width)
        fine = delay * max(rbw, span.spacing * span.smoothing) < _SHARP
        room = span.core < 1 / delay < span.reach / FEWEST_FRINGES or delay * span.reach > _MANY
        visible = fine and room and depth > 2 * UNEXPECTED * error > 0
        return visible and self.depth_at(delay) < min(_LACKING * depth, UNEXPECTED * error)
