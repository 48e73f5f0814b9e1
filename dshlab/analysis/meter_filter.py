"""Allows for the low-pass filter of a lock-in amplifier or a phasemeter.

A record of phase or frequency has no amplitude from which to read the receiver's gain. A filter
would therefore pass for a laser whose noise falls to a far lower plateau.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dshlab.errors import DshlabError
from dshlab.fit.budget import Bounds
from dshlab.fit.finish import Draft
from dshlab.notices import Notice, warning
from dshlab.spectrum import Spectrum
from dshlab.spectrum.bands import band_starts

_BAND_RATIO, _BAND_VALUES = 2**0.25, 60  # four bands an octave, each known to 16% or better
# How steeply the phase's spectrum must fall over an octave, as a power of f, to be filtered: a
# laser's random walk of frequency has 4, and white noise behind a second-order filter 6.
_FILTERED = 5.2
_BEFORE_KNEE = 4.0  # that many times lower, such a filter is nearly flat
_CLEAR = 10.0  # and this many times lower even a lock-in's chain of RC stages takes only 5%
_FLAT = 2.0  # S_ν stays within this factor over two octaves before a filter's knee
_LOWER_TOPS = (4, 12, 36)  # the top of the band is divided by these, to get under a gentle filter


def below_filter(spectrum: Spectrum) -> float:
    """Hz, up to which a filter of second or higher order is flat for two lasers; else infinity."""
    if not len(spectrum):
        return np.inf
    first = band_starts(spectrum, _BAND_RATIO, _BAND_VALUES)
    f, level = (
        np.array([np.median(band) for band in np.split(values, first[1:])])
        for values in (spectrum.frequency, spectrum.psd)
    )
    # The highest level from each band upwards, which no chance dip lowers.
    envelope = np.maximum.accumulate(level[::-1])[::-1]
    for i, octave in enumerate(np.searchsorted(f, 2 * f)):
        # The last bands have too few above them for that.
        if octave < len(f) - 2 and envelope[i] > envelope[octave] * (f[octave] / f[i]) ** _FILTERED:
            before = (f > f[i] / _BEFORE_KNEE**2) & (f <= f[i] / _BEFORE_KNEE)
            noise = (envelope * f**2)[before]
            if len(noise) > 1 and max(noise.max(), envelope[i] * f[i] ** 2) < _FLAT * noise.min():
                return float(f[i] / _CLEAR)
    return np.inf


def with_gentle_filter(draft: Draft, fit_up_to: Callable[[float], Draft]) -> Draft:
    """With a limit that also holds if a gentle filter makes the spectrum fall.

    `fit_up_to` fits the same spectrum up to a lower frequency in Hz.
    """
    limit = own = draft.answer.high
    for divisor in () if draft.answer.resolved else _LOWER_TOPS:
        with suppress(DshlabError):  # too few bins are left
            lower = fit_up_to(draft.fit.band[1] / divisor).answer
            limit = max(limit, lower.high) if lower.low > own else limit
    if limit == own:
        return draft
    # One cause gets one warning.
    rest = [f for f in draft.findings if not (isinstance(f, Notice) and f.code == "gain_unknown")]
    rest += [Bounds("receiver_gain", high=limit), warning("meter_filter", factor=limit / own)]
    return replace(draft, findings=tuple(rest))
