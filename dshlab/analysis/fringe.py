"""Fits the spectrum of a discriminator's voltage, whether a record or an analyzer gave it.

The volts times the slope are a frequency, and are fitted as the phase that it means. The detector's
noise and the laser's intensity noise are white in volts, just as the plateau is. Only a record off
resonance, or a pole within the band, tells them apart.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dshlab.analysis.request import Request
from dshlab.discriminator import Discriminator
from dshlab.errors import DshlabError
from dshlab.estimate import Z95, Estimate
from dshlab.fit.background import bench_noise, with_background
from dshlab.fit.budget import Answer, Bounds, Contribution
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.finish import Draft, Finding, linewidth_of
from dshlab.fit.pipeline import run_fit
from dshlab.fit.trusted_band import TrustedBand
from dshlab.fit.whittle import Parameter
from dshlab.model.bench_noise import DRIFT, BenchNoise
from dshlab.model.response import Fringe
from dshlab.notices import warning
from dshlab.spectrum import Spectrum
from dshlab.units import hertz

_NOISE = "discriminator_noise"
_POLE_SHOWS = 2.0  # poles up to the top of the band, where the laser has then fallen to a fifth
# Each is a σ. A cavity's width is known to 10% at 95%, and so is the noise off resonance, since the
# light on the detector is not quite the same there.
_POLE = Parameter(-0.5, 0.5, 0.3, (0.0, 0.05, 0.05), "pole")
_DARK = Parameter(-0.9, 3.0, 0.3, (0.0, 0.05, 0.05), _NOISE)
# A dispersive fringe's slope, squared, falls by this times the square of the detuning in poles.
# The side of a Lorentzian loses less.
_BEND = 6.0
_BENT = 0.1  # a loss that is worth a warning


def dark_noise(spectrum: Spectrum) -> BenchNoise:
    """The noise off resonance in Hz²/Hz, the unit of a `Fringe`'s floor."""
    try:
        return bench_noise(_in_hertz(spectrum), floor=0.0)
    except DshlabError as error:
        raise DshlabError(
            "the dark record is too short, or no smooth noise: take it as the other one was "
            "taken, with the laser off resonance"
        ) from error


def _in_hertz(spectrum: Spectrum) -> Spectrum:
    return replace(spectrum, psd=spectrum.psd * spectrum.frequency**2)


def fit_fringe(
    spectrum: Spectrum,
    request: Request,
    trusted: TrustedBand,
    dark: BenchNoise | None,
    drift: float = 0.0,
) -> Draft:
    """From the phase's `spectrum` that the volts mean, with the slope's error and its checks.

    `drift` is the RMS in Hz of the laser's slowest motion, which the spectrum may not reach.
    """
    cavity, options = request.discriminator, request.options
    assert cavity
    if "floor" in options.fixed:
        raise DshlabError("a discriminator has no floor in rad²/Hz: give a dark record (--dark)")
    priors = {"pole": _POLE} if cavity.pole else {}
    if dark:
        trusted, priors = _with_dark(trusted, dark, spectrum), priors | {DRIFT: _DARK}
    top = min(trusted.top, float(spectrum.frequency[-1]))
    trusted, response = replace(trusted, priors=priors), Fringe(cavity.pole or math.inf)

    def fitted(free_floor: bool) -> Draft:
        fixed = dict(options.fixed) | ({} if free_floor else {"floor": 0.0})
        own = replace(options, fixed=fixed, own_response=response)
        return run_fit(spectrum, own, trusted, DelayStart(0.0, visible=False, sure=True))

    by_pole = not dark and _POLE_SHOWS * response.pole < top
    draft = fitted(by_pole)
    if by_pole and _POLE_SHOWS * response.pole > draft.fit.band[1]:  # a filter has ended the band
        draft = fitted(by_pole := False)
    findings = [] if dark or by_pole else _about_floor(draft.answer, trusted.known is not None)
    return _as_phase(draft).plus(*findings, *_about_slope(draft, cavity, drift))


def _with_dark(trusted: TrustedBand, dark: BenchNoise, spectrum: Spectrum) -> TrustedBand:
    try:
        return with_background(trusted, dark, _in_hertz(spectrum))
    except DshlabError as error:
        raise DshlabError(
            "the dark record is noisier than the one on the fringe, or covers other offsets: check "
            "that they are not swapped, and take both alike, with the same light on the detector"
        ) from error


def _as_phase(draft: Draft) -> Draft:
    """With the floor in rad²/Hz, as it is at the top of the band, and under one name."""
    fit, answer = draft.fit, draft.answer
    top, floor = float(fit.spectrum.frequency[-1]), fit.floor
    ends = np.array([floor.value, floor.low, floor.high]) / top**2
    if fit.bench_noise is not None:
        ends = fit.background[-1] * (1 + Z95 * np.array([0, -1, 1]) * _DARK.prior[1])  # type: ignore[index]
    fit = replace(fit, floor=Estimate(*ends.tolist()), bench_noise=None)
    renamed = [row for row in answer.budget if row.source in ("background", "detector_floor")]
    answer = replace(answer, budget=tuple(row for row in answer.budget if row not in renamed))
    for row in renamed:
        answer = answer.plus(replace(row, source=_NOISE))
    return replace(draft, fit=fit, answer=answer)


def _about_floor(answer: Answer, crossed: bool) -> list[Finding]:
    """With nothing to show the floor, any part of the white level may be that."""
    if answer.estimator == "fixed":
        return []
    # Two detectors share the intensity noise, so that stays in their cross-spectrum.
    noise = "the laser's intensity noise" if crossed else "the detector's noise or intensity noise"
    said = warning("discriminator_floor", noise=noise, white=linewidth_of(answer))
    return [Bounds(_NOISE, 0.0, white=True), *[said] * answer.resolved]


def _about_slope(draft: Draft, cavity: Discriminator, drift: float) -> list[Finding]:
    """Its error, and what the fringe loses of it where the laser strays from the middle."""
    doubt, fit = cavity.uncertainty, draft.fit
    found: list[Finding] = [
        Contribution("slope", 1 - (1 - doubt) ** 2, (1 + doubt) ** 2 - 1, "spectrum")
    ]
    if cavity.pole:
        f = fit.spectrum.frequency
        rms = math.sqrt(max(np.trapezoid((fit.spectrum.psd - fit.background) * f**2, f), drift**2))
        loss = _BEND * (rms / cavity.pole) ** 2
        found.append(Contribution("slope", 0.0, loss, "spectrum"))
        if loss > _BENT:
            found.append(warning("discriminator_range", rms=hertz(rms), percent=100 * loss))
    return found
