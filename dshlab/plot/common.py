"""What the figures share."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dshlab._types import Array, Floats
from dshlab.errors import plain_text

if TYPE_CHECKING:
    from dshlab.results.result import Result

BLIND = 0.1  # where the laser's share of a bin is under this, PSE mostly returns the model
# Told apart with any colour vision.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#999999"
SIZE = (8.0, 9.0)  # inches


def blank_figure(size: tuple[float, float] = SIZE) -> Figure:
    """A figure for a file: it needs no screen, and pyplot does not keep it."""
    return Figure(size, dpi=130, layout="constrained")


def shown_figure(size: tuple[float, float] = SIZE) -> Figure:
    """A figure that `pyplot.show` and notebooks display."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def log_groups(frequency: Floats, width: float) -> Array:
    """The first index of each group of bins that spans `width` in ln f."""
    return np.flatnonzero(np.diff(np.floor(np.log(frequency) / width), prepend=-np.inf))


def group_means(values: Floats, starts: Array) -> Floats:
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))


def draw_dense(axes: Axes, x: Floats, y: Floats, **style: object) -> None:
    """Draw a curve of any length by its extremes in each pixel, so that spikes stay."""
    starts = log_groups(x, 0.002)
    extremes = np.column_stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)])
    axes.plot(np.repeat(x[starts], 2), extremes.ravel(), **style)  # type: ignore[arg-type]


def source_name(result: Result) -> str:
    """The end of the name of the file analysed; empty if there was none."""
    return plain_text(os.path.basename(result.source.name or ""))[-70:]
