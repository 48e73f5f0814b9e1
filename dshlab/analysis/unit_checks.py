"""Notices a sample rate or a delay that was given in the wrong unit."""

from __future__ import annotations

import math

from dshlab.errors import DshlabError
from dshlab.estimate import Estimate
from dshlab.notices import Notice, warning
from dshlab.units import fiber_delay, format_quantity

# s: from 2 mm of fibre to 4000 km, which is beyond the longest recirculating loops.
_SHORTEST_DELAY, _LONGEST_DELAY = 1e-11, 2e-2
_LONGEST_SPOOL = 1e-3  # s, 200 km; a longer delay is rare enough to doubt the sample rate first
# Hz. No beat note behind a delay line fits into less, and no converter is faster.
_SLOWEST_RATE, _FASTEST_RATE = 1e3, 2e12
# How far a ratio may be from a power of a thousand: a Michelson's factor of two, and a rough hint.
_ROUGHLY = 2.5
_RATE_ADVICE = (
    "give the sample rate in Hz (--sample-rate 10MHz); if it came from a column of times, those "
    "were taken as seconds"
)


def require_plausible_delay(delay: float | None) -> None:
    """Refuse a given `delay` in s that no interferometer has."""
    if delay is not None and not _SHORTEST_DELAY <= delay <= _LONGEST_DELAY:
        raise DshlabError(
            f"a delay of {format_quantity(delay, 's')} takes "
            f"{format_quantity(delay / fiber_delay(1.0), 'm', 2)} of fibre, so its unit is "
            "probably wrong: write it like --delay 10us or --fiber 2km, or in Python in seconds"
        )


def check_rate(rate: float, *, two_lasers: bool) -> list[Notice]:
    """Refuse or doubt the `rate` in Hz at which a beat note's voltage is said to be sampled."""
    if _SLOWEST_RATE < rate <= _FASTEST_RATE:
        return []
    shown = format_quantity(rate, "S/s")
    if two_lasers and rate <= _SLOWEST_RATE:  # two very quiet lasers fit into a slow lock-in
        return [warning("unit_suspect", doubt=f"A beat note rarely fits into {shown}.")]
    raise DshlabError(
        f"no beat note is recorded at {shown}, so the unit is probably wrong: {_RATE_ADVICE}"
    )


def check_found_delay(found: Estimate | None, given: float | None) -> list[Notice]:
    """Refuse or doubt the delay that the notches show, against the one `given`, in s."""
    if found is None:
        return []
    ratio = found.value / given if given else 1.0
    thousands = round(math.log(ratio, 1000))
    if not 1 / _ROUGHLY < ratio / 1000.0**thousands < _ROUGHLY:
        thousands = 0
    if found.value > (_LONGEST_SPOOL if thousands > 0 else _LONGEST_DELAY):
        raise DshlabError(
            f"the notches show a delay of {format_quantity(found.value, 's')}, or "
            f"{format_quantity(found.value / fiber_delay(1.0), 'm', 2)} of fibre, so the unit of "
            f"time is probably wrong: {_RATE_ADVICE}"
        )
    if thousands:
        factor, way = f"{1000 ** abs(thousands):,}", "low" if thousands > 0 else "high"
        doubt = (
            f"The delay found and the one given differ about {factor} times. If the delay's unit "
            f"was wrong, the result stands; if the sample rate's was, it is {factor} times "
            f"too {way}."
        )
    elif not given and found.value > _LONGEST_SPOOL:
        length = format_quantity(found.value / fiber_delay(1.0), "m", 2)
        doubt = f"The delay found takes {length} of fibre."
    else:
        return []
    return [warning("unit_suspect", doubt=doubt)]
