import numpy as np
from numpy.typing import NDArray

FAST_COUNT: int
CHUNK_SIZE: int

def fill_normal(state: NDArray[np.uint64], out: NDArray[np.float32]) -> None:
    """Fill `out`, of even length, with standard normal deviates; advance the SFC64 `state`."""

def sum_fluctuators(
    direct: float,
    loss: NDArray[np.float64],
    kick: NDArray[np.float64],
    level: NDArray[np.float64],
    noise: NDArray[np.float32],
) -> None:
    """Replace each deviate e in `noise` by direct·e + Σlevel, then add kick·e − loss·level.

    The first `FAST_COUNT` levels move with every sample, the others once in `CHUNK_SIZE`.
    `noise` holds whole chunks.
    """
