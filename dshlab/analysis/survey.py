"""A first look at a record, for `dshlab info`: its level and its strongest line."""

from __future__ import annotations

from typing import Any

import numpy as np

from dshlab.demod.carrier import find_beat
from dshlab.demod.sampling import excerpts
from dshlab.demod.search import periodogram
from dshlab.io.recording import Segment
from dshlab.trace import Trace

# So many stretches of this length are read, however long the record is.
_STRETCHES, _LENGTH = 32, 4096
# A short record is cut finer, since the highest bin of one periodogram stands 10 dB over noise.
_FEWEST_STRETCHES, _SHORTEST = 8, 32


def survey(segment: Segment, sample_rate: float | None, is_beat: bool) -> dict[str, Any]:
    """The mean and the RMS about it, and for a beat note the line that the analysis would take."""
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
    if is_beat and (cycles := find_beat(Trace(segment.samples, 1.0))) is not None:
        power, centre = periodogram(rows), segment.center_frequency or 0.0
        top = power.take(round(cycles * len(power)) + np.arange(-1, 2), mode="wrap").max()
        median = max(float(np.median(power)), np.finfo(float).eps ** 2 * power.max())
        found["line"] = {
            "frequency_hz": centre + cycles * sample_rate if sample_rate else None,
            "cycles_per_sample": cycles,
            "over_median_db": float(10 * np.log10(top / median)),
        }
    return found
