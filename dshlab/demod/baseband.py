"""Mixes a beat note down to zero, filters it and lowers its rate, by overlap-save FFT."""

import math

import numpy as np
from scipy import fft, special

from dshlab._simd import kernels
from dshlab._types import Array
from dshlab.demod.sampling import require_finite
from dshlab.trace import LazySamples, Trace, codes_of

FLAT = 0.8  # of the cutoff; the gain is within 1e-4 of one up to here, and under 1e-4 from 1 on
_OUT = 1024  # samples that a frame gives; the filter's edge then spans 100 bins
_GUARDS = 16  # the first and last 1/16 of a frame are spoilt by the FFT's wrap-around
_GUARD = _OUT // _GUARDS
_KEPT = _OUT - 2 * _GUARD
_TURNS = np.exp(-2j * np.pi * np.arange(_GUARDS) / _GUARDS).astype(np.complex64)
_BATCH = 2**21  # input samples read at once, which bounds the memory
_PAIRED = 2**16  # samples in a frame, as LARGEST_FRAME in ext/baseband.pxi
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
        self._response = (response / self._size).astype(np.float32)
        bins = self._centre + offsets
        self._bins = np.clip(bins, 0, self._size // 2) if self._real else bins % self._size

    def __len__(self) -> int:
        return max((len(self._source) - 2 * self._guard) * _OUT // self._size, 0)

    def read(self, start: int, stop: int) -> Array:
        # Real frames are transformed in pairs. With always the same pairs, a sample does not depend
        # on how it was asked for, even in its rounding.
        pair = 2 if self._real and self._size <= _PAIRED else 1
        first, last = start // (pair * _KEPT) * pair, -(-stop // (pair * _KEPT)) * pair
        out = np.empty((last - first, _KEPT), np.complex64)
        batch = max(_BATCH // self._size // pair, 1) * pair
        for row in range(first, last, batch):
            self._fill(row, out[row - first : row - first + batch])
        return out.reshape(-1)[start - first * _KEPT : stop - first * _KEPT]

    def _fill(self, first: int, rows: Array) -> None:
        begin, size = first * self._hop, (len(rows) - 1) * self._hop + self._size
        raw, zero, gain = codes_of(self._source, begin, begin + size)
        # Each frame's mixer starts at phase zero; turn it to where the last one left off.
        cycles = self._centre * (_GUARDS - 2) * (first + np.arange(len(rows))) % _GUARDS
        gain, turns = gain * self._gain, _TURNS[cycles]
        kernels.baseband(raw, zero, gain, self._size, self._bins, self._response, turns, rows)
        if not np.isfinite(rows[:, 0]).all():
            require_finite(raw, begin)
