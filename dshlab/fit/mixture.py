"""An estimate that rests on a choice: the weighted mixture of what each choice gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from dshlab._types import Floats

_NEGLIGIBLE = 1e-4  # of the largest weight


@dataclass(frozen=True, eq=False)
class Mixture:
    """Normal estimates, each with its mean, its σ and its weight."""

    means: Floats
    errors: Floats
    weights: Floats

    def quantile(self, sigmas: float) -> float:
        """The value that leaves as much chance below it as `sigmas` of a normal estimate do."""
        kept = self.weights > _NEGLIGIBLE * self.weights.max()
        means, errors, weights = self.means[kept], self.errors[kept], self.weights[kept]
        # It lies between the lowest and the highest of the estimates' own such values.
        own = np.sort(means + sigmas * errors)
        grid = np.interp(np.linspace(0, len(own) - 1, 48), np.arange(len(own)), own)
        chance = special.ndtr((grid[:, None] - means) / errors) @ weights / weights.sum()
        return float(np.interp(sigmas, special.ndtri(np.clip(chance, 1e-12, 1 - 1e-12)), grid))


def smooth_departures(log_f: Floats, span: float) -> Floats:
    """The correlation of random departures from a curve that change over `span` in ln f."""
    return np.exp(-((np.subtract.outer(log_f, log_f) / span) ** 2) / 2)
