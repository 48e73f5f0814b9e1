"""What a swept spectrum analyzer yields: a level at each frequency."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from dshlab._columns import real_column
from dshlab._types import Floats
from dshlab.errors import DshlabError, one_of, positive
from dshlab.provenance import SourceFile
from dshlab.units import format_quantity

DETECTORS = ("rms", "sample", "peak")
AVERAGINGS = ("power", "voltage", "log", "max")
AXIS_UNITS = ("Hz", "kHz", "MHz", "GHz")
ZERO_SPAN = (
    "the sweep has zero span, so it shows a level against time and no line: set a span some tens "
    "of times as wide as the line"
)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """One trace of a spectrum analyzer, or an oscilloscope's FFT, of a beat note.

    Attributes
    ----------
    frequency
        Hz, in any order and at any spacing. The points are kept in rising order.
    power_dbm
        The level at each frequency. Decibels with any other reference will do.
    rbw
        Hz, the resolution filter's full width at −3 dB; None if it is not known.
    detector
        "rms", "sample" or "peak"; None if it is not known.
    averaging
        What the analyzer averaged: "power", "voltage" or "log" (decibels), or "max" for max hold;
        None if it is not known.
    delay
        s, the interferometer's nominal delay, if the source knows it.
    source
        Where the trace came from, for people.
    metadata
        Anything else that the source knows, as JSON-like values. A true ``"overload"`` makes
        the analysis warn.
    files
        The size and hash of each file that it was read from.
    """

    frequency: Floats
    power_dbm: Floats
    rbw: float | None = None
    detector: str | None = None
    averaging: str | None = None
    _: KW_ONLY
    delay: float | None = None
    source: str | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)
    files: tuple[SourceFile, ...] = ()

    def __post_init__(self) -> None:
        frequency, level = _column("frequencies", self.frequency), _column("levels", self.power_dbm)
        if len(frequency) != len(level):
            raise DshlabError(
                f"a sweep needs a level for each frequency, not {len(level)} for {len(frequency)}"
            )
        order = np.argsort(frequency, kind="stable")
        frequency, level = frequency[order], level[order]
        if frequency[0] == frequency[-1]:
            raise DshlabError(ZERO_SPAN)
        if not np.diff(frequency).all():
            raise DshlabError(
                "the sweep has several levels at one frequency: give each trace as a sweep of its "
                "own, and export the frequencies with all their digits"
            )
        checked: dict[str, Any] = {"frequency": frequency, "power_dbm": level}
        if self.rbw is not None:
            checked["rbw"] = positive("resolution bandwidth", self.rbw)
        if self.delay is not None:
            checked["delay"] = positive("delay", self.delay)
        if self.detector is not None:
            one_of("detector", self.detector, DETECTORS)
        if self.averaging is not None:
            one_of("kind of averaging", self.averaging, AVERAGINGS)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.frequency)

    def __repr__(self) -> str:
        low, high = (format_quantity(f, "Hz", 6) for f in self.frequency[[0, -1]])
        rbw = f", RBW {format_quantity(self.rbw, 'Hz')}" if self.rbw else ""
        return f"<Sweep: {len(self)} points, {low} to {high}{rbw}>"


def _column(name: str, given: Any) -> Floats:
    if np.ma.is_masked(given):
        raise DshlabError(f"some of a sweep's {name} are masked: leave those points out instead")
    values = real_column(f"a sweep's {name}", given)
    if not np.isfinite(values).all():
        where = int(np.argmin(np.isfinite(values)))
        raise DshlabError(f"point {where} of a sweep's {name} is not a finite number")
    return values
