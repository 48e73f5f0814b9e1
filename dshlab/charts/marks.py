"""The description of a plot."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

if TYPE_CHECKING:
    from dshlab._types import Floats
    from dshlab.estimate import Estimate

#: What a mark is in a plot. Whoever draws it chooses the colour.
Role = Literal["data", "faint", "fit", "answer", "floor", "second", "third", "bound"]
Kind = Literal[
    "line",
    "dashed",
    "dotted",
    "dense",  # a line of thousands of points
    "levels",  # joined points, shaded from `low` to `high`
    "points",  # each with a bar from `low` to `high`, if there are those
    "limits",  # upper limits
    "stems",  # from `low` up to `y`
    "crosses",
    "ticks",  # the ends of a band
    "strip",  # shaded from `low` to `high`
]


@dataclass(frozen=True, eq=False)
class Mark:
    """Something drawn, in the units of its axes. NaN breaks a line, and leaves a point out.

    `name` is its entry in the key, if it has one. The axes are made to hold it if it `holds`.
    """

    kind: Kind
    name: str
    x: Floats
    y: Floats
    low: Floats | None = None
    high: Floats | None = None
    role: Role = "data"
    holds: bool = True


@dataclass(frozen=True)
class Scale:
    """An axis. With a `unit` its ticks carry that and a prefix; otherwise `label` names the unit.

    `least` is the least range to show, in decades if the axis is logarithmic.
    """

    label: str
    unit: str = ""
    log: bool = False
    least: float = 0.0
    counts: bool = False  # whether it has only whole numbers


@dataclass(frozen=True, eq=False)
class Chart:
    """One panel."""

    x: Scale
    y: Scale
    marks: Sequence[Mark]


def flat(kind: Kind, name: str, ends: Iterable[float], level: float, role: Role) -> Mark:
    """A constant `level` between two `ends`."""
    return Mark(kind, name, np.array([*ends], float), np.full(2, level), role=role)


def estimates(
    kind: Kind, name: str, x: Iterable[float], found: Iterable[Estimate | None], role: Role = "data"
) -> tuple[Mark, Mark]:
    """The values with their intervals, and apart from them those that are only upper limits."""
    at = np.array([*x], float)
    rows = [astuple(estimate)[:3] if estimate else (np.nan,) * 3 for estimate in found]
    columns = np.array(rows, float).reshape(-1, 3).T
    value, low, high = np.where(columns[1] > 0, columns, np.nan)
    limits = columns[1] == 0
    return (
        Mark(kind, name, at, value, low, high, role),
        Mark("limits", "95% upper limit", at[limits], columns[2][limits], role=role),
    )
