"""Keysight and Agilent signal and spectrum analyzers."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from dshlab.instruments.conversation import SLOW
from dshlab.instruments.drivers.swept import Dialect, SweptAnalyzer
from dshlab.instruments.instrument import FLAT, Capture, pieces
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Array, Progress

_DEEP_MEMORY = {"DP2", "DP4", "B40", "B1X", "B1Y", "MPB"}  # options that bring fast capture
_PSA = "E444[035-8]A"
_PROBE = 1000  # samples
_OVERLOADS = 16 | 32  # input overload, over range
_PRESET_BANDWIDTH = 100e3  # Hz, of the waveform measurement: too narrow for any plateau
_STANDARD_BANDWIDTHS = (25e6, 10e6)  # Hz, of later and of earlier models without options
_GAUSSIAN_FLAT = 0.17  # of a Gaussian filter's width at −3 dB: within it the gain falls by 2%


class ESA(SweptAnalyzer):
    """The ESA-E and ESA-L from firmware A.08, which brought the average detector, and the PSA."""

    driver = "esa"
    _IDENTITY = rf"(Keysight|Agilent|Hewlett)[^,]*,(E44(0[1-578]|11)B|{_PSA})"
    _ERROR_QUERY = ":SYST:ERR?"
    _ABORT = ":ABOR"
    takes_records = False
    _NARROWEST_ANALOGUE = 1e3  # Hz; narrower filters are digital
    _DIALECT = Dialect(
        {
            ":TRAC1:MODE": ("WRIT",),
            ":DET": ("AVER", "RMS"),
            ":AVER:TYPE": ("RMS", "POW"),
            ":UNIT:POW": ("DBM",),
        },
        (":AVER OFF", ":SWE:SPAC LIN"),
    )

    def _enter_sweep(self) -> None:
        if self._is(_PSA):
            self._enter_mode(":INST:SEL", "SA")

    def _filter_shape(self, rbw: float) -> str:
        digital = rbw < self._NARROWEST_ANALOGUE or self._is(_PSA)
        return "gaussian" if digital else "four-pole"


class XSeries(SweptAnalyzer):
    """CXA, EXA, MXA, PXA and UXA. Long records are taken by fast capture."""

    driver = "x-series"
    _IDENTITY = r"(Keysight|Agilent)[^,]*,N90[0-4]\d[AB]"
    _ERROR_QUERY = ":SYST:ERR?"
    _ABORT = ":ABOR"
    _LOAD = 100.0  # the samples are peak volts
    _LONGEST_WAVEFORM = 4_000_000  # samples, beyond which fast capture is preferred
    _PIECE = 2**20  # samples
    _DIALECT = Dialect(
        {
            ":TRAC1:TYPE": ("WRIT",),
            ":DET:TRAC1": ("AVER",),
            ":AVER:TYPE": ("RMS",),
            ":BAND:SHAP": ("GAUS",),
            ":BAND:TYPE": ("DB3",),  # the measure in which the RBW is given and read back
            ":UNIT:POW": ("DBM",),
        },
        # Noise Floor Extension subtracts a model of the analyzer's noise, and is on from power-up.
        (":AVER:COUN 1", ":DISP:WIND:TRAC:X:SPAC LIN", ":CORR:NOIS:FLO OFF"),
        trace=":TRAC? TRACE1",
    )
    _fast = False
    _has_filter_type = False

    def _reset(self) -> None:
        self._enter("BASIC", "WAV")  # *RST presets only the present mode
        super()._reset()

    def _enter(self, mode: str, measurement: str) -> bool:
        """Start a measurement, tuned like the one on the screen. Says whether that was another."""
        present, wait = self._word(":INST:SEL?"), SLOW * self._link.timeout
        if present == mode and self._word(":CONF?").startswith(measurement):
            return False
        headers = (":FREQ:CENT", ":POW:ATT") if present in ("SA", "BASIC") else ()
        shown = {header: self._ask_number(f"{header}?") for header in headers}
        self._complete(f":INST:SEL {mode}", wait)
        self._complete(f":CONF:{measurement}:NDEF", wait)  # without NDEF it restores the presets
        for header, value in shown.items():
            self._set(header, value)
        return True

    def _enter_sweep(self) -> None:
        self._enter("SA", "SAN")

    def _overloaded(self) -> bool | None:
        return self._ask_bits(_OVERLOADS, ":STAT:QUES:INT:COND?")

    def _apply(self, request: Request) -> Settings:
        entered = self._enter("BASIC", "WAV")
        self._hold(":INIT:CONT")
        self._set(":FREQ:CENT", request.center_frequency)
        self._set(":POW:ATT", request.attenuation)
        self._send(":WAV:AVER OFF")
        self._has_filter_type = self._attempt(":WAV:DIF:FILT:TYPE FLAT")
        if (rate := request.sample_rate) is not None:
            # Some firmware takes only the bandwidth, and the rate follows.
            took_bandwidth = self._attempt(f":WAV:DIF:BAND {FLAT * rate:.15g}")
            if not self._attempt(f":WAV:SRAT {rate:.15g}") and not took_bandwidth:
                self._set(":WAV:DIF:BAND", FLAT * rate)  # for the instrument's own words
        elif entered and self._positive(":WAV:DIF:BAND?") <= _PRESET_BANDWIDTH:
            any(self._attempt(f":WAV:DIF:BAND {width:.15g}") for width in _STANDARD_BANDWIDTHS)
        probe = self._probe()
        count = request.length(probe.sample_rate)
        self._fast = count > self._LONGEST_WAVEFORM and not _DEEP_MEMORY.isdisjoint(
            option.strip("'\" ") for option in (self._ask("*OPT?") or "").split(",")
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
        self._measure(":INIT:IMM", 2 * brief + self._link.timeout)
        return self._read_back()

    def _read_back(self) -> Settings:
        self._send(":FORM ASC")  # as float32, the interval would lose digits
        summary = self._fields(":FETC:WAV1?", 4)
        rate = 1 / self._positive(":FETC:WAV1?", summary[0])
        if math.isclose(stated := self._positive(":WAV:SRAT?"), rate, rel_tol=1e-6):
            rate = stated
        width, notes = self._positive(":WAV:DIF:BAND?"), []
        shape = self._ask(":WAV:DIF:FILT:TYPE?") if self._has_filter_type else None
        if not (shape or "").startswith("FLAT"):
            width *= _GAUSSIAN_FLAT
            notes.append(
                "The flat-top IF filter could not be selected, so only the middle of the band is "
                "used, where a Gaussian filter is flat."
            )
        return Settings(
            rate,
            round(self._positive(":FETC:WAV1?", summary[3])),
            min(width, FLAT * rate),
            center_frequency=self._link.number(":FREQ:CENT?"),
            attenuation=self._recall(":POW:ATT"),
            notes=tuple(notes),
        )

    def _capture(self, expected: Settings, progress: Progress | None) -> Capture:
        probe = self._probe() if self._fast else None
        self._trigger(":INIT:FCAP" if probe else ":INIT:IMM", expected)
        overload = bool(self._overloaded())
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
