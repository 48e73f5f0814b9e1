"""Finds the unbroken stretches of a mask."""

import numpy as np

from dshlab._types import Array


def runs(mask: Array) -> list[tuple[int, int]]:
    """For each stretch in which `mask` is true, its first index and the one beyond its last."""
    ends = np.flatnonzero(np.diff(mask.astype(bool), prepend=False, append=False)).tolist()
    return list(zip(ends[::2], ends[1::2], strict=True))
