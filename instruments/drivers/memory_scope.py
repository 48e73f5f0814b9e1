"""Oscilloscopes whose sample rate follows from a memory depth and a time base, both coarse."""

from __future__ import annotations

import math
import time
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from typing import ClassVar

from dshlab.instruments.drivers.scope import Scope
from dshlab.instruments.settings import Request, Settings

from dshlab.errors import DshlabError
from dshlab.units import parse_quantity

_WIDEST_GAP = 10  # the ratio of two depths that follow each other on any model
_ROUNDING = 1e-6  # relative; keeps a value that is on a step from passing for one beside it
ARMING = 1.0  # s for which a scope that has just been armed may go on saying that it has stopped


def time_bases(seconds: float) -> tuple[float, float]:
    """The steps of the sequence 1, 2, 5, 10, ... at or below `seconds`, and at or above it."""
    decade = math.floor(math.log10(seconds))
    steps = [float(f"{digit}e{decade + power}") for power in (-1, 0, 1) for digit in (1, 2, 5)]
    return (
        max(step for step in steps if step <= seconds * (1 + _ROUNDING)),
        min(step for step in steps if step >= seconds * (1 - _ROUNDING)),
    )


class MemoryScope(Scope):
    """Acquires at least the samples wanted, and fetches no more than those."""

    _DEPTH: ClassVar[str]  # the headers of the memory depth and of the time per division
    _TIME_BASE: ClassVar[str]
    _wish = Request()
    _acquired = 0  # samples, as last read back

    @abstractmethod
    def _set_up(self, request: Request) -> None:
        """Make the settings."""

    def _apply(self, request: Request) -> Settings:
        self._wish = request
        self._set_up(request)
        return self._read_back(request.channels)

    def _wanted(self, acquired: int, rate: float) -> int:
        """The samples to fetch, of those acquired at `rate` (Hz)."""
        return min(acquired, self._wish.length(rate))

    def _sampling(
        self, rate: float, count: int, channels: tuple[int, ...], analogue_bandwidth: float | None
    ) -> Settings:
        self._acquired = count
        return super()._sampling(rate, self._wanted(count, rate), channels, analogue_bandwidth)

    def _trigger(self, command: str, expected: Settings) -> None:
        super()._trigger(command, replace(expected, samples=self._acquired))

    def _fit_memory(self, rate: float, depths: Sequence[int], divisions: int) -> float:
        """Choose a depth and a time base for at least `rate` (Hz). Returns the screen's width (s).

        The rate comes first: too low a one folds the beat, while a short record only says less.
        """
        shortest = time_bases(self._wish.length(rate) / rate / divisions)[1]
        needed = round(rate * divisions * shortest)
        depth = self._choose_depth(needed, depths) or needed
        scale = time_bases(depth / rate / divisions)[0]
        self._attempt(f"{self._TIME_BASE} {scale:g}")  # our own choice, which may be out of range
        return divisions * scale

    def _choose_depth(self, needed: int, depths: Sequence[int]) -> int | None:
        """Select the least of the rising `depths` that holds `needed` samples, or else the most.

        Which of them there are depends on the model, its options and the channels in use, and
        one that is missing may be ignored without a word. So each is tried and read back.
        """
        enough = [depth for depth in depths if depth >= needed]
        enough = [depth for depth in enough if depth <= _WIDEST_GAP * enough[0]]
        held = None
        for depth in [*enough, *(depth for depth in reversed(depths) if depth < needed)]:
            if depth < needed and (held or 0) >= depth:
                break
            taken = self._attempt(f"{self._DEPTH} {self._spelt(depth)}")
            held = self._depth()
            if taken and self._is_silent(f"{self._DEPTH}?"):
                return depth
            if held == depth:
                break
        return held

    def _spelt(self, depth: int) -> str:
        return str(depth)

    def _depth(self) -> int | None:
        """The memory depth in samples, unless it is automatic or is not told."""
        text = (self._ask(f"{self._DEPTH}?") or "").replace("K", "k")
        with suppress(DshlabError):
            return round(parse_quantity(text, ""))
        return None


class Phase(Enum):
    """Of a single acquisition."""

    WAITING = auto()  # for the trigger
    BUSY = auto()
    STOPPED = auto()  # which may still be said of the acquisition before
    DONE = auto()


class SingleShotScope(MemoryScope):
    """One whose single shot has no automatic trigger, and does not count for ``*OPC``.

    So the trigger is forced, unless the user has selected the normal mode, to wait for one.
    """

    _TRIGGER_MODE: ClassVar[str]  # the header, which takes AUTO and `_NORMAL`
    _NORMAL: ClassVar[str] = "NORM"
    _RUN: ClassVar[tuple[str, ...]] = ()  # what else it takes to set it running
    _FORCE: ClassVar[str]
    _STATUS: ClassVar[str]  # the query
    _mode = "AUTO"  # as the user left it

    @abstractmethod
    def _phase(self, status: str) -> Phase: ...

    def _note_mode(self) -> None:
        """Remember the user's trigger mode, which a single shot replaces."""
        mode = (self._ask(f"{self._TRIGGER_MODE}?") or "")[:4]
        self._mode = {"AUTO": "AUTO", "NORM": self._NORMAL}.get(mode, self._mode)
        self._on_close = [f"{self._TRIGGER_MODE} {self._mode}", *self._RUN]

    def _run(self) -> None:
        """A stopped oscilloscope ignores a new depth, and reports its last record's settings."""
        self._note_mode()
        self._send(*self._on_close)

    def _measure(self, command: str, wait: float) -> None:
        self._note_mode()
        after: str | None = command
        trusted_from = time.monotonic() + min(ARMING, wait / 2)
        for poll, _ in enumerate(self._polls(command, wait), start=1):
            phase, after = self._phase(self._link.query(self._STATUS, after=after).upper()), None
            if phase is Phase.DONE or (phase is Phase.STOPPED and time.monotonic() > trusted_from):
                break
            if phase is not Phase.STOPPED:
                trusted_from = 0.0
            # At polls 2, 4, 8, ...: a real trigger has its chance, and a forced one its time.
            if phase is Phase.WAITING and self._mode == "AUTO" and poll > 1 == poll.bit_count():
                self._attempt(self._FORCE)
        self._check(command)
        self._abort()  # in case a trigger forced too late has started another
