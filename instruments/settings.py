"""What is asked of an instrument, and what it really uses."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from dshlab._types import Floats
from dshlab.errors import DshlabError, finite, positive
from dshlab.units import format_quantity

DEFAULT_SAMPLES = 1_000_000
DEFAULT_AVERAGES = 10
# The span over the RBW, unless one is asked for: half the spacing of 1001 points, so that the
# filter blurs the fringes less than the points do. An analyzer's own choice is near 100.
_SPAN_OVER_RBW = 2000
_COMMON_RBWS = (100.0, 300.0, 1e3, 3e3, 10e3, 30e3, 100e3, 300e3, 1e6)  # Hz; an ESA may lack two
OF_RECORDS = ("sample_rate", "samples", "duration")
OF_SWEEPS = ("span", "rbw", "averages", "points")
_COUNTS = ("samples", "averages", "points")
_NAMES = {
    "center_frequency": ("centre frequency", "Hz"),
    "sample_rate": ("sample rate", "S/s"),
    "samples": ("record length", "samples"),
    "reference_level": ("reference level", "dBm"),
    "attenuation": ("attenuation", "dB"),
    "span": ("span", "Hz"),
    "rbw": ("resolution bandwidth", "Hz"),
    "points": ("sweep length", "points"),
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
        """The settings as a dictionary of JSON types, with the units in the names."""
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


@dataclass(frozen=True, kw_only=True)
class SweepSettings:
    """A swept analyzer's settings, as read back from it.

    The detector is always RMS, and the sweeps are always averaged in power.

    Attributes
    ----------
    center_frequency, span
        Hz.
    rbw, vbw
        Hz, the resolution bandwidth (the full width at −3 dB) and the video bandwidth.
    points
        In each sweep, evenly spaced from one end of the span to the other.
    averages
        The sweeps in each capture.
    sweep_time
        s, of one sweep.
    reference_level, attenuation
        dBm and dB; None if the instrument does not tell.
    filter_shape
        Of the resolution filter: "gaussian" or "four-pole".
    notes
        Where these differ from what was asked for, and what else the instrument had to say.
    """

    center_frequency: float
    span: float
    rbw: float
    vbw: float
    points: int
    averages: int
    sweep_time: float
    reference_level: float | None
    attenuation: float | None
    filter_shape: str = "gaussian"
    notes: tuple[str, ...] = ()
    channels: ClassVar[tuple[int, ...]] = (1,)

    @property
    def frequency(self) -> Floats:
        """Hz, of each point."""
        return self.center_frequency + self.span * np.linspace(-0.5, 0.5, self.points)

    def to_dict(self) -> dict[str, Any]:
        """The settings as a dictionary of JSON types, with the units in the names."""
        return {
            "center_frequency_hz": self.center_frequency,
            "span_hz": self.span,
            "rbw_hz": self.rbw,
            "vbw_hz": self.vbw,
            "points": self.points,
            "averages": self.averages,
            "sweep_time_s": self.sweep_time,
            "detector": "rms",
            "averaging": "power",
            "filter_shape": self.filter_shape,
            "reference_level_dbm": self.reference_level,
            "attenuation_db": self.attenuation,
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        return (
            f"{self.averages} sweep{'s' * (self.averages > 1)} of {self.points} points over "
            f"{format_quantity(self.span, 'Hz', 6)} about "
            f"{format_quantity(self.center_frequency, 'Hz', 9)}, "
            f"RBW {format_quantity(self.rbw, 'Hz')}"
        )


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
    swept: bool = False
    span: float | None = None
    rbw: float | None = None
    averages: int | None = None
    points: int | None = None

    def updated(self, **given: Any) -> Request:
        """With those of the arguments that are not None."""
        changes = {name: _checked(name, v) for name, v in given.items() if v is not None}
        lengths = {"samples", "duration"} & set(changes)
        if len(lengths) == 2:
            raise DshlabError("give either the number of samples or the duration, not both")
        if lengths:
            changes = {"samples": None, "duration": None} | changes
        for_sweep = changes.get("swept") or not changes.keys().isdisjoint(OF_SWEEPS)
        for_record = changes.get("swept") is False or not changes.keys().isdisjoint(OF_RECORDS)
        if for_sweep and for_record:
            raise DshlabError(
                "give either a record's settings (sample rate, samples, duration) or a sweep's "
                "(swept, span, RBW, averages, points), not both"
            )
        changes["swept"] = for_sweep or (self.swept and not for_record)
        return replace(self, **changes)

    def given(self) -> dict[str, Any]:
        """The arguments of `Instrument.configure` that make this request."""
        return {name: v for name, v in vars(self).items() if v is not None and v is not False}

    def length(self, sample_rate: float) -> int:
        """The samples wanted, at the rate that the instrument settled on."""
        if self.duration is not None:
            return max(round(self.duration * sample_rate), 1)
        return self.samples or DEFAULT_SAMPLES

    def resolutions(self, span: float) -> list[float]:
        """Hz, the RBWs that would do at the instrument's span (Hz), the best first."""
        return [self.rbw] if self.rbw else [rbw for rbw in _COMMON_RBWS if rbw >= default_rbw(span)]

    @property
    def sweeps(self) -> int:
        """The sweeps wanted in each capture."""
        return self.averages or DEFAULT_AVERAGES

    def departures(self, used: Settings | SweepSettings) -> list[str]:
        """A sentence for each setting that did not come out as asked."""
        notes, wanted = [], vars(self)
        if isinstance(used, Settings):
            wanted = wanted | dict.fromkeys(OF_SWEEPS)
            if self.duration:
                wanted["samples"] = self.length(used.sample_rate)
        elif self.swept:  # a record's settings are then left over from an earlier request
            wanted = wanted | dict.fromkeys(OF_RECORDS)
        else:
            wanted = wanted | {"samples": self.samples or self.duration}
        for name, (label, unit) in _NAMES.items():
            asked, got = wanted[name], getattr(used, name, None)
            if asked is None:
                continue
            if got is None:
                notes.append(f"This instrument has no {label}, so that was ignored.")
            elif not math.isclose(asked, got, rel_tol=1e-6, abs_tol=2 * (name == "samples")):
                got, asked = (_shown(value, unit) for value in (got, asked))
                notes.append(f"The instrument's {label} is {got}, not the {asked} asked for.")
        return notes


def default_rbw(span: float) -> float:
    """Hz, the resolution bandwidth that suits a `span` (Hz), of the usual ones."""
    return min(_COMMON_RBWS, key=lambda rbw: abs(math.log(rbw * _SPAN_OVER_RBW / span)))


def _shown(value: float, unit: str) -> str:
    return format_quantity(value, unit, 8) if unit in ("Hz", "S/s") else f"{value:.10g} {unit}"


def _checked(name: str, value: Any) -> Any:
    if name == "channels":
        return _checked_channels(value)
    if name == "swept":
        return bool(value)
    if name in _COUNTS:
        return whole(f"number of {name}", value)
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
