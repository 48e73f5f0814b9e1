"""What a fit found."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Floats, Mask, Values
from dshlab.estimate import Z95, Estimate, Linewidth
from dshlab.fit.lines import Line
from dshlab.model.beat import Model, bump_names
from dshlab.model.cells import unpooled
from dshlab.notices import Notice
from dshlab.spectrum import Spectrum


@dataclass(frozen=True)
class Bump:
    """Broad excess noise: its `frequency` and full `width` in Hz, and its `height` in Hz²/Hz."""

    frequency: float
    width: float
    height: float


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Draws from the posterior, with the model's further terms integrated out.

    Attributes
    ----------
    names
        The attributes of `Fit` that were free.
    samples
        A row for each draw and a column for each name, in the units of `Fit`.
    autocorrelation_steps
        The longest of any parameter.
    converged
        Whether each chain is 50 times as long as that.
    """

    names: tuple[str, ...]
    samples: Floats
    autocorrelation_steps: float
    converged: bool

    def __repr__(self) -> str:
        return f"<Posterior: {len(self.samples)} draws of {', '.join(self.names)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The laser and the set-up behind a spectrum: S_ν = linewidth/π + flicker/f^exponent + ...

    Attributes
    ----------
    linewidth
        Hz.
    flicker, exponent
        The flicker noise at 1 Hz in Hz²/Hz, and its exponent.
    floor
        rad²/Hz, the detector's white phase noise. For two detectors, what is common to both.
    delay
        s; None for a beat of two lasers.
    walk
        The 1/f² noise at 1 Hz in Hz²/Hz; zero unless the data called for it.
    lines, bumps
        Narrow and broad excess noise.
    terms
        What the model holds beyond the paper's: any of "walk", "bump", "slope", "floor_shape"
        and "steps".
    p_value, reduced_chi2
        Of the test that the model describes the data.
    spectrum
        The observed spectrum of the phase, up to the top of the band. For two detectors it is
        the real part of their cross-spectrum, whose bins may be negative.
    fitted
        Which of its bins the fit used.
    laser
        Hz²/Hz, the model's S_ν on those bins.
    signal, background
        rad²/Hz, the model's two parts of the observed spectrum: the laser's, and the rest.
    response
        The nominal response on those bins: |H|², or 1 or 2 for a beat of two lasers.
    objective
        For the consistency method, trial linewidths in Hz and D at each; otherwise None.
    posterior
        For the bayes method; otherwise None.
    uncorrelated
        rad²/Hz, for two detectors; otherwise None. Their own noise is not in the cross-spectrum,
        but each bin scatters as if this level were added to it.
    """

    linewidth: Linewidth
    flicker: Estimate
    exponent: Estimate
    floor: Estimate
    delay: Estimate | None
    walk: float
    lines: tuple[Line, ...]
    bumps: tuple[Bump, ...]
    terms: tuple[str, ...]
    p_value: float
    reduced_chi2: float
    warnings: tuple[Notice, ...]
    spectrum: Spectrum
    fitted: Mask
    laser: Floats
    signal: Floats
    background: Floats
    response: Floats
    objective: tuple[Floats, Floats] | None = None
    posterior: Posterior | None = None
    uncorrelated: Floats | None = None

    @property
    def band(self) -> tuple[float, float]:
        """Hz, the lowest and highest frequency fitted."""
        used = self.spectrum.frequency[self.fitted]
        return float(used[0]), float(used[-1])

    def __repr__(self) -> str:
        delay = f", delay {self.delay.format('s')}" if self.delay else ""
        return f"<Fit: linewidth {self.linewidth}{delay}>"


def model_curves(model: Model, values: Values, spectrum: Spectrum) -> tuple[Floats, Floats, Floats]:
    """`Fit.laser`, `Fit.signal` and `Fit.background`."""
    bins = unpooled(spectrum, values["delay"])
    laser, square = model.frequency_noise(values, bins.frequency)[0], bins.frequency**2
    signal = laser * model.transfer(values, bins)[0] / square
    return laser, signal, model.background(values, bins)[0] / square


def symmetric(value: float, error: float, low: float = 0.0, high: float = np.inf) -> Estimate:
    """The interval of a normal estimate, within the parameter's range."""
    if not error:
        return Estimate(value, value, value)
    return Estimate(value, max(value - Z95 * error, low), min(value + Z95 * error, high))


def extra_terms(values: Values) -> tuple[str, ...]:
    present = {name: name in values for name in ("walk", "slope", "steps")}
    present |= {"bump": bool(bump_names(values)), "floor_shape": "floor_0" in values}
    return tuple(sorted(name for name, there in present.items() if there))


def describe_bumps(values: Values) -> tuple[Bump, ...]:
    bumps = []
    for name in bump_names(values):
        tail, centre = values[f"{name}_tail"], float(np.exp(values[f"{name}_centre"]))
        width = 2 * centre * np.exp(values[f"{name}_width"]) * np.sqrt((2**tail - 1) / tail)
        bumps.append(Bump(centre, float(width), float(np.exp(values[f"{name}_height"]))))
    return tuple(sorted(bumps, key=lambda bump: bump.frequency))
