from collections.abc import Mapping
from typing import final

import numpy as np
from numpy.typing import NDArray

@final
class Stepper:
    """Starts in the steady state, takes steps of `step` s, and gives a sample every `stride`."""

    def __init__(self, laser: Mapping[str, float], step: float, stride: int) -> None: ...
    @property
    def photons(self) -> float: ...
    @property
    def carriers(self) -> float: ...
    def advance(
        self,
        white: NDArray[np.float32],
        on_photons: NDArray[np.float32],
        on_phase: NDArray[np.float32],
        on_carriers: NDArray[np.float32],
        out: NDArray[np.float64],
    ) -> int:
        """Take a step for each row of four deviates, and return the number of samples written.

        The rows of `out` receive δν in Hz, δP/P and δN/N, each as a mean with triangular weights
        over two strides. It stops early if the photons or the carriers are no longer positive.
        """
