"""Checks of the arguments that the simulators share."""

from __future__ import annotations

import secrets
from numbers import Integral

from dshlab.errors import DshlabError, positive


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
