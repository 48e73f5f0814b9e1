"""What a live run shows: lines with a time in the terminal, and a window if there is a screen."""

from __future__ import annotations

import math
import sys
import time
from typing import TYPE_CHECKING, TypeVar

from dshlab.cli.output import remark
from dshlab.instruments import Update
from dshlab.instruments.alignment import BeatReading

if TYPE_CHECKING:
    from dshlab.plot.live import Window

_Window = TypeVar("_Window", bound="Window")
_ROW = "{:<8}  {:>7}  {:<11}{:<22}{:<22}{:<8}{}"
HEADING = _ROW.format("time", "capture", "beat", "by itself", "estimate", "95%", "").rstrip()


def clock() -> str:
    """The local time of day."""
    return time.strftime("%H:%M:%S")


def warn(text: str) -> None:
    remark(f"{clock()}  Warning: {text}")


def capture_line(update: Update, beat: BeatReading) -> str:
    """The line under `HEADING` for one capture."""
    precision = f"±{100 * update.precision:.2g}%" if math.isfinite(update.precision) else ""
    codes = ", ".join(notice.code for notice in update.result.warnings)
    level = "" if beat.level is None else f"{beat.level:.1f} dBm"
    alone, width = str(update.linewidths[-1]), str(update.result.linewidth)
    return _ROW.format(clock(), update.captures, level, alone, width, precision, codes).rstrip()


def wants_window(plot: bool | None) -> bool:
    """Whether to try for a window, given --plot, --no-plot or neither."""
    return sys.stderr.isatty() if plot is None else plot


def opened(kind: type[_Window], insist: bool | None) -> _Window | None:
    """A window of this kind, or None without a screen; with `insist` that gives a warning."""
    window = kind.open()
    if insist and window is None:
        warn("There is no screen to plot on; --out saves what was measured.")
    return window
