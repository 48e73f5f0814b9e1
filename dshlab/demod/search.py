"""Looks for the beat note in a record's spectrum."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from dshlab._runs import runs
from dshlab._types import Array, Floats, Mask
from dshlab.demod.sampling import excerpts
from dshlab.filters import hann
from dshlab.trace import Trace

_FINEST = 2**21  # samples in a transform, which then takes 0.1 s
_FINER = 16  # times the samples in each further try
_LEAST_SHARE = 1e-7  # of the power; a peak with less is ripple in a filter's stop band
# A hump is preferred to the strongest sharp peak, which is then a spur, with this many times its
# power.
_HUMP_POWER = 4
_FEWEST_BINS = 64  # between a real beat and 0 Hz, to place the filter between them to 1%
# The half-widths of the widest sharp peak and of the widest hump, as shares of the band.
_SHARP, _BROAD = 1 / 64, 1 / 16
# Noise alone stays under RATIO + SCATTER/(values averaged) times its flank in any of a million
# windows.
_NOISE_RATIO, _NOISE_SCATTER = 2, 40
_WIDER = 1.05  # a wider window must hold this much more power, or it only adds noise
_FLANK = 3  # half-widths from a window's centre to its flanks', which leaves a gap for its skirt


def search_beat(
    trace: Trace, rows: Array, peak: float, steady: Callable[[float], bool]
) -> float | None:
    """Hz, the peak with the most power, or None; a spur may be taller, but holds less.

    `rows` are excerpts of the trace, and `peak` their largest magnitude. `steady` says whether
    a wide band about a frequency has a steady amplitude, which tells a broad beat from a hump
    of filtered noise.
    """
    while True:
        size = rows.shape[1]
        x: Array = (rows / peak).astype(np.complex64 if trace.is_complex else np.float32)
        power = periodogram(x)
        (sharp, sharp_power), (broad, broad_power) = _strongest_peaks(
            power, len(rows), trace.is_complex
        )
        if broad_power > _HUMP_POWER * sharp_power and steady(broad * trace.sample_rate):
            return broad * trace.sample_rate
        final = size >= min(len(trace), _FINEST)
        if sharp_power and (trace.is_complex or sharp * size >= _FEWEST_BINS or final):
            return sharp * trace.sample_rate
        if final:
            return broad * trace.sample_rate if broad_power else None
        # Too weak or too slow for this resolution.
        rows = excerpts(trace.samples, min(size * _FINER, _FINEST), 2)


def periodogram(rows: Array) -> Floats:
    """The mean power of the rows' transforms under a Hann window, in the transform's order.

    Its sum is the mean square of the samples. A real signal's mean is left out.
    """
    window = hann(rows.shape[1])
    if rows.dtype.kind != "c":
        rows = rows - rows.mean(axis=1, keepdims=True)
    power = (np.abs(fft.fft(rows * window)) ** 2).mean(axis=0, dtype=float)
    return power / (len(window) * float(window @ window))


def strongest_line(
    frequency: Floats, excess: Floats, raised: Mask, near: float | None = None
) -> slice | None:
    """The points of a line in a spectrum; None if there is none.

    Of the stretches that are `raised` and have some `excess` density over the noise, it is the one
    with the most power, since a spur may be taller. Or it is the one nearest to `near` Hz.
    """
    power = excess * np.gradient(frequency)
    lines = [line for ends in runs(raised) if power[line := slice(*ends)].sum() > 0]
    if near is None:
        return max(lines, key=lambda line: power[line].sum(), default=None)
    return min(lines, key=lambda line: np.abs(frequency[line] - near).min(), default=None)


def _strongest_peaks(
    power: Array, averages: int, two_sided: bool
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The strongest sharp peak, and the strongest of any width.

    Each is its frequency in cycles a sample, and its power above its flanks: zero for none.
    """
    size = len(power)
    running = np.concatenate([[0], np.cumsum(np.tile(power, 3))])
    sharp = best = (0.0, 0.0)
    half = 2
    while half <= _BROAD * size:
        centres = np.arange(0, size, half // 2)
        if not two_sided:
            centres = centres[(centres > _FLANK * half) & (centres < size // 2 - half)]
        inner, left, right = (
            running[size + centres + away + half + 1] - running[size + centres + away - half]
            for away in (0, -_FLANK * half, _FLANK * half)
        )
        flank = np.maximum(left, right)
        by_chance = _NOISE_RATIO + _NOISE_SCATTER / (averages * half)
        excess = np.where(inner > by_chance * flank, inner - flank, 0)
        if excess.size and excess.max() > max(_WIDER * best[1], _LEAST_SHARE * running[size]):
            bins = centres[excess.argmax()] + np.arange(-half, half + 1)
            centre = float(np.average(bins, weights=power[bins % size] ** 2))
            best = ((centre / size + 0.5) % 1 - 0.5, float(excess.max()))
        if half <= _SHARP * size:
            sharp = best
        half *= 2
    return sharp, best
