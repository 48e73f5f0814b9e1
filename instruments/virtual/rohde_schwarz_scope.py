"""The virtual Rohde & Schwarz oscilloscopes."""

from __future__ import annotations

from abc import abstractmethod
from functools import partial

import numpy as np
from dshlab.instruments.virtual.personality import Reply, encoded
from dshlab.instruments.virtual.scope import CHANNELS, PRESET_RATE, TIME_BASES, Scope
from dshlab.instruments.virtual.scpi import Number, Switch, Word, at_least, count

from dshlab._types import Array

_LIMITS = {"B20": 20e6, "B200": 200e6}
_TYPES = ("SAMPle", "PDETect", "HRESolution")
_RATE = Number(2, 5e12, "HZ")


class _RohdeSchwarz(Scope):
    _SOURCE = "CHANnel"

    def _declare(self) -> None:
        super()._declare()
        self._for_each_channel("STATe", "shown", Switch(), 1, 0)
        self._for_each_channel("BANDwidth", "limit", Word("FULL", *_LIMITS), "FULL")
        self._choice("TRIGger#[:A]:MODE", "trigger", "AUTO", "NORMal")
        self._choice("FORMat[:DATA]", "format", "ASCii", "ASCii,0", "REAL", "REAL,32")
        self._choice("FORMat:BORDer", "order", "MSBFirst", "LSBFirst")
        for channel in CHANNELS:
            self._on(f"CHANnel{channel}:DATA:HEADer?", partial(self._header, channel))
            self._on(f"CHANnel{channel}:DATA?", partial(self._fetch, channel))
        self._on("ACQuire:SRATe?", lambda: self._timing()[0])
        self._on("SINGle", lambda: self._digitize(self._shown(), *self._timing()))
        self._on("RUN", partial(self._put, "running", 1))
        self._on("STOP", self._stop)
        self._on("&GTL", lambda: None)

    @abstractmethod
    def _timing(self) -> tuple[float, int]:
        """The sample rate (Hz) and the samples that the settings give."""

    def _bandwidth(self, channel: int) -> float:
        return _LIMITS.get(self.state[f"limit{channel}"], self._BANDWIDTH)

    def _record(self, channel: int) -> tuple[Array, float]:
        """Volts, and their interval (s)."""
        return self._volts(channel), self.state["interval"]

    def _duration(self, samples: int, interval: float) -> float:
        """s, from the start to what the header calls the end."""
        return (samples - 1) * interval

    def _header(self, channel: int) -> str:
        volts, interval = self._record(channel)
        half, values = self._duration(len(volts), interval) / 2, 1 + (self.state["mode"] == "PDET")
        return f"{-half:.10g},{half:.10g},{len(volts)},{values}"

    def _piece(self, channel: int, start: str, size: str) -> Array:
        volts = self._record(channel)[0]
        volts = volts[int(count(0, len(volts) - 1, strict=True).parse(start)) :]
        return volts[: int(count(1, len(volts), strict=True).parse(size))]

    def _fetch(self, channel: int, start: str = "0", size: str = "MAX") -> Reply:
        order = ">" if self.state["order"] == "MSBF" else "<"
        kind = f"{order}f4" if self.state["format"].startswith("REAL") else None
        return encoded(self._piece(channel, start, size), kind)


class _Large(_RohdeSchwarz):
    def _declare(self) -> None:
        super()._declare()
        self._setting("ACQuire:POINts", "samples", self._lengths, 1000)
        self._setting("TIMebase:RANGe", "window", Number(1e-9, 500, "S"), 1000 / PRESET_RATE)
        self._setting("ACQuire:COUNt", "sweeps", count(1, 2**24), 1)
        self._setting("SYSTem:DISPlay:UPDate", "updating", Switch(), 0)
        self._on("ACQuire:POINts:ARATe?", lambda: 5e9)


class RTO(_Large):
    MODEL = "Rohde&Schwarz,RTO"
    _BANDWIDTH = 1e9

    def _declare(self) -> None:
        super()._declare()
        for channel in CHANNELS:
            self._choice(f"CHANnel{channel}:WAVeform#:TYPE", "mode", *_TYPES)
        self._choice("ACQuire:POINts:AUTO", "constant", "RESolution", "RECLength")
        self._setting("EXPort:WAVeform:INCXvalues", "with_times", Switch(), 0)

    def _timing(self) -> tuple[float, int]:
        rate = PRESET_RATE
        if self.state["constant"] == "RECL":
            rate = float(f"{self.state['samples'] / self.state['window']:.9g}")
        return rate, round(self._lengths.fit(rate * self.state["window"]))

    def _duration(self, samples: int, interval: float) -> float:
        return samples * interval

    def _piece(self, channel: int, start: str, size: str) -> Array:
        volts = super()._piece(channel, start, size)
        if not self.state["with_times"]:
            return volts
        return np.column_stack([np.arange(len(volts)) * self.state["interval"], volts]).ravel()


class MXO(_Large):
    MODEL = "Rohde&Schwarz,MXO44"
    _BANDWIDTH = 1.5e9

    def _declare(self) -> None:
        super()._declare()
        self._choice("ACQuire:TYPE", "mode", "SAMPle", "PDETect", "ENVelope", "AVERage")
        self._choice("ACQuire:SRATe:MODE", "rate_mode", "AUTO", "MANual")
        self._choice("ACQuire:POINts:MODE", "length_mode", "AUTO", "MANual")
        self._variables(rate=PRESET_RATE)
        self._on("ACQuire:SRATe", lambda rate: self._put("rate", _RATE.parse(rate)))
        for channel in CHANNELS:
            self._on(f"CHANnel{channel}:BANDwidth?", partial(self._bandwidth, channel))

    def _timing(self) -> tuple[float, int]:
        rate = self.state["rate"] if self.state["rate_mode"] == "MAN" else PRESET_RATE
        if self.state["length_mode"] == "MAN":
            return rate, self.state["samples"]
        return rate, round(self._lengths.fit(rate * self.state["window"]))


class RTB(_RohdeSchwarz):
    MODEL = "Rohde&Schwarz,RTB2004"
    _BANDWIDTH = 300e6
    _FASTEST = 2.5e9
    _SCREEN = 1200  # samples

    def _declare(self) -> None:
        super()._declare()
        depths = at_least([step * 10.0**power for power in range(4, 8) for step in (1, 2, 5)], "")
        self._setting("ACQuire:POINts", "depth", depths, 1e4)
        self._setting("TIMebase:SCALe", "time_base", TIME_BASES, 1e-6)
        self._on("ACQuire:SRATe?", lambda: f"{self._timing()[0]:.2E}")
        for channel in CHANNELS:
            name = f"CHANnel{channel}"
            self._choice(f"{name}:TYPE", "mode", *_TYPES)
            self._choice(f"{name}:DATA:POINts", "extent", "DEFault", "MAXimum", "DMAXimum")
            self._on(f"{name}:DATA:XINCrement?", partial(self._interval, channel))
            self._on(f"{name}:DATA?", partial(self._fetch, channel, "0", "MAX"))  # no pieces

    def _timing(self) -> tuple[float, int]:
        """The converter's rate is divided by a whole number."""
        highest = self.state["depth"] / (12 * self.state["time_base"])
        rate = self._FASTEST / np.ceil(self._FASTEST / highest - 1e-9).item()
        return rate, round(self._lengths.fit(self.state["depth"]))

    def _interval(self, channel: int) -> float:
        return self._record(channel)[1]

    def _record(self, channel: int) -> tuple[Array, float]:
        volts, interval = super()._record(channel)
        whole = self.state["extent"] != "DEF" and not self.state["running"]
        stride = 1 if whole else max(len(volts) // self._SCREEN, 1)
        return volts[::stride], stride * interval
