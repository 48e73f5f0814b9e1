"""What a sweep adds to the upper limit that its band levels give."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dshlab._types import Floats
from dshlab.estimate import Z95
from dshlab.fit.intervals import profile_limit
from dshlab.fit.levels import Levels
from dshlab.fit.plateau.limit import Windows, last_rise
from dshlab.fit.sweeps.joint import Shapes, SweepFit
from dshlab.fit.sweeps.levels import setup_parameters
from dshlab.fit.whittle import Parameter
from dshlab.model.laser import Plateau

_NO_CARRIER = 0.02  # of the power; a lock that suppressed the plateau would leave more
_SIGMAS = 2.3  # as for the limit from the band levels
# Of the width. A line with less is broad because it wanders, and only its wings tell.
_LORENTZIAN_SHARE = 0.1
_KNEE_RATIO = 3.0  # between shelves, whose sum then follows any power law to a percent or two
_FITS = 3.0  # times the deviance that free levels gain by chance; more shows that the noise rises
_TOP = 2.1  # an octave of bands, which is where a floor outweighs the rest
_STRONGEST_RIN = 1e-11  # 1/Hz; a single-mode laser has less at these offsets, even with feedback


def lorentzian_limit(band_fit: SweepFit, free_floor: dict[str, Parameter]) -> float | None:
    """Hz: the widest Lorentzian that a line without a carrier can hold; None for any other line.

    The rest of the noise may be any sum of shelves, and so fall in any way. This needs no wings,
    since the line's own width bounds it.
    """
    parts, values = band_fit.joint.parts, band_fit.values
    delay = values.get("delay", np.inf)
    for part in parts:
        lag = min(delay, 0.5 / np.exp(part.model.own(values)["rbw"]))
        if (
            not part.span.broadened
            or part.model.coherence(band_fit.terms, values, lag) > _NO_CARRIER
        ):
            return None
    width, top = min(part.span.line.width for part in parts), max(p.span.reach for p in parts)
    knees = top / _KNEE_RATIO ** np.arange(np.log(30 * top / width) / np.log(_KNEE_RATIO))
    level = width / np.pi / parts[0].model.grid.response.mean

    def shelves(f: Floats) -> Floats:
        return level / (1 + (f / knees[:, None]) ** 2)

    rest = Shapes(shelves, len(knees))
    free = setup_parameters(band_fit) | free_floor | {"h0": Parameter(0.0)}
    free |= dict.fromkeys(rest.names, Parameter(0.0, 1e6))
    plateau = min(float(band_fit.frequency_noise(np.array([top / 2]))[0]), level)
    start = values | dict.fromkeys(rest.names, 0.01 * plateau / level) | {"h0": plateau}
    best = replace(band_fit.joint, terms=(Plateau(), rest)).fit(free, start).point
    if best.deviance - band_fit.point.deviance > _FITS * len(band_fit.free):
        return None
    limit = profile_limit(best, "h0", +1, _SIGMAS**2)
    return float(np.pi * limit) if limit > _LORENTZIAN_SHARE * level else None


def hidden_by_intensity_noise(levels: Levels, floor: float) -> float:
    """Hz: how much higher the limit is if the `floor` in 1/Hz is intensity noise.

    That noise fills the notches as a floor does, but has its own notches on the fringes' crests,
    so it must not be taken off them. Another band may then give the lower limit.
    """
    windows = Windows.of(levels)
    bound = np.maximum(windows.level, 0) + Z95 * windows.error
    # Whatever lasers usually have, levels that fall at the top may have lost that much.
    f, level = levels.frequency, levels.level
    top = f >= min(f[-1] / _TOP, f[-2:][0])
    fall = -np.polyfit(f[top] ** 2, level[top], 1, w=1 / levels.error[top])[0] if f[1:].any() else 0
    noise = min(floor, max(2 * fall, _STRONGEST_RIN))
    raised = bound + windows.weights @ (noise * f**2 / 2)
    allowed = windows.start >= last_rise(windows)
    return float(np.pi * (raised[allowed].min() - bound[allowed].min()))
