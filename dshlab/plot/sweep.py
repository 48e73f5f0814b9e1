"""The panels that show a swept trace, its fit and the residuals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from dshlab.fit.sweeps.fitted import FittedSweep
from dshlab.plot.common import BLUE, RED
from dshlab.units import format_quantity

_NESTED = 5.0  # spans that differ by this factor get a logarithmic axis, so that both show
_MOST_SIGMAS = 8.0  # of the residuals' axis


def draw_sweeps(axes: Axes, sweeps: Sequence[FittedSweep]) -> None:
    """Each trace with its fit, against the offset from the line's centre."""
    for number, sweep in enumerate(sweeps):
        offset, hidden = sweep.frequency - sweep.centre, "_" * bool(number)
        axes.plot(offset, sweep.power_dbm, color=BLUE, lw=0.6, zorder=3, label=f"{hidden}trace")
        axes.plot(offset, sweep.fit_dbm, color="0.75", lw=2.6, label=f"{hidden}fit")
        if not sweep.used.all():
            left_out = offset[~sweep.used], sweep.power_dbm[~sweep.used]
            axes.plot(*left_out, ".", ms=2.5, color=RED, zorder=4, label=f"{hidden}not fitted")
    lowest = min(float(sweep.fit_dbm.min()) for sweep in sweeps)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], lowest - 15))
    axes.set_ylabel("Level (dBm)")
    axes.grid(alpha=0.25)
    _offset_axis(axes, sweeps)


def draw_sweep_residuals(axes: Axes, sweeps: Sequence[FittedSweep]) -> None:
    """The trace against its fit, in standard deviations of a single point."""
    axes.axhspan(-2, 2, color="0.93", lw=0)
    axes.axhline(0, color="black", lw=0.6)
    for sweep in sweeps:
        offset = (sweep.frequency - sweep.centre)[sweep.used]
        sigmas = np.clip(sweep.sigmas[sweep.used], -_MOST_SIGMAS, _MOST_SIGMAS)
        axes.plot(offset, sigmas, ".", ms=2, color=BLUE)
    reach = 1.1 * np.clip(max(abs(s.sigmas[s.used]).max() for s in sweeps), 4.0, _MOST_SIGMAS)
    beat = format_quantity(sweeps[0].centre, "Hz", 5)
    axes.set(ylim=(-reach, reach), ylabel="Residuals\n(σ)", xlabel=f"Offset from {beat}")
    _offset_axis(axes, sweeps)


def _offset_axis(axes: Axes, sweeps: Sequence[FittedSweep]) -> None:
    ends = np.array([sweep.frequency[[0, -1]] - sweep.centre for sweep in sweeps])
    reaches = np.abs(ends).max(axis=1)
    if reaches.max() > _NESTED * reaches.min():
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(reaches.min() / 2)))
    axes.set_xlim(ends.min(), ends.max())
    axes.xaxis.set_major_formatter(EngFormatter("Hz"))
