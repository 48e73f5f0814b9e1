"""Recognises a phase modulator in the frequency shifter's place.

Behind one, the photocurrent is cos(ψ + β·sin Ωt), with ψ the interferometer's phase. Its odd
harmonics go as sin ψ and its even ones as cos ψ, so the laser's noise is in their amplitudes, and
their phases are as quiet as the drive. Such a phase would give far too low a linewidth.
"""

from __future__ import annotations

from dataclasses import dataclass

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
_MEDIAN_ERROR = 1.25  # of a median, over that of a mean
_SIGNIFICANT = 4.0  # standard deviations
_FEW, _MANY = 0.15, 1 / 3  # shares of the bands
# 1/Hz. A laser whose phase hides under the floor has less intensity noise than −130 dB/Hz.
_LOUD_INTENSITY = 1e-13
_INTENSITY_NOTCH = (0.4, 0.6)  # f·τ, where the interferometer passes under 10% of intensity noise
_LEAKAGE = 0.15  # of the level below that notch, which a coarse spectrum may spread into it

# Samples in each excerpt, and how many, in which the other harmonics are sought.
_EXCERPT, _EXCERPTS = 2**15, 4
_LINE = 16  # bins on either side that hold a harmonic's carrier
_NEIGHBOURHOOD = 1 / 8  # of the beat's frequency, on either side of each harmonic
_STRONG_HARMONIC = 0.01  # of the beat's power; a detector that is fit to use distorts less
# A shifter's second harmonic has four times the beat's noise for its power. This is twice that.
_NOISIER = 8.0
_ONE_AXIS = 0.3  # of the noise; less can come from the wings of the harmonics on either side
_BY_CHANCE = 5.0  # times what noise gives on average, which it does not reach by chance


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
    by_power = bool(delay and _has_intensitys_fringe(phase.frequency * delay, amplitude))
    phase, amplitude = phase[inside], amplitude[inside]
    first = band_starts(phase, _BAND_RATIO, _BAND_VALUES)
    # Medians, since the other harmonics' aliases put lines into both spectra.
    bands = np.split(np.stack([phase.frequency, phase.psd, amplitude]), first[1:], axis=1)
    f, p, a = np.array([np.sort(band)[:, band.shape[1] // 2] for band in bands]).T
    quiet = bool(np.mean(p > _LOUDER * a) <= _FEW)
    error = np.hypot(p, a) * _MEDIAN_ERROR / np.sqrt(np.add.reduceat(phase.weight, first))
    in_amplitude = quiet and not by_power and _beyond_intensity_noise(f, p, a, error, delay)
    if in_amplitude or _harmonics_tell(trace, carrier, quiet):
        raise DshlabError(f"no linewidth can be given. {warning('amplitude_modulated')}")


def _has_intensitys_fringe(cycles: Array, amplitude: Array) -> bool:
    """Whether the amplitude dips at half of `cycles` = f·τ = 1, as intensity noise does.

    Behind a phase modulator it has the phase's notches, and dips at one instead. This tells them
    apart behind a long fibre too, where both lie far under the bands that are judged.
    """
    low, high = _INTENSITY_NOTCH
    notch, crest = (amplitude[(cycles > low + k) & (cycles < high + k)] for k in (0, 0.5))
    return bool(len(notch) and len(crest) and _LOUDER * np.median(notch) < np.median(crest))


def _beyond_intensity_noise(
    f: Array, phase: Array, amplitude: Array, error: Array, delay: float | None
) -> bool:
    """Whether the amplitude is louder than the phase in a way that the laser's power cannot be.

    `error` is the standard deviation of their difference in each band.
    """
    loud = amplitude > _LOUDER * phase
    if delay:
        low, high = (edge / delay for edge in _INTENSITY_NOTCH)
        notch, below = (f > low) & (f < high), (f > low / 4) & (f < low)
        if notch.any() and below.any():
            excess = amplitude - phase
            doubt = _SIGNIFICANT * np.linalg.norm(error[notch]) / notch.sum()
            if excess[notch].mean() < max(_LEAKAGE * np.median(excess[below]), doubt):
                return False
            if loud[notch].any():
                return True
    return bool(np.mean(loud & (amplitude > _LOUD_INTENSITY)) > _MANY)


def _harmonics_tell(trace: Trace, carrier: Carrier, quiet: bool) -> bool:
    """Whether the beat's neighbours in a real record are a phase modulator's other harmonics.

    They tell where the amplitude does not: at the top of a fringe, where one harmonic is steady,
    and behind a short fibre, where their wings overlap. `quiet` says that the beat's phase shows
    no more noise than its amplitude.
    """
    if trace.is_complex or carrier.clipped:
        return False
    # A lost sample splashes noise on one axis too, but not into every excerpt.
    rows = excerpts(trace.samples, min(_EXCERPT, len(trace) // _EXCERPTS), _EXCERPTS)
    cycles = carrier.frequency / trace.sample_rate
    return all(_holds_harmonics(row.astype(float), cycles, quiet) for row in rows)


def _holds_harmonics(x: Array, cycles: float, quiet: bool) -> bool:
    """`_harmonics_tell` for one excerpt, whose beat has so many `cycles` a sample."""
    spectrum = fft.fft((x - x.mean()) * hann(len(x)))
    beat = cycles * len(x)
    half = int(_NEIGHBOURHOOD * min(beat, len(x) / 2 - beat))
    # The beat may itself be the second harmonic, or the alias of that.
    own = _Harmonic.at(spectrum, beat, half)
    second, *firsts = (
        # At a third of the sample rate, say, a harmonic's alias is the beat itself.
        _Harmonic.at(spectrum, centre, half)
        if abs(min(centre, len(x) - centre) - beat) > half + _LINE
        else None
        for centre in (2 * beat, beat / 2, (len(x) - beat) / 2)
    )
    if own is None or not own.line:
        return False
    if quiet and any(h and h.line > _STRONG_HARMONIC * own.line for h in (second, *firsts)):
        return True
    if quiet and any(h and h.in_amplitude > own.noise for h in firsts):
        return True
    return second is not None and second.in_amplitude > max(
        _NOISIER * own.noise * second.line / own.line, _ONE_AXIS * second.noise
    )


@dataclass(frozen=True)
class _Harmonic:
    """Powers about one frequency, in an arbitrary unit."""

    line: float
    noise: float
    in_amplitude: float  # of that noise, what lies on one axis, unless that is across the line

    @classmethod
    def at(cls, spectrum: Array, centre: float, half: int) -> _Harmonic | None:
        """From the `half` bins on either side of `centre`; None where that cannot be judged."""
        size, middle = len(spectrum), round(centre)
        # About 0 Hz and half the sample rate, any real signal seems to lie on one axis.
        if half < 4 * _LINE or min(2 * middle % size, -2 * middle % size) < 2 * half:
            return None
        offsets = np.arange(-half, half + 1)
        bins, line = spectrum[(middle + offsets) % size], np.abs(offsets) <= _LINE
        # Noise on one axis has sidebands that are each other's conjugates, but for one phase.
        tries = [bins * spectrum[(middle + miss - offsets) % size] for miss in range(-2, 3)]
        products = max(tries, key=lambda pairs: abs(pairs[~line].sum()))
        paired, power = products[~line].sum(), np.abs(bins) ** 2
        chance = _BY_CHANCE * np.sqrt(2 * np.sum(np.abs(products[~line]) ** 2))
        noise = float(power[~line].sum())
        above = float(power[line].sum()) - _BY_CHANCE * noise * line.sum() / (~line).sum()
        across = above > 0 and (paired * products[line].sum().conjugate()).real < 0
        return cls(max(above, 0.0), noise, 0.0 if across or abs(paired) < chance else abs(paired))
