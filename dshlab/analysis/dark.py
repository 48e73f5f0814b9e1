"""What a record with one arm blocked shows of the receiver: pick-up, spurs and its floor."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from dshlab.demod.baseband import Baseband
from dshlab.demod.iq_correction import Balanced
from dshlab.demod.isolation import Carrier
from dshlab.demod.sampling import excerpts, too_short
from dshlab.errors import DshlabError
from dshlab.filters import hann
from dshlab.spectrum.sidebands import Sidebands
from dshlab.trace import Trace

_SEGMENT = 2**13  # samples, at most: finer than the bins in which the fit leaves a spur out
_FEWEST_SEGMENTS, _MOST_SEGMENTS = 8, 32  # the mean of eight powers is near enough to normal
_SHORTEST = 2048  # demodulated samples, of which the filter loses 900 at most
_LOBE = 3  # bins on either side that hold all of a line under a Hann window
_BANDS = 16  # in each of which the floor is taken as flat
_SPUR = 6.0  # times the floor; the mean of eight powers gets there by chance once in 1e12
_SPUR_WIDTH = 0.01  # of its offset; the laser's noise smears a spur in the phase's spectrum
_STILL_LIT = 0.5  # of the beat's power; noise that lets the phase be followed has under 0.2
_SAME_RATE = 1e-3  # relative


@dataclass(frozen=True)
class Dark:
    """The receiver without a beat note."""

    pickup: float | None  # relative to the beat's amplitude; None where the beat is at 0 Hz
    floor: float  # rad²/Hz, as the beat's phase would show it
    spurs: tuple[float, ...]  # Hz from the beat, the strongest first
    masked: tuple[tuple[float, float], ...]  # Hz, the stretch of offsets that each one covers

    def marked_in(self, sidebands: Sidebands) -> Sidebands:
        """`sidebands` with the spurs that they did not show by themselves."""
        new = [
            spur
            for spur in self.spurs
            if spur < sidebands.intact and not any(a < spur < b for a, b in sidebands.masked)
        ]
        masked = (*sidebands.masked, *self.masked)
        return replace(sidebands, masked=masked, spurs=(*sidebands.spurs, *new))


def measure_dark(dark: Trace, trace: Trace, carrier: Carrier) -> Dark:
    """Demodulate `dark` as `trace` was for `carrier`, and see what is left without the beat."""
    if (
        dark.is_complex != trace.is_complex
        or abs(dark.sample_rate / trace.sample_rate - 1) > _SAME_RATE
    ):
        raise DshlabError(
            f"the dark record must be taken with the same settings as the beat note, not as "
            f"{dark!r} against {trace!r}"
        )
    if len({dark.center_frequency, trace.center_frequency} - {None}) > 1:
        raise DshlabError("the dark record was taken at another centre frequency")
    if carrier.imbalance:
        dark = replace(dark, samples=Balanced(dark.samples, carrier.imbalance))
    if dark.duration < (needed := _SHORTEST / carrier.sample_rate):
        raise DshlabError(f"in the dark, {too_short(dark, {'a spectrum': needed})}")
    samples = dark.samples
    if carrier.cutoff:
        samples = Baseband(dark, carrier.shift, carrier.cutoff, carrier.gain)
    size = min(_SEGMENT, len(samples) // _FEWEST_SEGMENTS)
    rows = excerpts(samples, size, _MOST_SEGMENTS).astype(complex) / carrier.amplitude
    window = hann(size) * np.exp(
        -2j * np.pi * carrier.residual / carrier.sample_rate * np.arange(size)
    )
    # Each bin's share of the power, with the beat's frequency in the middle.
    power = fft.fftshift(np.mean(np.abs(fft.fft(rows * window)) ** 2, axis=0))
    power /= size * np.sum(hann(size) ** 2)
    spacing = carrier.sample_rate / size
    offset = (np.arange(size) - size // 2) * spacing
    inside = np.abs(offset) <= carrier.usable
    power, offset = power[inside], offset[inside]
    if not carrier.homodyne and power.sum() > _STILL_LIT:
        raise DshlabError(
            "the dark record holds as much signal as the beat note: block one arm of the "
            "interferometer for it, and leave the modulator's drive on"
        )
    # The median of the mean of n powers lies 1/3n under their mean.
    bands = np.array_split(power, min(_BANDS, max(len(power) // (8 * _LOBE), 1)))
    floor = np.concatenate([np.full(len(band), np.median(band)) for band in bands])
    floor /= 1 - 1 / (3 * len(rows))
    at_beat = np.abs(offset) <= _LOBE * spacing + carrier.frequency_error
    pickup = float(np.sqrt(max(np.sum((power - floor)[at_beat]), 0)))
    tallest = np.lib.stride_tricks.sliding_window_view(np.pad(power, _LOBE), 2 * _LOBE + 1).max(1)
    peaks = np.flatnonzero((power == tallest) & (power > _SPUR * floor) & ~at_beat)
    spurs = tuple(np.abs(offset[peaks[np.argsort(-power[peaks])]]).tolist())
    reach = [max(_LOBE * spacing, _SPUR_WIDTH * spur) for spur in spurs]
    return Dark(
        None if carrier.homodyne else pickup,
        float(np.median(floor)) / spacing,
        spurs,
        tuple((spur - width, spur + width) for spur, width in zip(spurs, reach, strict=True)),
    )
