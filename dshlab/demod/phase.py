"""Arctangent, unwrapping and detrending."""

from __future__ import annotations

import math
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

# Blocks are long enough that the Python around the compiled loops takes little time, and short
# enough that every thread gets some, and that an analysis on four threads stays under 200 MB.
BLOCK = 2**18  # samples, at least
LONGEST_BLOCK = 2**20
_BLOCKS_WANTED, _EVEN_SHARES = 8, 4  # a multiple of the second keeps up to four threads busy
_GRAIN = 2**14  # samples; blocks of whole segments leave none of those to pair with silence
# With shorter blocks, threads that fill one fresh array wait for each other's page faults.
_LONGEST_UNWRAPPED_BLOCK = 2**21
# The mean step is needed only to a fraction of a turn, which a few short excerpts give.
_EXCERPT, _EXCERPTS = 512, 8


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
        """The phase's spectrum, up to `bandwidth`.

        Parameters
        ----------
        delay
            s. The bins are made fine enough for this interferometer's notches.

        Returns
        -------
        Spectrum
            One-sided, in rad²/Hz.
        """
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

    Parameters
    ----------
    trace
        The beat note, I/Q or real.
    beat_frequency
        Hz, instead of the strongest signal.
    bandwidth
        Hz, the largest offset from the beat to keep, instead of what the data suggest.

    Returns
    -------
    Phase
        In rad, unwrapped and without its least-squares line.
    """
    carrier = find_carrier(trace, beat_frequency, bandwidth)
    gain = 1 / float(np.abs(carrier.pieces).mean())
    values = _unwrapped(carrier.samples, carrier.residual / carrier.sample_rate, gain)
    return Phase(values, carrier.sample_rate, carrier.frequency, carrier.usable)


def unwrap_phase(iq: ArrayLike) -> Floats:
    """The angle of complex samples, unwrapped and without its least-squares line.

    Steps are unwrapped about their mean, not about zero.

    Parameters
    ----------
    iq
        At least two complex samples, in any unit.

    Returns
    -------
    numpy.ndarray
        rad, each angle good to 2e-7.
    """
    z = np.asarray(iq)
    if z.dtype.kind != "c" or z.ndim != 1 or len(z) < 2:
        raise DshlabError("unwrap_phase takes a one-dimensional array of complex samples")
    rows = excerpts(z, _EXCERPT, _EXCERPTS).astype(complex)
    gain = 1 / (float(np.abs(rows).max()) or 1.0)
    turn = np.angle((gain * rows[:, 1:] * (gain * rows[:, :-1]).conj()).sum()) / (2 * np.pi)
    return _unwrapped(z, float(turn), gain)


def block_ranges(length: int, longest: int = LONGEST_BLOCK) -> list[tuple[int, int]]:
    """Start and stop of each block. They do not depend on the threads, so neither does a result."""
    count = max(math.ceil(length / (_EVEN_SHARES * longest)) * _EVEN_SHARES, _BLOCKS_WANTED)
    size = max(math.ceil(length / (count * _GRAIN)) * _GRAIN, BLOCK)
    return [(start, min(start + size, length)) for start in range(0, length, size)]


def polar_steps(z: Array, start: int, turn: float, gain: float, steps: Array) -> Array:
    """Fill two rows of `steps` from one more sample than they are long.

    The first gets the phase's steps in rad, less `turn` cycles a sample, and the second the steps
    of the amplitude's logarithm. Returns a row for each chunk: the mean and least of |gain·z|², the
    total and largest phase step, and the mean phase from the chunk's start. `start` places `z` in
    its record, for errors.
    """
    count = steps.shape[1]
    summary = np.empty((-(-count // kernels.CHUNK_SIZE), 5), np.float32)
    kernels.polar_steps(_pairs(z, start, count + 1), gain, _counts(turn), steps, summary)
    if not (np.isfinite(z[0]) and np.isfinite(summary[:, 0]).all()):
        require_finite(z, start)
    return summary


def _pairs(z: Array, start: int, count: int) -> Array:
    """Interleaved I and Q; a copy only if the samples are strided or of another type."""
    if z.shape != (count,):
        raise DshlabError(f"the record gave {z.size} samples from sample {start}, not {count}")
    native = np.ascontiguousarray(z, np.complex64 if z.dtype.itemsize == 8 else np.complex128)
    return native.view(native.real.dtype)


def _counts(turn: float) -> int:
    """Cycles in the loops' unit of angle, with which a 32-bit integer wraps once a turn."""
    return round(turn * 2**32) % 2**32


def _unwrapped(samples: Array | LazySamples, turn: float, gain: float) -> Floats:
    """Each block's phase from its own start; then the blocks joined, less the whole's line."""
    n = len(samples)
    spans = block_ranges(n - 1, _LONGEST_UNWRAPPED_BLOCK)
    values = np.empty(n)

    def integrate(span: tuple[int, int]) -> list[float]:
        start, stop = span
        z = samples[start : stop + 1]
        iq = _pairs(z, start, stop + 1 - start)
        power, *sums = kernels.unwrap(iq, gain, _counts(turn), values[start + 1 : stop + 1])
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
