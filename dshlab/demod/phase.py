"""Arctangent, unwrapping and detrending."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dshlab._simd import kernels
from dshlab._threads import ordered_map
from dshlab._types import Array, Floats
from dshlab.demod.carrier import find_carrier
from dshlab.demod.sampling import excerpts, require_finite
from dshlab.errors import DshlabError
from dshlab.spectrum import Spectrum, SpectrumAccumulator
from dshlab.trace import LazySamples, Trace

BLOCK = 2**18


@dataclass(frozen=True, eq=False, repr=False)
class Phase:
    """The beat note's phase.

    Attributes
    ----------
    steps
        rad, from each sample to the next, without the beat frequency's share.
    sample_rate
        Hz; lower than the trace's if the band was narrowed.
    beat_frequency
        Hz; for I/Q, the offset from the centre frequency.
    bandwidth
        Hz, the offset from the beat up to which receiver and filter should be flat.
    """

    steps: Floats
    sample_rate: float
    beat_frequency: float
    bandwidth: float

    @cached_property
    def values(self) -> Floats:
        """rad: unwrapped, and without its least-squares line."""
        return _detrended_sum(self.steps)

    def spectrum(self, delay: float | None = None) -> Spectrum:
        """The spectrum up to `bandwidth`, fine enough for the notches of `delay` (s)."""
        accumulator = SpectrumAccumulator(self.sample_rate, len(self.steps), delay)
        for start, stop in block_ranges(len(self.steps)):
            accumulator.add(self.steps[start:stop])
        return accumulator.spectrum().between(0, self.bandwidth)

    def __repr__(self) -> str:
        return f"<Phase: {len(self.steps) + 1} samples at {self.sample_rate:.6g} Hz>"


def demodulate(
    trace: Trace, *, beat_frequency: float | None = None, bandwidth: float | None = None
) -> Phase:
    """The phase of the whole record, in memory; `analyze` takes the same steps in blocks.

    `beat_frequency` and `bandwidth` (Hz, the largest offset from the beat) override what is
    found from the data.
    """
    carrier = find_carrier(trace, beat_frequency, bandwidth)
    gain = 1 / float(np.abs(carrier.pieces).mean())
    steps = _all_steps(carrier.samples, carrier.residual / carrier.sample_rate, gain)
    return Phase(steps, carrier.sample_rate, carrier.frequency, carrier.usable)


def unwrap_phase(iq: ArrayLike) -> Floats:
    """The angle of complex samples in rad, unwrapped and without its least-squares line.

    Each angle is good to 2e-7 rad, and each step is then rounded to float32. Steps are unwrapped
    about their mean, not about zero.
    """
    z = np.asarray(iq)
    if z.dtype.kind != "c" or z.ndim != 1 or len(z) < 2:
        raise DshlabError("unwrap_phase takes a one-dimensional array of complex samples")
    rows = excerpts(z, 512, 8).astype(complex)
    gain = 1 / (float(np.abs(rows).max()) or 1.0)
    turn = np.angle((gain * rows[:, 1:] * (gain * rows[:, :-1]).conj()).sum()) / (2 * np.pi)
    return _detrended_sum(_all_steps(z, float(turn), gain))


def block_ranges(length: int) -> list[tuple[int, int]]:
    """Start and stop of each block."""
    return [(start, min(start + BLOCK, length)) for start in range(0, length, BLOCK)]


def phase_steps(z: Array, start: int, turn: float, gain: float, steps: Array) -> Array:
    """Fill `steps` (rad) from one more sample than that, less `turn` cycles a sample.

    Returns a row for each chunk: the mean and least of |gain·z|², the mean and largest step.
    `start` places `z` in its record, for errors.
    """
    native = np.complex64 if z.dtype.itemsize == 8 else np.complex128
    z = np.ascontiguousarray(z, native)
    summary = np.empty((-(-len(steps) // kernels.CHUNK_SIZE), 4), np.float32)
    kernels.phase_steps(z.view(z.real.dtype), gain, round(turn * 2**32) % 2**32, steps, summary)
    if not (np.isfinite(z[0]) and np.isfinite(summary[:, 0]).all()):
        require_finite(z, start)
    return summary


def _all_steps(samples: Array | LazySamples, turn: float, gain: float) -> Floats:
    steps = np.empty(len(samples) - 1, np.float32)

    def fill(span: tuple[int, int]) -> None:
        start, stop = span
        phase_steps(samples[start : stop + 1], start, turn, gain, steps[start:stop])

    list(ordered_map(fill, block_ranges(len(steps))))
    return steps


def _detrended_sum(steps: Array) -> Floats:
    """The running sum of `steps` from zero, less its least-squares line."""
    n, spans = len(steps) + 1, block_ranges(len(steps))
    moments = ordered_map(lambda span: kernels.step_moments(steps[slice(*span)]), spans)
    phase = first = second = 0.0
    starts = []
    for (start, stop), (own, own_first, own_second) in zip(spans, moments, strict=True):
        size = stop - start
        starts.append(phase)
        second += size * first + size * (size + 1) / 2 * phase + own_second
        first += size * phase + own_first
        phase += own
    # first = Σφ[i] and second = Σ(n − i)·φ[i], from which the line follows.
    slope = ((n + 1) / 2 * first - second) / (n * (n * n - 1) / 12)
    intercept = first / n - slope * (n - 1) / 2
    values = np.empty(n)
    values[0] = -intercept

    def fill(index: int) -> None:
        start, stop = spans[index]
        origin = starts[index] - intercept - slope * start
        kernels.integrate(steps[start:stop], origin, slope, values[start + 1 : stop + 1])

    list(ordered_map(fill, range(len(spans))))
    return values
