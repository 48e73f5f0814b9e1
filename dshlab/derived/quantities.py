"""The quantities that a result offers beyond its fit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from dshlab._types import Floats
from dshlab.derived import widths
from dshlab.derived.curve import Curve, UncertainCurve
from dshlab.errors import DshlabError, positive
from dshlab.estimate import Estimate
from dshlab.fit import Fit
from dshlab.units import format_quantity

_ALLAN_CYCLES = 0.1  # of the lowest frequency: Allan's filter then takes little from below it


@dataclass(frozen=True, eq=False, repr=False)
class LineShape:
    """The laser's optical line, as an ideal spectrometer shows it in a given time.

    Attributes
    ----------
    observation_time
        s. No line is narrower than 0.886 over this.
    frequency
        Hz from the line's centre.
    density
        1/Hz, the share of the laser's power.
    width
        Hz, the full width at half maximum.
    """

    observation_time: float
    frequency: Floats
    density: Floats
    width: Estimate

    @property
    def fourier_limited(self) -> bool:
        """Whether the width is mostly the observation time's, and not the laser's."""
        return self.width.value * self.observation_time < 1.2

    def __repr__(self) -> str:
        time = format_quantity(self.observation_time, "s")
        return f"<LineShape: {format_quantity(self.width.value, 'Hz')} wide in {time}>"


class Derived:
    """Integrals of the laser's spectrum, lines included; see `Result.derived`.

    Each is an `Estimate` with a 95% interval. Where its `low` is zero, `high` is an upper limit
    and `value` is no measurement. None depends on the filter chosen for the spectrum.
    """

    def __init__(self, fit: Fit) -> None:
        self._curve = UncertainCurve(fit)
        self._plateau = fit.linewidth.value / math.pi
        self._lowest, self._highest = map(float, fit.spectrum.frequency[[0, -1]])

    @property
    def band(self) -> tuple[float, float]:
        """Hz, where the spectrum begins and ends."""
        return self._lowest, self._highest

    @property
    def observation_times(self) -> list[float]:
        """s, the whole decades for which the record gives a linewidth."""
        return _round_times(1 / self._highest, 1 / self._lowest, (1,))

    @property
    def averaging_times(self) -> list[float]:
        """s, in steps of 1, 2, 5, for which the record gives an Allan deviation."""
        return _round_times(1 / self._highest, _ALLAN_CYCLES / self._lowest, (1, 2, 5))

    def beta_linewidth(self, observation_time: float) -> Estimate | None:
        """The linewidth by the β-separation line.

        It is √(8 ln2·A), where A is the area of S_ν wherever that exceeds 8 ln2·f/π².

        Parameters
        ----------
        observation_time
            s, from one over the top of `band` to one over its bottom.

        Returns
        -------
        Estimate or None
            Hz; None if the noise above 1/`observation_time` stays under that line.

        References
        ----------
        G. Di Domenico, S. Schilt and P. Thomann, Appl. Opt. 49, 4801 (2010).
        """
        time, part = self._observed(observation_time)
        counted = widths.above_beta_line(part, time)
        if not counted.any():
            return None
        return self._curve.estimate(part, lambda curve: widths.beta_width(curve, time), counted)

    def integrated_linewidth(self, observation_time: float) -> Estimate | None:
        """The 1/π linewidth: the offset above which the phase noise sums to 1/π rad².

        Parameters
        ----------
        observation_time
            s, from one over the top of `band` to one over its bottom.

        Returns
        -------
        Estimate or None
            Hz; None if that offset lies below 1/`observation_time`.
        """
        part = self._observed(observation_time)[1]
        width = widths.integrated_width(part)
        if not width:
            return None
        kernel = (part.upper >= width) / part.frequency**2
        return self._curve.estimate(part, widths.integrated_width, kernel)

    def line_shape(self, observation_time: float) -> LineShape:
        """The optical line, as the transform of the field's autocorrelation.

        Below 1/`observation_time` only the white plateau counts, so the line is never narrower
        than the intrinsic Lorentzian.

        Parameters
        ----------
        observation_time
            s, from one over the top of `band` to one over its bottom.

        Returns
        -------
        LineShape
            The power density in 1/Hz against the offset in Hz, and its full width at half maximum.
        """
        time = self._observed(observation_time)[0]
        whole = self._curve.best
        slow = np.minimum(whole.power, self._plateau * whole.width)
        part = replace(whole, power=np.where(whole.frequency < 1 / time, slow, whole.power))
        offset, density = widths.line_shape(part, time)
        # The width is decided at lags of about half its inverse.
        kernel = widths.dephasing_kernel(part, 0.5 / widths.full_width(offset, density))
        width = self._curve.estimate(
            part, lambda curve: widths.full_width(*widths.line_shape(curve, time)), kernel
        )
        return LineShape(
            time, np.append(-offset[:0:-1], offset), np.append(density[:0:-1], density), width
        )

    def rms_phase(self, low: float | None = None, high: float | None = None) -> Estimate:
        """The laser's RMS phase within a band of offsets, √∫S_φ df.

        Parameters
        ----------
        low, high
            Hz; by default the ends of `band`.

        Returns
        -------
        Estimate
            rad.
        """
        ends = self.band
        low = ends[0] if low is None else _supported("frequency", low, "Hz", *ends)
        high = ends[1] if high is None else _supported("frequency", high, "Hz", *ends)
        if low >= high:
            raise DshlabError(f"the band must rise, not run from {low:g} to {high:g} Hz")
        part = self._curve.best.between(low, high)
        return self._root(part, part.frequency**-2.0)

    def allan_deviation(self, averaging_time: float) -> Estimate:
        """The Allan deviation of the laser's frequency, √(2∫S_ν·sin⁴(πfτ)/(πfτ)² df).

        Parameters
        ----------
        averaging_time
            s, the τ above. `averaging_times` shows the range that the record supports.

        Returns
        -------
        Estimate
            Hz. Divided by the optical frequency, it is the fractional deviation σ_y.

        References
        ----------
        W. J. Riley, Handbook of Frequency Stability Analysis, NIST SP 1065 (2008).
        """
        longest = _ALLAN_CYCLES / self._lowest
        time = _supported("averaging time", averaging_time, "s", 1 / self._highest, longest)
        curve = self._curve.best
        return self._root(
            curve, 2 * curve.sine_power(time, 4) / (np.pi * curve.frequency * time) ** 2
        )

    def _root(self, part: Curve, kernel: Floats) -> Estimate:
        return self._curve.estimate(part, lambda curve: math.sqrt(curve.power @ kernel), kernel)

    def _observed(self, time: float) -> tuple[float, Curve]:
        time = _supported("observation time", time, "s", 1 / self._highest, 1 / self._lowest)
        return time, self._curve.best.between(1 / time)


def _supported(name: str, value: float, unit: str, least: float, most: float) -> float:
    # The slack admits the limits as the message rounds them.
    if not 0.995 * least <= (value := positive(name, value)) <= 1.005 * most:
        longer = value < least if unit == "Hz" else value > most
        raise DshlabError(
            f"the {name} of {format_quantity(value, unit)} is outside what this record supports, "
            f"{format_quantity(least, unit)} to {format_quantity(most, unit)}: "
            f"record {'for longer' if longer else 'a wider band'}"
        )
    return value


def _round_times(least: float, most: float, steps: tuple[int, ...]) -> list[float]:
    decades = range(math.floor(math.log10(least)), math.floor(math.log10(most)) + 1)
    times = (float(f"{step}e{decade}") for decade in decades for step in steps)
    return [time for time in times if least <= time <= most]
