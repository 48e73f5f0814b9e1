"""The linewidths of a series against the drive current, the power or any other column."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dshlab._types import Floats
from dshlab.errors import DshlabError, positive
from dshlab.plot.common import LIMIT, NEUTRAL, key_above, panel_axes
from dshlab.plot.comparison import results_in
from dshlab.plot.journal import (
    COLUMN_WIDTH,
    Limits,
    as_written,
    color_and_marker,
    frame,
    journal_axes,
    names_below,
)
from dshlab.results.result import Result, is_held
from dshlab.results.series import PowerFit, column_values, fit_power, linear_power

_WIDE = 30.0  # values that span more than this factor get a logarithmic axis
_PREFIXES = {1.0: "Hz", 1e3: "kHz", 1e6: "MHz"}


def plot_series(
    results: Iterable[Any],
    against: str,
    ax: Axes | None = None,
    *,
    power_fit: bool = False,
    limit: float | None = None,
    xlabel: str | None = None,
    xlim: Limits | None = None,
    ylim: Limits | None = None,
    legend: bool = True,
    key: bool = True,
    math: bool = False,
) -> Axes:
    """Draw the linewidths, with their 95% intervals and upper limits, against one of your columns.

    Parameters
    ----------
    results
        From `dshlab.load_results`. Those that share a label make one series.
    against
        The name of a column of their list of runs, or its beginning; or "wavelength" or "delay".
        A result whose cell is empty is left out.
    ax
        Where to draw; by default on a new figure.
    power_fit
        The column is an optical power P: draw the line a + b/P, and give a and b in the legend.
    limit
        Hz, a largest linewidth to draw.
    xlabel
        Instead of the column's name.
    xlim, ylim
        The axes' ends, in the column's unit and in Hz. None leaves one to the data.
    legend, key, math
        As for `plot_spectra`.

    Returns
    -------
    Axes
    """
    name, groups = series_in(results, against)
    fits = power_fits(name, groups) if power_fit else {}
    ax, marks = panel_axes(ax), dict[str, Any]()
    widths = [result.linewidth for members, _ in groups.values() for result in members]
    heights = [w.value if w.resolved else w.high for w in widths]
    heights += [] if limit is None else [positive("limit", limit)]
    y_log = max(heights) > _WIDE * min(heights)
    unit = 1.0 if y_log else max(s for s in _PREFIXES if s <= max(*heights, 1.0))
    x_all = np.concatenate([x for _, x in groups.values()])
    x_log = 0 < _WIDE * x_all.min() < x_all.max() and "db" not in name.lower()
    ax.set(xscale="log" if x_log else "linear", yscale="log" if y_log else "linear")
    names = {}
    for number, (label, (members, x)) in enumerate(groups.items()):
        color, marker = color_and_marker(number)
        shown = color if len(groups) == 1 else NEUTRAL
        marks |= _draw_points(ax, members, x, unit, color, marker, shown)
        texts = [as_written(label, math)] * bool(label)
        if fit := fits.get(label):
            along = (np.geomspace if x_log else np.linspace)(x.min(), x.max(), 200)
            line = fit.a.value + fit.b.value / linear_power(name, along)[0]
            ax.plot(along, line / unit, color=color, lw=0.8, scaley=False)
            marks["fit of a + b/P"] = Line2D([], [], color=shown, lw=0.8)
            parts = [part.replace(" ", "\N{NO-BREAK SPACE}") for part in str(fit).split(", ")]
            texts.append(", ".join(parts) + " (a poor fit)" * (not fit.describes))
        if texts:
            style: dict[str, Any] = {"marker": marker, "ms": 3.2, "lw": 0.8 * bool(fit)}
            names[": ".join(texts)] = Line2D([], [], color=color, **style)
    if limit is not None:
        marks["largest allowed"] = ax.axhline(limit / unit, color="black", lw=0.8, ls="--")
    ax.margins(0.06, 0.12)
    if not y_log:
        ax.set_ylim(0, 1.1 * max(*heights, *(w.high for w in widths)) / unit)
    # A name such as "pH" or "dT" keeps its first letter.
    title = name[0].upper() + name[1:] if name[:3].isalpha() and name[:3].islower() else name
    ax.set_xlabel(as_written(title if xlabel is None else xlabel, math))
    ax.set_ylabel(f"Intrinsic linewidth ({_PREFIXES[unit]})")
    frame(ax, xlim, ylim and tuple(end and end / unit for end in ylim))  # type: ignore[arg-type]
    if legend and key:
        ax.add_artist(key_above(ax, marks)).set_clip_on(False)
        ax.legend_ = None
    if legend and names:
        names_below(ax, list(names.values()), list(names))
    return ax


def _draw_points(
    ax: Axes, results: Sequence[Result], x: Floats, unit: float, color: str, marker: str, shown: str
) -> dict[str, Any]:
    """Returns the key's entries, in the colour `shown`."""
    widths = [result.linewidth for result in results]
    value, low, high = np.array([(w.value, w.low, w.high) for w in widths]).T / unit
    resolved = np.array([width.resolved for width in widths])
    held = np.array([is_held(result.fit) for result in results])
    marks: dict[str, Any] = {}
    if (chosen := resolved & ~held).any():
        errors = np.maximum([value - low, high - value], 0)[:, chosen]
        style: dict[str, Any] = {"marker": marker, "ms": 3.2, "mew": 0.7, "ls": ""}
        ax.errorbar(
            x[chosen], value[chosen], errors, color=color, elinewidth=0.7, capsize=2.2, **style
        )
        bar = Line2D([], [], color=shown, marker="|", ms=8, mew=0.7, ls="")
        dot = Line2D([], [], color=shown, marker="o", ms=3.2, mew=0.7, ls="")
        marks["measured, 95% interval"] = (bar, dot)
    others = (
        ("95% upper limit", ~resolved, LIMIT | {"ms": 16}),
        ("held fixed", held, {"marker": "x", "ls": ""}),
    )
    for name, chosen, style in others:
        if chosen.any():
            ax.plot(x[chosen], high[chosen], color=color, **style)
            marks[name] = Line2D([], [], color=shown, **style | {"ms": 10})
    return marks


Groups = dict[str, tuple[list[Result], Floats]]


def series_in(results: Iterable[Any], against: str) -> tuple[str, Groups]:
    """The column's full name; and each series' results with their values, by its label."""
    given = results_in(results)
    name, values = column_values(given, against)
    members = defaultdict(list)
    shared = len({result.label for result in given}) < len(given)
    for result, value in zip(given, values.tolist(), strict=True):
        if not np.isnan(value):
            members[(result.label or "") if shared else ""].append((result, value))
    return name, {
        label: ([result for result, _ in pairs], np.array([value for _, value in pairs]))
        for label, pairs in members.items()
    }


def power_fits(name: str, groups: Groups) -> dict[str, PowerFit]:
    """The line a + b/P of each series."""
    fits = {}
    for label, (members, values) in groups.items():
        try:
            fits[label] = fit_power(members, name, values)
        except DshlabError as error:
            raise DshlabError(f"{label}: " * bool(label) + str(error)) from error
    return fits


def save_series(
    results: Iterable[Any],
    against: str,
    path: str | os.PathLike[str],
    *,
    width: float = COLUMN_WIDTH,
    overwrite: bool = False,
    **options: Any,
) -> Path:
    """Write the panel of `plot_series` at a journal's size. The rest is as for `save_spectra`."""
    with journal_axes(path, width, overwrite) as ax:
        plot_series(results, against, ax, **options)
    return Path(path)
