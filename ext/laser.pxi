# The simulator's loops in dshlab._laser and dshlab._laser_avx2; see _laser.pyi.

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint64_t


cdef extern from "noise_kernels.h" nogil:
    enum: FAST, CHUNK
    void normal_deviates(uint64_t, uint64_t, float *, ptrdiff_t)
    void fluctuators(double, const double *, const double *, double *, ptrdiff_t, float *, ptrdiff_t)


cdef extern from "stepper_kernels.h" nogil:
    enum: SLICES, SOURCES, TILE
    ctypedef struct Laser:
        double photon_decay_rate, thermal_photons, modal_gain, transparency_carriers
        double gain_compression, alpha, pump, recombination_a, recombination_b, recombination_c
        double volume, photon_flicker, carrier_flicker, photons, carriers
    ctypedef struct Means:
        double *sums
        ptrdiff_t length, stride, position
    void step_slices(const Laser *, double, double *, const float *, ptrdiff_t, ptrdiff_t,
                     ptrdiff_t, const Means *)

FAST_COUNT = FAST
CHUNK_SIZE = CHUNK
SLICE_COUNT = SLICES
TILE_SIZE = TILE


def fill_normal(uint64_t key, uint64_t start, float[::1] out):
    with nogil:
        normal_deviates(key, start, &out[0], out.shape[0])


def sum_fluctuators(double direct, const double[::1] loss, const double[::1] kick,
                    double[::1] level, float[::1] noise):
    require(FAST <= level.shape[0] == loss.shape[0] == kick.shape[0] and noise.shape[0] % CHUNK == 0)
    with nogil:
        fluctuators(direct, &loss[0], &kick[0], &level[0], level.shape[0], &noise[0], noise.shape[0])


def advance(Laser laser, double step, double[:, ::1] state, const float[:, ::1] noise,
            ptrdiff_t first, ptrdiff_t spacing, ptrdiff_t count,
            double[:, ::1] sums=None, ptrdiff_t stride=1, ptrdiff_t position=0):
    cdef ptrdiff_t reach = (SLICES - 1) * spacing + count
    cdef Means means = Means(NULL, 0, stride, position)
    require(state.shape[0] == 2 and state.shape[1] == SLICES and noise.shape[0] == SOURCES)
    require(min(first, spacing, count) >= 0 and count % TILE == 0 and first + reach <= noise.shape[1])
    if sums is not None:
        require(0 <= position < stride and sums.shape[0] == 3)
        require(sums.shape[1] >= (position + reach - 1) // stride + 2)
        means.sums, means.length = &sums[0, 0], sums.shape[1]
    with nogil:
        step_slices(&laser, step, &state[0, 0], &noise[0, first], noise.shape[1], spacing, count, &means)
