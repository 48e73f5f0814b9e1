"""The virtual Siglent analyzer."""

from __future__ import annotations

from typing import ClassVar

from dshlab.instruments.virtual.analyzer import SweptAnalyzer
from dshlab.instruments.virtual.personality import Reply
from dshlab.instruments.virtual.scpi import Number, count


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
        self._setting(
            "[SENSe]:POWer[:RF]:ATTenuation", "attenuation", Number(0, 51, "DB", round), 20
        )
        self._on("TRACe[:DATA]?", self._numbered_trace)
        del self._handlers["SYSTem:ERRor[:NEXT]?"]  # a driver cannot count on one

    def _numbered_trace(self, number: str) -> Reply:
        count(1, 1, strict=True).parse(number)
        if self.state["format"] == "REAL":
            return [self._trace().astype("<f8").tobytes()]  # without a header
        return "".join(f"{value:.6e}," for value in self._trace().tolist())
