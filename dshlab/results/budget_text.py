"""The uncertainty budget in words: what each contribution is, and what would shrink it."""

from __future__ import annotations

from collections.abc import Sequence

from dshlab.derived.tables import Table
from dshlab.fit import Contribution
from dshlab.fit.budget import total_reach

#: Each source's name in a sentence, and its remedy. docs/results.md explains them.
SOURCES = {
    "statistics": ("statistics", "record for longer, or average more"),
    "model_discrepancy": (
        "the spectrum's shape",
        "record longer or a wider band, so that more of the plateau shows",
    ),
    "delay": ("the delay", "measure it, or use a fibre long enough for notches"),
    "detector_floor": (
        "the detector's floor",
        "raise the optical power, or lengthen any delay line",
    ),
    "receiver_gain": ("the receiver's gain", "use a receiver that is flat over a wider band"),
    "background": ("the background", "record it for longer, or lengthen any delay line"),
    "third_path": ("a third light path", "use angled connectors and an isolator"),
    "pickup": ("pick-up of the drive", "shield the receiver, or give a dark record"),
    "iq_calibration": ("the I/Q calibration", "give a fresh calibration record"),
    "line_power": ("the line's power", "use the RMS detector, with points closer than the RBW"),
    "averaging": ("the analyzer's averaging", "average power with the RMS detector, and say so"),
    "intensity_noise": ("intensity noise", "take a record against time, which sets it apart"),
    "dead_time": ("the counter's dead time", "use the counter's gap-free mode"),
    "rounding": ("the readings' rounding", "export more digits"),
    "smoothing": ("the table's smoothing", "export the raw trace"),
    "slope": ("the discriminator's slope", "measure it better, and state its uncertainty"),
    "aliasing": ("aliased noise", "sample faster, or filter before the sampling"),
    "pole": ("the discriminator's pole", "use a wider cavity"),
    "discriminator_noise": (
        "the noise off resonance",
        "record it, raise the optical power, or use a steeper fringe",
    ),
    "laser_changed": ("changes of the laser", "let it settle, or analyse the parts apart"),
    "other_method": ("the choice of method", "use the default method"),
}
NO_BUDGET = "not stored with this result; analyse the data again for it"


def source_name(row: Contribution) -> str:
    """A newer release may have stored a source that this one does not know."""
    return SOURCES.get(row.source, (row.source.replace("_", " "), ""))[0]


def size_text(row: Contribution) -> str:
    """Such as "±1.2%", "+3.0/−8.1%" or "×0.25 to ×4"."""
    if row.down >= 1:
        return "leaves a limit" + f", ×{1 + row.up:.3g}" * (row.up > 0)
    if row.up >= 1:
        return f"×{1 - row.down:.2g} to ×{1 + row.up:.3g}"
    down, up = (
        f"{100 * x:.{0 if x >= 0.0995 or not x else 1 if x >= 0.00095 else 2}f}"
        for x in (row.down, row.up)
    )
    return f"±{up}%" if up == down else f"+{up}/−{down}%"


def largest_text(budget: Sequence[Contribution]) -> str | None:
    """The row that widens the interval most, or raises a limit most; None if there is none."""
    if not budget:
        return NO_BUDGET
    rows = [row for row in budget if (row.down, row.up) not in ((1, 0), (0, 0))]
    made_limit = [row for row in budget[1:] if row.down >= 1]
    if budget[0].down >= 1:
        rows = [row for row in rows if row.up]
    elif made_limit:
        rows = made_limit
    if not rows:
        return None
    row = max(rows, key=lambda row: sum(total_reach([row])))
    remedy = SOURCES.get(row.source, ("", ""))[1]
    return f"{source_name(row)} ({size_text(row)})" + f": {remedy}" * bool(remedy)


def budget_table(budget: Sequence[Contribution]) -> Table:
    """With a heading."""
    rows: Table = [(source_name(row), size_text(row), row.applies_to) for row in budget]
    return [("Uncertainty from", "At 95%", "Applies to"), *rows]
