# What every compiled module begins with.

# Raise it, here and in dshlab/_simd.py, whenever a loop's arguments or meaning change.
INTERFACE = 4


cdef int require(bint fits) except -1:
    """The C loops trust their lengths, so each wrapper checks them first."""
    if not fits:
        raise ValueError("the arrays' lengths do not suit each other")
    return 0
