"""The steps of a fit, in order, for each method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dshlab.estimate import Z95, Estimate, Linewidth
from dshlab.filters import interferometer_response
from dshlab.fit import fit_warnings
from dshlab.fit.bayes import sample_posterior
from dshlab.fit.consistency import inconsistency, solve_consistency
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.intervals import envelope, profile_linewidth, runner_up_linewidth
from dshlab.fit.options import FitOptions
from dshlab.fit.outcome import (
    Fit,
    Posterior,
    describe_bumps,
    extra_terms,
    model_curves,
    symmetric,
)
from dshlab.fit.receiver import Receiver
from dshlab.fit.solution import Solution, find_delay, retreat, solve
from dshlab.fit.textbook import EXPONENTS
from dshlab.spectrum import Spectrum


def fit_spectrum(
    spectrum: Spectrum,
    delay: float | None = None,
    *,
    delay_uncertainty: float = 0.1,
    method: str = "likelihood",
    fixed: Mapping[str, float] | None = None,
    reference: str | None = None,
    seed: int = 0,
) -> Fit:
    """Fit all of a spectrum of the beat's phase. The options are those of `dshlab.analyze`.

    Unlike `analyze`, this cannot see the beat's amplitude, so it cannot tell where a sideband is
    lost: pass only the band that you trust (`Spectrum.between`).
    """
    options = FitOptions(delay, delay_uncertainty, method, fixed or {}, "notches", reference, seed)
    return run_fit(spectrum, options, Receiver(), find_delay(spectrum, options, Receiver()))


def run_fit(spectrum: Spectrum, options: FitOptions, receiver: Receiver, start: DelayStart) -> Fit:
    whole = solution = solve(spectrum, start, options, receiver)
    if whole.goodness.rejected:
        solution = retreat(whole, start, options, receiver)
    point, inflation = solution.point, solution.goodness.inflation
    linewidth = profile_linewidth(point, inflation)
    rivals = [runner_up_linewidth(p, inflation) for p in solution.runners_up if "h0" in p.names]
    if solution is not whole and solution.goodness.rejected:
        rivals.append(profile_linewidth(whole.point, whole.goodness.inflation))
    errors = {name: point.error(name) * inflation**0.5 for name in point.names}
    fit = _describe(solution, envelope(linewidth, *rivals), errors)
    notices = fit_warnings.about_fit(fit, point, start, options, receiver, whole.goodness)
    if options.method == "consistency":
        fit = _by_consistency(fit, solution, options, receiver)
    elif options.method == "bayes":
        fit = _by_posterior(fit, solution, options.seed)
        fit = replace(fit, linewidth=envelope(fit.linewidth, *rivals))
    return replace(fit, warnings=(*notices, *fit.warnings, *fit_warnings.about_outcome(fit)))


def _describe(solution: Solution, linewidth: Linewidth, errors: dict[str, float]) -> Fit:
    band, model, values = solution.band, solution.model, solution.point.values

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
    response = interferometer_response(band.frequency, values["delay"], band.resolution)
    return Fit(
        linewidth=linewidth,
        flicker=Estimate(flicker, float(flicker / factor), float(flicker * factor)),
        exponent=estimate("exponent", *EXPONENTS),
        floor=estimate("floor"),
        delay=None if model.lasers else estimate("delay"),
        walk=values.get("walk", 0.0) * model.pivot**2,
        lines=tuple(peak.line(values["delay"], model.lasers) for peak in solution.peaks),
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
        response=response * model.share,
    )


def _by_consistency(guide: Fit, solution: Solution, options: FitOptions, receiver: Receiver) -> Fit:
    point, estimate, errors, band = solve_consistency(
        solution.model, solution.point, options, receiver
    )
    doubt = fit_warnings.about_consistency(guide, estimate)
    if doubt:
        estimate = envelope(estimate, guide.linewidth)
    fit = _describe(replace(solution, point=point), estimate, errors)
    used = solution.band[solution.fitted].between(*band)
    trials = (estimate.value if estimate.resolved else estimate.high) * np.logspace(-1, 1, 81)
    curve = inconsistency(
        used.frequency,
        used.psd,
        trials,
        flicker=fit.flicker.value,
        exponent=fit.exponent.value,
        floor=fit.floor.value,
        delay=point.values["delay"],
        resolution=used.resolution,
    )
    return replace(fit, objective=(trials, curve), warnings=(doubt,) if doubt else ())


def _by_posterior(fit: Fit, solution: Solution, seed: int) -> Fit:
    """Medians and central intervals in place of the best fit's; its curves stay."""
    point = solution.point
    draws, time, converged = sample_posterior(point, solution.goodness.inflation, seed)
    columns = dict(zip(point.names, draws.T, strict=True))
    if "flicker" in columns:
        exponent = columns.get("exponent", point.values["exponent"])
        columns["flicker"] = np.exp(columns["flicker"] + exponent * np.log(solution.model.pivot))
    if "h0" in columns:
        columns["linewidth"] = np.pi * columns["h0"]
    names = tuple(n for n in ("linewidth", "flicker", "exponent", "floor", "delay") if n in columns)
    found = {n: Estimate(*np.quantile(columns[n], (0.5, 0.025, 0.975)).tolist()) for n in names}
    if width := found.get("linewidth"):
        resolved = fit.linewidth.resolved
        found["linewidth"] = Linewidth(width.value, width.low * resolved, width.high, resolved)
    samples = np.array([columns[name] for name in names]).T
    return replace(fit, posterior=Posterior(names, samples, time, converged), **found)  # type: ignore[arg-type]
