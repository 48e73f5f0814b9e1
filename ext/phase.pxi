# The loops of demodulation in dshlab._phase and dshlab._phase_avx2; see _phase.pyi.

from cython cimport floating
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint32_t


cdef extern from "phase_kernels.h" nogil:
    enum: CHUNK
    void polar_float(const float *, ptrdiff_t, float, uint32_t *, float *)
    void polar_double(const double *, ptrdiff_t, double, uint32_t *, float *)
    void steps_and_summary(const uint32_t *, const float *, ptrdiff_t, uint32_t, float *, float *)
    void amplitude_steps(const float *, ptrdiff_t, float *)
    void running_phase(const uint32_t *, ptrdiff_t, uint32_t, double *, double *)
    float lane_sum(const float *, ptrdiff_t)

CHUNK_SIZE = CHUNK

cdef enum:
    SUMMARY = 5  # numbers for each chunk


# Where the results go: either the first three, or the last two.
cdef struct Outputs:
    float *phase_step
    float *amplitude_step
    float *summary
    double *phase
    double *sums


cdef double _demodulate(const floating *iq, ptrdiff_t n, double gain, uint32_t carrier,
                        Outputs out) noexcept nogil:
    """Returns the total power, if it is the phase itself that is wanted."""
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
        if out.phase:
            running_phase(angle, size, carrier, out.phase + start, out.sums)
            total += lane_sum(power, size + 1)
        else:
            steps_and_summary(angle, power, size, carrier, out.phase_step + start, out.summary)
            amplitude_steps(power, size, out.amplitude_step + start)
            out.summary += SUMMARY
        start += size
    return total


cdef double _either_width(iq, ptrdiff_t n, double gain, uint32_t carrier, Outputs out):
    cdef const float[::1] single
    cdef const double[::1] wide
    require(len(iq) == 2 * (n + 1))
    if iq.itemsize == 4:
        single = iq
        with nogil:
            return _demodulate(&single[0], n, gain, carrier, out)
    wide = iq
    with nogil:
        return _demodulate(&wide[0], n, gain, carrier, out)


def polar_steps(iq, double gain, uint32_t carrier, float[:, :] steps, float[:, ::1] summary):
    cdef ptrdiff_t n = steps.shape[1]
    require(steps.strides[1] == sizeof(float) or n == 1)
    require(steps.shape[0] == 2 and summary.shape[1] == SUMMARY and summary.shape[0] * CHUNK >= n)
    _either_width(iq, n, gain, carrier, Outputs(&steps[0, 0], &steps[1, 0], &summary[0, 0], NULL, NULL))


def unwrap(iq, double gain, uint32_t carrier, double[::1] phase):
    cdef double[3] sums = [0, 0, 0]
    power = _either_width(iq, phase.shape[0], gain, carrier, Outputs(NULL, NULL, NULL, &phase[0], &sums[0]))
    return power, sums[0], sums[1], sums[2]


def add_line(double[::1] phase, double origin, double slope):
    # A block is short enough for an int, whose conversion to double vectorises.
    cdef int i, n = <int>phase.shape[0]
    cdef double *values = &phase[0]
    require(n == phase.shape[0])
    with nogil:
        for i in range(n):
            values[i] += origin + slope * i
