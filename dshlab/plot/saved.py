"""Writes a result's figure to a file, quickly enough for a batch of hundreds.

Matplotlib spends most of its time on what only a figure that may be resized or zoomed needs: the
automatic layout, an object for every minor tick, and the parser of mathematics for its labels.
"""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.ticker import LogFormatterSciNotation, NullLocator

from dshlab.plot.common import DPI, SIZE
from dshlab.plot.result import plot_result
from dshlab.results.result import Result

# Inches: beside the axes, under an axis with its labels, and between things.
_LEFT, _RIGHT, _BELOW, _GAP = 1.0, 0.35, 0.52, 0.08
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TICK_DOWN, _TICK_LEFT = MarkerStyle(3), MarkerStyle(0)
_QUICK_PNG = {"compress_level": 1}  # hardly larger than the default, and much quicker


def save_figure(result: Result, path: Path) -> None:
    """What `plot_result` draws, as a PNG."""
    figure = Figure(SIZE, DPI, layout="none")  # type: ignore[arg-type]
    canvas = FigureCanvasAgg(figure)
    figure.subplots_adjust(left=_LEFT / SIZE[0], right=1 - _RIGHT / SIZE[0])
    plot_result(result, figure)
    for axes in figure.axes:
        _freeze_ticks(axes)
    _stack(figure)
    canvas.print_png(path, pil_kwargs=_QUICK_PNG)  # type: ignore[no-untyped-call]


def _stack(figure: Figure) -> None:
    """Share out the height that the title, the legends and the labels leave."""
    height, (title,) = figure.get_figheight(), figure.texts
    title.set_y(1 - _GAP / height)
    above = [_inches(figure, axes.get_legend()) + _GAP for axes in figure.axes]
    below = [_BELOW if axes.get_xlabel() else 0.0 for axes in figure.axes]
    top = height - _inches(figure, title) - _GAP
    shares = np.array([axes.get_position().height for axes in figure.axes])
    sizes = shares / shares.sum() * (top - sum(above) - sum(below))
    for axes, over, size, under in zip(figure.axes, above, sizes, below, strict=True):
        box, top = axes.get_position(), top - over - size
        axes.set_position((box.x0, top / height, box.width, size / height))
        top -= under


def _inches(figure: Figure, artist: Artist | None) -> float:
    return artist.get_window_extent().height / figure.dpi if artist else 0.0


def _freeze_ticks(axes: Axes) -> None:
    """The minor ticks of each logarithmic axis become one line of markers, and its labels text."""
    for axis, transform, marker in (
        (axes.xaxis, axes.get_xaxis_transform(), _TICK_DOWN),
        (axes.yaxis, axes.get_yaxis_transform(), _TICK_LEFT),
    ):
        if axis.get_scale() != "log":
            continue
        low, high = axis.get_view_interval()
        decades = np.arange(math.floor(math.log10(low)), math.log10(high))
        places = np.outer(10.0**decades, np.arange(2, 10)).ravel()
        places = places[(places > low) & (places < high)]
        points = (places, 0 * places) if axis is axes.xaxis else (0 * places, places)
        style = {"ms": rcParams["xtick.minor.size"], "mew": rcParams["xtick.minor.width"]}
        ticks = Line2D(*points, ls="", marker=marker, color="black", clip_on=False, **style)
        axes.add_artist(ticks).set_transform(transform)
        axis.set_minor_locator(NullLocator())
        if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
            axis.set_major_formatter(_power_of_ten)


def _power_of_ten(value: float, _: float) -> str:
    factor, _e, exponent = f"{value:.0e}".partition("e")
    return f"{factor}×" * (factor != "1") + "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
