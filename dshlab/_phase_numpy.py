"""The loops of `dshlab._phase` in NumPy; its stub, _phase.pyi, says what each one does.

They run where there was no compiler, and the tests hold the compiled loops to them.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from dshlab._types import Array
from dshlab.filters import hann

CHUNK_SIZE = 256
TAP_COUNT = 96
_DECIMATION = 8
_LEAST_POWER = 1e-12  # of the usual; it keeps the logarithm of a dropout finite
_BATCH = 2**17  # samples transformed at once; they stay in the cache
_FEWEST_FRAMES, _LONG_FRAME = 4, 2**19  # the FFT is vectorised over frames, unless they are long


def _steps_and_power(iq: Array, gain: float, carrier: int) -> tuple[Array, Array]:
    # In double precision, so that rounding errors do not add up along the record.
    x, y = (np.multiply(part, gain, dtype=float) for part in (iq[0::2], iq[1::2]))
    steps = np.diff(np.arctan2(y, x)) - 2 * np.pi * carrier / 2**32
    steps -= 2 * np.pi * np.rint(steps / (2 * np.pi))
    return steps, x * x + y * y


@np.errstate(all="ignore")  # samples that are not numbers show in the power
def polar_steps(iq: Array, gain: float, carrier: int, steps: Array, summary: Array) -> None:
    turns, power = _steps_and_power(iq, gain, carrier)
    steps[0], steps[1] = turns, np.diff(np.log(np.maximum(power, _LEAST_POWER))) / 2
    starts = np.arange(0, len(turns), CHUNK_SIZE)
    sizes = np.diff(starts, append=len(turns))
    phase = np.cumsum(turns)
    summary[:, 0] = np.add.reduceat(power[1:], starts) / sizes
    summary[:, 1] = np.minimum.reduceat(power[1:], starts)
    summary[:, 2] = np.add.reduceat(turns, starts)
    summary[:, 3] = np.maximum.reduceat(np.abs(turns), starts)
    summary[:, 4] = np.add.reduceat(phase, starts) / sizes - (phase[starts] - turns[starts])


@np.errstate(all="ignore")
def unwrap(iq: Array, gain: float, carrier: int, phase: Array) -> tuple[float, float, float, float]:
    steps, power = _steps_and_power(iq, gain, carrier)
    running = np.cumsum(np.cumsum(steps, out=phase))
    return float(power.sum()), float(phase[-1]), float(running[-1]), float(running.sum())


def add_line(phase: Array, origin: float, slope: float) -> None:
    phase += origin + slope * np.arange(len(phase))


@np.errstate(invalid="ignore")
def decimate(x: Array, taps: Array, out: Array) -> None:
    windows = sliding_window_view(x, TAP_COUNT)[::_DECIMATION]
    np.einsum("ij,j->i", windows[: len(out)], taps, out=out)


@np.errstate(invalid="ignore")
def segment_sums(rows: Array, size: int, starts: Array) -> tuple[Array, Array, Array]:
    segments = sliding_window_view(rows, size, axis=1)[:, :: size // 2]
    power = np.zeros((len(rows), len(starts), size // 2 + 1))
    cross, counted = np.zeros(size // 2 + 1, complex), np.empty(segments.shape[1], bool)
    part = np.searchsorted(starts, np.arange(len(counted)), side="right") - 1
    batch = max(_BATCH // size, 1)
    for first in range(0, len(counted), batch):
        spectra = fft.rfft(segments[:, first : first + batch] * hann(size))
        # One sample that is not a number spoils the mean, which is the first bin.
        counted[first : first + batch] = good = np.isfinite(spectra[:, :, 0]).all(axis=0)
        spectra[:, ~good] = 0
        own = part[first : first + batch]
        members = (np.arange(own[0], own[-1] + 1)[:, None] == own).astype(spectra.real.dtype)
        power[:, own[0] : own[-1] + 1] += members @ (spectra.real**2 + spectra.imag**2)
        if len(rows) == 2:
            cross += (spectra[0].conj() * spectra[1]).sum(axis=0)
    return power.swapaxes(0, 1), cross, counted


def baseband(
    x: Array,
    zero: float,
    gain: float,
    size: int,
    bins: Array,
    response: Array,
    turns: Array,
    out: Array,
) -> None:
    real, guard = x.dtype.kind != "c", (len(bins) - out.shape[1]) // 2
    hop = size * out.shape[1] // len(bins)
    batch = max(_BATCH // size, _FEWEST_FRAMES if size < _LONG_FRAME else 1)
    for first in range(0, len(out), batch):
        rows = out[first : first + batch]
        volts = np.zeros((len(rows) - 1) * hop + size, np.float32 if real else np.complex64)
        codes = x[first * hop : first * hop + len(volts)]
        with np.errstate(all="ignore"):
            np.multiply(
                codes + zero if zero else codes, gain, out=volts[: len(codes)], casting="unsafe"
            )
            frames: Array = sliding_window_view(volts, size)[::hop]
            band = np.take(fft.rfft(frames) if real else fft.fft(frames), bins, axis=1)
            band *= response
            band *= turns[first : first + batch, None]
        rows[:] = fft.ifft(band, norm="forward", overwrite_x=True)[:, guard : guard + rows.shape[1]]
