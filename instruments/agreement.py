"""Tests whether captures show the same linewidth."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from dshlab.estimate import Z95, Linewidth
from dshlab.notices import Notice, warning
from dshlab.units import format_quantity

# Small, because the test is made again after every capture.
_ALARM = 3e-4


def agreement(widths: Sequence[Linewidth]) -> float | None:
    """The chance that one steady laser gives linewidths this unlike; None if there are too few.

    Two tests share the chance: χ² for scatter, and the largest step between the earlier and the
    later captures, which sees a drift or a sudden change that χ² would dilute.
    """
    free = [width for width in widths if width.high > width.low]
    if (count := len(free)) < 2:
        return None
    values = np.array([width.value for width in free])
    weights = np.array([_error(width, float(np.median(values))) for width in free]) ** -2.0
    residuals = values - np.average(values, weights=weights)
    scatter = special.chdtrc(count - 1, np.sum(weights * residuals**2))
    earlier, later = np.cumsum(weights)[:-1], np.cumsum(weights[::-1])[-2::-1]
    steps = np.cumsum(weights * residuals)[:-1] ** 2 * (1 / earlier + 1 / later)
    step = (count - 1) * special.chdtrc(1, steps.max())
    return float(min(2 * min(scatter, step), 1.0))


def _error(width: Linewidth, towards: float) -> float:
    """The standard error on the side that faces `towards`."""
    below, above = width.value - width.low, width.high - width.value
    if not width.resolved:
        return max(below, above) / Z95
    return ((below if towards < width.value else above) or max(below, above)) / Z95


def disagreement(widths: Sequence[Linewidth], chance: float | None) -> list[Notice]:
    """The warning, if the `chance` of these linewidths calls for one."""
    if chance is None or chance >= _ALARM:
        return []
    values = [width.value for width in widths]
    low, high = (format_quantity(value, "Hz") for value in (min(values), max(values)))
    return [warning("captures_disagree", low=low, high=high)]
