"""The beat note's own spectrum, as an analyzer with a Gaussian filter would draw a record."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from dshlab._types import Array, Floats
from dshlab.demod.carrier import Carrier, find_carrier
from dshlab.demod.sampling import require_finite
from dshlab.errors import DshlabError, positive
from dshlab.filters import FWHM
from dshlab.sweep import Sweep
from dshlab.trace import Trace

# Demodulated samples, and the trace's own. It is only a picture, and more would slow an analysis.
_MOST_SAMPLES, _MOST_MIXED = 2**18, 2**21
_FRINGES, _WIDTHS = 6.0, 15.0  # on either side; a Lorentzian falls by 30 dB over those widths
_FILTERS = 150  # RBWs on either side, which draw a fringe smoothly
_FEWEST_BINS = 8.0  # of the transform in an RBW, under which its own window would show
_SKIRT = 8.0  # σ, at which the filter has fallen by 139 dB
_POINTS = 2  # in an RBW


@dataclass(frozen=True, eq=False)
class BeatLine:
    """Levels in dB from the beat's power, against Hz, behind a filter of `rbw` Hz."""

    frequency: Floats
    level: Floats
    rbw: float
    centre: float  # Hz
    duration: float  # s, of the record's stretch that it shows

    @property
    def sweep(self) -> Sweep:
        return Sweep(self.frequency, self.level, self.rbw, "sample", "power")


def beat_spectrum(capture: Trace | Sweep, delay: float | None = None) -> Sweep:
    """The spectrum of the beat note itself, for looking at. It needs no fit.

    Parameters
    ----------
    capture
        A record of the beat note's voltage, of whose middle up to 262,144 demodulated samples are
        used. A sweep is returned as it is.
    delay
        s. With it, or with the trace's own, the span ends after a few fringes or line widths.
        Without, it is the whole band.

    Returns
    -------
    Sweep
        For a record, in dB from the beat's whole power, behind a Gaussian filter.
    """
    if isinstance(capture, Sweep):
        return capture
    if not isinstance(capture, Trace):
        raise DshlabError(f"expected a Trace or a Sweep, not {type(capture).__name__}")
    delay = capture.delay if delay is None else positive("delay", delay)
    return beat_line(beat_bins(capture, find_carrier(capture)), delay or 0.0).sweep


@dataclass(frozen=True, eq=False)
class BeatBins:
    """The transform of a record's middle, with the beat at about its own middle."""

    power: Array
    step: float  # Hz from bin to bin
    origin: float  # Hz, of the middle bin
    band: int  # the bins on either side that the receiver passes
    total: float  # their power
    quartiles: Array  # of that power, in bins from the middle


def beat_bins(trace: Trace, carrier: Carrier) -> BeatBins:
    """From the `carrier` of `trace`. This is most of the work, and it needs no delay."""
    rate, length = carrier.sample_rate, len(carrier.samples)
    most = min(length, _MOST_SAMPLES, max(_MOST_MIXED * rate // trace.sample_rate, 2**12))
    size = fft.prev_fast_len(int(most))
    start = (length - size) // 2
    samples = require_finite(carrier.samples[start : start + size], start)
    window = np.sin(np.arange(size, dtype=np.float32) * np.float32(np.pi / size)) ** 2
    windowed = (samples * (1 / carrier.amplitude)).astype(np.complex64, copy=False)
    windowed *= window
    bins = fft.fft(windowed, overwrite_x=True)
    power = bins.real**2 + bins.imag**2
    step, middle = rate / size, size // 2
    shift = round(carrier.residual / step)
    power = np.roll(power, middle - shift)
    band = min(int(carrier.usable / step), middle - 1)
    total = np.cumsum(power[middle - band : middle + band + 1], dtype=float)
    quartiles = np.searchsorted(total, total[-1] * np.array([0.25, 0.5, 0.75])) - band
    origin = (trace.center_frequency or 0.0) * trace.is_complex + carrier.shift + shift * step
    return BeatBins(power, step, origin, band, float(total[-1]), quartiles)


def beat_line(bins: BeatBins, delay: float | None) -> BeatLine:
    """`delay` is in s: None for two lasers, and zero if unknown."""
    power, step, origin, middle = bins.power, bins.step, bins.origin, len(bins.power) // 2
    low, centre, high = bins.quartiles  # half of a Lorentzian's power lies within its full width
    reach = float(bins.band - abs(centre))
    if delay != 0.0:
        fringes = _FRINGES / (delay * step) if delay else 0.0
        reach = min(reach, max(fringes, _WIDTHS * (high - low), _FEWEST_BINS * _FILTERS / 4))
    rbw = max(reach / _FILTERS, _FEWEST_BINS)

    # Sums over short groups of bins first, so that the filter has few taps.
    group = int(rbw / _FEWEST_BINS)
    stride, count = round(rbw / group / _POINTS), int(reach / group)
    first = middle + centre - group * count - group // 2
    groups = power.take(np.arange(first, first + group * (2 * count + 1)), mode="wrap")
    sums = groups.reshape(-1, group).sum(axis=1, dtype=float)
    sigma = rbw / group / FWHM
    half = math.ceil(_SKIRT * sigma)
    taps = np.exp(-((np.arange(-half, half + 1) / sigma) ** 2) / 2)
    seen = np.convolve(np.pad(sums, half, "symmetric"), taps, "valid")
    points = np.arange(count % stride, len(seen), stride)
    places = first + (group - 1) / 2 + group * points - middle
    level = 10 * np.log10(seen[points] / bins.total + 1e-30)
    return BeatLine(origin + places * step, level, rbw * step, origin + centre * step, 1 / step)
