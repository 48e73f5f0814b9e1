"""Makes a `Sweep` of a file's frequencies and levels, and of the analyzer's settings."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dshlab._types import Floats
from dshlab.errors import DshlabError
from dshlab.io.labels import LOWEST_UNLABELLED, base_of, noise_unit_in, unit_factor, unit_of
from dshlab.io.recording import DECIBELS, SPECTRUM, Channel, Samples, truncated
from dshlab.io.samples import Ramp
from dshlab.io.settings import RBW, START, STEP, Settings
from dshlab.noise_table import IMPEDANCE
from dshlab.sweep import ZERO_SPAN, Sweep

MOST_POINTS = 2**24  # a spectrum is held in memory
MODE = ("mode", "measurement", "meastype")  # the keys that say what was measured
_DBM_OF_A_VOLT = 10 * math.log10(1e3 / IMPEDANCE)
_DBM_OF_AN_AMPERE = 10 * math.log10(1e3 * IMPEDANCE)
_DBM_AT_ZERO = {
    "dbw": 30.0, "dbv": _DBM_OF_A_VOLT, "dbmv": _DBM_OF_A_VOLT - 60, "dbuv": _DBM_OF_A_VOLT - 120,
    "dbma": _DBM_OF_AN_AMPERE - 60, "dbua": _DBM_OF_AN_AMPERE - 120,
}  # fmt: skip
# Some handhelds state their RBW in MHz without saying so. One that is a smaller share of the
# points' spacing than this is taken for such a one, and left for the analysis to find.
_NARROWEST_RBW = 1e-4
# A Gaussian filter's width in each measure over its width at −3 dB: √2 at −6 dB,
# √(π/(4 ln 2)) for noise, and √2 times that for an impulse.
_RBW_MEASURES = {"6": 1.4142, "nois": 1.0645, "imp": 1.5054}
_POINTS = ("numberofpoints", "numpoints", "values", "numberpoints", "sweeppoints", "points")
_DETECTOR = ("detector", "tracedetector", "detectortype", "detection", "dettype", "det")
PHASE_NOISE = re.compile(r"(?i)^p(hase)?[ _]?noise|^ssb|^[lℒ] ?\(f\)")
_NOISE = re.compile(rf"{PHASE_NOISE.pattern}|dbc.{{0,3}}hz|db.?rad|^freq(uency)?[ _]?noise")
_EXAMPLE = "name the columns in a row above them, such as 'Frequency (MHz),Level (dBm)'"

_PHASE_NOISE = (
    "it holds a spectrum of phase or frequency noise (dBc/Hz or the like) against the offset, and "
    "no beat note: open it with dshlab.read_noise_table, or give it to dshlab analyze"
)
_OPTICAL = (
    "it holds an optical spectrum against wavelength, and no sweep of the beat note: export the "
    "trace of the electrical spectrum analyzer"
)


@dataclass(frozen=True, eq=False)
class RawSweep:
    """A spectrum as its file has it. What is wrong with it shows when it is made a sweep."""

    frequency: Samples | None  # None for a bare column of levels
    frequency_unit: str
    values: Samples
    unit: str
    settings: Settings
    name: str = ""
    stored: Mapping[str, Any] = field(default_factory=dict)  # arguments of Sweep, known exactly

    def require_whole(self) -> None:
        """Refuse levels that are too many, or do not match their frequencies."""
        assert self.frequency is not None
        if (count := len(self.values)) > MOST_POINTS:
            raise DshlabError(f"it has {count} points, and the limit is {MOST_POINTS}")
        if count < (stated := max(self.settings.number(*_POINTS) or 0, len(self.frequency))):
            raise truncated(f"it has {count} levels for {stated:.0f} frequencies")
        if count > len(self.frequency):
            raise DshlabError("some levels have no frequency: fill the empty cells")

    def sweeps(self, given: Mapping[str, Any]) -> list[Sweep]:
        """One sweep for each pass over the frequencies. `given` overrides the file's settings."""
        if self.frequency is None:
            raise DshlabError(DECIBELS)
        self.require_whole()
        if (span := self.settings.frequency_range) and span[0] == span[1]:
            raise DshlabError(ZERO_SPAN)
        frequency = self._hertz(np.asarray(self.frequency[:], float))
        level = self._dbm(np.asarray(self.values[:]))
        # FieldFox states a trace's mode only in its name.
        mode = re.search(r"(?i)(max|min)[ _-]?hold|average", self.name)
        settings = self.settings | Settings([("trace mode", mode[0])] if mode else [])
        known = {"metadata": _metadata(settings), **self.stored, **given}
        if noise_unit_in(self.unit or settings.y_unit):  # a discriminator's spectrum needs to know
            known["metadata"] = known["metadata"] | {"density": True}
        known.setdefault("rbw", _rbw(settings, float(np.ptp(frequency)) / len(level)))
        for name, find in (("detector", _detector), ("averaging", _averaging)):
            if name not in known:
                known[name] = find(settings)
        # The transform of a record without its mean has no power at all at 0 Hz.
        kept = (frequency != 0) | np.isfinite(level)
        frequency, level = frequency[kept], level[kept]
        starts = np.flatnonzero(frequency[2:] == frequency[:1]) + 2
        if (np.diff(starts) < 2).any():  # zero span
            starts = starts[:0]
        passes = zip(np.split(frequency, starts), np.split(level, starts), strict=True)
        return [Sweep(*one, **known) for one in passes]

    def on_axis(self, unit: str | None, span: float | None, centre: float | None) -> RawSweep:
        """With the axis in this `unit`, or else evenly over `span` Hz about `centre`."""
        if span is None:
            return replace(self, frequency_unit=unit or self.frequency_unit)
        count = len(self.values)
        axis = Ramp((centre or 0.0) - span / 2, span / max(count - 1, 1), count)
        return replace(self, frequency=axis, frequency_unit="Hz")

    def shows_a_line(self) -> bool:
        """Whether unlabelled columns look like a line over a floor, against an axis in Hz.

        A beat note against time swings as far down as up.
        """
        if self.frequency is None or not 2 < len(self.values) <= MOST_POINTS:
            return False
        axis, values = np.asarray(self.frequency[:], float), np.asarray(self.values[:], float)
        in_hertz = np.abs(axis).max() >= LOWEST_UNLABELLED and np.ptp(axis) > len(axis)
        low, middle, high = np.quantile(values, [0.01, 0.5, 1])
        return bool(in_hertz and high - middle > 2 * (middle - low))

    def _hertz(self, axis: Floats) -> Floats:
        if factor := unit_factor(self.frequency_unit or self.settings.x_unit, "Hz"):
            return axis * factor
        if self.frequency_unit:
            raise DshlabError(f"its axis is in {self.frequency_unit!r}, which is no frequency")
        highest = float(np.abs(axis).max())
        if span := self.settings.frequency_range:
            for factor in (1.0, 1e3, 1e6, 1e9):
                if math.isclose(highest * factor, span[1], rel_tol=0.01):
                    return axis * factor
        if highest < LOWEST_UNLABELLED:
            raise DshlabError(
                f"its frequencies run from {axis.min():g} to {axis.max():g} and name no unit: "
                f"give it (--axis-unit MHz), or {_EXAMPLE}"
            )
        return axis

    def _dbm(self, values: Floats) -> Floats:
        text = self.unit or self.settings.y_unit
        unit = None if base_of(text) == "Hz" else unit_of(text)  # the header's may be the axis's
        if values.dtype.kind == "c":  # the transform itself
            return 20 * np.log10(np.abs(values).astype(float))
        values = values.astype(float)
        if (unit.base == "dB") if unit else _seem_decibels(values):
            reference = re.sub(r"[^\x00-\x7f]+", "u", text.lower())
            return values + _DBM_AT_ZERO.get(re.sub(r"rms|/.*", "", reference), 0.0)
        if unit is None or unit.base not in ("W", "V", "V²"):
            if not re.search(r"(?i)power|psd|watt|volt", self.name):
                raise DshlabError(
                    "its levels may be watts or volts, since they name no known unit and do not "
                    f"look like decibels: {_EXAMPLE}"
                )
            return (20 if "volt" in self.name.lower() else 10) * np.log10(values)
        if (values[1:] <= 0).any():
            raise DshlabError(
                f"its levels are in {text}, and some are zero or negative: export them in dBm"
            )
        decibels = (20 if unit.base == "V" else 10) * np.log10(values * unit.factor)
        return decibels + (30.0 if unit.base == "W" else _DBM_OF_A_VOLT)


def spectrum_channel(levels: RawSweep, fault: str | None = None) -> Channel:
    """The channel that holds `levels`, unless it has a `fault` or is not of a beat note."""
    settings = levels.settings
    y_unit, mode = levels.unit or settings.y_unit, settings.text(*MODE)
    if base_of(levels.frequency_unit or settings.x_unit) == "nm":
        fault = _OPTICAL
    elif base_of(y_unit) == "noise" or any(map(_NOISE.search, (y_unit, mode, levels.name))):
        noise = None if fault else levels
        return Channel(levels.name, refusal=fault or _PHASE_NOISE, quantity="spectrum", noise=noise)
    usable = None if fault else levels
    return Channel(
        levels.name,
        refusal=fault or (DECIBELS if levels.frequency is None else SPECTRUM),
        quantity="spectrum",
        levels=usable,
    )


def stated_axis(settings: Settings, count: int) -> Samples | None:
    """Hz, the frequencies of `count` levels from the settings alone; None if they do not tell."""
    if span := settings.frequency_range:
        return Ramp(span[0], (span[1] - span[0]) / max(count - 1, 1), count)
    step = settings.number(*STEP, unit="Hz") or 0
    # A step of more than one is not in seconds, whether or not the file says so.
    if step > (0 if settings.is_spectrum else 1):
        return Ramp(settings.number(*START, unit="Hz") or 0.0, step, count)
    return None


def _seem_decibels(values: Floats) -> bool:
    """Whether levels without a unit are decibels, and not watts or volts."""
    values = values[np.isfinite(values)]
    if (values < 0).any():
        return True
    # Decibels of a line span more than a few units and fewer than some hundreds, and their peak
    # does not tower over the rest.
    middle = np.median(values) if len(values) > 8 else 0
    if not (middle and 6 < np.ptp(values) <= values.max() < min(300, 10 * middle)):
        return False
    # Noise is in proportion to a linear level, and the same at every level in decibels.
    scatter, inner = np.abs(np.diff(values, 2)), values[1:-1]
    order = np.argsort(np.convolve(values, np.ones(3), "valid"))
    low, high = np.array_split(order, 2)
    growth = math.sqrt(inner[high].mean() / inner[low].mean())
    return bool(np.median(scatter[high]) <= max(growth, 1.5) * np.median(scatter[low]))


def _rbw(settings: Settings, spacing: float) -> float | None:
    """Hz, the width at −3 dB, for points that are `spacing` Hz apart."""
    rbw, measure = settings.number(*RBW, unit="Hz"), settings.text("rbwfilterbw").lower()
    if not rbw or rbw < _NARROWEST_RBW * spacing:
        return None
    return rbw / next((k for name, k in _RBW_MEASURES.items() if name in measure), 1.0)


def _words(settings: Settings) -> tuple[str, str]:
    """The detector and the trace's mode, in lower case."""
    mode = settings.text("tracetype", "tracemode", "tracefunction")
    return settings.text(*_DETECTOR).lower(), mode.lower()


def _detector(settings: Settings) -> str | None:
    detector, mode = _words(settings)
    if re.match(r"neg|min(?!.?max)", detector) or mode.startswith("min"):
        raise DshlabError(
            "it holds the lowest level at each frequency (negative peak or min hold), which reads "
            "noise far too low: sweep again with the RMS detector"
        )
    # The "normal" detector shows peaks too. Only the first word counts, since people note their
    # photodetector under the same key.
    is_peak = re.match(r"(a|auto|\+|q)?.?(peak|pk)|pos|(min.?)?max|norm|rosen|qua?s", detector)
    if is_peak:
        return "peak"
    if detector.startswith("sam"):
        return "sample"
    # Any other averaging detector averages in the scale that `_averaging` finds.
    return "rms" if re.search(r"rms|av(er|g)|^[rv]av", detector) else None


def _averaging(settings: Settings) -> str | None:
    detector, mode = _words(settings)
    if mode.startswith("max"):
        return "max"
    stated = settings.text("averagetype", "avgtype", "averagemode", "averagingtype", "averaging")
    # R&S's and Rigol's average detectors average the voltage, whatever the traces' average does.
    is_linear = re.match(r"vav|volt", detector) or (detector == "average" and "swt" in settings)
    for text in ("voltage" if is_linear else "", stated.lower(), mode):
        for kind, words in (("log", "log|vid"), ("power", "pow|pwr|rms"), ("voltage", "volt|lin")):
            if re.search(words, text):
                return kind
    if re.match(r"cl|wri", mode) and "rms" in detector:  # clear/write: only the detector averages
        return "power"
    return None


def _metadata(settings: Settings) -> dict[str, Any]:
    """Further settings that bear on a trace's scatter."""
    is_averaged = re.search("av", _words(settings)[1])
    found = {
        "vbw": settings.number("vbw", "videobandwidth", "videobw", unit="Hz"),
        "sweep_time": settings.number("sweeptime", "swt", unit="s"),
        "averages": is_averaged and settings.number("averagecount", "sweepcount", "averagetimes"),
    }
    return {name: value for name, value in found.items() if value}
