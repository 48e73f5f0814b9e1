"""How a result came about, in words: its date, its source, its fit and its settings."""

from __future__ import annotations

from datetime import datetime

from dshlab.filters import filter_order
from dshlab.provenance import SourceFile
from dshlab.results.result import Result
from dshlab.results.wording import REFERENCES, TERMS, counted, discriminator_text, records_text
from dshlab.units import format_quantity

_FILTERS = {
    0.0: "inverse filter",
    1.0: "power spectrum equalization (PSE)",
    2.0: "Wiener filter",
}
_METHODS = {
    "likelihood": "maximum likelihood",
    "consistency": "the consistency method",
    "bayes": "Bayesian sampling",
}
_FIXED_UNITS = {"flicker": " Hz²/Hz", "floor": " rad²/Hz", "linewidth": " Hz", "delay": " s"}
_MOST_FILES = 4  # that are listed; the JSON has them all
_PAPER = "M. Kantner and L. Mertenskötter, Opt. Express 31, 15994 (2023), doi:10.1364/OE.485866"


def filter_name(filter: str | float) -> str:
    """The name of a filter that is given by its keyword or its order."""
    order = filter_order(filter)
    return _FILTERS.get(order, f"filter of order {order:g}")


def date_text(result: Result) -> str:
    """Such as "2026-03-14 15:09 UTC+0100"; empty for a result that has no date."""
    return (
        f"{datetime.fromisoformat(result.created):%Y-%m-%d %H:%M UTC%z}" if result.created else ""
    )


def description(result: Result) -> list[str]:
    """The paragraphs at the foot of the report."""
    files = result.source.files
    more = len(files) - _MOST_FILES
    return [
        f"Source: {'; '.join(_source(result))}.",
        *map(_file_text, files[:_MOST_FILES]),
        *[f"The JSON lists {counted(more, 'more file')}."] * (more > 0),
        f"Fit: {_fit_text(result)}.",
        f"Settings: {'; '.join(_settings(result))}.",
        f"Made by dshlab {result.version}. Intervals and limits are 95%; spectra are one-sided.",
        f"Method: {_PAPER}.",
    ]


def _source(result: Result) -> list[str]:
    source = result.source
    left_out = f"{100 * source.share_left_out:.2g}%" if source.share_left_out else "nothing"
    names = ", ".join(part.name for part in result.fit.parts)
    parts = [source.name or names or "data in memory", records_text(source), f"{left_out} left out"]
    parts += ["corrected by a calibration record"] * source.calibrated
    parts += ["less a background"] * (result.fit.bench_noise is not None)
    return parts + ["checked against a dark record"] * (source.dark_pickup is not None)


def _file_text(file: SourceFile) -> str:
    return f"File {file.name}: {file.size_bytes} bytes; SHA-256 of the {file.hashed} {file.sha256}"


def _fit_text(result: Result) -> str:
    fit = result.fit
    chance = f"p = {fit.p_value:.2g}" if fit.p_value >= 1e-6 else "p < 1e-6"
    text = f"the model gives χ²/dof = {fit.reduced_chi2:.2f} over the whole band ({chance})"
    terms = ", ".join(TERMS.get(term, term.replace("_", " ")) for term in fit.terms)
    return text + f"; also found: {terms}" * bool(terms)


def _settings(result: Result) -> list[str]:
    settings = result.settings
    parts = [_METHODS[settings["method"]], filter_name(settings["filter"])]
    if settings["method"] == "consistency":
        parts.append(f"floor from the {settings['floor_from']}")
    if settings["method"] == "bayes":
        parts.append(f"seed {settings['seed']}")
    if settings["reference"]:
        parts.append(REFERENCES[settings["reference"]])
    elif settings["delay"]:
        delay = format_quantity(settings["delay"], "s", 6)
        parts.append(f"nominal delay {delay} ± {100 * settings['delay_uncertainty']:g}%")
    elif cavity := settings.get("discriminator"):
        parts.append(discriminator_text(cavity))
    elif result.delay and "delay" not in settings["fixed"]:
        parts.append("delay found from the data")
    for name, value in settings["fixed"].items():
        parts.append(f"{name} held at {value:g}{_FIXED_UNITS.get(name, '')}")
    low, high = settings["band"]
    for words, value, unit in (
        ("beat given as", settings["beat_frequency"], "Hz"),
        ("fitted from", low, "Hz"),
        ("fitted up to", high, "Hz"),
        ("wavelength", settings.get("wavelength"), "m"),
    ):
        if value is not None:
            parts.append(f"{words} {format_quantity(value, unit, 6)}")
    return parts + ["band chosen from the data"] * (low is None and high is None)
