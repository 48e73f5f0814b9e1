"""How far a fixed phasor beside the beat may have changed the phase's scale.

A fixed phasor whose part along the beat's own is p, relative to the beat, divides the phase by
1 + p and the linewidth by (1 + p)². No test of the fit can see that.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dshlab.demod.isolation import Carrier
from dshlab.fit.budget import Contribution
from dshlab.fit.finish import Finding
from dshlab.notices import warning
from dshlab.spectrum.bands import band_numbers
from dshlab.spectrum.sidebands import AmplitudeNoise, Sidebands

# Analogue I/Q receivers with offsets of 15%, and 3×3 couplers, read a quarter to 1.5 times the
# truth. A gain error or a skew does not show in a short arc, so no better bound can be measured.
_UNCALIBRATED_FACTOR = 4.0
# DC-coupled photodiodes have offsets larger than the beat, and read up to a hundred times too low.
# Their arc's centre is then further from zero than this share of its distance.
_DC_FACTOR, _FAR_OFF_CENTRE = 100.0, 0.4
# Pick-up of random phase has a radial part under this many times its tangential one in 19 cases
# of 20: cot(π/40).
_RADIAL_PER_TANGENTIAL = 12.7
_LARGEST = 0.9  # of the beat; it keeps the factor finite
_SHORT_ARC = 0.1  # of the beat; an arc that may hide a larger radial part has no curvature to show
_SLOW = 1 / 8  # of the band; dispersion tilts the arc as f², so here 64 times less than at the top
_BAND_VALUES = 100.0  # independent ones, which tell a band's level to 10%
_SIGNIFICANT = 6.0  # standard errors
_NEGLIGIBLE_TILT = 0.005  # of the beat; what is left of the dispersion may reach it
_PATH_AS_PICKUP = 2.0  # the tilt that a third path may give, over the asymmetry that it gives
_WORTH_A_WARNING = 0.01  # of the beat, which is 2% of the linewidth


def about_phase_scale(
    carrier: Carrier, sidebands: Sidebands, dark_pickup: float | None
) -> list[Finding]:
    """What `carrier` leaves open of the phase's scale.

    `sidebands` holds the spectra of the carrier's phase and amplitude, and `dark_pickup` is the
    pick-up's size in a dark record, relative to the beat.
    """
    if carrier.uncalibrated:
        factor = _UNCALIBRATED_FACTOR if carrier.pickup.size < _FAR_OFF_CENTRE else _DC_FACTOR
        scale = Contribution("iq_calibration", 1 - 1 / _UNCALIBRATED_FACTOR, factor - 1, "spectrum")
        return [scale, warning("uncalibrated_phase", factor=factor)]
    pickup, noise = carrier.pickup, sidebands.amplitude
    if noise and not (pickup.size or carrier.clipped) and pickup.hidden > _SHORT_ARC:
        pickup = replace(pickup, size=_tilt(noise, carrier.usable))
    if 0 < pickup.size < _PATH_AS_PICKUP * sidebands.third_path and not carrier.homodyne:
        return []  # a third light path tilts the arc too, and the fit has allowed for it
    if pickup.removed:
        size, bound = pickup.size, pickup.hidden
    elif dark_pickup is not None:
        size = bound = max(dark_pickup, pickup.size)
    else:
        size, bound = pickup.size, max(_RADIAL_PER_TANGENTIAL * pickup.size, carrier.offset_drift)
    bound = min(bound, pickup.hidden, _LARGEST)
    source = "iq_calibration" if carrier.homodyne else "pickup"
    scale = Contribution(source, 1 - (1 - bound) ** 2, (1 + bound) ** 2 - 1, "spectrum")
    if bound <= _WORTH_A_WARNING:
        return [scale]
    if carrier.homodyne:
        return [scale, warning("stale_calibration", percent=100 * scale.up)]
    decibels = -20 * math.log10(size or bound)
    return [scale, warning("pickup", decibels=decibels, percent=100 * scale.up)]


def _tilt(noise: AmplitudeNoise, top: float) -> float:
    """The pick-up's tangential part, as the amplitude that follows each radian of slow phase.

    It is zero unless it is significant. `top` is that of the band, in Hz.
    """
    phase = noise.phase
    slow = phase.frequency < _SLOW * top
    if not (weight := phase.weight * slow).any():
        return 0.0
    # Each bin is scaled by its neighbourhood's level, or the flicker noise would have all the say.
    band = band_numbers(phase, phase.weight, _BAND_VALUES)
    level = (np.bincount(band, phase.psd) / np.maximum(np.bincount(band), 1))[band]
    weight = weight / level
    total = weight @ phase.psd
    tilt = abs(weight @ noise.cross.real) / total
    error = np.sqrt(weight @ noise.psd / 2) / total
    return float(tilt) if tilt > _SIGNIFICANT * error + _NEGLIGIBLE_TILT else 0.0
