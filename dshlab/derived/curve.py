"""The laser's spectrum in a form fit for integrals: smooth, without gaps, and with its errors.

The filtered bins will not do. They scatter by 100% at low frequency, which biases any threshold,
and every filter but PSE changes their mean.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dshlab._types import Array, Floats, Mask
from dshlab.derived.reconstruction import Evidence, scattering_noise
from dshlab.estimate import Z95, Estimate
from dshlab.fit import Fit
from dshlab.fit.budget import total_reach
from dshlab.model.laser import power_law_noise
from dshlab.spectrum.bands import band_numbers

_STEP = 0.01  # a cell's width in ln f
_BELOW, _ABOVE = 1e-3, 1e5  # how far the curve is continued, as factors on the spectrum's ends
_INFORMATION = 5.0  # a band is widened until its level is known to 1/√5
_CLEAR_MISFIT = 2.5  # standard deviations
_BEST_LINE = 1e4  # information: no line's power is known to better than 1%
_VAGUE = 0.5  # a relative error from which only an upper limit is left
_FIRM = (0.75, 2.0)  # times the value; an interval within these says more than its upper end


@dataclass(frozen=True, eq=False)
class Curve:
    """S_ν in narrow cells, in order of frequency. A line is a cell of no width."""

    lower: Floats  # Hz
    upper: Floats  # Hz
    power: Floats  # Hz², the integral of S_ν over the cell
    band: Array  # cells of one band share their error

    @property
    def frequency(self) -> Floats:
        return np.sqrt(self.lower * self.upper)

    @property
    def width(self) -> Floats:
        return self.upper - self.lower

    @property
    def is_line(self) -> Mask:
        return self.upper == self.lower

    def between(self, low: float, high: float = np.inf) -> Curve:
        """The part from `low` to `high` Hz."""
        line = self.is_line
        lower, upper = np.maximum(self.lower, low), np.minimum(self.upper, high)
        keep = np.where(line, upper >= lower, upper > lower)
        share = np.divide(upper - lower, self.width, out=np.ones(len(line)), where=~line)
        return Curve(lower[keep], upper[keep], (self.power * share)[keep], self.band[keep])

    def sine_power(self, time: float | Floats, exponent: int) -> Floats:
        """sin(πf·time) to the power 2 or 4; its mean in cells too wide to follow it."""
        sine = np.sin(np.pi * self.frequency * time) ** exponent
        return np.where(self.width * time < 0.125, sine, {2: 1 / 2, 4: 3 / 8}[exponent])


class UncertainCurve:
    """The fitted model where the data agree with it, and the data's level where they do not."""

    def __init__(self, fit: Fit) -> None:
        # The errors of the scale act on the whole curve, and must not count again in the plateau.
        self._scale, whole = total_reach(fit.budget, "spectrum"), total_reach(fit.budget)
        own, width = total_reach(fit.budget, "linewidth"), fit.linewidth
        low = width.low and min(width.low * math.exp(whole[0] - own[0]), width.value)
        high = max(width.high * math.exp(own[1] - whole[1]), width.value)
        self._scales = fit.spectrum.frequency, fit.scale_reach
        self._plateau = replace(width, low=low, high=high)
        # Below the first notch the spectrum's level goes as 1/τ².
        delay = fit.delay
        self._delay_error = (delay.high - delay.low) / delay.value / Z95 if delay else 0.0

        f, evidence = fit.spectrum.frequency, Evidence.of(fit)
        band = band_numbers(fit.spectrum, evidence.information, _INFORMATION)
        bands = evidence.pooled(band)
        starts = f[np.searchsorted(band, np.arange(band[-1] + 1))]
        overruled = (np.abs(bands.sigmas) > _CLEAR_MISFIT) | (starts < fit.band[0])
        factor = np.where(overruled, np.maximum(1 + bands.excess, 1e-3), 1.0)

        # The line shape needs the noise far beyond the linewidth, which a slow log does not reach.
        top = _ABOVE * max(f[-1], fit.linewidth.high)
        edges = np.exp(np.arange(np.log(_BELOW * f[0]), np.log(top), _STEP))
        centre = np.sqrt(edges[1:] * edges[:-1])
        cell_band = np.maximum(np.searchsorted(starts, centre) - 1, 0)
        level = _continued(fit, centre) * np.where(centre < f[-1], factor[cell_band], 1.0)

        places, powers, known = _lines(fit)
        columns: tuple[tuple[Array, Array], ...] = (
            (edges[:-1], places),
            (edges[1:], places),
            (level * np.diff(edges), powers),
            (cell_band, len(starts) + np.arange(len(places))),
        )
        order = np.argsort(np.append(centre, places))
        self.best = Curve(*(np.concatenate(column)[order] for column in columns))
        self._information = np.append(bands.information, known)

    def estimate(
        self,
        part: Curve,
        quantity: Callable[[Curve], float],
        kernel: Floats | Mask,
    ) -> Estimate:
        """A quantity that grows with the noise in `part`, and its 95% interval.

        `kernel` weighs the cells as the quantity does. The interval counts each band's own
        scatter, as if there were no model, the intervals of the plateau and the delay, and the
        budget's errors of the scale.
        """
        plateau, value = self._plateau, quantity(part)
        shares = np.bincount(part.band, part.power * kernel, len(self._information))
        total = max(float(shares.sum()), 1e-300)
        scatter = np.sqrt(np.sum((shares / total) ** 2 / self._information))
        error = float(np.hypot(scatter, self._delay_error))
        factor = max(np.exp(Z95 * min(error, _VAGUE)), 1 + Z95 * error)

        def reach(scale: float, linewidth: float) -> float:
            shifted = part.power + (linewidth - plateau.value) / np.pi * part.width
            powers = (scale * part.power, np.maximum(shifted, 0))
            return math.hypot(*(quantity(replace(part, power=p)) - value for p in powers))

        white = float(np.sum(part.width * kernel)) * plateau.high / np.pi
        low = max(value - reach(1 / factor, plateau.low), 0.0)
        high = value + reach(factor, plateau.high)
        # Strong slow noise gives a measurement, even if an unseen plateau could add to it.
        firm = _FIRM[0] * value < low and high < _FIRM[1] * value
        limit = scatter > _VAGUE or (not plateau.resolved and white > total / 2 and not firm)
        (f, scales), reaches = self._scales, self._scale
        down, up = reaches if scales is None else (np.interp(part.frequency, f, y) for y in scales)
        if (np.any(down) or np.any(up)) and value:
            low *= quantity(replace(part, power=part.power * np.exp(-down))) / value
            high *= quantity(replace(part, power=part.power * np.exp(up))) / value
        return Estimate(value, 0.0 if limit else low, high)


def _continued(fit: Fit, frequency: Floats) -> Floats:
    """The model's S_ν: above the band its plateau and power laws, below it its last slope."""
    f = fit.spectrum.frequency
    near = np.unique(np.clip(np.searchsorted(f, frequency), 0, len(f) - 1))
    log_f, log_level = np.log(f[near]), np.log(np.maximum(fit.laser[near], 1e-200))
    slope = np.clip((log_level[1] - log_level[0]) / (log_f[1] - log_f[0]), -2, 0)
    x = np.log(frequency)
    inside = np.exp(np.interp(x, log_f, log_level) + slope * np.minimum(x - log_f[0], 0))
    flicker = fit.flicker.value if fit.flicker.low else 0.0
    above = power_law_noise(frequency, fit.linewidth.value, flicker, fit.exponent.value, fit.walk)
    return np.where(frequency < f[-1], inside, above)


def _lines(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """The frequency (Hz), power (Hz²) and information of each line whose deviation is known."""
    seen = [(line.frequency, line.deviation**2 / 2) for line in fit.lines if line.deviation]
    places, powers = np.array(seen).reshape(-1, 2).T
    spectrum = fit.spectrum
    i = np.minimum(np.searchsorted(spectrum.frequency, places), len(spectrum) - 1)
    # A line's power scatters as it beats with the noise in a band of one over the duration.
    level = fit.laser[i] * (1 + scattering_noise(fit)[i] / np.maximum(fit.signal[i], 1e-200))
    noise = level * spectrum.resolution[i] / spectrum.weight[i]
    return places, powers, 1 / (2 * noise / powers + 1 / _BEST_LINE)
