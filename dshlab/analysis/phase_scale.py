"""Widens the linewidth's interval where a fixed phasor may have changed the phase's scale.

A fixed phasor whose part along the beat's own is p, relative to the beat, divides the phase by
1 + p and the linewidth by (1 + p)². No test of the fit can see that.
"""

from __future__ import annotations

import math
from dataclasses import replace

from dshlab.demod.isolation import Carrier
from dshlab.estimate import Linewidth
from dshlab.fit import Fit
from dshlab.notices import Notice, warning

# Analogue I/Q receivers with offsets of 15%, and 3×3 couplers, read a quarter to 1.5 times the
# truth. A gain error or a skew does not show in a short arc, so no better bound can be measured.
_UNCALIBRATED_FACTOR = 4.0
# Pick-up of random phase has a radial part under this many times its tangential one in 19 cases
# of 20: cot(π/40).
_RADIAL_PER_TANGENTIAL = 12.7
_LARGEST = 0.9  # of the beat; it keeps the factor finite
_WORTH_A_WARNING = 0.01  # of the beat, which is 2% of the linewidth


def with_scale_doubt(fit: Fit, carrier: Carrier, dark_pickup: float | None) -> Fit:
    """`fit`, with what `carrier` leaves open of the phase's scale in its interval and warnings.

    `dark_pickup` is the pick-up's size in a dark record, relative to the beat.
    """
    if carrier.uncalibrated:
        notice = warning("uncalibrated_phase", factor=_UNCALIBRATED_FACTOR)
        return _widened(fit, math.log(_UNCALIBRATED_FACTOR), math.log(_UNCALIBRATED_FACTOR), notice)
    pickup = carrier.pickup
    if pickup.removed:
        size, bound = pickup.size, pickup.hidden
    elif dark_pickup is not None:
        size = bound = max(dark_pickup, pickup.size)
    else:
        size, bound = pickup.size, max(_RADIAL_PER_TANGENTIAL * pickup.size, carrier.offset_drift)
    if not (bound := min(bound, pickup.hidden, _LARGEST)):
        return fit
    notices = []
    if bound > _WORTH_A_WARNING:
        percent = 100 * ((1 + bound) ** 2 - 1)
        if carrier.homodyne:
            notices.append(warning("stale_calibration", percent=percent))
        else:
            notices.append(warning("pickup", decibels=-20 * math.log10(size or bound), percent=percent))
    return _widened(fit, -2 * math.log1p(-bound), 2 * math.log1p(bound), *notices)


def _widened(fit: Fit, down: float, up: float, *notices: Notice) -> Fit:
    """`down` and `up` are doubts of ln(linewidth) at 95%, independent of the fit's own."""
    width: Linewidth = fit.linewidth
    if not width.resolved:
        width = replace(width, high=width.high * math.exp(up))
    elif 0 < width.low < width.high:
        width = replace(
            width,
            low=width.value / math.exp(math.hypot(math.log(width.value / width.low), down)),
            high=width.value * math.exp(math.hypot(math.log(width.high / width.value), up)),
        )
    return replace(fit, linewidth=width, warnings=(*notices, *fit.warnings))
