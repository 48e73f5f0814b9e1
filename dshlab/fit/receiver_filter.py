"""Decides whether a fall at the top of the spectrum is the laser's or the receiver's.

Where a digitizer adds its noise behind a filter, the floor says nothing of the gain, and a limit
that is read in the filter's stop band is far too low. A record has three ways to tell:

- A filter may fall more steeply than any laser's noise.
- A filter that is not exactly symmetric about the beat makes the sidebands differ.
- Any filter takes power from the beat whenever its phase moves fast, so it makes amplitude noise.
  Where that is missing, there is no filter.

If none of these tells, the fall is in doubt, and the answer must hold either way.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dshlab.fit.budget import Answer, Bounds, Contribution, scale_error
from dshlab.fit.falls import EVIDENT, Falls, LowPass, first_order
from dshlab.fit.filter_marks import UnequalSidebands, is_too_quiet
from dshlab.fit.finish import Draft, Finding, Reading
from dshlab.fit.levels import Levels
from dshlab.fit.plateau import read_plateau
from dshlab.fit.plateau.reading import level_stretches
from dshlab.fit.trusted_band import TrustedBand
from dshlab.notices import warning
from dshlab.units import hertz

_PASSED = 0.92  # the band ends where a filter that was found passes this share of the power
_SUSPECT = 8.0  # a fall in χ² from which a limit must allow for a filter; chance gives 1 in 100
# σ of the levels in a pass band: a smooth one, and a Chebyshev filter's with 0.5 dB of ripple.
_SMOOTH, _RIPPLED = 0.015, 0.06
_RIPPLED_ORDER = 5  # a fall this steep may be a Chebyshev filter's
_RIPPLE_ERROR = 0.03  # σ of the gain for the noise over that for the beat, anywhere in its ripple
# A laser's own noise has corners of up to second order: a driver's filter, or a resonance's far
# side. But every meter has a filter, so there a second-order corner is taken for that.
_LASER_ORDER, _LASER_ORDER_AT_A_METER = 2, 1
_PASS_BAND = 3.0  # a fit reaches this far under a filter's corner, and not under the top of a bump
_PLUNGE = 4.0  # within two bands, by which only a steep filter or a bump's far side falls
# The least gain that is taken out of the levels for the other reading: for a plateau, which needs
# the filter's very shape, and for a limit.
_CORRECTED = 0.5, 0.15
_GAIN_DOUBT = 0.3  # σ of that correction, relative
_COSTLY = 1.25  # the factor on an answer's upper end from which its cause is worth a warning


@dataclass(frozen=True)
class Fall:
    """The `filters` that would make it, and whether the record shows that it is the `receivers`."""

    filters: list[LowPass]  # from the likeliest down
    receivers: bool

    @property
    def filter(self) -> LowPass:
        return self.filters[0]

    @property
    def top(self) -> float:
        """Hz, up to which the filter is as good as flat."""
        return self.filter.up_to(_PASSED)

    @property
    def loss(self) -> float:
        """The parabola that is closest to −ln(gain) up to `top`, at its end."""
        x = np.linspace(0, 1, 20)
        return float(-np.log(self.filter.gain(x * self.top)) @ x**2 / np.sum(x**4))

    @property
    def ripple(self) -> Contribution:
        """What the pass band of a steep filter may do to the scale."""
        rippled = len(self.filter.poles) >= _RIPPLED_ORDER
        return scale_error("receiver_gain", _RIPPLE_ERROR * rippled)


def judge_fall(levels: Levels, trusted: TrustedBand) -> Fall | None:
    """None if the spectrum has no fall that a filter could make, or that one is the laser's."""
    top = float(levels.upper[-1])
    sidebands = UnequalSidebands.of(trusted, top)
    for uneven in (_SMOOTH, _RIPPLED):
        if not (falls := Falls.of(levels, uneven)):
            return None
        marked = _by_sidebands(falls, sidebands) if sidebands else None
        found = marked, _by_shape(falls, levels, trusted)
        fall = max(filter(None, found), key=lambda each: each.receivers, default=None)
        # Only a steep filter has a ripple, and most spectra need no second look for one.
        if fall and uneven == _RIPPLED and len(fall.filter.poles) == 1 and not fall.receivers:
            fall = None
        if fall or not np.any(_PLUNGE * levels.smooth[2:] < levels.smooth[:-2]):
            break
    if fall and fall.top > top:
        fall = None
    elif fall and is_too_quiet((found[1] or fall).filters, trusted, top):
        # The fall begins as the laser's. The sidebands may still show a filter further out.
        further = marked and found[1] and not is_too_quiet(marked.filters, trusted, top)
        fall = replace(marked, receivers=False) if marked and further else None
    if fall and fall.receivers:
        return fall
    filters = fall.filters if fall else []
    lower = _under_flat_stretch(levels, meter=not trusted.amplitude)
    if lower and not is_too_quiet([lower], trusted, top):
        filters = [*filters, lower]
    return Fall(filters, receivers=False) if filters else None


def _by_sidebands(falls: Falls, sidebands: UnequalSidebands) -> Fall | None:
    """The filter that explains both the levels and the sidebands' difference, if one does."""
    explained = sidebands.explained(falls)
    both = falls.evidence + explained
    # A spectrum that falls anyway may hide a filter, whose corner then shows in the sidebands.
    outside = both[:, falls.corners > sidebands.top].max(initial=-np.inf)
    shows = falls.evidence.max() > EVIDENT or both.max() - outside > 2 * EVIDENT
    if shows and explained.flat[both.argmax()] > sidebands.enough:
        # Right above a bump, a band that ended at the filter would show the bump's top as flat.
        filters = falls.likely(both)
        return Fall(filters, receivers=_has_pass_band(falls, filters[0], sidebands.top))
    return None


def _has_pass_band(falls: Falls, low_pass: LowPass, top: float) -> bool:
    return _PASS_BAND * falls.foot < min(low_pass.corner, top)


def _by_shape(falls: Falls, levels: Levels, trusted: TrustedBand) -> Fall | None:
    """The filter that the levels call for, which is the receiver's if it is steep."""
    evidence, f = falls.evidence, levels.frequency
    if evidence.max() < _SUSPECT:
        return None
    order = _LASER_ORDER if trusted.amplitude else _LASER_ORDER_AT_A_METER
    gentle = evidence[[len(poles) <= order for poles in falls.designs]].max()
    fall = Fall(falls.likely(evidence), receivers=bool(evidence.max() - gentle > EVIDENT))
    best = fall.filter
    if _has_pass_band(falls, best, f[-1]):
        return fall
    # What follows a bump is its own far side, unless it plunges far under the decade before it.
    before = levels.smooth[(f < best.corner) & (f > best.corner / 10)]
    after = (np.abs(levels.level) + 2 * levels.error)[f > best.corner].min(initial=np.inf)
    return fall if fall.receivers and len(before) and before.min() > _PLUNGE**2 * after else None


def _under_flat_stretch(levels: Levels, meter: bool) -> LowPass | None:
    """The filter that would take the spectrum far under a flat stretch, whatever lies between.

    None if it levels off there; except at a `meter`, whose floor passes its filter too.
    """
    seen = levels[: np.flatnonzero(levels.level > 2 * levels.error).max(initial=0) + 1]
    if not (stretches := level_stretches(seen)):
        return None
    f, flat = seen.frequency, float(np.median(seen.smooth[slice(*stretches[0])]))
    under = np.flatnonzero((seen.level + 2 * seen.error < flat / 2) & (f > f[stretches[0][0]]))
    falling = meter or np.prod((seen.smooth * f)[-2:] / (seen.smooth * f)[-4:-2]) < 1
    return first_order(float(f[under[0]])) if len(under) and falling else None


def about_receiver(
    draft: Draft, levels: Levels, shown: Answer, fall: Fall | None, meter: bool
) -> Draft:
    """With what a doubt about the gain calls for.

    That is a `fall` that may be the receiver's, or a loss at the top of the band for which the
    limit that the levels have `shown` already allows. `meter` is for a record with no amplitude.
    """
    own, findings = draft.answer, list[Finding]()
    if own.estimator == "fixed" or (own.flat and own.resolved):  # no filter's skirt is flat
        return draft
    lasers = own if own.resolved else replace(shown, budget=shown.budget[:1])
    receivers, top = own, float(levels.upper[-1]) / 2
    if fall:
        other = max((_without(each, levels) for each in fall.filters), key=lambda one: one.high)
        if own.resolved and other.low < own.high:
            return draft  # both are one plateau
        if other.high > own.high:
            receivers, top = other, fall.top
            findings.append(Bounds("receiver_gain", high=other.high))
            draft = draft if own.resolved else replace(draft, answer=replace(own, band=other.band))
    if receivers.high < _COSTLY * lasers.high:
        return draft.plus(*findings)
    code = "meter_filter" if meter and findings else "gain_unknown"
    notice = warning(code, top=hertz(top), factor=receivers.high / lasers.high)
    readings = Reading("fall_is_lasers", lasers), Reading("fall_is_receivers", receivers)
    return draft.plus(*findings, *readings, notice)


def _without(low_pass: LowPass, levels: Levels) -> Answer:
    """What the levels show if this filter is taken out of them."""
    for least in _CORRECTED:
        passed = levels[: max(int(np.sum(low_pass.gain(levels.frequency) > least)), 1)]
        raised = 1 / low_pass.gain(passed.frequency)
        doubt = _GAIN_DOUBT * (raised - 1) * passed.smooth
        scaled = {name: getattr(passed, name) * raised for name in ("level", "error", "smooth")}
        shared = np.column_stack([passed.shared * raised[:, None], doubt])
        answer = read_plateau(replace(passed, shared=shared, **scaled)).answer
        if answer.resolved:
            break
    return answer
