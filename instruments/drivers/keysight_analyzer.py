"""The IQ Analyzer mode of Keysight X-series signal analyzers."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from dshlab.instruments.instrument import FLAT, SLOW, Capture, Instrument, pieces
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Array, Progress

_DEEP_MEMORY = {"DP2", "DP4", "B40", "B1X", "B1Y", "MPB"}  # options that bring fast capture
_PROBE = 1000  # samples
_OVERLOADS = 16 | 32  # input overload, over range


class XSeries(Instrument):
    """CXA, EXA, MXA, PXA and UXA. Long records are taken by fast capture."""

    driver = "x-series"
    _IDENTITY = r"(Keysight|Agilent)[^,]*,N90[0-4]\d[AB]"
    _ERROR_QUERY = ":SYST:ERR?"
    _ABORT = ":ABOR"
    _LONGEST_WAVEFORM = 4_000_000  # samples, beyond which fast capture is preferred
    _PIECE = 2**20
    _fast = False

    def _reset(self) -> None:
        self._enter()  # *RST presets only the present mode
        super()._reset()

    def _enter(self) -> None:
        """Start the waveform measurement, tuned like the spectrum that was on the screen."""
        mode, wait = self._word(":INST:SEL?"), SLOW * self._link.timeout
        if mode == "BASIC" and self._word(":CONF?").startswith("WAV"):
            return
        headers = (":FREQ:CENT", ":POW:ATT") if mode in ("SA", "BASIC") else ()
        shown = {header: self._link.number(f"{header}?") for header in headers}
        self._complete(":INST:SEL BASIC", wait)
        self._complete(":CONF:WAV", wait)
        for header, value in shown.items():
            self._set(header, value)

    def _apply(self, request: Request) -> Settings:
        self._enter()
        self._hold(":INIT:CONT")
        self._set(":FREQ:CENT", request.center_frequency)
        self._set(":POW:ATT", request.attenuation)
        self._send(":WAV:AVER OFF")
        if not self._attempt(":WAV:DIF:FILT:TYPE FLAT"):
            self._notes.append(
                "The flat-top IF filter could not be selected. Select it by hand: a Gaussian one "
                "bends the noise spectrum."
            )
        wanted = request.sample_rate
        if wanted is not None and not self._attempt(f":WAV:SRAT {wanted:.15g}"):
            self._set(":WAV:DIF:BAND", FLAT * wanted)  # early firmware sets only this
        probe = self._probe()
        count = request.length(probe.sample_rate)
        self._fast = count > self._LONGEST_WAVEFORM and not _DEEP_MEMORY.isdisjoint(
            option.strip("'\" ") for option in self._word("*OPT?").split(",")
        )
        if self._fast:
            self._set(":FCAP:LENG", count + count % 2)
            return replace(probe, samples=round(self._positive(":FCAP:LENG?")))
        self._set(":WAV:SWE:TIME", count / probe.sample_rate)
        return replace(probe, samples=round(self._positive(":WAV:SWE:TIME?") * probe.sample_rate))

    def _probe(self) -> Settings:
        """The settings of a brief capture: only a record tells the true rate on all firmware."""
        brief = _PROBE / self._positive(":WAV:SRAT?")
        self._set(":WAV:SWE:TIME", brief)
        self._complete(":INIT:IMM", 2 * brief + self._link.timeout)
        return self._read_back()

    def _read_back(self) -> Settings:
        self._send(":FORM ASC")  # as float32, the interval would lose digits
        summary = self._fields(":FETC:WAV1?", 4)
        rate = 1 / self._positive(":FETC:WAV1?", summary[0])
        if math.isclose(stated := self._positive(":WAV:SRAT?"), rate, rel_tol=1e-6):
            rate = stated
        return Settings(
            rate,
            round(self._positive(":FETC:WAV1?", summary[3])),
            min(self._positive(":WAV:DIF:BAND?"), FLAT * rate),
            center_frequency=self._link.number(":FREQ:CENT?"),
            attenuation=self._link.number(":POW:ATT?"),
        )

    def _capture(self, expected: Settings, progress: Progress | None) -> Capture:
        probe = self._probe() if self._fast else None
        self._trigger(":INIT:FCAP" if probe else ":INIT:IMM", expected)
        overload = bool(round(self._link.number(":STAT:QUES:INT:COND?")) & _OVERLOADS)
        if probe:
            used = replace(probe, samples=round(self._positive(":FCAP:LENG?")))
        else:
            used = self._read_back()
        self._send(":FORM REAL,32", ":FORM:BORD SWAP")
        self._require(":FORM:BORD?", "SWAP")
        record = np.empty(used.samples, "<c8")
        if probe:
            self._fetch_fast(record, progress)
        else:
            self._link.fill(":FETC:WAV0?", record, progress)
        return Capture(used, [record], [overload])

    def _fetch_fast(self, record: Array, progress: Progress | None) -> None:
        size = min(self._PIECE, max(int(self._positive(":FCAP:BLOC? MAX")) // 2 * 2, 2))
        self._set(":FCAP:POIN", 0)
        for _, piece, told in pieces(record, size, progress):
            self._set(":FCAP:BLOC", len(piece))  # a block beyond the end queues an error
            self._link.fill(":FETC:FCAP?", piece, told)
