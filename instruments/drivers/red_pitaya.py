"""The Red Pitaya, through its SCPI server and its deep memory."""

from __future__ import annotations

import numpy as np
from dshlab.instruments.drivers.scope import Scope, Waveform
from dshlab.instruments.instrument import pieces
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Progress

_BANDWIDTH = 50e6  # Hz, of the inputs
_DECIMATIONS = (1, 2, 4, 8)  # and any number in the range below
_ANY_DECIMATION = range(16, 2**16 + 1)
_PAGE = 4096  # bytes, of which each buffer is a whole number
_SAMPLE_BYTES = 2
# Samples. The buffer is a ring, written in bursts: so many are taken beyond the record's end, and
# as many again are left free so that its start is not overwritten.
_MARGIN = 64


class RedPitaya(Scope):
    """Any board with OS 2.00 or later. It is triggered at once, and averages when it decimates."""

    driver = "redpitaya"
    _IDENTITY = r"Red ?Pitaya,"
    _ADVISES = False  # its own errors have codes from 9000
    _ABORT = "ACQ:STOP"
    _ACQUIRE = "ACQ:START"
    _SOURCE = "ACQ:AXI:SOUR{}"
    _PIECE = 50_000  # samples, as in the maker's example; the server copies each piece

    def _begin(self) -> None:
        self._link.terminator = "\r\n"
        super()._begin()

    def _reset(self) -> None:
        self._send("ACQ:RST")  # *RST does nothing

    def _apply(self, request: Request) -> Settings:
        # The reset also forgets where the inputs' jumpers are, which only the user can tell it.
        gains = {f"ACQ:SOUR{channel}:GAIN" for channel in request.channels}
        kept = [f"{header} {gain}" for header in sorted(gains) if (gain := self._ask(f"{header}?"))]
        decimation = round(self._positive("ACQ:AXI:DEC?"))
        self._send("ACQ:RST", *kept, "ACQ:DEC 1", "ACQ:AVG ON")
        self._clock = self._positive("ACQ:SRATe?")  # Hz; the boards differ
        if request.sample_rate is not None:
            decimation = _decimation(self._clock / request.sample_rate)
        self._set("ACQ:AXI:DEC", decimation)

        self._enabled = self._sources(request.channels)
        self._on_close = [f"{source}:ENable OFF" for source in self._enabled]
        start, size = (round(self._positive(f"ACQ:AXI:{part}?")) for part in ("START", "SIZE"))
        size = size // len(self._enabled) // _PAGE * _PAGE
        self._ring = size // _SAMPLE_BYTES
        count = min(request.length(self._clock / decimation), self._ring - 2 * _MARGIN)
        for number, source in enumerate(self._enabled):
            self._send(f"{source}:SET:Buffer {start + number * size},{size}")
            self._set(f"{source}:Trig:Dly", count + _MARGIN)
        return self._read_back(request.channels)

    def _read_back(self, channels: tuple[int, ...]) -> Settings:
        self._rate = self._clock / self._positive("ACQ:AXI:DEC?")
        self._count = round(self._positive(f"{self._enabled[0]}:Trig:Dly?")) - _MARGIN
        return self._sampling(self._rate, self._count, channels, _BANDWIDTH)

    def _in_high_resolution(self, channels: tuple[int, ...]) -> bool:
        return self._rate < self._clock

    def _measure(self, command: str, wait: float) -> None:
        self._send(*self._on_close, *(f"{source}:ENable ON" for source in self._enabled))
        self._send(command, "ACQ:TRig NOW")
        for _ in self._polls(command, wait):
            if all(self._is_on(f"{source}:Trig:Fill?") for source in self._enabled):
                break
        self._send(self._ABORT)

    def _fetch(self, source: str, progress: Progress | None) -> Waveform:
        # In volts, which the server calibrates. It forgets the format with each connection.
        self._send("ACQ:DATA:FORMAT BIN", "ACQ:AXI:DATA:UNITS VOLTS")
        self._attempt("ACQ:DATA:BYTE:ORDER BEND")  # older servers have no other
        trigger = round(self._link.number(f"{source}:Trig:Pos?"))
        volts = np.empty(self._count, ">f4")
        for start, piece, told in pieces(volts, self._PIECE, progress):
            position = (trigger + start) % self._ring
            self._link.fill(f"{source}:DATA:Start:N? {position},{len(piece)}", piece, told)
        return Waveform(volts, 1 / self._rate)


def _decimation(wish: float) -> int:
    """The largest that there is up to `wish`, so that the rate is no lower than was asked."""
    whole = max(min(int(wish * (1 + 1e-6)), _ANY_DECIMATION[-1]), 1)
    return whole if whole in _ANY_DECIMATION else max(d for d in _DECIMATIONS if d <= whole)
