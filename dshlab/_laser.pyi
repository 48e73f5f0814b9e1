from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

INTERFACE: int
FAST_COUNT: int
CHUNK_SIZE: int
SLICE_COUNT: int
TILE_SIZE: int

def fill_normal(key: int, start: int, out: NDArray[np.float32]) -> None:
    """Fill `out` with the standard normal deviates of the sequence `key`, from place `start` on."""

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

def advance(
    laser: Mapping[str, float],
    step: float,
    state: NDArray[np.float64],
    noise: NDArray[np.float32],
    first: int,
    spacing: int,
    count: int,
    sums: NDArray[np.float64] | None = None,
    stride: int = 1,
    position: int = 0,
) -> None:
    """Take `count` steps of `step` s, in whole tiles, in each of `SLICE_COUNT` slices of time.

    `state` holds the slices' photons and carriers. A number that was not positive throughout comes
    back as zero. `noise` has a column for each step, of four white deviates and the forces on the
    photons, the phase and the carriers. Slice k starts at column first + k·spacing.

    The phase's change in rad, δP and δN are added to the rows of `sums`, with triangular weights
    that span two strides and add up to stride². The first step is `position` steps into its stride.
    """
