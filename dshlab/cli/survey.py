"""A first look at a record, for `dshlab info`: its level and its strongest line."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.fft

from dshlab._types import Array
from dshlab.demod.sampling import excerpts
from dshlab.io.recording import Segment

# So many stretches of this length are read, however long the record is.
_STRETCHES, _LENGTH = 32, 4096
# A short record is cut finer, since the highest bin of one periodogram stands 10 dB over noise.
_FEWEST_STRETCHES, _SHORTEST = 8, 32
# The mean of eight periodograms of noise is this far over its median in one bin of 10⁷.
_LINE_DB = 6.5
_DRIFT_BINS = 2  # next to 0 Hz, where a Hann window leaves a real signal's drift


def survey(segment: Segment, sample_rate: float | None, is_beat: bool) -> dict[str, Any]:
    """The mean and the RMS about it, and for a beat note the line that `_strongest_line` finds."""
    size = int(np.clip(len(segment.samples) // _FEWEST_STRETCHES, _SHORTEST, _LENGTH))
    rows = excerpts(segment.samples, size, _STRETCHES)
    rows = rows.astype(np.result_type(rows, float))
    # Scaled first, since the squares of raw bytes that were taken for floats overflow.
    scale = float(max(np.abs(rows.real).max(), np.abs(rows.imag).max())) or 1.0
    rows /= scale
    is_complex = rows.dtype.kind == "c"
    found: dict[str, Any] = {
        # The mean of I/Q is a beat at the centre frequency, and so part of the signal.
        "mean": None if is_complex else scale * float(rows.mean()),
        "rms": scale * float(np.sqrt(np.mean(np.abs(rows) ** 2)) if is_complex else rows.std()),
        "line": None,
    }
    if is_beat and len(rows) >= _FEWEST_STRETCHES and (line := _strongest_line(rows)):
        cycles, height = line
        centre = segment.center_frequency or 0.0
        found["line"] = {
            "frequency_hz": centre + cycles * sample_rate if sample_rate else None,
            "cycles_per_sample": cycles,
            "over_median_db": height,
        }
    return found


def _strongest_line(rows: Array) -> tuple[float, float] | None:
    """The highest bin of the mean periodogram, in cycles per sample and in dB over the median."""
    size, is_real = rows.shape[1], rows.dtype.kind != "c"
    if is_real:
        rows = rows - rows.mean(axis=1, keepdims=True)
    power = np.mean(np.abs(scipy.fft.fft(rows * np.hanning(size + 1)[:-1])) ** 2, axis=0)
    if not power.any():
        return None
    level = 10 * np.log10(np.maximum(power, np.finfo(float).eps ** 2 * power.max()))
    bins = np.arange(_DRIFT_BINS, size // 2) if is_real else np.arange(size)
    peak = int(bins[level[bins].argmax()])
    below, top, above = level.take([peak - 1, peak, peak + 1], mode="wrap")
    if (height := float(top - np.median(level))) < _LINE_DB:
        return None
    # The vertex of a parabola through three levels places a line between the bins.
    is_summit = below < top > above
    shift = (above - below) / (2 * (2 * top - below - above)) if is_summit else 0.0
    return float(((peak + shift) / size + 0.5) % 1 - 0.5), height
