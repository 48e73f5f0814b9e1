"""`dshlab live --align`: the beat's level several times a second, for turning the knobs."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import click

from dshlab._files import require_free
from dshlab.cli.instrument_options import Station
from dshlab.cli.live_display import clock, opened, wants_window, warn
from dshlab.cli.output import remark, show_json
from dshlab.instruments import alignment
from dshlab.instruments.alignment import BeatReading
from dshlab.instruments.run_files import BEAT_COLUMNS, CaptureLog

FORMAT_VERSION = 1  # of the JSON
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

    meter = _Meter(as_json, log)
    try:
        with station.open(brief=True) as instrument:
            stream = alignment.align(
                instrument,
                settings["delay"],
                beat_frequency=settings["beat_frequency"],
                keep=keep,
                retries=retries,
                on_trouble=trouble,
            )
            for number, readings in enumerate(islice(stream, captures), 1):
                meter.show(number, readings)
                if window:
                    window.show({beat.channel: beat for beat in readings})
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

    def __init__(self, as_json: bool, log: CaptureLog | None) -> None:
        self.rows: deque[dict[str, Any]] = deque(maxlen=_KEPT)
        self._as_json, self._log = as_json, log
        self._highest: dict[int, float] = {}

    def show(self, number: int, readings: Sequence[BeatReading]) -> None:
        for beat in readings:
            row = {"time": beat.time, "capture": number, "channel": beat.channel}
            self.rows.append(row | beat.to_dict())
            if self._log:
                self._log.add(self.rows[-1])
            parts = [clock(), *[f"channel {beat.channel}"] * (len(readings) > 1)]
            parts += [self._figures(beat.channel, beat) or f"no beat; {beat.tuning}"]
            click.echo("  ".join(parts + ["OVERLOAD"] * beat.overload), err=self._as_json)

    def _figures(self, channel: int, beat: BeatReading) -> str | None:
        if beat.level is None or beat.frequency is None:
            return None
        highest = self._highest[channel] = max(self._highest.get(channel, beat.level), beat.level)
        bar = "#" * max(_BAR - round(highest - beat.level), 0)
        return (
            f"{beat.level:6.1f} dBm at {beat.frequency / 1e6:.3f} MHz  SNR {beat.snr:5.1f} dB  "
            f"|{bar:<{_BAR}}| {highest:.1f}"
        )
