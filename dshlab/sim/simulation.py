"""Strings a laser, the interferometer and the receiver together."""

from __future__ import annotations

import os
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dshlab import _simd
from dshlab._files import require_free
from dshlab._types import Array, Progress
from dshlab.errors import DshlabError, one_of
from dshlab.sim import dynamics, optics, spectral
from dshlab.sim.checks import checked_seed, gathered, sample_count, whole_number
from dshlab.sim.laser import Laser
from dshlab.sim.rate_equations import RateEquationLaser
from dshlab.sim.setup import FLAT, Setup
from dshlab.sim.streams import Stream, Take
from dshlab.trace import LazySamples, Trace
from dshlab.units import format_quantity

MODELS = ("spectral", "rate-equations")
_FORMAT_VERSION = 1  # of the metadata under "simulation"
_LONGEST_DELAY = 2**25  # oversampled samples; the filters hold several delays in memory


def simulate(
    laser: Laser | RateEquationLaser,
    setup: Setup,
    duration: float,
    *,
    seed: int | None = None,
    model: str = "spectral",
    step: float | None = None,
    progress: Progress | None = None,
) -> Trace:
    """A beat note with a known answer, which ``metadata["simulation"]`` holds.

    Parameters
    ----------
    laser
        A `Laser`, which is given by its spectrum, or a `RateEquationLaser`.
    setup
        The interferometer and the receiver.
    duration
        s.
    seed
        The same seed gives the same samples. Without one, a fresh seed is drawn and recorded.
    model
        "spectral" draws Gaussian noise with the laser's spectrum. "rate-equations" steps the
        nonlinear equations of a `RateEquationLaser`.
    step
        s, the longest step of the rate equations; by default 50 ps.
    progress
        Called with the work done and the whole of it.

    Returns
    -------
    Trace
        The samples that the receiver would record.
    """
    options: dict[str, Any] = {"seed": seed, "model": model, "step": step, "progress": progress}
    return simulate_detectors(laser, setup, duration, 1, **options)[0]


def simulate_detectors(
    laser: Laser | RateEquationLaser,
    setup: Setup,
    duration: float,
    count: int = 2,
    *,
    seed: int | None = None,
    model: str = "spectral",
    step: float | None = None,
    progress: Progress | None = None,
) -> tuple[Trace, ...]:
    """One beat note as several detectors see it, each with noise of its own.

    Parameters
    ----------
    laser, setup, duration, seed, model, step, progress
        As for `simulate`.
    count
        The number of detectors.

    Returns
    -------
    tuple of Trace
        One for each detector.
    """
    run = _Run(laser, setup, duration, checked_seed(seed), model, step)
    rows = gathered(run.samples(whole_number("count", count, 1), progress), run.length)
    return tuple(run.trace(row) for row in rows)


def simulate_to_file(
    path: str | os.PathLike[str],
    laser: Laser | RateEquationLaser,
    setup: Setup,
    duration: float,
    *,
    seed: int | None = None,
    model: str = "spectral",
    step: float | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Save the trace of `simulate` as SigMF. Memory does not grow with the duration.

    Parameters
    ----------
    path
        The recording's name, with or without the ending .sigmf-meta.
    laser, setup, duration, seed, model, step, progress
        As for `simulate`.
    overwrite
        Whether files that exist may be replaced.

    Returns
    -------
    Path
        The metadata file.
    """
    from dshlab.io.writing import sigmf_paths, write

    run = _Run(laser, setup, duration, checked_seed(seed), model, step)
    paths = sigmf_paths(path)
    require_free(paths, overwrite)
    samples = _InOrder(run, progress)
    folder = next(parent for parent in paths[0].absolute().parents if parent.exists())
    needed, free = run.length * samples.dtype.itemsize, shutil.disk_usage(folder).free
    if needed > free:
        raise DshlabError(
            f"the record needs {format_quantity(needed, 'B')} and {folder} has "
            f"{format_quantity(free, 'B')} free: check the duration and the sample rate"
        )
    return write(path, run.trace(samples), overwrite=overwrite)


def require_model(laser: Laser | RateEquationLaser, model: str) -> None:
    """Refuse a model that cannot simulate this laser."""
    if not isinstance(laser, Laser | RateEquationLaser):
        raise DshlabError(
            f"expected a Laser or a RateEquationLaser, not {laser!r}: "
            'try RateEquationLaser.preset("paper")'
        )
    if one_of("model", model, MODELS) != "spectral" and isinstance(laser, Laser):
        raise DshlabError(
            "a laser given by its linewidth has no rate equations: use the spectral model, or a "
            "RateEquationLaser (--laser)"
        )
    if model != "spectral":
        _simd.laser_kernels()


@dataclass
class _Run:
    """All that decides a simulation, checked before any work is done."""

    laser: Laser | RateEquationLaser
    setup: Setup
    duration: float
    seed: int
    model: str
    step: float | None  # once checked, the step taken; None for the spectral model

    def __post_init__(self) -> None:
        require_model(self.laser, self.model)
        if not isinstance(self.setup, Setup):
            raise DshlabError(f"expected a Setup(delay, sample_rate, floor), not {self.setup!r}")
        self.length = sample_count(self.duration, self.setup.sample_rate)
        optics.ringing(self.setup)
        stepped = self.model != "spectral"
        self.oversampling = dynamics.OVERSAMPLING if stepped else spectral.OVERSAMPLING
        self.rate = self.setup.sample_rate * self.oversampling
        if stepped and isinstance(self.laser, RateEquationLaser):
            longest = dynamics.STEP if self.step is None else self.step
            dynamics.require_stable(self.laser, longest)
            self.step = 1 / (self.rate * dynamics.steps_per_sample(self.rate, longest))
        elif self.step is not None:
            raise DshlabError("only the rate-equations model takes a step (--model)")
        if self.setup.delay * self.rate > _LONGEST_DELAY:
            raise DshlabError(
                f"a delay of {format_quantity(self.setup.delay, 's')} is too long to simulate at "
                f"this sample rate: check its unit, or stay under "
                f"{format_quantity(_LONGEST_DELAY / self.rate, 's', 2)}"
            )

    def samples(self, detectors: int, progress: Progress | None) -> Take:
        source, receiver = np.random.default_rng(self.seed).spawn(2)
        lead = optics.ringing(self.setup) * self.oversampling
        span = self.setup.delay, self.rate, self.length * self.oversampling + 2 * lead
        if self.step is not None and isinstance(self.laser, RateEquationLaser):
            beat = dynamics.stepped_beat(self.laser, *span, self.step, source, progress)
        else:
            beat = spectral.spectral_beat(self.laser, *span, source, progress, lead)
        return Stream(
            optics.receive(beat, self.oversampling, self.setup, self.length, detectors, receiver)
        )

    def trace(self, samples: Array | LazySamples) -> Trace:
        setup = self.setup
        truth = {
            "format_version": _FORMAT_VERSION,
            "linewidth_hz": self.laser.linewidth,
            "model": self.model,
            "seed": self.seed,
            "step_s": self.step,
            "laser": asdict(self.laser),
            "setup": asdict(setup),
        }
        return Trace(
            samples,
            setup.sample_rate,
            None if setup.real else setup.tuning,
            bandwidth=FLAT * setup.sample_rate * (1 if setup.real else 2),
            delay=setup.delay,
            source="simulation",
            metadata={"simulation": truth},
        )


class _InOrder(LazySamples):
    """A run's samples, made as `write` asks for them: once, from first to last."""

    def __init__(self, run: _Run, progress: Progress | None) -> None:
        self.dtype = np.dtype(np.float32 if run.setup.real else np.complex64)
        self._take, self._length, self._next = run.samples(1, progress), run.length, 0

    def __len__(self) -> int:
        return self._length

    def read(self, start: int, stop: int) -> Array:
        if start != self._next:
            raise RuntimeError("a simulation can only be read in order")
        self._next = stop
        return self._take(stop - start)[0]
