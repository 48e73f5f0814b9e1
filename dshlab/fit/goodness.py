"""Whether the model describes the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from dshlab.fit.whittle import Point

_SCALES = (3, 18)  # cells' widths to a group: a sixth of an octave, and an octave
_TOLERATED = 0.003  # no receiver is flatter, however long it records
_CREST = 1.1  # |H|² from which a cell counts as on a fringe's crest
_DOUBTFUL = 1e-2  # from this p-value down, the misfit widens intervals
REJECTED = 1e-4  # and from this one the model is given up; clean records almost never get there


@dataclass(frozen=True)
class Goodness:
    """A χ² test on the residuals, averaged over bands and over the crests and troughs in them."""

    p_value: float
    reduced_chi2: float
    worst_frequency: float  # Hz

    @property
    def rejected(self) -> bool:
        return self.p_value < REJECTED

    @property
    def inflation(self) -> float:
        """What variances are multiplied by."""
        return max(self.reduced_chi2, 1.0) if self.p_value < _DOUBTFUL else 1.0


def goodness_of_fit(point: Point, fringes: bool = True) -> Goodness:
    """Without `fringes`, only the means over crests and troughs together are judged."""
    cells = point.problem.cells
    fitted = sum(parameter.prior is None for parameter in point.problem.free.values())
    tests = []
    for scale in _SCALES:
        group = (cells.place - cells.place.min()) // scale * 2 + fringes * (cells.response > _CREST)
        weight = np.bincount(group, cells.weight)
        used = weight > 0
        residual, f = (
            np.bincount(group, cells.weight * values)[used] / weight[used]
            for values in (point.residual, cells.frequency)
        )
        trust = 1 / (1 / weight[used] + _TOLERATED**2)
        misfit = 2 * trust * (residual - np.log(np.maximum(1 + residual, 1e-300)))
        freedom = max(len(misfit) - fitted, len(misfit) / 2)
        # Šidák's correction for taking the worst of several tests.
        chance = float(special.chdtrc(freedom, misfit.sum()))
        p_value = chance * sum((1 - chance) ** k for k in range(len(_SCALES)))
        tests.append(Goodness(p_value, float(misfit.sum() / freedom), float(f[misfit.argmax()])))
    return min(tests, key=lambda test: (test.p_value, -test.reduced_chi2))
