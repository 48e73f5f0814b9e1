"""The virtual Rigol oscilloscopes."""

from __future__ import annotations

from functools import partial
from typing import ClassVar

import numpy as np
from dshlab.instruments.virtual.personality import Reply
from dshlab.instruments.virtual.scope import TIME_BASES, VOLTS, SingleShotScope, rate_up_to
from dshlab.instruments.virtual.scpi import ScpiError, Switch, Word, count

from dshlab._types import Array

_MOST_BYTES = 250_000  # in a piece


class DS(SingleShotScope):
    MODEL = "RIGOL TECHNOLOGIES,DS1104Z"
    _SOURCE = "CHANnel"
    _BANDWIDTH = 100e6
    _FASTEST = 1e9
    _DIVISIONS: ClassVar[int] = 12
    _DEPTHS: ClassVar[tuple[int, ...]] = (12_000, 120_000, 1_200_000, 12_000_000, 24_000_000)

    def _declare(self) -> None:
        super()._declare()
        self._variables(depth=None)
        self._for_each_channel("DISPlay", "shown", Switch(), 1, 0)
        self._for_each_channel("BWLimit", "limit", Word("OFF", "20M"), "OFF")
        self._choice("ACQuire:TYPE", "mode", "NORMal", "AVERages", "PEAK", "HRESolution")
        self._choice("TIMebase:MODE", "display", "MAIN", "XY", "ROLL")
        self._setting("TIMebase[:MAIN]:SCALe", "time_base", TIME_BASES, 2e-6)
        self._setting("TRIGger:EDGe:LEVel", "level", VOLTS, 0)
        self._setting("WAVeform:SOURce", "source", self._sources, "CHAN1")
        self._choice("WAVeform:MODE", "extent", "NORMal", "MAXimum", "RAW")
        self._choice("WAVeform:FORMat", "width", "BYTE", "WORD")
        self._setting("WAVeform:STARt", "first", count(1, 1e9), 1)
        self._setting("WAVeform:STOP", "last", count(1, 1e9), 100 * self._DIVISIONS)
        self._on("ACQuire:MDEPth", self._set_depth)
        self._on("ACQuire:MDEPth?", lambda: self._timing()[1] if self.state["depth"] else "AUTO")
        self._on("ACQuire:SRATe?", lambda: self._timing()[0])
        modes = Word("AUTO", "NORMal", "SINGle")
        self._on("TRIGger:SWEep", lambda mode: self._select_mode(modes.parse(mode)))
        self._on("TRIGger:SWEep?", self._mode)
        words = {"running": "AUTO", "waiting": "WAIT", "stopped": "STOP"}
        self._on("TRIGger:STATus?", lambda: words[self._status()])
        self._on("SINGle", lambda: self._select_mode("SING"))
        self._on("TFORce", self._force)
        self._on("RUN", self._run)
        self._on("STOP", self._stop)
        self._on("WAVeform:PREamble?", self._preamble)
        self._on("WAVeform:DATA?", self._fetch)
        # What other programs ask, such as sigrok.
        for number, name in enumerate(("YINCrement", "YORigin", "YREFerence")):
            self._on(f"WAVeform:{name}?", partial(self._tell_scaling, number))
        self._for_each_channel("PROBe", "probe", Word("1"), "1")
        self._for_each_channel("COUPling", "coupling", Word("DC"), "DC")
        self._choice("TIMebase[:MAIN]:OFFSet", "delay", "0")
        self._choice("TRIGger:EDGe:SOURce", "trigger_source", "CHANnel1")
        self._choice("TRIGger:EDGe:SLOPe", "slope", "POSitive")

    def _bandwidth(self, channel: int) -> float:
        return 20e6 if self.state[f"limit{channel}"] == "20M" else self._BANDWIDTH

    def _sharing(self) -> int:
        """Among how many the channels in use divide the converter and the memory."""
        return (1, 1, 2, 4, 4)[len(self._shown())]

    def _depths(self) -> list[int]:
        return [depth // self._sharing() for depth in self._DEPTHS]

    def _set_depth(self, text: str) -> None:
        if (depth := count(1, 1e9).parse(text)) not in self._depths():
            raise ScpiError(-224, text)
        if self.state["running"]:  # or it is ignored without a word
            self.state["depth"] = 1 + self._depths().index(round(depth))

    def _timing(self) -> tuple[float, int]:
        depth = self._depths()[(self.state["depth"] or 1) - 1]
        window = self._DIVISIONS * self.state["time_base"]
        rate = rate_up_to(min(depth / window, self._FASTEST / self._sharing()))
        return rate, round(self._lengths.fit(depth if self.state["depth"] else rate * window))

    def _code_scale(self) -> tuple[float, int]:
        """The codes per division, and the middle code."""
        return 25, 127

    def _scaling(self) -> tuple[float, int, int]:
        """The volts per code, the offset in codes, and the middle code."""
        channel, (per_division, middle) = self.state["source"][-1], self._code_scale()
        step = self.state[f"scale{channel}"] / per_division
        return step, round(self.state[f"offset{channel}"] / step), middle

    def _tell_scaling(self, number: int) -> float:
        return self._scaling()[number]

    def _record(self) -> tuple[Array, float]:
        """Volts and their interval (s): the memory's if it has stopped, or else the screen's."""
        volts = self._volts(int(self.state["source"][-1]))
        if self.state["extent"] != "NORM" and not self.state["running"]:
            return volts, self.state["interval"]
        stride = max(len(volts) // (100 * self._DIVISIONS), 1)
        return volts[::stride], stride * self.state["interval"]

    def _piece(self) -> Array:
        return self._record()[0][self.state["first"] - 1 : self.state["last"]]

    def _preamble(self) -> str:
        extent = ("NORM", "MAX", "RAW").index(self.state["extent"])
        step, origin, middle = self._scaling()
        head = f"{self._width() - 1},{extent},{len(self._piece())},1"  # the piece's length
        return f"{head},{self._record()[1]:.6e},0,0,{step:.6e},{origin},{middle}"

    def _fetch(self) -> Reply:
        step, origin, middle = self._scaling()
        codes = (np.rint(self._piece() / step) + origin + middle).clip(0, 2 * middle + 1)
        data = codes.astype(f"<u{self._width()}").tobytes()
        if len(data) > _MOST_BYTES:
            self.complain(ScpiError(-222, "the piece is too long"))
            data = b""
        return [f"#9{len(data):09}".encode(), data]


class DHO(DS):
    MODEL = "RIGOL TECHNOLOGIES,DHO924"
    _BANDWIDTH = 250e6
    _FASTEST = 1.25e9
    _DIVISIONS = 10
    _DEPTHS = (10_000, 100_000, 1_000_000, 10_000_000, 25_000_000, 50_000_000)

    def _depths(self) -> list[int]:
        return [depth for depth in self._DEPTHS if depth <= self._DEPTHS[-1] // self._sharing()]

    def _timing(self) -> tuple[float, int]:
        self.state["depth"] = min(self.state["depth"] or 1, len(self._depths()))
        return super()._timing()

    def _code_scale(self) -> tuple[float, int]:
        return (7500, 32768) if self._width() == 2 else (7500 / 256, 128)
