import numpy as np
from numpy.typing import NDArray

CHUNK_SIZE: int

def has_avx2() -> bool: ...
def phase_steps(
    iq: NDArray[np.float32] | NDArray[np.float64],
    gain: float,
    carrier: int,
    step: NDArray[np.float32],
    summary: NDArray[np.float32],
) -> None:
    """Fill `step` (rad) from len(step) + 1 interleaved pairs, less `carrier` (2^-32 turns).

    `summary` gets a row for each chunk: mean power, least power, mean step, largest |step|.
    """

def step_moments(step: NDArray[np.float32]) -> tuple[float, float, float]:
    """The last values of the first, second and third running sums of `step`."""

def integrate(
    step: NDArray[np.float32], start: float, slope: float, phase: NDArray[np.float64]
) -> None:
    """Fill `phase` with `start` plus the running sum of `step - slope`."""

def decimate(
    x: NDArray[np.float32], taps: NDArray[np.float32], stride: int, out: NDArray[np.float32]
) -> None:
    """Fill `out` with every `stride`-th output of an FIR filter of a multiple of 32 taps."""

def add_power(spectra: NDArray[np.float32], total: NDArray[np.float64]) -> None:
    """Add the squared magnitudes of each row of interleaved pairs to `total`."""
