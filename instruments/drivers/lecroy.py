"""Teledyne LeCroy oscilloscopes."""

from __future__ import annotations

import re
from functools import partial

import numpy as np
from dshlab.instruments.drivers import wavedesc
from dshlab.instruments.drivers.memory_scope import Phase, SingleShotScope, time_bases
from dshlab.instruments.drivers.scope import Waveform, bandwidth_in
from dshlab.instruments.drivers.wavedesc import Descriptor
from dshlab.instruments.errors import InstrumentError, LinkError
from dshlab.instruments.instrument import fill_in_pieces
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Array, Progress

_DIVISIONS = 10
_ACQUIRED = 1  # the bit of the register INR
_RATE = "VBS? 'return=app.Acquisition.Horizontal.SamplingRate'"
_WHOLE = "WFSU SP,0,NP,0,FP,0,SN,0"  # every point, as other programs expect
_BEFORE_THE_DATA = ("length", "text_bytes", "trigger_time_bytes", "interleaving_bytes")
_ROOM = 2**16  # bytes for those
# An average of triggers would average the noise away, enhanced resolution is a low-pass filter,
# and any other interpolation adds invented samples.
_PLAIN_CHANNEL = ("AverageSweeps=1", 'EnhanceResType="None"', 'InterpolateType="Linear"')


class LeCroy(SingleShotScope):
    """Those that run MAUI or X-Stream: WaveSurfer, WaveRunner, WavePro, WaveMaster and HDO."""

    driver = "lecroy"
    _IDENTITY = r"(Teledyne ?)?LeCroy,(?!WaveAce|W(ave)?J|T3)"
    _ERROR_QUERY = "CMR?"
    _ABORT = "STOP"
    _ACQUIRE = "TRIG_MODE SINGLE"
    _SOURCE = "C{}"
    _TRIGGER_MODE = "TRIG_MODE"
    _FORCE = "FRTR"
    _STATUS = "INR?"

    def _begin(self) -> None:
        super()._begin()
        self._send("CHDR OFF")  # or every answer repeats its query

    def _reset(self) -> None:
        super()._reset()
        self._send("CHDR OFF")

    def _drain(self, after: str | None) -> list[str]:
        """In place of a queue it has two registers, each with its last error's number."""
        errors = []
        for query, kind in (("CMR?", "command"), ("EXR?", "execution")):
            reply, after = self._link.query(query, after=after), None
            if code := self._link.parse_number(reply.removeprefix(query[:-1]), query):
                errors.append(f"{kind} error {code:g}")
        return errors

    def _phase(self, status: str) -> Phase:
        done = round(self._link.parse_number(status, self._STATUS)) & _ACQUIRED
        return Phase.DONE if done else Phase.WAITING

    def _abort(self) -> None:
        self._note_mode()  # since stopping is a trigger mode here
        super()._abort()

    def _measure(self, command: str, wait: float) -> None:
        self._abort()
        self._link.query(self._STATUS)  # which clears the bit, now that nothing sets it again
        super()._measure(command, wait)

    def _script(self, *assignments: str) -> None:
        for assignment in assignments:
            self._attempt(f"VBS 'app.Acquisition.{assignment}'")

    def _set_up(self, request: Request) -> None:
        self._run()
        for source in self._sources(request.channels):
            self._send(f"{source}:TRA ON")
            self._script(*(f"{source}.{setting}" for setting in _PLAIN_CHANNEL))
        rate = request.sample_rate or self._positive(_RATE)
        scale = time_bases(request.length(rate) / rate / _DIVISIONS)[1]
        # A model that cannot fix its rate follows the ceiling on the samples.
        self._script(
            'Horizontal.SampleMode="RealTime"',
            f"Horizontal.MaxSamples={round(rate * _DIVISIONS * scale)}",
            'Horizontal.Maximize="FixedSampleRate"',
        )
        self._set("TDIV", scale)
        self._script(f"Horizontal.SampleRate={rate:.15g}")

    def _read_back(self, channels: tuple[int, ...]) -> Settings:
        rate = self._positive(_RATE)
        count = round(rate * _DIVISIONS * self._positive("TDIV?"))
        limits = dict(re.findall(r"(C\d),(\w+)", self._ask("BWL?") or ""))
        limit = bandwidth_in(*(limits.get(source) for source in self._sources(channels)))
        return self._sampling(rate, count, channels, limit)

    def _fetch(self, source: str, progress: Progress | None) -> Waveform:
        self._send("CFMT DEF9,WORD,BIN", "CORD LO", _WHOLE)
        whole = Descriptor.read(self._link, f"{source}:WF? DESC", self._model)
        if (
            whole["record_type"]
            or max(whole[name] for name in ("stride", "segments", "sweeps")) > 1
        ):
            raise InstrumentError(
                f"the record of {self._model} is an average, a sequence or otherwise not one plain "
                "sweep: select real-time sampling without averaging, or reset it (--reset)"
            )
        interval, points = whole.positive("interval"), round(whole.positive("points"))
        first, last = round(whole["first_valid"]), round(whole["last_valid"]) or points - 1
        codes = np.empty(self._wanted(last + 1 - first, 1 / interval), f"i{whole.width}")
        fill_in_pieces(codes, self._PIECE, partial(self._read_piece, source, whole), progress)
        self._send(_WHOLE)
        return Waveform(codes, interval, whole.positive("gain"), 0.0, -whole["offset"])

    def _read_piece(
        self, source: str, whole: Descriptor, start: int, piece: Array, progress: Progress | None
    ) -> int:
        """With its own descriptor, which shows whether it is the piece that was asked for."""
        start += round(whole["first_valid"])
        self._send(f"WFSU SP,0,NP,{len(piece)},FP,{start},SN,0")
        block = np.empty(_ROOM + whole.width * round(whole["points"]), np.uint8)

        def told(done: int, _: int) -> None:
            if progress:
                progress(min(done // whole.width, len(piece)), len(piece))

        size = self._link.fill(f"{source}:WF? ALL", block, told, least=wavedesc.LENGTH)
        part = Descriptor(block, self._model)
        skipped = round(sum(part[name] for name in _BEFORE_THE_DATA))
        count = min((size - skipped) // whole.width, len(piece))
        same = all(part[name] == whole[name] for name in ("words", "gain", "offset", "interval"))
        if count < 1 or part["first_point"] != start or not same:
            raise LinkError(f"{self._model} gave another piece than the one from point {start}")
        piece[:count] = np.frombuffer(block, f"{part.order}i{whole.width}", count, skipped)
        return count
