"""What the traces leave open of the analyzer, and the warnings that they give cause for."""

from __future__ import annotations

from dshlab.fit.answer import Choice
from dshlab.fit.budget import Bounds, Contribution, scale_error
from dshlab.fit.finish import Finding
from dshlab.fit.fit_warnings import about_delay, about_laser
from dshlab.fit.options import FitOptions
from dshlab.fit.parameters import Fit
from dshlab.fit.sweeps.averaging import PEAK_ERROR, PEAKS, averaging_range
from dshlab.fit.sweeps.joint import SweepFit
from dshlab.fit.sweeps.line import PER_DB
from dshlab.fit.sweeps.two_fits import SweepFits
from dshlab.fit.sweeps.wings import sort_spurs
from dshlab.notices import Notice, warning
from dshlab.units import frequency_list, hertz

_POOR_POWER = 0.05  # σ of a carrier's power, from which points that miss it deserve a warning
_NOTABLE_RANGE = 1.15  # the ratio of the readings under different averages that is worth one
_HELD_WANDER = 1.0  # peaks draw all of a drifting line at full height, which may double its power
_LOPSIDED = 0.1  # relative RMS, of each side from their mean; a good receiver has a tenth of it
_FEW_FILTERS = 15  # RBWs from the line to the span's edge, which leave no room for a plateau


def about_averaging(fits: SweepFits, fit: Fit) -> list[Finding]:
    """The interval must hold under every way of averaging that the traces allow."""
    least, most = averaging_range(fits.averagings, fit.plateau_band or fit.band)
    assumed, width = fits.averagings[0].name, fit.linewidth
    found: list[Finding] = [
        Contribution("averaging", 1 - least, most - 1, "spectrum"),
        Bounds("averaging", least * width.low, most * width.high),
    ]
    parts = fits.band_fit.joint.parts
    if assumed in PEAKS and any(part.model.bias for part in parts):
        notice = warning("peak_detector", case=None if assumed == "peak" else assumed)
        if any(part.span.broadened and part.model.bias for part in parts):
            found.append(Contribution("line_power", 0.0, _HELD_WANDER, "spectrum"))
        return [*found, scale_error("averaging", PEAK_ERROR), notice]
    if most / least > _NOTABLE_RANGE and not fits.setup.rejected:
        unknown = any(part.span.sweep.detector is None for part in parts)
        caveat, ratio = ", but not for a peak detector" * unknown, most / least
        found.append(warning("averaging_unknown", assumed=assumed, ratio=ratio, caveat=caveat))
    return found


def about_traces(
    fits: SweepFits, choice: Choice[SweepFit], fit: Fit, options: FitOptions, asymmetry: float
) -> list[Finding]:
    found = [*_about_power(fits.band_fit), *_about_delay(fits, fit, options)]
    spans = [part.span for part in fits.band_fit.joint.parts]
    # Whatever else seems odd follows from any of these.
    if any(span.clipped for span in spans):
        return [*found, warning("clipping", case="sweep")]
    if fits.setup.rejected:
        return [*found, warning("trace_misfit", worst=hertz(fits.setup.worst_frequency))]
    if asymmetry > _LOPSIDED:
        return [*found, warning("trace_misfit", case="sides", decibels=2 * asymmetry / PER_DB)]
    filled = (s.broadened or s.reach > _FEW_FILTERS * (s.sweep.rbw or s.line.width) for s in spans)
    if not (fit.linewidth.resolved or any(filled)):
        found.append(warning("rbw_too_wide"))
    if others := sort_spurs(fits.band_fit)[1]:
        offsets = frequency_list(sorted(map(abs, others)), digits=3)
        found.append(warning("spurious_signal", offsets=offsets))
    return found + about_laser(fit, choice)


def _about_power(fit: SweepFit) -> list[Finding]:
    """The line's power, which sets the scale of the wings."""
    found: list[Finding] = []
    parts = fit.joint.parts
    if all(part.span.least_power for part in parts):
        found.append(Bounds("line_power", 0.0, applies_to="spectrum"))
    for part in parts:
        span, rbw = part.span, part.span.sweep.rbw or 0.0
        apart = (
            span.spacing > rbw
            and span.line.width < 2 * span.spacing
            and not span.binned
            and span.sweep.detector != "peak"
        )
        if (
            apart
            and not span.clipped
            and (span.least_power or (rbw and fit.power_error(part) > _POOR_POWER))
        ):
            found.append(warning("carrier_missed", rbw=hertz(2 * span.spacing)))
            break
    if share := max(part.span.pickup for part in parts):
        # If the spike is the laser's after all, the line has that much more power.
        found += [
            Contribution("pickup", share, 0.0, "spectrum"),
            warning("spike_on_line", share=share),
        ]
    return found


def _about_delay(fits: SweepFits, fit: Fit, options: FitOptions) -> list[Notice]:
    """Above the first notch, wings that show no fringes are the same behind any fibre."""
    matters = fit.delay is not None and fit.delay.value * fit.band[0] < 1
    found = about_delay(fit, fits.start, options)
    return [notice for notice in found if matters or notice.code != "delay_not_measured"]
