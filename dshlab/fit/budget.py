"""The uncertainty budget: named contributions, and the one rule that adds them.

With `down` and `up` the fractions by which each contribution may move the value, at 95%,

    ln(value/low)² = Σ ln(1 − down)²        ln(high/value)² = Σ ln(1 + up)².

A check never edits an interval. It returns a `Contribution`, or `Bounds` that become one.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from dshlab.estimate import Z95, Estimate

#: How far an interval reaches below and above its value, in the natural logarithm.
Reach = tuple[float, float]
_NEGLIGIBLE = 1e-4  # a reach that moves no printed digit, and gets no row


@dataclass(frozen=True)
class Contribution:
    """One row of the uncertainty budget.

    Attributes
    ----------
    source
        Its name, such as "statistics" or "delay"; docs/results.md lists them.
    down, up
        The fractions by which it may lower and raise the value, at 95%. A `down` of one leaves
        only an upper limit.
    applies_to
        "linewidth"; or "spectrum" for an error of the scale, which also enters every band and
        every derived quantity.
    """

    source: str
    down: float
    up: float
    applies_to: str = "linewidth"


@dataclass(frozen=True)
class Bounds:
    """A finding that the interval must reach from `low` to `high` Hz. A `low` of 0 makes a limit.

    With `white`, what is in doubt is white noise in the spectrum, which moves every band by as
    much as the plateau. `guess` replaces the value if only a limit is left.
    """

    source: str
    low: float = math.inf
    high: float = 0.0
    applies_to: str = "linewidth"
    white: bool = False
    guess: float | None = None


@dataclass(frozen=True)
class Answer:
    """A linewidth with its budget so far. Frequencies are in Hz.

    A limit starts from a `level` that holds its own scatter already, so its first row has a `down`
    of one and an `up` of zero.
    """

    level: float
    budget: tuple[Contribution, ...]  # it begins with "statistics"
    estimator: str  # such as "model" or "band_levels"; docs/results.md lists them
    band: tuple[float, float]  # the flat stretch, or else the band from which the level comes
    flat: bool = False  # whether the spectrum shows the plateau
    guess: float | None = None  # the best fit under a limit

    @classmethod
    def of(
        cls, found: Estimate, estimator: str, band: Reach, shares: Mapping[str, float] | None = None
    ) -> Answer:
        """From an interval, whose variance is the statistics' except for these `shares`."""
        if found.low <= 0 and estimator != "fixed":
            limit = (Contribution("statistics", 1.0, 0.0),)
            return cls(found.high, limit, estimator, band, guess=found.value)
        down, up = reach_of(found)
        named = {k: v for k, v in (shares or {}).items() if v**0.5 * up > _NEGLIGIBLE}
        parts = {"statistics": max(1 - sum(named.values()), 0.0)} | named
        rows = (row_of(source, (down * v**0.5, up * v**0.5)) for source, v in parts.items())
        return cls(found.value, tuple(rows), estimator, band)

    @property
    def low(self) -> float:
        return self.level * math.exp(-total_reach(self.budget)[0])

    @property
    def high(self) -> float:
        return self.level * math.exp(total_reach(self.budget)[1])

    @property
    def resolved(self) -> bool:
        return all(row.down < 1 for row in self.budget)

    @property
    def value(self) -> float:
        return self.level if self.resolved or self.guess is None else self.guess

    def plus(self, finding: Contribution | Bounds) -> Answer:
        """With one more row. Rows of one source and scope are joined."""
        if isinstance(finding, Bounds):
            guess = self.guess if finding.guess is None else finding.guess
            return replace(self, guess=guess).plus(self._needed(finding))
        held = self.estimator == "fixed" and finding.applies_to == "linewidth"
        if held or max(total_reach([finding])) < _NEGLIGIBLE:
            return self
        rows, key = {(r.source, r.applies_to): r for r in self.budget}, finding.applies_to
        if earlier := rows.get((finding.source, key)):
            finding = row_of(finding.source, total_reach([earlier, finding]), key)
        return replace(self, budget=tuple((rows | {(finding.source, key): finding}).values()))

    def _needed(self, bounds: Bounds) -> Contribution:
        """The row that takes the interval just as far as `bounds`."""
        ends = Estimate(self.level, min(bounds.low, self.low), max(bounds.high, self.high))
        down, up = (
            math.sqrt(wanted**2 - so_far**2) if wanted > so_far else 0.0
            for wanted, so_far in zip(reach_of(ends), total_reach(self.budget), strict=True)
        )
        return row_of(bounds.source, (down, up), bounds.applies_to)


def scale_error(source: str, sigma: float) -> Contribution:
    """An error of the whole spectrum's scale, with the standard deviation `sigma` in its log."""
    return row_of(source, (Z95 * sigma, Z95 * sigma), "spectrum")


def total_reach(budget: Iterable[Contribution], applies_to: str | None = None) -> Reach:
    """The rule: of all rows, or of those that apply to one thing."""
    rows = [row for row in budget if applies_to in (None, row.applies_to)]
    down = (math.log1p(-row.down) if row.down < 1 else math.inf for row in rows)
    return math.hypot(*down), math.hypot(*(math.log1p(row.up) for row in rows))


def reach_of(found: Estimate) -> Reach:
    if not found.value:  # a linewidth that was fixed at zero
        return 0.0, 0.0
    down = math.log(found.value / found.low) if found.low > 0 else math.inf
    return down, math.log(found.high / found.value)


def row_of(source: str, reach: Reach, applies_to: str = "linewidth") -> Contribution:
    """The row that reaches so far."""
    return Contribution(source, -math.expm1(-reach[0]), math.expm1(reach[1]), applies_to)
