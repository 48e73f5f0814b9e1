/* The fast fluctuators of _noise.pyx, in C for the sake of one pragma. */
#ifndef DSHLAB_FLUCTUATORS_H
#define DSHLAB_FLUCTUATORS_H

#define FAST 8
#define CHUNK 64
#define HALF (FAST / 2)

/* CHUNK steps of the levels x, and their sum before each step. */
static inline void step_fast(float *x, const float *keep, const float *push, const float *deviates,
                             float *sums)
{
    float low[HALF], high[HALF], pairs[CHUNK][HALF];
    int n, i;
    for (i = 0; i < HALF; i++) {
        low[i] = x[i];
        high[i] = x[HALF + i];
    }
    for (n = 0; n < CHUNK; n++) {
#ifdef __GNUC__
#pragma GCC unroll 1 /* unrolled, this loop would not become single vector instructions */
#endif
        for (i = 0; i < HALF; i++) {
            pairs[n][i] = low[i] + high[i];
            low[i] = keep[i] * low[i] + push[i] * deviates[n];
            high[i] = keep[HALF + i] * high[i] + push[HALF + i] * deviates[n];
        }
    }
    for (i = 0; i < HALF; i++) {
        x[i] = low[i];
        x[HALF + i] = high[i];
    }
    for (n = 0; n < CHUNK; n++)
        sums[n] = (pairs[n][0] + pairs[n][1]) + (pairs[n][2] + pairs[n][3]);
}

#endif
