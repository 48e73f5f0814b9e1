"""Keysight oscilloscopes."""

from __future__ import annotations

import re
from abc import abstractmethod

import numpy as np
from dshlab.instruments.drivers.scope import Sampling, Scope, Waveform
from dshlab.instruments.errors import InstrumentError
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Array, Progress

_MAKER = r"(Keysight|Agilent)[^,]*,"
_DIVISIONS = 10


class _Keysight(Scope):
    _ERROR_QUERY = ":SYST:ERR?"
    _ABORT = ":STOP"
    _ACQUIRE = ":DIG {}"
    _SOURCE = "CHAN{}"

    @abstractmethod
    def _select(self, source: str) -> None:
        """Make the whole record of `source` the waveform."""

    @abstractmethod
    def _codes(self, count: int, progress: Progress | None) -> Array: ...

    def _measure(self, command: str, wait: float) -> None:
        self._complete(command, wait)  # :DIG blocks the parser by itself, so nothing can poll

    def _show(self, channels: tuple[int, ...]) -> None:
        self._on_close = [":RUN"]
        # Before the rate is set, since that depends on how many channels are on.
        self._send(*(f":{source}:DISP 1" for source in self._sources(channels)))

    def _fetch(self, source: str, progress: Progress | None) -> Waveform:
        self._send(f":WAV:SOUR {source}", ":WAV:FORM WORD", ":WAV:BYT LSBF")
        self._require(":WAV:BYT?", "LSBF")
        self._select(source)
        query = ":WAV:PRE?"
        preamble = self._fields(query, 10)
        count, interval, step = (self._positive(query, preamble[i]) for i in (2, 4, 7))
        origin, reference = (self._link.parse_number(preamble[i], query) for i in (8, 9))
        return Waveform(self._codes(round(count), progress), interval, step, reference, origin)

    def _refuse_holes(self, count: int) -> None:
        if count:
            raise InstrumentError(
                f"{self._model} marks {count} samples as missing: use real-time sampling, and "
                "keep the signal on the screen"
            )


class InfiniiVision(_Keysight):
    """The X-series InfiniiVision. Only the time base is set; rate and length follow from it."""

    driver = "infiniivision"
    _IDENTITY = _MAKER + r"(E?DU|[DM]SO)-?X ?[1-46]\d{3}[AGT]\b"
    _SAMPLING = Sampling(":ACQ:TYPE", "NORM", "HRES")

    def _apply(self, request: Request) -> Settings:
        self._show(request.channels)
        self._sample_plainly(request.channels)
        self._send(":TIM:MODE MAIN")
        rate = request.sample_rate or self._positive(":ACQ:SRAT?")
        self._set(":TIM:SCAL", request.length(rate) / rate / _DIVISIONS)
        return self._read_back(request.channels)

    def _read_back(self, channels: tuple[int, ...]) -> Settings:
        rate, count = self._positive(":ACQ:SRAT?"), round(self._positive(":ACQ:POIN?"))
        limit = self._bandwidth_limit(*(f":{source}:BWL?" for source in self._sources(channels)))
        return self._sampling(rate, count, channels, limit or self._nominal_bandwidth())

    def _nominal_bandwidth(self) -> float | None:
        """Hz. It cannot be asked, but most names hold it: a 3054T has 500 MHz."""
        name = re.search(r"X ?[2346](\d\d)\d", self._model)
        if not name:
            return None
        return 100e6 * int(name[1]) or 70e6  # which is written 00

    def _select(self, source: str) -> None:
        self._send(":WAV:UNS 1", ":WAV:POIN:MODE RAW")  # other modes thin the record
        self._set(":WAV:POIN", self._positive(":ACQ:POIN?"))

    def _codes(self, count: int, progress: Progress | None) -> Array:
        codes = np.empty(count, "<u2")
        self._link.fill(":WAV:DATA?", codes, progress)
        self._refuse_holes(count - int(np.count_nonzero(codes)))
        return codes


class Infiniium(_Keysight):
    """The Infiniium families: 9000, 90000, S, V, Z, EXR, MXR and UXR."""

    driver = "infiniium"
    _IDENTITY = _MAKER + r"((DSO|MSO|DSA)(-?X ?9\d{4}|[SVZ]\d{3}|9\d{3})|[EMU]XR\d)"
    _ERROR_QUERY = ":SYST:ERR? STR"
    _SAMPLING = Sampling(":ACQ:MODE", "RTIM", "HRES")
    _HOLE = 31232  # the code of a missing sample

    def _apply(self, request: Request) -> Settings:
        self._send(":SYST:HEAD OFF", ":ACQ:AVER 0", ":ACQ:INT 0")
        self._sample_plainly(request.channels)
        self._show(request.channels)
        # Set even if it is to stay, or it would follow the length.
        self._set(":ACQ:SRAT", request.sample_rate or self._positive(":ACQ:SRAT?"))
        self._set(":ACQ:POIN", request.length(self._positive(":ACQ:SRAT?")))
        return self._read_back(request.channels)

    def _read_back(self, channels: tuple[int, ...]) -> Settings:
        rate, count = self._positive(":ACQ:SRAT?"), round(self._positive(":ACQ:POIN?"))
        limit = self._bandwidth_limit(":ACQ:BAND?")
        return self._sampling(rate, count, channels, limit or rate / 2)  # if it is automatic

    def _select(self, source: str) -> None:
        self._send(":WAV:STR OFF")

    def _codes(self, count: int, progress: Progress | None) -> Array:
        codes = np.empty(count, "<i2")
        # In one block, since the sources disagree on whether a range counts from 0 or from 1.
        self._link.fill(":WAV:DATA?", codes, progress)
        # On some models the code is an ordinary level, and then its neighbours occur too.
        high = codes[codes > self._HOLE - 512]
        if (high == self._HOLE).all():
            self._refuse_holes(len(high))
        return codes
