"""Laser linewidth and frequency noise from delayed self-heterodyne beat notes.

All quantities are in SI units, and all spectra are one-sided.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dshlab._version import __version__
from dshlab.errors import DelayNeededError, DshlabError
from dshlab.units import fiber_delay

if TYPE_CHECKING:
    from dshlab import filters, sim
    from dshlab.analysis import Measurement, analyze
    from dshlab.demod import demodulate
    from dshlab.fit import fit_spectrum
    from dshlab.io import read, write
    from dshlab.reconstruction import frequency_noise
    from dshlab.result import Result
    from dshlab.spectrum import Spectrum, SpectrumAccumulator
    from dshlab.trace import Trace

__all__ = [
    "DelayNeededError",
    "DshlabError",
    "Measurement",
    "Result",
    "Spectrum",
    "SpectrumAccumulator",
    "Trace",
    "__version__",
    "analyze",
    "demodulate",
    "fiber_delay",
    "filters",
    "fit_spectrum",
    "frequency_noise",
    "read",
    "sim",
    "write",
]

# Loaded on first use, so that `dshlab --help` does not wait for NumPy and SciPy.
_HOMES = {
    "Measurement": "analysis",
    "Result": "result",
    "Spectrum": "spectrum",
    "SpectrumAccumulator": "spectrum",
    "Trace": "trace",
    "analyze": "analysis",
    "demodulate": "demod",
    "filters": "filters",
    "fit_spectrum": "fit",
    "frequency_noise": "reconstruction",
    "read": "io",
    "sim": "sim",
    "write": "io",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dshlab' has no attribute {name!r}")
    module = import_module(f"dshlab.{_HOMES[name]}")
    return module if _HOMES[name] == name else getattr(module, name)


def __dir__() -> list[str]:
    return list(__all__)
