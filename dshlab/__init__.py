"""Laser linewidth and frequency noise from delayed self-heterodyne beat notes.

All quantities are in SI units, and all spectra are one-sided.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dshlab._version import __version__
from dshlab.errors import DelayNeededError, DshlabError
from dshlab.units import fiber_delay
from dshlab.watch import Cancelled, Watch

if TYPE_CHECKING:
    from dshlab import filters, instruments, sim
    from dshlab.analysis.batch import analyze_files
    from dshlab.analysis.contents import describe
    from dshlab.analysis.intensity import intensity_noise
    from dshlab.analysis.joining import join
    from dshlab.analysis.measurement import Measurement, analyze
    from dshlab.demod import demodulate
    from dshlab.derived.reconstruction import frequency_noise
    from dshlab.discriminator import Discriminator
    from dshlab.fit import fit_spectrum
    from dshlab.io import read, read_noise_table, read_segments, read_sweep, write
    from dshlab.io.mask_file import read_mask
    from dshlab.mask import NoiseMask
    from dshlab.noise_table import NoiseTable
    from dshlab.planning import plan
    from dshlab.results.folder import load_results
    from dshlab.results.result import Result
    from dshlab.results.saving import load_result
    from dshlab.spectrum import Spectrum, SpectrumAccumulator
    from dshlab.spectrum.beat_line import beat_spectrum
    from dshlab.sweep import Sweep
    from dshlab.trace import Trace

__all__ = [
    "Cancelled",
    "DelayNeededError",
    "Discriminator",
    "DshlabError",
    "Measurement",
    "NoiseMask",
    "NoiseTable",
    "Result",
    "Spectrum",
    "SpectrumAccumulator",
    "Sweep",
    "Trace",
    "Watch",
    "__version__",
    "analyze",
    "analyze_files",
    "beat_spectrum",
    "demodulate",
    "describe",
    "fiber_delay",
    "filters",
    "fit_spectrum",
    "frequency_noise",
    "instruments",
    "intensity_noise",
    "join",
    "load_result",
    "load_results",
    "plan",
    "read",
    "read_mask",
    "read_noise_table",
    "read_segments",
    "read_sweep",
    "sim",
    "write",
]

# Loaded on first use, so that `dshlab --help` does not wait for NumPy and SciPy.
_HOMES = {
    "Discriminator": "discriminator",
    "Measurement": "analysis.measurement",
    "NoiseMask": "mask",
    "NoiseTable": "noise_table",
    "Result": "results.result",
    "Spectrum": "spectrum",
    "SpectrumAccumulator": "spectrum",
    "Sweep": "sweep",
    "Trace": "trace",
    "analyze": "analysis.measurement",
    "analyze_files": "analysis.batch",
    "beat_spectrum": "spectrum.beat_line",
    "demodulate": "demod",
    "describe": "analysis.contents",
    "filters": "filters",
    "fit_spectrum": "fit",
    "frequency_noise": "derived.reconstruction",
    "instruments": "instruments",
    "intensity_noise": "analysis.intensity",
    "join": "analysis.joining",
    "load_result": "results.saving",
    "load_results": "results.folder",
    "plan": "planning",
    "read": "io",
    "read_mask": "io.mask_file",
    "read_noise_table": "io",
    "read_segments": "io",
    "read_sweep": "io",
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
