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

/* For each bin, the place among the complex numbers at which `transform` leaves it. */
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

/* Two passes of two in one, so its results are in the same bit-reversed order. */
INLINE void pass_of_four(float *z, ptrdiff_t size, const float *twiddle)
{
    const ptrdiff_t quarter = size / 2; /* floats */
    const float *end = z + quarter;
    for (; z < end; z += GROUP, twiddle += 3 * GROUP) {
        group a = load(z), b = load(z + quarter), c = load(z + 2 * quarter), d = load(z + 3 * quarter);
        group even = plus(a, c), odd = plus(b, d), along = minus(a, c), across = minus(b, d);
        store(z, plus(even, odd));
        store(z + quarter, times(minus(even, odd), load(twiddle + GROUP)));
        store(z + 2 * quarter, times(minus_i(along, across), load(twiddle)));
        store(z + 3 * quarter, times(plus_i(along, across), load(twiddle + 2 * GROUP)));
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

/* z = FFT(hann · (re + i·im)), in the order of `fill_places`. `size` is 128 or more. */
static void transform(const float *re, const float *im, ptrdiff_t size, const float *twiddles,
                      float *z)
{
    float *half, *part;
    windowed_pass(re, im, size, twiddles, z);
    /* One half after the other, since half a segment of the usual size fits the first cache. */
    for (half = z; half < z + 2 * size; half += size) {
        const float *twiddle = twiddles + size;
        ptrdiff_t n = size / 2;
        if (radix_of(n) == 2) {
            pass_of_two(half, n, twiddle);
            twiddle += n;
            n /= 2;
        }
        for (; n > WIDTH; twiddle += 3 * n / 2, n /= 4)
            for (part = half; part < half + size; part += 2 * n)
                pass_of_four(part, n, twiddle);
        for (part = half; part < half + size; part += WIDTH * GROUP)
            last_pass(part);
    }
}

INLINE void add_square(group a, float *total)
{
    vec_store(total, vec_mul_add(a.re, a.re, vec_mul_add(a.im, a.im, vec_load(total))));
}

/* total += |z|² */
INLINE void add_power(const float *z, ptrdiff_t size, float *total)
{
    ptrdiff_t j;
    for (j = 0; j < size; j += WIDTH)
        add_square(load(z + 2 * j), total + j);
}

/* Four totals of `size` each: |first|², |second|², and the two parts of conj(first)·second. */
INLINE void add_products(const float *first, const float *second, ptrdiff_t size,
                                float *totals)
{
    float *re = totals + 2 * size, *im = totals + 3 * size;
    ptrdiff_t j;
    for (j = 0; j < size; j += WIDTH) {
        group a = load(first + 2 * j), b = load(second + 2 * j);
        add_square(a, totals + j);
        add_square(b, totals + size + j);
        vec_store(re + j, vec_mul_add(a.re, b.re, vec_mul_add(a.im, b.im, vec_load(re + j))));
        vec_store(im + j, vec_mul_sub(a.re, b.im, vec_mul_sub(a.im, b.re, vec_load(im + j))));
    }
}

/* Whether none of n floats is NaN or infinite; those have the largest bit patterns. */
INLINE int all_finite(const float *x, ptrdiff_t n)
{
    int32_t bits, largest = 0;
    ptrdiff_t i;
    for (i = 0; i < n; i++) {
        memcpy(&bits, x + i, sizeof bits);
        bits &= 0x7fffffff;
        largest = bits > largest ? bits : largest;
    }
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
