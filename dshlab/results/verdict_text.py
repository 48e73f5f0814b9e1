"""A verdict in words, and as JSON."""

from __future__ import annotations

from typing import Any

from dshlab.derived.tables import Table
from dshlab.errors import plain_text
from dshlab.results.verdict import LimitCheck, MaskCheck, Span, Verdict
from dshlab.results.wording import span_text
from dshlab.units import format_quantity, frequency_list, hertz

_MOST_SPANS = 2  # that fit on a line; the JSON has them all
_SPANS = {
    "over": "Over the mask",
    "undecided": "Undecided",
    "under": "Under the mask",
    "not_covered": "Not covered",
}


def verdict_rows(verdict: Verdict) -> Table:
    """Lines for the summary, each a label and a text."""
    rows: Table = [("Verdict", verdict.outcome.upper())]
    if limit := verdict.limit:
        allowed = format_quantity(limit.limit, "Hz", 6)
        margin = margin_text(limit) or "none: the linewidth was held fixed"
        rows.append((f"Limit of {allowed}", f"{limit.outcome}, margin {margin}"))
    if check := verdict.mask:
        text = check.outcome
        if check.frequency:
            text += f", worst margin {margin_text(check)} at {hertz(check.frequency)}"
        rows.append(("Mask", text))
        rows += [("Mask from", plain_text(check.mask.name))] * bool(check.mask.name)
        for key, label in _SPANS.items():
            if spans := getattr(check, key):
                rows.append((label, spans_text(spans)))
        if check.spurs:
            rows.append((f"Spurs, {check.mask.spurs}", frequency_list(list(check.spurs))))
    return rows


def margin_text(check: LimitCheck | MaskCheck) -> str:
    """Such as "+3.1 dB", or "> −2.0 dB" from an upper limit; empty if there is no margin."""
    if check.margin_db is None:
        return ""
    return f"{'> ' * check.at_least}{check.margin_db:+.1f} dB".replace("-", "−")


def spans_text(spans: tuple[Span, ...]) -> str:
    """Such as "100 Hz to 1.1 kHz, 29 MHz to 1 GHz"."""
    more = len(spans) - _MOST_SPANS
    return ", ".join(map(span_text, spans[:_MOST_SPANS])) + f" and {more} more" * (more > 0)


def verdict_entries(verdict: Verdict) -> dict[str, Any]:
    """The JSON's "verdict", and its "limit" and "mask" as far as they were given."""
    entries: dict[str, Any] = {"verdict": verdict.outcome}
    if limit := verdict.limit:
        entries["limit"] = {"linewidth_hz": limit.limit, **_margin_entries(limit)}
    if check := verdict.mask:
        mask = check.mask
        entries["mask"] = {
            "name": mask.name,
            "frequency_hz": mask.frequency.tolist(),
            "psd_hz2_per_hz": mask.psd.tolist(),
            "spurs": mask.spurs,
            **_margin_entries(check),
            "margin_frequency_hz": check.frequency,
            **{
                f"{key}_hz": [{"low": low, "high": high} for low, high in getattr(check, key)]
                for key in _SPANS
            },
            "spurs_hz": list(check.spurs),
        }
    return entries


def _margin_entries(check: LimitCheck | MaskCheck) -> dict[str, Any]:
    return {"verdict": check.outcome, "margin_db": check.margin_db, "at_least": check.at_least}
