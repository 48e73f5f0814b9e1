"""The warnings that a record gives cause for, before any fit."""

from __future__ import annotations

from dshlab.demod.sidebands import Sidebands
from dshlab.estimate import Notice
from dshlab.observation import Observation
from dshlab.units import format_quantity

WIDE_BEAT = 0.6  # of the usable band


def about_record(seen: Observation, sidebands: Sidebands, occupied: float) -> list[Notice]:
    tally, carrier = seen.tally, seen.carrier
    removed = f"In all, {100 * tally.removed / tally.samples:.2g}% of the record was left out."
    found = {}
    if seen.overloaded:
        found["overload"] = (
            "The instrument reported an overload during the capture. Raise its reference level "
            "or attenuation."
        )
    if carrier.clipped:
        found["clipping"] = (
            f"{carrier.clipped:.1%} of the samples sit at the converter's limit, which makes "
            "harmonics that may fall into the band. Widen the input range."
        )
    if tally.faded:
        found["fading"] = (
            f"The beat note faded or dropped out for {100 * tally.faded / tally.samples:.2g}% of "
            f"the time. {removed} Align the polarisation, and check for mode hops."
        )
    if tally.slips:
        found["phase_slips"] = (
            f"The phase slipped {_times(tally.slips)}. {removed} Raise the optical power on the "
            "detector, or lower the receiver's noise."
        )
    if tally.jumps:
        found["phase_jumps"] = (
            f"The phase or the frequency jumped {_times(tally.jumps)}. {removed} Check for mode "
            "hops, knocks to the fibre and lost samples."
        )
    if sidebands.spurs:
        places = ", ".join(format_quantity(spur, "Hz", 2) for spur in sidebands.spurs[:5])
        found["spurious_signal"] = (
            f"Another signal lies {places} from the beat note; the band around it was left out "
            "of the fit and is not the laser's. Look for a harmonic, pick-up or a second mode, "
            "or change the sample rate to move an alias."
        )
    if occupied > WIDE_BEAT * sidebands.intact:
        remedy = "Raise the optical power" if carrier.narrowed else "Record a wider band"
        found["wide_beat"] = (
            f"The beat note spreads over ±{format_quantity(occupied, 'Hz', 2)} of the usable "
            f"±{format_quantity(sidebands.intact, 'Hz', 2)}, so its wings are cut and the "
            f"linewidth may be off by more than its interval. {remedy} or use a shorter fibre."
        )
    return [Notice(code, message) for code, message in found.items()]


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"
