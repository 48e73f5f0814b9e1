"""The beat's spectrum beside the line that a record's fit implies."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from dshlab._types import Floats
from dshlab.errors import DshlabError
from dshlab.filters import FWHM
from dshlab.fit import Fit
from dshlab.fit.sweeps.customary import customary_fits
from dshlab.fit.sweeps.fitted import FittedSweep
from dshlab.fit.sweeps.span import Span
from dshlab.model.response import Interferometer, Response, TwoLasers
from dshlab.model.swept_line import LineGrid
from dshlab.spectrum.beat_line import BeatLine

_BEYOND = 3.0  # spans, from which noise still mixes into a broad line
_SHARED = 2.0  # points that count as one, since there are as many in an RBW
_INDEPENDENT = 0.78  # values in a Gaussian filter, for each cycle of its RBW under a Hann window


def fitted_beat(fit: Fit) -> FittedSweep | None:
    """The widest span of swept traces, or a record's own line; None if the fit has neither."""
    if fit.sweeps:
        return max(fit.sweeps, key=lambda sweep: np.ptp(sweep.frequency))
    if (line := fit.beat_line) is None:
        return None
    response = Interferometer(fit.delay.value) if fit.delay else TwoLasers(fit.response[0])
    power, expected = 10 ** (line.level / 10), _expected(fit, line, response)
    expected *= power.sum() / expected.sum()
    used, width, width_20db, customary = np.full(len(power), True), line.rbw, None, None
    with suppress(DshlabError):  # a beat that drifts may have no one line
        span = Span.of(line.sweep, 1, line.centre, (None, None))
        width, width_20db = span.line.width, span.line.width_20db
        customary = customary_fits(span, span.allowed, _SHARED, response.mean)
    return FittedSweep(
        line.frequency,
        line.level,
        10 * np.log10(expected),
        used,
        np.log(power / expected) * math.sqrt(line.rbw * line.duration * _INDEPENDENT),
        line.centre,
        line.rbw,
        "sample",
        "power",
        "power",
        1,
        width,
        width_20db,
        response.mean,
        **(vars(customary) if customary else {}),
    )


def _expected(fit: Fit, line: BeatLine, response: Response) -> Floats:
    """1/Hz at the line's points. Nothing is fitted to them."""
    offsets, f = line.frequency - line.centre, fit.spectrum.frequency
    grid = LineGrid(_BEYOND * float(np.abs(offsets).max()), line.rbw, response)
    noise = np.exp(np.interp(np.log(grid.nodes), np.log(f), np.log(fit.laser + 1e-100)))
    variances = noise * grid.transfer(response.delay)[0]
    if fit.bench_noise is not None:
        variances += np.interp(grid.nodes, f, fit.bench_noise) * grid.widths
    # Noise that is slower than the grid's moves the line about, and widens it as the filter does.
    slow = (f > 1 / line.duration) & (f < grid.nodes[0])
    blur = (line.rbw / FWHM) ** 2 + (fit.signal * f**2 * fit.spectrum.resolution)[slow].sum()
    exponent = grid.dephasing(variances[None]) + 2 * (np.pi * grid.lags) ** 2 * blur
    shape = grid.transform(np.exp(-np.minimum(exponent, 200.0)), offsets)[0][0]
    own = 0.0 if fit.uncorrelated is None else float(np.median(fit.uncorrelated))
    return np.maximum(shape, 1e-15 * shape.max()) + max(fit.floor.value, 0.0) + own
