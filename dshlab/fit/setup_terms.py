"""Adds to the set-up's model what the notches show, whatever the laser's spectrum."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dshlab._types import Values
from dshlab.fit.levels import LevelFit
from dshlab.fit.whittle import Parameter, forward_selection, maximize, score_statistic
from dshlab.model.receiver import FLOOR_SHAPE

# Each term, a parameter that it brings, and the fall in deviance for which it is kept. Chance
# gives that fall in about one record of a thousand.
_TERMS = {
    "steps": ("steps", 10.0),
    "floor_shape": (FLOOR_SHAPE[0], 24.0),
    "third_path": ("leak", 16.0),
}
_KNOT = Parameter(-8.0, 8.0, 1.0, (0.0, 0.7, 0.7), "detector_floor")  # it varies by a few decibels
# A third path's delay times the top of the band. A shorter one cannot be told from the main
# delay, and the effect of a longer one averages to nothing over the band.
_LEAK_CYCLES = np.arange(0.3, 3.0, 0.1)
_STRONGEST_LEAK = 0.1  # in amplitude; its model is of first order


def setup_terms(values: Values) -> list[str]:
    """The terms that a fit holds."""
    return [term for term, (parameter, _) in _TERMS.items() if parameter in values]


def with_setup_terms(fit: LevelFit) -> LevelFit:
    """With those for which there is enough evidence."""

    def trials(fit: LevelFit) -> Iterator[tuple[float, LevelFit]]:
        for term, (free, start) in _candidates(fit).items():
            parameter, threshold = _TERMS[term]
            if parameter not in fit.point.values:
                point = fit.widened(free, start)
                if score_statistic(point) > threshold / 2:
                    yield threshold, replace(fit, point=maximize(point.problem, point.values))

    return forward_selection(fit, trials, len(_TERMS))


def _candidates(fit: LevelFit) -> dict[str, tuple[dict[str, Parameter], Values]]:
    """Without a notch, none of these can be told from the laser."""
    found: dict[str, tuple[dict[str, Parameter], Values]] = {}
    top = fit.setup.receiver.top
    fringes = fit.point.values.get("delay", 0.0) * top
    if fringes > 1 and "floor" in fit.point.names:
        found["steps"] = {"steps": Parameter(0.0)}, {"steps": 0.0}
        found["floor_shape"] = dict.fromkeys(FLOOR_SHAPE, _KNOT), dict.fromkeys(FLOOR_SHAPE, 0.0)
    if fringes > 2 * _LEAK_CYCLES[-1] and (cycles := _likeliest_leak(fit)):
        free = {
            "leak": Parameter(-_STRONGEST_LEAK, _STRONGEST_LEAK),
            "leak_delay": Parameter(_LEAK_CYCLES[0] / top, _LEAK_CYCLES[-1] / top, 0.1 / top),
        }
        found["third_path"] = free, {"leak": 0.0, "leak_delay": cycles / top}
    return found


def _likeliest_leak(fit: LevelFit) -> float | None:
    """A short third path moves the notches to and fro along the band: score tests of that wave."""
    point, cells = fit.point, fit.bands.cells
    laser = fit.levels.smooth[fit.bands.band] * fit.bands.shape
    x = cells.frequency / fit.setup.receiver.top
    waves = np.sin(2 * np.pi * np.outer(_LEAK_CYCLES, x)) * (cells.sine * laser / point.expected)
    weighted = waves * cells.weight
    overlap = weighted @ point.jacobian.T
    own = (weighted * waves).sum(axis=1) - ((overlap @ point.covariance) * overlap).sum(axis=1)
    statistic = (weighted @ point.residual) ** 2 / np.maximum(own, 1e-300)
    best = int(statistic.argmax())
    return float(_LEAK_CYCLES[best]) if statistic[best] > _TERMS["third_path"][1] / 2 else None
