"""Tektronix real-time analyzers, and SignalVu."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np
from dshlab.instruments.conversation import SLOW
from dshlab.instruments.errors import LinkError
from dshlab.instruments.instrument import FLAT, Capture, Instrument, shifted
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Array, Progress

_PROBE = 1000  # periods of the bandwidth
_ASKS = 5  # times, for a record that is not ready
_PAUSE = 0.05  # s between them


class RSA(Instrument):
    """RSA5000, RSA6000, RSA7100 and SignalVu-PC. The bandwidth is set, and the rate follows."""

    driver = "rsa"
    _IDENTITY = r"Tektronix,(RSA\d|SignalVu)"
    _LOAD = 100.0  # the samples are taken as peak volts, the reading that gives the lower power
    _PIECE = 2**19  # samples; large requests have crashed the firmware

    def _apply(self, request: Request) -> Settings:
        self._send("TRIG:SEQ:STAT 0")
        self._hold("INIT:CONT")
        if not self._attempt("DISP:GEN:MEAS:SEL IQVT"):
            self._complete("DISP:GEN:MEAS:NEW IQVT", SLOW * self._link.timeout)
        self._send("SENS:ACQ:MODE LENGTH", "SENS:IQVT:MAXT NEV")
        if request.sample_rate is not None:
            self._set("SENS:ACQ:BAND", FLAT * request.sample_rate)
            self._set("SENS:IQVT:FREQ:SPAN", FLAT * request.sample_rate)
        self._set("SENS:IQVT:FREQ:CENT", request.center_frequency)
        self._set("INP:RLEV", request.reference_level)
        # Only a record tells the rate, so take a brief one.
        brief = _PROBE / self._positive("SENS:ACQ:BAND?")
        self._set("SENS:ACQ:SEC", brief)
        self._measure("INIT:IMM", 2 * brief + self._link.timeout)
        probe = self._read_back()[1]
        self._set("SENS:ACQ:SEC", request.length(probe.sample_rate) / probe.sample_rate)
        return replace(probe, samples=round(self._positive("SENS:ACQ:SEC?") * probe.sample_rate))

    def _read_back(self) -> tuple[int, Settings]:
        """The number of the newest record, and its settings."""
        query = "FETC:RFIN:REC:IDS?"
        number = round(self._link.parse_number(self._insist(query, 2)[1], query))
        query = f"FETC:RFIN:IQ:HEAD? {number}"
        rate, count = (self._positive(query, field) for field in self._insist(query, 3)[1:3])
        return number, Settings(
            rate,
            round(count),
            min(self._positive("SENS:ACQ:BAND?"), FLAT * rate),
            center_frequency=self._link.number("SENS:IQVT:FREQ:CENT?"),
            reference_level=self._recall("INP:RLEV"),
        )

    def _insist(self, query: str, least: int) -> list[str]:
        """`_fields`, for the queries that get an empty answer, or none, just after a capture."""
        for _ in range(_ASKS - 1):
            try:
                with self._impatient():
                    if len(parts := self._link.query(query).split(",")) >= least:
                        return parts
            except LinkError:
                self._link.reopen()  # or a late answer would be taken for the next query's
            self._errors()  # the complaint that there was no record
            time.sleep(_PAUSE)
        return self._fields(query, least)

    def _capture(self, expected: Settings, progress: Progress | None) -> Capture:
        self._trigger("INIT:IMM", expected)
        number, used = self._read_back()
        record = np.empty(used.samples, "<c8")
        self._fetch_pieces(number, record, progress)
        # There is no overload query, so a sample above the reference level stands in for one.
        highest = 1e-3 * 10 ** ((used.reference_level or 0.0) / 10)
        return Capture(used, [record], [_peak(record) ** 2 / self._LOAD > highest])

    def _fetch_pieces(self, number: int, record: Array, progress: Progress | None) -> None:
        """Whether a range includes its end is not documented, so the first piece is left to say."""
        start, beyond = 0, 0
        while start < len(record):
            piece, first = record[start : start + self._PIECE], start == 0
            query = f"FETC:RFIN:IQ? {number},{start},{start + len(piece) - 1 + beyond}"
            told = shifted(progress, start, len(record))
            count = self._link.fill(query, piece, told, least=len(piece) - first)
            beyond += len(piece) - count
            start += count


def _peak(record: Array) -> float:
    """V, the largest magnitude, found in parts to spare memory."""
    return max(
        float(np.abs(part).max()) for part in np.array_split(record, len(record) // 2**18 + 1)
    )
