"""Siglent spectrum analyzers."""

from __future__ import annotations

from dshlab.instruments.drivers.swept import Dialect, SweptAnalyzer


class Siglent(SweptAnalyzer):
    """The SSA3000X, its Plus and X-R successors, and the SVA1000X as a spectrum analyzer."""

    driver = "siglent"
    _IDENTITY = r"Siglent[^,]*,S[SV]A\d"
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
        },
        rbw=":BWID",
        vbw=":BWID:VID",
        trace=":TRAC:DATA? 1",
    )

    def _errors(self, after: str | None = None) -> list[str]:
        """No source shows an error queue on these, so reading the settings back must do."""
        if after:
            self._link.query("*IDN?", after=after)  # to know that the command has been read
        return []

    def _points(self) -> int:
        return len(self._levels())  # no source has a query for it
