"""A panel fit for a journal: its size, its lettering, its ticks, its legend and its file."""

from __future__ import annotations

import io
import math
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from dshlab._files import staged
from dshlab.errors import DshlabError, finite, plain_text, positive
from dshlab.plot.common import (
    BLUE,
    GREEN,
    KEY_STYLE,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    blank_figure,
    key_columns,
    text_width,
)
from dshlab.results.saving import picture_format
from dshlab.units import format_quantity

Limits = tuple[float | None, float | None]

COLUMN_WIDTH = 0.084  # m, a column of Optica's journals; those of the APS and the IEEE are wider
FORMATS = (".pdf", ".svg", ".eps", ".tif", ".tiff", ".png")
INCH = 0.0254  # m
_WIDTHS = (0.07, 0.5)  # m; in less the lettering does not fit
_ASPECT = 0.66  # the axes' height over their width
# The first seven are told apart with any colour vision, and the markers in grey print too.
_COLORS = [BLUE, RED, GREEN, PURPLE, ORANGE, SKY, "black"]
_COLORS += ["#882255", "#999933", "#332288", "#8c510a", "#888888"]
_MARKERS = "osD^v"
_HANDLE = 2.6  # em of the legend's text, for its mark and its padding
_STYLE: dict[Any, Any] = {
    "font.size": 8.0,
    "axes.linewidth": 0.6,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "ps.fonttype": 42,
    "svg.fonttype": "none",  # text stays text
}
_DPI = 600  # that publishers ask of line art


def color_and_marker(number: int) -> tuple[str, str]:
    """For the laser of that number, from 0."""
    return _COLORS[number % len(_COLORS)], _MARKERS[number % len(_MARKERS)]


@contextmanager
def journal_axes(path: str | os.PathLike[str], width: float, overwrite: bool) -> Iterator[Axes]:
    """Axes in a figure `width` m wide, which then grows to hold its legends and is saved."""
    path = Path(path)
    kind = picture_format(path, "figure", FORMATS)
    if not _WIDTHS[0] <= positive("width", width) <= _WIDTHS[1]:
        raise DshlabError(
            f"a figure's width must be from 7 to 50 cm, not {format_quantity(width, 'm')}: give it "
            "in metres, or on the command line as 8.4cm or 3.3in"
        )
    # Ticks are made when the figure is drawn, and need the style then too.
    with rc_context(_STYLE), staged([path], overwrite) as (draft,):
        figure = blank_figure((width / INCH, width / INCH))
        ax = figure.add_subplot()
        yield ax
        _fit_height(figure, ax)
        _save(figure, draft, kind)


def _fit_height(figure: Figure, ax: Axes) -> None:
    """However long the legends are, the axes keep their shape."""
    legends = sum(legend.get_window_extent().height for legend in ax.findobj(Legend))
    figure.set_figheight(figure.get_figheight() + legends / figure.dpi)
    figure.draw_without_rendering()
    spare = ax.bbox.height - _ASPECT * ax.bbox.width
    figure.set_figheight(figure.get_figheight() - spare / figure.dpi)


def _save(figure: Figure, path: Path, kind: str) -> None:
    if kind.startswith("tif"):  # without the alpha channel, which publishers refuse
        from PIL import Image

        figure.savefig(drawn := io.BytesIO(), format="png", dpi=_DPI)
        Image.open(drawn).convert("RGB").save(path, "tiff", compression="tiff_lzw", dpi=(_DPI,) * 2)
        return
    if kind == "eps":
        _make_opaque(figure)
    figure.savefig(path, format=kind, dpi=_DPI)


def _make_opaque(figure: Figure) -> None:
    """PostScript has no transparency, so each tint becomes a paler colour, behind the curves."""
    for artist in figure.findobj(lambda artist: artist.get_alpha() not in (None, 1)):
        if isinstance(artist, Line2D):
            color: Any = artist.get_color()
        else:
            filled = isinstance(artist, PolyCollection | Patch)
            color = artist.get_facecolor() if filled else artist.get_edgecolor()  # type: ignore[attr-defined]
            color = np.reshape(color, (-1, 4))[0] if np.size(color) else "white"
        pale = 1 - artist.get_alpha() * (1 - np.array(to_rgb(color)))
        artist.set(alpha=None, color=tuple(pale), zorder=min(artist.get_zorder(), 1.55))


def frame(ax: Axes, xlim: Limits | None, ylim: Limits | None) -> None:
    """Apply the user's limits, and label every logarithmic axis alike, in powers of ten."""
    for axis, given, apply in ((ax.xaxis, xlim, ax.set_xlim), (ax.yaxis, ylim, ax.set_ylim)):
        is_log, (low, high) = axis.get_scale() == "log", axis.get_view_interval()
        if given is not None:
            low, high = _checked_limits(given, (low, high), is_log)
            apply(low, high)
        if is_log:
            decades = math.log10(high / low)
            if decades < math.log10(5):
                axis.set_major_locator(MaxNLocator(4, steps=(1, 2, 5)))
            elif math.floor(math.log10(high)) <= math.ceil(math.log10(low)):  # one power, or none
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_minor_locator(
                LogLocator(subs=range(1, 10 if decades < 10 else 2), numticks=99)
            )
            axis.set_major_formatter(_power_of_ten)
            axis.set_minor_formatter(NullFormatter())
    ax.grid(alpha=0.25, lw=0.6)


def _checked_limits(given: Any, usual: tuple[float, float], is_log: bool) -> tuple[float, float]:
    check = positive if is_log else finite
    try:
        low, high = (
            own if end is None else check("limit of an axis", end)
            for end, own in zip(given, usual, strict=True)
        )
    except (TypeError, ValueError):
        raise DshlabError(f"an axis's limits must be a pair (low, high), not {given!r}") from None
    if low >= high:
        raise DshlabError(f"an axis must run from low to high, not from {low:g} to {high:g}")
    return low, high


def _power_of_ten(value: float, _: object = None) -> str:
    digits, _, exponent = f"{value:.4e}".partition("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g}\times"
    return rf"$\mathdefault{{{factor}10^{{{int(exponent)}}}}}$"


def as_written(text: str, math: bool) -> str:
    """A user's text for Matplotlib. With `math`, dollar signs enclose mathematics."""
    text = plain_text(text)
    if not math:
        return text.replace("$", r"\$")
    try:
        text_width(text)
    except ValueError:
        raise DshlabError(f"cannot set {text!r} as mathematics: write it like $I_1$") from None
    return text


def names_below(ax: Axes, marks: Sequence[Any], texts: Sequence[str]) -> Legend:
    """A legend under the axis's label, where it hides nothing. Set the labels and ticks first."""
    points = 72 / ax.figure.dpi
    room = ax.bbox.width * points - _HANDLE * FontProperties(size="small").get_size_in_points()
    # Matplotlib leaves out what starts with an underscore.
    texts = [" " * text.startswith("_") + _wrapped(text, room) for text in texts]
    lettering = ax.xaxis.get_tightbbox()
    drop = (ax.bbox.y0 - lettering.y0) / ax.figure.dpi if lettering else 0.0
    return ax.legend(
        marks,
        texts,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans),
        ncols=key_columns(ax, texts),
        **KEY_STYLE,
    )


def _wrapped(text: str, room: float) -> str:
    """In lines of `room` points, broken at plain blanks, or else anywhere but in mathematics."""
    lines = [""]
    for word in re.findall(r"(?:\\\$|\$[^$]*\$|[^ ])+", text):
        if text_width(joined := f"{lines[-1]} {word}".lstrip(" ")) <= room:
            lines[-1] = joined
            continue
        lines += [""] * bool(lines[-1])
        for piece in re.findall(r"\\\$|\$[^$]*\$|.", word):
            lines += [""] * bool(lines[-1] and text_width(lines[-1] + piece) > room)
            lines[-1] += piece
    return "\n".join(lines).replace("\N{NO-BREAK SPACE}", " ")
