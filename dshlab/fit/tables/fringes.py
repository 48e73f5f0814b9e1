"""Fits the table of a beat's phase noise behind an interferometer.

Its fringes would pass for scatter and spurs, and the analyzer's resolution, which blurs them, is
not stated. So rough fits first find both.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dshlab._types import Floats
from dshlab.fit.delay.choice import find_delay
from dshlab.fit.finish import Draft
from dshlab.fit.options import FitOptions
from dshlab.fit.parameters import Fit
from dshlab.fit.pipeline import run_fit
from dshlab.fit.tables.points import TablePoints, sort_points
from dshlab.fit.tables.scatter import estimate_scatter
from dshlab.fit.trusted_band import TrustedBand
from dshlab.spectrum import Spectrum

# The resolutions that are tried, over the offset: analyzers keep theirs to some percent of it.
_RESOLUTIONS = (0.0, 0.01, 0.02, 0.04, 0.08)
# Of a fringe. Points that lie further apart no longer follow the fringes, and only their mean is
# fitted, for which a resolution of a whole fringe leaves none of them in the model.
_FOLLOWED = 1 / 5
_ROUGH = 30.0  # independent values in a point, at most, until the fringes are known
_SPUR = 5.0  # times the model; a point that is further off counts no more in choosing among fits


def fit_behind_delay(
    f: Floats,
    psd: Floats,
    smoothing: int,
    options: FitOptions,
    trust: Callable[[TablePoints], TrustedBand],
) -> tuple[Draft, TablePoints]:
    """From a table in rad²/Hz, smoothed over so many points if its file says so."""
    delay, step = options.nominal_delay or 0.0, np.gradient(f)

    def fitted(points: TablePoints, relative: float, options: FitOptions) -> Draft:
        at = points.spectrum.frequency
        spacing = np.interp(at, f, step)
        own = np.maximum(points.spectrum.resolution, relative * at)
        resolution = np.where(spacing * delay > _FOLLOWED, np.maximum(own, 1 / delay), own)
        spectrum, trusted = replace(points.spectrum, resolution=resolution), trust(points)
        return run_fit(spectrum, options, trusted, find_delay(spectrum, options, trusted))

    def misfit(fit: Fit) -> float:
        expected = np.interp(f, fit.spectrum.frequency, fit.signal + fit.background)
        ratio = np.clip(psd / expected, 1 / _SPUR, _SPUR)
        return float(np.sum(ratio - np.log(ratio)))

    scatter = estimate_scatter(f, np.log(psd))
    weight = np.minimum(scatter.weight, _ROUGH)
    rough = TablePoints(Spectrum(f, psd, step / 2, 2 * weight, weight), scatter, (), (), ())
    quick = replace(options, method="likelihood")
    trials = {relative: fitted(rough, relative, quick).fit for relative in _RESOLUTIONS}
    relative = min(trials, key=lambda each: misfit(trials[each]))
    fit = trials[relative]
    shape = (fit.signal + fit.background) / fit.laser * fit.spectrum.frequency**2
    points = sort_points(f, psd, smoothing, np.interp(f, fit.spectrum.frequency, shape))
    return fitted(points, relative, options), points
