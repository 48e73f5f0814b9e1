"""What the user asks of an analysis, and what a kind of input must offer to serve that."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, TypeAlias

from dshlab._types import Progress
from dshlab.demod.iq_correction import Imbalance
from dshlab.discriminator import Discriminator
from dshlab.fit import Fit
from dshlab.fit.finish import Draft, Finding
from dshlab.fit.options import FitOptions
from dshlab.noise_table import NoiseTable
from dshlab.results.history import History
from dshlab.results.source import Record
from dshlab.sweep import Sweep
from dshlab.trace import Trace

Band: TypeAlias = tuple[float | None, float | None]


@dataclass(frozen=True)
class Request:
    """`dshlab.analyze` explains each."""

    options: FitOptions
    band: Band = (None, None)
    beat_frequency: float | None = None
    calibration: Imbalance | None = None
    dark: Trace | Sweep | NoiseTable | None = None
    background: Trace | Sweep | None = None
    discriminator: Discriminator | None = None


class Analysis(ABC):
    """One kind of input. An instance serves one measurement, and is sent to its workers."""

    name: ClassVar[str]  # as in "a sweep has no use for a dark record"
    takes: ClassVar[set[str]]  # those of `kinds.OPTIONAL` for which it has a use

    def __init__(self, request: Request) -> None:
        self._request = request

    @staticmethod
    @abstractmethod
    def accepts(capture: object, request: Request) -> bool:
        """Whether `capture` is of this kind."""

    @abstractmethod
    def observe(self, captures: Sequence[Any], progress: Progress | None) -> Any:
        """Reduce each detector's capture to spectra that add with +. The first lays them out."""

    @abstractmethod
    def fit(self, spectra: Any) -> tuple[Draft, Record]:
        """Fit what `observe` gave, or a sum of such, and say what was analysed."""

    def revised(self, options: FitOptions, band: Band) -> Self:
        """A copy that fits what this one has observed, with other options and another band."""
        other = copy(self)
        other._request = replace(self._request, options=options, band=band)
        return other

    def rough_delay(self, spectra: Any) -> float | None:
        """s, if notches show it with far less work than a fit."""
        return None

    def history(self, spectra: Any, fit: Fit) -> tuple[History | None, list[Finding]]:
        """The noise against time behind this `fit`, if the kind has time, and what that shows."""
        return None, []
