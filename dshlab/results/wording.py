"""Words that the summary, the report and the methods paragraph share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dshlab.results.source import Record
from dshlab.units import format_quantity, hertz

REFERENCES = {
    "ideal": "a beat against a much quieter laser",
    "equal": "a beat of two equal lasers, given for one",
}
#: The conditions of `Fit.other_readings`, each as a label and as a clause.
CONDITIONS = {
    "locked": ("If it is locked", "the laser is locked, so that the plateau lies inside the loop"),
    "fall_is_lasers": ("If the laser falls", "the fall at the top of the band is the laser's"),
    "fall_is_receivers": ("If a filter falls", "that fall is the receiver's"),
}
TERMS = {
    "walk": "1/f² noise",
    "bump": "a bump",
    "slope": "a plateau that rises at its top",
    "floor_shape": "a floor that is not flat",
    "steps": "phase noise without notches",
    "third_path": "a third light path",
}
# What one input is called, by `Record.quantity`. Any other is called by its quantity.
_NOUNS = {"voltage": "record", "phase": "phase record", "frequency": "frequency record"}
_NOUNS |= {"spectrum": "sweep", "table": "noise table", "joined": "joined measurement"}
_NOUNS |= {"discriminator": "discriminator record", "discriminator_table": "discriminator trace"}


def counted(count: int, thing: str) -> str:
    return f"one {thing}" if count == 1 else f"{count} {thing}s"


def records_text(source: Record) -> str:
    """Such as "3 records from two detectors at 10 MS/s"."""
    text = counted(source.records, _NOUNS.get(source.quantity, source.quantity))
    text += " from two detectors" * (source.detectors > 1)
    rate = source.sample_rate_hz
    return f"{text} at {format_quantity(rate, 'S/s', 6)}" if rate else text


def discriminator_text(cavity: Mapping[str, Any]) -> str:
    """Such as "a slope of 5 MHz/V ± 10% and a pole at 1 MHz", from a result's settings."""
    slope = f"{format_quantity(cavity['slope'], 'Hz/V', 4)} ± {100 * cavity['uncertainty']:g}%"
    pole = f" and a pole at {format_quantity(cavity['pole'], 'Hz', 4)}" if cavity["pole"] else ""
    return f"a slope of {slope}{pole}"


def span_text(band: tuple[float, float]) -> str:
    """Such as "180 kHz to 7.6 MHz"."""
    return " to ".join(map(hertz, band))
