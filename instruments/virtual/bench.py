"""The simulated laser and interferometer at a virtual instrument's input."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from dshlab.instruments.virtual.scpi import ScpiError

from dshlab._types import Array
from dshlab.errors import DshlabError
from dshlab.sim import Laser, RateEquationLaser, Setup, simulate_detectors

_LONGEST_STEPPED = 1.0  # s of laser time, which takes about a quarter of an hour


@dataclass
class Bench:
    """Draws a fresh record for every capture. The rate and the tuning of `setup` are not used."""

    laser: Laser | RateEquationLaser
    setup: Setup
    model: str
    max_samples: int
    seeds: np.random.Generator

    def records(
        self, rate: float, count: int, center: float | None, inputs: int = 1
    ) -> list[Array]:
        """Volts at each input: I/Q about `center` (Hz), or real samples if that is None."""
        if self.model != "spectral" and count / rate > _LONGEST_STEPPED:
            raise ScpiError(-221, f"the rate equations take records up to {_LONGEST_STEPPED:g} s")
        setup = replace(self.setup, sample_rate=rate, center_frequency=center, real=center is None)
        seed = int(self.seeds.integers(2**53))
        try:
            traces = simulate_detectors(
                self.laser, setup, count / rate, inputs, seed=seed, model=self.model
            )
        except (DshlabError, MemoryError) as error:
            raise ScpiError(-200, str(error) or "out of memory") from error
        return [np.asarray(trace.samples) for trace in traces]

    def iq(self, rate: float, count: int, center: float, limit: float) -> tuple[Array, bool]:
        """An analyzer's record, clipped at `limit` volts, and whether it reached that."""
        record = self.records(rate, count, center)[0].astype(np.complex64, copy=False)
        parts = record.view(np.float32)
        overloaded = bool(np.abs(record).max() > limit)
        # A converter has some headroom, so the warning comes before the damage.
        np.clip(parts, -1.5 * limit, 1.5 * limit, out=parts)
        return record, overloaded


def volts(level: float, ohms: float) -> float:
    """The |z| whose power |z|²/`ohms` is `level` dBm."""
    return (ohms * 1e-3 * 10 ** (level / 10)) ** 0.5
