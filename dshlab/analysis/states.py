"""Whether a series of linewidths is one steady laser's, and if not, how far its states reach.

The series is of several records, or of the slices of one.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from dshlab._types import Floats

#: The chance of a false alarm. It is small because a live run makes the test after every capture.
FALSE_ALARM = 3e-4
_LUCK = 3.0  # standard deviations, by which the highest of many short stretches is high by chance


def chance_of_steady(values: Floats, errors: Floats) -> float:
    """The chance that one steady laser gives values this unlike, with these standard errors.

    Two tests share the chance: χ² for scatter, and the largest step between the earlier and the
    later values, which sees a drift or a sudden change that χ² would dilute.
    """
    weights, freedom = errors**-2.0, len(values) - 1
    residuals = values - np.average(values, weights=weights)
    earlier, later = np.cumsum(weights)[:-1], np.cumsum(weights[::-1])[-2::-1]
    steps = np.cumsum(weights * residuals)[:-1] ** 2 * (1 / earlier + 1 / later)
    by_scatter = special.chdtrc(freedom, weights @ residuals**2)
    return float(min(2 * min(by_scatter, freedom * special.chdtrc(1, steps.max())), 1.0))


def extreme_state(values: Floats, errors: Floats, side: int) -> tuple[float, float]:
    """The lowest level (`side` −1) or the highest (+1) that the series keeps, and its error.

    It is the mean of the stretch, of any length, that most surely lies furthest that way.
    """
    weight, total = (np.append(0, np.cumsum(y / errors**2)) for y in (1, values))
    best = -math.inf, 0.0, 0.0
    for length in 2 ** np.arange(len(values).bit_length()):
        held = np.maximum(weight[length:] - weight[:-length], 1e-300)
        mean, error = (total[length:] - total[:-length]) / held, held**-0.5
        i = np.argmax(sure := side * mean - _LUCK * error)
        best = max(best, (float(sure[i]), float(mean[i]), float(error[i])))
    return best[1:]
