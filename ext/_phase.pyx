"""Arctangent, unwrapping, detrending and decimation, for any processor."""

include "phase.pxi"


cdef extern from "cpu.h":
    int cpu_has_avx2()


def has_avx2():
    return bool(cpu_has_avx2())
