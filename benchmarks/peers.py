"""What dshlab is compared with: a NumPy/SciPy script, commkit and pycosh."""

import io
from contextlib import redirect_stdout
from importlib.util import find_spec

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from dshlab._types import Array


def installed(peer: str) -> bool:
    """Whether `peer` is there; if not, says how to get it."""
    if found := find_spec(peer) is not None:
        return found
    print(f'{peer} is left out: pip install ".[bench]" (commkit needs Python 3.12)')
    return False


def numpy_spectrum(iq: Array, block: int = 2**17, segment: int = 4096) -> Array:
    """Σ|X|² of the phase's steps, as a good programmer would write it: in single precision, in
    blocks that stay in the cache, and without unwrapping."""
    window, hop = signal.get_window("hann", segment).astype(np.float32), segment // 2
    total = np.zeros(hop + 1)
    for start in range(0, len(iq) - segment, block):
        z = iq[start : start + block + hop + 1]
        frames = sliding_window_view(np.angle(z[1:] * z[:-1].conj()), segment)[::hop]
        total += (abs(fft.rfft(frames * window)) ** 2).sum(axis=0)
    return total


def commkit_linewidth(samples: Array, rate: float, delay: float, **options: float) -> float:
    """Hz, by its fit of the frequency-noise spectrum."""
    from commkit import analysis

    method = getattr(analysis, "DshFmFit", None) or analysis.DshFmPsd  # its earlier name
    estimate = analysis.estimate_linewidth(samples, method(delay, **options), sampling_rate=rate)
    return float(estimate.value)


def pycosh_spectrum(first: Array, second: Array, rate: float, delay: float) -> tuple[Array, Array]:
    """Hz, and one-sided frequency noise in Hz²/Hz, with its default resolutions."""
    import pycosh

    job = pycosh.CoshXcorr(first, second, pycosh.CoshConfig(1 / delay, sample_rate=rate))
    with redirect_stdout(io.StringIO()):
        job.process(print_progress=False)
    return job.freq_list, 2 * np.abs(job.psd12 / job.freq_filter)


def numpy_real_spectrum(volts: Array, cycles: float, block: int = 5 * 2**17) -> Array:
    """The same for real samples with a beat of so many `cycles` a sample. A fifth of each block's
    transform, around the beat, is transformed back."""
    first = round(cycles * block) - block // 10
    total = np.zeros(2049)
    for start in range(0, len(volts) - block + 1, block):
        band = fft.rfft(volts[start : start + block].astype(np.float32, copy=False))
        total += numpy_spectrum(fft.ifft(fft.ifftshift(band[first : first + block // 5])))
    return total
