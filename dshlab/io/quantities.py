"""Tells from a signal's name and unit whether it is a voltage, a phase or a frequency."""

from __future__ import annotations

import math
import re
from dataclasses import replace

import numpy as np

from dshlab.errors import DshlabError
from dshlab.io.labels import LOWEST_UNLABELLED, key_of, unit_of
from dshlab.io.recording import COUNTS, Channel, Samples, Segment
from dshlab.io.samples import scaled
from dshlab.io.settings import Settings

# Names are matched whole, so that "in-phase" and "phase noise" are no phase.
_BEFORE = (
    r"(?:(?:ch|channel|input|in)[\dab]|beat|unwrapped|wrapped|inst(?:antaneous)?|absolute|\d)*"
)
_AFTER = r"(?:unwrapped|wrapped|offset|deviation|difference|(?:ch)?\d|[ab])*"
_NAMES = {
    "phase": re.compile(rf"{_BEFORE}(?:phase|d?phi|theta|[φθ]){_AFTER}"),
    "frequency": re.compile(rf"{_BEFORE}(?:freq|frequency|frequenz){_AFTER}"),
}
SI_UNITS = {"voltage": "V", "phase": "rad", "frequency": "Hz"}
_QUANTITIES = {unit: quantity for quantity, unit in SI_UNITS.items()}
_GATE = ("gatetime", "gate", "measurementtime", "measuringtime", "aperture", "aperturetime")
_OPENING = 2**14  # samples from which a missing unit is judged
# A first-order loop loses 4% of the noise power at a fifth of its bandwidth.
_FLAT_SHARE = 0.2


def quantity_of(name: str, unit: str) -> str:
    """What a column holds: its unit decides, or its name if it has no known unit."""
    if known := unit_of(unit):
        return _QUANTITIES.get(known.base, "voltage")
    key = key_of(name.rpartition("/")[2])
    return next((kind for kind, names in _NAMES.items() if names.fullmatch(key)), "voltage")


def in_si(samples: Samples, name: str, unit: str, stated: str = "") -> tuple[Samples, str, str]:
    """The samples in V, rad or Hz, with their quantity and their unit ("" if it is not known).

    `unit` is the column's own, and `stated` one that the header gives for all.
    """
    if samples.dtype.kind == "c":
        name = ""
    if not unit_of(unit) and quantity_of(name, stated) == "voltage":
        opening = samples[:_OPENING]
        # Oscilloscopes that export their converter's codes still name volts in the header.
        if np.array_equal(opening, np.round(opening)):
            return samples, "voltage", COUNTS
    if not unit_of(unit) and not (unit and quantity_of(name, "") != "voltage"):
        unit = stated
    quantity, known = quantity_of(name, unit), unit_of(unit)
    if known and known.base in _QUANTITIES:
        return scaled(samples, known.factor), quantity, known.base
    if quantity == "voltage":
        return samples, quantity, COUNTS if known and known.base == COUNTS else ""
    if unit:
        raise DshlabError(f"its {quantity} is in {unit!r}, which is no known unit of {quantity}")
    return _WITHOUT_UNIT[quantity](samples), quantity, SI_UNITS[quantity]


def _frequency_in_hertz(samples: Samples) -> Samples:
    """A frequency without a unit is in Hz, unless it is steady and too low for that."""
    opening = np.asarray(samples[:_OPENING], float)
    if 10 * opening.std() < abs(opening.mean()) < LOWEST_UNLABELLED:
        raise DshlabError(
            f"its frequency is about {opening.mean():.6g} and names no unit: label the column, "
            "as in 'Frequency (MHz)'"
        )
    return samples


def as_quantity(channel: Channel, quantity: str | None) -> Channel:
    """`channel` as the `quantity` that the user states, whatever its file says."""
    if quantity is None or quantity == channel.quantity:
        return channel
    segments = channel.segments
    if quantity != "voltage" and segments[0].samples.dtype.kind != "c":
        segments = [replace(s, samples=_WITHOUT_UNIT[quantity](s.samples)) for s in segments]
    unit = "" if quantity == "voltage" else SI_UNITS[quantity]
    return replace(channel, segments=segments, quantity=quantity, unit=unit)


def _phase_in_radians(samples: Samples) -> Samples:
    """A phase without a unit is in rad, unless it wraps at 360 (degrees) or at 1 (cycles)."""
    opening = np.asarray(samples[:_OPENING], float)
    for turn in (360.0, 1.0) if len(opening) > 1 else ():
        low, high = opening.min() / turn, opening.max() / turn
        fills_a_turn = any(0 <= low - a < 0.02 and 0 <= a + 1 - high < 0.02 for a in (0, -0.5))
        if fills_a_turn and np.abs(np.diff(opening)).max() > turn / 2:
            return scaled(samples, 2 * math.pi / turn)
    return samples


_WITHOUT_UNIT = {"phase": _phase_in_radians, "frequency": _frequency_in_hertz}


def with_meter_settings(segment: Segment, settings: Settings, quantity: str) -> Segment:
    """`segment` with a counter's gate time, and the band in which a phasemeter's loop is flat."""
    # Whatever the quantity seems to be, since the user may yet state another.
    gate = settings.number(*_GATE, unit="s")
    if gate and gate > 0:
        segment = replace(segment, metadata={**segment.metadata, "gate_time": gate})
    loops = settings.numbers(r"^(ch\d|input\d|pll|loop|tracking)?bandwidth$", "Hz")
    if loops and quantity != "voltage":
        segment = replace(segment, bandwidth=_FLAT_SHARE * min(loops))
    return segment
