"""The steps of a fit of swept traces, in order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dshlab._types import Values
from dshlab.estimate import Estimate
from dshlab.fit.answer import Choice, choose_answer
from dshlab.fit.assembly import assemble
from dshlab.fit.budget import Answer, Bounds, scale_error
from dshlab.fit.finish import Draft, finish
from dshlab.fit.goodness import goodness_of_fit
from dshlab.fit.options import FitOptions
from dshlab.fit.plateau import PlateauOrLimit, read_plateau
from dshlab.fit.sweeps import findings
from dshlab.fit.sweeps.background import require_quieter
from dshlab.fit.sweeps.curves import curves
from dshlab.fit.sweeps.decibels import with_true_decibels
from dshlab.fit.sweeps.levels import across_resonances, shows_floor, without_scale
from dshlab.fit.sweeps.limit import hidden_by_intensity_noise, lorentzian_limit
from dshlab.fit.sweeps.scatter import asymmetry
from dshlab.fit.sweeps.span import Span
from dshlab.fit.sweeps.two_fits import SweepFits, fit_both
from dshlab.fit.whittle import Point

# σ of the logarithm of a carrier's power, from which the wings give only a limit.
_UNKNOWN_POWER = 0.5


def fit_sweeps(spans: Sequence[Span], options: FitOptions, low: float = 0.0) -> Draft:
    """Fit one or more spans of one laser's beat note together, and read them from `low` Hz up.

    The points below that are fitted too, since they hold the power that scales the wings.
    """
    fits, slip = with_true_decibels(spans, options)
    require_quieter(fits.band_fit)
    errors = [(fits.band_fit.power_error(part), part.span) for part in fits.band_fit.joint.parts]
    if all(e > _UNKNOWN_POWER and not s.broadened and s.smoothing == 1 for e, s in errors):
        fits = fit_both([replace(span, least_power=True) for _, span in errors], options)
    shown = _plateau(fits, low)
    if low and "h0" in fits.model.free:  # the model is of all points, so it has no say
        choice = Choice(shown.answer, shown, fits.model, goodness_of_fit(fits.model.point), 1.0)
    else:
        choice = choose_answer(shown, fits.model, capped=True)
    if choice.answer.estimator == "model":
        # The model has accounted for whatever rises above the flat stretch.
        choice = replace(choice, shown=replace(choice.shown, rise=0.0))

    def own_fields(point: Point, errors: Values) -> dict[str, Any]:
        drawn = fits.band_fit if choice.whole.rejected else choice.model
        return curves(fits, replace(drawn, point=point), errors, low)

    draft = assemble(choice, fits.levels, fits.band_fit.point, own_fields)
    uneven = asymmetry(fits.band_fit)
    draft = draft.plus(scale_error("receiver_gain", uneven))
    draft = draft.plus(*findings.about_averaging(fits, finish(draft)))
    return draft.plus(*slip, *findings.about_traces(fits, choice, draft.fit, options, uneven))


def _plateau(fits: SweepFits, low: float) -> PlateauOrLimit:
    """What the levels from `low` Hz up show, with the error of their scale added."""
    fit = fits.band_fit
    shape, error = without_scale(fits.levels, min(map(fit.power_error, fit.joint.parts)))
    shape = shape[min(int(np.searchsorted(shape.frequency, low)), len(shape) - 1) :]
    shown = read_plateau(across_resonances(shape))
    answer = shown.answer
    if not answer.resolved and shows_floor(fit):
        floor = min(part.model.own(fit.values)["floor"] for part in fit.joint.parts)
        more = hidden_by_intensity_noise(shape, floor)
        answer = answer.plus(Bounds("intensity_noise", high=answer.high + more))
    # The bands have this error already.
    answer = answer.plus(replace(scale_error("line_power", error), applies_to="linewidth"))
    if not (answer.resolved or low):
        limit = lorentzian_limit(fit, {k: p for k, p in fits.model.free.items() if k in fit.free})
        if limit and limit < answer.high:
            found = Estimate(min(answer.value, limit), 0.0, limit)
            answer = Answer.of(found, "line_shape", (0.0, math.inf))
    return replace(shown, answer=answer)
