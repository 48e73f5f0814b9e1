"""Recognises a phase modulator in the frequency shifter's place.

Behind one, the photocurrent is cos(ψ + β·sin Ωt), with ψ the interferometer's phase. Its odd
harmonics go as sin ψ and its even ones as cos ψ, so the laser's noise is in their amplitudes, and
their phases are as quiet as the drive. Such a phase would give far too low a linewidth.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from dshlab._types import Array
from dshlab.demod.isolation import Carrier
from dshlab.demod.sampling import excerpts
from dshlab.errors import DshlabError
from dshlab.filters import hann
from dshlab.notices import warning
from dshlab.spectrum import Spectrum
from dshlab.spectrum.bands import band_starts
from dshlab.trace import Trace

_SPAN = 300  # the band is judged down to this fraction of its top; below, a drive's phase wanders
_BAND_RATIO, _BAND_VALUES = 1.2, 60  # each band's level is then known to 16% or better
_LOUDER = 2.5  # one spectrum over the other; four standard deviations of the ratio
_FEW, _MANY = 0.15, 1 / 3  # shares of the bands
# 1/Hz. A laser whose phase hides under the floor has less intensity noise than −130 dB/Hz.
_LOUD_INTENSITY = 1e-13
_INTENSITY_NOTCH = (0.4, 0.6)  # f·τ, where the interferometer passes under 10% of intensity noise
_LEAKAGE = 0.15  # of the level below that notch, which a coarse spectrum may spread into it

_EXCERPT = 2**16  # samples in which the other harmonics are examined
_LINE = 16  # bins on either side that hold a harmonic's carrier
_NEIGHBOURHOOD = 1 / 8  # of the beat's frequency, on either side of each harmonic
# A shifter's harmonic, at under 30% of the beat, has a third of the beat's own noise at most.
_NOISIER = 2.0
_BY_CHANCE = 5.0  # times 1/√bins: the share of circular noise that may seem to lie on one axis


def refuse_amplitude_modulation(
    trace: Trace, carrier: Carrier, phase: Spectrum, amplitude: Array, delay: float | None
) -> None:
    """Raise a `DshlabError` if the laser's noise is in the amplitude and not in the phase.

    `phase` and `amplitude` are the spectra of the carrier's phase and log amplitude on the same
    bins, and `delay` is the nominal one in s.
    """
    inside = (phase.frequency > carrier.usable / _SPAN) & (phase.frequency < carrier.usable)
    if not inside.any():
        return
    phase, amplitude = phase[inside], amplitude[inside]
    first = band_starts(phase, _BAND_RATIO, _BAND_VALUES)
    # Medians, since the other harmonics' aliases put lines into both spectra.
    f, p, a = (
        np.array([np.median(band) for band in np.split(values, first[1:])])
        for values in (phase.frequency, phase.psd, amplitude)
    )
    if np.mean(p > _LOUDER * a) > _FEW:
        return
    if _beyond_intensity_noise(f, p, a, delay) or _harmonic_holds_the_noise(trace, carrier):
        raise DshlabError(f"no linewidth can be given. {warning('amplitude_modulated')}")


def _beyond_intensity_noise(f: Array, phase: Array, amplitude: Array, delay: float | None) -> bool:
    """Whether the amplitude is louder than the phase in a way that the laser's power cannot be."""
    loud = amplitude > _LOUDER * phase
    if delay:
        low, high = (edge / delay for edge in _INTENSITY_NOTCH)
        notch, below = (f > low) & (f < high), (f > low / 4) & (f < low)
        if notch.any() and below.any():
            filled = amplitude[notch].min() > _LEAKAGE * np.median(amplitude[below])
            return bool(loud[notch].any() and filled)
    return bool(np.mean(loud & (amplitude > _LOUD_INTENSITY)) > _MANY)


def _harmonic_holds_the_noise(trace: Trace, carrier: Carrier) -> bool:
    """At the top of a fringe one harmonic is steady, and its neighbours have all the noise.

    That noise lies on one axis of the complex plane, unlike a detector's or another beat's.
    """
    if trace.is_complex:
        return False
    x = excerpts(trace.samples, _EXCERPT, 1)[0].astype(float)
    spectrum = fft.fft((x - x.mean()) * hann(len(x)))
    beat = carrier.frequency / trace.sample_rate * len(x)
    half = int(_NEIGHBOURHOOD * min(beat, len(x) / 2 - beat))
    if half < 4 * _LINE:
        return False
    offsets = np.delete(np.arange(-half, half + 1), slice(half - _LINE, half + _LINE + 1))

    def sidebands(centre: int) -> Array:
        return spectrum[(centre + offsets) % len(x)]

    own = np.sum(np.abs(sidebands(round(beat))) ** 2)
    for order in (0.5, 1.5, 2):
        centre = round(order * beat)
        if min(2 * centre % len(x), -2 * centre % len(x)) < 2 * half:
            continue  # about 0 Hz and half the sample rate, any real signal is symmetric
        upper = sidebands(centre)
        # Noise on one axis has sidebands that are each other's conjugates, but for one phase.
        paired = max(abs(upper @ sidebands(centre + miss)[::-1]) for miss in range(-2, 3))
        chance = _BY_CHANCE * np.sqrt(2 * np.sum(np.abs(upper * upper[::-1]) ** 2))
        if paired > _NOISIER * own + chance:
            return True
    return False
