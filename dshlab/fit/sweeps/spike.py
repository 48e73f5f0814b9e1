"""Takes out a spike on a broad line that the interferometer cannot have left there.

Behind a fibre far longer than the coherence length no carrier survives. A spike on the line is then
the modulator's drive, picked up by the receiver, or light that has not gone through the fibre.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from dshlab.errors import DshlabError
from dshlab.fit.sweeps.line import MAD, PER_DB, find_line
from dshlab.fit.sweeps.span import Span

_WINDOW = 7.0  # RBWs; the median over this many does not see a spike
_BROAD = 9.0  # RBWs; a line this wide keeps its shape under that median
_INCOHERENT = 3.0  # the line's width times the delay, at which a carrier would hold under 0.01%
_LEAST_SPIKE, _SPIKE_SIGMAS = 1.3, 5.0  # over the line, and beyond its scatter
_MOST_SHARE = 0.5  # of the power; a stronger spike is rather a narrow laser on a servo's pedestal


def without_spike(span: Span, delay: float) -> Span:
    """The span with such a spike bridged and left out, for a `delay` in s that shows no fringes."""
    rbw = span.sweep.rbw or (span.spacing if span.broadened else span.line.width)
    points = max(rbw / span.spacing, 1.0)
    body = ndimage.median_filter(span.power, int(_WINDOW * points) | 1, mode="nearest")
    body = ndimage.gaussian_filter1d(body, points, mode="nearest")  # a median has a flat top
    # The line's own top may scatter far more than its wings, and not normally.
    top = np.abs(span.offsets) < max(span.line.width, _BROAD * points * span.spacing)
    scatter = max(span.line.scatter, MAD * float(np.median(np.abs(np.log(span.power / body))[top])))
    spike = span.power > body * max(_LEAST_SPIKE, (1 + _SPIKE_SIGMAS * scatter / 3) ** 3)
    try:
        line = find_line(
            replace(span.sweep, frequency=span.frequency, power_dbm=np.log(body) / PER_DB)
        )
    except DshlabError:
        return span  # there is nothing but the spike, which is the line
    spike &= np.abs(span.frequency - line.centre) < line.width / 4
    spike = ndimage.maximum_filter1d(spike, 2 * int(points) + 1)
    share = float((span.power - body)[spike].sum() / span.power.sum())
    broad = line.width > max(_BROAD * points * span.spacing, _INCOHERENT / delay)
    if not (broad and 0 < share < _MOST_SHARE):
        return span
    return replace(
        span,
        line=replace(line, scatter=span.line.scatter),
        power=np.where(spike, body, span.power),
        allowed=span.allowed & ~spike,
        pickup=share,
    )
