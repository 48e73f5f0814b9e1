"""A power spectrum, with the statistics of each bin."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from dshlab._types import Floats, Mask


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """A one-sided power spectrum whose bins widen with frequency.

    Attributes
    ----------
    frequency
        Hz, rising.
    psd
        rad²/Hz.
    resolution
        Hz, the spacing of the bins: one over the length of their Hann-windowed segments.
    dof
        Degrees of freedom of each bin alone: its relative variance is 2/dof.
    weight
        What each bin counts for among its correlated neighbours: the mean of many bins has the
        relative variance 1/Σweight.
    """

    frequency: Floats
    psd: Floats
    resolution: Floats
    dof: Floats
    weight: Floats

    def __len__(self) -> int:
        return len(self.frequency)

    def __getitem__(self, chosen: Mask | slice) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[chosen] for f in fields(self)})

    def between(self, low: float, high: float) -> Self:
        """The bins from `low` to `high` Hz."""
        first = np.searchsorted(self.frequency, low)
        return self[first : np.searchsorted(self.frequency, high, side="right")]

    def __repr__(self) -> str:
        span = f", {self.frequency[0]:.3g} to {self.frequency[-1]:.3g} Hz" if len(self) else ""
        return f"<Spectrum: {len(self)} bins{span}>"
