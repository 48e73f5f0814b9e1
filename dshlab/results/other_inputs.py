"""What the result of a noise table, a discriminator or a join shows of its set-up."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from dshlab.derived.tables import Table
from dshlab.errors import plain_text
from dshlab.results.wording import discriminator_text, span_text

if TYPE_CHECKING:
    from dshlab.results.result import Result

_WITHOUT_BEAT = ("table", "discriminator", "discriminator_table", "joined")


def phase_name(result: Result) -> str:
    """What `Fit.spectrum` is the spectrum of, for an axis."""
    quantity = result.source.quantity
    if quantity.startswith("discriminator"):
        return "The volts as phase noise"
    return "Phase noise" if quantity in _WITHOUT_BEAT else "Beat's phase noise"


def other_rows(result: Result) -> Table | None:
    """The rows on the set-up; None for a beat note, which has its floor and its frequency."""
    fit, source, rows = result.fit, result.source, Table()
    if source.quantity not in _WITHOUT_BEAT:
        return None
    if cavity := result.settings.get("discriminator"):
        rows.append(("Discriminator", discriminator_text(cavity)))
        if fit.floor.low:
            level = fit.floor.value * fit.spectrum.frequency[-1] ** 2
            rows.append(("Its own noise", f"{level:.3g} Hz²/Hz, subtracted"))
    elif fit.floor.low:
        rows.append(("Analyzer's floor", f"{fit.floor.value:.2e} rad²/Hz, subtracted"))
    if source.stated_linewidth:
        rows.append(("The file's own figure", f"{plain_text(source.stated_linewidth)} (not used)"))
    for number, part in enumerate(fit.parts, 1):
        band = span_text((part.bands.lower[0], part.bands.upper[-1]))
        text = f"{plain_text(part.name)}: {part.linewidth}, {band}, weight {part.share:.0%}"
        rows.append((f"Part {number}", text))
    return rows


def part_entries(result: Result) -> dict[str, Any]:
    """The JSON's key for a joined result; empty for any other."""
    parts = [
        {
            "name": part.name,
            "linewidth_hz": asdict(part.linewidth),
            "band_hz": {"low": part.bands.lower[0], "high": part.bands.upper[-1]},
            "share": part.share,
        }
        for part in result.fit.parts
    ]
    return {"parts": parts} if parts else {}
