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
#define LANES 32
#define TAPS 192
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
        largest = size > largest ? size : largest;
        least = level < least ? level : least;
    }
    summary[0] = lane_sum(power + 1, n) / (float)n;
    summary[1] = from_bits(least);
    summary[2] = lane_sum(step, n);
    summary[3] = from_bits(largest);
    summary[4] = lane_sum(lasting, n) / (float)n;
}

/* The running sum of the same steps in radians, continued from sums[0]; sums[1] and sums[2] are its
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

/* out[k] = sum_j taps[j] x[8 k + j], for TAPS taps. Each phase of the filter is a short FIR over
 * a contiguous copy of every eighth sample, which vectorises along the outputs. */
static inline void fir_by_eight(const float *__restrict x, const float *__restrict taps,
                                float *__restrict out, ptrdiff_t n_out)
{
    float phases[8][CHUNK + TAPS / 8];
    ptrdiff_t first, n, k, p, j;
    for (first = 0; first < n_out; first += n, x += 8 * n, out += n) {
        n = n_out - first < CHUNK ? n_out - first : CHUNK;
        for (k = 0; k < n + TAPS / 8 - 1; k++)
            for (p = 0; p < 8; p++)
                phases[p][k] = x[8 * k + p];
        for (k = 0; k < n; k++)
            out[k] = 0.0f;
        for (p = 0; p < 8; p++)
            for (j = 0; j < TAPS / 8; j += 8) {
                const float *t = taps + 8 * j + p, *y = phases[p] + j;
                for (k = 0; k < n; k++)
                    out[k] += (t[0] * y[k] + t[8] * y[k + 1] + t[16] * y[k + 2] + t[24] * y[k + 3]) +
                              (t[32] * y[k + 4] + t[40] * y[k + 5] + t[48] * y[k + 6] +
                               t[56] * y[k + 7]);
            }
    }
}

static inline void add_squares(const float *__restrict pairs, ptrdiff_t n, double *__restrict total)
{
    ptrdiff_t i;
    for (i = 0; i < n; i++)
        total[i] += pairs[2 * i] * pairs[2 * i] + pairs[2 * i + 1] * pairs[2 * i + 1];
}

/* total += conj(a) b, all as interleaved pairs. */
static inline void add_products(const float *__restrict a, const float *__restrict b, ptrdiff_t n,
                                double *__restrict total)
{
    ptrdiff_t i;
    for (i = 0; i < n; i++) {
        total[2 * i] += a[2 * i] * b[2 * i] + a[2 * i + 1] * b[2 * i + 1];
        total[2 * i + 1] += a[2 * i] * b[2 * i + 1] - a[2 * i + 1] * b[2 * i];
    }
}

#endif
