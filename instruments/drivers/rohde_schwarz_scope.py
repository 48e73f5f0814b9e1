"""Rohde & Schwarz oscilloscopes, which speak three dialects."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from dshlab.instruments.drivers.memory_scope import MemoryScope
from dshlab.instruments.drivers.rohde_schwarz import MAKER, SHOW_SCREEN
from dshlab.instruments.drivers.scope import ASSUMED_FLAT, Sampling, Waveform
from dshlab.instruments.errors import InstrumentError
from dshlab.instruments.instrument import fill_in_pieces
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Array, Progress


class _Dialect(NamedTuple):
    sampling: Sampling
    #: Commands for one plain record of a fixed length, in which {} stands for a channel.
    optional: tuple[str, ...]


# High definition is a low-pass filter, and INCX puts a time beside every sample.
_LARGE = (SHOW_SCREEN, "ACQ:COUN 1", "ACQ:SEGM:STAT OFF", "HDEF:STAT OFF", "TIM:ROLL:ENAB OFF")
_RTO = _Dialect(
    Sampling("{}:WAV1:TYPE", "SAMP", "HRES"),
    (*_LARGE, "{}:WAV1:ARIT OFF", "EXP:WAV:INCX OFF", "EXP:WAV:MULT OFF", "ACQ:POIN:AUTO RECL"),
)
_MXO = _Dialect(Sampling("ACQ:TYPE", "SAMP"), (*_LARGE, "ACQ:SRAT:MODE MAN", "ACQ:POIN:MODE MAN"))
_COMPACT = _Dialect(
    Sampling("{}:TYPE", "SAMP", "HRES"),
    ("ACQ:TYPE REFR", "{}:ARIT OFF", "ACQ:NSIN:COUN 1", "TIM:ROLL:AUT OFF"),
)
_COMPACT_DIVISIONS = 12
_COMPACT_DEPTHS = [k * 10**power for power in range(4, 7) for k in (1, 2, 5)]
_COMPACT_DEPTHS += [n * 10**6 for n in (10, 20, 40, 80, 100, 200)]
_SHORTEST = 1000  # samples, on the large models


class RSScope(MemoryScope):
    """The large RTO, RTE, RTP and MXO, and the compact RTB, RTM3000 and RTA."""

    driver = "rs-scope"
    _IDENTITY = MAKER + r"(RT[OEP]|MXO|RT[AB]\d|RTM3)"
    _GO_TO_LOCAL = "&GTL"
    _ABORT = "STOP"
    _ACQUIRE = "SING"
    _SOURCE = "CHAN{}"
    _DEPTH, _TIME_BASE = "ACQ:POIN", "TIM:SCAL"
    _PIECE = 2**22  # samples

    def _begin(self) -> None:
        self._dialect = _COMPACT if self._is("RT[ABM]") else _MXO if self._is("MXO") else _RTO
        self._SAMPLING = self._dialect.sampling
        super()._begin()

    def _converter_rate(self) -> float | None:
        """Hz, above which a large model invents samples."""
        return None if self._dialect is _COMPACT else self._ask_number("ACQ:POIN:ARAT?")

    def _set_up(self, request: Request) -> None:
        sources = self._sources(request.channels)
        self._on_close = ["RUN"]
        self._send("RUN", *(f"{source}:STAT ON" for source in sources))
        rate = request.sample_rate or self._positive("ACQ:SRAT?")
        for command in dict.fromkeys(c.format(s) for c in self._dialect.optional for s in sources):
            self._attempt(command)
        self._sample_plainly(request.channels)
        if self._dialect is _COMPACT:
            self._fit_memory(rate, _COMPACT_DEPTHS, _COMPACT_DIVISIONS)
        else:
            rate = min(rate, self._converter_rate() or rate)
            count = max(request.length(rate), _SHORTEST)
            self._set("TIM:RANG", count / rate)
            self._attempt(f"ACQ:SRAT {rate:.15g}")  # on an RTO it follows from the other two
            self._set("ACQ:POIN", count)
        self._send("STOP")

    def _read_back(self, channels: tuple[int, ...]) -> Settings:
        rate, count = self._positive("ACQ:SRAT?"), round(self._positive("ACQ:POIN?"))
        limit = self._bandwidth_limit(*(f"{source}:BAND?" for source in self._sources(channels)))
        self._stated_rate, used = rate, self._sampling(rate, count, channels, limit)
        if (real := self._converter_rate() or rate) < rate:
            return replace(used, bandwidth=min(used.bandwidth, ASSUMED_FLAT * real))
        return used

    def _fetch(self, source: str, progress: Progress | None) -> Waveform:
        self._send("FORM REAL,32", "FORM:BORD LSBF")
        self._require("FORM:BORD?", "LSBF")
        if self._dialect is _COMPACT:
            self._send(f"{source}:DATA:POIN MAX")  # or only the screen's samples come
        query = f"{source}:DATA:HEAD?"
        start, stop, length, values = self._fields(query, 4)[:4]
        count = round(self._positive(query, length))
        if self._positive(query, values) != 1:
            raise InstrumentError(
                f"{self._model} has two values for each sample: turn off peak detection and the "
                "envelope, or reset it (--reset)"
            )
        if self._dialect is _COMPACT:
            # These have no way to ask for a part.
            interval, volts = self._positive(f"{source}:DATA:XINC?"), np.empty(count, "<f4")
            wanted = self._wanted(count, 1 / interval)
            told = progress and (lambda done, _: progress(done * wanted // count, wanted))
            self._link.fill(f"{source}:DATA?", volts, told)
            return Waveform(volts[:wanted], interval)
        duration = self._link.parse_number(stop, query) - self._link.parse_number(start, query)
        # The manuals differ on whether the end is the last sample's time or one interval later.
        agrees = abs(duration * self._stated_rate - count) < 2
        interval = 1 / self._stated_rate if agrees else self._positive(query, str(duration)) / count
        volts = np.empty(self._wanted(count, 1 / interval), "<f4")
        fill_in_pieces(volts, self._PIECE, partial(self._read_piece, source), progress)
        return Waveform(volts, interval)

    def _read_piece(self, source: str, start: int, piece: Array, progress: Progress | None) -> int:
        return self._link.fill(f"{source}:DATA? {start},{len(piece)}", piece, progress)
