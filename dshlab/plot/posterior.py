"""The corner plot of a posterior."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from dshlab._types import Floats
from dshlab.errors import DshlabError, missing_package
from dshlab.fit import Fit
from dshlab.plot.common import BLUE, shown_figure
from dshlab.units import format_quantity

SIZE = (9.0, 9.0)  # inches
_UNITS = {"linewidth": "Hz", "delay": "s", "floor": "rad²/Hz", "flicker": "Hz²/Hz"}


def plot_posterior(fit: Fit, figure: Figure | None = None) -> Figure:
    """Each parameter's distribution with its median and 95% interval, and each pair's."""
    posterior = fit.posterior
    if posterior is None:
        raise DshlabError('there is no posterior: analyse with method="bayes" (--method bayes)')
    try:
        import corner
    except ImportError:
        raise missing_package("the corner plot", "corner") from None
    columns, labels = zip(*map(_scaled, posterior.names, posterior.samples.T), strict=True)
    figure = figure or shown_figure(SIZE)
    # corner places the axes itself, which Matplotlib allows only after a compatible engine.
    figure.set_layout_engine("tight")
    figure.set_layout_engine("none")
    corner.corner(
        np.column_stack(columns),
        labels=labels,
        range=[_extent(column) for column in columns],
        quantiles=(0.025, 0.5, 0.975),
        levels=(0.68, 0.95),
        color=BLUE,
        smooth=1.0,
        plot_datapoints=False,
        max_n_ticks=4,
        labelpad=0.05,
        label_kwargs={"fontsize": "small"},
        quiet=True,
        fig=figure,
    )
    figure.subplots_adjust(left=0.11, bottom=0.11, top=0.93)
    doubt = "" if posterior.converged else "; the chains have NOT converged"
    figure.suptitle(
        f"Intrinsic linewidth {fit.linewidth} (95%){doubt}\n"
        "Dashes mark each median and 95% interval; the contours hold 68% and 95%.",
        fontsize="medium",
    )
    return figure


def _scaled(name: str, draws: Floats) -> tuple[Floats, str]:
    """The draws as numbers that are short enough for ticks, and their label."""
    unit, median = _UNITS.get(name), float(np.median(draws))
    if name == "flicker":  # an extrapolation to 1 Hz, and so spread over decades
        return np.log10(np.maximum(draws, 1e-300)), f"log₁₀ flicker ({unit})"
    if unit is None:
        return draws, name
    if draws.std() < 1e-3 * median:
        name, draws = (
            f"{name} − {format_quantity(median, unit, 7)}\n",
            draws - float(f"{median:.7g}"),
        )
    scale = 10.0 ** (3 * np.floor(np.log10(np.abs(draws).max() or 1.0) / 3))
    size = format_quantity(scale, unit)[2:] if len(unit) < 3 else f"{scale:g} {unit}"
    return draws / scale, f"{name} ({size})"


def _extent(draws: Floats) -> tuple[float, float]:
    """Without the few draws that lie far out."""
    low, high = np.quantile(draws, (0.001, 0.999))
    return (low, high) if high > low else (low - 1, high + 1)
