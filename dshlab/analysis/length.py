"""Checks that a record is long enough for its delay and its band."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from dshlab.analysis.request import Band
from dshlab.demod.sampling import too_short
from dshlab.errors import DshlabError
from dshlab.trace import Trace
from dshlab.units import format_quantity

_FEWEST_DELAYS = 8  # a segment is a quarter of the record at most, and needs two to show fringes
_CYCLES_OF_TOP = 64  # in a record; the spectrum then has about thirty bins below that frequency


def require_long_enough(
    trace: Trace, delay: float | None, band: Band, others: Callable[[], Mapping[str, float]]
) -> None:
    """Refuse a record that is too short for `delay` (s) or for `band` (Hz), with all that it needs.

    `others` gives the seconds that the later stages will ask for, by name.
    """
    low, top = band
    if low and low >= trace.sample_rate / 2:
        raise DshlabError(
            f"the band starts at {format_quantity(low, 'Hz')}, above all that a record at "
            f"{format_quantity(trace.sample_rate, 'S/s')} holds: check its unit, or widen the band"
        )
    needs = {}
    if delay:
        needs[f"a delay of {format_quantity(delay, 's')}"] = _FEWEST_DELAYS * delay
    if top:
        needs[f"a band that ends at {format_quantity(top, 'Hz')}"] = _CYCLES_OF_TOP / top
    if (longest := max(needs.values(), default=0.0)) > trace.duration:
        needs |= others()
        advice = "check its unit, or " if longest == max(needs.values()) else ""
        raise too_short(trace, needs, advice)
