"""The windows of a live measurement and of an alignment."""

from __future__ import annotations

import signal
import textwrap
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from dshlab.plot.common import BLUE, GREY, ORANGE, RED, shown_figure
from dshlab.plot.result import draw_laser

if TYPE_CHECKING:
    from dshlab.instruments import Update
    from dshlab.instruments.alignment import BeatReading

_SHOWN = 300  # captures
_LEAST_RANGE = 3.0  # dB on the axis of the level, so that a steady beat looks steady
_COLOURS = (BLUE, ORANGE)  # of the channels


class Window:
    """A figure that is redrawn as captures come, until the user closes it."""

    _SIZE = (10.0, 7.0)  # inches

    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        self._closed = False
        figure.canvas.mpl_connect("close_event", lambda _: setattr(self, "_closed", True))

    @classmethod
    def open(cls) -> Self | None:
        """A window on the screen, or None if there is no screen."""
        try:
            figure = shown_figure(cls._SIZE)
        except (ImportError, RuntimeError):  # a backend was chosen that cannot start
            return None
        window = cls(figure)
        if figure.canvas.required_interactive_framework is None or not figure.canvas.manager:
            window.close()
            return None
        figure.canvas.manager.set_window_title("dshlab live")
        figure.show()
        return window

    def respond(self) -> None:
        """Let the window redraw and take the user's clicks."""
        if not self._closed:
            with _signals_deferred():
                self.figure.canvas.flush_events()

    def close(self) -> None:
        from matplotlib import pyplot

        pyplot.close(self.figure)

    def _refresh(self) -> None:
        self.figure.canvas.draw_idle()
        self.respond()


class LiveWindow(Window):
    """The linewidth and the beat's level against the capture's number, above their spectra."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        grid = figure.subplots(2, 2, height_ratios=(2, 3), width_ratios=(3, 2))
        (self._history, level), (self._spectrum, beat) = grid
        self._beat = _BeatPanels(level, beat, "Capture")
        level.sharex(self._history)
        self._rows: deque[tuple[float, ...]] = deque(maxlen=_SHOWN)

    def show(self, update: Update, beat: BeatReading) -> None:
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
        self._beat.add(update.captures, {update.traces[0].metadata["channel"]: beat})
        self._beat.level.set_title(_headline(beat), fontsize="medium", color=_colour(beat))
        self._draw_history(self._history)
        draw_laser(self._spectrum, result.fit)
        self._spectrum.set_xlabel("Frequency offset")
        title = f"Intrinsic linewidth {result.linewidth}"
        if codes := ", ".join(notice.code for notice in result.warnings):
            title += "\n" + textwrap.fill(f"Warnings: {codes}", 100)
        self.figure.suptitle(title, color=RED if codes else "black")
        self._refresh()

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


class AlignmentWindow(Window):
    """The beat's level in type that can be read across a room, its history, and its spectrum."""

    _SIZE = (8.0, 6.0)

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        # Fixed margins, since working them out for each reading would halve the rate.
        figure.set_layout_engine("none")
        margins = {"left": 0.11, "right": 0.97, "bottom": 0.09, "top": 0.86, "hspace": 0.3}
        level, spectrum = figure.subplots(2, gridspec_kw=margins)
        self._beat = _BeatPanels(level, spectrum, "Time (s)")
        self._start: float | None = None

    def show(self, readings: Mapping[int, BeatReading]) -> None:
        """Draw one more reading of each channel, unless the user has closed the window."""
        if self._closed:
            return
        self._start = self._start or time.monotonic()
        self._beat.add(time.monotonic() - self._start, readings)
        colours = {_colour(beat) for beat in readings.values()}
        self.figure.suptitle(
            "\n".join(map(_headline, readings.values())),
            fontsize=28 / len(readings),
            color=RED if RED in colours else "black",
        )
        self._refresh()


class _BeatPanels:
    """Each channel's level over time, and its newest spectrum."""

    def __init__(self, level: Axes, spectrum: Axes, abscissa: str) -> None:
        self.level, self._spectrum = level, spectrum
        self._lines: dict[int, tuple[Line2D, Line2D]] = {}
        self._levels: dict[int, deque[tuple[float, float]]] = {}
        level.set(xlabel=abscissa, ylabel="Beat's level (dBm)")
        spectrum.set(xlabel="Frequency (MHz)", ylabel="Beat's spectrum (dBm/Hz)", xmargin=0)
        for axes in (level, spectrum):
            axes.ticklabel_format(useOffset=False)
            axes.grid(alpha=0.25)

    def add(self, when: float, readings: Mapping[int, BeatReading]) -> None:
        for (channel, beat), colour in zip(readings.items(), _COLOURS, strict=False):
            if channel not in self._lines:
                self._levels[channel] = deque(maxlen=_SHOWN)
                self._lines[channel] = (
                    self.level.plot([], [], ".-", color=colour)[0],
                    self._spectrum.plot([], [], lw=0.7, color=colour, label=f"channel {channel}")[
                        0
                    ],
                )
                if len(self._lines) > 1:
                    self._spectrum.legend(loc="upper right", fontsize="small")
            self._levels[channel].append((when, np.nan if beat.level is None else beat.level))
            history, spectrum = self._lines[channel]
            history.set_data(*np.array(self._levels[channel]).T)
            spectrum.set_data(beat.frequencies / 1e6, beat.density)
        for axes in (self.level, self._spectrum):
            axes.relim()
            axes.autoscale_view()
        levels = [y for history in self._levels.values() for _, y in history if np.isfinite(y)]
        if levels:
            self.level.set_ylim(min(levels) - _LEAST_RANGE / 2, max(levels) + _LEAST_RANGE / 2)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Hold back Ctrl-C and its like, since Tk prints an exception in a redraw and carries on."""
    received: list[int] = []
    usual = {}
    if threading.current_thread() is threading.main_thread():
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            if (number := getattr(signal, name, None)) and callable(signal.getsignal(number)):
                usual[number] = signal.signal(number, lambda number, _: received.append(number))
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


def _headline(beat: BeatReading) -> str:
    text = "No beat"
    if beat.level is not None and beat.frequency is not None:
        text = f"{beat.level:.1f} dBm at {beat.frequency / 1e6:.3f} MHz".replace("-", "−")
    return text + ", overload" * beat.overload


def _colour(beat: BeatReading) -> str:
    return RED if beat.overload or beat.level is None else "black"
