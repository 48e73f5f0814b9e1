"""Decides whether a fall at the top of the spectrum is the laser's or the receiver's.

Where a digitizer adds its noise behind a filter, the floor says nothing of the gain, and a limit
that is read in the filter's stop band is far too low. A record can tell the two apart in three ways:

- A filter may fall more steeply than any laser's noise.
- A filter that is not exactly symmetric about the beat makes the sidebands differ.
- Any filter takes power from the beat whenever its phase moves fast, so it makes amplitude noise.
  Where that is missing, there is no filter.

If none of these tells, the fall is in doubt, and the answer must hold either way.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from dshlab._types import Array, Floats
from dshlab.fit.budget import Answer, Bounds
from dshlab.fit.falls import Falls, LowPass
from dshlab.fit.finish import Draft, Finding, Reading
from dshlab.fit.levels import Levels
from dshlab.fit.plateau import read_plateau
from dshlab.fit.trusted_band import TrustedBand
from dshlab.notices import warning
from dshlab.spectrum.bands import band_starts
from dshlab.units import hertz

_PASSED = 0.92  # the band ends where a filter that was found passes this share of the power
_EVIDENT = 13.0  # a fall in χ² that chance gives in about one record of a thousand
_LIKELY = 4.0  # filters whose χ² lies within this of the best are as likely
# σ of the levels in a pass band: of a smooth one, and of a Chebyshev filter's with 0.5 dB of ripple.
_SMOOTH, _RIPPLED = 0.015, 0.06
# A laser's own noise has corners of up to second order: a driver's filter, or a resonance's far
# side. But every meter has a filter, so there a second-order corner is taken for that.
_LASER_ORDER, _LASER_ORDER_AT_A_METER = 2, 1
_PASS_BAND = 3.0  # a fit reaches this far under a filter's corner, and not under the top of a bump
_UNDERCUT = 4.0  # a bump's far side does not end this far under the decade before it
_TILT = 0.15  # σ of the sidebands' difference at the top of a band that has no filter in it
_EXPLAINED = 0.75  # the share of their difference that a filter must explain; a cable's is unlike it
_ROUGH, _IMPERFECTION = 0.1, 0.002  # σ of that difference, relative and absolute, about any design's
_MISSING = 2.0  # the amplitude's noise must lie this many times under a filter's, beyond its errors
_CORRECTED = 0.5  # the least gain that is taken out of the levels, for the other reading
_GAIN_DOUBT = 0.3  # σ of that correction, relative
_COSTLY = 1.25  # the factor on an answer's upper end from which its cause is worth a warning


@dataclass(frozen=True)
class Fall:
    """The `filter` that would make it, and whether the record shows that it is the `receivers`."""

    filter: LowPass
    receivers: bool

    @property
    def top(self) -> float:
        """Hz, up to which the filter is as good as flat."""
        return self.filter.up_to(_PASSED)

    @property
    def loss(self) -> float:
        """The parabola that is closest to −ln(gain) up to `top`, at its end."""
        x = np.linspace(0, 1, 20)
        return float(-np.log(self.filter.gain(x * self.top)) @ x**2 / np.sum(x**4))


def judge_fall(levels: Levels, trusted: TrustedBand) -> Fall | None:
    """None if the spectrum has no fall that a filter could have made, or that one is the laser's."""
    top = float(levels.upper[-1])
    sidebands = _Sidebands.of(trusted, top)
    for uneven in (_SMOOTH, _RIPPLED):
        if not (falls := Falls.of(levels, uneven)):
            return None
        fall = _judged(falls, levels, trusted, sidebands)
        # Only a steep filter has a ripple, and most spectra need no second look for one.
        if fall or not np.any(levels.smooth[2:] * _UNDERCUT < levels.smooth[:-2]):
            break
    if fall and (fall.top > top or _is_quiet(fall.filter, trusted, top)):
        return None
    return fall


def _judged(
    falls: Falls, levels: Levels, trusted: TrustedBand, sidebands: _Sidebands | None
) -> Fall | None:
    evidence, top = falls.evidence, float(levels.upper[-1])
    needed, best = evidence.max() > _EVIDENT, falls.best(evidence)
    if sidebands:
        explained = sidebands.explained(falls)
        both = evidence + explained
        # A spectrum that falls anyway may hide a filter, whose corner then shows in the sidebands.
        bends = both.max() - both[:, falls.corners > top].max(initial=-np.inf) > _EVIDENT
        if (needed or bends) and explained.flat[both.argmax()] > sidebands.enough:
            return Fall(falls.best((both > both.max() - _LIKELY) / falls.corners), receivers=True)
    if not needed:
        return None
    order = _LASER_ORDER if trusted.amplitude else _LASER_ORDER_AT_A_METER
    gentle = evidence[[len(poles) <= order for poles in falls.designs]].max()
    steep = bool(evidence.max() - gentle > _EVIDENT)
    if _PASS_BAND * falls.foot < min(best.corner, top):
        return Fall(best, steep)
    before = levels.smooth[(levels.frequency < best.corner) & (levels.frequency > best.corner / 10)]
    after = (np.abs(levels.level) + 2 * levels.error)[levels.frequency > best.corner]
    undercut = len(before) and before.min() > _UNDERCUT * after.min(initial=np.inf)
    return Fall(best, steep) if undercut and steep else None


@dataclass(frozen=True, eq=False)
class _Sidebands:
    """The amplitude that follows one radian of the laser's phase, in bands.

    With the gain H at the offsets ±f, that is i·(H₊ − H₋*)/(H₊ + H₋*). For a filter whose middle
    misses the beat by δ it is i·δ·d ln H/df. The δ of a band-pass filter grows as f², since that
    is symmetric in ln f.
    """

    frequency: Floats  # Hz
    error: Floats  # σ of either part
    values: Array  # over `error`, less a tilt: the real parts and then the imaginary ones
    tilt: Floats  # the direction of a tilt among `values`, as long as its share in taking that out

    @classmethod
    def of(cls, trusted: TrustedBand, top: float) -> _Sidebands | None:
        """None unless they differ by more than a tilt."""
        if not (noise := trusted.amplitude):
            return None
        inside = (noise.phase.frequency < top) & trusted.intact(noise.phase.frequency)
        phase, amplitude = noise.phase[inside], noise.psd[inside]
        first = band_starts(phase, 1.15, 60)
        count = np.add.reduceat(phase.weight, first)
        f, power, own, product, cross = (
            np.add.reduceat(phase.weight * y, first) / count
            for y in (phase.frequency, phase.psd, amplitude, phase.psd * amplitude, noise.cross[inside])
        )
        laser = power - np.minimum(trusted.floor[0] if trusted.floor else 0.0, own)
        shown = laser > power * 4 / np.sqrt(count)
        f, ratio = f[shown], cross[shown] / laser[shown]
        error = np.sqrt(product / (2 * count))[shown] / laser[shown]
        error = np.sqrt(error**2 + _IMPERFECTION**2 + np.abs(_ROUGH * ratio) ** 2)
        tilt = _parts(1j * _TILT * f / top / error)
        spread = math.sqrt(1 + tilt @ tilt)
        found = cls(f, error, _parts(ratio / error), tilt / math.sqrt(spread * (spread + 1)))
        found = replace(found, values=found._untilted(found.values))
        return found if found.values @ found.values > found.enough else None

    def _untilted(self, values: Array) -> Array:
        return values - (values @ self.tilt)[..., None] * self.tilt

    @property
    def enough(self) -> float:
        """The fall in χ² that a filter must bring: most of what exceeds a generous chance."""
        chance = len(self.values) + 2 * math.sqrt(2 * len(self.values))
        return max(_EXPLAINED * (float(self.values @ self.values) - chance), _EVIDENT)

    def explained(self, falls: Falls) -> Array:
        """The fall in χ² for each design and corner that the levels allow."""
        found = np.zeros_like(falls.evidence)
        allowed = falls.evidence > falls.evidence.max() - _EVIDENT
        for poles, row, tried in zip(falls.designs, found, allowed, strict=True):
            x = self.frequency / falls.corners[tried, None]
            slope = (1 / np.subtract.outer(1j * x, poles)).sum(axis=-1)  # i·d ln H/dx
            shapes = [(slope + (1 / poles).sum()) / self.error, x**2 * slope / self.error]
            basis = np.linalg.qr(self._untilted(_parts(np.stack(shapes, 1))).swapaxes(1, 2))[0]
            row[tried] = ((self.values @ basis) ** 2).sum(axis=-1)
        return np.where(allowed, found, -np.inf)


def _parts(values: Array) -> Array:
    return np.concatenate([values.real, values.imag], axis=-1)


def _is_quiet(low_pass: LowPass, trusted: TrustedBand, top: float) -> bool:
    """Whether the amplitude lacks the noise that this filter would give it.

    The beat's power dips by the variance of the phase that the filter takes out, which scatters.
    With the gain G and the observed spectrum S, the amplitude's noise well under the corner is
    therefore ½·∫(1/G − 1)²·S² df.
    """
    if not (trusted.amplitude and trusted.floor):
        return False
    phase, floor, f = trusted.amplitude.phase, trusted.floor[0], trusted.amplitude.phase.frequency
    corner, intact = min(low_pass.corner, top), trusted.intact(f)
    under = intact & (f > corner / 20) & (f < corner / 2)
    if not under.any():
        return False
    # The lower quartile of neighbouring bins would ignore the fringes' crests, and the mean square
    # would count a line. So it is the square of each band's median.
    taken = phase[intact & (f > corner / 20) & (f < min(top, low_pass.up_to(0.05)))]
    first = band_starts(taken, 1.15, 20)
    level = np.array([np.median(band) for band in np.split(taken.psd, first[1:])])
    width = np.add.reduceat(taken.resolution, first)
    lost = 1 / low_pass.gain(taken.frequency[first] + width / 2) - 1
    expected = (lost * np.maximum(level - floor, 0)) ** 2 @ width / 2
    seen = np.average(trusted.amplitude.psd[under], weights=phase.weight[under])
    error = seen * math.hypot(phase.weight[under].sum() ** -0.5, 0.01)
    return bool(expected > _MISSING * (max(seen - floor, 0) + 3 * error))


def about_receiver(
    draft: Draft, levels: Levels, shown: Answer, fall: Fall | None, meter: bool
) -> Draft:
    """With what a doubt about the gain calls for.

    That is a `fall` that may be the receiver's, or a loss at the top of the band for which the
    limit that the levels have `shown` already allows. `meter` is for a record with no amplitude.
    """
    own, findings = draft.answer, list[Finding]()
    if own.estimator == "fixed":
        return draft
    lasers = own if own.resolved else replace(shown, budget=shown.budget[:1])
    receivers, top = own, float(levels.upper[-1]) / 2
    if fall and (other := _without(fall.filter, levels)).high > own.high:
        if own.resolved and other.low < own.high:
            return draft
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
    passed = levels[: max(int(np.sum(low_pass.gain(levels.frequency) > _CORRECTED)), 1)]
    raised = 1 / low_pass.gain(passed.frequency)
    doubt = _GAIN_DOUBT * (raised - 1) * passed.smooth
    scaled = {name: getattr(passed, name) * raised for name in ("level", "error", "smooth")}
    shared = np.column_stack([passed.shared * raised[:, None], doubt])
    return read_plateau(replace(passed, shared=shared, **scaled)).answer
