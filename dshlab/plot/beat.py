"""The beat note's spectrum with its fit, as papers show it."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from dshlab._types import Floats
from dshlab.errors import DshlabError, one_of
from dshlab.fit.sweeps.fitted import FittedSweep
from dshlab.plot.common import SKY, key_above, panel_axes
from dshlab.plot.journal import COLUMN_WIDTH, journal_axes
from dshlab.results.result import Result
from dshlab.units import format_quantity

FITS = ("model", "lorentzian", "voigt")
_PREFIXES = {1.0: "Hz", 1e3: "kHz", 1e6: "MHz", 1e9: "GHz"}
_MARGIN = 8.0  # dB under the fit's lowest level, which shows the scatter but not every dip


def plot_beat(result: Result, ax: Axes | None = None, *, fit: str = "model") -> Axes:
    """Draw the spectrum of the beat note itself, from a sweep or a record, with a fitted line.

    Parameters
    ----------
    result
        Of several spans, the widest is drawn.
    ax
        Where to draw; by default on a new figure.
    fit
        "model", the line that follows from the noise spectrum and carries the result's linewidth;
        or the customary "lorentzian" or "voigt", each with its own linewidth.

    Returns
    -------
    Axes
    """
    if (beat := result.beat) is None:
        raise DshlabError(
            "the result holds no spectrum of a beat note: it is not from a beat's voltage or a "
            "sweep, or was saved without one"
        )
    curve, label = _curve(result, beat, one_of("fit", fit, FITS))
    offset, ax = beat.frequency - beat.centre, panel_axes(ax)
    scale = max((s for s in _PREFIXES if 2 * s <= np.abs(offset).max()), default=1.0)
    rbw = f", RBW {format_quantity(beat.rbw, 'Hz', 2)}" if beat.rbw else ""
    ax.plot(offset / scale, beat.power_dbm, color=SKY, lw=1.3, label=f"measured{rbw}")
    ax.plot(offset / scale, curve, color="black", lw=0.5, label=label)
    ax.set_xlim(offset[0] / scale, offset[-1] / scale)
    ax.set_ylim(bottom=max(ax.get_ylim()[0], float(beat.fit_dbm.min()) - _MARGIN))
    ax.set_xlabel(f"Offset from {format_quantity(beat.centre, 'Hz', 4)} ({_PREFIXES[scale]})")
    ax.set_ylabel("Level (dBm)" if result.fit.sweeps else "Level (dBc)")
    ax.grid(alpha=0.25, lw=0.6)
    key_above(ax)
    return ax


def _curve(result: Result, beat: FittedSweep, fit: str) -> tuple[Floats, str]:
    if fit == "model":
        return beat.fit_dbm, _label("model", result.linewidth, result.linewidth.resolved)
    curve, width = {
        "lorentzian": (beat.lorentzian_dbm, beat.lorentzian_fit),
        "voigt": (beat.voigt_dbm, beat.voigt_fit),
    }[fit]
    if curve is None or width is None:
        raise DshlabError(
            f"the beat has a carrier that is as narrow as the filter, so no {fit.title()} profile "
            "describes it: draw the model"
        )
    return curve, _label(f"{fit.title()} fit", width.format("Hz"), True)


def _label(name: str, width: object, resolved: bool) -> str:
    """A narrow key may break it only after the name."""
    return f"{name}, " + f"Δν {'= ' * resolved}{width}".replace(" ", "\N{NO-BREAK SPACE}")


def save_beat(
    result: Result,
    path: str | os.PathLike[str],
    *,
    fit: str = "model",
    width: float = COLUMN_WIDTH,
    overwrite: bool = False,
) -> Path:
    """Write the panel of `plot_beat` at a journal's size. The rest is as for `save_spectra`."""
    with journal_axes(path, width, overwrite) as ax:
        plot_beat(result, ax, fit=fit)
    return Path(path)
