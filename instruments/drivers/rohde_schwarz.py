"""Rohde & Schwarz signal and spectrum analyzers."""

from __future__ import annotations

import re

import numpy as np
from dshlab.instruments.conversation import SLOW
from dshlab.instruments.drivers.swept import Dialect, SweptAnalyzer
from dshlab.instruments.instrument import FLAT, Capture, pieces
from dshlab.instruments.settings import Request, Settings, SweepSettings

from dshlab._types import Progress

_LEVEL = "DISP:WIND:TRAC:Y:RLEV"
MAKER = r"Rohde ?& ?Schwarz,"
SHOW_SCREEN = "SYST:DISP:UPD ON"  # or it stays dark or frozen under remote control


class _RohdeSchwarz(SweptAnalyzer):
    _GO_TO_LOCAL = "&GTL"
    _OVERLOADS = 1 | 4  # RF and IF; 2 is an underload
    _DIALECT = Dialect(
        {
            "DISP:WIND:TRAC:MODE": ("WRIT",),
            "DET": ("RMS",),
            "BAND:TYPE": ("NORM",),  # the Gaussian filter
            "UNIT:POW": ("DBM",),
        },
        (
            *(SHOW_SCREEN, "SWE:COUN 1", "AVER:TYPE POW", "DISP:WIND:TRAC:X:SPAC LIN"),
            "POW:NCOR OFF",  # which subtracts the analyzer's own noise
            "DISP:WIND:TRAC:SMO OFF",  # which blurs the fringes
        ),
        root="",
        rbw="BAND:RES",
        vbw="BAND:VID",
        attenuation="INP:ATT",
        reference_level=_LEVEL,
        trace="TRAC? TRACE1",
        as_text="FORM ASC",
    )

    def _overloaded(self) -> bool | None:
        """Whether it is overloaded now, or has been since the last call."""
        return self._ask_bits(self._OVERLOADS, "STAT:QUES:POW:EVEN?", "STAT:QUES:POW:COND?")

    def _capture_sweep(self, expected: SweepSettings, progress: Progress | None) -> Capture:
        self._overloaded()  # to forget an earlier one
        return super()._capture_sweep(expected, progress)


class FSP(_RohdeSchwarz):
    """The FSP, and the FSU, FSQ, FSUP and FSL, which take its commands. They only sweep here."""

    driver = "fsp"
    _IDENTITY = MAKER + r"FS([PUQL]|UP)-?\d"
    takes_records = False
    _WIDEST_DIGITAL = 100e3  # Hz; wider filters are analogue

    def _enter_sweep(self) -> None:
        if self._is("FSUP|FSL"):  # an FSUP is mostly left measuring phase noise
            self._enter_mode("INST:SEL", "SAN")

    def _filter_shape(self, rbw: float) -> str:
        return "gaussian" if rbw <= self._WIDEST_DIGITAL or self._is("FSL") else "four-pole"


class FSW(_RohdeSchwarz):
    """FSW, FSV3000, FSVA3000, FPL and FPS, which keep each application in a channel."""

    driver = "fsw"
    _IDENTITY = MAKER + r"(FSW|FSVA?3\d{3}|FP[LS])"
    _PIECE = 2**21  # samples
    _OVERLOADS = 1 | 4 | 8  # RF, IF, and the input cut off for its protection

    def _apply(self, request: Request) -> Settings:
        self._enter()
        self._hold("INIT:CONT")
        self._set("FREQ:CENT", request.center_frequency)
        self._set_levels(request)
        # Left on, these average the records, mirror the spectrum and repeat the capture.
        for command in ("TRAC:IQ:AVER OFF", "SWAP OFF", "SWE:COUN 1"):
            self._attempt(command)
        self._attempt(SHOW_SCREEN)
        self._set("TRAC:IQ:SRAT", request.sample_rate)
        self._set("TRAC:IQ:RLEN", request.length(self._positive("TRAC:IQ:SRAT?")))
        return self._read_back()

    def _enter(self) -> None:
        self._select_channel("IQ", "IQ Analyzer")

    def _enter_sweep(self) -> None:
        self._select_channel("SANALYZER", "Spectrum")

    def _sweep_duration(self, used: SweepSettings) -> float:
        # With a narrow RBW over a wide span, the processing far outlasts the sweep time.
        return max(used.sweep_time, self._ask_number("SWE:DUR?") or 0)

    def _select_channel(self, wanted: str, new_name: str) -> None:
        """Bring a channel of this type to the front, tuned like the one that was on the screen."""
        mode = self._word("INST:SEL?")[:3]
        if mode == wanted[:3]:
            return
        headers = ("FREQ:CENT", _LEVEL) if mode in ("SAN", "IQ") else ()
        shown = {header: self._ask_number(f"{header}?") for header in headers}
        listed = re.findall(r"""['"]([^'"]*)['"]""", self._link.query("INST:LIST?"))
        channels = zip(listed[::2], listed[1::2], strict=False)
        names = [name for kind, name in channels if kind[:3] == wanted[:3]]
        command = f"INST:SEL '{names[0]}'" if names else f"INST:CRE {wanted},'{new_name}'"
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
            reference_level=self._recall(_LEVEL),
            attenuation=self._recall("INP:ATT"),
        )

    def _capture(self, expected: Settings, progress: Progress | None) -> Capture:
        self._overloaded()  # to forget an earlier one
        self._trigger("INIT:IMM", expected)
        overloaded = bool(self._overloaded())
        used = self._read_back()
        self._send("FORM REAL,32", "TRAC:IQ:DATA:FORM IQP")
        self._require("TRAC:IQ:DATA:FORM?", "IQP")
        record = np.empty(used.samples, "<c8")
        for start, piece, told in pieces(record, self._PIECE, progress):
            self._link.fill(f"TRAC:IQ:DATA:MEM? {start},{len(piece)}", piece, told)
        return Capture(used, [record], [overloaded])


class FSV(FSW):
    """The first FSV and FSVA, in which the I/Q Analyzer is a state of the one measurement."""

    driver = "fsv"
    _IDENTITY = MAKER + r"FSVA?-?\d{1,2}\b"
    _OVERLOADS = _RohdeSchwarz._OVERLOADS

    def _enter(self) -> None:
        if not self._is_on("TRAC:IQ?"):
            self._complete("TRAC:IQ ON", SLOW * self._link.timeout)
            self._attempt("TRAC:IQ:EVAL ON")  # or the screen stays blank

    def _enter_sweep(self) -> None:
        if self._is_on("TRAC:IQ?"):
            self._complete("TRAC:IQ OFF", SLOW * self._link.timeout)

    def _sweep_duration(self, used: SweepSettings) -> float:
        return used.sweep_time  # no source shows SWE:DUR? on these
