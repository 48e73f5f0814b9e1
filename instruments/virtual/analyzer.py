"""What the virtual analyzers share: tuning, I/Q records and sweeps."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from dshlab.instruments.virtual.bench import volts
from dshlab.instruments.virtual.personality import Personality, Reply, encoded
from dshlab.instruments.virtual.scpi import Number, ScpiError, Switch, Word, count

from dshlab._types import Array, Floats

LEVEL = Number(-130, 30, "DBM", strict=True)
TIME = Number(1e-7, 100, "S")
FORMAT = Word("ASCii", "ASCii,0", "REAL,32", "REAL,64")
PRESET_RATE = 32e6
SHORTEST = 2  # samples
_HIGHEST = 26.5e9  # Hz
_FLOATS = {"ASC": None, "ASC,0": None, "REAL,32": "f4", "REAL,64": "f8"}
_HEADROOM = 1.5  # of a converter over its reference level, so the warning precedes the damage
# A real one presets to its full span. Like the centre, this is as if someone had found the beat.
_PRESET_SPAN = 20e6  # Hz
_COUPLED_RBW = 0.01  # of the span
_SWEEP_TIME = 1e-3  # s; it is only reported, and nobody should wait for a simulation
_LEAST_LEFT = 0.1  # of a level from which noise is subtracted: it falls by 10 dB at most
_SCALES = {
    **dict.fromkeys(("LOG", "LOGP", "VID"), "log"),
    **dict.fromkeys(("RMS", "POW"), "power"),
    **dict.fromkeys(("SCAL", "VOLT", "LIN"), "voltage"),
}


class Analyzer(Personality):
    """Any analyzer. It runs free unless its trigger's source is set to EXTernal."""

    LOAD: ClassVar[float] = 100.0  # Ω, by which the square of its volts gives the power

    def _declare(self) -> None:
        self._variables(record=None, overloaded=False)
        self._setting("INITiate#:CONTinuous", "continuous", Switch(), 1)
        self._choice("TRIGger[:SEQuence]:SOURce", "trigger", "IMMediate", "EXTernal")
        self._on("ABORt", self._abort)
        self._lengths = count(SHORTEST, self.bench.max_samples)

    def _runs_free(self) -> bool:
        return self.state["trigger"] == "IMM"

    def _tunes_by(self, header: str) -> None:
        tuning = Number(0, _HIGHEST, "HZ", strict=True)
        self._setting(header, "center", tuning, self.bench.setup.beat_frequency)

    def _retune(self, *names: str) -> None:
        """A new measurement starts from its presets, whatever the last one had."""
        self.state |= {name: self._presets[name] for name in names}

    def _record(self, rate: float, samples: float, level: float) -> None:
        """Take I/Q, which overloads above `level` (dBm)."""
        record = self.bench.iq(rate, int(self._lengths.fit(samples)), self.state["center"])
        limit, parts = volts(level, self.LOAD), record.view(np.float32)
        self.state["overloaded"] = bool(np.abs(record).max() > limit)
        np.clip(parts, -_HEADROOM * limit, _HEADROOM * limit, out=parts)
        self.state["record"] = record

    def _floats(self, values: Array, order: str = "<") -> Iterator[bytes]:
        kind = _FLOATS[self.state["format"]]
        return encoded(values, kind and order + kind)


class SweptAnalyzer(Analyzer):
    """An analyzer that sweeps, with the presets that misread noise.

    They are a peak detector, an average of decibels, and a wide RBW with an equal VBW. A subclass
    declares the settings `detector`, `scale` (the average's type), `trace_mode` and `sweeps`.
    """

    POINTS: ClassVar[int] = 1001
    #: What each detector's name does: "peak", "sample", "rms", or "average" on the chosen scale.
    DETECTORS: ClassVar[dict[str, str]]
    #: Whether a sweep outlasts *OPC?, so that the first trace read after it is only half new.
    LAGS: ClassVar[bool] = False
    _LEVEL: ClassVar[str] = "DISPlay[:WINDow#]:TRACe#:Y[:SCALe]:RLEVel"

    def _declare(self) -> None:
        super()._declare()
        self._variables(levels=None, unfinished=None, points=self.POINTS)
        self._tunes_by("[SENSe]:FREQuency[:RF]:CENTer")
        self._setting("[SENSe]:FREQuency:SPAN", "span", Number(0, _HIGHEST, "HZ"), _PRESET_SPAN)
        self._on("[SENSe]:FREQuency:SPAN?", self._span)
        self._on("[SENSe]:FREQuency:STARt?", lambda: self.state["center"] - self._span() / 2)
        self._on("[SENSe]:FREQuency:STOP?", lambda: self.state["center"] + self._span() / 2)
        self._variables(rbw=None, vbw=None)
        for stem in ("[SENSe]:BANDwidth", "[SENSe]:BWIDth"):
            self._on(f"{stem}[:RESolution]", self._set_resolution)
            self._on(f"{stem}[:RESolution]?", self._rbw)
            self._on(f"{stem}:VIDeo", lambda text: self._put("vbw", self._width(text)))
            self._on(f"{stem}:VIDeo?", self._vbw)
        self._setting(self._LEVEL, "level", LEVEL, 0)
        self._choice("UNIT:POWer", "unit", "DBM", "DBUV", "W")
        self._setting("[SENSe]:SWEep:TIME:AUTO", "coupled_time", Switch(), 1)
        self._on("[SENSe]:SWEep:TIME?", lambda: _SWEEP_TIME)
        self._on("INITiate#[:IMMediate]", self._initiate)

    def _has_points(self, fewest: int, most: int) -> None:
        self._setting("[SENSe]:SWEep:POINts", "points", count(fewest, most), self.POINTS)

    def _width(self, text: str) -> float:
        return _one_or_three(Number(1, 10e6, "HZ").parse(text))

    def _set_resolution(self, text: str) -> None:
        self.state["rbw"] = self._width(text)

    def _span(self) -> float:
        return min(self.state["span"], 2 * self.state["center"])  # it starts at 0 Hz at the least

    def _rbw(self) -> float:
        return self.state["rbw"] or _one_or_three(max(_COUPLED_RBW * self._span(), 1))

    def _vbw(self) -> float:
        return self.state["vbw"] or self._rbw()

    def _filter(self) -> tuple[float, str]:
        """The resolution filter's width in Hz at −3 dB, and its shape."""
        return self._rbw(), "gaussian"

    def _highest_level(self) -> float:
        """dBm, above which it overloads."""
        return self.state["level"]

    def _averages(self) -> str | None:
        """The scale on which the trace averages sweeps, or None if it shows each by itself."""
        return _SCALES[self.state["scale"]] if self.state["trace_mode"] == "AVER" else None

    def _subtracts_noise(self) -> bool:
        return False

    def _initiate(self) -> None:
        if self._arm():
            self._sweep()

    def _sweep(self) -> None:
        state, (rbw, shape) = self.state, self._filter()
        detector, averaging = self.DETECTORS[state["detector"]], self._averages()
        sweeps = max(state["sweeps"], 1) if averaging else 1
        if detector == "average":
            detector, averaging = "rms", _SCALES[state["scale"]]
        if self._vbw() < rbw:
            averaging = "log"  # which is what a narrow video filter does
        levels = self.bench.sweep(
            state["center"],
            self._span(),
            rbw,
            points=state["points"],
            averages=sweeps,
            detector=detector,
            averaging=averaging or "power",
            filter_shape=shape,
        ) + 10 * math.log10(100 / self.LOAD)  # the same power as its I/Q gives
        if self._subtracts_noise():
            levels = _without_noise(levels)
        before = self._shown()
        if state["trace_mode"] == "MAXH":
            levels = np.maximum(levels, before)
        if self.LAGS:
            state["unfinished"] = np.where(np.arange(len(levels)) < len(levels) / 2, levels, before)
        state["levels"], state["overloaded"] = levels, bool(levels.max() > self._highest_level())

    def _shown(self) -> Floats:
        """The last sweep's levels in dBm, or a blank trace."""
        levels, points = self.state["levels"], self.state["points"]
        return levels if levels is not None and len(levels) == points else np.full(points, -200.0)

    def _trace(self) -> Floats:
        """What a query of the trace gives, in the screen's unit."""
        levels, self.state["unfinished"] = self.state["unfinished"], None
        dbm = self._shown() if levels is None else levels
        if self.state["unit"] == "W":
            return 1e-3 * 10 ** (dbm / 10)
        return dbm + 107 * (self.state["unit"] == "DBUV")

    def _named_trace(self, name: str) -> Reply:
        if name.upper() != "TRACE1":
            raise ScpiError(-224, name)
        return self._reply(self._trace())

    def _reply(self, values: Array) -> Reply:
        return self._floats(values)


def _without_noise(levels: Floats) -> Floats:
    """The levels (dBm) less the noise, for which the lowest tenth of them stands."""
    power = 10 ** (levels / 10)
    return 10 * np.log10(np.maximum(power - np.quantile(power, 0.1), _LEAST_LEFT * power))


def _one_or_three(width: float) -> float:
    """The nearest in the sequence 1, 3, 10, 30, ..."""
    decade, half = divmod(round(2 * math.log10(width)), 2)
    return (3.0 if half else 1.0) * 10**decade
