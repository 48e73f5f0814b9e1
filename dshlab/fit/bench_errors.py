"""What a fit allows for the bench's own noise to differ from its background's."""

from __future__ import annotations

from dataclasses import replace

from dshlab.fit.whittle import Parameter, Point
from dshlab.model.bench_noise import DRIFT

#: Each error of the background's curve, in its own σ.
BENCH_ERROR = Parameter(-8.0, 8.0, 2.0, (0.0, 1.0, 1.0), "background")
#: A change of the whole, relative. A fit starts with this: held too tightly, a drift drags the
#: delay off to hide the notches that show it.
ANY_DRIFT = Parameter(-0.9, 3.0, 0.3, (0.0, 0.1, 0.1), "background")
# An oscillator's phase noise depends on no gain and no optical power, so it usually keeps to 1%.
_STEADY = replace(ANY_DRIFT, prior=(0.0, 0.005, 0.005))
_SHOWN = 2.5  # standard deviations; a false alarm only widens the interval


def drift_shown_by(point: Point) -> Parameter:
    """For the fits that follow one with `ANY_DRIFT`: the bench is steady unless that shows more."""
    return ANY_DRIFT if abs(point.values[DRIFT]) > _SHOWN * point.error(DRIFT) else _STEADY
