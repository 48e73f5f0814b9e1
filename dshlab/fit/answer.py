"""Chooses the linewidth between the paper's model and what the band levels show."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from dshlab.estimate import Z95, Linewidth
from dshlab.fit.description import Description
from dshlab.fit.extra_terms import with_extra_terms
from dshlab.fit.goodness import Goodness, goodness_of_fit
from dshlab.fit.intervals import profile_linewidth
from dshlab.fit.paper_model import LaserFit, ModelFit
from dshlab.fit.plateau import Reading, read_plateau

_LONG_RUN = 100.0  # the ratio of frequencies over which the model must hold to be believed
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
    profiled: bool  # whether the interval is the model's own


def choose_answer(seen: Description) -> Answer[ModelFit]:
    """The answer for a record."""
    reading = read_plateau(seen.free.levels, seen.gain.hidden_loss)
    return choose_between(reading, seen.paper, with_extra_terms(seen.paper), seen.gain.scale_error)


def choose_between(
    reading: Reading, paper: Fitted, model: Fitted, scale_error: float
) -> Answer[Fitted]:
    """A model that describes the whole band is the more precise; otherwise the levels decide.

    `model` is `paper` itself, or that with further terms.
    """
    whole = part = goodness_of_fit(model.point)
    if whole.rejected and reading.run:
        model = paper.on_band(*reading.run) or model
        part = goodness_of_fit(model.point)
    f = model.point.problem.cells.frequency
    fitted = float(f.min()), float(f.max())
    width, band, profiled = reading.linewidth, reading.band, False
    if "h0" not in model.point.names:
        width, band, profiled = profile_linewidth(model.point), fitted, True
    elif not whole.rejected:
        modelled = profile_linewidth(model.point, whole.inflation)
        if better := _by_model(modelled, reading, extended=model is not paper):
            width, profiled = better, True
            band = band if reading.linewidth.resolved else fitted
        elif not width.resolved:
            width = replace(width, value=min(modelled.value, width.high))
    elif not (width.resolved or part.rejected) and fitted[1] > _LONG_RUN * fitted[0]:
        width, band = (reading.extrapolated, fitted) if reading.extrapolated else (width, band)
    if "h0" in model.point.names:
        width = with_scale_error(width, scale_error)
    return Answer(width, band, reading, model, whole, part.inflation, profiled)


def _by_model(modelled: Linewidth, reading: Reading, extended: bool) -> Linewidth | None:
    """The answer of a model that describes the spectrum, unless the levels' own is safer."""
    shown = reading.linewidth
    if not modelled.resolved or modelled.low > shown.high:
        return None
    return replace(modelled, basis="plateau" if shown.resolved else "model")


def with_scale_error(width: Linewidth, error: float) -> Linewidth:
    """The interval widened for a relative σ of the whole spectrum's scale."""
    if not width.resolved:
        return replace(width, high=width.high * (1 + error))
    reach = Z95 * error * width.value
    low = max(width.value - math.hypot(width.value - width.low, reach), width.low / 2)
    return replace(width, low=low, high=width.value + math.hypot(width.high - width.value, reach))
