"""The steps of a fit, in order, for each method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dshlab._types import Values
from dshlab.errors import DshlabError
from dshlab.estimate import Estimate
from dshlab.fit import fit_warnings
from dshlab.fit.answer import Choice, choose_answer
from dshlab.fit.assembly import assemble, flicker_estimates, normal_estimate
from dshlab.fit.band_table import BandLevels
from dshlab.fit.bayes import sample_posterior
from dshlab.fit.budget import scale_error
from dshlab.fit.consistency import inconsistency, solve_consistency
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.delay.choice import find_delay
from dshlab.fit.extra_terms import likeliest_terms, with_extra_terms
from dshlab.fit.finish import Draft, finish
from dshlab.fit.gain import measure_gain, under_filter
from dshlab.fit.goodness import goodness_of_fit
from dshlab.fit.options import PARAMETERS, FitOptions
from dshlab.fit.parameters import Fit, Posterior
from dshlab.fit.plateau import read_plateau
from dshlab.fit.power_law import ModelFit
from dshlab.fit.receiver_filter import Fall, about_receiver, judge_fall
from dshlab.fit.trusted_band import TrustedBand
from dshlab.fit.two_fits import TwoFits, fit_both
from dshlab.fit.whittle import Point
from dshlab.notices import warning
from dshlab.spectrum import Spectrum
from dshlab.spectrum.table import checked_spectrum
from dshlab.units import hertz

_MOST_FILTERS = 3  # times that a band is ended at one; a second look corrects a first guess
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
    start = find_delay(spectrum, options, TrustedBand())
    return finish(run_fit(spectrum, options, TrustedBand(), start))


def run_fit(
    spectrum: Spectrum, options: FitOptions, trusted: TrustedBand, start: DelayStart
) -> Draft:
    fits, ended, fall = _within_receiver(spectrum, options, trusted, start)
    levels, plain = fits.band_fit.levels, fits.power_law_fit
    extended = with_extra_terms(plain, likeliest_terms, plain.model.setup.receiver.top)
    shown = read_plateau(levels, fits.gain.hidden_loss)
    choice = choose_answer(shown, extended, plain.on_band)

    def curves(point: Point, errors: Values) -> dict[str, Any]:
        return _curves(fits, point.values, errors, None if choice.whole.rejected else extended)

    draft = assemble(choice, levels, fits.band_fit.point, curves)
    draft = draft.plus(*fit_warnings.about_setup(draft.fit, start, options, trusted))
    if options.method == "consistency":
        draft = _by_consistency(draft, fits, choice, options, trusted)
    else:
        draft = draft.plus(*fit_warnings.about_laser(draft.fit, choice))
    if options.method == "bayes":
        draft = _by_posterior(draft, choice, options.seed)
    draft = about_receiver(draft, levels, shown.answer, fall, meter=not trusted.amplitude)
    if ended:
        draft = draft.plus(
            ended[0].ripple, warning("receiver_filter", top=hertz(draft.fit.band[1]))
        )
    return draft.plus(scale_error("third_path", fits.third_path_error))


def _within_receiver(
    spectrum: Spectrum, options: FitOptions, trusted: TrustedBand, start: DelayStart
) -> tuple[TwoFits, list[Fall], Fall | None]:
    """The fits, the receiver's falls at which their band was ended, and one that is in doubt."""
    response = options.response_at(start.value)
    top = min(trusted.top, float(spectrum.frequency[-1]))
    whole = measure_gain(trusted, response, top)
    fits, ended = fit_both(spectrum, start, options, trusted, whole), list[Fall]()
    # The band of a bare spectrum is one that the user trusts.
    while fall := np.isfinite(trusted.top) and judge_fall(fits.band_fit.levels, trusted):
        # What still falls at the end of a band that a filter has ended is that filter's.
        again = ended and fall.filter.corner > ended[-1].top / 2
        if not (fall.receivers or again) or len(ended) == _MOST_FILTERS:
            break
        gain = under_filter(
            whole, top, measure_gain(trusted, response, fall.top), fall.top, fall.loss
        )
        try:
            fits = fit_both(spectrum, start, options, replace(trusted, top=fall.top), gain)
        except DshlabError:  # too few bins are left
            break
        ended.append(fall)
    return fits, ended, None if ended else fall or None


def _curves(
    fits: TwoFits, values: Values, errors: Values, laser: ModelFit | None
) -> dict[str, Any]:
    """A record's own fields of `Fit`, for the model `laser` or else for the band levels."""
    free, spectrum, f = fits.band_fit, fits.spectrum, fits.spectrum.frequency
    noise = laser.model.frequency_noise(values, f) if laser else free.levels.curve(f)
    unit, background = free.setup.on_bins(values, spectrum)
    response, bench = free.setup.response(values), free.setup.receiver.bench
    return {
        "floor": normal_estimate(values, errors, "floor"),
        "delay": normal_estimate(values, errors, "delay") if "delay" in values else None,
        "lines": tuple(tone.line(response) for tone in fits.tones),
        "spectrum": spectrum,
        "fitted": fits.usable,
        "laser": noise,
        "signal": unit * noise,
        "background": background,
        "bench_noise": np.clip(bench(values, f), 0, background) if bench else None,
        "response": response.fringes(f, spectrum.resolution)[0],
        "bands": BandLevels.of(free.levels, free.floor),
    }


def _by_consistency(
    guide: Draft, fits: TwoFits, choice: Choice[ModelFit], options: FitOptions, trusted: TrustedBand
) -> Draft:
    """The paper's estimate, with its own curves and its own goodness of fit."""
    plain = choice.model if choice.whole.rejected else fits.power_law_fit
    if len(plain.terms) > len(fits.power_law_fit.terms):
        plain = fits.power_law_fit
    point, answer, errors = solve_consistency(plain.model, plain.point, options, trusted)
    own, goodness = ModelFit(plain.model, point), goodness_of_fit(point)
    flicker, exponent = flicker_estimates(own, errors)
    fit = replace(guide.fit, flicker=flicker, exponent=exponent, walk=0.0, bumps=(), terms=())
    fit = replace(fit, p_value=goodness.p_value, reduced_chi2=goodness.reduced_chi2)
    fit = replace(fit, **_curves(fits, point.values, errors, own))
    used = fits.spectrum[fits.usable].between(*answer.band)
    trials = answer.level * _TRIALS
    curve = inconsistency(
        used.frequency,
        used.psd,
        trials,
        flicker=flicker.value,
        exponent=exponent.value,
        floor=fit.floor.value,
        delay=point.values["delay"],
        resolution=used.resolution,
    )
    draft = Draft(replace(fit, objective=(trials, curve)), answer, guide.findings)
    # This estimator is not the likeliest, so its curves may miss a long record of a plain laser.
    # The model is at fault only if its best fit misses too.
    if goodness_of_fit(fits.power_law_fit.point).rejected:
        consequence = "The curves are the paper's plain ones"
        draft = draft.plus(*fit_warnings.about_misfit(goodness, consequence))
    same_model = guide.answer.estimator == "model" and not guide.fit.terms
    return draft.plus(*fit_warnings.about_consistency(guide.fit.linewidth, answer, same_model))


def _by_posterior(draft: Draft, choice: Choice[ModelFit], seed: int) -> Draft:
    """Medians and central intervals in place of the best fit's; its curves stay."""
    point, answer = choice.model.point, draft.answer
    draws, time, converged = sample_posterior(point, choice.inflation, seed)
    columns = dict(zip(point.names, draws.T, strict=True))
    if "flicker" in columns:
        exponent = columns.get("exponent", point.values["exponent"])
        columns["flicker"] = np.exp(columns["flicker"] + exponent * np.log(choice.model.pivot))
    if "h0" in columns:
        columns["linewidth"] = np.pi * columns["h0"]
    names = tuple(n for n in PARAMETERS if n in columns)
    found = {n: Estimate(*np.quantile(columns[n], (0.5, 0.025, 0.975)).tolist()) for n in names}
    # The posterior is the model's. Where the band levels gave the answer, that stands.
    if (width := found.pop("linewidth", None)) and answer.estimator == "model":
        answer = choice.by_model(width, "posterior")
    posterior = Posterior(names, np.array([columns[name] for name in names]).T, time, converged)
    fit = replace(draft.fit, posterior=posterior, **found)  # type: ignore[arg-type]
    draft = Draft(fit, answer, draft.findings)
    return draft if converged else draft.plus(warning("not_converged", steps=time))
