"""Tektronix oscilloscopes."""

from __future__ import annotations

import numpy as np
from dshlab.instruments.drivers.scope import Scope, Waveform
from dshlab.instruments.instrument import pieces
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Progress

_ERROR_BITS = 4 | 8 | 16 | 32  # of the event status register
_LENGTH = "HOR:MODE:RECORDLENGTH"
_RATE = "HOR:MODE:SAMPLERATE"


class MSO(Scope):
    """The 4, 5 and 6 Series MSO."""

    driver = "mso"
    _IDENTITY = r"Tektronix,(MSO[456]\d(B|LP)?|LPD64),"
    _ABORT = "ACQ:STATE 0"
    _ACQUIRE = "ACQ:STATE 1"
    _SOURCE = "CH{}"
    _PIECE = 2**23  # samples

    def _errors(self, after: str | None = None) -> list[str]:
        status = self._link.parse_number(self._link.query("*ESR?", after=after), "*ESR?")
        events = self._link.query("ALLEV?") if status else ""
        return [events] if round(status) & _ERROR_BITS else []

    def _apply(self, request: Request) -> Settings:
        self._send("HEADER 0", *(f"SELECT:{name} 1" for name in self._sources(request.channels)))
        if self._word("ACQ:STOPAFTER?").startswith("RUNST"):
            self._on_close = ["ACQ:STOPAFTER RUNSTOP", "ACQ:STATE 1"]
        self._send("ACQ:STATE 0", "ACQ:MODE SAMPLE", "ACQ:STOPAFTER SEQUENCE", "HOR:MODE MANUAL")
        self._set(_RATE, request.sample_rate)
        self._set(_LENGTH, request.length(self._positive(f"{_RATE}?")))
        return self._read_back(request.channels)

    def _read_back(self, channels: tuple[int, ...]) -> Settings:
        rate = self._positive(f"{_RATE}?")
        limits = [self._positive(f"{source}:BANDWIDTH?") for source in self._sources(channels)]
        count = round(self._positive(f"{_LENGTH}?"))
        return Settings(rate, count, min(rate / 2, *limits), channels=channels)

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
        interval, clipped = self._positive("WFMOUTPRE:XINCR?"), self._is_on(f"{source}:CLIPPING?")
        return Waveform(codes, interval, step, reference, origin, clipped)
