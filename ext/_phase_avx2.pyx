"""The loops of dshlab._phase, compiled for AVX2. Import only where `_phase.has_avx2()`."""

include "common.pxi"
include "phase.pxi"
include "spectrum.pxi"
include "baseband.pxi"
