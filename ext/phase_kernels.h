/* Hot loops of demodulation.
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

#include "float_bits.h"
#include "vector.h"

#define CHUNK 256
#define LANES 32
#define LEAST_POWER 1e-12f /* of the usual; it keeps the logarithm of a dropout finite */
#define RADIANS_PER_COUNT 1.4629180792671596e-9f /* a turn is 2^32 counts */
#define COUNTS_PER_RADIAN 683565275.5764316

/* The tangent of the angle to the nearer axis. */
static inline float octant_tangent(float x, float y)
{
    const int32_t ax = magnitude_bits(x), ay = magnitude_bits(y);
    const float t = from_bits(lesser(ax, ay)) / (from_bits(greater(ax, ay)) + FLT_MIN);
    /* NaN becomes one, since its conversion to an integer is undefined. */
    return from_bits(lesser(magnitude_bits(t), magnitude_bits(1.0f)));
}

#define COUNTS(radians) (float)((radians) * COUNTS_PER_RADIAN)

/* Four-quadrant angle in counts, given that tangent. Differences of counts wrap by themselves,
 * which is the unwrapping, and their rounding errors cancel along the record and do not add up to
 * a walk. */
static inline uint32_t angle_counts(float x, float y, float t)
{
    /* Chebyshev interpolant of atan(t)/t in t^2, good to 1e-8. Its terms are grouped so that the
     * processor can work on several at once, with the largest last for the sake of rounding. */
    float u = t * t, v = u * u;
    float low = (COUNTS(-0.07456854814) * u + COUNTS(0.1061837063)) * v +
                (COUNTS(-0.1419779779) * u + COUNTS(0.1999187203));
    float high = (COUNTS(0.00276628348) * u + COUNTS(-0.01573124904)) * u + COUNTS(0.04213762345);
    float p = ((high * (v * v) + low) * u + COUNTS(-0.3333303671)) * u + COUNTS(0.9999999818);
    uint32_t a = (uint32_t)(int32_t)(p * t);
    a = fabsf(x) < fabsf(y) ? 0x40000000u - a : a;
    a = x < 0.0f ? 0x80000000u - a : a;
    return y < 0.0f ? 0u - a : a;
}

static inline float fold(const float *lane)
{
    float part[8];
    int j;
    for (j = 0; j < 8; j++)
        part[j] = (lane[j] + lane[j + 8]) + (lane[j + 16] + lane[j + 24]);
    return ((part[0] + part[4]) + (part[2] + part[6])) + ((part[1] + part[5]) + (part[3] + part[7]));
}

static inline float lane_sum(const float *x, ptrdiff_t n)
{
    float lane[LANES] = {0}, rest = 0.0f;
    ptrdiff_t i, j;
    for (i = 0; i < n / LANES; i++, x += LANES)
        for (j = 0; j < LANES; j++)
            lane[j] += x[j];
    for (j = 0; j < n % LANES; j++)
        rest += x[j];
    return fold(lane) + rest;
}

/* Have memory fetched while the arithmetic goes on. An address past an array's end does no harm. */
static inline void prefetch(const void *start, size_t bytes)
{
#ifdef __GNUC__
    size_t i;
    for (i = 0; i < bytes; i += 64)
        __builtin_prefetch((const char *)start + i);
#endif
}

/* Angles and powers of up to CHUNK points. In one loop the processor would wait for each division. */
INLINE void polar(const float *x, const float *y, ptrdiff_t n, uint32_t *__restrict angle,
                  float *__restrict power)
{
    float t[CHUNK];
    ptrdiff_t i;
    for (i = 0; i < n; i++) {
        t[i] = octant_tangent(x[i], y[i]);
        power[i] = x[i] * x[i] + y[i] * y[i];
    }
    for (i = 0; i < n; i++)
        angle[i] = angle_counts(x[i], y[i], t[i]);
}

/* The same for interleaved I/Q pairs, after the factor `gain`. */
static inline void polar_float(const float *iq, ptrdiff_t n, float gain, uint32_t *angle,
                               float *power)
{
    float x[CHUNK], y[CHUNK];
    vec parts[2];
    ptrdiff_t i;
    for (i = 0; i + WIDTH <= n; i += WIDTH) {
        two_columns(iq + 2 * i, parts);
        vec_store(x + i, vec_mul(parts[0], vec_all(gain)));
        vec_store(y + i, vec_mul(parts[1], vec_all(gain)));
    }
    for (; i < n; i++)
        x[i] = gain * iq[2 * i], y[i] = gain * iq[2 * i + 1];
    prefetch(iq + 2 * n, 2 * n * sizeof *iq);
    polar(x, y, n, angle, power);
}

static inline void polar_double(const double *iq, ptrdiff_t n, double gain, uint32_t *angle,
                                float *power)
{
    float x[CHUNK], y[CHUNK];
    ptrdiff_t i;
    for (i = 0; i < n; i++)
        x[i] = (float)(gain * iq[2 * i]), y[i] = (float)(gain * iq[2 * i + 1]);
    prefetch(iq + 2 * n, 2 * n * sizeof *iq);
    polar(x, y, n, angle, power);
}

/* n steps from n + 1 angles, less the carrier's. `summary` gets the mean and least power, the
 * total and largest step, and the mean phase from the first angle on. */
static inline void steps_and_summary(const uint32_t *__restrict angle,
                                     const float *__restrict power, ptrdiff_t n, uint32_t carrier,
                                     float *__restrict step, float *__restrict summary)
{
    int32_t least = 0x7fffffff, largest = 0, i;
    float lasting[CHUNK];
    for (i = 0; i < (int32_t)n; i++) {
        float s = RADIANS_PER_COUNT * (float)(int32_t)(angle[i + 1] - angle[i] - carrier);
        int32_t size = magnitude_bits(s), level = magnitude_bits(power[i + 1]);
        step[i] = s;
        lasting[i] = s * (float)((int32_t)n - i);
        largest = greater(size, largest);
        least = lesser(level, least);
    }
    summary[0] = lane_sum(power + 1, n) / (float)n;
    summary[1] = from_bits(least);
    summary[2] = lane_sum(step, n);
    summary[3] = from_bits(largest);
    summary[4] = lane_sum(lasting, n) / (float)n;
}

/* n steps of the amplitude's logarithm, from n + 1 powers. */
static inline void amplitude_steps(const float *__restrict power, ptrdiff_t n,
                                   float *__restrict step)
{
    float level[CHUNK + 1];
    ptrdiff_t i;
    for (i = 0; i <= n; i++)
        level[i] = log_root(from_bits(greater(magnitude_bits(power[i]), magnitude_bits(LEAST_POWER))));
    for (i = 0; i < n; i++)
        step[i] = level[i + 1] - level[i];
}

/* The running sum of the phase's steps in radians, continued from sums[0]; sums[1] and sums[2] are its
 * own first and second running sums. Within a chunk all three are whole counts, and exact. */
static inline void running_phase(const uint32_t *__restrict angle, ptrdiff_t n, uint32_t carrier,
                                 double *__restrict phase, double *__restrict sums)
{
    const double scale = 1 / COUNTS_PER_RADIAN, origin = sums[0];
    int32_t step[CHUNK];
    int64_t last = 0, first = 0, second = 0;
    ptrdiff_t i;
    for (i = 0; i < n; i++)
        step[i] = (int32_t)(angle[i + 1] - angle[i] - carrier);
    for (i = 0; i < n; i++) {
        last += step[i];
        first += last;
        second += first;
        phase[i] = origin + scale * (double)last;
    }
    sums[2] += n * sums[1] + n * (n + 1) / 2 * origin + scale * (double)second;
    sums[1] += n * origin + scale * (double)first;
    sums[0] += scale * (double)last;
}

#endif
