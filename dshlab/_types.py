"""Names for the types that recur."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]
#: A model's parameters by name.
Values: TypeAlias = dict[str, float]
#: Called with the work done and the whole of it, in any one unit.
Progress: TypeAlias = Callable[[int, int], None]
