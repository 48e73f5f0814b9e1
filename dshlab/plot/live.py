"""The figure of a live measurement."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from dshlab.plot.common import BLUE, GREY, RED, shown_figure
from dshlab.plot.result import draw_laser

if TYPE_CHECKING:
    from dshlab.instruments import Update

_SHOWN = 300  # captures


class LiveWindow:
    """The linewidth against the capture's number, above the laser's spectrum."""

    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        self._history, self._spectrum = figure.subplots(2, height_ratios=(2, 3))
        self._rows: deque[tuple[float, ...]] = deque(maxlen=_SHOWN)
        self._closed = False
        figure.canvas.mpl_connect("close_event", lambda _: setattr(self, "_closed", True))

    def show(self, update: Update) -> None:
        """Draw one more capture, unless the user has closed the window."""
        if self._closed:
            return
        result = update.result
        both = (update.linewidths[-1], result.linewidth)
        # An unresolved linewidth is drawn as its interval alone.
        parts = [(w.value if w.resolved else np.nan, w.low, w.high) for w in both]
        self._rows.append((update.captures, *parts[0], *parts[1]))
        for axes in (self._history, self._spectrum):
            axes.clear()
        self._draw_history(self._history)
        draw_laser(self._spectrum, result.fit)
        self._spectrum.set_xlabel("Frequency offset")
        title = f"Intrinsic linewidth {result.linewidth}"
        if result.warnings:
            title += "\nWarnings: " + ", ".join(notice.code for notice in result.warnings)
        self.figure.suptitle(title, color=RED if result.warnings else "black")
        self.figure.canvas.draw_idle()
        self.respond()

    def respond(self) -> None:
        """Let the window redraw and take the user's clicks."""
        if not self._closed:
            self.figure.canvas.flush_events()

    def close(self) -> None:
        from matplotlib import pyplot

        pyplot.close(self.figure)

    def _draw_history(self, axes: Axes) -> None:
        number, alone, alone_low, alone_high, value, low, high = np.array(self._rows).T
        axes.vlines(number, alone_low, alone_high, color=GREY, lw=1)
        axes.plot(number, alone, "o", color=GREY, ms=3.5, label="each capture")
        axes.fill_between(number, low, high, color=BLUE, alpha=0.25, lw=0)
        axes.plot(number, value, color=BLUE, label="estimate, 95%")
        axes.set(xlabel="Capture", ylabel="Linewidth", xlim=(number[0] - 0.5, number[-1] + 0.5))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.yaxis.set_major_formatter(EngFormatter("Hz"))
        axes.grid(alpha=0.25)
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), fontsize="small", ncols=2, frameon=False
        )


def open_window() -> LiveWindow | None:
    """A window on the screen, or None if there is no screen."""
    try:
        figure = shown_figure((8.0, 7.0))
    except (ImportError, RuntimeError):  # a backend was chosen that cannot start
        return None
    window = LiveWindow(figure)
    if figure.canvas.required_interactive_framework is None:
        window.close()
        return None
    figure.show()
    return window
