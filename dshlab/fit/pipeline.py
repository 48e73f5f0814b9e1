"""The steps of a fit, in order, for each method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dshlab.estimate import Estimate, Linewidth
from dshlab.fit import fit_warnings
from dshlab.fit.answer import Answer, choose_answer
from dshlab.fit.assembly import assemble, assemble_model
from dshlab.fit.bayes import sample_posterior
from dshlab.fit.consistency import inconsistency, solve_consistency
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.delay.choice import find_delay
from dshlab.fit.gain import measure_gain
from dshlab.fit.goodness import goodness_of_fit
from dshlab.fit.intervals import envelope
from dshlab.fit.options import FitOptions
from dshlab.fit.parameters import Fit, Posterior
from dshlab.fit.power_law import ModelFit, nominal_response
from dshlab.fit.trusted_band import TrustedBand
from dshlab.fit.two_fits import TwoFits, describe
from dshlab.spectrum import Spectrum
from dshlab.spectrum.table import checked_spectrum

_TRIALS = np.logspace(-1, 1, 81)  # the linewidths at which D is tabulated, over the estimate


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
    """Fit all of a spectrum of the beat's phase.

    Unlike `analyze`, this cannot see the beat's amplitude, so it cannot tell where a sideband is
    lost: pass only the band that you trust (`Spectrum.between`).

    Parameters
    ----------
    spectrum
        The beat's phase noise, one-sided and in rad²/Hz.
    delay
        s, the interferometer's nominal delay; by default it is searched for.
    delay_uncertainty, method, fixed, reference, seed
        As for `dshlab.analyze`.

    Returns
    -------
    Fit
        The linewidth, the band levels and the set-up's parameters.
    """
    options = FitOptions(delay, delay_uncertainty, method, fixed or {}, "notches", reference, seed)
    spectrum = checked_spectrum(spectrum)
    return run_fit(spectrum, options, TrustedBand(), find_delay(spectrum, options, TrustedBand()))


def run_fit(
    spectrum: Spectrum, options: FitOptions, trusted: TrustedBand, start: DelayStart
) -> Fit:
    top = min(trusted.top, float(spectrum.frequency[-1]))
    gain = measure_gain(trusted, nominal_response(start, options), top)
    fits = describe(spectrum, start, options, trusted, gain)
    answer = choose_answer(fits)
    fit = assemble(fits, answer)
    notices = fit_warnings.about_setup(fit, start, options, trusted)
    if options.method == "consistency":
        fit = _by_consistency(fit, fits, answer, options, trusted)
    else:
        notices += fit_warnings.about_laser(fit, answer)
    if options.method == "bayes":
        fit = _by_posterior(fit, answer, fits.scale_error, options.seed)
    return replace(fit, warnings=(*notices, *fit.warnings, *fit_warnings.about_outcome(fit)))


def _by_consistency(
    guide: Fit, fits: TwoFits, answer: Answer[ModelFit], options: FitOptions, trusted: TrustedBand
) -> Fit:
    """The paper's estimate, with its own curves and its own goodness of fit."""
    plain = answer.model if answer.whole.rejected else fits.power_law_fit
    plain = (
        plain
        if len(plain.model.terms) == len(fits.power_law_fit.model.terms)
        else fits.power_law_fit
    )
    point, estimate, errors, band = solve_consistency(plain.model, plain.point, options, trusted)
    doubts = fit_warnings.about_consistency(guide, estimate, answer.profiled and not guide.terms)
    if doubts or not guide.linewidth.resolved:
        estimate = envelope(estimate, guide.linewidth)
    goodness = goodness_of_fit(point)
    fit = assemble_model(guide, fits, ModelFit(plain.model, point), errors, goodness)
    used = fits.spectrum[fits.usable].between(*band)
    trials = (estimate.value if estimate.resolved else estimate.high) * _TRIALS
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
    # This estimator is not the likeliest, so its curves may miss a long record of a plain laser.
    # The model is at fault only if its best fit misses too.
    misfit = fit_warnings.about_misfit(goodness, "The curves are the paper's plain ones")
    notices = (*(misfit if goodness_of_fit(fits.power_law_fit.point).rejected else ()), *doubts)
    return replace(
        fit, linewidth=estimate, plateau_band=band, objective=(trials, curve), warnings=notices
    )


def _by_posterior(fit: Fit, answer: Answer[ModelFit], scale_error: float, seed: int) -> Fit:
    """Medians and central intervals in place of the best fit's; its curves stay."""
    point = answer.model.point
    draws, time, converged = sample_posterior(point, answer.inflation, seed)
    columns = dict(zip(point.names, draws.T, strict=True))
    if "flicker" in columns:
        exponent = columns.get("exponent", point.values["exponent"])
        columns["flicker"] = np.exp(columns["flicker"] + exponent * np.log(answer.model.pivot))
    if "h0" in columns:
        columns["linewidth"] = np.pi * columns["h0"]
    names = tuple(n for n in ("linewidth", "flicker", "exponent", "floor", "delay") if n in columns)
    found = {n: Estimate(*np.quantile(columns[n], (0.5, 0.025, 0.975)).tolist()) for n in names}
    if width := found.pop("linewidth", None):
        sampled = Linewidth(width.value, width.low, width.high, True, fit.linewidth.basis)
        # The posterior is the model's. Where the band levels gave the answer, that stands.
        found["linewidth"] = (
            answer.widened(sampled, scale_error) if answer.profiled else fit.linewidth
        )
    samples = np.array([columns[name] for name in names]).T
    return replace(fit, posterior=Posterior(names, samples, time, converged), **found)  # type: ignore[arg-type]
