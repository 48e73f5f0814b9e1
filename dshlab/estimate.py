"""Numbers with their intervals."""

from __future__ import annotations

from dataclasses import dataclass

from dshlab.units import format_interval, format_quantity

#: Standard deviations on either side of a normal estimate that make a 95% interval.
Z95 = 1.959963984540054


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% interval. All three are equal for a parameter that was held fixed."""

    value: float
    low: float
    high: float

    def format(self, unit: str) -> str:
        """Rounded to its uncertainty, with an SI prefix to `unit`."""
        return format_interval(self.value, self.low, self.high, unit)


@dataclass(frozen=True)
class Linewidth(Estimate):
    """The intrinsic linewidth in Hz: the Lorentzian's full width at half maximum, π·h0.

    If it is not `resolved`, `low` is zero, `high` is the upper limit, and `value` is only the
    best fit and no measurement.

    `basis` says what the answer rests on: "plateau" if the spectrum shows a flat stretch, "model"
    if a fitted model recovers the plateau from under other noise, or "limit".
    """

    resolved: bool
    basis: str = ""

    def __post_init__(self) -> None:
        if not self.basis:
            object.__setattr__(self, "basis", "model" if self.resolved else "limit")

    def format(self, unit: str = "Hz") -> str:
        return super().format(unit) if self.resolved else f"< {format_quantity(self.high, unit)}"

    def __str__(self) -> str:
        return self.format()
