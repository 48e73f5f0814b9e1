"""The virtual Rohde & Schwarz analyzers."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from dshlab.instruments.instrument import FLAT
from dshlab.instruments.virtual.analyzer import FORMAT, PRESET_RATE, TIME, SweptAnalyzer
from dshlab.instruments.virtual.personality import Reply
from dshlab.instruments.virtual.scpi import Number, ScpiError, Switch, Word, count

_IF_OVERLOAD = 4  # the bit of the status register


class _RohdeSchwarz(SweptAnalyzer):
    LOAD = 50.0
    DETECTORS: ClassVar = {"APE": "peak", "POS": "peak", "SAMP": "sample", "RMS": "rms"}

    def _declare(self) -> None:
        super()._declare()
        self._variables(latched=False)
        self._has_points(101, 100_001)
        self._choice(
            "[SENSe]:DETector#[:FUNCtion]", "detector", "APEak", "POSitive", "SAMPle", "RMS"
        )
        self._choice("[SENSe]:AVERage:TYPE", "scale", "VIDeo", "LINear", "POWer")
        self._choice("DISPlay[:WINDow#]:TRACe#:MODE", "trace_mode", "WRITe", "AVERage", "MAXHold")
        self._choice("[SENSe]:BANDwidth[:RESolution]:TYPE", "filter", "NORMal")
        self._setting("[SENSe]:SWEep:COUNt", "sweeps", count(0, 200_000), 0)
        self._setting("INPut#:ATTenuation", "attenuation", Number(0, 75, "DB", round), 10)
        self._setting("FORMat[:DATA]", "format", FORMAT, "ASC,0")
        self._setting("SYSTem:DISPlay:UPDate", "updating", Switch(), 0)
        self._setting("[SENSe]:POWer:NCORrection", "cancelling", Switch(), 0)
        self._on("&GTL", lambda: None)  # there is no front panel to unlock
        self._on("TRACe#[:DATA]?", self._named_trace)
        self._on(
            "STATus:QUEStionable:POWer:CONDition?", lambda: _IF_OVERLOAD * self.state["overloaded"]
        )
        self._on("STATus:QUEStionable:POWer[:EVENt]?", self._read_latch)

    def _subtracts_noise(self) -> bool:
        return bool(self.state["cancelling"])

    def _sweep(self) -> None:
        super()._sweep()
        self.state["latched"] |= self.state["overloaded"]

    def _read_latch(self) -> int:
        latched, self.state["latched"] = self.state["latched"], False
        return _IF_OVERLOAD * latched


class FSP(_RohdeSchwarz):
    MODEL = "Rohde&Schwarz,FSP-7"
    POINTS = 501

    def _declare(self) -> None:
        super()._declare()
        self._choice("[SENSe]:AVERage:TYPE", "scale", "VIDeo", "LINear")

    def _filter(self) -> tuple[float, str]:
        return self._rbw(), "four-pole" if self._rbw() > 100e3 else "gaussian"


class FSW(_RohdeSchwarz):
    MODEL = "Rohde&Schwarz,FSW-26"
    OPTIONS = "B512"
    _RATES = Number(100, 10e9, "HZ", snap=round)
    _WIDEST = 512e6
    _RUN = 2**19  # samples of I, and then of Q, in the compatible order

    def _declare(self) -> None:
        super()._declare()
        self._variables(mode="SAN", channels=(("SANALYZER", "Spectrum"),))
        self._setting("TRACe#:IQ:SRATe", "rate", self._RATES, PRESET_RATE)
        self._setting("TRACe#:IQ:RLENgth", "samples", self._lengths, 1001)
        self._setting(
            "TRACe#:IQ:DATA:FORMat", "order", Word("IQBLock", "IQPair", "COMPatible"), "IQBL"
        )
        self._setting("[SENSe]:SWAPiq", "mirrored", Switch(), 0)
        self._setting("TRACe#:IQ:AVERage[:STATe]", "averaging", Switch(), 0)
        self._setting("TRACe#:IQ:EVAL", "evaluating", Switch(), 0)
        self._on("TRACe#:IQ:BWIDth?", lambda: min(FLAT * self.state["rate"], self._WIDEST))
        self._on("[SENSe]:SWEep:TIME", self._set_time)
        self._on("[SENSe]:SWEep:TIME?", lambda: self.state["samples"] / self.state["rate"])
        self._on(
            "TRACe#:IQ[:STATe]", lambda on: self._put("mode", "IQ" if Switch().parse(on) else "SAN")
        )
        self._on("TRACe#:IQ[:STATe]?", lambda: int(self.state["mode"] == "IQ"))
        self._on("[SENSe]:SWEep:DURation?", lambda: self.state["samples"] / self.state["rate"])
        self._on("INSTrument:CREate[:NEW]", self._create)
        self._on("INSTrument[:SELect]", self._select)
        self._on("INSTrument[:SELect]?", lambda: self.state["mode"])
        self._on("INSTrument:LIST?", self._list)
        self._on("TRACe#:IQ:DATA:MEMory?", self._fetch)
        self._on("TRACe#:IQ:DATA?", self._read)

    def _set_time(self, time: str) -> None:
        self.state["samples"] = self._lengths.fit(TIME.parse(time) * self.state["rate"])

    def _create(self, kind: str, name: str) -> None:
        channel = (Word("IQ", "SANALYZER").parse(kind), name.strip("'\"")[:32])
        if (
            channel[1] in [name for _, name in self.state["channels"]]
            or len(self.state["channels"]) > 9
        ):
            raise ScpiError(-200, "the channel's name is taken, or there are too many")
        self.state["channels"] += (channel,)
        self._select(channel[1])
        self._retune("center", "level")

    def _select(self, wanted: str) -> None:
        for kind, name in self.state["channels"]:
            if wanted.strip("'\"") == name or wanted.upper() in (kind, kind[:3]):
                self.state["mode"] = kind[:3]
                return
        self._create(wanted, "IQ Analyzer")

    def _list(self) -> str:
        return ",".join(f"'{kind}','{name}'" for kind, name in self.state["channels"])

    def _initiate(self) -> None:
        if self.state["mode"] != "IQ":
            super()._initiate()
        elif self._arm():
            self._capture()

    def _capture(self) -> None:
        state = self.state
        self._record(state["rate"], state["samples"], state["level"])
        state["latched"] |= state["overloaded"]
        if state["mirrored"]:
            state["record"] = 1j * state["record"].conj()

    def _read(self) -> Reply:
        self._capture()
        return self._fetch()

    def _fetch(self, offset: str = "0", samples: str = "MAX") -> Reply:
        record = self._stored("record")
        record = record[int(count(0, len(record) - 1, strict=True).parse(offset)) :]
        record = record[: int(count(1, len(record), strict=True).parse(samples))]
        if self.state["order"] == "IQP":
            return self._floats(record.view(np.float32))
        run = self._RUN if self.state["order"] == "COMP" else len(record)
        runs = [record[start : start + run] for start in range(0, len(record), run)]
        return self._floats(np.concatenate([part for z in runs for part in (z.real, z.imag)]))


class FSV(FSW):
    MODEL = "Rohde&Schwarz,FSV-7"
    OPTIONS = "B70"
    _RATES = Number(100, 128e6, "HZ", snap=round)
    _WIDEST = 40e6
