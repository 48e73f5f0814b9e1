"""The virtual signal analyzers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from dshlab.instruments.instrument import FLAT
from dshlab.instruments.virtual.bench import volts
from dshlab.instruments.virtual.personality import Personality, Reply, encoded, ignore
from dshlab.instruments.virtual.scpi import Number, ScpiError, Switch, Word, at_least, count

from dshlab._types import Array

_CENTER = Number(0, 26.5e9, "HZ", strict=True)
_LEVEL = Number(-130, 30, "DBM", strict=True)
_TIME = Number(1e-7, 100, "S")
_FLOATS = {"ASC": None, "ASC,0": None, "REAL,32": "f4", "REAL,64": "f8"}
_FORMAT = Word("ASCii", "ASCii,0", "REAL,32", "REAL,64")
_PRESET_RATE = 32e6
_SHORTEST = 2  # samples


class _Analyzer(Personality):
    def _declare(self) -> None:
        self._variables(record=None, overloaded=False)
        self._setting("INITiate#:CONTinuous", "continuous", Switch(), 1)
        self._on("ABORt", ignore)
        self._lengths = count(_SHORTEST, self.bench.max_samples)

    def _tunes_by(self, header: str) -> None:
        self._setting(header, "center", _CENTER, self.bench.setup.beat_frequency)

    def _retune(self, *names: str) -> None:
        """A new measurement starts from its presets, whatever the last one had."""
        self.state |= {name: self._presets[name] for name in names}

    def _record(self, rate: float, samples: float, limit: float) -> None:
        self.state["record"], self.state["overloaded"] = self.bench.iq(
            rate, int(self._lengths.fit(samples)), self.state["center"], limit
        )

    def _floats(self, values: Array, order: str = "<") -> Iterator[bytes]:
        kind = _FLOATS[self.state["format"]]
        return encoded(values, kind and order + kind)


class FSW(_Analyzer):
    MODEL = "Rohde&Schwarz,FSW-26"
    OPTIONS = "B512"
    _RATES = Number(100, 10e9, "HZ", snap=round)
    _WIDEST = 512e6
    _RUN = 2**19  # samples of I, and then of Q, in the compatible order

    def _declare(self) -> None:
        super()._declare()
        self._variables(mode="SAN", channels=(("SANALYZER", "Spectrum"),), latched=False)
        self._tunes_by("[SENSe]:FREQuency:CENTer")
        self._setting("DISPlay[:WINDow#]:TRACe#:Y[:SCALe]:RLEVel", "level", _LEVEL, 0)
        self._setting("INPut#:ATTenuation", "attenuation", Number(0, 75, "DB", round), 10)
        self._setting("TRACe#:IQ:SRATe", "rate", self._RATES, _PRESET_RATE)
        self._setting("TRACe#:IQ:RLENgth", "samples", self._lengths, 1001)
        self._setting(
            "TRACe#:IQ:DATA:FORMat", "order", Word("IQBLock", "IQPair", "COMPatible"), "IQBL"
        )
        self._setting("FORMat[:DATA]", "format", _FORMAT, "ASC,0")
        self._setting("[SENSe]:SWAPiq", "mirrored", Switch(), 0)
        self._setting("[SENSe]:SWEep:COUNt", "sweeps", count(0, 200_000), 0)
        self._setting("TRACe#:IQ:AVERage[:STATe]", "averaging", Switch(), 0)
        self._setting("TRACe#:IQ:EVAL", "evaluating", Switch(), 0)
        self._setting("SYSTem:DISPlay:UPDate", "updating", Switch(), 0)
        self._on("TRACe#:IQ:BWIDth?", lambda: min(FLAT * self.state["rate"], self._WIDEST))
        self._on("[SENSe]:SWEep:TIME", self._set_time)
        self._on("[SENSe]:SWEep:TIME?", lambda: self.state["samples"] / self.state["rate"])
        self._on(
            "TRACe#:IQ[:STATe]", lambda on: self._put("mode", "IQ" if Switch().parse(on) else "SAN")
        )
        self._on("TRACe#:IQ[:STATe]?", lambda: int(self.state["mode"] == "IQ"))
        self._on("INSTrument:CREate[:NEW]", self._create)
        self._on("INSTrument[:SELect]", self._select)
        self._on("INSTrument[:SELect]?", lambda: self.state["mode"])
        self._on("INSTrument:LIST?", self._list)
        self._on("INITiate#[:IMMediate]", self._capture)
        self._on("TRACe#:IQ:DATA:MEMory?", self._fetch)
        self._on("TRACe#:IQ:DATA?", self._read)
        self._on("STATus:QUEStionable:POWer:CONDition?", lambda: 4 * self.state["overloaded"])
        self._on("STATus:QUEStionable:POWer[:EVENt]?", self._read_latch)

    def _set_time(self, time: str) -> None:
        self.state["samples"] = self._lengths.fit(_TIME.parse(time) * self.state["rate"])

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

    def _capture(self) -> None:
        state = self.state
        self._record(state["rate"], state["samples"], volts(state["level"], 50))
        state["latched"] |= state["overloaded"]
        if state["mirrored"]:
            state["record"] = 1j * state["record"].conj()

    def _read_latch(self) -> int:
        latched, self.state["latched"] = self.state["latched"], False
        return 4 * latched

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


class XSeries(_Analyzer):
    MODEL = "Keysight Technologies,N9030B"
    OPTIONS = '"526,B1X,DP2"'
    _RATES = Number(12.5, 200e6, "HZ")
    _LONGEST_WAVEFORM = 4_000_000

    def _declare(self) -> None:
        super()._declare()
        wave, deep = "[SENSe]:WAVeform", self.bench.max_samples // 2 * 2
        even = partial(Number, snap=lambda value: 2 * round(value / 2))
        self._variables(mode="SA", measurement="SAN", interval=None, deep=None)
        self._tunes_by("[SENSe]:FREQuency[:RF]:CENTer")
        self._setting("[SENSe]:POWer[:RF]:ATTenuation", "attenuation", even(0, 70, "DB"), 10)
        self._setting(f"{wave}:SRATe", "rate", self._RATES, _PRESET_RATE)
        self._setting(f"{wave}:SWEep:TIME", "time", _TIME, 2e-3)
        self._setting(f"{wave}:AVERage[:STATe]", "averaging", Switch(), 0)
        self._setting(f"{wave}:DIF:FILTer:TYPE", "filter", Word("GAUSsian", "FLATtop"), "FLAT")
        self._setting("FORMat[:TRACe][:DATA]", "format", _FORMAT, "ASC")
        self._setting("FORMat:BORDer", "order", Word("NORMal", "SWAPped"), "NORM")
        self._setting("[SENSe]:FCAPture:LENGth", "length", even(_SHORTEST, deep), 1000)
        self._setting("[SENSe]:FCAPture:BLOCk", "block", even(2, 131_072), 1024)
        self._setting("[SENSe]:FCAPture:POINter", "pointer", even(0, deep), 0)
        self._on(f"{wave}:DIF:BANDwidth", self._set_bandwidth)
        self._on(f"{wave}:DIF:BANDwidth?", lambda: FLAT * self.state["rate"])
        self._on(f"{wave}:SWEep:TIME", self._set_time)
        self._on("INSTrument[:SELect]", self._select)
        self._on("INSTrument[:SELect]?", lambda: self.state["mode"])
        self._on("CONFigure:WAVeform", partial(self._put, "measurement", "WAV"))
        self._on("CONFigure?", lambda: self.state["measurement"])
        self._on("INITiate[:IMMediate]", self._capture)
        self._on("INITiate:WAVeform", self._capture)
        self._on("INITiate:FCAPture", self._capture_fast)
        self._on("FETCh:FCAPture?", self._fetch_fast)
        for verb, fresh in (("FETCh", False), ("READ", True)):
            self._on(f"{verb}:WAVeform0?", partial(self._waveform, fresh))
            self._on(f"{verb}:WAVeform#?", partial(self._summary, fresh))
        self._on("STATus:QUEStionable:INTegrity:CONDition?", lambda: 16 * self.state["overloaded"])

    def reset(self) -> None:
        mode = self.state.get("mode", "SA")
        super().reset()
        self._select(mode)

    def _select(self, mode: str) -> None:
        if (mode := Word("SA", "BASIC").parse(mode)) != self.state["mode"]:
            self.state |= {"mode": mode, "measurement": "SAN" if mode == "SA" else "SPEC"}
            self._retune("center", "attenuation")

    def _set_bandwidth(self, width: str) -> None:
        self.state["rate"] = self._RATES.fit(Number(0, 1e12, "HZ").parse(width) / FLAT)

    def _set_time(self, time: str) -> None:
        longest = min(self._LONGEST_WAVEFORM, self.bench.max_samples) / self.state["rate"]
        self.state["time"] = min(_TIME.parse(time), longest)

    def _take(self, samples: float) -> None:
        # The mixer takes −10 dBm, and the samples are peak volts.
        self._record(self.state["rate"], samples, volts(self.state["attenuation"] - 10, 100))

    def _capture(self) -> None:
        # A sweep has a sample at either end.
        self._take(min(self.state["time"] * self.state["rate"], self._LONGEST_WAVEFORM) + 1)
        self.state["interval"] = 1 / self.state["rate"]

    def _capture_fast(self) -> None:
        self._take(self.state["length"])
        self.state |= {"deep": self.state["record"], "record": None, "pointer": 0}

    def _reply(self, values: Array) -> Reply:
        return self._floats(values, ">" if self.state["order"] == "NORM" else "<")

    def _latest(self, fresh: bool) -> Array:
        if fresh:
            self._capture()
        return self._stored("record")

    def _waveform(self, fresh: bool) -> Reply:
        return self._reply(self._latest(fresh).view(np.float32))

    def _summary(self, fresh: bool) -> Reply:
        power = np.abs(self._latest(fresh)) ** 2 / 100 / 1e-3
        levels = (float(level) for level in (power.mean(), power.max(), power.min()))
        mean, top, least = (10 * math.log10(max(level, 1e-30)) for level in levels)
        summary = [self.state["interval"], mean, mean, len(power), top - mean, top, least]
        return self._reply(np.array(summary))

    def _fetch_fast(self) -> Reply:
        start, size = self.state["pointer"], self.state["block"]
        piece = self._stored("deep")[start : start + size]
        self.state["pointer"] += len(piece)
        if len(piece) < size:
            self.complain(ScpiError(-200, "the block reaches beyond the capture"))
        return self._reply(piece.view(np.float32))


class RSA(_Analyzer):
    MODEL = "TEKTRONIX,RSA5126B"
    _WIDTHS = at_least([160e6 / 2**halvings for halvings in range(16, -1, -1)], "HZ")

    def _declare(self) -> None:
        super()._declare()
        acquisition, view = "[SENSe]:ACQuisition", "[SENSe]:IQVTime"
        self._variables(views=("SPEC",), number=0, header="")
        self._tunes_by(f"{view}:FREQuency:CENTer")
        self._tunes_by("[SENSe]:SPECtrum:FREQuency:CENTer")
        self._setting("INPut:RLEVel", "level", _LEVEL, 0)
        self._setting("TRIGger[:SEQuence]:STATus", "triggered", Switch(), 0)
        self._setting(f"{acquisition}:MODE", "mode", Word("AUTO", "SAMPles", "LENGth"), "AUTO")
        self._setting(f"{acquisition}:BANDwidth", "width", self._WIDTHS, FLAT * _PRESET_RATE)
        self._setting(f"{acquisition}:SEConds", "time", _TIME, 1e-5)
        self._setting(f"{view}:FREQuency:SPAN", "span", self._WIDTHS, FLAT * _PRESET_RATE)
        points = Word("ONEK", "TENK", "HUNDredk", "NEVerdecimate")
        self._setting(f"{view}:MAXTracepoints", "points", points, "HUND")
        self._on(f"{acquisition}:SEConds?", lambda: self._samples() / self._rate())
        self._on("DISPlay:GENeral:MEASview:NEW", self._open_view)
        self._on("DISPlay:GENeral:MEASview:SELect", self._select_view)
        self._on("INITiate[:IMMediate]", self._capture)
        self._on("FETCh:RFIN:RECord:IDS?", lambda: "{0},{0}".format(self.state["number"]))
        self._on("FETCh:RFIN:IQ:HEADer?", self._header)
        self._on("FETCh:RFIN:IQ?", self._fetch)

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
        state, rate = self.state, self._rate()
        self._record(rate, self._samples(), volts(state["level"], 100))
        state["number"] += 1
        fields = (state["number"], rate, len(state["record"]), state["center"], state["width"])
        state["header"] = ",".join(f"{field:.15g}" for field in fields) + ",0,0,0,0"

    def _numbered(self, number: str) -> Array:
        count(self.state["number"], self.state["number"], strict=True).parse(number)
        return self._stored("record")

    def _header(self, number: str) -> str:
        self._numbered(number)
        return self.state["header"]

    def _fetch(self, number: str, start: str = "MIN", end: str = "MAX") -> Reply:
        record = self._numbered(number)
        first, last = (int(count(0, len(record) - 1).parse(text)) for text in (start, end))
        return encoded(record[first : last + 1].view(np.float32), "<f4")
