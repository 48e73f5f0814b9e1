"""The linewidth from the traces: the choice made for records, with a sweep's own doubts added."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dshlab.estimate import Z95
from dshlab.fit.answer import Answer, choose_between
from dshlab.fit.levels import Levels
from dshlab.fit.plateau import Reading, read_plateau
from dshlab.fit.sweeps.averaging import PEAK_ERROR, averaging_range
from dshlab.fit.sweeps.joint import SweepFit
from dshlab.fit.sweeps.levels import shows_floor, without_scale
from dshlab.fit.sweeps.scatter import asymmetry
from dshlab.fit.sweeps.two_fits import SweepFits

_LIMIT_MARGIN = 0.1  # about what a limit holds for its own scatter; the scale's adds in quadrature


def choose_answer(fits: SweepFits) -> Answer[SweepFit]:
    """The interval spans every reading of the analyzer that the traces allow."""
    by_detector = PEAK_ERROR if fits.averagings[0].name == "peak" else 0.0
    scale_error = math.hypot(by_detector, asymmetry(fits.band_fit))
    answer = choose_between(_reading(fits), fits.power_law_fit, fits.extended, scale_error)
    if answer.profiled:
        # The model has accounted for whatever rises above the flat stretch.
        answer = replace(answer, reading=replace(answer.reading, rise=0.0))
    if "h0" not in answer.model.free:
        return answer
    least, most = averaging_range(fits.averagings, answer.band)
    # If a spike that was left out is the laser's after all, the line has that much more power.
    least *= 1 - max(part.span.pickup for part in fits.band_fit.joint.parts)
    width = answer.linewidth
    return replace(answer, linewidth=replace(width, low=width.low * least, high=width.high * most))


def _reading(fits: SweepFits) -> Reading:
    """What the levels show, with the error of their scale added in the logarithm."""
    shape, error = without_scale(fits.levels)
    reading = read_plateau(shape)
    width, reach = reading.linewidth, Z95 * error
    if width.resolved:
        low = width.value / math.exp(math.hypot(math.log(width.value / width.low), reach))
        high = width.value * math.exp(math.hypot(math.log(width.high / width.value), reach))
        return replace(reading, linewidth=replace(width, low=low, high=high))
    if shows_floor(fits.band_fit):
        safer = read_plateau(_with_intensity_noise(shape, fits.band_fit))
        if safer.linewidth.high > width.high:
            width = replace(width, high=safer.linewidth.high)
            reading = replace(reading, band=safer.band)
    more = math.hypot(reach, _LIMIT_MARGIN) - _LIMIT_MARGIN
    return replace(reading, linewidth=replace(width, high=width.high * math.exp(more)))


def _with_intensity_noise(levels: Levels, fit: SweepFit) -> Levels:
    """The levels if what fills the notches is the laser's intensity noise, and no floor.

    That noise has its own notches on the fringes' crests, so it must not be taken off them.
    """
    floor = min(part.model.own(fit.values)["floor"] for part in fit.joint.parts)
    more = floor * levels.frequency**2 / 2
    return replace(
        levels, level=levels.level + more, smooth=np.maximum(levels.smooth, levels.level + more)
    )
