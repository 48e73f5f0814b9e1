"""Siglent spectrum analyzers."""

from __future__ import annotations

from dshlab.instruments.drivers.swept import Dialect, SweptAnalyzer


class Siglent(SweptAnalyzer):
    """The SSA3000X, its Plus and X-R successors, and the SVA1000X as a spectrum analyzer."""

    driver = "siglent"
    _IDENTITY = r"Siglent[^,]*,S(SA[13]|VA1)\d{3}X"  # the SSA5000A has other commands
    _ERROR_QUERY = None  # an SSA3021X does not answer :SYST:ERR?
    _ABORT = ":ABOR"
    takes_records = False
    _REPORTS_COMPLETION = False
    # There is no RMS detector by that name: it is the average detector on the scale of power.
    _DIALECT = Dialect(
        {
            ":TRAC1:MODE": ("WRIT",),
            ":DET:TRAC1": ("AVER",),
            ":AVER:TYPE": ("POW",),
            ":UNIT:POW": ("DBM",),
            ":FILT:TYPE": ("GAUSS", "GAUS"),  # the EMI filter's width is given at −6 dB
        },
        (":SWE:COUN 1",),
        tells_points=False,
        rbw=":BWID",
        vbw=":BWID:VID",
        trace=":TRAC:DATA? 1",
    )

    def _begin(self) -> None:
        # Over USB a trace can come in several messages, and it is counted to find its points.
        self._link.awaits_newline = True
        super()._begin()
