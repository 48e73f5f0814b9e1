"""What the figures share."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.textpath import text_to_path
from matplotlib.ticker import EngFormatter, LogFormatterSciNotation, LogLocator, NullFormatter

from dshlab._types import Floats
from dshlab.charts.thinning import dense
from dshlab.errors import plain_text

if TYPE_CHECKING:
    from dshlab.results.result import Result

# Told apart with any colour vision.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#999999"
PURPLE, SKY = "#cc79a7", "#56b4e9"
NEUTRAL = "0.3"  # the key's colour, where each laser has its own
SIZE = (8.0, 9.0)  # inches
DPI = 130
_ARROW = [(0, 0), (-0.8, 0), (0.8, 0), (0, 0), (0, -2.2), (-0.55, -1.3), (0, -2.2), (0.55, -1.3)]
# A bar at the limit, with an arrow that hangs from it. The path is traced back to stay unfilled.
LIMIT: dict[str, Any] = {"marker": [*_ARROW, (0, -2.2), (0, 0)], "ms": 11, "mew": 0.7, "ls": ""}
_PANEL = (7.0, 4.5)  # inches
_KEY_GAPS: dict[str, Any] = {"handlelength": 1.6, "handletextpad": 0.5, "columnspacing": 1.0}  # em
KEY_STYLE: dict[str, Any] = {"fontsize": "small", "frameon": False, "labelspacing": 0.35}
KEY_STYLE |= {"borderaxespad": 0.1, **_KEY_GAPS}
KEPT_TEXTS = 512  # whose shapes are kept: all that recur in a batch, and many titles
_KEY_TEXT = 22  # characters in a line of a key that has little room
_GROWTH = 1.08  # axes grow by about this when their figure is laid out
_FEW_DECADES = 60.0  # an axis that spans less has too few powers of ten to label only those


def blank_figure(size: tuple[float, float] = SIZE) -> Figure:
    """A figure for a file: it needs no screen, and pyplot does not keep it.

    Parameters
    ----------
    size
        Its width and height in inches.

    Returns
    -------
    Figure
    """
    return Figure(size, dpi=DPI, layout="constrained")


class _ShownFigure(Figure):
    def _repr_mimebundle_(self, **_: Any) -> None:
        """A notebook that shows this as a cell's value must not show it again as the cell ends."""
        from matplotlib import pyplot

        if "inline" in pyplot.get_backend():
            pyplot.close(self)


def shown_figure(size: tuple[float, float] = SIZE) -> Figure:
    """A figure that `pyplot.show` and notebooks display."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained", FigureClass=_ShownFigure)


def panel_axes(ax: Axes | None) -> Axes:
    """`ax`, or those of a new figure with one panel."""
    return ax or shown_figure(_PANEL).add_subplot()


def log_ticks(ax: Axes, x_unit: str = "") -> None:
    """A grid, and labels that suit the range of each logarithmic axis."""
    label_axis(ax.xaxis, *ax.get_xlim(), x_unit)
    if ax.get_yscale() == "log":
        label_axis(ax.yaxis, *ax.get_ylim())
    ax.grid(alpha=0.25, lw=0.6)


def label_axis(axis: Axis, low: float, high: float, unit: str = "") -> None:
    """Label a logarithmic axis that runs from `low` to `high`, with prefixes if it has a `unit`."""
    if high < _FEW_DECADES * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 3 * low else range(1, 10)))
        powers = LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf))
        axis.set_major_formatter("{x:g}" if low > 0.01 and high < 1e5 else powers)
    if unit:
        axis.set_major_formatter(EngFormatter(unit))
    axis.set_minor_formatter(NullFormatter())


def key_above(axes: Axes, entries: Mapping[str, Any] | None = None) -> Legend:
    """A legend above the axes, where it hides nothing, in as many columns as fit.

    `entries` gives the mark for each text; by default they are the axes' labelled artists.
    """
    if entries is None:
        entries = {text: mark for mark, text in zip(*axes.get_legend_handles_labels(), strict=True)}
    texts = list(entries)
    if key_columns(axes, texts) < min(len(texts), 2):
        texts = [textwrap.fill(text, _KEY_TEXT) for text in texts]
    return axes.legend(
        list(entries.values()),
        texts,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=key_columns(axes, texts),
        **KEY_STYLE,
    )


def text_width(text: str) -> float:
    """Points, of the longest line of a legend's text."""
    font = FontProperties(size="small")
    return max(text_size(line, font, is_math_text(line))[0] for line in text.split("\n"))


@lru_cache(maxsize=KEPT_TEXTS)
def text_size(line: str, font: FontProperties, is_math: bool = False) -> tuple[float, float, float]:
    """Points: the width, the height and the descent."""
    return text_to_path.get_text_width_height_descent(line, font, is_math)


def key_columns(axes: Axes, texts: Sequence[str]) -> int:
    """How many columns of a legend's `texts` fit across the axes."""
    widths = np.array([text_width(text) for text in texts])
    widths += sum(_KEY_GAPS.values()) * FontProperties(size="small").get_size_in_points()
    room = _GROWTH * axes.bbox.width * 72 / axes.figure.dpi  # points
    fitting = (
        count
        for count in range(len(texts), 1, -1)
        if sum(column.max() for column in np.array_split(widths, count)) < room
    )
    return next(fitting, 1)


def draw_dense(axes: Axes, x: Floats, y: Floats, **style: Any) -> None:
    axes.plot(*dense(x, y), **style)


def title_name(result: Result) -> str:
    """The user's label and the file's name, as far as the result has them."""
    label, name = plain_text(result.label or ""), source_name(result)
    if name and result.source.records > 1:
        name += f"; {result.source.records} records in all"
    return f"{label} ({name})" if label and name else label or name


def source_name(result: Result) -> str:
    """The end of the name of the file analysed; empty if there was none."""
    return plain_text(os.path.basename(result.source.name or ""))[-70:]
