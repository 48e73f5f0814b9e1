"""What is asked of an instrument, and what it really uses."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from dshlab.errors import DshlabError, finite, positive
from dshlab.units import format_quantity

DEFAULT_SAMPLES = 1_000_000
_NAMES = {
    "center_frequency": ("centre frequency", "Hz"),
    "sample_rate": ("sample rate", "S/s"),
    "samples": ("record length", "samples"),
    "reference_level": ("reference level", "dBm"),
    "attenuation": ("attenuation", "dB"),
}


@dataclass(frozen=True)
class Settings:
    """An instrument's settings, as read back from it. None stands for one that it lacks.

    Attributes
    ----------
    sample_rate
        Hz.
    samples
        In each record.
    bandwidth
        Hz, the usable width: about the centre for an analyzer, up from zero for an oscilloscope.
    center_frequency
        Hz.
    reference_level
        dBm.
    attenuation
        dB.
    channels
        The inputs that are captured, counted from 1.
    notes
        Where these differ from what was asked for, and what else the instrument had to say.
    """

    sample_rate: float
    samples: int
    bandwidth: float
    center_frequency: float | None = None
    reference_level: float | None = None
    attenuation: float | None = None
    channels: tuple[int, ...] = (1,)
    notes: tuple[str, ...] = ()

    @property
    def duration(self) -> float:
        """s, of each record."""
        return self.samples / self.sample_rate

    def to_dict(self) -> dict[str, Any]:
        """As JSON types, with the units in the names."""
        return {
            "sample_rate_hz": self.sample_rate,
            "samples": self.samples,
            "bandwidth_hz": self.bandwidth,
            "center_frequency_hz": self.center_frequency,
            "reference_level_dbm": self.reference_level,
            "attenuation_db": self.attenuation,
            "channels": list(self.channels),
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        text = f"{self.samples} samples at {format_quantity(self.sample_rate, 'S/s', 6)}, "
        text += f"{format_quantity(self.bandwidth, 'Hz', 4)} usable"
        if self.center_frequency is not None:
            text += f" about {format_quantity(self.center_frequency, 'Hz', 9)}"
        return text


@dataclass(frozen=True)
class Request:
    """The arguments of `Instrument.configure`, checked. None leaves a setting as it is."""

    center_frequency: float | None = None
    sample_rate: float | None = None
    samples: int | None = None
    duration: float | None = None
    reference_level: float | None = None
    attenuation: float | None = None
    channels: tuple[int, ...] = (1,)

    def updated(self, **given: Any) -> Request:
        """With those of the arguments that are not None."""
        changes = {name: _checked(name, v) for name, v in given.items() if v is not None}
        lengths = {"samples", "duration"} & set(changes)
        if len(lengths) == 2:
            raise DshlabError("give either the number of samples or the duration, not both")
        if lengths:
            changes = {"samples": None, "duration": None} | changes
        return replace(self, **changes)

    def length(self, sample_rate: float) -> int:
        """The samples wanted, at the rate that the instrument settled on."""
        if self.duration is not None:
            return max(round(self.duration * sample_rate), 1)
        return self.samples or DEFAULT_SAMPLES

    def departures(self, used: Settings) -> list[str]:
        """A sentence for each setting that did not come out as asked."""
        notes = []
        wanted = replace(self, samples=self.length(used.sample_rate)) if self.duration else self
        for name, (label, unit) in _NAMES.items():
            asked, got = getattr(wanted, name), getattr(used, name)
            if asked is None:
                continue
            if got is None:
                notes.append(f"This instrument has no {label}, so that was ignored.")
            elif not math.isclose(asked, got, rel_tol=1e-6, abs_tol=2 * (name == "samples")):
                got, asked = (_shown(value, unit) for value in (got, asked))
                notes.append(f"The instrument's {label} is {got}, not the {asked} asked for.")
        return notes


def _shown(value: float, unit: str) -> str:
    return format_quantity(value, unit, 8) if unit in ("Hz", "S/s") else f"{value:.10g} {unit}"


def _checked(name: str, value: Any) -> Any:
    if name == "channels":
        return _checked_channels(value)
    if name == "samples":
        return whole("number of samples", value)
    label = _NAMES.get(name, (name,))[0]
    if name == "reference_level":
        return finite(label, value)
    return positive(label, value, or_zero=name in ("center_frequency", "attenuation"))


def whole(name: str, value: float, *, or_zero: bool = False) -> int:
    """`value` as an int, if it is a whole number above zero."""
    if not positive(name, value, or_zero=or_zero).is_integer():
        raise DshlabError(f"the {name} must be a whole number, not {value:g}")
    return int(value)


def _checked_channels(given: Any) -> tuple[int, ...]:
    channels = tuple(given) if isinstance(given, Iterable) else (given,)
    known = all(channel in range(1, 9) for channel in channels)
    if not channels or not known or len(set(channels)) < len(channels):
        raise DshlabError(
            "the channels must be different numbers from 1 to 8, as on the front panel, "
            f"not {given!r}"
        )
    return tuple(map(int, channels))
