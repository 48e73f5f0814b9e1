"""The noise against time within a record."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dshlab._types import Floats
from dshlab.units import format_quantity

_COLUMNS = {
    "time_s": "time",
    "duration_s": "duration",
    "linewidth_hz": "linewidth",
    "error_hz": "error",
    "beat_amplitude_v": "beat_amplitude",
    "beat_frequency_hz": "beat_frequency",
    "share_left_out": "left_out",
}


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """A record in slices of time, with an entry for each. NaN marks what a slice does not show.

    Attributes
    ----------
    time, duration
        s, each slice's middle and its length. Several records are laid end to end.
    linewidth
        Hz, π times the plateau's level. Under an upper limit it is π·S_ν in the band that sets the
        limit, and may be negative where the floor wins.
    error
        Hz, one standard deviation of that slice's own scatter.
    beat_amplitude
        V, the beat note's; NaN for a record of phase or frequency.
    beat_frequency
        Hz; for I/Q, from the centre frequency.
    left_out
        The share of the slice that was left out for fades, slips and jumps.
    """

    time: Floats
    duration: Floats
    linewidth: Floats
    error: Floats
    beat_amplitude: Floats
    beat_frequency: Floats
    left_out: Floats

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"<History: {len(self)} slices of {format_quantity(self.duration.sum(), 's')}>"


def history_entries(history: History) -> list[dict[str, float | None]]:
    """A row for each slice, in strict JSON."""
    rows = zip(*(getattr(history, field).tolist() for field in _COLUMNS.values()), strict=True)
    return [
        {key: x if math.isfinite(x) else None for key, x in zip(_COLUMNS, row, strict=True)}
        for row in rows
    ]
