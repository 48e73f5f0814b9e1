"""`dshlab live`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dshlab._types import Progress
from dshlab.analysis.measurement import Measurement
from dshlab.cli.align import align as run_alignment
from dshlab.cli.groups import Grouped
from dshlab.cli.instrument_options import Station, instrument_options
from dshlab.cli.live_display import HEADING, capture_line, opened, wants_window, warn
from dshlab.cli.options import Quantity, analysis_options, json_option, overwrite_option
from dshlab.cli.output import progress_bar, remark, show_json, show_warnings
from dshlab.cli.signals import Terminated, failing_on_hang_up, stopping_cleanly
from dshlab.errors import DshlabError
from dshlab.instruments import LiveRun, Update
from dshlab.instruments.monitor import checked_precision
from dshlab.instruments.run_files import RunFolder

if TYPE_CHECKING:
    from dshlab.plot.live import LiveWindow

_NOT_KEPT = "This result was not saved. To keep a run, give it a folder with --out."


@click.command("live", cls=Grouped, first="delay fiber center sample-rate samples out")
@instrument_options
@analysis_options
@click.option("--align", is_flag=True, help="Show only the beat's level, several times a second.")
@click.option("--captures", type=click.IntRange(1), metavar="N", help="Stop after N captures.")
@click.option("--precision", type=Quantity("%"), help="Stop at this 95% half-width: 2%.")
@click.option("--window", type=click.IntRange(1), metavar="N", help="Use the newest N captures.")
@click.option("--keep", type=Path, metavar="DIR", help="Save every capture here.")
@click.option(
    "--retries",
    type=click.IntRange(0),
    default=3,
    show_default=True,
    metavar="N",
    help="Attempts to connect again after a failure.",
)
@click.option("--plot/--no-plot", default=None, help="[default: at a terminal with a screen]")
@json_option
@click.option("--out", type=Path, metavar="DIR", help="Save the result and a log here.")
@overwrite_option
def command(
    station: Station,
    settings: dict[str, Any],
    align: bool,
    plot: bool | None,
    as_json: bool,
    out: Path | None,
    overwrite: bool,
    **limits: Any,
) -> None:
    """Capture repeatedly from the instrument at RESOURCE, and watch the linewidth converge.

    RESOURCE is a VISA address, or virtual for the simulator. Ctrl-C ends the run with the result
    so far. Two channels are taken as two detectors on the one beat note.
    """
    Measurement(**settings)  # bad options are refused before the instrument is touched
    if align:
        for name in ("precision", "window"):
            if limits.pop(name) is not None:
                raise DshlabError(f"--align measures no linewidth, so it takes no --{name}")
        with stopping_cleanly(), failing_on_hang_up():
            return run_alignment(station, settings, plot, as_json, out, overwrite, **limits)
    if limits["precision"] is not None:
        checked_precision(limits["precision"])
    folder = RunFolder(out, overwrite, settings["method"] == "bayes", warn)
    ends = limits.pop("captures"), limits.pop("precision")
    display, run, keep = _Display(plot), None, True
    try:
        with stopping_cleanly(), failing_on_hang_up(), station.open() as instrument:
            told: dict[str, Any] = {"progress": display.busy, "on_trouble": warn}
            run = LiveRun(instrument, out=folder, **told, **limits, **settings)
            display.follow(run.updates(*ends))
        keep = False
    except KeyboardInterrupt as stop:
        if not (run and run.last):
            raise
        remark("Stopped.")
        keep = isinstance(stop, Terminated)  # then nobody may be there to read the result
    finally:
        display.close()
        if run and run.last:
            _finish(run.last, folder, as_json, keep)


class _Display:
    """Prints and plots each update."""

    def __init__(self, plot: bool | None) -> None:
        self._window: LiveWindow | None = None
        self._bar: Progress | None = None
        if wants_window(plot):
            from dshlab.plot import live as windows

            self._window = opened(windows.LiveWindow, plot)

    def follow(self, updates: Iterator[Update]) -> None:
        known: set[str] = set()
        while True:
            with progress_bar("Capturing") as self._bar:
                update = next(updates, None)
            if update is None:
                return
            if update.captures == 1:
                remark(HEADING)
            remark(capture_line(update, update.beat))
            for notice in update.result.warnings:
                if notice.code not in known:
                    warn(str(notice))
            known = {notice.code for notice in update.result.warnings}
            if self._window:
                self._window.show(update, update.beat)

    def busy(self, done: int, total: int) -> None:
        if self._bar:
            self._bar(done, total)
        if self._window:
            self._window.respond()

    def close(self) -> None:
        if self._window:
            self._window.close()


def _finish(last: Update, folder: RunFolder, as_json: bool, keep: bool) -> None:
    """Print the result and save it, each whether or not the other can be done."""
    result, printed = last.result, False
    try:
        if as_json:
            show_json(result.to_dict() | {"live": _account(last)})
        else:
            click.echo(result.summary())
            show_warnings(result.warnings)
        printed = True
    finally:
        saved = folder.finish(result, keep or not printed)
        remark(f"Saved {', '.join(map(str, saved))}" if saved else _NOT_KEPT)


def _account(update: Update) -> dict[str, Any]:
    metadata = update.traces[0].metadata
    return {
        "captures": update.captures,
        "linewidths_hz": [asdict(width) for width in update.linewidths],
        "agreement_p_value": update.agreement,
        "instrument": metadata["instrument"],
        "settings": metadata["settings"],
    }
