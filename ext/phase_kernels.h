/* Hot loops of demodulation and spectrum estimation.
 *
 * Plain C without branches in the loops, so that the compiler vectorises it for whichever
 * instruction set the including module is built for. Floating-point sums run in LANES separate
 * accumulators, because a compiler may not reorder them itself.
 */
#ifndef DSHLAB_PHASE_KERNELS_H
#define DSHLAB_PHASE_KERNELS_H

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define CHUNK 256
#define LANES 8
#define RADIANS_PER_COUNT 1.4629180792671596e-9f /* a turn is 2^32 counts */
#define COUNTS_PER_RADIAN 683565275.5764316

/* Four-quadrant angle in counts. Differences of counts wrap by themselves, which is the
 * unwrapping, and their rounding errors cancel along the record and do not add up to a walk. */
static inline uint32_t angle_counts(float x, float y)
{
    float ax = fabsf(x), ay = fabsf(y);
    float small = ax < ay ? ax : ay, large = ax < ay ? ay : ax;
    float t = small / (large + FLT_MIN);
    float u, p;
    uint32_t a;
    t = t < 1.0f ? t : 1.0f; /* NaN too: its conversion to an integer is undefined */
    u = t * t;
    /* Chebyshev interpolant of atan(t)/t in t^2, good to 1e-8. */
    p = (float)(0.00276628348 * COUNTS_PER_RADIAN);
    p = p * u + (float)(-0.01573124904 * COUNTS_PER_RADIAN);
    p = p * u + (float)(0.04213762345 * COUNTS_PER_RADIAN);
    p = p * u + (float)(-0.07456854814 * COUNTS_PER_RADIAN);
    p = p * u + (float)(0.1061837063 * COUNTS_PER_RADIAN);
    p = p * u + (float)(-0.1419779779 * COUNTS_PER_RADIAN);
    p = p * u + (float)(0.1999187203 * COUNTS_PER_RADIAN);
    p = p * u + (float)(-0.3333303671 * COUNTS_PER_RADIAN);
    p = p * u + (float)(0.9999999818 * COUNTS_PER_RADIAN);
    a = (uint32_t)(int32_t)(p * t);
    a = ax < ay ? 0x40000000u - a : a;
    a = x < 0.0f ? 0x80000000u - a : a;
    return y < 0.0f ? 0u - a : a;
}

/* Non-negative floats order as their bit patterns do, and integer extrema vectorise. */
static inline int32_t magnitude_bits(float value)
{
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits & 0x7fffffff;
}

static inline float from_bits(int32_t bits)
{
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline float lane_sum(const float *x, ptrdiff_t n)
{
    float lane[LANES] = {0}, total = 0.0f;
    ptrdiff_t i, j;
    for (i = 0; i + LANES <= n; i += LANES)
        for (j = 0; j < LANES; j++)
            lane[j] += x[i + j];
    for (; i < n; i++)
        total += x[i];
    for (j = 0; j < LANES; j++)
        total += lane[j];
    return total;
}

/* Angles and powers of n interleaved I/Q pairs, after the factor `gain`. */
#define DEFINE_POLAR(name, real)                                                              \
    static inline void name(const real *__restrict iq, ptrdiff_t n, real gain,               \
                            uint32_t *__restrict angle, float *__restrict power)              \
    {                                                                                         \
        ptrdiff_t i;                                                                          \
        for (i = 0; i < n; i++) {                                                             \
            float x = (float)(gain * iq[2 * i]), y = (float)(gain * iq[2 * i + 1]);           \
            angle[i] = angle_counts(x, y);                                                    \
            power[i] = x * x + y * y;                                                         \
        }                                                                                     \
    }
DEFINE_POLAR(polar_float, float)
DEFINE_POLAR(polar_double, double)

/* n steps from n + 1 angles, less the carrier's. `summary` gets the mean and least power and the
 * mean and largest step. */
static inline void steps_and_summary(const uint32_t *__restrict angle,
                                     const float *__restrict power, ptrdiff_t n, uint32_t carrier,
                                     float *__restrict step, float *__restrict summary)
{
    int32_t least = 0x7fffffff, largest = 0;
    ptrdiff_t i;
    for (i = 0; i < n; i++) {
        float s = RADIANS_PER_COUNT * (float)(int32_t)(angle[i + 1] - angle[i] - carrier);
        int32_t size = magnitude_bits(s), level = magnitude_bits(power[i + 1]);
        step[i] = s;
        largest = size > largest ? size : largest;
        least = level < least ? level : least;
    }
    summary[0] = lane_sum(power + 1, n) / (float)n;
    summary[1] = from_bits(least);
    summary[2] = lane_sum(step, n) / (float)n;
    summary[3] = from_bits(largest);
}

/* out[k] = sum_j taps[j] x[k stride + j]; the number of taps is a multiple of 4 LANES. */
static inline void fir_strided(const float *__restrict x, const float *__restrict taps,
                               ptrdiff_t n_taps, ptrdiff_t stride, float *__restrict out,
                               ptrdiff_t n_out)
{
    ptrdiff_t k, i, j;
    for (k = 0; k < n_out; k++) {
        const float *from = x + k * stride;
        float lane[4 * LANES] = {0};
        for (i = 0; i < n_taps; i += 4 * LANES)
            for (j = 0; j < 4 * LANES; j++)
                lane[j] += taps[i + j] * from[i + j];
        for (j = 0; j < LANES; j++)
            lane[j] = (lane[j] + lane[j + LANES]) + (lane[j + 2 * LANES] + lane[j + 3 * LANES]);
        out[k] = ((lane[0] + lane[4]) + (lane[1] + lane[5])) +
                 ((lane[2] + lane[6]) + (lane[3] + lane[7]));
    }
}

static inline void add_squares(const float *__restrict pairs, ptrdiff_t n, double *__restrict total)
{
    ptrdiff_t i;
    for (i = 0; i < n; i++)
        total[i] += pairs[2 * i] * pairs[2 * i] + pairs[2 * i + 1] * pairs[2 * i + 1];
}

#endif
