"""Rigol oscilloscopes."""

from __future__ import annotations

import numpy as np
from dshlab.instruments.drivers.memory_scope import Phase, SingleShotScope
from dshlab.instruments.drivers.scope import Sampling, Waveform
from dshlab.instruments.errors import InstrumentError
from dshlab.instruments.instrument import fill_in_pieces
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Array, Progress

_Z_SERIES = r"(DS|MSO)1\d{3}Z"
# Its depths for one channel are halved for two, and quartered for more.
_Z_DEPTHS = sorted({*(k * 10**power for power in range(3, 7) for k in (3, 6, 12)), 24_000_000})
_DEPTHS = [
    *(10**power for power in range(3, 8)),
    *(n * 10**6 for n in (25, 50, 100, 200, 250, 500)),
]
_FORMATS = {"BYTE": 0, "WORD": 1}  # as the preamble numbers them


class DS(SingleShotScope):
    """The DS1000Z and MSO1000Z, the MSO5000, the 7000 and 8000 series, and the DHO."""

    driver = "rigol-ds"
    _IDENTITY = rf"Rigol[^,]*,({_Z_SERIES}|MSO5\d{{3}}|(DS|MSO)[78]\d{{3}}|DHO\d)"
    _ERROR_QUERY = ":SYST:ERR?"
    _ABORT = ":STOP"
    _ACQUIRE = ":SING"
    _SOURCE = "CHAN{}"
    _SAMPLING = Sampling(":ACQ:TYPE", "NORM", "HRES")
    _DEPTH, _TIME_BASE = ":ACQ:MDEP", ":TIM:SCAL"
    _TRIGGER_MODE = ":TRIG:SWE"
    _RUN = (":RUN",)
    _FORCE = ":TFOR"
    _STATUS = ":TRIG:STAT?"
    _PIECE = 250_000  # samples, the most that a DS1000Z gives at once

    @property
    def _divisions(self) -> int:
        return 12 if self._is(_Z_SERIES) else 10

    def _phase(self, status: str) -> Phase:
        return {"STOP": Phase.STOPPED, "WAIT": Phase.WAITING}.get(status, Phase.BUSY)

    def _set_up(self, request: Request) -> None:
        self._run()
        self._send(*(f":{source}:DISP 1" for source in self._sources(request.channels)))
        self._sample_plainly(request.channels)
        self._attempt(":TIM:MODE MAIN")
        rate = request.sample_rate or self._positive(":ACQ:SRAT?")
        self._fit_memory(rate, _Z_DEPTHS if self._is(_Z_SERIES) else _DEPTHS, self._divisions)

    def _read_back(self, channels: tuple[int, ...]) -> Settings:
        rate = self._positive(":ACQ:SRAT?")
        # Not from the preamble, whose count may be that of the last piece read.
        count = self._depth() or round(rate * self._divisions * self._positive(":TIM:SCAL?"))
        limit = self._bandwidth_limit(*(f":{source}:BWL?" for source in self._sources(channels)))
        return self._sampling(rate, count, channels, limit)

    def _preamble(self, width: str) -> tuple[float, float, float, float]:
        """The interval (s), the step (V), and the origin and the reference in codes."""
        self._send(f":WAV:FORM {width}")
        query = ":WAV:PRE?"
        fields = self._fields(query, 10)
        form, mode, origin, reference = (
            self._link.parse_number(fields[i], query) for i in (0, 1, 8, 9)
        )
        if form != _FORMATS[width] or not mode:
            raise InstrumentError(
                f"{self._model} offers its screen or another format than its memory in {width}S, "
                "so its data would be misread: reset it (--reset)"
            )
        return self._positive(query, fields[4]), self._positive(query, fields[7]), origin, reference

    def _fetch(self, source: str, progress: Progress | None) -> Waveform:
        self._send(f":WAV:SOUR {source}", ":WAV:MODE RAW")
        # Words are worth their time only if they have more than 8 bits: the reference is the
        # middle code.
        preamble = self._preamble("WORD") if self._is("DHO") else None
        if preamble is None or preamble[3] < 256:
            preamble = self._preamble("BYTE")
        interval, step, origin, reference = preamble
        count = self._wanted(self._acquired, 1 / interval)
        codes = np.empty(count, "u1" if reference < 256 else "<u2")
        fill_in_pieces(codes, self._PIECE // codes.itemsize, self._read_piece, progress)
        return Waveform(codes, interval, step, origin + reference, 0.0)

    def _read_piece(self, start: int, piece: Array, progress: Progress | None) -> int:
        self._send(f":WAV:STAR {start + 1}", f":WAV:STOP {start + len(piece)}")
        return self._link.fill(":WAV:DATA?", piece, progress)
