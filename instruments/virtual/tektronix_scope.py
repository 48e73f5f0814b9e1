"""The virtual Tektronix oscilloscope."""

from __future__ import annotations

from functools import partial

import numpy as np
from dshlab.instruments.virtual.personality import Reply, encoded, with_header
from dshlab.instruments.virtual.scope import CHANNELS, FULL_SCALE, PRESET_RATE, RATES, Scope
from dshlab.instruments.virtual.scpi import ScpiError, Switch, Word, at_least, count

from dshlab._types import Array


class MSO(Scope):
    MODEL = "TEKTRONIX,MSO54"
    _SOURCE = "CH"
    _BANDWIDTH = 1e9

    def _declare(self) -> None:
        super()._declare()
        for channel in CHANNELS:
            self._setting(f"SELect:CH{channel}", f"shown{channel}", Switch(), int(channel == 1))
            limits = at_least([20e6, 250e6, self._BANDWIDTH], "HZ")
            self._setting(f"CH{channel}:BANdwidth", f"bandwidth{channel}", limits, self._BANDWIDTH)
            self._on(f"CH{channel}:CLIPping?", partial(self._clipping, channel))
        self._setting("HEADer", "header", Switch(), 1)
        self._choice("TRIGger:A:MODe", "trigger", "AUTO", "NORMal")
        self._choice("ACQuire:MODe", "mode", "SAMple", "PEAKdetect", "HIRes", "AVErage")
        self._choice("DATa:MODe", "data", "VECtor", "PIXmap")
        self._setting("DATa:RESample", "stride", count(1, 1e9), 1)
        self._setting("HORizontal:FASTframe:STATE", "frames", Switch(), 0)
        self._on("BUSY?", lambda: int(self.state["armed"]))
        self._setting("ACQuire:STOPAfter", "stop", Word("RUNSTop", "SEQuence"), "RUNST")
        self._setting("HORizontal:MODe", "horizontal", Word("AUTO", "MANual"), "AUTO")
        self._setting("HORizontal[:MODe]:SAMPLERate", "rate", RATES, PRESET_RATE)
        self._setting("HORizontal[:MODe]:RECOrdlength", "samples", self._lengths, 1250)
        self._on("HORizontal[:MODe]:RECOrdlength", self._set_length)
        self._setting("DATa:SOUrce", "source", self._sources, "CH1")
        self._setting("DATa:ENCdg", "encoding", Word("ASCIi", "RIBinary", "SRIbinary"), "RIB")
        self._setting("DATa:WIDth", "width", count(1, 2), 1)
        self._setting("DATa:STARt", "first", count(1, 1e9), 1)
        self._setting("DATa:STOP", "last", count(1, 1e9), 1250)
        self._on("ACQuire:STATE", self._run)
        self._on("ACQuire:STATE?", lambda: self.state["running"])
        self._on("WFMOutpre:XINcr?", lambda: self._stored("interval"))
        self._on("WFMOutpre:YMUlt?", lambda: self._waveform()[1])
        self._on("WFMOutpre:YZEro?", lambda: self._waveform()[2])
        self._on("WFMOutpre:YOFf?", lambda: 0)
        self._on("WFMOutpre:NR_Pt?", lambda: len(self._chosen()))
        self._on("CURVe?", self._fetch)
        self._on("ALLEv?", self._all_events)

    def execute(self, header: str, parameters: list[str], path: str) -> tuple[Reply, str]:
        """Until HEADER is off, a reply begins with the query's own header."""
        reply, path = super().execute(header, parameters, path)
        if header.startswith("*") or not self.state["header"]:
            return reply, path
        return with_header(f":{header.lstrip(':')}", reply), path

    def _bandwidth(self, channel: int) -> float:
        return self.state[f"bandwidth{channel}"]

    def _set_length(self, length: str) -> None:
        if self.state["horizontal"] == "AUTO":
            raise ScpiError(-221, "the record length is automatic")
        self.state["samples"] = self._lengths.parse(length)

    def _run(self, state: str) -> None:
        started = Word("ON", "RUN", "1", "OFF", "STOP", "0").parse(state) in ("ON", "RUN", "1")
        self.state |= {"running": int(started), "armed": False}
        if started and self.state["stop"] == "SEQ":
            self._digitize(self._shown(), self.state["rate"], self.state["samples"])

    def _clipping(self, channel: int) -> int:
        codes = (self.state["codes"] or {}).get(channel)
        return int(codes is not None and np.abs(codes).max() == FULL_SCALE)

    def _chosen(self) -> Array:
        first, last, stride = (self.state[name] for name in ("first", "last", "stride"))
        return self._waveform()[0][first - 1 : last : stride]

    def _fetch(self) -> Reply:
        if self.state["data"] == "PIX" or self.state["frames"]:
            raise ScpiError(-221, "this virtual instrument has only plain waveforms")
        order = {"ASCI": None, "RIB": ">", "SRI": "<"}[self.state["encoding"]]
        return encoded(self._chosen(), order and f"{order}i{self._width()}")

    def _all_events(self) -> str:
        events = [str(error).removeprefix("-") for error in self._queue]
        self._queue.clear()
        return ",".join(events) or '0,"No events to report - queue empty"'
