"""A stream of captures that outlasts a failed connection."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from dshlab.instruments.errors import LinkError
from dshlab.instruments.instrument import Instrument
from dshlab.instruments.recording import CaptureFolder
from dshlab.instruments.settings import whole

from dshlab._types import Progress
from dshlab.errors import DshlabError
from dshlab.sweep import Sweep
from dshlab.trace import Trace
from dshlab.watch import pause

_PAUSE = 1.0  # s before the first retry; it grows with each
_LONGEST_PAUSE = 10.0


class Source:
    """Captures, notes the `delay` in each capture, and saves it in the folder `keep`, if any.

    `tell` is given a sentence for each retry and for each new remark of the instrument's.
    """

    def __init__(
        self,
        instrument: Instrument,
        delay: float | None,
        keep: str | os.PathLike[str] | None,
        retries: int,
        progress: Progress | None,
        tell: Callable[[str], None],
    ) -> None:
        self._instrument, self.delay = instrument, delay
        self._progress, self._tell = progress, tell
        self._folder = None if keep is None else CaptureFolder(Path(keep))
        self._retries = whole("number of retries", retries, or_zero=True)
        settings = instrument.settings
        if len(settings.channels) > 2:
            raise DshlabError("a live measurement takes one channel, or two of the same beat note")
        self._told = set(settings.notes)

    def capture(self) -> tuple[Trace | Sweep, ...]:
        """One capture of each channel; a `LinkError` once the retries are used up."""
        for attempt in range(1, self._retries + 1):
            try:
                return self._once()
            except LinkError as error:
                self._tell(f"{error}. Trying again ({attempt} of {self._retries}).")
                pause(min(attempt * _PAUSE, _LONGEST_PAUSE))
        return self._once()

    def _once(self) -> tuple[Trace | Sweep, ...]:
        captured = self._instrument.capture_channels(self._progress)
        traces = tuple(replace(trace, delay=self.delay) for trace in captured)
        if self._folder:
            self._folder.save(traces)
        for note in self._instrument.settings.notes:
            if note not in self._told:
                self._told.add(note)
                self._tell(note)
        return traces
