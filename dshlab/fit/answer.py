"""Chooses the linewidth between the paper's model and what the band levels show."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from dshlab.estimate import Z95, Linewidth
from dshlab.fit.discrepancy import with_allowance
from dshlab.fit.extra_terms import with_extra_terms
from dshlab.fit.goodness import Goodness, goodness_of_fit
from dshlab.fit.intervals import profile_linewidth
from dshlab.fit.plateau import Reading, read_plateau
from dshlab.fit.power_law import LaserFit, ModelFit
from dshlab.fit.two_fits import TwoFits
from dshlab.model.laser import has_bump, total_noise

_LONG_RUN = 100.0  # the ratio of frequencies over which the model must hold to be believed
_VALLEY_SIDE = 0.05  # the share of other noise in mid-stretch from which that may be a valley
_SAME_PLATEAU = 0.1  # a flat stretch further than this from the model's plateau does not show it
Fitted = TypeVar("Fitted", bound=LaserFit)


@dataclass(frozen=True, eq=False)
class Answer(Generic[Fitted]):
    """The linewidth, and the fits behind it."""

    linewidth: Linewidth
    band: tuple[float, float]  # Hz, from which it comes
    reading: Reading
    model: Fitted  # of the whole band if it describes that; else of the part around the plateau
    whole: Goodness  # of the model on the whole band
    inflation: float  # of the variances of `model`
    profiled: bool  # whether the linewidth is the model's

    def widened(self, width: Linewidth, scale_error: float) -> Linewidth:
        """Another interval from `model`, with the allowances that `linewidth` has."""
        values, middle = self.model.point.values, np.sqrt([math.prod(self.reading.band)])
        total = float(total_noise(self.model.terms, values, middle)[0][0])
        # A stretch can be a valley only if the model has a bump whose tail reaches into it.
        tail = (1 - values.get("h0", total) / total) * has_bump(self.model.terms)
        valley = self.reading.valley * min(tail / _VALLEY_SIDE, 1)
        return _widened(with_allowance(width, self.model, self.inflation), scale_error, valley)


def choose_answer(fits: TwoFits) -> Answer[ModelFit]:
    """The answer for a record."""
    reading = read_plateau(fits.band_fit.levels, fits.gain.hidden_loss)
    return choose_between(
        reading, fits.power_law_fit, with_extra_terms(fits.power_law_fit), fits.scale_error
    )


def choose_between(
    reading: Reading, paper: Fitted, model: Fitted, scale_error: float
) -> Answer[Fitted]:
    """A model that describes the spectrum is the more precise; otherwise the levels decide.

    `model` is `paper` itself, or that with further terms.
    """
    whole = part = goodness_of_fit(model.point)
    if whole.rejected and reading.run and (local := paper.on_band(*reading.run)):
        model, part = local, goodness_of_fit(local.point)
    f = model.point.problem.cells.frequency
    band = float(f.min()), float(f.max())
    shown = _widened(reading.linewidth, scale_error, reading.valley)
    answer = Answer(shown, reading.band, reading, model, whole, part.inflation, False)
    if "h0" not in model.point.names:
        return replace(answer, linewidth=profile_linewidth(model.point), band=band, profiled=True)
    # Acoustics or a lock far below must not cost a buried plateau, so a long part will do.
    enough = not whole.rejected or (not shown.resolved and band[1] > _LONG_RUN * band[0])
    if part.rejected or not enough:
        return answer
    width = profile_linewidth(model.point, part.inflation)
    if width.resolved:
        width = answer.widened(width, scale_error)
    if not width.resolved or width.low > shown.high:
        guess = shown.value if shown.resolved else min(width.value, shown.high)
        return replace(answer, linewidth=replace(shown, value=guess))
    if shown.resolved and abs(shown.value / width.value - 1) < _SAME_PLATEAU:
        width, band = replace(width, basis="plateau"), reading.band
    return replace(answer, linewidth=width, band=band, profiled=True)


def _widened(width: Linewidth, scale_error: float, valley: float) -> Linewidth:
    """For a relative σ of the whole spectrum's scale, and a share that may be other noise."""
    if not width.resolved:
        return replace(width, high=width.high * (1 + scale_error))
    value, either = width.value, Z95 * scale_error * width.value
    low = max(value - math.hypot(value - width.low, either, valley * value), width.low / 2)
    return replace(width, low=low, high=value + math.hypot(width.high - value, either))
