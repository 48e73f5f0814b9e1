"""Tektronix oscilloscopes."""

from __future__ import annotations

import re

import numpy as np
from dshlab.instruments.drivers.scope import Sampling, Scope, Waveform
from dshlab.instruments.instrument import pieces
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Progress

_ERROR_BITS = 4 | 8 | 16 | 32  # of the event status register
# Power on, operation complete, and the warnings of the measurements on the screen, such as "No
# period found", which say nothing against the record.
_HARMLESS_EVENTS = {401, 402, *range(540, 550)}
# Left on, these thin the record, send an image in its place, or cut it into frames.
_PLAIN_WAVEFORM = (
    "FASTACQ:STATE 0",
    "HOR:FASTFRAME:STATE 0",
    "DATA:MODE VECTOR",
    "DATA:RESAMPLE 1",
)
_LENGTH = "HOR:MODE:RECORDLENGTH"
_RATE = "HOR:MODE:SAMPLERATE"


class MSO(Scope):
    """The 4, 5 and 6 Series MSO."""

    driver = "mso"
    _IDENTITY = r"Tektronix,(MSO[456]\d(B|LP)?|LPD64),"
    _ERROR_QUERY = "*ESR?"
    _ABORT = "ACQ:STATE 0"
    _ACQUIRE = "ACQ:STATE 1"
    _SOURCE = "CH{}"
    _SAMPLING = Sampling("ACQ:MODE", "SAMPLE", "HIR")

    def _drain(self, after: str | None) -> list[str]:
        status = self._link.parse_number(self._link.query("*ESR?", after=after), "*ESR?")
        reply = self._link.query("ALLEV?") if status else ""
        if not round(status) & _ERROR_BITS:
            return []
        if not (events := re.findall(r'(\d+),("(?:[^"]|"")*")', reply)):
            return [reply]
        return [f"{code},{text}" for code, text in events if int(code) not in _HARMLESS_EVENTS]

    def _measure(self, command: str, wait: float) -> None:
        self._send(command)
        for _ in self._polls(command, wait):
            if not self._is_on("BUSY?"):
                break

    def _apply(self, request: Request) -> Settings:
        self._send("HEADER 0")
        if not (self._ask("ACQ:STOPAFTER?") or "").startswith("SEQ"):
            self._on_close = ["ACQ:STOPAFTER RUNSTOP", "ACQ:STATE 1"]
        self._send(*(f"SELECT:{name} 1" for name in self._sources(request.channels)))
        for command in _PLAIN_WAVEFORM:
            self._attempt(command)
        self._sample_plainly(request.channels)
        self._send("ACQ:STOPAFTER SEQUENCE", "HOR:MODE MANUAL")
        self._set(_RATE, request.sample_rate)
        self._set(_LENGTH, request.length(self._positive(f"{_RATE}?")))
        return self._read_back(request.channels)

    def _read_back(self, channels: tuple[int, ...]) -> Settings:
        rate = self._positive(f"{_RATE}?")
        limit = self._bandwidth_limit(*(f"{name}:BANDWIDTH?" for name in self._sources(channels)))
        count = round(self._positive(f"{_LENGTH}?"))
        return self._sampling(rate, count, channels, limit)

    def _fetch(self, source: str, progress: Progress | None) -> Waveform:
        self._send(f"DATA:SOURCE {source}", "DATA:ENCDG SRIBINARY", "DATA:WIDTH 2")
        self._require("DATA:ENCDG?", "SRI")
        codes = np.empty(round(self._positive(f"{_LENGTH}?")), "<i2")
        for start, piece, told in pieces(codes, self._PIECE, progress):
            self._send(f"DATA:START {start + 1}", f"DATA:STOP {start + len(piece)}")
            self._link.fill("CURVE?", piece, told)
        step, reference, origin = (
            self._link.number(f"WFMOUTPRE:{name}?") for name in ("YMULT", "YOFF", "YZERO")
        )
        interval, clipped = (
            self._positive("WFMOUTPRE:XINCR?"),
            self._ask_bits(1, f"{source}:CLIPPING?"),
        )
        return Waveform(codes, interval, step, reference, origin, clipped)
