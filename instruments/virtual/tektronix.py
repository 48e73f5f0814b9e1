"""The virtual Tektronix analyzer."""

from __future__ import annotations

import numpy as np
from dshlab.instruments.instrument import FLAT
from dshlab.instruments.virtual.analyzer import LEVEL, PRESET_RATE, TIME, Analyzer
from dshlab.instruments.virtual.personality import Reply, encoded
from dshlab.instruments.virtual.scpi import ScpiError, Switch, Word, at_least, count

from dshlab._types import Array


class RSA(Analyzer):
    MODEL = "TEKTRONIX,RSA5126B"
    _WIDTHS = at_least([160e6 / 2**halvings for halvings in range(16, -1, -1)], "HZ")

    def _declare(self) -> None:
        super()._declare()
        acquisition, view = "[SENSe]:ACQuisition", "[SENSe]:IQVTime"
        self._variables(views=("SPEC",), number=0, header="")
        self._tunes_by(f"{view}:FREQuency:CENTer")
        self._tunes_by("[SENSe]:SPECtrum:FREQuency:CENTer")
        self._setting("INPut:RLEVel", "level", LEVEL, 0)
        self._setting("TRIGger[:SEQuence]:STATus", "triggered", Switch(), 0)
        self._setting(f"{acquisition}:MODE", "mode", Word("AUTO", "SAMPles", "LENGth"), "AUTO")
        self._setting(f"{acquisition}:BANDwidth", "width", self._WIDTHS, FLAT * PRESET_RATE)
        self._setting(f"{acquisition}:SEConds", "time", TIME, 1e-5)
        self._setting(f"{view}:FREQuency:SPAN", "span", self._WIDTHS, FLAT * PRESET_RATE)
        points = Word("ONEK", "TENK", "HUNDredk", "NEVerdecimate")
        self._setting(f"{view}:MAXTracepoints", "points", points, "HUND")
        self._on(f"{acquisition}:SEConds?", lambda: self._samples() / self._rate())
        self._on("DISPlay:GENeral:MEASview:NEW", self._open_view)
        self._on("DISPlay:GENeral:MEASview:SELect", self._select_view)
        self._on("INITiate[:IMMediate]", self._capture)
        self._on("FETCh:RFIN:RECord:IDS?", lambda: "{0},{0}".format(self.state["number"]))
        self._on("FETCh:RFIN:IQ:HEADer?", self._header)
        self._on("FETCh:RFIN:IQ?", self._fetch)

    def _runs_free(self) -> bool:
        return not self.state["triggered"]

    def _rate(self) -> float:
        return self.state["width"] / FLAT

    def _samples(self) -> float:
        return self._lengths.fit(self.state["time"] * self._rate())

    def _open_view(self, view: str) -> None:
        self.state["views"] = tuple({*self.state["views"], Word("SPECtrum", "IQVTime").parse(view)})

    def _select_view(self, view: str) -> None:
        if Word("SPECtrum", "IQVTime").parse(view) not in self.state["views"]:
            raise ScpiError(-200, "the view is not open")

    def _capture(self) -> None:
        if not self._arm():
            return
        state, rate = self.state, self._rate()
        self._record(rate, self._samples(), state["level"])
        state["number"] += 1
        fields = (state["number"], rate, len(state["record"]), state["center"], state["width"])
        state["header"] = ",".join(f"{field:.15g}" for field in fields) + ",0,0,0,0"

    def _numbered(self, number: str) -> Array:
        count(self.state["number"], self.state["number"], strict=True).parse(number)
        return self._stored("record")

    def _header(self, number: str) -> str:
        self._numbered(number)
        return self.state["header"]

    def _fetch(self, number: str, start: str, end: str) -> Reply:
        record = self._numbered(number)
        first, last = (int(count(0, len(record) - 1).parse(text)) for text in (start, end))
        return encoded(record[first : last + 1].view(np.float32), "<f4")
