"""Rigol spectrum analyzers."""

from __future__ import annotations

from dshlab.instruments.conversation import PAUSE
from dshlab.instruments.drivers.swept import Dialect, SweptAnalyzer

_AS_TEXT = ":FORM:TRAC:DATA ASC"
# A query that a DSA815 does not answer can hang its raw socket until the power is cycled. It
# answers neither :TRAC1:MODE? nor :SWE:POIN?, and its short form of WINdow is WIN.
_DSA = Dialect(
    {":UNIT:POW": ("DBM",), ":DET": ("RMS",)},
    (":SWE:COUN 1", ":BAND:EMIF:STAT OFF"),
    unasked=(":TRAC1:MODE WRIT",),
    reference_level=":DISP:WIN:TRAC:Y:SCAL:RLEV",
    tells_points=False,
    as_text=_AS_TEXT,
)
# On the RSA the detector AVER would average volts.
_RSA = Dialect(
    {":TRAC1:MODE": ("WRIT",), ":UNIT:POW": ("DBM",), ":DET:TRAC1": ("RMS", "RAV")},
    (":AVER:TYPE RMS", ":AVER:COUN 1", ":BAND:SHAP GAUS"),
    as_text=_AS_TEXT,
)


class Rigol(SweptAnalyzer):
    """The DSA700, DSA800 and DSA1000, and the RSA3000 and RSA5000 in their swept mode."""

    driver = "rigol"
    _IDENTITY = r"Rigol[^,]*,[DR]SA\d"
    _ERROR_QUERY = ":SYST:ERR?"
    _ABORT = ":ABOR"
    takes_records = False
    _REPORTS_COMPLETION = False

    def _begin(self) -> None:
        self._DIALECT = _RSA if self._is("RSA") else _DSA
        if self._DIALECT is _RSA:
            self._link.pause = PAUSE  # an RSA5065N dropped settings that came while it was busy
        super()._begin()

    def _complete(self, command: str, wait: float) -> None:
        if self._DIALECT is _RSA:
            return super()._complete(command, wait)
        # On one line, since a DSA takes no message while it sweeps.
        self._link.query(f"{command};*OPC?", wait=wait)
        self._check(command)
