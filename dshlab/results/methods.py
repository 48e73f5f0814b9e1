"""A paragraph for a paper's methods section, made from what one result holds."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dshlab.fit.budget import total_reach
from dshlab.fit.goodness import REJECTED
from dshlab.results.budget_text import size_text, source_name
from dshlab.results.wording import (
    CONDITIONS,
    REFERENCES,
    TERMS,
    counted,
    discriminator_text,
    records_text,
    span_text,
)
from dshlab.units import format_quantity, frequency_list

if TYPE_CHECKING:
    from dshlab.results.result import Result

_CITATION = "M. Kantner and L. Mertenskötter, Opt. Express 31, 15994 (2023)"
_ESTIMATORS = {
    "model": "a maximum-likelihood (Whittle) fit of {model}",
    "posterior": "the posterior median of a Bayesian fit of {model}",
    "consistency": "the consistency condition of that paper, for {model}",
    "parts": "the weighted mean of the measurements' own linewidths",
    "line_shape": "the widest Lorentzian that the line can hold beside any noise that falls",
    "band_levels": "the levels in third-octave bands, with no model of the whole spectrum",
}


def methods_paragraph(result: Result) -> str:
    parts = (_data, _set_up, _linewidth, _uncertainty, _other_readings, _warnings)
    return " ".join(sentence for part in parts for sentence in part(result) if sentence)


def _data(result: Result) -> list[str]:
    source = result.source
    duration = f", {format_quantity(source.duration_s, 's')} in all" * bool(source.duration_s)
    return [
        f"The laser's frequency noise was evaluated with dshlab {result.version}, which builds on "
        f"{_CITATION}, from {records_text(source)}{duration}.",
        f"Only the stretch from {format_quantity(source.start_s, 's', 4)} on was used."
        * bool(source.start_s),
        source.procedure,
        "The bench's own phase noise was measured apart, and subtracted."
        * (result.fit.bench_noise is not None),
        "A calibration record gave the offsets and gains of I and Q." * source.calibrated,
        f"Faulty parts of the data, {100 * source.share_left_out:.2g}% of it, were left out."
        * bool(source.share_left_out),
    ]


def _set_up(result: Result) -> list[str]:
    fit, settings, found = result.fit, result.settings, []
    if reference := settings.get("reference"):
        found.append(f"The signal was taken as {REFERENCES[reference]}.")
    if cavity := settings.get("discriminator"):
        found.append(f"The discriminator had {discriminator_text(cavity)}.")
    if fit.delay and "delay" in settings["fixed"]:
        found.append(f"The interferometer's delay was held at {fit.delay.format('s')}.")
    elif fit.delay:
        prior = settings["delay"] and not any(n.code == "delay_mismatch" for n in result.warnings)
        given = format_quantity(settings["delay"] or 0, "s", 4)
        given += f" ± {100 * settings['delay_uncertainty']:g}%"
        found.append(
            f"The interferometer's delay was {fit.delay.format('s')}, fitted "
            + (f"with the nominal {given} as a prior." if prior else "from the notches.")
        )
    floor = "held" if "floor" in settings["fixed"] else "fitted"
    # A joined result has no floor of its own, and a discriminator's is told with its slope.
    own = "" if fit.parts or "discriminator" in settings else f", and the floor was {floor}"
    found.append(f"The spectrum was used from {span_text(fit.band)}{own}.")
    if fit.lines:
        places = frequency_list([line.frequency for line in fit.lines])
        found.append(f"Narrow lines at {places} were left out of the fit.")
    return found


def _linewidth(result: Result) -> list[str]:
    fit, width = result.fit, result.linewidth
    what = "The intrinsic linewidth (Lorentzian FWHM, π times the white level of the one-sided S_ν)"
    if width.low == width.high:
        return [f"{what} was held at {width}."]
    # Where the model fails as a whole, its plain form was fitted to a part of the band.
    terms = [TERMS[t] for t in fit.terms if t in ("walk", "bump") and fit.p_value >= REJECTED]
    model = " plus ".join(["white noise", "a power law", *terms])
    held = sorted(result.settings["fixed"].keys() & {"flicker", "exponent"})
    model += f" ({' and '.join(held)} held)" * bool(held)
    how = f", by {_ESTIMATORS[fit.estimator].format(model=model)}" if fit.estimator else ""
    band = span_text(fit.plateau_band or fit.band)
    if width.resolved:
        basis = {"plateau": "The spectrum is flat from", "model": "It is inferred from"}
        changed = any(notice.code == "not_stationary" for notice in result.warnings)
        return [
            f"{what} is {width} (95% interval){how}.",
            f"{basis[width.basis]} {band}.",
            "The laser changed, and the value is its average over time." * changed,
        ]
    return [
        f"{what} is under {format_quantity(width.high, 'Hz')} (95% upper limit){how}.",
        f"The limit comes from the offsets {band}." * (fit.estimator != "line_shape"),
    ]


def _uncertainty(result: Result) -> list[str]:
    budget, resolved = result.budget, result.linewidth.resolved
    if not budget:
        return ["The result was stored without its uncertainty budget."]
    rows = [row for row in budget if (resolved or row is not budget[0]) and any(total_reach([row]))]
    named = [f"{source_name(row)} ({size_text(row)})" for row in rows]
    if not named or result.fit.estimator == "fixed":
        return []
    listed = " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))
    if not resolved:
        return [f"It also allows for {listed}."]
    added = ", added in quadrature of their logarithms" * (len(named) > 1)
    return [f"The interval holds {listed}{added}."]


def _other_readings(result: Result) -> list[str]:
    return [
        f"If {CONDITIONS[reading.condition][1]}, the linewidth is "
        f"{reading.linewidth or 'not shown by these data'}."
        for reading in result.fit.other_readings
        if reading.condition in CONDITIONS
    ]


def _warnings(result: Result) -> list[str]:
    codes = [notice.code for notice in result.warnings if notice.code != "not_resolved"]
    return [
        f"The analysis gave {counted(len(codes), 'warning')}: {', '.join(codes)}." * bool(codes)
    ]
