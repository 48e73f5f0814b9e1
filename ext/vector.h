/* Eight floats at a time: AVX2 instructions where the module is built for them, plain C elsewhere.
 *
 * It serves the loops that need a transposition, which no compiler finds by itself.
 */
#ifndef DSHLAB_VECTOR_H
#define DSHLAB_VECTOR_H

#define WIDTH 8

/* Vectors stay in registers only if these small functions vanish into their callers. */
#ifdef _MSC_VER
#define INLINE static __forceinline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

/* Before a short loop that, once unrolled, would not become vector instructions. */
#ifdef __GNUC__
#define KEEP_LOOP _Pragma("GCC unroll 1")
#else
#define KEEP_LOOP
#endif

#ifdef __AVX2__
#include <immintrin.h>

typedef __m256 vec;
#define vec_load _mm256_loadu_ps
#define vec_store _mm256_storeu_ps
#define vec_all _mm256_set1_ps
#define vec_add _mm256_add_ps
#define vec_sub _mm256_sub_ps
#define vec_mul _mm256_mul_ps
#define vec_mul_add _mm256_fmadd_ps /* a·b + c */
#define vec_mul_sub _mm256_fmsub_ps /* a·b − c */

INLINE vec two_halves(const float *low, const float *high)
{
    return _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(low)), _mm_loadu_ps(high), 1);
}

/* Four columns of eight rows, each row `stride` floats after the last. */
INLINE void four_columns(const float *x, int stride, vec *column)
{
    vec row[4], low[2], high[2];
    int i;
    for (i = 0; i < 4; i++)
        row[i] = two_halves(x + i * stride, x + (i + 4) * stride);
    for (i = 0; i < 2; i++) {
        low[i] = _mm256_unpacklo_ps(row[2 * i], row[2 * i + 1]);
        high[i] = _mm256_unpackhi_ps(row[2 * i], row[2 * i + 1]);
    }
    column[0] = _mm256_shuffle_ps(low[0], low[1], 0x44);
    column[1] = _mm256_shuffle_ps(low[0], low[1], 0xee);
    column[2] = _mm256_shuffle_ps(high[0], high[1], 0x44);
    column[3] = _mm256_shuffle_ps(high[0], high[1], 0xee);
}

/* The two columns of eight pairs. */
INLINE void two_columns(const float *x, vec *column)
{
    const vec a = two_halves(x, x + 8), b = two_halves(x + 4, x + 12);
    column[0] = _mm256_shuffle_ps(a, b, 0x88);
    column[1] = _mm256_shuffle_ps(a, b, 0xdd);
}

#else

typedef struct {
    float lane[WIDTH];
} vec;

#define EACH_LANE(value)                                                                      \
    vec result;                                                                               \
    int i;                                                                                    \
    for (i = 0; i < WIDTH; i++)                                                               \
        result.lane[i] = value;                                                               \
    return result

INLINE vec vec_load(const float *x) { EACH_LANE(x[i]); }
INLINE vec vec_all(float x) { EACH_LANE(x); }
INLINE vec vec_add(vec a, vec b) { EACH_LANE(a.lane[i] + b.lane[i]); }
INLINE vec vec_sub(vec a, vec b) { EACH_LANE(a.lane[i] - b.lane[i]); }
INLINE vec vec_mul(vec a, vec b) { EACH_LANE(a.lane[i] * b.lane[i]); }
INLINE vec vec_mul_add(vec a, vec b, vec c) { return vec_add(vec_mul(a, b), c); }
INLINE vec vec_mul_sub(vec a, vec b, vec c) { return vec_sub(vec_mul(a, b), c); }

INLINE void vec_store(float *x, vec a)
{
    int i;
    for (i = 0; i < WIDTH; i++)
        x[i] = a.lane[i];
}

INLINE void four_columns(const float *x, int stride, vec *column)
{
    int i, j;
    for (j = 0; j < 4; j++)
        for (i = 0; i < WIDTH; i++)
            column[j].lane[i] = x[i * stride + j];
}

INLINE void two_columns(const float *x, vec *column)
{
    int i;
    for (i = 0; i < WIDTH; i++)
        column[0].lane[i] = x[2 * i], column[1].lane[i] = x[2 * i + 1];
}

#endif

/* The columns of eight rows of eight floats. */
INLINE void vec_columns(const float *x, int stride, vec *column)
{
    four_columns(x, stride, column);
    four_columns(x + 4, stride, column + 4);
}

#endif
