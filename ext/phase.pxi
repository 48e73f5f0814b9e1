# The body of dshlab._phase and dshlab._phase_avx2. Callers check shapes; see _phase.pyi.

from cython cimport floating
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint32_t


cdef extern from "phase_kernels.h" nogil:
    enum: CHUNK, TAPS
    void polar_float(const float *, ptrdiff_t, float, uint32_t *, float *)
    void polar_double(const double *, ptrdiff_t, double, uint32_t *, float *)
    void steps_and_summary(const uint32_t *, const float *, ptrdiff_t, uint32_t, float *, float *)
    void running_phase(const uint32_t *, ptrdiff_t, uint32_t, double *, double *)
    float lane_sum(const float *, ptrdiff_t)
    void fir_by_eight(const float *, const float *, float *, ptrdiff_t)
    void add_products(const float *, const float *, ptrdiff_t, double *)
    void add_squares(const float *, ptrdiff_t, double *)

CHUNK_SIZE = CHUNK
TAP_COUNT = TAPS


cdef double _demodulate(const floating *iq, ptrdiff_t n, double gain, uint32_t carrier, float *step,
                        float *summary, double *phase, double *sums) noexcept nogil:
    """Fill `step` and `summary`; or else `phase` and `sums`, and return the total power."""
    cdef uint32_t angle[CHUNK + 1]
    cdef float power[CHUNK + 1]
    cdef ptrdiff_t start = 0, size
    cdef double total = 0
    while start < n:
        size = min(<ptrdiff_t>CHUNK, n - start)
        if floating is float:
            polar_float(iq + 2 * start, size, <float>gain, angle, power)
            polar_float(iq + 2 * (start + size), 1, <float>gain, angle + size, power + size)
        else:
            polar_double(iq + 2 * start, size, gain, angle, power)
            polar_double(iq + 2 * (start + size), 1, gain, angle + size, power + size)
        if step:
            steps_and_summary(angle, power, size, carrier, step + start, summary)
            summary += 5
        else:
            running_phase(angle, size, carrier, phase + start, sums)
            total += lane_sum(power, size + 1)
        start += size
    return total


cdef double _either_width(iq, ptrdiff_t n, double gain, uint32_t carrier, float *step,
                          float *summary, double *phase, double *sums):
    cdef const float[::1] single
    cdef const double[::1] wide
    if iq.itemsize == 4:
        single = iq
        with nogil:
            return _demodulate(&single[0], n, gain, carrier, step, summary, phase, sums)
    wide = iq
    with nogil:
        return _demodulate(&wide[0], n, gain, carrier, step, summary, phase, sums)


def phase_steps(iq, double gain, uint32_t carrier, float[::1] step, float[:, ::1] summary):
    _either_width(iq, step.shape[0], gain, carrier, &step[0], &summary[0, 0], NULL, NULL)


def unwrap(iq, double gain, uint32_t carrier, double[::1] phase):
    cdef double[3] sums = [0, 0, 0]
    power = _either_width(iq, phase.shape[0], gain, carrier, NULL, NULL, &phase[0], sums)
    return power, sums[0], sums[1], sums[2]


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
