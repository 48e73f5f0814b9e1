"""The steps of a fit, in order."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dshlab._types import Mask
from dshlab.errors import DshlabError
from dshlab.estimate import Estimate, Linewidth
from dshlab.fit import cautions
from dshlab.fit.consistency import inconsistency, solve_consistency
from dshlab.fit.excess import add_excess
from dshlab.fit.goodness import Goodness, goodness_of_fit
from dshlab.fit.inputs import FitOptions, Receiver
from dshlab.fit.likelihood import envelope, profile_linewidth
from dshlab.fit.lines import Peak, find_lines, gross_lines
from dshlab.fit.locate import DelayStart, locate_delay
from dshlab.fit.model import Model
from dshlab.fit.outcome import Fit, describe_bumps, extra_terms, model_curves, symmetric
from dshlab.fit.textbook import EXPONENTS, fit_textbook, refit
from dshlab.fit.whittle import Z95, Point
from dshlab.spectrum import Spectrum

_FEWEST_BINS = 24


@dataclass(frozen=True, eq=False)
class _Solution:
    model: Model
    point: Point
    fitted: Mask
    peaks: list[Peak]
    goodness: Goodness


def fit_spectrum(
    spectrum: Spectrum,
    delay: float | None = None,
    *,
    delay_uncertainty: float = 0.1,
    method: str = "likelihood",
    fixed: Mapping[str, float] | None = None,
) -> Fit:
    """Fit all of a spectrum of the beat's phase. The options are those of `dshlab.analyze`.

    Unlike `analyze`, this cannot see the beat's amplitude, so it cannot tell where a sideband is
    lost: pass only the band that you trust (`Spectrum.between`).
    """
    return run_fit(spectrum, FitOptions(delay, delay_uncertainty, method, fixed or {}), Receiver())


def find_delay(spectrum: Spectrum, options: FitOptions, receiver: Receiver) -> DelayStart:
    """The first step of `run_fit`, for those who need only a rough delay."""
    wide = _require_bins(spectrum.between(0, max(receiver.reach, receiver.top)))
    if not (wide.psd > 0).all():
        raise DshlabError("the beat note has no phase noise at all, so it is not a measurement")
    wide = _require_bins(wide[_unspoilt(wide, receiver) & ~gross_lines(wide)])
    return locate_delay(wide, options, min(receiver.top, float(wide.frequency[-1])))


def run_fit(
    spectrum: Spectrum, options: FitOptions, receiver: Receiver, start: DelayStart | None = None
) -> Fit:
    start = start or find_delay(spectrum, options, receiver)
    band = _require_bins(spectrum.between(0, receiver.top))
    allowed = _unspoilt(band, receiver) & (band.frequency >= receiver.low)
    whole = solution = _solve(band, allowed, start, options, receiver)
    if whole.goodness.rejected:
        solution = _retreat(band, allowed, whole, start, options, receiver)
    model, point, inflation = solution.model, solution.point, solution.goodness.inflation
    linewidth = profile_linewidth(point, inflation)
    if solution is not whole and solution.goodness.rejected:
        linewidth = envelope(linewidth, profile_linewidth(whole.point, whole.goodness.inflation))
    errors = {name: point.error(name) * inflation**0.5 for name in point.names}
    fit = _describe(band, solution, linewidth, errors)
    notices = cautions.about_fit(fit, point, start, options, receiver, whole.goodness)
    if options.method == "consistency":
        paper, estimate, errors, (low, high) = solve_consistency(model, point, options, receiver)
        if doubt := cautions.about_consistency(fit, estimate):
            estimate, notices = envelope(estimate, linewidth), [*notices, doubt]
        fit = _describe(band, replace(solution, point=paper), estimate, errors)
        fit = _with_objective(fit, band[solution.fitted].between(low, high))
    return replace(fit, warnings=(*notices, *cautions.about_linewidth(fit)))


def _require_bins(spectrum: Spectrum) -> Spectrum:
    if len(spectrum) < _FEWEST_BINS:
        raise DshlabError(
            f"only {len(spectrum)} bins of the spectrum can be fitted, and {_FEWEST_BINS} are "
            "needed: record for longer, or widen the band"
        )
    return spectrum


def _unspoilt(spectrum: Spectrum, receiver: Receiver) -> Mask:
    keep = np.ones(len(spectrum), bool)
    for low, high in receiver.spoilt:
        keep &= (spectrum.frequency < low) | (spectrum.frequency > high)
    return keep


def _solve(
    band: Spectrum, allowed: Mask, start: DelayStart, options: FitOptions, receiver: Receiver
) -> _Solution:
    """Lines are found against a model, and the model is fitted without the lines: take turns."""
    fitted = allowed & ~gross_lines(band)
    model, point = fit_textbook(_require_bins(band[fitted]), start, options, receiver)
    for turn in range(3):
        _, signal, background = model_curves(model, point.values, band)
        peaks, lined = find_lines(band, signal + background)
        before, fitted = fitted, allowed & ~lined
        if (before != fitted).any():
            point = refit(point, _require_bins(band[fitted]))
        if turn == 2 or (turn and (before == fitted).all()):
            break
        simple, point = point, add_excess(model, point)
        if point is simple and (before == fitted).all():
            break
    return _Solution(model, point, fitted, peaks, goodness_of_fit(point))


def _retreat(
    band: Spectrum,
    allowed: Mask,
    whole: _Solution,
    start: DelayStart,
    options: FitOptions,
    receiver: Receiver,
) -> _Solution:
    """Leave out ever more of the low frequencies, where a laser's noise takes any shape."""
    values, f = whole.point.values, band.frequency
    delay = (values["delay"], max(whole.point.error("delay"), 1e-9 * values["delay"]))
    start = replace(start, value=delay[0], prior=start.prior or (delay[0], 5 * delay[1]))
    solution, low = whole, max(f[allowed][0], f[-1] / 4096)
    while solution.goodness.rejected and (low := 4 * low) < f[-1] / 3:
        if np.count_nonzero(allowed & (f >= low)) < 4 * _FEWEST_BINS:
            break
        solution = _solve(band, allowed & (f >= low), start, options, receiver)
    # The lines that were left behind are still the laser's.
    edge = f[solution.fitted][0]
    peaks = [peak for peak in whole.peaks if peak.frequency < edge]
    return replace(solution, peaks=peaks + [p for p in solution.peaks if p.frequency >= edge])


def _describe(
    band: Spectrum, solution: _Solution, linewidth: Linewidth, errors: dict[str, float]
) -> Fit:
    model, values = solution.model, solution.point.values

    def estimate(name: str, *bounds: float) -> Estimate:
        return symmetric(values[name], errors.get(name, 0.0), *bounds)

    # The level at 1 Hz is an extrapolation, and mostly as uncertain as the exponent makes it.
    lever = np.log(model.pivot)
    spread = errors.get("flicker", 0.0) ** 2 + (lever * errors.get("exponent", 0.0)) ** 2
    if {"flicker", "exponent"} <= errors.keys():
        point = solution.point
        i, j = point.names.index("flicker"), point.names.index("exponent")
        correlation = point.covariance[i, j] / (point.error("flicker") * point.error("exponent"))
        spread += 2 * lever * correlation * errors["flicker"] * errors["exponent"]
    factor = np.exp(min(Z95 * np.sqrt(abs(spread)), 50))
    flicker = float(np.exp(values["flicker"] + values["exponent"] * lever))
    laser, signal, background = model_curves(model, values, band)
    return Fit(
        linewidth=linewidth,
        flicker=Estimate(flicker, float(flicker / factor), float(flicker * factor)),
        exponent=estimate("exponent", *EXPONENTS),
        floor=estimate("floor"),
        delay=estimate("delay"),
        walk=values.get("walk", 0.0) * model.pivot**2,
        lines=tuple(peak.line(values["delay"]) for peak in solution.peaks),
        bumps=describe_bumps(values),
        terms=extra_terms(values),
        p_value=solution.goodness.p_value,
        reduced_chi2=solution.goodness.reduced_chi2,
        warnings=(),
        spectrum=band,
        fitted=solution.fitted,
        laser=laser,
        signal=signal,
        background=background,
    )


def _with_objective(fit: Fit, used: Spectrum) -> Fit:
    centre = fit.linewidth.value if fit.linewidth.resolved else fit.linewidth.high
    trials = centre * np.logspace(-1, 1, 81)
    curve = inconsistency(
        used.frequency,
        used.psd,
        trials,
        flicker=fit.flicker.value,
        exponent=fit.exponent.value,
        floor=fit.floor.value,
        delay=fit.delay.value,
        resolution=used.resolution,
    )
    return replace(fit, objective=(trials, curve))
