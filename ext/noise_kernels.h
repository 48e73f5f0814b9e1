/* Normal deviates in bulk, and sums of fluctuators. */
#ifndef DSHLAB_NOISE_KERNELS_H
#define DSHLAB_NOISE_KERNELS_H

#include <math.h>
#include <stddef.h>

#include "float_bits.h"
#include "vector.h"

#define GENERATORS 8 /* side by side, so that the compiler vectorises them */
#define WARM_UP 12   /* draws that a freshly seeded SFC64 throws away, as in NumPy */
#define PAIRS 1024   /* of deviates in a batch */
#define BATCH (2 * PAIRS)

/* SplitMix64 (Steele, Lea and Flood, 2014): unrelated seeds from consecutive numbers. */
INLINE uint64_t seed_from(uint64_t key, uint64_t index)
{
    uint64_t z = key + index * 0x9e3779b97f4a7c15u;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
    return z ^ (z >> 31);
}

/* PAIRS random words from Doty-Humphrey's SFC64. Each batch has seeds of its own, so that any
 * thread can draw any stretch of a sequence. */
static void random_words(uint64_t key, uint64_t batch, uint64_t *__restrict words)
{
    uint64_t a[GENERATORS], b[GENERATORS], c[GENERATORS];
    int draw, i;
    for (i = 0; i < GENERATORS; i++) {
        uint64_t index = 3 * (batch * GENERATORS + i);
        a[i] = seed_from(key, index), b[i] = seed_from(key, index + 1), c[i] = seed_from(key, index + 2);
    }
    for (draw = 0; draw < WARM_UP + PAIRS / GENERATORS; draw++) {
        uint64_t *row = words + (draw < WARM_UP ? 0 : draw - WARM_UP) * GENERATORS;
        KEEP_LOOP
        for (i = 0; i < GENERATORS; i++) {
            uint64_t bits = a[i] + b[i] + (uint64_t)(draw + 1);
            a[i] = b[i] ^ (b[i] >> 11);
            b[i] = c[i] + (c[i] << 3);
            c[i] = ((c[i] << 24) | (c[i] >> 40)) + bits;
            row[i] = bits;
        }
    }
}

/* BATCH deviates by the transform of Box and Muller (1958), which has no branch. They reach 6.6 σ. */
static void normal_batch(uint64_t key, uint64_t batch, float *__restrict out)
{
    uint64_t words[PAIRS];
    uint32_t bits[BATCH];
    float radius[PAIRS];
    int i;
    random_words(key, batch, words);
    memcpy(bits, words, sizeof bits);
    for (i = 0; i < PAIRS; i++) {
        float uniform = ((float)(int32_t)(bits[i] >> 1) + 0.5f) * (1 / 2147483648.0f);
        radius[i] = sqrtf(fabsf(4 * log_root(uniform)));
    }
    /* An angle within ±π/4, where Taylor's series are good to 3e-7; two bits choose the quadrant. */
    for (i = 0; i < PAIRS; i++) {
        uint32_t word = bits[PAIRS + i];
        float t = (float)(int32_t)word * (0.78539816f / 2147483648.0f), u = t * t;
        float sine = t + t * u * (-1.0f / 6 + u * (1.0f / 120 + u * (-1.0f / 5040)));
        float cosine = 1 + u * (-0.5f + u * (1.0f / 24 + u * (-1.0f / 720 + u * (1.0f / 40320))));
        float r = word & 1 ? radius[i] : -radius[i];
        out[i] = r * (word & 2 ? sine : cosine);
        out[PAIRS + i] = r * (word & 2 ? cosine : sine);
    }
}

/* n deviates of the sequence `key`, from its place `start` on. */
static void normal_deviates(uint64_t key, uint64_t start, float *out, ptrdiff_t n)
{
    float spare[BATCH];
    while (n > 0) {
        ptrdiff_t skip = (ptrdiff_t)(start % BATCH), size = n < BATCH - skip ? n : BATCH - skip;
        normal_batch(key, start / BATCH, size == BATCH ? out : spare);
        if (size < BATCH)
            memcpy(out, spare + skip, size * sizeof *out);
        start += size, out += size, n -= size;
    }
}

#define FAST WIDTH /* fluctuators that move with every sample */
#define CHUNK 64   /* samples, after which the others do */

/* Replaces n deviates by the sum of `count` fluctuators that they kick.
 *
 * One step would have to wait for the last. But the fluctuators are linear, so WIDTH steps are
 * taken at once, as products of small matrices with the levels and the deviates. */
static void fluctuators(double direct, const double *loss, const double *kick, double *level,
                        ptrdiff_t count, float *e, ptrdiff_t n)
{
    /* [from][to]: from a level or a deviate, to the samples or to the levels after them. */
    float level_to_sum[FAST][WIDTH], kick_to_sum[WIDTH][WIDTH] = {{0}}, kick_to_level[WIDTH][FAST];
    float x[FAST], keep[FAST], ramp[WIDTH];
    double slow_kick = 0, response[WIDTH] = {0};
    const float *end = e + n;
    ptrdiff_t i, j, k;
    for (i = FAST; i < count; i++)
        slow_kick += kick[i];
    for (i = 0; i < FAST; i++) {
        double left = 1;
        for (j = 0; j < WIDTH; j++, left *= 1 - loss[i]) {
            level_to_sum[i][j] = (float)left;
            kick_to_level[WIDTH - 1 - j][i] = (float)(kick[i] * left);
            response[j] += kick[i] * left;
        }
        x[i] = (float)level[i], keep[i] = (float)left;
    }
    /* Within a chunk the slow ones hardly decay, so their sum moves as one random walk. */
    for (j = 0; j < WIDTH; j++) {
        ramp[j] = (float)j;
        for (k = j; k < WIDTH; k++)
            kick_to_sum[j][k] = (float)(k == j ? direct : response[k - j - 1] + slow_kick);
    }
    while (e < end) {
        double slow = 0, drift = 0;
        float walk = 0;
        for (i = FAST; i < count; i++)
            slow += level[i], drift += loss[i] * level[i];
        for (k = 0; k < CHUNK; k += WIDTH, e += WIDTH) {
            vec moved = vec_all((float)slow_kick * walk - (float)drift * (float)k);
            vec kicked = vec_mul_add(vec_all((float)-drift), vec_load(ramp), moved);
            vec carried = vec_all(0.0f), pushed = vec_all(0.0f);
            for (j = 0; j < WIDTH; j++) {
                carried = vec_mul_add(vec_all(x[j]), vec_load(level_to_sum[j]), carried);
                kicked = vec_mul_add(vec_all(e[j]), vec_load(kick_to_sum[j]), kicked);
                pushed = vec_mul_add(vec_all(e[j]), vec_load(kick_to_level[j]), pushed);
            }
            walk += ((e[0] + e[1]) + (e[2] + e[3])) + ((e[4] + e[5]) + (e[6] + e[7]));
            vec_store(x, vec_mul_add(vec_load(keep), vec_load(x), pushed));
            vec_store(e, vec_add(vec_all((float)slow), vec_add(carried, kicked)));
        }
        /* CHUNK exact steps, to second order in their small decay. */
        for (i = FAST; i < count; i++)
            level[i] += (kick[i] * walk - CHUNK * loss[i] * level[i]) * (1 - (CHUNK - 1) * 0.5 * loss[i]);
    }
    for (i = 0; i < FAST; i++)
        level[i] = x[i];
}

#endif
