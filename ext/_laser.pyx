"""Normal deviates, coloured noise and the steps of the rate equations, for any processor."""

include "common.pxi"
include "laser.pxi"
