"""Draws a result's figure for its file, quickly enough for a batch of hundreds.

Matplotlib spends most of its time on what only a figure that may be resized or zoomed needs: the
automatic layout, several objects for every tick, and the parser of mathematics for its labels.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, Tick
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.text import Text
from matplotlib.ticker import LogFormatterSciNotation
from matplotlib.transforms import Affine2D

from dshlab._types import Floats
from dshlab.plot.common import DPI, SIZE, text_size
from dshlab.plot.raster import QuickCanvas
from dshlab.plot.result import plot_result
from dshlab.results.result import Result

# Inches: beside the axes, under an axis with its labels, and between things.
_LEFT, _RIGHT, _BELOW, _GAP = 1.0, 0.35, 0.52, 0.08
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TICK_DOWN, _TICK_LEFT = MarkerStyle(3), MarkerStyle(0)


def figure_png(result: Result) -> bytes:
    """What `plot_result` draws, as a PNG."""
    figure = Figure(SIZE, DPI, layout="none")  # type: ignore[arg-type]
    canvas = QuickCanvas(figure)
    figure.subplots_adjust(left=_LEFT / SIZE[0], right=1 - _RIGHT / SIZE[0])
    plot_result(result, figure)
    _stack(figure)
    for axes in figure.axes:
        _freeze(axes, axes.xaxis)
        _freeze(axes, axes.yaxis)
    return canvas.png()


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


def _freeze(axes: Axes, axis: Axis) -> None:
    """Draw an axis as three lines and some texts, in place of five objects for each tick."""
    low, high = sorted(axis.get_view_interval())
    major, minor = np.asarray(axis.get_majorticklocs()), np.empty(0)
    if axis.get_scale() == "log":
        decades = np.arange(math.floor(math.log10(low)), math.log10(high))
        minor = np.outer(10.0**decades, np.arange(2.0, 10)).ravel()
    major, minor = (places[(places >= low) & (places <= high)] for places in (major, minor))
    formatter = axis.get_major_formatter()
    if isinstance(formatter, LogFormatterSciNotation):
        labels = [_power_of_ten(place) for place in major]
    else:
        labels = formatter.format_ticks(major.tolist())
    if formatter.get_offset():  # it is rare, and Matplotlib knows where to write it
        return
    axis.set_visible(False)
    (tick,) = axis.get_major_ticks(1)  # it shows how the others would look
    _draw_ticks(axes, axis, tick, major, minor)
    if tick.label1.get_visible():
        _draw_labels(axes, axis, tick, major, labels)


def _draw_ticks(axes: Axes, axis: Axis, tick: Tick, major: Floats, minor: Floats) -> None:
    """The ticks at these places, and the grid if there is one."""
    along = axis is axes.xaxis
    blended = axes.get_xaxis_transform() if along else axes.get_yaxis_transform()

    def line(places: Floats, across: Floats, **style: Any) -> None:
        points = (places, across) if along else (across, places)
        axes.add_artist(Line2D(*points, transform=blended, clip_on=False, **style))

    if (grid := tick.gridline).get_visible():
        look = {"c": grid.get_color(), "lw": grid.get_linewidth(), "alpha": grid.get_alpha()}
        line(major.repeat(3), np.tile([0, 1, np.nan], len(major)), zorder=axis.zorder, **look)
    marker, color = _TICK_DOWN if along else _TICK_LEFT, rcParams["xtick.color"]
    for places, size, width in (
        (major, rcParams["xtick.major.size"], rcParams["xtick.major.width"]),
        (minor, rcParams["xtick.minor.size"], rcParams["xtick.minor.width"]),
    ):
        line(places, 0 * places, ls="", marker=marker, c=color, ms=size, mew=width)


def _draw_labels(axes: Axes, axis: Axis, tick: Tick, places: Floats, labels: list[str]) -> None:
    """The ticks' labels, and the axis's own beyond them."""
    along = axis is axes.xaxis
    for place, label in zip(places, labels, strict=True):
        x, y = (place, 0.0) if along else (0.0, place)
        text = Text(x, y, label)
        text.update_from(tick.label1)
        axes.add_artist(text).set_clip_on(False)
    font = tick.label1.get_fontproperties().copy()
    away = tick.get_tick_padding() + rcParams["xtick.major.pad"] + axis.labelpad  # points
    if along:
        x, y, shift = 0.5, 0.0, (0.0, -away - font.get_size_in_points())
    else:
        widest = max((text_size(label, font)[0] for label in labels), default=0.0)
        x, y, shift = 0.0, 0.5, (-away - widest, 0.0)
    edge = axes.transAxes + Affine2D().translate(*np.multiply(shift, DPI) / 72)
    name = Text(x, y, axis.get_label_text(), rotation_mode="anchor")
    name.update_from(axis.label)
    axes.add_artist(name).set(transform=edge, clip_on=False)


def _power_of_ten(value: float) -> str:
    factor, _, exponent = f"{value:.0e}".partition("e")
    return f"{factor}×" * (factor != "1") + "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
