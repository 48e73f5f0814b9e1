"""Captures again and again, and adds each capture's spectrum to one estimate."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from dshlab.instruments.alignment import BeatReading, read_beat
from dshlab.instruments.instrument import Instrument
from dshlab.instruments.run_files import RunFolder
from dshlab.instruments.settings import whole
from dshlab.instruments.source import Source

from dshlab._types import Progress
from dshlab.analysis.agreement import Pool, Reduction, agreement
from dshlab.analysis.measurement import Measurement, new_pool
from dshlab.errors import DshlabError, NoSignalError, positive
from dshlab.estimate import Linewidth
from dshlab.notices import warning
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

    @cached_property
    def beat(self) -> BeatReading:
        """The beat's level and spectrum in the first of `traces`."""
        return read_beat(self.traces[0], self.result.settings.get("beat_frequency"))

    @property
    def time(self) -> str:
        """When the newest capture was triggered, as ISO 8601 in UTC."""
        return self.traces[0].metadata["time"]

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
    run = LiveRun(
        instrument,
        delay,
        window=window,
        keep=keep,
        retries=retries,
        progress=progress,
        on_trouble=on_trouble,
        **options,
    )
    return run.updates(captures, precision)


class LiveRun:
    """A live measurement that goes on only when asked to, so that it can be paused and changed.

    Parameters
    ----------
    instrument, delay, window, keep, retries, progress, on_trouble, **options
        As for `live`.
    out
        A folder in which the result so far and a log are saved after every capture.
    overwrite
        Whether an earlier run's files there may be replaced.

    Attributes
    ----------
    last
        The newest `Update`; None before the first, and after `clear`.
    """

    def __init__(
        self,
        instrument: Instrument,
        delay: float | None = None,
        *,
        window: int | None = None,
        keep: str | os.PathLike[str] | None = None,
        out: str | os.PathLike[str] | RunFolder | None = None,
        overwrite: bool = False,
        retries: int = 3,
        progress: Progress | None = None,
        on_trouble: Callable[[str], None] | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(instrument, Instrument):
            raise DshlabError(
                f"expected what dshlab.instruments.connect returns, not {instrument!r}"
            )
        self.last: Update | None = None
        self._window = None if window is None else whole("window", window)
        self._warn = on_trouble or (lambda _: None)
        self._options: dict[str, Any] = {}  # with which the captures are reduced
        self._changes: dict[str, Any] = {}  # to those, for the fit
        self._begin(options | {"delay": delay})
        self._source = Source(instrument, delay, keep, retries, progress, self._tell)
        if isinstance(out, str | os.PathLike):
            out = RunFolder(Path(out), overwrite, options.get("method") == "bayes", self._warn)
        self._folder = out

    def capture(self) -> Update:
        """Capture until one can be analysed, and add that. It raises what `live` raises."""
        for attempt in range(1, _MOST_UNUSABLE + 1):
            traces = self._source.capture()
            try:
                update = self._add(traces)
                break
            except DshlabError as error:
                dark = _without_beat(traces, error)
                cause = f"{error}; {dark[0].tuning}" if dark else str(error)
                if attempt == _MOST_UNUSABLE or not (self.last or dark):
                    error.args = (cause,)
                    raise
                self._left_out += 1
                self._tell(f"A capture was left out: {cause}.")
        if self._folder:
            self._folder.add(update)
        return update

    def updates(
        self, captures: int | None = None, precision: float | None = None
    ) -> Iterator[Update]:
        """`capture` again and again, up to so many `captures` in all or to this `precision`."""
        most = math.inf if captures is None else whole("number of captures", captures)
        goal = -1.0 if precision is None else checked_precision(precision)

        def stream() -> Iterator[Update]:
            while True:
                yield (update := self.capture())
                if update.captures >= most or update.precision <= goal:
                    return

        return stream()

    def change(self, **options: Any) -> Update | None:
        """Fit the captures so far, and those to come, with other options; return the new `last`.

        What `Measurement.refit` refuses is refused here too, until the run is cleared. Each
        capture's own linewidth stays as the first options give it.
        """
        if self.last is None:
            self._begin(self._options | self._changes | options)
            self._source.delay = self._options["delay"]
            return None
        wanted = (self._changes | options).items()
        changes = {
            name: value for name, value in wanted if (name, value) not in self._options.items()
        }
        result = self._fit(self._pool.parts, changes, self.last.captures)
        self._changes, self.last = changes, replace(self.last, result=result)
        if self._folder:
            self._folder.checkpoint(result)
        return self.last

    def clear(self) -> None:
        """Forget the captures so far. The log keeps its rows, and notes this."""
        self.last = None
        self.change()
        if self._folder:
            self._folder.log.add_remark("The average was cleared.")

    def save(self) -> list[Path]:
        """Write all of the result's files to `out`, the figure too, and list them."""
        if self._folder is None:
            raise DshlabError("the run has no folder: give it `out`, or save run.last.result")
        return self._folder.finish(self.last.result, keep=True) if self.last else []

    def _begin(self, options: dict[str, Any]) -> None:
        # Captures are always reduced as the first was, so that a change can be taken back.
        self._measurement = Measurement(**options)
        self._pool: Pool = new_pool(self._measurement, self._window)
        self._options, self._changes, self._left_out = options, {}, 0

    def _tell(self, text: str) -> None:
        if self._folder:
            self._folder.log.add_remark(text)
        self._warn(text)

    def _add(self, traces: tuple[Trace | Sweep, ...]) -> Update:
        """Add a capture, or raise and change nothing."""
        cross = traces[1] if len(traces) > 1 and isinstance(traces[1], Trace) else None
        part, pool = self._measurement.observe(traces[0], cross=cross), copy(self._pool)
        count = self.last.captures + 1 if self.last else 1
        result = self._fit((part,), {}, count)  # the part keeps this linewidth as its own
        pool.add(part)
        if pool.parts != (part,) or self._changes:
            result = self._fit(pool.parts, self._changes, count)
        widths = tuple(width for each in pool.parts for width in each.linewidths)
        self._pool, self.last = pool, Update(count, result, widths, agreement(widths), traces)
        return self.last

    def _fit(self, parts: tuple[Reduction, ...], changes: dict[str, Any], count: int) -> Result:
        measurement = self._measurement
        result = measurement.refit(parts, **changes) if changes else measurement.result(parts)
        if not (lost := self._left_out):
            return result
        notice = warning("captures_left_out", left_out=lost, captures=lost + count)
        return replace(result, warnings=(*result.warnings, notice))


def _without_beat(traces: tuple[Trace | Sweep, ...], error: DshlabError) -> list[BeatReading]:
    """The channels whose lack of a beat may have caused `error`."""
    readings = [read_beat(trace) for trace in traces]
    dark = [reading for reading in readings if reading.level is None]
    # A spur passes for a line in the spectrum, and only the analysis tells it from a beat.
    return readings if not dark and isinstance(error, NoSignalError) else dark


def checked_precision(precision: float) -> float:
    if positive("precision", precision) >= 1:
        raise DshlabError(f"the precision is a fraction, such as 0.02 or 2%, not {precision:g}")
    return precision
