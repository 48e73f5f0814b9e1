/* Whether both the processor and the operating system support AVX2 and FMA. */
#ifndef DSHLAB_CPU_H
#define DSHLAB_CPU_H

#if defined(_MSC_VER) && defined(_M_X64)
#include <intrin.h>
static int cpu_has_avx2(void)
{
    const int fma_osxsave_avx = (1 << 12) | (1 << 27) | (1 << 28);
    int reg[4];
    __cpuid(reg, 0);
    if (reg[0] < 7)
        return 0;
    __cpuid(reg, 1);
    if ((reg[2] & fma_osxsave_avx) != fma_osxsave_avx || (_xgetbv(0) & 6) != 6)
        return 0;
    __cpuidex(reg, 7, 0);
    return (reg[1] >> 5) & 1;
}
#elif defined(__GNUC__) && defined(__x86_64__)
/* The builtin checks xgetbv as well as cpuid. */
static int cpu_has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#else
static int cpu_has_avx2(void) { return 0; }
#endif

#endif
