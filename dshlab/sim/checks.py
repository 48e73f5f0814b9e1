"""Checks of the arguments that the simulators share."""

from __future__ import annotations

import secrets
from numbers import Integral

from dshlab._types import Array
from dshlab.errors import DshlabError, positive
from dshlab.sim.streams import Take


def whole_number(name: str, value: int, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or value < least:
        raise DshlabError(f"the {name} must be a whole number from {least}, not {value!r}")
    return int(value)


def checked_seed(seed: int | None) -> int:
    """`seed`, or a fresh one that any JSON reader holds exactly."""
    return secrets.randbits(48) if seed is None else whole_number("seed", seed, 0)


def sample_count(duration: float, sample_rate: float) -> int:
    count = positive("duration", duration) * positive("sample rate", sample_rate)
    if not 1.5 <= count < 2**48:
        raise DshlabError(
            f"{duration:g} s at {sample_rate:g} samples a second make "
            f"{'fewer than two' if count < 2 else 'far too many'} samples: check the units"
        )
    return round(count)


def gathered(signal: Take, length: int) -> Array:
    """The whole of a signal, if it fits in memory."""
    try:
        return signal(length)
    except MemoryError as error:
        raise DshlabError(
            f"{length:.3g} samples do not fit in memory: shorten the record, lower the sample "
            "rate, or write the beat note to disk with simulate_to_file"
        ) from error
