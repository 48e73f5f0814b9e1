"""The noise and the beat against time within a record."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from dshlab.errors import DshlabError
from dshlab.estimate import Z95
from dshlab.plot.common import BLUE, GREEN, ORANGE, key_above, panel_axes
from dshlab.results.history import History
from dshlab.results.result import Result

_STEADY_DB = 0.5  # the least range of the beat's level, so that a steady one looks steady


def plot_history(result: Result, ax: Axes | None = None) -> Axes:
    """The plateau's level in each slice of the record, with its 95% interval.

    Parameters
    ----------
    result
        From `dshlab.analyze` or `dshlab.load_result`.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
    """
    if not (history := result.history):
        raise DshlabError(
            "the result has no history: it is a sweep's, or was saved without one, in which case "
            "analyse the record again"
        )
    ax, width = panel_axes(ax), result.linewidth
    label = "each slice, 95%" if width.resolved else "in the limit's band, 95%"
    bars = history.time, history.linewidth, Z95 * history.error
    ax.errorbar(*bars, fmt="o", color=BLUE, ms=2, elinewidth=0.6, label=label)
    label = "linewidth" if width.resolved else "upper limit"
    ax.axhline(
        width.value if width.resolved else width.high, color=GREEN, ls="--", lw=0.8, label=label
    )
    ax.yaxis.set_major_formatter(EngFormatter("Hz"))
    ax.set_ylabel("π·S_ν")
    _against_time(ax, history)
    key_above(ax)
    return ax


def draw_beat(ax: Axes, history: History) -> None:
    """The beat's frequency and level about their medians, and what was left out."""
    drift = history.beat_frequency - np.nanmedian(history.beat_frequency)
    entries = {"frequency": ax.plot(history.time, drift, ".-", color=BLUE, ms=2, lw=0.6)[0]}
    ax.yaxis.set_major_formatter(EngFormatter("Hz"))
    ax.set_ylabel("Beat's drift")
    _against_time(ax, history)
    if np.isfinite(amplitude := history.beat_amplitude).all():
        level, twin = 20 * np.log10(np.maximum(amplitude / np.median(amplitude), 1e-3)), ax.twinx()
        entries["level"] = twin.plot(history.time, level, color=ORANGE, lw=0.9)[0]
        twin.set_ylim(1.1 * min(level.min(), -_STEADY_DB), 1.1 * max(level.max(), _STEADY_DB))
        twin.set_ylabel("Beat's level (dB)")
    lost = {}
    if history.left_out.any():
        bars = history.time, history.left_out, history.duration
        lost["share left out"] = ax.bar(*bars, color="0.8", transform=ax.get_xaxis_transform())
    key_above(ax, entries | lost)


def _against_time(ax: Axes, history: History) -> None:
    ax.set_xlim(*history.time[[0, -1]] + history.duration[[0, -1]] * [-0.5, 0.5])
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.xaxis.set_major_formatter(EngFormatter("s"))
    ax.set_xlabel("Time in the record")
    ax.grid(alpha=0.25, lw=0.6)
