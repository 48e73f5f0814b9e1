"""Chooses the linewidth between the paper's model and what the band levels show."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from dshlab.estimate import Estimate
from dshlab.fit.budget import Answer, Contribution
from dshlab.fit.discrepancy import model_answer
from dshlab.fit.goodness import Goodness, goodness_of_fit
from dshlab.fit.intervals import profile_linewidth
from dshlab.fit.plateau import PlateauOrLimit
from dshlab.fit.power_law import Fitted
from dshlab.model.laser import has_bump, total_noise

_LONG_RUN = 100.0  # the ratio of frequencies over which the model must hold to be believed
_VALLEY_SIDE = 0.05  # the share of other noise in mid-stretch from which that may be a valley
_SAME_PLATEAU = 0.1  # a flat stretch further than this from the model's plateau does not show it


@dataclass(frozen=True, eq=False)
class Choice(Generic[Fitted]):
    """The answer, and the fits behind it."""

    answer: Answer
    shown: PlateauOrLimit  # by the band levels
    model: Fitted  # of the whole band if it describes that; else of the part around the plateau
    whole: Goodness  # of the model on the whole band
    inflation: float  # of the variances of `model`

    def by_model(self, found: Estimate, estimator: str, ceiling: float = math.inf) -> Answer:
        """The answer if `model` gives the interval `found`, in Hz."""
        shown, values = self.shown.answer, self.model.point.values
        flat = shown.resolved and abs(shown.value - found.value) < _SAME_PLATEAU * found.value
        answer = model_answer(found, self.model, self.inflation, estimator, flat, ceiling)
        if answer.resolved and has_bump(self.model.terms):
            # A stretch can be a valley only if the model has a bump whose tail reaches into it.
            total = total_noise(self.model.terms, values, np.sqrt([math.prod(shown.band)]))[0][0]
            valley = self.shown.valley * min(float(1 - values["h0"] / total) / _VALLEY_SIDE, 1)
            answer = answer.plus(Contribution("model_discrepancy", valley, 0.0))
        return replace(answer, band=shown.band) if flat else answer


def choose_answer(
    shown: PlateauOrLimit,
    model: Fitted,
    on_band: Callable[[float, float], Fitted | None] = lambda low, high: None,
    capped: bool = False,
) -> Choice[Fitted]:
    """A model that describes the spectrum is the more precise; otherwise the levels decide.

    `on_band` fits the plain model to a part of the band, in Hz, should `model` fail on the whole.
    """
    whole = goodness = goodness_of_fit(model.point)
    if whole.rejected and shown.run and (local := on_band(*shown.run)):
        model, goodness = local, goodness_of_fit(local.point)
    by_levels, f = shown.answer, model.point.problem.cells.frequency
    choice = Choice(by_levels, shown, model, whole, goodness.inflation)
    if "h0" not in model.point.names:
        held = Estimate(*[math.pi * model.point.values["h0"]] * 3)
        return replace(choice, answer=Answer.of(held, "fixed", (0.0, math.inf)))
    # Acoustics or a lock far below must not cost a buried plateau, so a long part will do.
    long_part = not by_levels.resolved and f.max() > _LONG_RUN * f.min()
    if goodness.rejected or (whole.rejected and not long_part):
        return choice
    ceiling = by_levels.high if capped and not by_levels.resolved else math.inf
    by_model = choice.by_model(profile_linewidth(model.point, goodness.inflation), "model", ceiling)
    if by_model.resolved and by_model.low <= by_levels.high:
        return replace(choice, answer=by_model)
    return replace(choice, answer=replace(by_levels, guess=min(by_model.value, by_levels.high)))
