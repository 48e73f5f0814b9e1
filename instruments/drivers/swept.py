"""What the drivers of swept spectrum analyzers share.

Each sweep is taken singly, with an RMS detector, and the sweeps' powers are averaged here. The
analyzers' own averages preset to decibels, which reads noise 2.5 dB low, and the families differ
in how they are set and in when they are complete.
"""

from __future__ import annotations

import re
import time
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

import numpy as np
from dshlab.instruments.conversation import SLOW
from dshlab.instruments.errors import InstrumentError, LinkError
from dshlab.instruments.instrument import Capture, Instrument
from dshlab.instruments.settings import Request, SweepSettings

from dshlab._types import Floats, Progress
from dshlab.units import format_quantity
from dshlab.watch import pause

# With a video bandwidth near the RBW, the video filter averages decibels ahead of the detector.
_VBW_OVER_RBW = 10
_WIDEST_VBW = 3e6  # Hz, which every family has
_LONGEST_TRACE = 2**22  # bytes: 100,001 levels as text
_HIGHEST_LEVEL = 1e3  # dBm; beyond it lie only the makers' codes for a missing point
_BLANKS = 2  # bytes at the end of a trace that a header may count and the link strips
_TAIL = 8  # points at the end of a trace; noise does not repeat in so many


@dataclass(frozen=True)
class Dialect:
    """How one family spells what all swept analyzers do.

    Attributes
    ----------
    essential
        The settings on which the meaning of a trace rests: for each header, the value to send,
        and after it any other forms in which it may read back. Checked at every capture.
    optional
        Commands that undo what a user may have left on, and that some models lack.
    unasked
        Essential commands whose queries are known to go unanswered. Sent again at every capture.
    root
        What begins a header.
    rbw, vbw, attenuation, reference_level
        The headers of those settings.
    tells_points
        Whether the number of points can be asked. If not, the trace is counted.
    trace, as_text
        The query for the levels, and the command that makes them come as text.
    """

    essential: dict[str, tuple[str, ...]]
    optional: tuple[str, ...] = ()
    _: KW_ONLY
    unasked: tuple[str, ...] = ()
    root: str = ":"
    rbw: str = ":BAND:RES"
    vbw: str = ":BAND:VID"
    attenuation: str = ":POW:ATT"
    reference_level: str = ":DISP:WIND:TRAC:Y:RLEV"
    tells_points: bool = True
    trace: str = ":TRAC:DATA? TRACE1"
    as_text: str = ":FORM ASC"


class SweptAnalyzer(Instrument):
    """An analyzer that sweeps. Levels are read as text, so no byte order can be mistaken."""

    takes_sweeps = True
    _DIALECT: Dialect
    _REPORTS_COMPLETION: ClassVar[bool] = True  # whether *OPC is known to wait for a sweep

    def _enter_sweep(self) -> None:
        """Bring the swept spectrum to the front, on an analyzer that has other modes."""

    def _enter_mode(self, header: str, mode: str) -> None:
        if not (self._ask(f"{header}?") or mode).startswith(mode):
            self._complete(f"{header} {mode}", SLOW * self._link.timeout)

    def _overloaded(self) -> bool | None:
        """What the status register says, or None if there is none."""
        return None

    def _sweep_overloaded(self, levels: Floats, used: SweepSettings) -> bool:
        """Without a status register, a trace above the screen has to stand for an overload."""
        if (reported := self._overloaded()) is not None:
            return reported
        return used.reference_level is not None and bool(levels.max() > used.reference_level)

    def _filter_shape(self, rbw: float) -> str:
        return "gaussian"

    def _sweep_duration(self, used: SweepSettings) -> float:
        """s, from the start of a sweep until its trace is ready."""
        return used.sweep_time

    def _points(self) -> int:
        dialect = self._DIALECT
        told = self._ask_number(f"{dialect.root}SWE:POIN?") if dialect.tells_points else None
        return round(told) if told else len(self._levels())

    def _apply_sweep(self, request: Request) -> SweepSettings:
        dialect, root = self._DIALECT, self._DIALECT.root
        self._enter_sweep()
        self._hold(f"{root}INIT:CONT")
        for command in (*dialect.optional, f"{root}SWE:TIME:AUTO ON"):
            self._attempt(command)
        self._send(*(f"{header} {forms[0]}" for header, forms in dialect.essential.items()))
        self._send(*dialect.unasked)
        # Centre and span limit each other, so the span is set before the centre and after it.
        if request.span is not None:
            self._attempt(f"{root}FREQ:SPAN {request.span:.15g}")
        self._set(f"{root}FREQ:CENT", request.center_frequency)
        self._set(f"{root}FREQ:SPAN", request.span)
        self._set_levels(request)
        if request.points is not None:
            self._attempt(f"{root}SWE:POIN {request.points}")  # many models have a fixed number
        rbw = self._set_resolution(request)
        self._set(dialect.vbw, min(_VBW_OVER_RBW * rbw, _WIDEST_VBW))
        self._send(dialect.as_text)
        return self._read_back_sweep(request.sweeps)

    def _set_levels(self, request: Request) -> None:
        """The two limit each other, so the attenuation is set before the level and after it."""
        dialect = self._DIALECT
        if request.attenuation is not None:
            self._attempt(f"{dialect.attenuation} {request.attenuation:.15g}")
        self._set(dialect.reference_level, request.reference_level)
        self._set(dialect.attenuation, request.attenuation)

    def _set_resolution(self, request: Request) -> float:
        """Set the RBW and return it (Hz). A choice of our own gives way to the next wider one."""
        header, choices = self._DIALECT.rbw, request.resolutions(self._span())
        if not any(self._attempt(f"{header} {rbw:.15g}") for rbw in choices[:-1]):
            self._set(header, choices[-1])
        rbw = self._positive(f"{header}?")
        if request.rbw is None and rbw != choices[0]:
            got, best = (format_quantity(width, "Hz") for width in (rbw, choices[0]))
            self._notes.append(
                f"The instrument's resolution bandwidth is {got}, not the {best} that suits "
                "this span."
            )
        return rbw

    def _span(self) -> float:
        if (span := self._link.number(f"{self._DIALECT.root}FREQ:SPAN?")) <= 0:
            raise InstrumentError(
                f"{self._model} is set to zero span, which shows no spectrum: give a span (--span)"
            )
        return span

    def _read_back_sweep(self, averages: int) -> SweepSettings:
        dialect = self._DIALECT
        for header, forms in dialect.essential.items():
            self._require(f"{header}?", *forms)
        rbw = self._positive(f"{dialect.rbw}?")
        vbw = self._recall(dialect.vbw) or rbw
        notes = []
        if vbw < rbw:
            notes.append(
                "The video bandwidth is below the resolution bandwidth, so noise reads up to "
                "2.5 dB low: choose a narrower resolution bandwidth."
            )
        if (shape := self._filter_shape(rbw)) != "gaussian":
            notes.append(
                "This resolution filter is an analogue one of four or five poles, which passes 4 "
                "to 6% more noise than a Gaussian one and has wider skirts."
            )
        return SweepSettings(
            center_frequency=self._link.number(f"{dialect.root}FREQ:CENT?"),
            span=self._span(),
            rbw=rbw,
            vbw=vbw,
            points=self._points(),
            averages=averages,
            sweep_time=self._positive(f"{dialect.root}SWE:TIME?"),
            reference_level=self._recall(dialect.reference_level),
            attenuation=self._recall(dialect.attenuation),
            filter_shape=shape,
            notes=tuple(notes),
        )

    def _capture_sweep(self, expected: SweepSettings, progress: Progress | None) -> Capture:
        self._send(*self._DIALECT.unasked)
        used = self._read_back_sweep(expected.averages)
        wait = 2 * self._sweep_duration(used) + self._link.timeout
        milliwatts, overloaded = np.zeros(used.points), False
        levels = None if self._REPORTS_COMPLETION else self._levels(used.points)
        for done in range(1, used.averages + 1):
            levels = self._sweep_once(used, levels, wait)
            milliwatts += 10 ** (levels / 10) / used.averages
            overloaded |= self._sweep_overloaded(levels, used)
            if progress:
                progress(done, used.averages)
        # The sweep time may be recomputed by a sweep, and says nothing about the levels.
        if replace(self._read_back_sweep(used.averages), sweep_time=used.sweep_time) != used:
            raise LinkError(f"the settings of {self._model} were changed during the capture")
        return Capture(used, [10 * np.log10(np.maximum(milliwatts, 1e-100))], [overloaded])

    def _sweep_once(self, used: SweepSettings, before: Floats | None, wait: float) -> Floats:
        """The levels of a new sweep, within `wait` seconds; `before` are those that it replaces."""
        command = f"{self._DIALECT.root}INIT:IMM"
        if self._REPORTS_COMPLETION or before is None:
            self._measure(command, wait)
            return self._levels(used.points)
        # Whether or not *OPC? waits, a sweep is over when its time is up and its last points,
        # which are drawn last, are neither the old ones nor blank.
        due = self._deaf_until = time.monotonic() + used.sweep_time  # a DSA815 cannot abort
        self._complete(command, wait)
        pause(max(due - time.monotonic(), 0))
        for _ in self._polls(command, wait):
            levels = self._levels(used.points)
            if np.ptp(levels[-_TAIL:]) > 0 and (levels[-_TAIL:] != before[-_TAIL:]).any():
                break
        return levels

    def _levels(self, points: int | None = None) -> Floats:
        """The trace in dBm, which must have `points` points if that is given."""
        query = self._DIALECT.trace
        text = self._link.query(query, longest=_LONGEST_TRACE)
        if header := re.match(r"#([1-9])", text):  # Rigol puts a block's header before the text
            size, text = text[2 : 2 + int(header[1])], text[2 + int(header[1]) :]
            if size.isdecimal() and len(text) < int(size) - _BLANKS:
                raise LinkError(f"{self._model} gave {len(text)} of a trace's {int(size)} bytes")
        try:
            levels = np.array(text.rstrip(", ").split(","), float)
        except ValueError:
            levels = np.array([np.nan])
        if not (np.abs(levels) < _HIGHEST_LEVEL).all():
            raise LinkError(f"{self._model} answered {query} with {text[:60]!r}…, not with levels")
        if points not in (None, len(levels)):
            raise LinkError(f"{self._model} gave {len(levels)} levels where {points} were due")
        return levels
