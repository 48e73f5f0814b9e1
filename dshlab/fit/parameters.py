"""What a fit found."""

from __future__ import annotations

from dataclasses import dataclass

from dshlab._types import Floats, Mask
from dshlab.estimate import Estimate, Linewidth
from dshlab.fit.band_table import BandLevels
from dshlab.fit.budget import Contribution
from dshlab.fit.bumps import Bump
from dshlab.fit.lines import Line
from dshlab.fit.plateau import Stretch
from dshlab.fit.sweeps.fitted import FittedSweep
from dshlab.notices import Notice
from dshlab.spectrum import Spectrum
from dshlab.spectrum.beat_line import BeatLine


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


@dataclass(frozen=True)
class OtherReading:
    """What the `linewidth` would be, in Hz, on a `condition` that the record cannot check.

    The conditions are "locked", "fall_is_lasers" and "fall_is_receivers"; docs/results.md explains
    them. The linewidth is None if the record would then not show it.
    """

    condition: str
    linewidth: Linewidth | None


@dataclass(frozen=True, eq=False)
class JoinedPart:
    """One of the results that `dshlab.join` was given, and its `share` in the joined linewidth."""

    name: str
    linewidth: Linewidth
    bands: BandLevels
    share: float


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The laser and the set-up behind a spectrum: S_ν = linewidth/π + flicker/f^exponent + ...

    Attributes
    ----------
    linewidth
        Hz. Its `basis` says what it rests on.
    flicker, exponent
        The flicker noise at 1 Hz in Hz²/Hz, and its exponent. If the model does not describe the
        whole spectrum, they are those of the power law next to the plateau. Flicker noise that is
        not resolved has a `low` of zero, and is left out of the curves.
    floor
        rad²/Hz, the detector's white phase noise. For two detectors, what is common to both.
        For a discriminator, whose floor is white in volts, what that means at the top of the band.
    delay
        s; None for a beat of two lasers.
    walk
        The 1/f² noise at 1 Hz in Hz²/Hz; zero unless the data called for it.
    lines, bumps
        Narrow and broad excess noise.
    terms
        What the model holds beyond the paper's: any of "walk", "bump", "slope" (a plateau that
        rises at its top), "floor_shape", "steps" and "third_path".
    p_value, reduced_chi2
        Of the test that the model describes the whole spectrum.
    spectrum
        The observed spectrum of the phase, up to the top of the band. For two detectors it is
        the real part of their cross-spectrum, whose bins may be negative.
    fitted
        Which of its bins the fit used.
    laser
        Hz²/Hz, the fitted S_ν on those bins: the model if that describes the spectrum, and
        otherwise a smooth curve through the band levels.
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
    bands
        The laser's level in each band; see `Result.bands`.
    plateau_band
        Hz, by the linewidth's basis: the flat stretch, the band of the model's fit, or that which
        sets the limit. A flat stretch's value may still come from a model of the whole `band`.
    stretches
        Flat stretches at other levels than the plateau, such as a shelf.
    sweeps
        For swept traces, each span with its fit and its widths. `spectrum` is then their wings.
    budget
        The contributions to the linewidth's interval; see `Result.budget`.
    estimator
        What gave the linewidth: "model" (its best fit), "band_levels", "consistency", "posterior",
        "parts" or "fixed". None in a result that was stored without it.
    other_readings
        Where the spectrum can be read in two ways, what each would give.
    bench_noise
        rad²/Hz on the bins of `spectrum`, if a background was given: the part of `background` that
        is the bench's own phase noise.
    beat_line
        The spectrum of the first record's beat note; see `Result.beat`.
    parts
        Of a joined result. `spectrum` is then that of the laser's own phase.
    scale_reach
        Of a joined result, whose scale is not equally sure at all offsets: how far its errors reach
        down and up on the bins of `spectrum`, in the logarithm.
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
    bands: BandLevels | None = None
    plateau_band: tuple[float, float] | None = None
    stretches: tuple[Stretch, ...] = ()
    sweeps: tuple[FittedSweep, ...] = ()
    budget: tuple[Contribution, ...] = ()
    estimator: str | None = None
    other_readings: tuple[OtherReading, ...] = ()
    bench_noise: Floats | None = None
    beat_line: BeatLine | None = None
    parts: tuple[JoinedPart, ...] = ()
    scale_reach: Floats | None = None

    @property
    def band(self) -> tuple[float, float]:
        """Hz, the lowest and highest frequency fitted."""
        used = self.spectrum.frequency[self.fitted]
        return float(used[0]), float(used[-1])

    def __repr__(self) -> str:
        delay = f", delay {self.delay.format('s')}" if self.delay else ""
        return f"<Fit: linewidth {self.linewidth}{delay}>"
