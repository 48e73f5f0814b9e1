"""`dshlab live`."""

from __future__ import annotations

import math
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dshlab._files import require_free, unused_path
from dshlab.analysis.measurement import Measurement
from dshlab.cli.instrument_options import Station, instrument_options
from dshlab.cli.options import Quantity, analysis_options, json_option, overwrite_option
from dshlab.cli.output import progress_bar, remark, show_json, show_warnings
from dshlab.instruments import Update, live
from dshlab.instruments.monitor import checked_precision
from dshlab.results.saving import result_paths

if TYPE_CHECKING:
    from dshlab.plot.live import LiveWindow

_NAME = "live"
_RESCUE = Path("dshlab-live")


@click.command("live")
@instrument_options
@analysis_options
@click.option("--captures", type=click.IntRange(1), metavar="N", help="Stop after so many.")
@click.option("--precision", type=Quantity("%"), help="Stop at this 95% half-width: 2%.")
@click.option("--window", type=click.IntRange(1), metavar="N", help="Use the newest N captures.")
@click.option("--keep", type=Path, metavar="DIR", help="Save every capture here.")
@click.option(
    "--retries",
    type=click.IntRange(0),
    default=3,
    show_default=True,
    metavar="N",
    help="When the connection fails.",
)
@click.option("--plot/--no-plot", default=None, help="[default: at a terminal with a screen]")
@json_option
@click.option("--out", type=Path, metavar="DIR", help="Save JSON, the spectrum and a figure here.")
@overwrite_option
def command(
    station: Station,
    settings: dict[str, Any],
    plot: bool | None,
    as_json: bool,
    out: Path | None,
    overwrite: bool,
    **run: Any,
) -> None:
    """Capture repeatedly from the instrument at RESOURCE, and watch the linewidth converge.

    RESOURCE is a VISA address, or virtual for the simulator. Ctrl-C ends the run with the result
    so far. Two channels are taken as two detectors on the one beat note.
    """
    Measurement(**settings)  # bad options are refused before the instrument is touched
    if run["precision"] is not None:
        checked_precision(run["precision"])
    if out:
        require_free(result_paths(out, _NAME, settings["method"] == "bayes"), overwrite)
    display = _Display(plot)
    try:
        with _terminate_as_interrupt(), station.open() as instrument:
            updates = live(instrument, progress=display.busy, on_trouble=_warn, **run, **settings)
            display.follow(updates)
    except KeyboardInterrupt:
        if display.last is None:
            raise
        remark("Stopped.")
    except BaseException:
        out = out or unused_path(_RESCUE)
        raise
    finally:
        if display.last is not None:
            _finish(display.last, as_json, out, overwrite)
        display.close()


class _Display:
    """A line for each capture, and the plot if there is one."""

    def __init__(self, plot: bool | None) -> None:
        self.last: Update | None = None
        self._window: LiveWindow | None = None
        self._bar: Any = None
        if plot or (plot is None and sys.stderr.isatty()):
            from dshlab.plot.live import open_window

            self._window = open_window()
            if plot and self._window is None:
                _warn("There is no screen to plot on; --out saves a figure.")

    def follow(self, updates: Iterator[Update]) -> None:
        while True:
            with progress_bar("Capturing") as self._bar:
                update = next(updates, None)
            if update is None:
                return
            before, self.last = self.last, update
            remark(_line(update, first=before is None))
            known = {notice.code for notice in before.result.warnings} if before else set()
            for notice in update.result.warnings:
                if notice.code not in known:
                    _warn(str(notice))
            if self._window:
                self._window.show(update)

    def busy(self, done: int, total: int) -> None:
        if self._bar:
            self._bar(done, total)
        if self._window:
            self._window.respond()

    def close(self) -> None:
        if self._window:
            self._window.close()


def _line(update: Update, first: bool) -> str:
    precision = f"±{100 * update.precision:.2g}%" if math.isfinite(update.precision) else ""
    codes = ", ".join(notice.code for notice in update.result.warnings)
    rows = [("capture", "by itself", "estimate", "95%", "")] if first else []
    width, alone = update.result.linewidth, update.linewidths[-1]
    rows.append((str(update.captures), str(alone), str(width), precision, codes))
    return "\n".join("{:>7}  {:<22}{:<22}{:<8}{}".format(*row).rstrip() for row in rows)


def _warn(text: str) -> None:
    remark(f"Warning: {text}")


def _finish(update: Update, as_json: bool, out: Path | None, overwrite: bool) -> None:
    try:
        if as_json:
            show_json(update.result.to_dict() | {"live": _account(update)})
        else:
            click.echo(update.result.summary())
            show_warnings(update.result.warnings)
    finally:
        if out:
            saved = update.result.save(out, _NAME, overwrite=overwrite)
            remark(f"Saved {', '.join(map(str, saved))}")


def _account(update: Update) -> dict[str, Any]:
    metadata = update.traces[0].metadata
    return {
        "captures": update.captures,
        "linewidths_hz": [asdict(width) for width in update.linewidths],
        "agreement_p_value": update.agreement,
        "instrument": metadata["instrument"],
        "settings": metadata["settings"],
    }


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """A request to terminate, as from a job's time limit, keeps the result as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, usual)
