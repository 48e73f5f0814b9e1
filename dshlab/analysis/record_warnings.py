"""The warnings that a record gives cause for, before any fit."""

from __future__ import annotations

from dshlab.demod.screening import Tally
from dshlab.notices import Notice, warning
from dshlab.spectrum.beat_spectra import BeatSpectra
from dshlab.spectrum.sidebands import WIDE_BEAT, Sidebands
from dshlab.units import format_quantity


def about_screening(tally: Tally) -> list[Notice]:
    """What was left out of the record."""
    left_out = 100 * tally.removed / tally.samples
    found = []
    if tally.faded:
        found.append(
            warning("fading", percent=100 * tally.faded / tally.samples, left_out=left_out)
        )
    if tally.slips:
        found.append(warning("phase_slips", times=_times(tally.slips), left_out=left_out))
    if tally.jumps:
        found.append(warning("phase_jumps", times=_times(tally.jumps), left_out=left_out))
    return found


def about_record(spectra: BeatSpectra, sidebands: Sidebands, occupied: float) -> list[Notice]:
    """Those of a beat note, whose own spectrum reaches `occupied` Hz on either side."""
    carrier = spectra.carrier
    found = [warning("clipping", share=carrier.clipped)] if carrier.clipped else []
    found += about_screening(spectra.tally)
    if sidebands.spurs:
        offsets = ", ".join(format_quantity(spur, "Hz", 2) for spur in sidebands.spurs[:5])
        found.append(warning("spurious_signal", offsets=offsets))
    if occupied > WIDE_BEAT * sidebands.intact:
        spread, band = (format_quantity(f, "Hz", 2) for f in (occupied, sidebands.intact))
        action = "Raise the optical power" if carrier.narrowed else "Record a wider band"
        found.append(warning("wide_beat", occupied=spread, band=band, action=action))
    return found


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"
