"""Finds out whether the script that made a trace confused power and amplitude."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from dshlab.errors import DshlabError
from dshlab.fit.goodness import goodness_of_fit
from dshlab.fit.options import FitOptions
from dshlab.fit.sweeps.span import Span
from dshlab.fit.sweeps.two_fits import SweepFits, fit_both
from dshlab.notices import Notice, warning

_SLIPS = {0.5: ("halved", "20·log₁₀ of the power"), 2.0: ("doubled", "10·log₁₀ of the voltage")}
_STEEP = -1.0  # the slope of the noise against ln f; a plateau with doubled decibels has −2
_TOO_NARROW = 0.8  # RBWs; no line is narrower than its filter, but doubled decibels make it 0.71
_TOO_DEEP = 1e-16  # 1/Hz of the line's power, −160 dBc/Hz: under any receiver's own noise
_GROSS = 10.0  # χ² per degree of freedom, and the factor by which the right scale must lower it


def with_true_decibels(
    spans: Sequence[Span], options: FitOptions
) -> tuple[SweepFits, list[Notice]]:
    """The fits of the traces as they are, unless only another scale of decibels makes sense."""
    fits = fit_both(spans, options)
    f, smooth = fits.levels.frequency, np.maximum(fits.levels.smooth, 1e-100)
    steep = smooth[-1] < smooth[0] * (f[-1] / f[0]) ** _STEEP
    impossible = steep and _impossible(spans)
    # Free levels may follow a few fringes of any shape, but the paper's model does not.
    odd = steep and fits.start.visible and _misfit(fits) > _GROSS
    if any(span.clipped for span in spans) or not (fits.setup.rejected or impossible or odd):
        return fits, []
    others = {}
    for factor in _SLIPS if fits.setup.rejected else (0.5,):
        with suppress(DshlabError):
            rescaled = [span.rescaled(factor) for span in spans]
            if not _impossible(rescaled):
                others[factor] = fit_both(rescaled, options)
    for factor, other in sorted(others.items(), key=lambda item: _misfit(item[1]))[:1]:
        if other.setup.inflation == 1 and (impossible or _GROSS * _misfit(other) < _misfit(fits)):
            change, slip = _SLIPS[factor]
            return other, [warning("trace_misfit", case="decibels", change=change, slip=slip)]
    return fits, []


def _misfit(fits: SweepFits) -> float:
    return goodness_of_fit(fits.model.point).reduced_chi2


def _impossible(spans: Sequence[Span]) -> bool:
    """Whether no analyzer can have drawn the traces."""
    return any(
        span.line.width < _TOO_NARROW * (span.sweep.rbw or 0.0)
        or span.power.min() < _TOO_DEEP * (span.power @ np.gradient(span.frequency))
        for span in spans
    )
