"""The linewidth's interval from the profile likelihood."""

from __future__ import annotations

import numpy as np

from dshlab.estimate import Z95, Estimate
from dshlab.fit.whittle import Point, climb

#: A plateau counts as resolved at three standard deviations: noise alone gets there once in 700.
RESOLVED = 3.0
_MOST_TRIALS = 25  # in the search for one end; it usually takes one or two
_CLOSE = 0.04  # of the wanted rise's root; the rest of the way is interpolated
_PLAINLY_RESOLVED = 0.8  # an interval that ends above this share of the value needs no test of zero


def profile_linewidth(best: Point, inflation: float = 1.0) -> Estimate:
    """The 95% interval in Hz, with every other parameter free and variances times `inflation`.

    Its lower end is zero unless the plateau is resolved.
    """
    h0 = best.values["h0"]
    low, high = (profile_limit(best, "h0", side, Z95**2 * inflation) for side in (-1, 1))
    resolved = low > _PLAINLY_RESOLVED * h0 or (
        low > 0 and constrained(best, "h0", 0.0).deviance - best.deviance > RESOLVED**2 * inflation
    )
    return Estimate(np.pi * h0, np.pi * low if resolved else 0.0, np.pi * high)


def constrained(best: Point, name: str, value: float, near: Point | None = None) -> Point:
    """The most likely values with `name` held at `value`, starting from `near` or `best`."""
    problem, origin = best.problem.holding(name), (near or best).values
    i = best.names.index(name)
    along = best.covariance[i] / best.covariance[i, i] * (value - origin[name])
    guess = {
        key: float(np.clip(origin[key] + np.clip(shift, -p.stride, p.stride), p.low, p.high))
        for (key, p), shift in zip(best.problem.free.items(), along, strict=True)
    }
    starts = (Point(problem, origin | moved | {name: value}) for moved in (guess, {}))
    return climb(min(starts, key=lambda start: start.deviance))


def profile_limit(best: Point, name: str, side: int, rise: float) -> float:
    """One end of a profile-likelihood interval: the lower for `side` −1, the upper for +1.

    It is where the deviance, with every other parameter free, has risen by `rise`.
    """
    centre, parameter = best.values[name], best.problem.free[name]
    room = parameter.high - centre if side > 0 else centre - parameter.low
    target = np.sqrt(rise)
    inner, outer = (0.0, 0.0), None  # distance, and the root of the rise there
    distance, near = min(target * best.error(name), room), None
    for _ in range(_MOST_TRIALS):
        if distance <= 0:
            break
        point = constrained(best, name, centre + side * distance, near)
        root = np.sqrt(max(point.deviance - best.deviance, 0))
        if abs(root - target) < _CLOSE * target:
            return float(centre + side * min(distance * target / root, room))
        if root < target:
            if distance >= room:
                break
            inner, near = (distance, root), point
        else:
            outer = (distance, root)
        # The root of the rise is nearly linear in the distance: extrapolate it, then bracket it.
        if outer is None:
            distance = min(distance * min(target / max(root, 1e-9), 4), room)
        else:
            share = np.clip((target - inner[1]) / (outer[1] - inner[1]), 0.05, 0.95)
            distance = inner[0] + share * (outer[0] - inner[0])
    return float(centre + side * distance)
