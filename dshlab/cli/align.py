"""`dshlab live --align`: the beat's level several times a second, for turning the knobs."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import click

from dshlab._files import require_free
from dshlab.cli.instrument_options import Station
from dshlab.cli.live_display import clock, opened, wants_window, warn
from dshlab.cli.live_files import BEAT_COLUMNS, CaptureLog
from dshlab.cli.output import remark, show_json
from dshlab.instruments.alignment import BeatReading, read_beat, tuning
from dshlab.instruments.source import Source
from dshlab.sweep import Sweep
from dshlab.trace import Trace

FORMAT_VERSION = 1  # of the JSON
_SHORTEST_INTERVAL = 0.1  # s between readings; faster lines cannot be read
_KEPT = 1000  # readings in the JSON; the log has them all
_BAR = 20  # characters, each a decibel below the highest level so far


def align(
    station: Station,
    settings: dict[str, Any],
    plot: bool | None,
    as_json: bool,
    out: Path | None,
    overwrite: bool,
    captures: int | None,
    keep: Path | None,
    retries: int,
) -> None:
    """Show a reading of each capture until Ctrl-C, or for so many `captures`."""
    log = None
    if out:
        log = CaptureLog(out / "align.captures.csv", (*BEAT_COLUMNS, "channel"), overwrite, warn)
        require_free([log.path], overwrite)
    window = None
    if wants_window(plot):
        from dshlab.plot.live import AlignmentWindow

        window = opened(AlignmentWindow, plot)

    def trouble(text: str) -> None:
        warn(text)
        if log:
            log.add_remark(text)

    meter = _Meter(as_json, log, settings["beat_frequency"])
    try:
        with station.open(brief=True) as instrument:
            source = Source(instrument, settings["delay"], keep, retries, None, trouble)
            for number in range(1, captures + 1) if captures else count(1):
                due = time.monotonic() + _SHORTEST_INTERVAL
                readings = meter.read(number, source.capture())
                if window:
                    window.show(readings)
                time.sleep(max(due - time.monotonic(), 0))
    except KeyboardInterrupt:
        if not meter.rows:
            raise
        remark("Stopped.")
    finally:
        if window:
            window.close()
        if as_json and meter.rows:
            show_json({"format_version": FORMAT_VERSION, "align": {"readings": list(meter.rows)}})
        if log and log.begun:
            log.flush()
            remark(f"Saved {log.path}")


class _Meter:
    """Prints and logs each channel's reading, against the highest level that it has had."""

    def __init__(self, as_json: bool, log: CaptureLog | None, near: float | None) -> None:
        self.rows: deque[dict[str, Any]] = deque(maxlen=_KEPT)
        self._as_json, self._log, self._near = as_json, log, near
        self._highest: dict[int, float] = {}

    def read(self, number: int, traces: Sequence[Trace | Sweep]) -> dict[int, BeatReading]:
        """The readings of one capture, by channel."""
        readings = {}
        for trace in traces:
            channel = trace.metadata["channel"]
            readings[channel] = beat = read_beat(trace, self._near)
            row = {"time": trace.metadata["time"], "capture": number, "channel": channel}
            self.rows.append(row | beat.to_dict())
            if self._log:
                self._log.add(self.rows[-1])
            parts = [clock(), *[f"channel {channel}"] * (len(traces) > 1)]
            parts += [self._figures(channel, beat) or f"no beat; {tuning(trace)}"]
            click.echo("  ".join(parts + ["OVERLOAD"] * beat.overload), err=self._as_json)
        return readings

    def _figures(self, channel: int, beat: BeatReading) -> str | None:
        if beat.level is None or beat.frequency is None:
            return None
        highest = self._highest[channel] = max(self._highest.get(channel, beat.level), beat.level)
        bar = "#" * max(_BAR - round(highest - beat.level), 0)
        return (
            f"{beat.level:6.1f} dBm at {beat.frequency / 1e6:.3f} MHz  SNR {beat.snr:5.1f} dB  "
            f"|{bar:<{_BAR}}| {highest:.1f}"
        )
