"""The virtual Siglent oscilloscope."""

from __future__ import annotations

from itertools import chain

from dshlab.instruments.virtual.personality import Reply, encoded
from dshlab.instruments.virtual.scope import (
    FULL_SCALE,
    TIME_BASES,
    VOLTS,
    SingleShotScope,
    descriptor,
    rate_up_to,
)
from dshlab.instruments.virtual.scpi import Switch, Word, count

_DEPTHS = {"10K": 10**4, "100K": 10**5, "1M": 10**6, "10M": 10**7, "100M": 10**8}
_LIMITS = {"20M": 20e6, "200M": 200e6}
_CODES_PER_DIVISION = FULL_SCALE // 4
_PROMISED, _SENT = 1_000_000, 625_000  # samples in a piece


class SDS(SingleShotScope):
    MODEL = "Siglent Technologies,SDS2354X HD"
    _SOURCE = "CHANnel"
    _BANDWIDTH = 350e6
    _FASTEST = 2e9

    def _declare(self) -> None:
        super()._declare()
        self._variables(depth="10K", reported=None)
        self._for_each_channel("SWITch", "shown", Switch(), 1, 0)
        self._for_each_channel("BWLimit", "limit", Word("FULL", *_LIMITS), "FULL")
        self._choice("CHDR", "header", "OFF")
        self._choice("ACQuire:TYPE", "mode", "NORMal", "PEAK", "AVERage", "ERES")
        self._choice("ACQuire:MMANagement", "management", "AUTO", "FSRate", "FMDepth")
        self._setting("ACQuire:INTerpolation", "interpolating", Switch(), 1)
        self._setting("ACQuire:SEQuence", "sequence", Switch(), 0)
        self._setting("TIMebase:SCALe", "time_base", TIME_BASES, 2e-6)
        self._setting("TRIGger:EDGE:LEVel", "level", VOLTS, 0)
        self._choice("WAVeform:SOURce", "source", "C1", "C2", "C3", "C4")
        self._choice("WAVeform:WIDTh", "width", "BYTE", "WORD")
        self._choice("WAVeform:BYTeorder", "order", "LSB", "MSB")
        self._setting("WAVeform:STARt", "first", count(0, 1e9), 0)
        self._setting("WAVeform:POINt", "points", count(0, 1e9), 0)
        self._setting("WAVeform:INTerval", "stride", count(1, 1e9), 1)
        self._on("ACQuire:MDEPth", self._set_depth)
        self._on("ACQuire:MDEPth?", lambda: self.state["depth"].replace("K", "k"))
        self._on("ACQuire:SRATe?", lambda: f"{self._report()[0]:.2E}")
        self._on("ACQuire:POINts?", lambda: f"{self._report()[1]:.2E}")
        self._on("TRIGger:MODE", self._set_mode)
        modes = {"AUTO": "AUTO", "NORM": "NORMal", "SING": "SINGle"}
        self._on("TRIGger:MODE?", lambda: modes[self._mode()])
        words = {"running": "Auto", "waiting": "Ready", "stopped": "Stop"}
        self._on("TRIGger:STATus?", lambda: words[self._status()])
        self._on("TRIGger:RUN", self._run)
        self._on("TRIGger:STOP", self._stop)
        self._on("WAVeform:MAXPoint?", lambda: _PROMISED)
        self._on("WAVeform:PREamble?", self._describe)
        self._on("WAVeform:DATA?", self._fetch)

    def _bandwidth(self, channel: int) -> float:
        return _LIMITS.get(self.state[f"limit{channel}"], self._BANDWIDTH)

    def _set_depth(self, depth: str) -> None:
        """Ignored without a word, unless it is running with a fixed depth and has this one."""
        if self.state["running"] and self.state["management"] == "FMD" and depth.upper() in _DEPTHS:
            self.state["depth"] = depth.upper()

    def _set_mode(self, text: str) -> None:
        if (mode := Word("AUTO", "NORMal", "SINGle", "FTRIG").parse(text)) == "FTRIG":
            self._force()
        else:
            self._select_mode(mode)

    def _timing(self) -> tuple[float, int]:
        window = 10 * self.state["time_base"]
        rate = rate_up_to(min(_DEPTHS[self.state["depth"]] / window, self._FASTEST))
        return rate, round(self._lengths.fit(rate * window))

    def _sample(self, channels: list[int], rate: float, samples: int) -> None:
        super()._sample(channels, rate, samples)
        self.state["reported"] = rate, samples

    def _report(self) -> tuple[float, int]:
        """The rate and the length lag the settings by one query, and stand still when stopped."""
        reported = self.state["reported"] or self._timing()
        self.state["reported"] = self._timing() if self.state["running"] else reported
        return reported

    def _describe(self) -> Reply:
        codes, step, offset = self._waveform()
        block = descriptor(
            "<",
            words=self._width() - 1,
            order=int(self.state["order"] == "MSB"),
            data_bytes=self._width() * len(codes),
            points=len(codes),
            first_point=self.state["first"],
            stride=self.state["stride"],
            gain=step * _CODES_PER_DIVISION / 256 ** (2 - self._width()),
            offset=-offset,
            codes_per_division=_CODES_PER_DIVISION,  # even for bytes
            bits=16,
            interval=self.state["interval"],
            probe=1.0,
        )
        return [f"#9{len(block):09}".encode(), block]

    def _fetch(self) -> Reply:
        codes = self._waveform()[0][self.state["first"] :: self.state["stride"]]
        codes = codes[: min(self.state["points"] or _SENT, _SENT)]
        order = ">" if self.state["order"] == "MSB" else "<"
        return chain(encoded(codes, f"{order}i{self._width()}"), [b"\n"])  # and then another
