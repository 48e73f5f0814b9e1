"""The linewidth's interval from the profile likelihood."""

from __future__ import annotations

import numpy as np

from dshlab.estimate import Z95, Linewidth
from dshlab.fit.whittle import Point, constrained, profile_limit

#: A plateau counts as resolved at three standard deviations: noise alone gets there once in 700.
RESOLVED = 3.0


def profile_linewidth(best: Point, inflation: float) -> Linewidth:
    """The 95% interval, with every other parameter free and variances times `inflation`."""
    h0 = best.values["h0"]
    if "h0" not in best.names:
        return Linewidth(np.pi * h0, np.pi * h0, np.pi * h0, True)
    low, high = (profile_limit(best, "h0", side, Z95**2 * inflation) for side in (-1, 1))
    resolved = low > 0.8 * h0 or (
        low > 0 and constrained(best, "h0", 0.0).deviance - best.deviance > RESOLVED**2 * inflation
    )
    return Linewidth(np.pi * h0, np.pi * low if resolved else 0.0, np.pi * high, resolved)


def runner_up_linewidth(rival: Point, inflation: float) -> Linewidth:
    """One standard deviation about the linewidth of a model that was nearly chosen."""
    low, high = (np.pi * profile_limit(rival, "h0", side, inflation) for side in (-1, 1))
    return Linewidth(np.pi * rival.values["h0"], low, high, low > 0)


def envelope(first: Linewidth, *others: Linewidth) -> Linewidth:
    """The first estimate, with an interval that holds all the intervals."""
    every = (first, *others)
    resolved = all(width.resolved for width in every)
    low, high = min(width.low for width in every), max(width.high for width in every)
    return Linewidth(first.value, low, high, resolved)
