"""The check that a sweep and a noise table make of each column that they are given."""

from typing import Any

import numpy as np

from dshlab._types import Floats
from dshlab.errors import DshlabError


def real_column(name: str, given: Any) -> Floats:
    """Two or more floats, with NaN where they are masked. `name` is such as "a sweep's levels"."""
    try:
        values = np.ma.filled(given.astype(float), np.nan) if np.ma.is_masked(given) else given
        values = np.asarray(values)
    except ValueError as error:
        raise DshlabError(f"{name} do not form an array: {error}") from error
    if values.dtype.kind not in "iuf" or values.ndim != 1 or len(values) < 2:
        raise DshlabError(
            f"{name} must be a one-dimensional array of two or more real numbers, not "
            f"{values.dtype} of shape {values.shape}"
        )
    return values.astype(float)
