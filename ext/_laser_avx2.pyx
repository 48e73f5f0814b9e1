"""The loops of dshlab._laser, compiled for AVX2. Import only where `_phase.has_avx2()`."""

include "common.pxi"
include "laser.pxi"
