"""Fits a spectrum twice, by the paper's model and by free band levels, and finds its lines."""

from __future__ import annotations

from dataclasses import dataclass

from dshlab._types import Floats, Mask
from dshlab.errors import DshlabError
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.gain import Gain
from dshlab.fit.goodness import goodness_of_fit
from dshlab.fit.levels import FEW_NOTCHES, LevelFit, blind_to_delay, blind_to_floor, fit_levels
from dshlab.fit.lines import Tone, find_lines, gross_lines
from dshlab.fit.options import FitOptions
from dshlab.fit.power_law import (
    LASER_PARAMETERS,
    ModelFit,
    first_guess,
    fit_power_law,
    floor_parameter,
)
from dshlab.fit.setup_terms import with_setup_terms
from dshlab.fit.trusted_band import TrustedBand
from dshlab.fit.whittle import Parameter
from dshlab.spectrum import Spectrum

_FEWEST_BINS = 24  # a few for each parameter of the paper's model
_PATH_SCALE = 0.4  # σ of the noise's scale, over a third path's amplitude; its phase is not known
_WEAK_PATH = 0.05  # what fills the notches more than such a path is the modulator's or lost samples
_FLOOR_SPAN = 30.0  # the ratio of offsets, under the top, over which any laser is about the model's
_MOST_TURNS = 3
_MOVED = 0.01  # of a fringe, at the top of the band: cells pooled this far off are pooled anew


@dataclass(frozen=True, eq=False)
class TwoFits:
    """Two accounts of the same bins, with the same terms for the set-up."""

    spectrum: Spectrum  # up to the top of the band
    usable: Mask  # the bins that hold no line and no other signal
    tones: list[Tone]
    gain: Gain
    power_law_fit: ModelFit
    band_fit: LevelFit

    @property
    def third_path_error(self) -> float:
        """σ of the whole spectrum's scale, relative, from light that takes a third path.

        At some optical phases that path leaves the sidebands equal, and only fills the notches
        with the laser's noise times twice its power.
        """
        filled = self.band_fit.point.values.get("steps", 0.0) / (
            2 * self.band_fit.levels.smooth[-1]
        )
        return _PATH_SCALE * max(self.gain.third_path, min(filled**0.5, _WEAK_PATH))

    def expected(self) -> tuple[Floats, Floats]:
        """rad²/Hz on the bins, by the paper's model and by the band levels."""
        f, values = self.spectrum.frequency, self.power_law_fit.point.values
        unit, background = self.power_law_fit.model.setup.on_bins(values, self.spectrum)
        by_paper = unit * self.power_law_fit.model.frequency_noise(values, f) + background
        return by_paper, _expected(self.band_fit, self.spectrum)


def fit_both(
    spectrum: Spectrum, start: DelayStart, options: FitOptions, trusted: TrustedBand, gain: Gain
) -> TwoFits:
    """Lines are found against a fit, and the fit is made without the lines: take turns."""
    band = require_bins(spectrum.between(0, trusted.top))
    allowed = trusted.intact(band.frequency) & (band.frequency >= trusted.low)
    sought, tones = trusted.tones is None, list(trusted.tones or ())
    usable = allowed & ~gross_lines(band) if sought else allowed
    first = paper = fit_power_law(require_bins(band[usable]), start, options, trusted, gain)
    setup, values, cells = paper.model.setup, paper.point.values, paper.point.problem.cells
    free = _setup_parameters(paper, trusted)
    if "delay" in free and (delay := _trusted_delay(paper, start)):
        values = values | {"delay": delay}
        cells = setup.pool(band[usable], values)
    if "floor" in free and blind_to_floor(setup) and (prior := free["floor"].prior):
        values = values | {"floor": prior[0]}
    for turn in range(_MOST_TURNS):
        levels = with_setup_terms(fit_levels(cells, setup, free, values))
        free, values = dict(levels.point.problem.free), levels.point.values
        if turn == _MOST_TURNS - 1:
            break
        before = usable
        if sought:
            tones, lined = find_lines(band, _expected(levels, band))
            usable = allowed & ~lined
        moved = abs(values.get("delay", 0.0) - (cells.delay or 0.0)) * setup.receiver.top
        if (before == usable).all() and moved < _MOVED:
            break
        cells = setup.pool(require_bins(band[usable]), values)
    if cells is not first.point.problem.cells or free.keys() - set(first.point.names):
        paper = first.refitted(cells, levels.point)
    # Another signal is no line of the laser, nor is the overtone that the arctangent gives it.
    foreign = [(k * low, k * high) for low, high in trusted.masked for k in (1, 2) if sought]
    tones = [t for t in tones if not any(low <= t.frequency <= high for low, high in foreign)]
    tones = [tone for tone in tones if tone.frequency <= trusted.top]
    return TwoFits(band, usable, tones, gain, paper, levels)


def _trusted_delay(paper: ModelFit, start: DelayStart) -> float | None:
    """s, from which the fit of the levels starts; None if the model's own delay will do.

    Where notches are few, a model may drag the delay far off to mimic the laser's shape.
    """
    setup = paper.model.setup
    if blind_to_delay(setup):
        return start.prior[0] if start.prior else start.value
    few = start.value * setup.receiver.top < FEW_NOTCHES
    return start.value if few and goodness_of_fit(paper.point).rejected else None


def _setup_parameters(paper: ModelFit, trusted: TrustedBand) -> dict[str, Parameter]:
    """Those of the paper's fit. Where there is no notch, free levels could mimic any floor."""
    point, top = paper.point, paper.model.setup.receiver.top
    free = {k: p for k, p in point.problem.free.items() if k not in LASER_PARAMETERS}
    if "floor" in free and point.values.get("delay", 0.0) * top <= 1:
        free["floor"] = floor_parameter(trusted, notched=False)
        if free["floor"].prior is None:
            # A model that misses at low offsets pushes its floor up, so only the top may speak.
            local = goodness_of_fit(point).rejected and paper.on_band(top / _FLOOR_SPAN, top)
            point = local.point if local else point
            # Nor can it exceed the whole spectrum in any octave, which is twice the first guess.
            most = 2 * first_guess(point.problem.cells, paper.pivot)["floor"]
            level = min(point.values["floor"], most)
            width = max(point.error("floor"), level / 2)
            free["floor"] = Parameter(0.0, prior=(level, width, width), source="detector_floor")
    return free


def _expected(fit: LevelFit, spectrum: Spectrum) -> Floats:
    unit, background = fit.setup.on_bins(fit.point.values, spectrum)
    return unit * fit.levels.curve(spectrum.frequency) + background


def require_bins(spectrum: Spectrum) -> Spectrum:
    """The spectrum, if it has enough bins for a fit."""
    if len(spectrum) < _FEWEST_BINS:
        raise DshlabError(
            f"only {len(spectrum)} bins of the spectrum can be fitted, and {_FEWEST_BINS} are "
            "needed: record for longer, or widen the band"
        )
    return spectrum
