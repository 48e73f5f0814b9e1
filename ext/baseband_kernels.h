/* Hot loops of the conversion to baseband: overlap-save filtering, eight frames at a time.
 *
 * Each lane of a vector follows a frame of its own, so the transform needs no shuffling and works
 * for any size with the factors 2, 3 and 5. It runs in place and leaves its bins in scrambled
 * order, which costs nothing here: only some are wanted, and a table finds them.
 */
#ifndef DSHLAB_BASEBAND_KERNELS_H
#define DSHLAB_BASEBAND_KERNELS_H

#include "spectrum_kernels.h"

/* The factor by which a pass splits a transform of `size`. */
INLINE int factor_of(ptrdiff_t size)
{
    return size % 5 == 0 ? 5 : size % 3 == 0 ? 3 : size % 4 == 0 ? 4 : 2;
}

/* The place at which `transform_lanes` leaves this bin. */
static ptrdiff_t place_of(ptrdiff_t bin, ptrdiff_t size)
{
    ptrdiff_t place = 0;
    while (size > 1) {
        const int factor = factor_of(size);
        size /= factor;
        place += bin % factor * size;
        bin /= factor;
    }
    return place;
}

/* The same complex number in every lane. */
INLINE group all_lanes(const float *pair)
{
    group a = {vec_all(pair[0]), vec_all(pair[1])};
    return a;
}

INLINE group scaled(group a, float factor)
{
    group c = {vec_mul(a.re, vec_all(factor)), vec_mul(a.im, vec_all(factor))};
    return c;
}

/* a + factor·b */
INLINE group plus_scaled(group a, float factor, group b)
{
    const vec f = vec_all(factor);
    group c = {vec_mul_add(f, b.re, a.re), vec_mul_add(f, b.im, a.im)};
    return c;
}

/* The transform of `factor` numbers. */
INLINE void butterfly(group *x, int factor)
{
    if (factor == 2) {
        const group sum = plus(x[0], x[1]);
        x[1] = minus(x[0], x[1]), x[0] = sum;
    } else if (factor == 3) {
        const group sum = plus(x[1], x[2]), along = plus_scaled(x[0], -0.5f, sum);
        const group across = scaled(minus(x[1], x[2]), 0.86602540378443865f); /* sin 120° */
        x[0] = plus(x[0], sum), x[1] = minus_i(along, across), x[2] = plus_i(along, across);
    } else if (factor == 4) {
        const group even = plus(x[0], x[2]), odd = plus(x[1], x[3]);
        const group along = minus(x[0], x[2]), across = minus(x[1], x[3]);
        x[0] = plus(even, odd), x[1] = minus_i(along, across);
        x[2] = minus(even, odd), x[3] = plus_i(along, across);
    } else {
        const float c1 = 0.30901699437494742f, c2 = -0.80901699437494742f; /* of 72° and 144° */
        const float s1 = 0.95105651629515357f, s2 = 0.58778525229247313f;
        const group a = plus(x[1], x[4]), b = plus(x[2], x[3]);
        const group c = minus(x[1], x[4]), d = minus(x[2], x[3]);
        const group first = plus_scaled(plus_scaled(x[0], c1, a), c2, b);
        const group second = plus_scaled(plus_scaled(x[0], c2, a), c1, b);
        const group p = plus_scaled(scaled(c, s1), s2, d), q = plus_scaled(scaled(c, s2), -s1, d);
        x[0] = plus(x[0], plus(a, b));
        x[1] = minus_i(first, p), x[4] = plus_i(first, p);
        x[2] = minus_i(second, q), x[3] = plus_i(second, q);
    }
}

/* Splits each of `count` transforms of `size`. Every `step`th of the `roots` is one of that size. */
INLINE void split(float *z, ptrdiff_t count, ptrdiff_t size, int factor, const float *roots,
                  ptrdiff_t step)
{
    const ptrdiff_t part = size / factor;
    group x[5];
    ptrdiff_t j;
    int i;
    for (; count; count--, z += size * GROUP)
        for (j = 0; j < part; j++) {
            float *at = z + j * GROUP;
            for (i = 0; i < factor; i++)
                x[i] = load(at + i * part * GROUP);
            butterfly(x, factor);
            store(at, x[0]);
            for (i = 1; i < factor; i++)
                store(at + i * part * GROUP,
                      j ? times(x[i], all_lanes(roots + 2 * i * j * step)) : x[i]);
        }
}

#define CACHED_GROUPS 256 /* half of the first cache */

/* The FFT of each lane of `size` groups. Every `step`th of the `roots` is exp(−2πik/size). */
static void transform_lanes(float *z, ptrdiff_t size, const float *roots, ptrdiff_t step)
{
    ptrdiff_t count = 1, i;
    while (size > 1) {
        const int factor = factor_of(size), large = size > CACHED_GROUPS;
        /* With a constant factor, the compiler keeps each butterfly in registers. */
        switch (factor) {
        case 2: split(z, count, size, 2, roots, step); break;
        case 3: split(z, count, size, 3, roots, step); break;
        case 4: split(z, count, size, 4, roots, step); break;
        default: split(z, count, size, 5, roots, step);
        }
        count *= factor, size /= factor, step *= factor;
        if (large) { /* one part after the other, so that each soon fits the cache */
            for (i = 0; i < factor; i++)
                transform_lanes(z + i * size * GROUP, size, roots, step);
            return;
        }
    }
}

/* Real frames, `hop` apart. Each lane takes two: one as its real part, and the next as the other. */
static void gather_real(const float *x, ptrdiff_t size, int hop, float *z)
{
    vec re[WIDTH], im[WIDTH];
    const float *end = x + size;
    int i;
    for (; x < end; x += WIDTH) {
        vec_columns(x, 2 * hop, re);
        vec_columns(x + hop, 2 * hop, im);
        for (i = 0; i < WIDTH; i++, z += GROUP)
            vec_store(z, re[i]), vec_store(z + WIDTH, im[i]);
    }
}

/* Frames of interleaved complex numbers, `hop` of them apart. */
static void gather_complex(const float *x, ptrdiff_t size, int hop, float *z)
{
    vec column[WIDTH];
    const float *end = x + 2 * size;
    int i;
    for (; x < end; x += WIDTH) {
        vec_columns(x, 2 * hop, column);
        for (i = 0; i < WIDTH; i++, z += WIDTH)
            vec_store(z, column[i]);
    }
}

/* The bins at the places `up`, times the `response` and each lane's `turn`. The parts are swapped,
 * which makes a forward transform an inverse one.
 *
 * Real frames are parted by the bins of opposite frequency, at `down`. `which` is 1 or 2 for the
 * first or second of a pair, which then come out twice as large; and 0 for complex frames.
 */
static void pick_band(const float *z, const int32_t *up, const int32_t *down, const float *response,
                      ptrdiff_t count, const float *turn, int which, float *band)
{
    const group turned = load(turn);
    ptrdiff_t k;
    for (k = 0; k < count; k++, band += GROUP) {
        group a = load(z + up[k] * (ptrdiff_t)GROUP), own = a;
        if (which) {
            const group b = load(z + down[k] * (ptrdiff_t)GROUP);
            own.re = which == 1 ? vec_add(a.re, b.re) : vec_add(a.im, b.im);
            own.im = which == 1 ? vec_sub(a.im, b.im) : vec_sub(b.re, a.re);
        }
        own = times(scaled(own, response[k]), turned);
        vec_store(band, own.im), vec_store(band + WIDTH, own.re);
    }
}

/* Writes the samples at `count` `places` of the first `lanes`, as rows `stride` floats apart. */
static void scatter(const float *band, const int32_t *places, ptrdiff_t count, int lanes,
                    ptrdiff_t stride, float *out)
{
    float pairs[WIDTH * WIDTH];
    vec row[WIDTH];
    ptrdiff_t t;
    int i;
    for (t = 0; t < count; t += WIDTH / 2) {
        for (i = 0; i < WIDTH / 2; i++) {
            const float *swapped = band + places[t + i] * (ptrdiff_t)GROUP;
            vec_store(pairs + i * GROUP, vec_load(swapped + WIDTH));
            vec_store(pairs + i * GROUP + WIDTH, vec_load(swapped));
        }
        vec_columns(pairs, WIDTH, row);
        for (i = 0; i < lanes; i++)
            vec_store(out + i * stride + 2 * t, row[i]);
    }
}

#endif
