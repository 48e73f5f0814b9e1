"""The I/Q Analyzer of Rohde & Schwarz signal analyzers."""

from __future__ import annotations

import re

import numpy as np
from dshlab.instruments.instrument import FLAT, SLOW, Capture, Instrument, pieces
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Progress

_LEVEL = "DISP:WIND:TRAC:Y:RLEV"


class FSW(Instrument):
    """FSW, FSV3000, FSVA3000 and FPL, which keep each application in a channel."""

    driver = "fsw"
    _IDENTITY = r"Rohde ?& ?Schwarz,(FSW|FSVA?3\d{3}|FPL)"
    _PIECE = 2**21  # samples
    _OVERLOADS = 1 | 4 | 8  # RF, IF, and the input cut off for its protection

    def _apply(self, request: Request) -> Settings:
        self._enter()
        self._hold("INIT:CONT")
        self._set("FREQ:CENT", request.center_frequency)
        self._set(_LEVEL, request.reference_level)
        self._set("INP:ATT", request.attenuation)
        # Left on, these average the records, mirror the spectrum and repeat the capture.
        for command in ("TRAC:IQ:AVER OFF", "SWAP OFF", "SWE:COUN 1"):
            self._attempt(command)
        self._set("TRAC:IQ:SRAT", request.sample_rate)
        self._set("TRAC:IQ:RLEN", request.length(self._positive("TRAC:IQ:SRAT?")))
        return self._read_back()

    def _enter(self) -> None:
        """Bring the I/Q Analyzer to the front, tuned like the spectrum that was on the screen."""
        mode = self._word("INST:SEL?")
        if mode == "IQ":
            return
        headers = ("FREQ:CENT", _LEVEL) if mode.startswith("SAN") else ()
        shown = {header: self._link.number(f"{header}?") for header in headers}
        listed = re.findall(r"""['"]([^'"]*)['"]""", self._link.query("INST:LIST?"))
        names = [
            name for kind, name in zip(listed[::2], listed[1::2], strict=False) if kind == "IQ"
        ]
        command = f"INST:SEL '{names[0]}'" if names else "INST:CRE IQ,'IQ Analyzer'"
        self._complete(command, SLOW * self._link.timeout)
        for header, value in shown.items():
            self._set(header, value)

    def _read_back(self) -> Settings:
        rate = self._positive("TRAC:IQ:SRAT?")
        return Settings(
            rate,
            round(self._positive("TRAC:IQ:RLEN?")),
            min(self._positive("TRAC:IQ:BWID?"), FLAT * rate),
            center_frequency=self._link.number("FREQ:CENT?"),
            reference_level=self._link.number(f"{_LEVEL}?"),
            attenuation=self._link.number("INP:ATT?"),
        )

    def _capture(self, expected: Settings, progress: Progress | None) -> Capture:
        self._link.query("STAT:QUES:POW:EVEN?")  # reading clears it
        self._trigger("INIT:IMM", expected)
        status = [round(self._link.number(f"STAT:QUES:POW:{part}?")) for part in ("EVEN", "COND")]
        used = self._read_back()
        self._send("FORM REAL,32", "TRAC:IQ:DATA:FORM IQP")
        self._require("TRAC:IQ:DATA:FORM?", "IQP")
        record = np.empty(used.samples, "<c8")
        for start, piece, told in pieces(record, self._PIECE, progress):
            self._link.fill(f"TRAC:IQ:DATA:MEM? {start},{len(piece)}", piece, told)
        return Capture(used, [record], [any(bits & self._OVERLOADS for bits in status)])


class FSV(FSW):
    """The first FSV and FSVA, in which the I/Q Analyzer is a state of the one measurement."""

    driver = "fsv"
    _IDENTITY = r"Rohde ?& ?Schwarz,FSVA?-?\d{1,2}\b"
    _OVERLOADS = 1 | 4  # 2 is an underload

    def _enter(self) -> None:
        if not self._is_on("TRAC:IQ?"):
            self._complete("TRAC:IQ ON", SLOW * self._link.timeout)
            self._attempt("TRAC:IQ:EVAL ON")  # or the screen stays blank
