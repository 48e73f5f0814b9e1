"""Captures again and again, and adds each capture's spectrum to one estimate."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

from dshlab.instruments.alignment import read_beat, tuning
from dshlab.instruments.instrument import Instrument
from dshlab.instruments.settings import whole
from dshlab.instruments.source import Source

from dshlab._types import Progress
from dshlab.analysis.agreement import agreement
from dshlab.analysis.measurement import Measurement, new_pool
from dshlab.errors import DshlabError, NoSignalError, positive
from dshlab.estimate import Linewidth
from dshlab.notices import Notice, warning
from dshlab.results.result import Result
from dshlab.sweep import Sweep
from dshlab.trace import Trace

_MOST_UNUSABLE = 10  # captures in a row


@dataclass(frozen=True, eq=False)
class Update:
    """A live measurement after one more capture.

    Attributes
    ----------
    captures
        How many have been analysed.
    result
        The estimate from all of them, or from those in the window.
    linewidths
        What each capture in that estimate gives by itself, the newest last.
    agreement
        The chance that a steady laser gives those; None for a single one. When it is too small,
        `result` has the warning "captures_disagree".
    traces
        The newest capture, a trace for each channel, or a sweep.
    """

    captures: int
    result: Result
    linewidths: tuple[Linewidth, ...]
    agreement: float | None
    traces: tuple[Trace | Sweep, ...]

    @property
    def precision(self) -> float:
        """Half the 95% interval, as a fraction of the linewidth; infinite if that is unresolved."""
        width = self.result.linewidth
        resolved = width.resolved and width.value > 0
        return (width.high - width.low) / (2 * width.value) if resolved else math.inf

    def __repr__(self) -> str:
        return f"<Update: {self.result.linewidth} after capture {self.captures}>"


def live(
    instrument: Instrument,
    delay: float | None = None,
    *,
    captures: int | None = None,
    precision: float | None = None,
    window: int | None = None,
    keep: str | os.PathLike[str] | None = None,
    retries: int = 3,
    progress: Progress | None = None,
    on_trouble: Callable[[str], None] | None = None,
    **options: Any,
) -> Iterator[Update]:
    """Capture repeatedly, and yield the estimate after each capture.

    Parameters
    ----------
    instrument
        From `connect`, with one channel, or two for their cross-spectrum.
    delay, **options
        As for `dshlab.analyze`.
    captures, precision
        Stop after so many, or once `Update.precision` is this small. Without either it goes on.
    window
        Use only so many of the newest captures.
    keep
        A folder in which to save every capture, numbered on from those that are there.
    retries
        How often in a row to try again when the connection fails.
    progress
        Told of the samples fetched, or the sweeps made, in each capture.
    on_trouble
        Told, in a sentence, of each retry, each capture left out and each remark of the
        instrument's.

    Returns
    -------
    Iterator of Update
        One for each capture that could be analysed.

    Raises
    ------
    LinkError
        If the retries are used up. The updates that came before remain valid.
    DshlabError
        If ten captures in a row cannot be analysed, or the first that holds a beat note.
    """
    if not isinstance(instrument, Instrument):
        raise DshlabError(f"expected what dshlab.instruments.connect returns, not {instrument!r}")
    last = math.inf if captures is None else whole("number of captures", captures)
    goal = -1.0 if precision is None else checked_precision(precision)
    average = _Average(Measurement(delay, **options), window)
    tell = on_trouble or (lambda _: None)
    source = Source(instrument, delay, keep, retries, progress, tell)

    def updates() -> Iterator[Update]:
        unusable = 0
        while True:
            traces = source.capture()
            try:
                update = average.add(traces)
            except DshlabError as error:
                unusable += 1
                dark = _without_beat(traces, error)
                cause = f"{error}; {tuning(dark[0])}" if dark else str(error)
                if unusable == _MOST_UNUSABLE or not (average.count or dark):
                    error.args = (cause,)
                    raise
                average.left_out += 1
                tell(f"A capture was left out: {cause}.")
                continue
            unusable = 0
            yield update
            if update.captures >= last or update.precision <= goal:
                return

    return updates()


def _without_beat(traces: tuple[Trace | Sweep, ...], error: DshlabError) -> list[Trace | Sweep]:
    """The channels whose lack of a beat may have caused `error`."""
    dark = [trace for trace in traces if read_beat(trace).level is None]
    # A spur passes for a line in the spectrum, and only the analysis tells it from a beat.
    if not dark and isinstance(error, NoSignalError):
        return list(traces)
    return dark


def checked_precision(precision: float) -> float:
    if positive("precision", precision) >= 1:
        raise DshlabError(f"the precision is a fraction, such as 0.02 or 2%, not {precision:g}")
    return precision


class _Average:
    """The sum of the captures' spectra, over all of them or over a window."""

    def __init__(self, measurement: Measurement, window: int | None) -> None:
        self._measurement = measurement
        self._pool = new_pool(measurement, None if window is None else whole("window", window))
        self.count = self.left_out = 0

    def add(self, traces: tuple[Trace | Sweep, ...]) -> Update:
        """Add a capture, or raise and change nothing."""
        cross = traces[1] if len(traces) > 1 and isinstance(traces[1], Trace) else None
        part, pool = self._measurement.observe(traces[0], cross=cross), copy(self._pool)
        alone = self._measurement.result([part])
        pool.add(part)
        result = alone if pool.parts == (part,) else self._measurement.result(pool.parts)
        self._pool = pool
        self.count += 1
        widths = tuple(width for each in pool.parts for width in each.linewidths)
        result = replace(result, warnings=(*result.warnings, *self._omissions()))
        return Update(self.count, result, widths, agreement(widths), traces)

    def _omissions(self) -> list[Notice]:
        if not self.left_out:
            return []
        captures = self.left_out + self.count
        return [warning("captures_left_out", left_out=self.left_out, captures=captures)]
