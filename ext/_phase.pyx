"""Arctangent, unwrapping, detrending, transforms and decimation, for any processor."""

include "common.pxi"
include "phase.pxi"
include "spectrum.pxi"
include "baseband.pxi"


cdef extern from "cpu.h":
    int cpu_has_avx2()


def has_avx2():
    return bool(cpu_has_avx2())
