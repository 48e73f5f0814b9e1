# The body of dshlab._phase and dshlab._phase_avx2. Callers check shapes; see _phase.pyi.

from cython cimport floating
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint32_t


cdef extern from "phase_kernels.h" nogil:
    enum: CHUNK, TAPS
    void polar_float(const float *, ptrdiff_t, float, uint32_t *, float *)
    void polar_double(const double *, ptrdiff_t, double, uint32_t *, float *)
    void steps_and_summary(const uint32_t *, const float *, ptrdiff_t, uint32_t, float *, float *)
    void fir_by_eight(const float *, const float *, float *, ptrdiff_t)
    void add_products(const float *, const float *, ptrdiff_t, double *)
    void add_squares(const float *, ptrdiff_t, double *)

CHUNK_SIZE = CHUNK
TAP_COUNT = TAPS


cdef void _steps(const floating *iq, ptrdiff_t n, double gain, uint32_t carrier, float *step,
                 float *summary) noexcept nogil:
    cdef uint32_t angle[CHUNK + 1]
    cdef float power[CHUNK + 1]
    cdef ptrdiff_t start = 0, size
    while start < n:
        size = min(<ptrdiff_t>CHUNK, n - start)
        if floating is float:
            polar_float(iq + 2 * start, 1, <float>gain, angle, power)
            polar_float(iq + 2 * start + 2, size, <float>gain, angle + 1, power + 1)
        else:
            polar_double(iq + 2 * start, 1, gain, angle, power)
            polar_double(iq + 2 * start + 2, size, gain, angle + 1, power + 1)
        steps_and_summary(angle, power, size, carrier, step + start, summary)
        start += size
        summary += 5


def phase_steps(iq, double gain, uint32_t carrier, float[::1] step, float[:, ::1] summary):
    cdef const float[::1] single
    cdef const double[::1] wide
    if iq.itemsize == 4:
        single = iq
        with nogil:
            _steps(&single[0], step.shape[0], gain, carrier, &step[0], &summary[0, 0])
    else:
        wide = iq
        with nogil:
            _steps(&wide[0], step.shape[0], gain, carrier, &step[0], &summary[0, 0])


def integrate(const float[::1] step, double[::1] phase):
    cdef ptrdiff_t i
    cdef double last = 0, first = 0, second = 0
    with nogil:
        for i in range(step.shape[0]):
            last += step[i]
            first += last
            second += first
            phase[i] = last
    return last, first, second


def add_line(double[::1] phase, double origin, double slope):
    cdef int i, n = <int>phase.shape[0]
    cdef double *values = &phase[0]
    with nogil:
        for i in range(n):
            values[i] += origin + slope * i


def decimate(const float[::1] x, const float[::1] taps, float[::1] out):
    with nogil:
        fir_by_eight(&x[0], &taps[0], &out[0], out.shape[0])


def add_power(const float[:, ::1] spectra, double[::1] total):
    cdef ptrdiff_t row
    with nogil:
        for row in range(spectra.shape[0]):
            add_squares(&spectra[row, 0], total.shape[0], &total[0])


def add_cross(const float[:, ::1] first, const float[:, ::1] second, double[::1] total):
    cdef ptrdiff_t row
    with nogil:
        for row in range(first.shape[0]):
            add_products(&first[row, 0], &second[row, 0], total.shape[0] // 2, &total[0])
