"""The spectra of one or more lasers in one panel, fit for a journal."""

from __future__ import annotations

import os
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.legend import Legend

from dshlab._files import staged
from dshlab.charts.thinning import dense
from dshlab.errors import DshlabError, plain_text, positive
from dshlab.plot.common import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    blank_figure,
    key_above,
    log_ticks,
    panel_axes,
    source_name,
)
from dshlab.plot.result import draw_bins
from dshlab.plot.spectrum import SpectrumPanel
from dshlab.results.result import Result, is_held, model_curve
from dshlab.results.saving import picture_format
from dshlab.units import format_quantity

Results = Result | Iterable[Result] | Mapping[str, Result]

COLUMN_WIDTH = 0.084  # m, a column of Optica's journals; those of the APS and the IEEE are wider
FORMATS = (".pdf", ".svg", ".png")
_WIDTHS = (0.07, 0.5)  # m; in less the lettering does not fit
_INCH = 0.0254  # m
_LETTERING, _ROW = 1.15, 0.13  # inches of height: for the key and the axis, and for each name
_COLORS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, "black")
_MARKERS = "osD^v"  # which tell the lasers apart in grey print too
_NEUTRAL = "0.3"  # the key's colour, where each laser has its own
_LASER = "_dshlab_laser"  # marks a laser's curve, so that a later call takes the next colour
_LETTER = 0.47  # the mean width of a character of the legend, over the size of the axes' font
_HANDLE = 3  # characters that the legend's mark takes
_LEGEND_SLACK = 1.2  # for its padding, and because the axes shrink when they are laid out
_JOURNAL: dict[Any, Any] = {
    "font.size": 8.0,
    "axes.linewidth": 0.6,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}
_DPI = 600  # that publishers ask of line art


def plot_spectra(
    results: Results,
    quantity: str = "psd",
    ax: Axes | None = None,
    *,
    plateau: bool = True,
    floor: bool | None = None,
    model: bool | None = None,
    beta_line: bool = False,
    bins: bool = False,
) -> Axes:
    """Draw the band levels of one or more results, with their 95% intervals, limits and lines.

    Parameters
    ----------
    results
        One, several, or a mapping from the legend's names to them. Without a mapping a result is
        named by its label, or else by its file.
    quantity
        "psd" (Hz²/Hz), "asd" (Hz/√Hz), "phase_psd" (rad²/Hz) or "phase_noise_dbc" (dBc/Hz).
    ax
        Where to draw; by default on a new figure.
    plateau
        Draw the level linewidth/π, and mark the band that it comes from.
    floor
        Draw the detector's noise, which has been subtracted, as the laser's would show it. By
        default it is drawn for a single result.
    model
        Draw the fitted model, if it describes the spectrum. By default it is drawn where the
        linewidth rests on it.
    beta_line
        Draw the β-separation line of Di Domenico, Schilt and Thomann (2010).
    bins
        Draw the raw bins of `Result.frequency_noise` behind the levels.

    Returns
    -------
    Axes
    """
    named = _named(results)
    ax = panel_axes(ax)
    before = sum(hasattr(line, _LASER) for line in ax.lines)
    several = before + len(named) > 1
    panel = SpectrumPanel(ax, quantity, _NEUTRAL if several else None)
    earlier = ax.get_xlim(), ax.get_ylim()
    points = ax.bbox.width * 72 / ax.figure.dpi
    room = max(round(points / (_LETTER * rcParams["font.size"])) - _HANDLE, 1)
    for number, (name, result) in enumerate(named, before):
        fit, color = result.fit, _COLORS[number % len(_COLORS)]
        guide = color if several else "black"
        levels = panel.levels(result.bands, color, _MARKERS[number % len(_MARKERS)])
        levels.set_label(_legend_text(name, result, room))
        setattr(levels, _LASER, True)
        panel.lines(fit, color)
        if bins:
            draw_bins(panel, result, color if several else "0.4", raw=True)
        curve = model_curve(fit)
        if curve is not None and (fit.linewidth.basis == "model" if model is None else model):
            panel.curve("model", *dense(fit.spectrum.frequency, curve), color=guide, lw=0.5)
        if plateau:
            panel.plateau(fit, "Δν", guide)
        if not several if floor is None else floor:
            panel.floor(fit, result.bands, color if several else "0.4")
    if beta_line:
        panel.beta_line(_NEUTRAL if several else RED)
    panel.frame()
    if before:
        x, y = (old + new for old, new in zip(earlier, (ax.get_xlim(), ax.get_ylim()), strict=True))
        ax.set(xlim=(min(x), max(x)), ylim=(min(y), max(y)))
    ax.set_xlabel("Frequency offset (Hz)")
    log_ticks(ax)
    _legends(panel)
    return ax


def save_spectra(
    results: Results,
    path: str | os.PathLike[str],
    quantity: str = "psd",
    *,
    width: float = COLUMN_WIDTH,
    overwrite: bool = False,
    **options: Any,
) -> Path:
    """Write the panel of `plot_spectra` at a journal's size, with 8-point lettering.

    Parameters
    ----------
    results, quantity, **options
        As for `plot_spectra`.
    path
        The file, which ends in .pdf, .svg or .png (600 dots per inch).
    width
        m; by default one column, 8.4 cm.
    overwrite
        Replace the file if it exists.

    Returns
    -------
    Path
        The file.
    """
    named = _named(results)
    with journal_axes(path, width, overwrite, len(named)) as ax:
        plot_spectra(dict(named), quantity, ax, **options)
    return Path(path)


@contextmanager
def journal_axes(
    path: str | os.PathLike[str], width: float, overwrite: bool, names: int = 0
) -> Iterator[Axes]:
    """Axes `width` m wide with room for so many `names`, which are then saved as `path`."""
    path = Path(path)
    kind = picture_format(path, "figure", FORMATS)
    if not _WIDTHS[0] <= positive("width", width) <= _WIDTHS[1]:
        raise DshlabError(
            f"a figure's width must be from 7 to 50 cm, not {format_quantity(width, 'm')}: give it "
            "in metres, or on the command line as 8.4cm"
        )
    # Ticks are made when the figure is drawn, and need the style then too.
    with rc_context(_JOURNAL), staged([path], overwrite) as (draft,):
        inches = width / _INCH
        figure = blank_figure((inches, _LETTERING + inches / 2 + _ROW * names))
        yield figure.add_subplot()
        figure.savefig(draft, format=kind, dpi=_DPI)


def _legends(panel: SpectrumPanel) -> None:
    """The key to the marks above the axes, and the lasers' names inside."""
    ax, key = panel.axes, panel.key
    for old in [artist for artist in ax.artists if isinstance(artist, Legend)]:
        key = getattr(old, "entries", {}) | key
        old.remove()
    above = key_above(ax, key)
    above.entries = key  # type: ignore[attr-defined]
    ax.add_artist(above).set_clip_on(False)
    names = ax.legend(
        fontsize="small", loc="upper right", edgecolor="none", framealpha=1, handlelength=1.5
    )
    box = names.get_window_extent().expanded(_LEGEND_SLACK, _LEGEND_SLACK)
    size = box.width / ax.bbox.width, box.height / ax.bbox.height
    names.set_loc(panel.clear_corner(*size))  # type: ignore[arg-type]


def _legend_text(name: str, result: Result, room: int) -> str:
    """The name and the linewidth, in lines of `room` characters."""
    width = result.linewidth
    text = f"Δν = {width}" if width.resolved else f"Δν {width}"
    text += " (held fixed)" if is_held(result.fit) else f" ({width.basis})"
    if name := plain_text(name):
        fits = len(name + text) <= room
        text = f"{name}: {text}" if fits else f"{textwrap.fill(name, room)}:\n{text}"
    # Matplotlib takes dollars for mathematics, and leaves out what starts with an underscore.
    return " " * text.startswith("_") + text.replace("$", r"\$")


def _named(results: Results) -> list[tuple[str, Result]]:
    given: list[Any] = [results]
    if isinstance(results, Iterable):
        given = list(results.values() if isinstance(results, Mapping) else results)
    if not given or not all(isinstance(result, Result) for result in given):
        raise DshlabError("expected results, from dshlab.analyze or dshlab.load_result")
    if isinstance(results, Mapping):
        return list(zip(map(str, results), given, strict=True))
    names = [result.label or source_name(result) for result in given]
    if len(given) > 1:
        counts = Counter(names)
        names = [
            name if name and counts[name] == 1 else f"{name or 'result'} {number}"
            for number, name in enumerate(names, 1)
        ]
    return list(zip(names, given, strict=True))
