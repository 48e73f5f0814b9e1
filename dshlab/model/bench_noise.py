"""The phase noise that the bench adds to any laser's, as a record without the fibre shows it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Array, Floats, Values

#: The parameter for a change of the whole, relative, from the background's record to the laser's.
DRIFT = "bench_drift"


@dataclass(frozen=True, eq=False)
class BenchNoise:
    """A smooth curve through the background's spectrum, less a floor.

    Each independent error of the curve is a parameter of the fit, with a σ of one. So the errors
    enter every interval as they should, and the laser's own record may correct them.
    """

    frequency: Floats  # Hz; the curve runs straight between these, on logarithmic axes
    level: Floats  # rad²/Hz
    errors: Array  # what each parameter adds to the levels' logarithms, a row each
    floor: float  # rad²/Hz, the detector's part, which changes with the light and is fitted anew
    low: float  # Hz, from which it was measured; below, the curve is a guess with wide errors
    masked: tuple[tuple[float, float], ...] = ()  # Hz, the stretches that hold its lines

    @property
    def top(self) -> float:
        """Hz, up to which it was measured."""
        return float(self.frequency[-1])

    @property
    def parameters(self) -> list[str]:
        return [f"bench_{i}" for i in range(len(self.errors))]

    def __call__(self, values: Values, f: Floats) -> Floats:
        """rad²/Hz. Where the bench is quieter than the floor's scatter it may be negative."""
        moved = np.array([values.get(name, 0.0) for name in self.parameters]) @ self.errors
        curve = np.interp(np.log(f), np.log(self.frequency), np.log(self.level) + moved)
        return (np.exp(curve) - self.floor) * (1 + values.get(DRIFT, 0.0))

    def slopes(self, values: Values, noise: Floats, f: Floats) -> dict[str, Floats]:
        """The derivatives of `noise`, which is its value at `f`."""
        scale = 1 + values.get(DRIFT, 0.0)
        place = np.interp(np.log(f), np.log(self.frequency), np.arange(len(self.level)))
        rows = self.errors[:, np.rint(place).astype(int)] * (noise + scale * self.floor)
        return dict(zip(self.parameters, rows, strict=True)) | {DRIFT: noise / scale}
