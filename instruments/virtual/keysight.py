"""The virtual Keysight analyzers."""

from __future__ import annotations

import math
from functools import partial
from typing import ClassVar

import numpy as np
from dshlab.instruments.instrument import FLAT
from dshlab.instruments.virtual.analyzer import FORMAT, SHORTEST, TIME, SweptAnalyzer
from dshlab.instruments.virtual.personality import Reply
from dshlab.instruments.virtual.scpi import Number, ScpiError, Switch, Word, count

from dshlab._types import Array

_even = partial(Number, snap=lambda value: 2 * round(value / 2))
_MIXER_LEVEL = -10.0  # dBm, above which the mixer overloads
# A Gaussian filter's width in each measure, over that at −3 dB.
_MEASURES = {"DB3": 1.0, "DB6": 1.41, "IMP": 1.48, "NOIS": 1.056}


class _Keysight(SweptAnalyzer):
    DETECTORS: ClassVar = {"NORM": "peak", "POS": "peak", "SAMP": "sample", "AVER": "average"}

    def _declare(self) -> None:
        super()._declare()
        self._setting("[SENSe]:POWer[:RF]:ATTenuation", "attenuation", _even(0, 70, "DB"), 10)
        self._setting("[SENSe]:AVERage:COUNt", "sweeps", count(1, 10_000), 100)
        self._setting("FORMat[:TRACe][:DATA]", "format", FORMAT, "ASC")
        self._choice("FORMat:BORDer", "order", "NORMal", "SWAPped")
        self._on("TRACe[:DATA]?", self._named_trace)

    def _reply(self, values: Array) -> Reply:
        return self._floats(values, ">" if self.state["order"] == "NORM" else "<")


class ESA(_Keysight):
    MODEL = "Hewlett-Packard, E4407B"
    POINTS = 401

    def _declare(self) -> None:
        super()._declare()
        self._has_points(101, 8192)
        self._choice("[SENSe]:DETector[:FUNCtion]", "detector", "POSitive", "SAMPle", "AVERage")
        self._choice("[SENSe]:AVERage:TYPE", "scale", "VIDeo", "RMS")
        self._choice("TRACe#:MODE", "trace_mode", "WRITe", "MAXHold")
        self._setting("[SENSe]:AVERage[:STATe]", "averaging", Switch(), 0)

    def _averages(self) -> str | None:
        if not self.state["averaging"]:
            return None
        return "power" if self.state["scale"] == "RMS" else "log"

    def _set_resolution(self, text: str) -> None:
        if self._width(text) < 1e3:
            raise ScpiError(-222, "narrower filters are an option")
        super()._set_resolution(text)

    def _filter(self) -> tuple[float, str]:
        return self._rbw(), "four-pole"


class XSeries(_Keysight):
    MODEL = "Keysight Technologies,N9030B"
    OPTIONS = '"526,B1X,DP2"'
    _RATES = Number(12.5, 200e6, "HZ")
    _LONGEST_WAVEFORM = 4_000_000
    _PRESET_RATE = 100e3 / FLAT

    def _declare(self) -> None:
        super()._declare()
        wave, deep = "[SENSe]:WAVeform", self.bench.max_samples // 2 * 2
        self._variables(mode="SA", measurement="SAN", interval=None, deep=None)
        self._has_points(2, 100_001)
        detectors = ("NORMal", "POSitive", "SAMPle", "AVERage")
        self._choice("[SENSe]:DETector:TRACe#", "detector", *detectors)
        self._choice("[SENSe]:AVERage:TYPE", "scale", "LOG", "RMS", "SCALar")
        self._choice("TRACe#:TYPE", "trace_mode", "WRITe", "AVERage", "MAXHold")
        self._choice("[SENSe]:BANDwidth:SHAPe", "shape", "GAUSsian")
        self._choice("[SENSe]:BANDwidth:TYPE", "measure", "DB3", "DB6", "IMPulse", "NOISe")
        self._setting("[SENSe]:CORRection:NOISe:FLOor", "extension", Switch(), 1)
        self._setting(f"{wave}:SRATe", "rate", self._RATES, self._PRESET_RATE)
        self._setting(f"{wave}:SWEep:TIME", "time", TIME, 2e-3)
        self._setting(f"{wave}:AVERage[:STATe]", "averaging", Switch(), 0)
        self._choice(f"{wave}:DIF:FILTer:TYPE", "filter", "GAUSsian", "FLATtop")
        self._setting("[SENSe]:FCAPture:LENGth", "length", _even(SHORTEST, deep), 1000)
        self._setting("[SENSe]:FCAPture:BLOCk", "block", _even(2, 131_072), 1024)
        self._setting("[SENSe]:FCAPture:POINter", "pointer", _even(0, deep), 0)
        self._on(f"{wave}:DIF:BANDwidth", self._set_bandwidth)
        self._on(f"{wave}:DIF:BANDwidth?", lambda: FLAT * self.state["rate"])
        self._on(f"{wave}:SWEep:TIME", self._set_time)
        self._on("INSTrument[:SELect]", self._select)
        self._on("INSTrument[:SELect]?", lambda: self.state["mode"])
        self._on("CONFigure:WAVeform", self._preset_waveform)
        self._on("CONFigure:WAVeform:NDEFault", partial(self._choose, "BASIC", "WAV"))
        self._on("CONFigure:SANalyzer:NDEFault", partial(self._choose, "SA", "SAN"))
        self._on("CONFigure?", lambda: self.state["measurement"])
        self._on("INITiate:WAVeform", self._capture)
        self._on("INITiate:FCAPture", self._capture_fast)
        self._on("FETCh:FCAPture?", self._fetch_fast)
        for verb, fresh in (("FETCh", False), ("READ", True)):
            self._on(f"{verb}:WAVeform0?", partial(self._waveform, fresh))
            self._on(f"{verb}:WAVeform#?", partial(self._summary, fresh))
        self._on("STATus:QUEStionable:INTegrity:CONDition?", lambda: 16 * self.state["overloaded"])

    def reset(self) -> None:
        mode, extension = self.state.get("mode", "SA"), self.state.get("extension", 1)
        super().reset()
        self.state["extension"] = extension  # which no preset changes
        self._select(mode)

    def _select(self, mode: str) -> None:
        if (mode := Word("SA", "BASIC").parse(mode)) != self.state["mode"]:
            self.state |= {"mode": mode, "measurement": "SAN" if mode == "SA" else "SPEC"}
            self._retune("center", "attenuation")

    def _choose(self, mode: str, measurement: str) -> None:
        if self.state["mode"] != mode:
            raise ScpiError(-113, "this mode has no such measurement")
        self.state["measurement"] = measurement

    def _preset_waveform(self) -> None:
        self._choose("BASIC", "WAV")
        self._retune("rate", "time", "averaging", "filter")

    def _filter(self) -> tuple[float, str]:
        return self._rbw() / _MEASURES[self.state["measure"]], "gaussian"

    def _subtracts_noise(self) -> bool:
        return bool(self.state["extension"])

    def _highest_level(self) -> float:
        return self.state["attenuation"] + _MIXER_LEVEL

    def _initiate(self) -> None:
        if self.state["mode"] == "SA":
            super()._initiate()
        elif self._arm():
            self._capture()

    def _set_bandwidth(self, width: str) -> None:
        self.state["rate"] = self._RATES.fit(Number(0, 1e12, "HZ").parse(width) / FLAT)

    def _set_time(self, time: str) -> None:
        longest = min(self._LONGEST_WAVEFORM, self.bench.max_samples) / self.state["rate"]
        self.state["time"] = min(TIME.parse(time), longest)

    def _take(self, samples: float) -> None:
        self._record(self.state["rate"], samples, self._highest_level())
        if self.state["filter"] == "GAUS":
            record = self.state["record"]
            offsets = np.fft.fftfreq(len(record)) / FLAT  # in bandwidths
            shaped = np.fft.ifft(np.fft.fft(record) * np.exp2(-2 * offsets**2))
            self.state["record"] = shaped.astype(np.complex64)

    def _capture(self) -> None:
        # A sweep has a sample at either end.
        self._take(min(self.state["time"] * self.state["rate"], self._LONGEST_WAVEFORM) + 1)
        self.state["interval"] = 1 / self.state["rate"]

    def _capture_fast(self) -> None:
        if not self._arm():
            return
        self._take(self.state["length"])
        self.state |= {"deep": self.state["record"], "record": None, "pointer": 0}

    def _latest(self, fresh: bool) -> Array:
        if fresh:
            self._capture()
        return self._stored("record")

    def _waveform(self, fresh: bool) -> Reply:
        return self._reply(self._latest(fresh).view(np.float32))

    def _summary(self, fresh: bool) -> Reply:
        power = np.abs(self._latest(fresh)) ** 2 / self.LOAD / 1e-3
        levels = (float(level) for level in (power.mean(), power.max(), power.min()))
        mean, top, least = (10 * math.log10(max(level, 1e-30)) for level in levels)
        summary = [self.state["interval"], mean, mean, len(power), top - mean, top, least]
        return self._reply(np.array(summary))

    def _fetch_fast(self) -> Reply:
        start, size = self.state["pointer"], self.state["block"]
        piece = self._stored("deep")[start : start + size]
        self.state["pointer"] += len(piece)
        if len(piece) < size:
            self.complain(ScpiError(-200, "the block reaches beyond the capture"))
        return self._reply(piece.view(np.float32))
