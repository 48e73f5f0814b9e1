"""Mixes a beat note down to zero, filters it and lowers its rate, by overlap-save FFT."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from dshlab._types import Array
from dshlab.demod.sampling import require_finite
from dshlab.trace import LazySamples, Trace

FLAT = 0.8  # of the cutoff; the gain is within 1e-4 of one up to here, and under 1e-4 from 1 on
_OUT = 1024  # samples that a frame gives; the filter's edge then spans 100 bins
_GUARDS = 16  # the first and last 1/16 of a frame are spoilt by the FFT's wrap-around
_GUARD = _OUT // _GUARDS
_KEPT = _OUT - 2 * _GUARD
_BATCH = 2**17  # input samples transformed at once; they stay in the cache
_FEWEST_FRAMES, _LONG_FRAME = 4, 2**19  # the FFT is vectorised over frames, unless they are long
_EDGE_WIDTHS = 5.26  # the edge spans ±2.63 in the argument of erfc/2, which is 1e-4 there


class Baseband(LazySamples):
    """Complex samples of the band within `cutoff` Hz of about `frequency`.

    `shift` is the frequency really mixed with. The amplitude is multiplied by `gain`, which
    keeps any units within the range of float32.
    """

    dtype = np.dtype(np.complex64)

    def __init__(self, trace: Trace, frequency: float, cutoff: float, gain: float) -> None:
        self._source, self._gain, self._real = trace.samples, gain, not trace.is_complex
        guard = math.floor(_GUARD * trace.sample_rate / (2 * cutoff) * (1 + 1e-9))
        self._guard = fft.prev_fast_len(max(guard, _GUARD), real=True)
        self._size = self._guard * _GUARDS
        self._hop = self._size - 2 * self._guard
        spacing = trace.sample_rate / self._size
        self.sample_rate = _OUT * spacing
        self._centre = round(frequency / spacing)
        self.shift = self._centre * spacing
        offsets = np.rint(fft.fftfreq(_OUT, 1 / _OUT)).astype(np.int64)
        distance = np.abs(offsets * spacing + self.shift - frequency) / cutoff
        # An error-function edge has a Gaussian impulse response, which dies within the guard.
        response = special.erfc((distance - (1 + FLAT) / 2) * _EDGE_WIDTHS / (1 - FLAT)) / 2
        self._response = (response * _OUT / self._size).astype(np.float32)
        bins = self._centre + offsets
        self._bins = np.clip(bins, 0, self._size // 2) if self._real else bins % self._size

    def __len__(self) -> int:
        return max((len(self._source) - 2 * self._guard) * _OUT // self._size, 0)

    def read(self, start: int, stop: int) -> Array:
        first, last = start // _KEPT, -(-stop // _KEPT)
        out = np.empty((last - first, _KEPT), np.complex64)
        batch = max(_BATCH // self._size, _FEWEST_FRAMES if self._size < _LONG_FRAME else 1)
        for row in range(first, last, batch):
            end = min(row + batch, last)
            out[row - first : end - first] = self._frames(row, end)
        return out.reshape(-1)[start - first * _KEPT : stop - first * _KEPT]

    def _frames(self, first: int, last: int) -> Array:
        begin, size = first * self._hop, (last - first - 1) * self._hop + self._size
        raw = self._source[begin : begin + size]
        x = np.empty(size, np.float32 if self._real else np.complex64)
        with np.errstate(all="ignore"):
            np.multiply(raw, self._gain, out=x[: len(raw)], casting="unsafe")
        x[len(raw) :] = 0
        frames: Array = sliding_window_view(x, self._size)[:: self._hop]
        spectra = fft.rfft(frames) if self._real else fft.fft(frames)
        if not np.isfinite(spectra[:, 0]).all():
            require_finite(raw, begin)
        # Each frame's mixer starts at phase zero; turn it to where the last one left off.
        turns = self._centre * (_GUARDS - 2) * np.arange(first, last) % _GUARDS / _GUARDS
        band = np.take(spectra, self._bins, axis=1)
        band *= self._response
        band *= np.exp(-2j * np.pi * turns).astype(np.complex64)[:, None]
        return fft.ifft(band, overwrite_x=True)[:, _GUARD:-_GUARD]
