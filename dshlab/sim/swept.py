"""A spectrum analyzer's trace, made from a simulated beat note in time.

The record passes a resolution filter, a detector and an average, as in an analyzer. No formula for
the line's shape enters, so the trace is a fair test of a fit that uses one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from dshlab._types import Array, Floats, Progress
from dshlab.errors import DshlabError, one_of, positive
from dshlab.sim.checks import checked_seed, whole_number
from dshlab.sim.laser import Laser
from dshlab.sim.rate_equations import RateEquationLaser
from dshlab.sim.setup import FLAT, Setup
from dshlab.sim.simulation import require_model, simulate
from dshlab.sweep import AVERAGINGS, DETECTORS, Sweep
from dshlab.units import format_quantity

FILTER_SHAPES = ("gaussian", "four-pole")
_LOAD = 50.0  # Ω
_DWELL = 8  # readings of the filter's output, 1/RBW apart, that the detector sees in one sweep
_RESPONSE = 4  # the length of the filter's impulse response in 1/RBW; it has died away by then
_SKIRT = 4  # RBWs beyond either end of the span that the filter still passes
# The least sample rate, in linewidths, at which the phase of a broad line can be followed.
_RATE_OVER_LINEWIDTH = 20
_LONGEST_TRANSFORM = 2**22  # samples; a sweep then needs about a gigabyte


def simulate_sweep(
    laser: Laser | RateEquationLaser,
    setup: Setup,
    span: float,
    rbw: float,
    *,
    points: int = 1001,
    averages: int = 10,
    detector: str = "rms",
    averaging: str = "power",
    filter_shape: str = "gaussian",
    seed: int | None = None,
    model: str = "spectral",
    step: float | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """A swept spectrum with a known answer, which ``metadata["simulation"]`` holds.

    All points of a sweep see the same stretch of the beat note, as in an analyzer that sweeps by
    FFT, so the noise on the two sides of the carrier is correlated.

    Parameters
    ----------
    laser, seed, model, step, progress
        As for `simulate`.
    setup
        Its centre frequency, by default the beat's, is the middle of the span. Its sample rate
        is not used.
    span, rbw
        Hz; the resolution bandwidth is the filter's full width at −3 dB.
    points
        In the trace, evenly spaced from one end of the span to the other.
    averages
        The number of sweeps.
    detector
        "rms" averages over each point's width and dwell time, "peak" takes the highest level in
        them, and "sample" takes one level at the point's own frequency.
    averaging
        What the sweeps, and the "rms" detector, average: "power", "voltage" or "log" (decibels).
        Or "max", to hold the highest level of all sweeps.
    filter_shape
        "gaussian", or "four-pole" for the synchronously tuned filters of older analyzers.

    Returns
    -------
    Sweep
        In dBm into 50 Ω, with the delay and these settings.
    """
    require_model(laser, model)
    if not isinstance(setup, Setup) or setup.real:
        raise DshlabError(f"a sweep needs a Setup(delay, sample_rate, floor), not real: {setup!r}")
    one_of("detector", detector, DETECTORS)
    to_scale, to_power = _SCALES[one_of("kind of averaging", averaging, AVERAGINGS)]
    averages = whole_number("number of averages", averages, 1)
    bank = _FilterBank.covering(
        positive("span", span),
        positive("resolution bandwidth", rbw),
        whole_number("number of points", points, 2),
        one_of("filter shape", filter_shape, FILTER_SHAPES),
        _RATE_OVER_LINEWIDTH * laser.linewidth,
    )
    setup, seed = replace(setup, sample_rate=bank.sample_rate), checked_seed(seed)
    total = np.zeros(points)
    # An analyzer does not listen between sweeps, so each has a record of its own.
    for done, own in enumerate(np.random.default_rng(seed).integers(2**53, size=averages), 1):
        trace = simulate(laser, setup, bank.duration, seed=int(own), model=model, step=step)
        levels = to_scale(bank.watts(np.asarray(trace.samples)))
        if detector == "rms":
            level = levels.mean(axis=(0, 2))
        elif detector == "peak":
            level = levels.max(axis=(0, 2))
        else:
            level = levels[0, :, bank.per_point // 2]
        total = np.maximum(total, level) if averaging == "max" else total + level / averages
        if progress:
            progress(done, averages)
    return Sweep(
        setup.tuning + span * np.linspace(-0.5, 0.5, points),
        10 * np.log10(to_power(total) / 1e-3),
        rbw,
        detector,
        averaging,
        delay=setup.delay,
        source="simulation",
        metadata={
            "averages": averages,
            "simulation": {**trace.metadata["simulation"], "seed": seed, "filter": filter_shape},
        },
    )


#: From power to the scale on which an analyzer averages, and back.
_SCALES: dict[str, tuple[np.ufunc, np.ufunc]] = {
    "power": (np.positive, np.positive),
    "voltage": (np.sqrt, np.square),
    "log": (np.log, np.exp),
    "max": (np.positive, np.positive),
}


@dataclass(frozen=True)
class _FilterBank:
    """Resolution filters tuned to `per_point` frequencies across each point, as one FFT's bins."""

    sample_rate: float  # Hz
    size: int  # of the transform
    points: int
    per_point: int  # odd, so that one lies on the point itself
    response: Floats  # the filter's impulse response, with a sum of one
    hop: int  # samples from one reading to the next

    @classmethod
    def covering(
        cls, span: float, rbw: float, points: int, shape: str, least_rate: float
    ) -> _FilterBank:
        """The bank for a sweep, at a sample rate of at least `least_rate`; all in Hz."""
        spacing = span / (points - 1)
        # Bins this close make the transform at least as long as the impulse response.
        bins_per_point = _RESPONSE * spacing / rbw
        rate = max((span + spacing + 2 * _SKIRT * rbw) / (2 * FLAT), least_rate)
        if max(bins_per_point, 1) * rate / spacing > _LONGEST_TRANSFORM:
            raise DshlabError(
                f"{points} points over {format_quantity(span, 'Hz')} with an RBW of "
                f"{format_quantity(rbw, 'Hz')} take too many samples to simulate: choose a span "
                "that is wider than the line, and an RBW nearer to the points' spacing"
            )
        per_point = math.ceil(bins_per_point) | 1
        size = fft.next_fast_len(math.ceil(rate * per_point / spacing))
        rate = size * spacing / per_point
        time = np.arange(min(round(_RESPONSE * rate / rbw), size)) * rbw / rate  # in 1/RBW
        if shape == "gaussian":
            response = np.exp(-((np.pi * (time - _RESPONSE / 2)) ** 2) / (2 * math.log(2)))
        else:  # four equal poles, each of which takes a quarter of the 3 dB at half the RBW
            response = time**3 * np.exp(-np.pi * time / math.sqrt(2**0.25 - 1))
        return cls(rate, size, points, per_point, response / response.sum(), round(rate / rbw))

    @property
    def duration(self) -> float:
        """s, of the record for one sweep."""
        return (len(self.response) + (_DWELL - 1) * self.hop) / self.sample_rate

    def watts(self, volts: Array) -> Floats:
        """The power behind each filter from I/Q in peak volts, by reading, point and filter."""
        frames = np.lib.stride_tricks.sliding_window_view(volts, len(self.response))[:: self.hop]
        count = self.points * self.per_point
        bins = np.arange(count) - count // 2
        # With an even number of points, the middle of the span lies between two bins.
        shift = 0.5 * (count % 2 == 0) / self.size
        weights = self.response[::-1] * np.exp(-2j * np.pi * shift * np.arange(len(self.response)))
        power = np.abs(fft.fft(frames * weights, self.size)[:, bins]) ** 2 / (2 * _LOAD)
        # No level may be zero, which has no logarithm.
        return np.maximum(power, 1e-100).reshape(len(frames), self.points, self.per_point)
