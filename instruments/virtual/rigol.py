"""The virtual Rigol analyzers."""

from __future__ import annotations

from typing import ClassVar

from dshlab.instruments.virtual.analyzer import FORMAT, SweptAnalyzer
from dshlab.instruments.virtual.personality import Reply
from dshlab.instruments.virtual.scpi import Number, count

from dshlab._types import Array


class _Rigol(SweptAnalyzer):
    DETECTORS: ClassVar = {"POS": "peak", "NORM": "peak", "SAMP": "sample", "RMS": "rms"}
    LAGS = True
    _DETECTOR_NAMES = ("POSitive", "NORMal", "SAMPle", "RMS")

    def _declare(self) -> None:
        super()._declare()
        self._setting(
            "[SENSe]:POWer[:RF]:ATTenuation", "attenuation", Number(0, 30, "DB", round), 10
        )
        self._setting("FORMat[:TRACe][:DATA]", "format", FORMAT, "ASC")
        self._on("TRACe[:DATA]?", self._named_trace)

    def _reply(self, values: Array) -> Reply:
        if self.state["format"].startswith("REAL"):
            return self._floats(values)
        text = " " + ", ".join(f"{value:.6e}" for value in values.tolist())
        return f"#9{len(text):09}{text}"  # a block's header, although it is text


class DSA(_Rigol):
    MODEL = "Rigol Technologies,DSA815"
    POINTS = 601
    HANGS = True
    _LEVEL = "DISPlay:WINdow:TRACe:Y:SCALe:RLEVel"

    def _declare(self) -> None:
        super()._declare()
        self._choice("[SENSe]:DETector[:FUNCtion]", "detector", *self._DETECTOR_NAMES)
        self._choice("TRACe#:MODE", "trace_mode", "WRITe", "MAXHold", "VIDeoavg", "POWeravg")
        self._setting("[SENSe]:SWEep:COUNt", "sweeps", count(1, 9999), 1)
        self._on("TRACe#:MODE?", lambda: None)  # neither an answer nor an error

    def _averages(self) -> str | None:
        return {"VID": "log", "POW": "power"}.get(self.state["trace_mode"])


class RSA(_Rigol):
    MODEL = "Rigol Technologies,RSA3030"
    POINTS = 801

    def _declare(self) -> None:
        super()._declare()
        self._has_points(101, 10_001)
        del self._handlers["ABORt"]  # its guide does not list it
        detector = "[SENSe]:DETector:TRACe#"
        self._choice(detector, "detector", *self._DETECTOR_NAMES)
        self._on(f"{detector}?", lambda: self.state["detector"].replace("RMS", "RAV"))
        self._choice("[SENSe]:AVERage:TYPE", "scale", "LOG", "RMS", "SCALar")
        self._choice("TRACe#:MODE", "trace_mode", "WRITe", "AVERage", "MAXHold")
        self._setting("[SENSe]:AVERage:COUNt", "sweeps", count(1, 10_000), 100)

    def _next_error(self, style: str = "") -> str:
        entry = super()._next_error()
        return "match fail" if entry.startswith("-113") else entry
