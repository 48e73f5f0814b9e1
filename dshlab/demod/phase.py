"""Arctangent, unwrapping and detrending."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from dshlab._simd import kernels
from dshlab._threads import ordered_map
from dshlab._types import Array, Floats
from dshlab.demod.carrier import find_carrier
from dshlab.demod.sampling import excerpts, require_finite
from dshlab.errors import DshlabError
from dshlab.trace import LazySamples, Trace

if TYPE_CHECKING:
    from dshlab.spectrum import Spectrum

BLOCK = 2**18


@dataclass(frozen=True, eq=False, repr=False)
class Phase:
    """The beat note's phase.

    Attributes
    ----------
    values
        rad: unwrapped, and without its least-squares line.
    sample_rate
        Hz; lower than the trace's if the band was narrowed.
    beat_frequency
        Hz; for I/Q, the offset from the centre frequency.
    bandwidth
        Hz, the offset from the beat up to which receiver and filter should be flat.
    """

    values: Floats
    sample_rate: float
    beat_frequency: float
    bandwidth: float

    def spectrum(self, delay: float | None = None) -> Spectrum:
        """The spectrum up to `bandwidth`, fine enough for the notches of `delay` (s)."""
        from dshlab.spectrum import SpectrumAccumulator

        count = len(self.values) - 1
        accumulator = SpectrumAccumulator(self.sample_rate, count, delay)
        accumulator.extend(np.diff(self.values[i : j + 1]) for i, j in block_ranges(count))
        return accumulator.spectrum().between(0, self.bandwidth)

    def __repr__(self) -> str:
        return f"<Phase: {len(self.values)} samples at {self.sample_rate:.6g} Hz>"


def demodulate(
    trace: Trace, *, beat_frequency: float | None = None, bandwidth: float | None = None
) -> Phase:
    """The phase of the whole record, in memory; `analyze` takes the same steps in blocks.

    `beat_frequency` and `bandwidth` (Hz, the largest offset from the beat) override what is
    found from the data.
    """
    carrier = find_carrier(trace, beat_frequency, bandwidth)
    gain = 1 / float(np.abs(carrier.pieces).mean())
    values = _unwrapped(carrier.samples, carrier.residual / carrier.sample_rate, gain)
    return Phase(values, carrier.sample_rate, carrier.frequency, carrier.usable)


def unwrap_phase(iq: ArrayLike) -> Floats:
    """The angle of complex samples in rad, unwrapped and without its least-squares line.

    Each angle is good to 2e-7 rad. Steps are unwrapped about their mean, not about zero.
    """
    z = np.asarray(iq)
    if z.dtype.kind != "c" or z.ndim != 1 or len(z) < 2:
        raise DshlabError("unwrap_phase takes a one-dimensional array of complex samples")
    rows = excerpts(z, 512, 8).astype(complex)
    gain = 1 / (float(np.abs(rows).max()) or 1.0)
    turn = np.angle((gain * rows[:, 1:] * (gain * rows[:, :-1]).conj()).sum()) / (2 * np.pi)
    return _unwrapped(z, float(turn), gain)


def block_ranges(length: int, size: int = BLOCK) -> list[tuple[int, int]]:
    """Start and stop of each block."""
    return [(start, min(start + size, length)) for start in range(0, length, size)]


def phase_steps(z: Array, start: int, turn: float, gain: float, steps: Array) -> Array:
    """Fill `steps` (rad) from one more sample than that, less `turn` cycles a sample.

    Returns a row for each chunk: the mean and least of |gain·z|², the total and largest step, and
    the mean phase from the chunk's start. `start` places `z` in its record, for errors.
    """
    summary = np.empty((-(-len(steps) // kernels.CHUNK_SIZE), 5), np.float32)
    kernels.phase_steps(_pairs(z), gain, _counts(turn), steps, summary)
    if not (np.isfinite(z[0]) and np.isfinite(summary[:, 0]).all()):
        require_finite(z, start)
    return summary


def _pairs(z: Array) -> Array:
    """Interleaved I and Q; a copy only if the samples are strided or of another type."""
    native = np.ascontiguousarray(z, np.complex64 if z.dtype.itemsize == 8 else np.complex128)
    return native.view(native.real.dtype)


def _counts(turn: float) -> int:
    return round(turn * 2**32) % 2**32


def _unwrapped(samples: Array | LazySamples, turn: float, gain: float) -> Floats:
    """Each block's phase from its own start; then the blocks joined, less the whole's line."""
    n = len(samples)
    # Few long blocks: with short ones, threads that fill a fresh array hold each other up.
    spans = block_ranges(n - 1, min(max(n // 8, BLOCK), 8 * BLOCK))
    values = np.empty(n)

    def integrate(span: tuple[int, int]) -> list[float]:
        start, stop = span
        z = samples[start : stop + 1]
        power, *sums = kernels.unwrap(_pairs(z), gain, _counts(turn), values[start + 1 : stop + 1])
        if not np.isfinite(power):
            require_finite(z, start)
        return sums

    phase = first = second = 0.0
    origins = {}
    for (start, stop), own in zip(spans, ordered_map(integrate, spans), strict=True):
        size, origins[start] = stop - start, phase
        second += size * first + size * (size + 1) / 2 * phase + own[2]
        first += size * phase + own[1]
        phase += own[0]
    # first = Σφ[i] and second = Σ(n − i)·φ[i], from which the line follows.
    slope = ((n + 1) / 2 * first - second) / (n * (n * n - 1) / 12)
    intercept = first / n - slope * (n - 1) / 2
    values[0] = -intercept

    def level(span: tuple[int, int]) -> None:
        start, stop = span
        origin = origins[start] - intercept - slope * (start + 1)
        kernels.add_line(values[start + 1 : stop + 1], origin, -slope)

    list(ordered_map(level, spans))
    return values
