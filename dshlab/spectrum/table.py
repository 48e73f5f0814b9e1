"""A power spectrum, with the statistics of each bin."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from dshlab._types import Floats, Mask
from dshlab.errors import DshlabError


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

    Notes
    -----
    The last three may each be one number for all bins. For ``scipy.signal.welch`` with its default
    Hann window and overlap, and n segments, `resolution` is the spacing of its frequencies, `dof`
    is 1.9·n, and `weight` is 0.47·n.
    """

    frequency: Floats
    psd: Floats
    resolution: Floats
    dof: Floats
    weight: Floats

    def __post_init__(self) -> None:
        try:
            columns = [np.asarray(getattr(self, f.name)) for f in fields(self)]
            count = len(columns[0])
            for field, column in zip(fields(self), columns, strict=True):
                if column.dtype.kind not in "iufc" or column.shape not in {(), (count,)}:
                    raise ValueError(f"{field.name} is {column.dtype} of shape {column.shape}")
                if column is not getattr(self, field.name) or not column.ndim:
                    object.__setattr__(self, field.name, np.broadcast_to(column, count) * 1.0)
        except (TypeError, ValueError) as error:
            raise DshlabError(
                f"a spectrum takes an array of frequencies, and for each of the rest one number or "
                f"an array as long: {error}"
            ) from None

    def __len__(self) -> int:
        return len(self.frequency)

    def __getitem__(self, chosen: Mask | slice) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[chosen] for f in fields(self)})

    def between(self, low: float, high: float) -> Self:
        """The bins from `low` to `high` Hz, both included, as a `Spectrum`."""
        first = np.searchsorted(self.frequency, low)
        return self[first : np.searchsorted(self.frequency, high, side="right")]

    def __repr__(self) -> str:
        span = f", {self.frequency[0]:.3g} to {self.frequency[-1]:.3g} Hz" if len(self) else ""
        return f"<Spectrum: {len(self)} bins{span}>"


def checked_spectrum(given: object) -> Spectrum:
    """A user's spectrum as the fit can take it: without its bin at 0 Hz, and with no bad value."""
    if not isinstance(given, Spectrum):
        raise DshlabError(
            f"expected a Spectrum, not {type(given).__name__}: make one with "
            "dshlab.Spectrum(frequency, psd, resolution, dof, weight), whose help explains them"
        )
    f = given.frequency
    if not (np.isrealobj(f) and (np.diff(f) > 0).all() and (f >= 0).all() and np.isfinite(f).all()):
        raise DshlabError(
            "the spectrum's frequencies must rise from 0 Hz or above: give the one-sided spectrum "
            "of the beat's phase, not that of its voltage or its I/Q"
        )
    # A Hann window spreads the mean over the first two bins.
    spectrum = given[f > 1.5 * given.resolution] if len(f) and not f[0] else given
    for field in fields(spectrum)[1:]:
        column = getattr(spectrum, field.name)
        if not (np.isrealobj(column) and np.isfinite(column).all() and (column > 0).all()):
            unit = ", in rad²/Hz and not in decibels" * (field.name == "psd")
            raise DshlabError(f"the spectrum's {field.name} must be positive and finite{unit}")
    return spectrum
