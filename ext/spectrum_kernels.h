/* Hot loops of Welch's method: the windowed transform, the sums of its products, and the decimator.
 *
 * The transform is the textbook FFT by decimation in frequency, for sizes that are powers of two.
 * It is several times as fast as a library's because of what a sum of powers lets it leave out:
 * two real segments go through as one complex one and are never parted, and the bins stay in
 * scrambled order until all segments have been added.
 *
 * Complex numbers are kept in groups of WIDTH: first their real parts, then their imaginary parts.
 */
#ifndef DSHLAB_SPECTRUM_KERNELS_H
#define DSHLAB_SPECTRUM_KERNELS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "float_bits.h"
#include "vector.h"

#define GROUP (2 * WIDTH) /* floats */
#define TAPS 96

typedef struct {
    vec re, im;
} group;

INLINE group load(const float *x)
{
    group a = {vec_load(x), vec_load(x + WIDTH)};
    return a;
}

INLINE void store(float *x, group a)
{
    vec_store(x, a.re);
    vec_store(x + WIDTH, a.im);
}

INLINE group plus(group a, group b)
{
    group c = {vec_add(a.re, b.re), vec_add(a.im, b.im)};
    return c;
}

INLINE group minus(group a, group b)
{
    group c = {vec_sub(a.re, b.re), vec_sub(a.im, b.im)};
    return c;
}

INLINE group times(group a, group b)
{
    group c = {vec_mul_sub(a.re, b.re, vec_mul(a.im, b.im)),
               vec_mul_add(a.re, b.im, vec_mul(a.im, b.re))};
    return c;
}

/* a − i·b */
INLINE group minus_i(group a, group b)
{
    group c = {vec_add(a.re, b.im), vec_sub(a.im, b.re)};
    return c;
}

/* a + i·b */
INLINE group plus_i(group a, group b)
{
    group c = {vec_sub(a.re, b.im), vec_add(a.im, b.re)};
    return c;
}

/* A pass splits transforms of `size` into four, or into two where that leaves a power of four. */
INLINE int radix_of(ptrdiff_t size)
{
    return (size / WIDTH) & 0x55555555 ? 4 : 2;
}

/* The twiddle factors of all passes, in the order of their use: under 3·size floats. */
static void fill_twiddles(ptrdiff_t size, float *twiddle)
{
    const double turn = 6.283185307179586;
    ptrdiff_t j;
    int radix, power, i;
    for (radix = 2; size > WIDTH; size /= radix, radix = radix_of(size))
        for (j = 0; j < size / radix; j += WIDTH)
            for (power = 1; power < radix; power++, twiddle += GROUP)
                for (i = 0; i < WIDTH; i++) {
                    double angle = -turn * (double)(power * (j + i)) / (double)size;
                    twiddle[i] = (float)cos(angle);
                    twiddle[WIDTH + i] = (float)sin(angle);
                }
}

/* For each bin, the place among the complex numbers at which the transform leaves it. */
static void fill_places(ptrdiff_t size, int32_t *place)
{
    const ptrdiff_t groups = size / WIDTH;
    ptrdiff_t k, bit, i;
    for (k = 0; k < groups; k++) {
        ptrdiff_t reversed = 0;
        for (bit = 1; bit < groups; bit *= 2)
            reversed = 2 * reversed + ((k & bit) != 0);
        for (i = 0; i < WIDTH; i++)
            place[k + i * groups] = (int32_t)((reversed / WIDTH * WIDTH + i) * WIDTH + reversed % WIDTH);
    }
}

/* The first pass, of radix two. Its twiddle factors hold the cosine of the Hann window. */
INLINE void windowed_pass(const float *re, const float *im, ptrdiff_t size,
                                 const float *twiddle, float *z)
{
    const vec half = vec_all(0.5f);
    ptrdiff_t j;
    for (j = 0; j < size / 2; j += WIDTH) {
        group w = load(twiddle + 2 * j);
        vec falling = vec_mul_add(half, w.re, half), rising = vec_sub(half, vec_mul(half, w.re));
        group a = {vec_mul(rising, vec_load(re + j)), vec_mul(rising, vec_load(im + j))};
        group b = {vec_mul(falling, vec_load(re + size / 2 + j)),
                   vec_mul(falling, vec_load(im + size / 2 + j))};
        store(z + 2 * j, plus(a, b));
        store(z + size + 2 * j, times(minus(a, b), w));
    }
}

INLINE void pass_of_two(float *z, ptrdiff_t size, const float *twiddle)
{
    ptrdiff_t j;
    for (j = 0; j < size; j += GROUP) {
        group a = load(z + j), b = load(z + size + j);
        store(z + j, plus(a, b));
        store(z + size + j, times(minus(a, b), load(twiddle + j)));
    }
}

/* Two passes of two in one, so its results are in the same bit-reversed order. It splits all the
 * transforms of `size` within `whole`, which share each twiddle factor while it is in a register. */
INLINE void pass_of_four(float *first, ptrdiff_t whole, ptrdiff_t size, const float *twiddle)
{
    const ptrdiff_t quarter = size / 2; /* floats */
    ptrdiff_t j;
    float *z;
    for (j = 0; j < quarter; j += GROUP, twiddle += 3 * GROUP) {
        const group once = load(twiddle), twice = load(twiddle + GROUP), thrice = load(twiddle + 2 * GROUP);
        for (z = first + j; z < first + 2 * whole; z += 2 * size) {
            group a = load(z), b = load(z + quarter), c = load(z + 2 * quarter), d = load(z + 3 * quarter);
            group even = plus(a, c), along = minus(a, c), odd = plus(b, d), across = minus(b, d);
            store(z, plus(even, odd));
            store(z + quarter, times(minus(even, odd), twice));
            store(z + 2 * quarter, times(minus_i(along, across), once));
            store(z + 3 * quarter, times(plus_i(along, across), thrice));
        }
    }
}

/* The eight-point transforms within each of eight groups. Bin k of them all becomes group k. */
INLINE void last_pass(float *z)
{
    const vec root = vec_all(0.70710678118654752f);
    vec re[WIDTH], im[WIDTH];
    group sum[4], difference[4], a, b, c, d;
    int i;
    vec_columns(z, GROUP, re);
    vec_columns(z + WIDTH, GROUP, im);
    for (i = 0; i < 4; i++) {
        group first = {re[i], im[i]}, second = {re[i + 4], im[i + 4]};
        sum[i] = plus(first, second);
        difference[i] = minus(first, second);
    }
    a = plus(sum[0], sum[2]), b = plus(sum[1], sum[3]);
    c = minus(sum[0], sum[2]), d = minus(sum[1], sum[3]);
    store(z, plus(a, b));
    store(z + 2 * GROUP, minus_i(c, d));
    store(z + 4 * GROUP, minus(a, b));
    store(z + 6 * GROUP, plus_i(c, d));
    a = minus_i(difference[0], difference[2]), b = minus_i(difference[1], difference[3]);
    c = plus_i(difference[0], difference[2]), d = plus_i(difference[1], difference[3]);
    b = minus_i(b, b), d = plus_i(d, d); /* times (1 ∓ i), and below over √2 */
    b.re = vec_mul(b.re, root), b.im = vec_mul(b.im, root);
    d.re = vec_mul(d.re, root), d.im = vec_mul(d.im, root);
    store(z + GROUP, plus(a, b));
    store(z + 3 * GROUP, minus(c, d));
    store(z + 5 * GROUP, minus(a, b));
    store(z + 7 * GROUP, plus(c, d));
}

INLINE void add_square(group a, float *total)
{
    vec_store(total, vec_mul_add(a.re, a.re, vec_mul_add(a.im, a.im, vec_load(total))));
}

/* The totals come in groups too. Each has WIDTH of |first|², and for two channels goes on with as
 * many of |second|² and of each part of conj(first)·second. */
INLINE void add_products(const float *first, const float *second, ptrdiff_t size, float *totals)
{
    ptrdiff_t j;
    for (j = 0; j < 2 * size; j += GROUP, totals += second ? 4 * WIDTH : WIDTH) {
        const group a = load(first + j);
        add_square(a, totals);
        if (second) {
            const group b = load(second + j);
            float *re = totals + 2 * WIDTH, *im = totals + 3 * WIDTH;
            add_square(b, totals + WIDTH);
            vec_store(re, vec_mul_add(a.re, b.re, vec_mul_add(a.im, b.im, vec_load(re))));
            vec_store(im, vec_mul_sub(a.re, b.im, vec_mul_sub(a.im, b.re, vec_load(im))));
        }
    }
}

/* All passes of a transform, one after the other. `size` is 64 or more. */
INLINE void small_transform(float *z, ptrdiff_t size, const float *twiddle)
{
    ptrdiff_t n = size;
    if (radix_of(n) == 2) {
        pass_of_two(z, n, twiddle);
        twiddle += n;
        n /= 2;
    }
    for (; n > WIDTH; twiddle += 3 * n / 2, n /= 4)
        pass_of_four(z, size, n, twiddle);
    for (n = 0; n < 2 * size; n += WIDTH * GROUP)
        last_pass(z + n);
}

#define SMALL 512 /* two transforms of this size fit the first cache, with their totals */

/* Finishes the transforms of one or two channels, and adds their products to the totals. One part
 * is taken to its end before the next, so that it soon fits the cache. */
static void add_parts(float *first, float *second, ptrdiff_t size, const float *twiddle,
                      float *totals)
{
    const int radix = radix_of(size);
    const ptrdiff_t part = size / radix;
    int i;
    if (size <= SMALL) {
        small_transform(first, size, twiddle);
        if (second) {
            small_transform(second, size, twiddle);
            add_products(first, second, size, totals);
        } else
            add_products(first, NULL, size, totals);
        return;
    }
    for (i = 0; i < (second ? 2 : 1); i++)
        if (radix == 2)
            pass_of_two(i ? second : first, size, twiddle);
        else
            pass_of_four(i ? second : first, size, size, twiddle);
    for (i = 0; i < radix; i++)
        add_parts(first + 2 * i * part, second ? second + 2 * i * part : NULL, part,
                  twiddle + 2 * (size - part), totals + (second ? 4 : 1) * i * part);
}

/* Adds the products of FFT(hann · (re + i·im)) of each channel to the totals, in the order of
 * `fill_places`. `size` is 128 or more, and `z` has room for as many complex numbers a channel. */
static void add_transforms(const float **re, const float **im, int channels, ptrdiff_t size,
                           const float *twiddles, float *z, float *totals)
{
    int i;
    for (i = 0; i < channels; i++)
        windowed_pass(re[i], im[i], size, twiddles, z + 2 * size * i);
    for (i = 0; i < 2; i++)
        add_parts(z + i * size, channels == 2 ? z + (2 + i) * size : NULL, size / 2,
                  twiddles + size, totals + i * size / 2 * (channels == 2 ? 4 : 1));
}

/* Whether none of n floats is NaN or infinite; those have the largest bit patterns. */
INLINE int all_finite(const float *x, ptrdiff_t n)
{
    int32_t largest = 0;
    ptrdiff_t i;
    for (i = 0; i < n; i++)
        largest = greater(magnitude_bits(x[i]), largest);
    return largest < 0x7f800000;
}

/* Eight outputs of `fir_by_eight`. Each is first summed in eight lanes, and then across them. */
INLINE vec eight_outputs(const float *x, const float *taps)
{
    vec sum[WIDTH], total;
    float rows[WIDTH * WIDTH];
    int j, k;
    for (k = 0; k < WIDTH; k++)
        sum[k] = vec_all(0.0f);
    for (j = 0; j < TAPS; j += 3 * WIDTH, x += 3 * WIDTH) { /* three at once share their loads */
        vec a = vec_load(taps + j), b = vec_load(taps + j + WIDTH), c = vec_load(taps + j + 2 * WIDTH);
        for (k = 0; k < WIDTH; k++) {
            sum[k] = vec_mul_add(a, vec_load(x + k * WIDTH), sum[k]);
            sum[k] = vec_mul_add(b, vec_load(x + (k + 1) * WIDTH), sum[k]);
            sum[k] = vec_mul_add(c, vec_load(x + (k + 2) * WIDTH), sum[k]);
        }
    }
    for (k = 0; k < WIDTH; k++)
        vec_store(rows + k * WIDTH, sum[k]);
    vec_columns(rows, WIDTH, sum);
    total = vec_add(vec_add(sum[0], sum[1]), vec_add(sum[2], sum[3]));
    return vec_add(total, vec_add(vec_add(sum[4], sum[5]), vec_add(sum[6], sum[7])));
}

/* out[k] = Σ taps[j]·x[8k + j], for TAPS taps. */
static void fir_by_eight(const float *x, const float *taps, float *out, ptrdiff_t n_out)
{
    for (; n_out >= WIDTH; n_out -= WIDTH, x += 8 * WIDTH, out += WIDTH)
        vec_store(out, eight_outputs(x, taps));
    if (n_out) {
        float padded[TAPS + 8 * WIDTH] = {0}, last[WIDTH];
        memcpy(padded, x, (TAPS + 8 * (n_out - 1)) * sizeof *x);
        vec_store(last, eight_outputs(padded, taps));
        memcpy(out, last, n_out * sizeof *out);
    }
}

#endif
