"""A result as the window shows it: its words, its tables and its marks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dshlab import Result
from dshlab.charts import measured, spectrum, times
from dshlab.charts.marks import Chart, Mark
from dshlab.derived.reconstruction import in_unit
from dshlab.derived.tables import Table, spot_entries
from dshlab.fit.budget import total_reach
from dshlab.results import budget_text
from dshlab.results.result import basis_text, is_held, main_table
from dshlab.results.verdict_text import margin_text
from dshlab.units import format_quantity

_TABS: dict[str, Callable[[Result], list[Chart]]] = {
    "Fit": measured.fit_charts,
    "Beat": measured.beat_charts,
    "History": times.history_charts,
    "Widths": times.width_charts,
    "Allan": times.allan_charts,
}
_ROOM_UNDER_FLOOR = 3.0  # as a factor, so that more than its very end shows


class Summary:
    """It is made in a worker, so that the window's own thread has little left to do."""

    def __init__(self, result: Result) -> None:
        fit, width = result.fit, result.linewidth
        self.result, self.linewidth, self.is_limit = result, str(width), not width.resolved
        self.meaning = "Upper limit of the intrinsic linewidth, at 95%"
        if width.resolved:
            self.meaning = "Intrinsic linewidth, " + (
                "held fixed" if is_held(fit) else "with its 95% interval"
            )
        self.basis = "held" if is_held(fit) else width.basis
        self.basis_text = f"Basis: {basis_text(fit)}"
        self.delay = result.delay.format("s") if result.delay else ""
        self.rows, self.about = main_table(result), _about(result)
        self.verdict = self.margin = ""
        if verdict := result.verdict:
            checks = {"limit": verdict.limit, "mask": verdict.mask}
            margins = [
                f"{name} {margin_text(c)}" for name, c in checks.items() if c and margin_text(c)
            ]
            self.verdict, self.margin = verdict.outcome, ", ".join(margins)
        self._own = [*spectrum.levels(result.bands), *spectrum.lines(fit)]
        self._bins, self._details = spectrum.bins(result), self._detailed()

    def _detailed(self) -> list[Mark]:
        result = self.result
        fit, marks = result.fit, spectrum.features(result.fit)
        marks += spectrum.model(fit) if fit.linewidth.basis == "model" else []
        lowest = min(np.nanmin(mark.y, initial=np.inf) for mark in self._own)
        for floor in spectrum.floor(fit, result.bands):
            if (reach := np.nanmax(floor.y[-3:])) > lowest / spectrum.FLOOR_DEPTH:
                room = Mark(
                    "line", "", floor.x[-1:], np.array([min(reach / _ROOM_UNDER_FLOOR, lowest)])
                )
                marks += [floor, room]
            else:
                marks.append(replace(floor, name=""))
        if result.verdict and result.verdict.mask:
            marks.append(spectrum.mask_line(result.verdict.mask.mask))
        return marks

    def noise(self, quantity: str, detailed: bool, bins: bool) -> Chart:
        """The laser's spectrum; as an overlay it is not `detailed`."""
        plateau = spectrum.plateau(self.result.fit, "plateau")
        if not detailed:
            return spectrum.noise_chart([*self._own, *plateau[:1]], quantity)
        fine = [replace(self._bins, name="fine bins")] * bins
        return spectrum.noise_chart([*self._own, *plateau, *self._details, *fine], quantity)

    def charts(self, tab: str) -> list[Chart]:
        """What another tab shows, which may take a second; nothing if this result lacks it."""
        return _TABS[tab](self.result)

    def nearest(self, frequency: float, quantity: str) -> tuple[float, float]:
        """The point that is drawn for the band nearest to `frequency` in Hz."""
        bands, i = self.result.bands, self._band(frequency)
        level = bands.psd[i] if bands.resolved[i] else bands.high[i]
        return float(bands.frequency[i]), float(in_unit(quantity, bands.frequency[i], level))

    def reading(self, frequency: float, quantity: str) -> tuple[str, ...]:
        """That band's frequency, level, interval and floor, in words."""
        bands, i = self.result.bands, self._band(frequency)
        f, known = float(bands.frequency[i]), spectrum.floor(self.result.fit, bands)
        floor = _number(quantity, f, bands.floor[i]) if known else ""
        level = _level(quantity, f, bands.psd[i], bands.low[i], bands.high[i])
        return format_quantity(f, "Hz"), *level, floor

    def spots(self, quantity: str) -> Table:
        """The same at each power of ten, without the floor."""
        return [
            (
                format_quantity(f, "Hz"),
                *_level(quantity, f, spot["value"], spot["low"], spot["high"]),
                "",
            )
            for spot in spot_entries(self.result.bands)
            for f in [spot["frequency_hz"]]
        ]

    def spurs(self) -> Table:
        """Each narrow line's frequency and peak deviation."""
        return [
            (
                format_quantity(line.frequency, "Hz", 4),
                format_quantity(line.deviation, "Hz") if line.deviation else "unknown",
            )
            for line in self.result.fit.lines
        ]

    def budget(self) -> tuple[Table, list[float]]:
        """Each contribution in words, and its size as a share of the largest."""
        budget, rows = self.result.budget, Table()
        for row in budget:
            remedy = budget_text.SOURCES.get(row.source, ("", ""))[1]
            rows.append((budget_text.source_name(row), budget_text.size_text(row), "", remedy))
        reach = np.array([sum(total_reach([row])) for row in budget])
        largest = reach[np.isfinite(reach)].max(initial=0) or 1.0
        rows += [(budget_text.NO_BUDGET,)] * (not rows)
        return rows, np.minimum(reach / largest, 1).tolist()

    def _band(self, frequency: float) -> int:
        return int(np.abs(np.log(self.result.bands.frequency / frequency)).argmin())


def _about(result: Result) -> str:
    """What was analysed, in a line."""
    source = result.source
    if not source.duration_s:
        return f"{source.records} spectra" if source.records > 1 else "A spectrum"
    rate = source.sample_rate_hz and f" at {format_quantity(source.sample_rate_hz, 'S/s', 5)}"
    records = f", in {source.records} records" * (source.records > 1)
    return f"{format_quantity(source.duration_s, 's')}{rate or ''}{records}"


def _level(quantity: str, f: float, value: float, low: float, high: float) -> tuple[str, str]:
    unit = spectrum.QUANTITIES[quantity].rpartition("(")[2].rstrip(")")
    if low <= 0:
        return f"< {_number(quantity, f, high)} {unit}", "upper limit"
    middle, bottom, top = (_number(quantity, f, psd) for psd in (value, low, high))
    return f"{middle} {unit}", f"{bottom} to {top}"


def _number(quantity: str, f: float, psd: float) -> str:
    value = float(in_unit(quantity, f, psd))
    if quantity == "phase_noise_dbc":
        return f"{value:.1f}".replace("-", "−")
    if 999.5 <= value < 1e5:
        return f"{float(f'{value:.3g}'):.0f}"
    digits, _, exponent = f"{value:#.3g}".partition("e")
    return digits.rstrip(".") + (f"e{int(exponent)}" if exponent else "")
