"""The virtual oscilloscopes. Each input has a detector of its own on the one beat note."""

from __future__ import annotations

from functools import partial
from itertools import chain
from typing import ClassVar

import numpy as np
from dshlab.instruments.virtual.personality import Personality, Reply, encoded
from dshlab.instruments.virtual.scpi import Number, ScpiError, Switch, Word, at_least, count

from dshlab._types import Array

_CHANNELS = (1, 2, 3, 4)
_RATES = at_least([step * 10.0**power for power in range(3, 10) for step in (1, 2.5, 5)], "HZ")
_PRESET_RATE = 500e6
_FULL_SCALE = 30720  # the code at the top of the screen
_DIVISIONS = 4  # from the middle to the top


class _Scope(Personality):
    _SOURCE: ClassVar[str]  # the mnemonic of a channel, without its number
    _BANDWIDTH: ClassVar[float]  # Hz, of the analogue inputs

    def _declare(self) -> None:
        self._variables(codes=None, scales=None, interval=None, running=1)
        self._lengths = count(16, self.bench.max_samples)
        self._sources = Word(*(f"{self._SOURCE}{channel}" for channel in _CHANNELS))
        for channel in _CHANNELS:
            name = f"{self._SOURCE}{channel}"
            # Unlike each other, so that a mix-up of the channels' scalings shows.
            scale, offset = 0.04 + 0.01 * channel, 0.01 * (channel - 1)
            self._setting(f"{name}:SCALe", f"scale{channel}", Number(1e-3, 10, "V"), scale)
            self._setting(f"{name}:OFFSet", f"offset{channel}", Number(-10, 10, "V"), offset)

    def _runs_free(self) -> bool:
        return self.state["trigger"] == "AUTO"

    def _bandwidth(self, channel: int) -> float:
        return self._BANDWIDTH

    def _digitize(self, channels: list[int], rate: float, samples: int) -> None:
        if not channels:
            raise ScpiError(-221, "no channel is on")
        if not self._arm():
            return
        bandwidths = [self._bandwidth(channel) for channel in channels]
        records = self.bench.sampled(
            rate, samples, bandwidths, self.state["mode"] in ("HRES", "HIR")
        )
        codes, scales = {}, {}
        for channel, record in zip(channels, records, strict=True):
            step = self.state[f"scale{channel}"] * _DIVISIONS / _FULL_SCALE
            scales[channel] = step, self.state[f"offset{channel}"]
            levels = np.rint((record - scales[channel][1]) / step)
            codes[channel] = levels.clip(-_FULL_SCALE, _FULL_SCALE).astype(np.int16)
        self.state |= {"codes": codes, "scales": scales, "interval": 1 / rate, "running": 0}

    def _shown(self) -> list[int]:
        return [channel for channel in _CHANNELS if self.state[f"shown{channel}"]]

    def _waveform(self) -> tuple[Array, float, float]:
        """The source's codes at the width chosen, the volts per code, and the volts at code 0."""
        channel = int(self.state["source"][-1])
        if channel not in self._stored("codes"):
            raise ScpiError(-221, "the source was not acquired")
        codes, (step, offset) = self.state["codes"][channel], self.state["scales"][channel]
        return (codes, step, offset) if self._width() == 2 else (codes >> 8, 256 * step, offset)

    def _width(self) -> int:
        return 2 if self.state["width"] in (2, "WORD") else 1


class _Keysight(_Scope):
    _SOURCE = "CHANnel"

    def _declare(self) -> None:
        super()._declare()
        for channel in _CHANNELS:
            self._setting(
                f"CHANnel{channel}:DISPlay", f"shown{channel}", Switch(), int(channel == 1)
            )
        self._setting("WAVeform:SOURce", "source", self._sources, "CHAN1")
        self._setting("WAVeform:FORMat", "width", Word("BYTE", "WORD"), "BYTE")
        self._setting("WAVeform:BYTeorder", "order", Word("MSBFirst", "LSBFirst"), "MSBF")
        self._choice("TRIGger:SWEep", "trigger", "AUTO", "NORMal", "TRIGgered")
        self._on("DIGitize", self._capture_and_wait)
        self._on("SINGle", self._capture)
        self._on("RUN", partial(self._put, "running", 1))
        self._on("STOP", self._stop)

    def _stop(self) -> None:
        self.state |= {"running": 0, "armed": False}

    def _capture_and_wait(self, *sources: str) -> None:
        self._capture(*sources)
        self._wait()

    def _capture(self, *sources: str) -> None:
        channels = sorted({int(self._sources.parse(source)[-1]) for source in sources})
        self._digitize(channels or self._shown(), self.state["rate"], self.state["samples"])

    def _dtype(self, kind: str) -> str:
        return f"{'>' if self.state['order'] == 'MSBF' else '<'}{kind}{self._width()}"


class InfiniiVision(_Keysight):
    MODEL = "KEYSIGHT TECHNOLOGIES,DSO-X 3054T"
    _BANDWIDTH = 500e6
    _MEMORY = 1_000_000

    def _declare(self) -> None:
        super()._declare()
        self._variables(rate=_PRESET_RATE, samples=self._lengths.fit(self._MEMORY))
        for channel in _CHANNELS:
            self._setting(f"CHANnel{channel}:BWLimit", f"limited{channel}", Switch(), 0)
        self._choice("ACQuire:TYPE", "mode", "NORMal", "AVERage", "HRESolution", "PEAK")
        self._setting("TIMebase:MODE", "timebase", Word("MAIN", "ROLL"), "MAIN")
        self._setting("WAVeform:UNSigned", "unsigned", Switch(), 1)
        self._setting("WAVeform:POINts:MODE", "thinning", Word("NORMal", "MAXimum", "RAW"), "NORM")
        self._setting("WAVeform:POINts", "points", count(100, 8e6), 1000)
        self._on("TIMebase:SCALe", self._set_timebase)
        self._on("TIMebase:SCALe?", lambda: self.state["samples"] / self.state["rate"] / 10)
        self._on("ACQuire:SRATe?", lambda: self.state["rate"])
        self._on("ACQuire:POINts?", lambda: self.state["samples"])
        self._on("WAVeform:PREamble?", self._preamble)
        self._on("WAVeform:DATA?", self._fetch)

    def _bandwidth(self, channel: int) -> float:
        return 20e6 if self.state[f"limited{channel}"] else self._BANDWIDTH

    def _set_timebase(self, scale: str) -> None:
        """The highest rate at which the screen's ten divisions fit into the memory."""
        window = 10 * Number(1e-9, 50, "S").parse(scale)
        highest = self._lengths.fit(self._MEMORY) / window
        rate = _RATES.fit(highest)
        if rate > highest * (1 + 1e-9):
            rate = _RATES.fit(rate / 2.5)
        self.state |= {"rate": rate, "samples": self._lengths.fit(rate * window)}

    def _stride(self, samples: int) -> int:
        most = min(self.state["points"], 62_500 if self.state["thinning"] == "NORM" else samples)
        return -(-samples // most)

    def _reference(self) -> int:
        return self.state["unsigned"] * 256 ** self._width() // 2

    def _preamble(self) -> str:
        codes, step, offset = self._waveform()
        stride = self._stride(len(codes))
        fields = (self._width() - 1, 0, len(codes[::stride]), 1, stride * self.state["interval"])
        return ",".join(f"{x:+.9g}" for x in (*fields, 0, 0, step, offset, self._reference()))

    def _fetch(self) -> Reply:
        codes = self._waveform()[0]
        levels = codes[:: self._stride(len(codes))].astype(np.int32) + self._reference()
        return encoded(levels, self._dtype("u" if self.state["unsigned"] else "i"))


class Infiniium(_Keysight):
    MODEL = "KEYSIGHT TECHNOLOGIES,DSOS204A"
    _BANDWIDTH = 2e9

    def _declare(self) -> None:
        super()._declare()
        self._setting("SYSTem:HEADer", "header", Word("OFF", "0"), "0")
        self._setting("ACQuire:MODE", "mode", Word("RTIMe", "HRESolution", "PDETect"), "RTIM")
        self._setting("ACQuire:AVERage", "averaging", Switch(), 0)
        self._setting("ACQuire:INTerpolate", "interpolating", Switch(), 1)
        self._setting("ACQuire:SRATe[:ANALog]", "rate", _RATES, _PRESET_RATE)
        self._setting("ACQuire:POINts[:ANALog]", "samples", self._lengths, 1000)
        self._setting("WAVeform:STReaming", "streaming", Switch(), 1)
        self._on("ACQuire:BANDwidth?", lambda: self._BANDWIDTH)
        self._on("WAVeform:PREamble?", self._preamble)
        self._on("WAVeform:DATA?", self._fetch)

    def _preamble(self) -> str:
        codes, step, offset = self._waveform()
        fields = (self._width(), 1, len(codes), 1, self.state["interval"], 0, 0, step, offset, 0)
        rest = ',2,0,0,0,0,"1 JAN 2000","00:00:00:00","DSOS204A:virtual",0,100,2,1,0,0'
        return ",".join(f"{field:.9g}" for field in fields) + rest

    def _fetch(self, start: str = "0", size: str = "MAX") -> Reply:
        codes = self._waveform()[0]
        codes = codes[int(count(0, len(codes) - 1, strict=True).parse(start)) :]
        codes = codes[: int(count(1, len(codes)).parse(size))]
        return encoded(codes, self._dtype("i"), length_stated=not self.state["streaming"])


class MSO(_Scope):
    MODEL = "TEKTRONIX,MSO54"
    _SOURCE = "CH"
    _BANDWIDTH = 1e9

    def _declare(self) -> None:
        super()._declare()
        for channel in _CHANNELS:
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
        self._setting("HORizontal[:MODe]:SAMPLERate", "rate", _RATES, _PRESET_RATE)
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
        if reply is None or header.startswith("*") or not self.state["header"]:
            return reply, path
        start = f":{header.strip(':?')} "
        if isinstance(reply, str | int | float):
            return f"{start}{reply}", path
        return chain([start.encode()], reply), path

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
        return int(codes is not None and np.abs(codes).max() == _FULL_SCALE)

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
