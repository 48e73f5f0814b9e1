/* Functions of a float that work on its bit pattern, and so vectorise. */
#ifndef DSHLAB_FLOAT_BITS_H
#define DSHLAB_FLOAT_BITS_H

#include <stdint.h>
#include <string.h>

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

static inline int32_t lesser(int32_t a, int32_t b) { return a < b ? a : b; }
static inline int32_t greater(int32_t a, int32_t b) { return a > b ? a : b; }

/* ln √x for x > 0, good to 2e-8: the exponent's share, and the series of artanh for the rest. */
static inline float log_root(float x)
{
    const int32_t root_half = 0x3f3504f3; /* the bits of √½ */
    int32_t bits = magnitude_bits(x) - root_half;
    float mantissa = from_bits((bits & 0x007fffff) + root_half);
    float s = (mantissa - 1.0f) / (mantissa + 1.0f), u = s * s;
    float series = ((u * (1.0f / 7) + 0.2f) * u + 1.0f / 3) * u + 1.0f;
    return s * series + 0.34657359f * (float)(bits >> 23);
}

#endif
