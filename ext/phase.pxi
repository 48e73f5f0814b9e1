# The body of dshlab._phase and dshlab._phase_avx2. Callers check shapes; see _phase.pyi.

from cython cimport floating
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint32_t


cdef extern from "phase_kernels.h" nogil:
    enum: CHUNK
    void polar_float(const float *, ptrdiff_t, float, uint32_t *, float *)
    void polar_double(const double *, ptrdiff_t, double, uint32_t *, float *)
    void steps_and_summary(const uint32_t *, const float *, ptrdiff_t, uint32_t, float *, float *)
    void fir_strided(const float *, const float *, ptrdiff_t, ptrdiff_t, float *, ptrdiff_t)
    void add_squares(const float *, ptrdiff_t, double *)

CHUNK_SIZE = CHUNK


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
        summary += 4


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


def step_moments(const float[::1] step):
    cdef ptrdiff_t i
    cdef double phase = 0, first = 0, second = 0
    with nogil:
        for i in range(step.shape[0]):
            phase += step[i]
            first += phase
            second += first
    return phase, first, second


def integrate(const float[::1] step, double start, double slope, double[::1] phase):
    cdef ptrdiff_t i
    with nogil:
        for i in range(step.shape[0]):
            start += step[i] - slope
            phase[i] = start


def decimate(const float[::1] x, const float[::1] taps, ptrdiff_t stride, float[::1] out):
    with nogil:
        fir_strided(&x[0], &taps[0], taps.shape[0], stride, &out[0], out.shape[0])


def add_power(const float[:, ::1] spectra, double[::1] total):
    cdef ptrdiff_t row
    with nogil:
        for row in range(spectra.shape[0]):
            add_squares(&spectra[row, 0], total.shape[0], &total[0])
