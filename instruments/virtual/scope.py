"""What the virtual oscilloscopes share. Each input has its own detector on the one beat note."""

from __future__ import annotations

import struct
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from dshlab.instruments.drivers import wavedesc
from dshlab.instruments.virtual.personality import Personality, Reply
from dshlab.instruments.virtual.scpi import Number, ScpiError, Switch, Word, at_least, count

from dshlab._types import Array

CHANNELS = (1, 2, 3, 4)
RATES = at_least([step * 10.0**power for power in range(3, 10) for step in (1, 2.5, 5)], "HZ")
PRESET_RATE = 500e6
FULL_SCALE = 30720  # the code at the top of the screen
TIME_BASES = at_least([step * 10.0**power for power in range(-9, 2) for step in (1, 2, 5)], "S")
VOLTS = Number(-10, 10, "V")
_DIVISIONS = 4  # from the middle to the top


class Scope(Personality):
    _SOURCE: ClassVar[str]  # the mnemonic of a channel, without its number
    _BANDWIDTH: ClassVar[float]  # Hz, of the analogue inputs
    _OFFSET_SIGN: ClassVar[int] = 1  # −1 if the offset is added to the input

    def _declare(self) -> None:
        self._variables(codes=None, scales=None, interval=None, running=1)
        self._lengths = count(16, self.bench.max_samples)
        self._sources = Word(*(f"{self._SOURCE}{channel}" for channel in CHANNELS))
        for channel in CHANNELS:
            name = f"{self._SOURCE}{channel}"
            # Unlike each other, so that a mix-up of the channels' scalings shows.
            scale, offset = 0.04 + 0.01 * channel, 0.01 * (channel - 1)
            self._setting(f"{name}:SCALe", f"scale{channel}", Number(1e-3, 10, "V"), scale)
            self._setting(f"{name}:OFFSet", f"offset{channel}", VOLTS, offset)

    def _runs_free(self) -> bool:
        return self.state["trigger"] == "AUTO"

    def _bandwidth(self, channel: int) -> float:
        return self._BANDWIDTH

    def _digitize(self, channels: list[int], rate: float, samples: int) -> None:
        if self._arm():
            self._sample(channels, rate, samples)

    def _sample(self, channels: list[int], rate: float, samples: int) -> None:
        if not channels:
            raise ScpiError(-221, "no channel is on")
        bandwidths = [self._bandwidth(channel) for channel in channels]
        records = self.bench.sampled(
            rate, samples, bandwidths, self.state["mode"] in ("HRES", "HIR")
        )
        codes, scales = {}, {}
        for channel, record in zip(channels, records, strict=True):
            step = self.state[f"scale{channel}"] * _DIVISIONS / FULL_SCALE
            scales[channel] = step, self._OFFSET_SIGN * self.state[f"offset{channel}"]
            levels = np.rint((record - scales[channel][1]) / step)
            codes[channel] = levels.clip(-FULL_SCALE, FULL_SCALE).astype(np.int16)
        self.state |= {"codes": codes, "scales": scales, "interval": 1 / rate, "running": 0}

    def _stop(self) -> None:
        self.state |= {"running": 0, "armed": False}

    def _for_each_channel(self, header: str, name: str, kind: Word | Switch, *presets: Any) -> None:
        """Declare a setting of every channel. The last of `presets` holds for the rest."""
        for channel in CHANNELS:
            preset = presets[min(channel, len(presets)) - 1]
            self._setting(f"{self._SOURCE}{channel}:{header}", f"{name}{channel}", kind, preset)

    def _shown(self) -> list[int]:
        return [channel for channel in CHANNELS if self.state[f"shown{channel}"]]

    def _volts(self, channel: int) -> Array:
        if channel not in self._stored("codes"):
            raise ScpiError(-221, "the source was not acquired")
        step, offset = self.state["scales"][channel]
        return self.state["codes"][channel] * step + offset

    def _waveform(self) -> tuple[Array, float, float]:
        """The source's codes at the width chosen, the volts per code, and the volts at code 0."""
        channel = int(self.state["source"][-1])
        if channel not in self._stored("codes"):
            raise ScpiError(-221, "the source was not acquired")
        codes, (step, offset) = self.state["codes"][channel], self.state["scales"][channel]
        return (codes, step, offset) if self._width() == 2 else (codes >> 8, 256 * step, offset)

    def _width(self) -> int:
        return 2 if self.state["width"] in (2, "WORD") else 1


class SingleShotScope(Scope):
    """One whose single shot waits for a trigger, which can be forced.

    The trigger comes if the mode was automatic before and the level lies within the beat. Until
    the shot has been looked after twice, the record is still the old one.
    """

    _OFFSET_SIGN = -1

    def _declare(self) -> None:
        super()._declare()
        self._variables(trigger="AUTO", single=False, looks=0, mode="NORM")

    @abstractmethod
    def _timing(self) -> tuple[float, int]:
        """The sample rate (Hz) and the samples that the settings give."""

    def _runs_free(self) -> bool:
        return super()._runs_free() and abs(self.state["level"]) < self.bench.setup.amplitude

    def _query_completion(self) -> Reply:
        return 1  # a single shot does not count

    def _select_mode(self, mode: str) -> None:
        """`mode` is AUTO, NORM or SING."""
        if mode != "SING":
            self.state["trigger"] = mode
        self.state |= {"single": mode == "SING", "looks": 0, "armed": mode == "SING"}

    def _mode(self) -> str:
        return "SING" if self.state["single"] else self.state["trigger"]

    def _run(self) -> None:
        self.state |= {"running": 1, "armed": self.state["single"]}

    def _force(self) -> None:
        if self.state["armed"]:
            self.state["armed"] = False
            self._sample(self._shown(), *self._timing())

    def _status(self) -> str:
        """Whether it is "running", "waiting" or "stopped". The first look may be out of date."""
        state = self.state
        state["looks"] += 1
        if state["armed"] and state["looks"] > 2 and self._runs_free():
            self._force()
        if state["armed"] and (state["running"] or state["looks"] > 1):
            return "waiting"
        return "running" if state["running"] else "stopped"


def rate_up_to(highest: float) -> float:
    """Hz, the highest sample rate in the sequence 1, 1.25, 2, 2.5, 5, ... up to `highest`."""
    rates = (step * 10.0**power for power in range(-2, 11) for step in (1, 1.25, 2, 2.5, 5))
    return max(rate for rate in rates if rate <= highest * (1 + 1e-9))


def descriptor(order: str, /, **fields: float) -> bytes:
    """A LeCroy's or a Siglent's description of a waveform, in the byte order "<" or ">"."""
    block = bytearray(wavedesc.LENGTH)
    for offset, text in {0: wavedesc.MARK, 16: b"LECROY_2_3", 196: b"V", 244: b"S"}.items():
        block[offset : offset + len(text)] = text  # the template, and the axes' units
    for name, value in (fields | {"length": wavedesc.LENGTH}).items():
        offset, kind = wavedesc.FIELDS[name]
        struct.pack_into(order + kind, block, offset, value)
    return bytes(block)
