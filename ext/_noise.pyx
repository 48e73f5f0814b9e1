"""Normal deviates in bulk, and sums of fluctuators. Callers check shapes; see _noise.pyi."""

from libc.math cimport exp, fabs, log, sqrt
from libc.stdint cimport int32_t, uint32_t, uint64_t


cdef extern from "fluctuators.h" nogil:
    enum: FAST, CHUNK
    void step_fast(float *, const float *, const float *, const float *, float *)

cdef enum:
    LAYERS = 256

FAST_COUNT = FAST
CHUNK_SIZE = CHUNK

# The ziggurat of Marsaglia and Tsang (2000): layers of equal area under exp(-x²/2). NumPy's own
# generator would take longer than all the rest of a step.
cdef double TAIL = 3.6541528853610088
cdef double AREA = 0.004928673233974655
cdef double edge[LAYERS + 1]
cdef double height[LAYERS + 1]
cdef float unit[LAYERS]
cdef float inner[LAYERS]


cdef void stack_layers() noexcept:
    cdef int i
    edge[1], height[1] = TAIL, exp(-TAIL * TAIL / 2)
    edge[0] = AREA / height[1]
    for i in range(2, LAYERS):
        height[i] = height[i - 1] + AREA / edge[i - 1]
        edge[i] = sqrt(-2 * log(height[i]))
    edge[LAYERS], height[LAYERS] = 0, 1
    for i in range(LAYERS):
        unit[i], inner[i] = <float>(edge[i] / 2147483648.0), <float>edge[i + 1]


stack_layers()


cdef struct Sfc64:
    uint64_t a, b, c, counter


cdef inline uint64_t next_bits(Sfc64 *s) noexcept nogil:
    cdef uint64_t bits = s.a + s.b + s.counter
    s.counter += 1
    s.a = s.b ^ (s.b >> 11)
    s.b = s.c + (s.c << 3)
    s.c = ((s.c << 24) | (s.c >> 40)) + bits
    return bits


cdef inline double uniform(Sfc64 *s) noexcept nogil:
    """Above zero, up to one."""
    return ((next_bits(s) >> 11) + 1) / 9007199254740992.0


cdef inline float candidate(uint32_t bits) noexcept nogil:
    """The low byte picks a layer, and the other three a place in it, symmetric about zero."""
    return <float><int32_t>((bits >> 8 << 8) | 128) * unit[bits & 255]


cdef float beyond_the_core(uint32_t bits, Sfc64 *s) noexcept nogil:
    """The deviate for the few candidates that are not wholly under the curve."""
    cdef double x, excess
    cdef int layer
    while True:
        x, layer = candidate(bits), bits & 255
        if fabs(x) < inner[layer]:
            return <float>x
        if layer == 0:
            while True:
                excess = -log(uniform(s)) / TAIL
                if excess * excess < -2 * log(uniform(s)):
                    return <float>(TAIL + excess if x > 0 else -TAIL - excess)
        if height[layer] + uniform(s) * (height[layer + 1] - height[layer]) < exp(-x * x / 2):
            return <float>x
        bits = <uint32_t>next_bits(s)


cdef inline float normal(uint32_t bits, Sfc64 *s) noexcept nogil:
    cdef float x = candidate(bits)
    cdef Sfc64 copy
    if fabs(x) >= inner[bits & 255]:
        # Through a copy, so that the caller's state can stay in registers.
        copy = s[0]
        x = beyond_the_core(bits, &copy)
        s[0] = copy
    return x


def fill_normal(uint64_t[::1] state, float[::1] out):
    cdef Sfc64 s = Sfc64(state[0], state[1], state[2], state[3])
    cdef uint64_t bits
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0] // 2):
            bits = next_bits(&s)
            out[2 * i] = normal(<uint32_t>bits, &s)
            out[2 * i + 1] = normal(<uint32_t>(bits >> 32), &s)
    state[0], state[1], state[2], state[3] = s.a, s.b, s.c, s.counter


def sum_fluctuators(double direct, const double[::1] loss, const double[::1] kick,
                    double[::1] level, float[::1] noise):
    cdef float x[FAST]
    cdef float keep[FAST]
    cdef float push[FAST]
    cdef float fast[CHUNK]
    cdef float walked[CHUNK]
    cdef float *e
    cdef double slow, slow_kick = 0, drift
    cdef float total
    cdef Py_ssize_t count = level.shape[0], chunk, i
    cdef int n
    with nogil:
        for i in range(FAST):
            x[i], keep[i], push[i] = <float>level[i], <float>(1 - loss[i]), <float>kick[i]
        for i in range(FAST, count):
            slow_kick += kick[i]
        for chunk in range(noise.shape[0] // CHUNK):
            e = &noise[chunk * CHUNK]
            step_fast(x, keep, push, e, fast)
            total = 0
            for n in range(CHUNK):
                walked[n] = total
                total += e[n]
            slow = drift = 0
            for i in range(FAST, count):
                slow += level[i]
                drift += loss[i] * level[i]
                # CHUNK exact steps, to second order in their small decay.
                level[i] += (kick[i] * total - CHUNK * loss[i] * level[i]) * (
                    1 - (CHUNK - 1) * 0.5 * loss[i]
                )
            # Within a chunk the slow ones hardly decay, so their sum moves as one random walk.
            for n in range(CHUNK):
                e[n] = <float>slow + (
                    <float>slow_kick * walked[n] - <float>drift * n + fast[n] + <float>direct * e[n]
                )
        for i in range(FAST):
            level[i] = x[i]
