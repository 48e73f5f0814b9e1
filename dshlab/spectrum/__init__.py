"""From a phase to its spectrum."""

from dshlab.spectrum.accumulator import SpectrumAccumulator
from dshlab.spectrum.table import Spectrum

__all__ = ["Spectrum", "SpectrumAccumulator"]
