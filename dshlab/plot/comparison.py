"""The spectra of one or more lasers in one panel, fit for a journal."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.legend import Legend

from dshlab.charts.thinning import dense
from dshlab.errors import DshlabError
from dshlab.mask import NoiseMask
from dshlab.plot.common import NEUTRAL, RED, key_above, panel_axes, source_name
from dshlab.plot.journal import (
    COLUMN_WIDTH,
    Limits,
    as_written,
    color_and_marker,
    frame,
    journal_axes,
    names_below,
)
from dshlab.plot.result import draw_bins
from dshlab.plot.spectrum import SpectrumPanel
from dshlab.results.batch_table import Row
from dshlab.results.result import Result, is_held, model_curve

Results = Result | Iterable[Result | Row] | Mapping[str, Result]

_LASER = "_dshlab_laser"  # marks a laser's curve, so that a later call takes the next colour
_MOST_NAMES = 36  # that a page has room for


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
    mask: NoiseMask | None = None,
    xlim: Limits | None = None,
    ylim: Limits | None = None,
    legend: bool = True,
    key: bool = True,
    linewidth: bool = True,
    math: bool = False,
) -> Axes:
    """Draw the band levels of one or more results, with their 95% intervals, limits and lines.

    Parameters
    ----------
    results
        One, several, a batch, or a mapping from the legend's names to them. Without a mapping a
        result is named by its label, or else by its file.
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
    mask
        A mask to draw, from `dshlab.read_mask`.
    xlim, ylim
        The axes' ends (low, high), in Hz and in the quantity's unit. None leaves one to the data.
    legend
        Whether to draw the results' names, below the axes, and the key to the marks, above them.
    key, linewidth
        Whether the legend has that key, and each result's linewidth after its name.
    math
        Set what stands between dollar signs in a name as mathematics.

    Returns
    -------
    Axes
    """
    named = _named(results)
    if legend and len(named) > _MOST_NAMES:
        raise DshlabError(
            f"a legend has no room for {len(named)} names: choose up to {_MOST_NAMES} results, or "
            "leave it out (--no-legend)"
        )
    ax = panel_axes(ax)
    before = sum(hasattr(line, _LASER) for line in ax.lines)
    several = before + len(named) > 1
    panel = SpectrumPanel(ax, quantity, NEUTRAL if several else None)
    earlier = ax.get_xlim(), ax.get_ylim()
    for number, (name, result) in enumerate(named, before):
        fit, (color, marker) = result.fit, color_and_marker(number)
        guide = color if several else "black"
        levels = panel.levels(result.bands, color, marker)
        levels.set_label(name)
        setattr(levels, _LASER, _legend_text(as_written(name, math), result, linewidth))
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
    if mask:
        panel.curve("", mask.frequency, mask.psd, hold=True, color="black", lw=1.3)
        panel.key["mask"] = ax.lines[-1]
    if beta_line:
        panel.beta_line(NEUTRAL if several else RED)
    panel.frame()
    if before:
        x, y = (old + new for old, new in zip(earlier, (ax.get_xlim(), ax.get_ylim()), strict=True))
        ax.set(xlim=(min(x), max(x)), ylim=(min(y), max(y)))
    ax.set_xlabel("Frequency offset (Hz)")
    frame(ax, xlim, ylim)
    _legends(panel, legend, key)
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
        The file, which ends in .pdf, .svg or .eps; or in .tiff or .png (600 dots per inch).
    width
        m; by default one column, 8.4 cm.
    overwrite
        Replace the file if it exists.

    Returns
    -------
    Path
        The file.
    """
    with journal_axes(path, width, overwrite) as ax:
        plot_spectra(results, quantity, ax, **options)
    return Path(path)


def _legends(panel: SpectrumPanel, legend: bool, with_key: bool) -> None:
    """The key to the marks above the axes, and the lasers' names below, with any earlier ones."""
    ax, key = panel.axes, panel.key
    for old in ax.findobj(Legend):
        key = getattr(old, "entries", {}) | key
        old.remove()
    if legend and with_key:
        above = key_above(ax, key)
        above.entries = key  # type: ignore[attr-defined]
        ax.legend_ = None
        ax.add_artist(above).set_clip_on(False)
    if legend and (named := [line for line in ax.lines if getattr(line, _LASER, "")]):
        names_below(ax, named, [getattr(line, _LASER) for line in named])


def _legend_text(name: str, result: Result, with_linewidth: bool) -> str:
    """The name, and the linewidth in one piece."""
    width = result.linewidth
    text = f"Δν = {width}" if width.resolved else f"Δν {width}"
    text += " (held fixed)" if is_held(result.fit) else f" ({width.basis})"
    whole = text.replace(" ", "\N{NO-BREAK SPACE}")
    return ": ".join(filter(None, [name, whole * with_linewidth]))


def results_in(results: Results) -> list[Result]:
    """One result, several, a mapping's, or those of a batch's rows."""
    given: list[Any] = [results]
    if isinstance(results, Iterable):
        given = list(results.values() if isinstance(results, Mapping) else results)
    given = [each.result if isinstance(each, Row) else each for each in given if not _failed(each)]
    if not given or not all(isinstance(result, Result) for result in given):
        raise DshlabError("expected results, from dshlab.analyze or dshlab.load_result")
    return given


def _failed(each: object) -> bool:
    return isinstance(each, Row) and each.result is None


def _named(results: Results) -> list[tuple[str, Result]]:
    given = results_in(results)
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
