"""Reads stretches of a record, and refuses those that are too short or are not numbers."""

import math
from collections.abc import Mapping

import numpy as np

from dshlab._types import Array
from dshlab.errors import DshlabError, NoBeatError
from dshlab.trace import LazySamples, Trace
from dshlab.units import format_quantity

_HOPELESS = 1e12  # times the record; even a microsecond would have to become weeks


def require_finite(block: Array, start: int) -> Array:
    """`block`, which begins at sample `start`, unless it holds NaN or infinity."""
    good = np.isfinite(block)
    if not good.all():
        where = int(np.argmin(good))
        kind = "NaN" if np.isnan(block[where]) else "infinite"
        raise DshlabError(
            f"sample {start + where} of the record is {kind}: "
            "export the record again, or cut it before that sample"
        )
    return block


def excerpts(samples: Array | LazySamples, size: int, count: int) -> Array:
    """Up to `count` rows of `size` samples, spread evenly over the record."""
    size = min(size, len(samples))
    starts = np.linspace(0, len(samples) - size, min(count, len(samples) // size)).astype(np.int64)
    return np.stack([require_finite(samples[i : i + size], i) for i in starts.tolist()])


def too_short(trace: Trace, needs: Mapping[str, float], advice: str = "") -> NoBeatError:
    """The error for a record shorter than one of `needs`: seconds, by what asks for them."""
    reason = max(needs, key=needs.__getitem__)
    if needs[reason] > _HOPELESS * trace.duration:
        return NoBeatError(f"no record is long enough for {reason}: check its unit")
    count = math.ceil(round(needs[reason] * trace.sample_rate, 6))
    # Rounded up, so that a record of the length shown is long enough.
    step = 10.0 ** (math.floor(math.log10(needs[reason])) - 1)
    duration = math.ceil(round(needs[reason] / step, 6)) * step
    return NoBeatError(
        f"the record of {format_quantity(trace.duration, 's')} ({len(trace)} samples) is too short "
        f"for {reason}: {advice}record for at least {format_quantity(duration, 's')} "
        f"({count:.9g} samples)"
    )
