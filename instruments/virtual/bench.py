"""The simulated laser and interferometer at a virtual instrument's input."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dshlab.instruments.virtual.scpi import ScpiError

from dshlab._types import Array, Floats
from dshlab.errors import DshlabError
from dshlab.sim import Laser, RateEquationLaser, Setup, simulate
from dshlab.sim.optics import ringing
from dshlab.sim.swept import simulate_sweep

_LONGEST_STEPPED = 1.0  # s of laser time, which takes about a quarter of an hour


@dataclass
class Bench:
    """Draws a fresh record for every capture. The rate and the tuning of `setup` are not used."""

    laser: Laser | RateEquationLaser
    setup: Setup
    model: str
    max_samples: int
    seeds: np.random.Generator

    def iq(self, rate: float, count: int, center: float) -> Array:
        """Volts of I/Q about `center` (Hz), as an analyzer samples them."""
        setup = replace(self.setup, sample_rate=rate, center_frequency=center)
        return self._draw(setup, count).astype(np.complex64, copy=False)

    def sampled(
        self, rate: float, count: int, bandwidths: list[float], high_resolution: bool
    ) -> list[Array]:
        """Volts at each of an oscilloscope's inputs, whose analogue `bandwidths` are in Hz.

        Nothing filters ahead of the converter but that bandwidth, so the beat and all the noise
        within it fold into the band up to half the rate. High resolution averages the input over
        each sample's interval, which leaves the noise of that band alone and lets the beat droop.
        A passband acts on the beat and the detector's noise, and the digitizer's noise comes last.
        """
        beat, amplitude = self.setup.beat_frequency, self.setup.amplitude
        folded = abs((beat + rate / 2) % rate - rate / 2) or 1e-9 * rate
        # At twice the rate, the simulator's own filter spares the sidebands that are to fold.
        setup = replace(self.setup, sample_rate=2 * rate, beat_frequency=folded, floor=0, real=True)
        with _as_scpi_error():
            lead = ringing(setup) // 2 if setup.passband else 0  # for the filter to settle
        signal = self._draw(replace(setup, passband=None, digitizer_noise=0), 2 * (count + lead))
        unfolded = np.fft.rfftfreq(len(signal), 1 / (2 * rate)) - folded + beat
        if high_resolution:
            signal = np.fft.irfft(np.fft.rfft(signal) * np.sinc(unfolded / rate))
        density = self.setup.floor * amplitude**2 / 2  # V²/Hz
        records = []
        for bandwidth in bandwidths:
            record, variance = signal * (beat < bandwidth), setup.digitizer_noise**2
            if setup.passband:
                record += (density * rate) ** 0.5 * self.seeds.standard_normal(len(record))
                record = np.fft.irfft(np.fft.rfft(record) * setup._filter_gain(unfolded))
            else:  # a narrower bandwidth lowers the noise only outside the band, so it stays white
                variance += density * (rate / 2 if high_resolution else max(bandwidth, rate / 2))
            noise = variance**0.5 * self.seeds.standard_normal(count, np.float32)
            records.append((record[2 * lead :: 2] + noise).astype(np.float32))
        return records

    def sweep(self, center: float, span: float, rbw: float, **settings: Any) -> Floats:
        """The levels in dBm of a sweep about `center` (Hz); see `simulate_sweep`."""
        setup = replace(self.setup, center_frequency=center)
        with _as_scpi_error():
            return simulate_sweep(
                self.laser, setup, span, rbw, seed=self._seed(), model=self.model, **settings
            ).power_dbm

    def _draw(self, setup: Setup, count: int) -> Array:
        duration = count / setup.sample_rate
        if self.model != "spectral" and duration > _LONGEST_STEPPED:
            raise ScpiError(-221, f"the rate equations take records up to {_LONGEST_STEPPED:g} s")
        with _as_scpi_error():
            trace = simulate(self.laser, setup, duration, seed=self._seed(), model=self.model)
        return np.asarray(trace.samples)

    def _seed(self) -> int:
        return int(self.seeds.integers(2**53))


@contextmanager
def _as_scpi_error() -> Iterator[None]:
    try:
        yield
    except (DshlabError, MemoryError) as error:
        raise ScpiError(-200, str(error) or "out of memory") from error


def volts(level: float, ohms: float) -> float:
    """The |z| whose power |z|²/`ohms` is `level` dBm."""
    return (ohms * 1e-3 * 10 ** (level / 10)) ** 0.5
