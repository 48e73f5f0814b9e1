from typing import Any

import numpy as np
from numpy.typing import NDArray

INTERFACE: int
CHUNK_SIZE: int
TAP_COUNT: int

def has_avx2() -> bool: ...
def polar_steps(
    iq: NDArray[np.float32] | NDArray[np.float64],
    gain: float,
    carrier: int,
    steps: NDArray[np.float32],
    summary: NDArray[np.float32],
) -> None:
    """Fill the two rows of `steps` from one more interleaved pair than they are long.

    The first gets the phase's steps in rad, less `carrier` (2^-32 turns), and the second those of
    the amplitude's logarithm. `summary` gets a row for each chunk: mean power, least power, total
    phase step, largest |step|, and the mean phase counted from the chunk's start.
    """

def unwrap(
    iq: NDArray[np.float32] | NDArray[np.float64],
    gain: float,
    carrier: int,
    phase: NDArray[np.float64],
) -> tuple[float, float, float, float]:
    """Fill `phase` (rad) with the running sum of the phase's steps.

    Returns the total power, the last phase, and the last values of its first two running sums.
    """

def add_line(phase: NDArray[np.float64], origin: float, slope: float) -> None:
    """Add `origin + slope * index` in place."""

def decimate(x: NDArray[np.float32], taps: NDArray[np.float32], out: NDArray[np.float32]) -> None:
    """Fill `out` with every eighth output of an FIR filter of TAP_COUNT taps."""

def segment_sums(
    rows: NDArray[np.float32], size: int, starts: NDArray[np.intp]
) -> tuple[NDArray[np.float64], NDArray[np.complex128], NDArray[np.bool_]]:
    """Sums over the transforms X of the half-overlapping Hann segments of one or two rows.

    `starts` are the first segments of some parts, rising from zero. Returns Σ|X|² for each part
    and row, Σ conj(X0)·X1 over all parts (zero for one row), and which segments were counted: those
    in which all samples of all rows are finite.
    """

def baseband(
    x: NDArray[Any],
    zero: float,
    gain: float,
    size: int,
    bins: NDArray[np.int64],
    response: NDArray[np.float32],
    turns: NDArray[np.complex64],
    out: NDArray[np.complex64],
) -> None:
    """Filter (`x` + `zero`) × `gain`, real or complex, by overlap-save, a frame to a row of `out`.

    Of each frame of `size` samples, the transform's `bins` are multiplied by the `response` and by
    that frame's one of the `turns`, and are transformed back without scaling. A row gets the middle
    of that, and the frames lie so that the rows join. The signal is continued with zeros.
    """
