# The loops of Welch's method in dshlab._phase and dshlab._phase_avx2; see _phase.pyi.

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint8_t, uintptr_t
from libc.string cimport memset

from functools import lru_cache

import numpy as np

from dshlab import _phase_numpy


cdef extern from "spectrum_kernels.h" nogil:
    enum:
        TAPS
        WIDTH
    void fill_twiddles(ptrdiff_t, float *)
    void fill_places(ptrdiff_t, int32_t *)
    void add_transforms(
        const float **, const float **, int, ptrdiff_t, const float *, float *, float *
    )
    bint all_finite(const float *, ptrdiff_t)
    void fir_by_eight(const float *, const float *, float *, ptrdiff_t)

TAP_COUNT = TAPS

cdef enum:
    SMALLEST_TRANSFORM = 128  # its last pass takes 64 numbers from each half
    LARGEST_TRANSFORM = 1 << 18  # beyond it the tables take much memory, and gain little
    CACHE_LINE = 64  # bytes


cdef float[::1] _aligned(ptrdiff_t count):
    """Room for floats that starts on a cache line, so that no vector lies across two."""
    cdef float[::1] room = np.empty(count + CACHE_LINE // 4, np.float32)
    cdef ptrdiff_t skip = -<uintptr_t>&room[0] % CACHE_LINE // 4
    return room[skip : skip + count]


@lru_cache(maxsize=8)
def _tables(ptrdiff_t size):
    cdef float[::1] twiddles = _aligned(3 * size)
    cdef int32_t[::1] places = np.empty(size, np.int32)
    fill_twiddles(size, &twiddles[0])
    fill_places(size, &places[0])
    return twiddles, places, np.zeros(size, np.float32)


cdef inline const float *_totals_at(const float *totals, size_t place, int kinds) noexcept nogil:
    return totals + place // WIDTH * WIDTH * kinds + place % WIDTH


def segment_sums(rows, ptrdiff_t size, starts):
    if size & (size - 1) or not SMALLEST_TRANSFORM <= size <= LARGEST_TRANSFORM:
        return _phase_numpy.segment_sums(rows, size, starts)
    cdef int channels = len(rows)
    cdef const float[::1] first = rows[0], second = rows[channels - 1]
    require(channels <= 2 and first.shape[0] == second.shape[0] >= size)
    cdef ptrdiff_t hop = size // 2, count = first.shape[0] // hop - 1, segment, waiting, k, part, stop
    cdef const Py_ssize_t[::1] firsts = starts
    require(firsts.shape[0] > 0 and firsts[0] == 0)
    for part in range(1, firsts.shape[0]):
        require(firsts[part - 1] < firsts[part] < count)
    power = np.empty((firsts.shape[0], channels, hop + 1))
    cross = np.zeros(hop + 1, complex)
    counted = np.empty(count, bool)

    cdef const float[::1] twiddles, silence
    cdef const int32_t[::1] places
    twiddles, places, silence = _tables(size)
    cdef double[:, :, ::1] powers = power
    cdef double[:, ::1] products = cross.view(float).reshape(-1, 2)
    cdef uint8_t[::1] good = counted.view(np.uint8)
    cdef int kinds = channels * channels  # of product
    cdef float[::1] z = _aligned(2 * channels * size), totals = _aligned(kinds * size)
    cdef const float *x[2]
    cdef const float *re[2]
    cdef const float *im[2]
    cdef const float *up
    cdef const float *down
    cdef bint early, late
    cdef int channel
    x[0], x[1] = &first[0], &second[0]
    with nogil:
        late = all_finite(x[0], hop) and all_finite(x[1], hop)
        for part in range(firsts.shape[0]):
            stop = firsts[part + 1] if part + 1 < firsts.shape[0] else count
            memset(&totals[0], 0, kinds * size * sizeof(float))
            # Good segments are transformed in pairs. One step past a part's last, an odd one is
            # paired with silence.
            waiting = -1
            for segment in range(firsts[part], stop + 1):
                if segment < stop:
                    early, late = late, True
                    for channel in range(channels):
                        late = late and all_finite(x[channel] + (segment + 1) * hop, hop)
                    good[segment] = early and late
                    if not good[segment]:
                        continue
                if waiting < 0:
                    waiting = segment
                    continue
                for channel in range(channels):
                    re[channel] = x[channel] + waiting * hop
                    im[channel] = x[channel] + segment * hop if segment < stop else &silence[0]
                add_transforms(re, im, channels, size, &twiddles[0], &z[0], &totals[0])
                waiting = -1
            # The terms that mix the two segments of a pair cancel between bins k and −k.
            for k in range(hop + 1):
                up = _totals_at(&totals[0], places[k], kinds)
                down = _totals_at(&totals[0], places[-k & (size - 1)], kinds)
                powers[part, 0, k] = 0.5 * up[0] + 0.5 * down[0]
                if channels == 2:
                    powers[part, 1, k] = 0.5 * up[WIDTH] + 0.5 * down[WIDTH]
                    products[k, 0] += 0.5 * up[2 * WIDTH] + 0.5 * down[2 * WIDTH]
                    products[k, 1] += 0.5 * up[3 * WIDTH] - 0.5 * down[3 * WIDTH]
    return power, cross, counted


def decimate(const float[::1] x, const float[::1] taps, float[::1] out):
    require(taps.shape[0] == TAPS and 0 <= 8 * (out.shape[0] - 1) <= x.shape[0] - TAPS)
    with nogil:
        fir_by_eight(&x[0], &taps[0], &out[0], out.shape[0])
