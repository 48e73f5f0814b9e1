"""Looks for the beat note in a record's spectrum."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from dshlab._types import Array
from dshlab.demod.sampling import excerpts
from dshlab.filters import hann
from dshlab.trace import Trace

_FINEST = 2**21  # samples in a transform
_LEAST_SHARE = 1e-7  # of the power; a peak with less is ripple in a filter's stop band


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
        if not trace.is_complex:
            x -= x.mean(axis=1, keepdims=True)
        power = (np.abs(fft.fft(x * hann(size))) ** 2).mean(axis=0, dtype=float)
        (sharp, held), (broad, more) = _strongest_peaks(power, len(rows), trace.is_complex)
        if more > 4 * held and steady(broad * trace.sample_rate):
            return broad * trace.sample_rate
        final = size >= min(len(trace), _FINEST)
        if held and (trace.is_complex or sharp * size >= 64 or final):
            return sharp * trace.sample_rate
        if final:
            return broad * trace.sample_rate if more else None
        # Too weak or too slow for this resolution.
        rows = excerpts(trace.samples, min(size * 16, _FINEST), 2)


def _strongest_peaks(
    power: Array, averages: int, two_sided: bool
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The strongest peak within 1/32 of the band, and within 1/8.

    Each is its frequency in cycles a sample, and its power above its flanks: zero for none.
    """
    size = len(power)
    running = np.concatenate([[0], np.cumsum(np.tile(power, 3))])
    sharp = best = (0.0, 0.0)
    half = 2
    while half <= size // 16:
        centres = np.arange(0, size, half // 2)
        if not two_sided:
            centres = centres[(centres > 3 * half) & (centres < size // 2 - half)]
        inner, left, right = (
            running[size + centres + away + half + 1] - running[size + centres + away - half]
            for away in (0, -3 * half, 3 * half)
        )
        flank = np.maximum(left, right)
        # Noise alone stays under this ratio, in any of a million windows.
        chance = 2 + 40 / (averages * half)
        excess = np.where(inner > chance * flank, inner - flank, 0)
        if excess.size and excess.max() > max(1.05 * best[1], _LEAST_SHARE * running[size]):
            bins = centres[excess.argmax()] + np.arange(-half, half + 1)
            centre = float(np.average(bins, weights=power[bins % size] ** 2))
            best = ((centre / size + 0.5) % 1 - 0.5, float(excess.max()))
        if half <= size // 64:
            sharp = best
        half *= 2
    return sharp, best
