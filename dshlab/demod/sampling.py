"""Reads stretches of a record, and refuses those that are not numbers."""

import numpy as np

from dshlab._types import Array
from dshlab.errors import DshlabError
from dshlab.trace import LazySamples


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
