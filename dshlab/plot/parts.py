"""Draws the parts of a joined result."""

from __future__ import annotations

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from dshlab.charts.parts import part_charts
from dshlab.fit import Fit
from dshlab.plot.common import BLUE, GREEN, ORANGE, PURPLE, RED, SKY, log_ticks

_COLORS, _MARKERS = (BLUE, ORANGE, PURPLE, RED, GREEN, SKY), "osD^v"
_SIDE = 1.12  # the axis reaches by this factor beyond the band, so that marks at its ends show


def draw_parts(levels: Axes, ratios: Axes, fit: Fit) -> None:
    """Each part's band levels, and their ratio to the joined ones."""
    above, below = part_charts(fit)
    ratios.sharex(levels)
    for own, ratio, color, marker in zip(
        above.marks, below.marks, cycle(_COLORS), cycle(_MARKERS), strict=False
    ):
        # Matplotlib takes dollars for mathematics, and leaves out what starts with an underscore.
        name = " " * own.name.startswith("_") + own.name.replace("$", r"\$")
        levels.plot(own.x, own.y, color=color, marker=marker, ms=2.4, lw=0.8, label=name)
        levels.fill_between(own.x, *np.array([own.low, own.high]), color=color, alpha=0.25, lw=0)
        ratios.plot(ratio.x, ratio.y, color=color, marker=marker, ms=2.4, ls="")
        ratios.vlines(ratio.x, *np.array([ratio.low, ratio.high]), color=color, lw=0.7, alpha=0.7)
    ends = fit.spectrum.frequency[[0, -1]] * [1 / _SIDE, _SIDE]
    levels.set(xscale="log", yscale="log", xlim=ends, ylabel=above.y.label.replace(" (", "\n("))
    log_ticks(levels, "Hz")
    ratios.axhline(1, color="black", lw=0.6)
    ratios.set(ylabel="Over the\njoined", xlabel="Frequency offset")
