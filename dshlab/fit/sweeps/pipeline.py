"""The steps of a fit of swept traces, in order, and the warnings that they give cause for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dshlab._types import Values
from dshlab.errors import DshlabError
from dshlab.fit.answer import Choice, choose_answer
from dshlab.fit.assembly import assemble
from dshlab.fit.budget import Bounds, Contribution, scale_error
from dshlab.fit.finish import Draft, Finding, finish
from dshlab.fit.fit_warnings import about_delay, about_laser
from dshlab.fit.options import FitOptions
from dshlab.fit.parameters import Fit
from dshlab.fit.plateau import PlateauOrLimit, read_plateau
from dshlab.fit.sweeps.averaging import PEAK_ERROR, averaging_range
from dshlab.fit.sweeps.curves import curves
from dshlab.fit.sweeps.joint import Part, SweepFit
from dshlab.fit.sweeps.levels import shows_floor, without_scale
from dshlab.fit.sweeps.scatter import asymmetry
from dshlab.fit.sweeps.span import Span
from dshlab.fit.sweeps.two_fits import SweepFits, fit_both
from dshlab.fit.sweeps.wings import sort_spurs
from dshlab.fit.whittle import Point
from dshlab.notices import Notice, warning
from dshlab.units import frequency_list, hertz

# σ of the logarithm of the line's power. From the first it deserves a warning if the points miss
# the carrier, and from the second the levels' errors, which are linear in it, no longer hold.
_POOR_POWER, _UNKNOWN_POWER = 0.05, 0.5
_NOTABLE_RANGE = 1.05  # the ratio of the readings under different averages that is worth a warning
_RESTS_ON_DELAY = 0.3  # the correlation of the linewidth with a delay that was only given
_FEW_FILTERS = 15  # RBWs from the line to the span's edge, which leave no room for a plateau


def fit_sweeps(spans: Sequence[Span], options: FitOptions) -> Draft:
    """Fit one or more spans of one laser's beat note together."""
    fits = fit_both(spans, options)
    if (
        min(_power_error(fits.band_fit, part) for part in fits.band_fit.joint.parts)
        > _UNKNOWN_POWER
    ):
        raise DshlabError(
            "the sweep does not show the line's power, which sets the scale of its wings: the "
            "points miss the carrier, or the line is too weak. Use the RMS detector, or an RBW of "
            "at least twice the spacing of the points, and average more sweeps"
        )
    choice = choose_answer(_plateau(fits), fits.model)
    if choice.answer.estimator != "band_levels":
        # The model has accounted for whatever rises above the flat stretch.
        choice = replace(choice, shown=replace(choice.shown, rise=0.0))

    def own_fields(point: Point, errors: Values) -> dict[str, Any]:
        shown = fits.band_fit if choice.whole.rejected else choice.model
        return curves(fits, replace(shown, point=point), errors)

    draft = assemble(choice, fits.levels, fits.band_fit.point, own_fields)
    fit = draft.fit
    draft = draft.plus(*_about_delay(fits, choice, fit, options), *about_laser(fit, choice))
    draft = draft.plus(scale_error("receiver_gain", asymmetry(fits.band_fit)))
    return draft.plus(*_about_averaging(fits, finish(draft)), *_about_analyzer(fits, fit))


def _plateau(fits: SweepFits) -> PlateauOrLimit:
    """What the levels show, with the error of their scale added."""
    shape, error = without_scale(fits.levels)
    shown = read_plateau(shape)
    if not shown.answer.resolved and shows_floor(fits.band_fit):
        # What fills the notches may be intensity noise, which is not on the fringes' crests.
        floor = min(p.model.own(fits.band_fit.values)["floor"] for p in fits.band_fit.joint.parts)
        level = shape.level + floor * shape.frequency**2 / 2
        safer = read_plateau(replace(shape, level=level, smooth=np.maximum(shape.smooth, level)))
        if safer.answer.high > shown.answer.high:
            answer = shown.answer.plus(Bounds("intensity_noise", high=safer.answer.high))
            shown = replace(shown, answer=replace(answer, band=safer.answer.band))
    by_power = replace(
        scale_error("line_power", error), applies_to="linewidth"
    )  # the bands have it
    return replace(shown, answer=shown.answer.plus(by_power))


def _power_error(fit: SweepFit, part: Part) -> float:
    return fit.point.error(f"power_{part.model.number}")


def _about_averaging(fits: SweepFits, fit: Fit) -> list[Finding]:
    """The interval spans every way of averaging that the traces allow."""
    least, most = averaging_range(fits.averagings, fit.plateau_band or fit.band)
    assumed, width = fits.averagings[0].name, fit.linewidth
    found: list[Finding] = [Bounds("averaging", least * width.low, most * width.high, "spectrum")]
    if assumed == "peak":
        return [*found, scale_error("averaging", PEAK_ERROR), warning("peak_detector")]
    if most / least > _NOTABLE_RANGE:
        unknown = any(part.span.sweep.detector is None for part in fits.band_fit.joint.parts)
        caveat = ", but does not allow for a peak detector" * unknown
        found.append(
            warning("averaging_unknown", assumed=assumed, ratio=most / least, caveat=caveat)
        )
    return found


def _about_analyzer(fits: SweepFits, fit: Fit) -> list[Finding]:
    found: list[Finding] = []
    parts = fits.band_fit.joint.parts
    for part in parts:
        span, rbw = part.span, part.span.sweep.rbw
        apart = rbw and span.spacing > rbw and span.line.width < 2 * span.spacing
        if apart and not span.binned and _power_error(fits.band_fit, part) > _POOR_POWER:
            found.append(warning("carrier_missed", rbw=hertz(2 * span.spacing)))
            break
    assert fit.bands is not None
    filters = max(part.span.reach / (part.span.sweep.rbw or part.span.resolution) for part in parts)
    if not fit.linewidth.resolved and (filters < _FEW_FILTERS or not fit.bands.resolved.any()):
        found.append(warning("rbw_too_wide"))
    if share := max(part.span.pickup for part in parts):
        # If the spike is the laser's after all, the line has that much more power.
        found += [
            Contribution("pickup", share, 0.0, "spectrum"),
            warning("spike_on_line", share=share),
        ]
    if others := sort_spurs(fits.band_fit)[1]:
        offsets = frequency_list(sorted(map(abs, others)), digits=3)
        found.append(warning("spurious_signal", offsets=offsets))
    if fits.setup.rejected:
        found.append(warning("trace_misfit", worst=hertz(fits.setup.worst_frequency)))
    return found


def _about_delay(
    fits: SweepFits, choice: Choice[SweepFit], fit: Fit, options: FitOptions
) -> list[Notice]:
    """Behind a fibre far beyond the coherence length the delay is not seen, and does not matter."""
    point, found = choice.model.point, about_delay(fit, fits.start, options)
    if not {"h0", "delay"} <= set(point.names):
        return found
    correlation = point.correlation[point.names.index("h0"), point.names.index("delay")]
    contrast = max(map(fits.band_fit.contrast, fits.band_fit.joint.parts))
    matters = max(abs(correlation), contrast) > _RESTS_ON_DELAY
    return [notice for notice in found if matters or notice.code != "delay_not_measured"]
