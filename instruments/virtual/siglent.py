"""The virtual Siglent analyzer."""

from __future__ import annotations

from typing import ClassVar

from dshlab.instruments.virtual.analyzer import LEVEL, SweptAnalyzer
from dshlab.instruments.virtual.personality import Reply
from dshlab.instruments.virtual.scpi import Number, count

_ATTENUATION = Number(0, 51, "DB", round)
_MIXER_LEVEL = -10.0  # dBm, the highest reference level without attenuation


class SSA(SweptAnalyzer):
    MODEL = "Siglent Technologies,SSA3032X"
    POINTS = 751
    DETECTORS: ClassVar = {"POS": "peak", "SAMP": "sample", "AVER": "average"}
    LAGS = True

    def _declare(self) -> None:
        super()._declare()
        self._choice(
            "[SENSe]:DETector:TRACe#[:FUNCtion]", "detector", "POSitive", "SAMPle", "AVERage"
        )
        self._choice("[SENSe]:AVERage:TYPE", "scale", "LOGPower", "POWer", "VOLTage")
        self._choice("TRACe#:MODE", "trace_mode", "WRITe", "AVERage", "MAXHold")
        self._choice("FORMat[:TRACe][:DATA]", "format", "ASCii", "REAL")
        self._setting("[SENSe]:AVERage:TRACe#:COUNt", "sweeps", count(1, 999), 100)
        self._setting("[SENSe]:POWer[:RF]:ATTenuation", "attenuation", _ATTENUATION, 20)
        self._choice("[SENSe]:FILTer:TYPE", "filter", "GAUSs", "EMI")
        self._setting("[SENSe]:SWEep:COUNt", "repeats", count(1, 99_999), 1)
        self._variables(highest_level=LEVEL.high)
        self._on("[SENSe]:POWer[:RF]:ATTenuation", self._attenuate)
        self._on(self._LEVEL, self._set_level)
        self._on("TRACe[:DATA]?", self._numbered_trace)
        del self._handlers["SYSTem:ERRor[:NEXT]?"]  # a driver cannot count on one

    def _attenuate(self, decibels: str) -> None:
        attenuation = _ATTENUATION.parse(decibels)
        self.state |= {"attenuation": attenuation, "highest_level": attenuation + _MIXER_LEVEL}

    def _set_level(self, level: str) -> None:
        """A level that an attenuator set by hand does not allow is dropped without a word."""
        if (dbm := LEVEL.parse(level)) <= self.state["highest_level"]:
            self.state["level"] = dbm

    def _filter(self) -> tuple[float, str]:
        """The EMI filter's width is given at −6 dB."""
        return self._rbw() / (2**0.5 if self.state["filter"] == "EMI" else 1), "gaussian"

    def _numbered_trace(self, number: str) -> Reply:
        count(1, 1, strict=True).parse(number)
        if self.state["format"] == "REAL":
            return [self._trace().astype("<f8").tobytes()]  # without a header
        return "".join(f"{value:.6e}," for value in self._trace().tolist())
