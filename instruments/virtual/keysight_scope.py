"""The virtual Keysight oscilloscopes."""

from __future__ import annotations

from functools import partial

import numpy as np
from dshlab.instruments.virtual.personality import Reply, encoded
from dshlab.instruments.virtual.scope import PRESET_RATE, RATES, Scope
from dshlab.instruments.virtual.scpi import Number, Switch, Word, count


class _Keysight(Scope):
    _SOURCE = "CHANnel"

    def _declare(self) -> None:
        super()._declare()
        self._for_each_channel("DISPlay", "shown", Switch(), 1, 0)
        self._setting("WAVeform:SOURce", "source", self._sources, "CHAN1")
        self._setting("WAVeform:FORMat", "width", Word("BYTE", "WORD"), "BYTE")
        self._setting("WAVeform:BYTeorder", "order", Word("MSBFirst", "LSBFirst"), "MSBF")
        self._choice("TRIGger:SWEep", "trigger", "AUTO", "NORMal", "TRIGgered")
        self._on("DIGitize", self._capture_and_wait)
        self._on("SINGle", self._capture)
        self._on("RUN", partial(self._put, "running", 1))
        self._on("STOP", self._stop)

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
        self._variables(rate=PRESET_RATE, samples=self._lengths.fit(self._MEMORY))
        self._for_each_channel("BWLimit", "limited", Switch(), 0)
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
        rate = RATES.fit(highest)
        if rate > highest * (1 + 1e-9):
            rate = RATES.fit(rate / 2.5)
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
        self._setting("ACQuire:SRATe[:ANALog]", "rate", RATES, PRESET_RATE)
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
