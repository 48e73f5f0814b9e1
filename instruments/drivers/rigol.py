"""Rigol spectrum analyzers."""

from __future__ import annotations

from dshlab.instruments.drivers.swept import Dialect, SweptAnalyzer
from dshlab.instruments.link import Link

_SHARED = {":TRAC1:MODE": ("WRIT",), ":UNIT:POW": ("DBM",)}
_AS_TEXT = ":FORM:TRAC:DATA ASC"
_DSA = Dialect(
    _SHARED | {":DET": ("RMS",)}, (":SWE:COUN 1", ":BAND:EMIF:STAT OFF"), as_text=_AS_TEXT
)
# On the RSA the detector AVER would average volts.
_RSA = Dialect(
    _SHARED | {":DET:TRAC1": ("RMS", "RAV")},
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

    def __init__(self, link: Link, reset: bool = False) -> None:
        super().__init__(link, reset)
        self._DIALECT = _RSA if "RSA" in self._model.upper() else _DSA
