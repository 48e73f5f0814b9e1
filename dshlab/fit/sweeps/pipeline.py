"""The steps of a fit of swept traces, in order, and the warnings that they give cause for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from dshlab.errors import DshlabError
from dshlab.fit import fit_warnings
from dshlab.fit.answer import Answer
from dshlab.fit.options import FitOptions
from dshlab.fit.parameters import Fit
from dshlab.fit.sweeps.answer import choose_answer
from dshlab.fit.sweeps.assembly import assemble
from dshlab.fit.sweeps.averaging import averaging_range
from dshlab.fit.sweeps.joint import Part, SweepFit
from dshlab.fit.sweeps.span import Span
from dshlab.fit.sweeps.two_fits import SweepFits, fit_both
from dshlab.fit.sweeps.wings import sort_spurs
from dshlab.notices import Notice, warning
from dshlab.units import format_quantity, frequency_list

# σ of the logarithm of the line's power. From the first it deserves a warning if the points miss
# the carrier, and from the second the levels' errors, which are linear in it, no longer hold.
_POOR_POWER, _UNKNOWN_POWER = 0.05, 0.5
_NOTABLE_RANGE = 1.05  # the ratio of the readings under different averages that is worth a warning
_RESTS_ON_DELAY = 0.3  # the correlation of the linewidth with a delay that was only given
_FEW_FILTERS = 15  # RBWs from the line to the span's edge, which leave no room for a plateau


def fit_sweeps(spans: Sequence[Span], options: FitOptions) -> Fit:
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
    answer = choose_answer(fits)
    fit = assemble(fits, answer)
    notices = [
        *_about_analyzer(fits, fit, answer.band),
        *_about_delay(fits, answer, fit, options),
        *fit_warnings.about_laser(fit, answer),
        *fit_warnings.about_outcome(fit),
    ]
    return replace(fit, warnings=tuple(notices))


def _power_error(fit: SweepFit, part: Part) -> float:
    return fit.point.error(f"power_{part.model.number}")


def _about_analyzer(fits: SweepFits, fit: Fit, band: tuple[float, float]) -> list[Notice]:
    least, most = averaging_range(fits.averagings, band)
    found, parts = [], fits.band_fit.joint.parts
    if fits.averagings[0].name == "peak":
        found.append(warning("peak_detector"))
    elif most / least > _NOTABLE_RANGE:
        unknown = any(part.span.sweep.detector is None for part in parts)
        caveat = ", but does not allow for a peak detector" * unknown
        facts = {"assumed": fits.averagings[0].name, "ratio": most / least, "caveat": caveat}
        found.append(warning("averaging_unknown", **facts))
    for part in parts:
        span, rbw = part.span, part.span.sweep.rbw
        apart = rbw and span.spacing > rbw and span.line.width < 2 * span.spacing
        if apart and not span.binned and _power_error(fits.band_fit, part) > _POOR_POWER:
            found.append(warning("carrier_missed", rbw=_hz(2 * span.spacing)))
            break
    assert fit.bands is not None
    filters = max(part.span.reach / (part.span.sweep.rbw or part.span.resolution) for part in parts)
    if not fit.linewidth.resolved and (filters < _FEW_FILTERS or not fit.bands.resolved.any()):
        found.append(warning("rbw_too_wide"))
    if share := max(part.span.pickup for part in parts):
        found.append(warning("spike_on_line", share=share))
    if others := sort_spurs(fits.band_fit)[1]:
        offsets = frequency_list(sorted(map(abs, others)), digits=3)
        found.append(warning("spurious_signal", offsets=offsets))
    if fits.setup.rejected:
        found.append(warning("trace_misfit", worst=_hz(fits.setup.worst_frequency)))
    return found


def _about_delay(
    fits: SweepFits, answer: Answer[SweepFit], fit: Fit, options: FitOptions
) -> list[Notice]:
    """Behind a fibre far beyond the coherence length the delay is not seen, and does not matter."""
    point, found = answer.model.point, fit_warnings.about_delay(fit, fits.start, options)
    if not {"h0", "delay"} <= set(point.names):
        return found
    correlation = point.correlation[point.names.index("h0"), point.names.index("delay")]
    contrast = max(map(fits.band_fit.contrast, fits.band_fit.joint.parts))
    matters = max(abs(correlation), contrast) > _RESTS_ON_DELAY
    return [notice for notice in found if matters or notice.code != "delay_not_measured"]


def _hz(frequency: float) -> str:
    return format_quantity(frequency, "Hz", 2)
