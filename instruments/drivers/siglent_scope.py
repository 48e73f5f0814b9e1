"""Siglent oscilloscopes. The commands are in the long form, which owners have tried on them."""

from __future__ import annotations

import math
import time

import numpy as np
from dshlab.instruments.conversation import PAUSE
from dshlab.instruments.drivers.memory_scope import Phase, SingleShotScope
from dshlab.instruments.drivers.scope import Sampling, Waveform
from dshlab.instruments.drivers.wavedesc import Descriptor
from dshlab.instruments.errors import InstrumentError
from dshlab.instruments.instrument import fill_in_pieces
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Array, Progress
from dshlab.units import format_quantity

_DIVISIONS = 10
_VERTICAL_DIVISIONS = 8
_DEPTHS = sorted(
    {round(step * 10**power) for power in range(4, 9) for step in (1, 1.25, 2, 2.5, 5)} | {10**9}
)
SETTLING = 2.0  # s for which the rate and the length may still be those of the old time base
_BRIEF_PAUSE = 0.005  # s after a command, on all but the slow SDS2000X Plus


class SDS(SingleShotScope):
    """The SDS2000X Plus, SDS5000X, SDS6000 and SDS7000A, and the HD models."""

    driver = "siglent-sds"
    _IDENTITY = r"Siglent[^,]*,SDS(\d{3,4}X ?(HD|Plus|\+)|[567]\d{3})"
    _ERROR_QUERY = ":SYSTem:ERRor?"
    _ABORT = ":TRIGger:STOP"
    _ACQUIRE = ":TRIGger:MODE SINGle"
    _SOURCE = "C{}"
    _SAMPLING = Sampling(":ACQuire:TYPE", "NORMal")  # its enhanced resolution is a low-pass filter
    _DEPTH, _TIME_BASE = ":ACQuire:MDEPth", ":TIMebase:SCALe"
    _TRIGGER_MODE, _NORMAL = ":TRIGger:MODE", "NORMal"
    _RUN = (":TRIGger:RUN",)
    _FORCE = ":TRIGger:MODE FTRIG"
    _STATUS = ":TRIGger:STATus?"

    def _begin(self) -> None:
        self._link.pause = PAUSE if self._is(r"SDS2\d+X ?(Plus|\+)") else _BRIEF_PAUSE
        super()._begin()

    def _phase(self, status: str) -> Phase:
        return {"STOP": Phase.STOPPED, "READY": Phase.WAITING}.get(status, Phase.BUSY)

    def _spelt(self, depth: int) -> str:
        return format_quantity(depth, "").replace(" ", "")  # such as 1.25M

    def _set_up(self, request: Request) -> None:
        self._attempt("CHDR OFF")
        self._run()
        self._send(*(f":CHANnel{channel}:SWITch ON" for channel in request.channels))
        self._sample_plainly(request.channels)
        rate = request.sample_rate or self._positive(":ACQuire:SRATe?")
        # The first two add invented samples and cut the record into segments. Without the
        # third, a new depth is ignored.
        for setting in ("INTerpolation OFF", "SEQuence OFF", "MMANagement FMDepth"):
            self._attempt(f":ACQuire:{setting}")
        window = self._fit_memory(rate, _DEPTHS, _DIVISIONS)
        settled_by = time.monotonic() + SETTLING
        for _ in self._polls(self._TIME_BASE, math.inf):
            duration = self._positive(":ACQuire:POINts?") / self._positive(":ACQuire:SRATe?")
            # The next time base is at least twice or half this one.
            if 0.6 < duration / window < 1.6 or time.monotonic() > settled_by:
                break

    def _read_back(self, channels: tuple[int, ...]) -> Settings:
        rate, count = self._positive(":ACQuire:SRATe?"), round(self._positive(":ACQuire:POINts?"))
        limit = self._bandwidth_limit(*(f":CHANnel{channel}:BWLimit?" for channel in channels))
        return self._sampling(rate, count, channels, limit)

    def _describe(self, width: str) -> Descriptor:
        self._send(f":WAVeform:WIDTh {width}")
        return Descriptor.read(self._link, ":WAVeform:PREamble?", self._model)

    def _fetch(self, source: str, progress: Progress | None) -> Waveform:
        self._send(f":WAVeform:SOURce {source}", ":WAVeform:INTerval 1", ":WAVeform:STARt 0")
        self._send(":WAVeform:POINt 0")  # all of them
        self._require(":WAVeform:SOURce?", source)  # a channel that it lacks leaves the last one
        self._attempt(":WAVeform:BYTeorder LSB")
        if (described := self._describe("WORD"))["bits"] <= 8:
            described = self._describe("BYTE")
        if described["stride"] > 1:
            raise InstrumentError(f"{self._model} thins its record: reset it (--reset)")
        interval = described.positive("interval")
        count = self._wanted(round(described.positive("points")), 1 / interval)
        codes = np.empty(count, f"{'>' if described['order'] else '<'}i{described.width}")
        most = round(self._ask_number(":WAVeform:MAXPoint?") or self._PIECE)
        fill_in_pieces(codes, min(most, self._PIECE), self._read_piece, progress)
        self._send(":WAVeform:STARt 0", ":WAVeform:POINt 0")  # as other programs expect them

        probe = described["probe"] or self._positive(f":CHANnel{source[1:]}:PROBe?")
        # The codes per division are the converter's, whatever the width. The codes sent are
        # aligned to the left, and the screen takes more than half of their range.
        per_division = described.positive("codes_per_division")
        spare = 256**described.width / (_VERTICAL_DIVISIONS * per_division)
        per_division *= 2.0 ** math.floor(math.log2(spare))
        step = probe * described.positive("gain") / per_division
        return Waveform(codes, interval, step, 0.0, -probe * described["offset"])

    def _read_piece(self, start: int, piece: Array, progress: Progress | None) -> int:
        self._send(f":WAVeform:STARt {start}", f":WAVeform:POINt {len(piece)}")
        # Some firmware sends fewer than its MAXPoint? promises.
        return self._link.fill(":WAVeform:DATA?", piece, progress, least=1)
