"""The virtual Red Pitaya: a STEMlab 125-14 with its SCPI server."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from dshlab.instruments.virtual.personality import Personality, Reply, encoded
from dshlab.instruments.virtual.scpi import ScpiError, Switch, Word, count

_CLOCK, _BANDWIDTH = 125e6, 50e6  # Hz
_MIXED_DOWN = 20e6  # Hz, where a beat is put that lies above the inputs' band
_CHANNELS = (1, 2)
_RANGES = {"LV": 1.0, "HV": 20.0}  # V, by the jumper
_CODES = 2**13  # in each half of the range
_START, _SIZE = 2**24, 2**25  # bytes, of the memory reserved for records
_OWN_ERRORS = 9500  # the code from which it numbers the errors of its library
_LONGEST_PIECE = 2**20  # samples


class RedPitaya(Personality):
    MODEL = "REDPITAYA,INSTR2025"
    TERMINATOR = b"\r\n"

    def _declare(self) -> None:
        if self.bench.setup.beat_frequency > _BANDWIDTH:
            self.bench.setup = replace(self.bench.setup, beat_frequency=_MIXED_DOWN)
        self._variables(decimation=1, rings=None, trigger=0, looks=0)
        self._setting("ACQ:AVG", "averaging", Switch(), 1)
        self._choice("ACQ:DATA:FORMAT", "format", "ASCII", "BIN")
        self._choice("ACQ:DATA:BYTE:ORDER", "order", "BEND", "LEND")
        self._choice("ACQ:AXI:DATA:Units", "units", "VOLTS", "RAW")
        for channel in _CHANNELS:
            source = f"ACQ:AXI:SOUR{channel}"
            self._variables(**{f"size{channel}": 0})
            self._choice(f"ACQ:SOUR{channel}:GAIN", f"gain{channel}", *_RANGES)
            self._setting(f"{source}:ENable", f"enabled{channel}", Switch(), 0)
            self._setting(f"{source}:Trig:Dly", f"delay{channel}", count(0, 2**31), 0)
            self._on(f"{source}:SET:Buffer", partial(self._set_buffer, channel))
            self._on(f"{source}:Trig:Fill?", self._is_full)
            self._on(f"{source}:Trig:Pos?", lambda: self.state["trigger"])
            self._on(f"{source}:DATA:Start:N?", partial(self._fetch, channel))
        for header in ("ACQ:DEC", "ACQ:AXI:DEC"):
            self._on(header, self._set_decimation)
            self._on(f"{header}?", lambda: self.state["decimation"])
        self._on("ACQ:SRATe?", lambda: f"{_CLOCK / self.state['decimation']:9.0f} Hz")
        self._on("ACQ:AXI:START?", lambda: _START)
        self._on("ACQ:AXI:SIZE?", self._memory)
        self._on("ACQ:START", self._start)
        self._on("ACQ:STOP", self._abort)
        self._on("ACQ:TRig", self._trigger)
        self._on("ACQ:RST", self.reset)
        self._on("*RST", lambda: None)

    def clear(self) -> None:
        """A new connection starts with text."""
        super().clear()
        self.state["format"] = "ASCII"

    def _next_error(self, style: str = "") -> str:
        code, _, text = super()._next_error().partition(",")
        return f"{_OWN_ERRORS if code.startswith('-2') else code},{text}"

    def _runs_free(self) -> bool:
        return False

    def _memory(self) -> int:
        """Bytes, with room for the longest record on both channels."""
        return min(_SIZE, 4 * (self.bench.max_samples // 4096 + 1) * 4096)

    def _set_decimation(self, text: str) -> None:
        if (factor := count(1, 2**16, strict=True).parse(text)) < 16 and factor not in (1, 2, 4, 8):
            raise ScpiError(-222, text)
        self.state["decimation"] = factor

    def _set_buffer(self, channel: int, address: str, size: str) -> None:
        end = _START + self._memory()
        first = count(_START, end, strict=True).parse(address)
        if (length := round(count(16, end - first, strict=True).parse(size))) % 16:
            raise ScpiError(-222, "the size must be a multiple of 16")
        self.state[f"size{channel}"] = length // 2

    def _start(self) -> None:
        self.state |= {"armed": True, "looks": 0}

    def _trigger(self, source: str) -> None:
        """Only a trigger by command ever comes."""
        state, now = self.state, Word("NOW", "DISABLED", "CH1_PE", "EXT_PE").parse(source) == "NOW"
        channels = [n for n in _CHANNELS if state[f"enabled{n}"] and state[f"size{n}"]]
        if not (now and state["armed"] and channels):
            return
        samples = min(max(16, *(state[f"delay{n}"] for n in channels)), self._memory() // 2)
        averaged = bool(state["averaging"]) and state["decimation"] > 1
        rate, bandwidths = _CLOCK / state["decimation"], [_BANDWIDTH] * len(channels)
        records = self.bench.sampled(rate, samples, bandwidths, averaged)
        # Near the end of the ring, so that the record wraps round.
        trigger = max(min(state[f"size{n}"] for n in channels) - 1000, 0)
        rings = {}
        for channel, volts in zip(channels, records, strict=True):
            codes = np.rint(volts * _CODES / _RANGES[state[f"gain{channel}"]])
            rings[channel] = ring = np.zeros(state[f"size{channel}"], np.int16)
            ring[(trigger + np.arange(samples)) % len(ring)] = codes.clip(-_CODES, _CODES - 1)
        state |= {"rings": rings, "trigger": trigger, "armed": False}

    def _is_full(self) -> int:
        self.state["looks"] += 1
        return int(not self.state["armed"] and self.state["looks"] > 1)

    def _fetch(self, channel: int, position: str, samples: str) -> Reply:
        state = self.state
        if channel not in self._stored("rings") or not state[f"enabled{channel}"]:
            raise ScpiError(-221, "the channel is not enabled")
        places = np.arange(count(1, _LONGEST_PIECE, strict=True).parse(samples), dtype=int)
        codes = state["rings"][channel].take(places + count(0, 2**32).parse(position), mode="wrap")
        raw = state["units"] == "RAW"
        values = codes if raw else codes * (_RANGES[state[f"gain{channel}"]] / _CODES)
        if state["format"] == "ASCII":
            return [b"{", *encoded(values, None), b"}"]
        return encoded(values, (">" if state["order"] == "BEND" else "<") + ("i2" if raw else "f4"))
