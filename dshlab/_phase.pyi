import numpy as np
from numpy.typing import NDArray

CHUNK_SIZE: int
TAP_COUNT: int

def has_avx2() -> bool: ...
def phase_steps(
    iq: NDArray[np.float32] | NDArray[np.float64],
    gain: float,
    carrier: int,
    step: NDArray[np.float32],
    summary: NDArray[np.float32],
) -> None:
    """Fill `step` (rad) from len(step) + 1 interleaved pairs, less `carrier` (2^-32 turns).

    `summary` gets a row for each chunk: mean power, least power, total step, largest |step|, and
    the mean phase counted from the chunk's start.
    """

def unwrap(
    iq: NDArray[np.float32] | NDArray[np.float64],
    gain: float,
    carrier: int,
    phase: NDArray[np.float64],
) -> tuple[float, float, float, float]:
    """Fill `phase` (rad) with the running sum of the same steps.

    Returns the total power, the last phase, and the last values of its first two running sums.
    """

def add_line(phase: NDArray[np.float64], origin: float, slope: float) -> None:
    """Add `origin + slope * index` in place."""

def decimate(x: NDArray[np.float32], taps: NDArray[np.float32], out: NDArray[np.float32]) -> None:
    """Fill `out` with every eighth output of an FIR filter of TAP_COUNT taps."""

def add_power(spectra: NDArray[np.float32], total: NDArray[np.float64]) -> None:
    """Add the squared magnitudes of each row of interleaved pairs to `total`."""

def add_cross(
    first: NDArray[np.float32], second: NDArray[np.float32], total: NDArray[np.float64]
) -> None:
    """Add conj(first)·second of each row to `total`, all as interleaved pairs."""
