"""Adds 1/f² noise and isolated bumps to the paper's model, where a trace's levels show them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dshlab._types import Values
from dshlab.fit.extra_terms import MOST_TERMS, THRESHOLDS, bump_parameters, isolated
from dshlab.fit.levels import Levels
from dshlab.fit.sweeps.joint import SweepFit
from dshlab.fit.whittle import Parameter
from dshlab.model.laser import Peak, RandomWalk, Term

_FIRST_WIDTH = 0.2  # of a trial bump, relative: about one band
_FAINT = 0.05  # of the plateau, at the pivot


def with_extra_terms(fit: SweepFit, levels: Levels, least_deviance: float) -> SweepFit:
    """Add the term with the most evidence, while free levels (`least_deviance`) fit far better."""
    for _ in range(MOST_TERMS):
        trials = []
        for term, start, free in _candidates(fit, levels):
            threshold = THRESHOLDS[term.kind]
            if fit.point.deviance - least_deviance > threshold:
                joint = replace(fit.joint, terms=(*fit.joint.terms, term))
                trial = joint.fit(fit.free | free, with_fresh_flicker(fit, fit.values) | start)
                gain = fit.point.deviance - trial.point.deviance - threshold
                if gain > 0 and isolated(trial, float(levels.upper[-1])):
                    trials.append((gain, trial))
        if not trials:
            break
        fit = max(trials, key=lambda trial: trial[0])[1]
    return fit


def with_fresh_flicker(fit: SweepFit, values: Values) -> Values:
    """A start at which the flicker noise is not so faint that its logarithm can no longer move."""
    if not {"flicker", "exponent"} <= fit.free.keys():
        return values
    least = float(np.log(_FAINT * values["h0"] + 1e-300))
    return values | {"flicker": least, "exponent": 1.0} if values["flicker"] < least else values


def _candidates(fit: SweepFit, levels: Levels) -> list[tuple[Term, Values, dict[str, Parameter]]]:
    excess = levels.level - fit.frequency_noise(levels.frequency)
    band = int((excess / levels.error).argmax())
    peak, limits = Peak(len(fit.joint.terms)), np.log([levels.lower[0], levels.upper[-1]])
    height, centre = np.log([max(excess[band], levels.error[band]), levels.frequency[band]])
    found: list[tuple[Term, Values, dict[str, Parameter]]] = [
        (peak, *bump_parameters(peak, height, centre, _FIRST_WIDTH, *limits))
    ]
    if "walk" not in fit.values:
        found.append((RandomWalk(fit.pivot), {"walk": 0.0}, {"walk": Parameter(0.0)}))
    return found
