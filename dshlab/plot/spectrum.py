"""A panel of the laser's spectrum, in any unit, and the things that can be drawn on it."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dshlab._types import Floats
from dshlab.charts import spectrum as marks
from dshlab.charts.marks import Mark
from dshlab.charts.spectrum import FLOOR_DEPTH, QUANTITIES, SIDE
from dshlab.charts.thinning import dense
from dshlab.derived.reconstruction import in_unit
from dshlab.derived.widths import BETA_SLOPE
from dshlab.errors import one_of
from dshlab.fit import BandLevels, Fit
from dshlab.plot.common import LIMIT

# The order of drawing: nothing that is fitted or assumed lies on top of what is measured.
_BINS, _GUIDES, _INTERVAL, _LEVELS = 1.6, 1.8, 1.9, 3.0
_SHADE = 0.28  # the opacity of an interval
_MARGIN = 0.08  # of the data's range, above and below them

Handle = Artist | tuple[Artist, ...]


class SpectrumPanel:
    """Takes everything as S_ν in Hz²/Hz, and draws it on `axes` as `quantity`.

    `key` gathers what each kind of mark means, for a legend. If `key_color` is given, the key
    shows the marks in that colour, since each laser then has its own.
    """

    def __init__(self, axes: Axes, quantity: str = "psd", key_color: str | None = None) -> None:
        self.axes, self.quantity = axes, one_of("quantity", quantity, QUANTITIES)
        self.key: dict[str, Handle] = {}
        self._key_color = key_color
        self._shown: list[Floats] = []  # the points that the axes must hold, each as [f, y]
        self._floors: list[tuple[Mark, str]] = []
        axes.set(xscale="log", yscale="linear" if quantity == "phase_noise_dbc" else "log")
        axes.set_ylabel(QUANTITIES[quantity])

    def curve(self, name: str, f: Floats, psd: Floats, hold: bool = False, **style: Any) -> Line2D:
        """Any curve, called `name` in the key. With `hold`, the axis is made to hold it."""
        style = {"zorder": _GUIDES} | style
        y = in_unit(self.quantity, f, psd)
        (line,) = self.axes.plot(f, y, **style)
        if hold:
            self._shown.append(np.array([f, y]))
        if name:
            self.key.setdefault(name, self._sample(**style))
        return line

    def mark(self, mark: Mark, **style: Any) -> Line2D:
        """One of `dshlab.charts.spectrum`, as a curve."""
        return self.curve(mark.name, mark.x, mark.y, mark.holds, **style)

    def levels(self, bands: BandLevels, color: str, marker: str = "o") -> Line2D:
        """The band levels with their interval, and arrows at the limits. Returns the levels."""
        measured, limits = marks.levels(bands)
        f, psd, shown = measured.x, measured.y, marks.converted(measured, self.quantity)
        style: dict[str, Any] = {"color": color, "marker": marker, "ms": 2.4, "mew": 0, "lw": 0.9}
        line = self.curve("", f, psd, hold=True, zorder=_LEVELS, **style)
        ends = np.array([shown.low, shown.high])
        shade: dict[str, Any] = {"color": color, "alpha": _SHADE, "zorder": _INTERVAL}
        self.axes.fill_between(f, ends[0], ends[1], lw=0, **shade)
        # A level with no neighbour spans no area, so its interval is a bar.
        known = np.pad(np.isfinite(psd), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        self.axes.vlines(f[alone], ends[0][alone], ends[1][alone], lw=3, **shade)
        self._shown.append(np.array([f, ends[1]]))
        if bands.resolved.any():
            patch = Patch(color=self._key_color or color, alpha=_SHADE, lw=0)
            self.key.setdefault(measured.name, (patch, self._sample(**style)))
        if limits.x.size:
            self.mark(limits, color=color, zorder=_LEVELS, **LIMIT)
        return line

    def lines(self, fit: Fit, color: str) -> None:
        """Narrow lines, as high as they stand in the bins of the spectrum."""
        stems, unknown = marks.lines(fit)
        style: dict[str, Any] = {"color": color, "zorder": _LEVELS, "ls": ""}
        if stems.x.size:
            shown = marks.converted(stems, self.quantity)
            self.axes.vlines(
                stems.x, np.array(shown.low), shown.y, color=color, lw=0.6, zorder=_LEVELS
            )
            self.curve("", stems.x, stems.y, hold=True, **style)
            self.key.setdefault(stems.name, self._sample(marker="|", ms=8, mew=0.7, **style))
        if unknown.x.size:
            self.mark(unknown, marker="x", ms=4.5, mew=0.8, **style)

    def bins(self, name: str, f: Floats, psd: Floats, color: str, alpha: float = 1.0) -> None:
        """A finely resolved spectrum, behind all else."""
        self.curve(name, *dense(f, psd), color=color, lw=0.5, alpha=alpha, zorder=_BINS)

    def floor(self, fit: Fit, bands: BandLevels, color: str) -> None:
        """The detector's and the bench's noise as the laser's would show it, if that is known."""
        # `frame` draws it, if it comes into view.
        self._floors += [(mark, color) for mark in marks.floor(fit, bands)]

    def plateau(self, fit: Fit, name: str, color: str) -> None:
        """The level linewidth/π or its limit, and its band. `name` is the key's for a linewidth."""
        name = f"plateau, {name}/π" if self.quantity == "psd" else "white plateau"
        for mark in marks.plateau(fit, name):
            if mark.kind == "ticks":
                self.bracket(mark.name, mark.x, mark.y[0], color, ls="")
            else:
                self.mark(mark, color=color, lw=0.8, ls=(0, (4, 2.5)))
                top = fit.spectrum.frequency[-1:]
                self._shown.append(np.array([top, in_unit(self.quantity, top, mark.y[1:])]))

    def bracket(self, name: str, band: Floats, level: float, color: str, ls: str = "-") -> None:
        """A flat `level` in Hz²/Hz between the two ends of `band` in Hz."""
        style: dict[str, Any] = {"ls": ls, "lw": 0.8, "marker": "|", "ms": 9, "mew": 1.3}
        self.curve(name, band, np.full(2, level), hold=True, color=color, **style)

    def beta_line(self, color: str) -> None:
        """The β-separation line. Noise above it broadens the line; noise below makes its wings."""
        f = self._band()
        self.curve("β-separation line", f, BETA_SLOPE * f, color=color, lw=0.7, ls="-.")

    def frame(self) -> None:
        """Fit the axes to what was drawn."""
        scale = self.axes.yaxis.get_transform()
        heights = scale.transform(self._points()[1])
        low, high = heights.min(), heights.max()
        depth = np.ptp(scale.transform(in_unit(self.quantity, 1.0, np.array([1, FLOOR_DEPTH]))))
        for mark, color in self._floors:
            floor = scale.transform(in_unit(self.quantity, mark.x, mark.y))
            if (reach := np.nanmax(floor[-3:])) > heights.min() - depth:
                low = min(low, reach - depth / 4)
                self.mark(mark, color=color, ls=":", lw=1.1)
        span = max(high - low, depth / 2)
        middle = (low + high) / 2
        limits = middle + span * np.array([-0.5 - _MARGIN, 0.5 + _MARGIN])
        self.axes.set(xlim=self._band())
        self.axes.set_ylim(*scale.inverted().transform(limits))

    def _points(self) -> Floats:
        points = np.concatenate(self._shown, axis=1)
        return points[:, np.isfinite(points[1])]

    def _band(self) -> Floats:
        f = self._points()[0]
        return np.array([f.min() / SIDE, f.max() * SIDE])

    def _sample(self, **style: Any) -> Line2D:
        style["color"] = self._key_color or style["color"]
        return Line2D([], [], **style)
