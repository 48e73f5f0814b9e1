"""What a noise analyzer yields: a finished spectrum against the offset."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from dshlab._columns import real_column
from dshlab._types import Floats
from dshlab.errors import DshlabError, positive
from dshlab.provenance import SourceFile
from dshlab.units import format_quantity

IMPEDANCE = 50.0  # Ω, across which an analyzer states its dBm
_ROOT = r"(?:√|sqrt|rt|root)[ _]?[({]?hz[)}]?|hz(?:\^|\*\*)?[({]?(?:1[/⁄]2|0?\.5)[)}]?"
_SQUARED, _PER = r"(?:\^|\*\*)?\{?2\}?", r" ?(?:/|_per_|per|_) ?"
#: Each unit's spellings, and how it becomes Hz²/Hz, or V²/Hz for those of `VOLT_UNITS`.
_UNITS: dict[str, tuple[str, Callable[[Floats, Floats], Floats]]] = {
    "Hz^2/Hz": (rf"hz{_SQUARED}{_PER}hz", lambda f, x: x),
    "dBHz^2/Hz": (rf"db ?\(?hz{_SQUARED}{_PER}hz\)?", lambda f, x: 10 ** (x / 10)),
    "Hz/sqrt(Hz)": (rf"hz{_PER}(?:{_ROOT})", lambda f, x: x * np.abs(x)),
    "rad^2/Hz": (rf"rad{_SQUARED}{_PER}hz", lambda f, x: x * f**2),
    "rad/sqrt(Hz)": (rf"rad{_PER}(?:{_ROOT})", lambda f, x: x * np.abs(x) * f**2),
    "dBrad^2/Hz": (rf"db ?\(?rad{_SQUARED}{_PER}hz\)?", lambda f, x: 10 ** (x / 10) * f**2),
    # L(f) is half of the one-sided S_φ.
    "dBc/Hz": (rf"dbc(?:{_PER}| )?hz", lambda f, x: 2 * 10 ** (x / 10) * f**2),
    "V^2/Hz": (rf"v(?:rms)?{_SQUARED}{_PER}hz", lambda f, x: x),
    "V/sqrt(Hz)": (rf"v(?:rms)?{_PER}(?:{_ROOT})", lambda f, x: x * np.abs(x)),
    "dBV^2/Hz": (rf"dbv(?:{_SQUARED}{_PER}hz|{_PER}(?:{_ROOT}))", lambda f, x: 10 ** (x / 10)),
    "dBm/Hz": (rf"dbm{_PER}hz", lambda f, x: 10 ** (x / 10) * 1e-3 * IMPEDANCE),
}
UNITS = tuple(_UNITS)
VOLT_UNITS = ("V^2/Hz", "V/sqrt(Hz)", "dBV^2/Hz", "dBm/Hz")
#: Any of them, within a longer text that `plain_unit` has been through.
ANY_UNIT = "|".join(spelling for spelling, _ in _UNITS.values())
NOT_A_BEAT = (
    "it is a spectrum of noise against the offset, being log-spaced or falling from 0 Hz, and no "
    "sweep of a beat note: if its levels are phase or frequency noise, give their unit (--unit "
    "dBc/Hz); if they are dBm or volts from a discriminator, give its slope (--slope 42MHz/V)"
)

# Hz²/Hz or V²/Hz. What lies outside marks a missing point, as SCPI's 9.91e37 does.
_PHYSICAL = 1e-40, 1e30
_MOST_MISSING = 0.1  # of the points; with more, what is left is the upper part of their scatter
_MOST_REPEATED = 0.25  # of the points; analyzers repeat only the edges of their ranges
_BASEBAND_SPAN = 30.0  # highest over lowest frequency; no sweep of a line is log-spaced over that
_NEAR_ZERO = 0.02  # of the span
_RISE, _FALL = 10.0, 3.0  # dB: what makes a line after the start, and a fall from it


@dataclass(frozen=True, eq=False, repr=False)
class NoiseTable:
    """A one-sided noise spectrum that an instrument or a program has already worked out.

    The points are sorted, and those at one offset are averaged. One at 0 Hz is dropped, and so are
    a few that hold no positive, finite level.

    Attributes
    ----------
    frequency
        Hz, the offsets, in any order and at any spacing.
    values
        The level at each, in `unit`.
    unit
        "Hz^2/Hz", "Hz/sqrt(Hz)", "rad^2/Hz", "rad/sqrt(Hz)" or "dBc/Hz"; also "dBHz^2/Hz" and
        "dBrad^2/Hz". For a discriminator's voltage, "V^2/Hz", "V/sqrt(Hz)", "dBV^2/Hz" or
        "dBm/Hz" (across 50 Ω).
    delay
        s, if the table is of a beat note behind an interferometer, and the source knows that.
    source
        Where the table came from, for people.
    metadata
        Anything else that the source knows, as JSON-like values. ``"stated_linewidth"`` is the
        instrument's own figure as text, which is shown and not used.
    files
        The size and hash of each file that it was read from.
    psd
        Hz²/Hz, the frequency noise S_ν; or V²/Hz if the table is `in_volts`.
    missing
        Hz, the offsets that were dropped for their level.
    """

    frequency: Floats
    values: Floats
    unit: str = "Hz^2/Hz"
    _: KW_ONLY
    delay: float | None = None
    source: str | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)
    files: tuple[SourceFile, ...] = ()
    psd: Floats = field(init=False)
    missing: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        unit = known_unit(self.unit)
        f = real_column("a noise table's offsets", self.frequency)
        values = real_column("a noise table's levels", self.values)
        if len(f) != len(values):
            raise DshlabError(
                f"a noise table needs a level for each offset, not {len(values)} for {len(f)}"
            )
        if not (np.isfinite(f) & (f >= 0) & (f < _PHYSICAL[1] ** 0.5)).all():
            raise DshlabError(
                "a noise table's offsets must be finite and not negative: give the one-sided "
                "spectrum, with the offsets in Hz first and the levels second"
            )
        order = np.argsort(f, kind="stable")[np.sum(f == 0) :]
        f, values = f[order], values[order]
        with np.errstate(over="ignore", invalid="ignore"):
            psd = to_psd(f, values, unit)
        usable = (psd > _PHYSICAL[0]) & (psd < _PHYSICAL[1])
        _require_levels(values, usable, unit)
        missing = (*self.missing, *f[~usable].tolist())
        f, values, psd = _without_repeats(f[usable], values[usable], psd[usable], unit)
        checked = {"frequency": f, "values": values, "psd": psd, "unit": unit, "missing": missing}
        if self.delay is not None:
            checked["delay"] = positive("delay", self.delay)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def in_volts(self) -> bool:
        """Whether it is a voltage's spectrum, which needs a `Discriminator`."""
        return self.unit in VOLT_UNITS

    def __len__(self) -> int:
        return len(self.frequency)

    def __repr__(self) -> str:
        low, high = (format_quantity(f, "Hz") for f in self.frequency[[0, -1]])
        return f"<NoiseTable: {len(self)} points in {self.unit}, {low} to {high}>"


def to_psd(frequency: Floats, values: Floats, unit: str) -> Floats:
    """Levels in one of `UNITS` at `frequency` in Hz, as Hz²/Hz; or as V²/Hz, if they are volts."""
    return _UNITS[unit][1](frequency, values)


def plain_unit(text: str) -> str:
    """With ² as 2, and without LaTeX's marks."""
    return re.sub(r"[$\\]", "", unicodedata.normalize("NFKC", text)).strip()


def unit_named(text: str) -> str | None:
    """The one of `UNITS` that `text` spells, such as "Hz²/Hz" or "Hz/rtHz"; or None."""
    text = plain_unit(text[:40]).lower()
    return next((unit for unit, (names, _) in _UNITS.items() if re.fullmatch(names, text)), None)


def known_unit(text: object) -> str:
    """As `unit_named`, for a unit that the user gives."""
    if not isinstance(text, str) or not (unit := unit_named(text)):
        raise DshlabError(f"unknown unit {text!r:.40} of noise: choose from {', '.join(UNITS)}")
    return unit


def is_baseband(frequency: Floats, decibels: Floats) -> bool:
    """Whether levels against rising frequencies are noise against the offset, and no beat note.

    They are if they are log-spaced, or if they start near 0 Hz and only fall.
    """
    f, level = frequency[frequency > 0], decibels[frequency > 0]
    if len(f) < 8 or frequency[0] < 0 or f[-1] < _BASEBAND_SPAN * f[0]:
        return False
    # Half of a log-spaced table's points lie under the geometric mean of its ends.
    if np.log(np.median(f) / f[0]) < 0.7 * np.log(f[-1] / f[0]) and 10 * np.median(f) < 2 * f[-1]:
        return True
    if f[0] > _NEAR_ZERO * f[-1]:
        return False
    # A beat note may be a carrier of one point, so only a level without any such rise counts.
    # The parts narrow towards 0 Hz, so that a beat close to it stands apart from the line there.
    step = max(len(level) // 64, min(16, len(level) // 4))
    edges = np.append(2 ** np.arange(2, np.log2(step)), np.arange(step, len(level) - 1, step))
    parts = np.split(level, edges.astype(int))
    usual, highest = (np.array([of(part) for part in parts]) for of in (np.median, np.max))
    scatter = 3 * float(np.median(np.abs(np.diff(level))))
    rises = highest[1:] > np.minimum.accumulate(usual)[:-1] + _RISE + scatter
    return bool(usual[0] > usual[-1] + _FALL and not rises.any())


def _require_levels(values: Floats, usable: Any, unit: str) -> None:
    """Refuse levels that cannot be in this unit."""
    count, in_decibels = len(values), unit.startswith("dB")
    if (bad := count - int(usable.sum())) > max(_MOST_MISSING * count, 1) or usable.sum() < 2:
        negative = not in_decibels and np.sum(values < 0) > bad / 2
        advice = "are they decibels? Check" if negative else "check the export, and"
        raise DshlabError(
            f"{bad} of the table's {count} levels are no noise in {unit}, being negative, zero, "
            f"missing or absurdly large: {advice} the unit (--unit dBc/Hz)"
        )
    # Decibels that stay between 0 and 1 would be a phase noise of 2 rad²/Hz at every offset.
    if in_decibels and np.mean((values > 0) & (values < 1)) > 0.5:
        raise DshlabError(
            f"the table's levels lie between 0 and 1, so they are not decibels in {unit}: check "
            "the unit (--unit rad^2/Hz)"
        )


def _without_repeats(f: Floats, values: Floats, psd: Floats, unit: str) -> tuple[Floats, ...]:
    """With the mean power at each offset that comes more than once."""
    offsets, first, counts = np.unique(f, return_index=True, return_counts=True)
    if len(offsets) == len(f):
        return f, values, psd
    mean = np.add.reduceat(psd, first) / counts
    differ = np.maximum.reduceat(psd, first) > np.minimum.reduceat(psd, first)
    if len(offsets) < 2 or np.sum((counts - 1) * differ) > max(_MOST_REPEATED * len(f), 1):
        raise DshlabError(
            f"the table has {len(f)} levels at only {len(offsets)} offsets: give each trace as a "
            "table of its own, and export the offsets with all their digits"
        )
    ratio = mean / psd[first]
    if unit.startswith("dB"):
        return offsets, values[first] + 10 * np.log10(ratio), mean
    return offsets, values[first] * ratio ** (0.5 if "sqrt" in unit else 1), mean
