"""One page with a result's numbers, warnings, figures and settings."""

from __future__ import annotations

import textwrap
from itertools import zip_longest
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from dshlab.derived import tables
from dshlab.errors import plain_text
from dshlab.plot import derived
from dshlab.plot.common import BLUE, RED, blank_figure, title_name
from dshlab.plot.history import draw_beat, plot_history
from dshlab.plot.result import draw_bins, draw_measurement, finish_laser, laser_panel
from dshlab.plot.spectrum import SpectrumPanel
from dshlab.results.intensity import IntensityNoise
from dshlab.results.report_text import date_text, description
from dshlab.results.result import Result, all_tables, main_table

_A4 = (8.27, 11.69)  # inches
_MARGIN = 0.45  # inches
_POINTS = 6.5  # the text's size
_LINE = 1.3 * _POINTS / 72  # inches
_COLUMNS = 134  # characters that fit in a line
_TITLE = 70  # characters
_GUTTER = 4  # characters between two tables
_LEAST_PANELS = 6.4  # inches; with very many warnings the page grows instead


def save_page(result: Result, intensity: IntensityNoise | None, path: Path, kind: str) -> None:
    """Write the report in the format `kind`."""
    # Ticks are made when the page is drawn, and need the small font then too.
    with rc_context({"font.size": 7.0, "pdf.fonttype": 42}):
        draw_page(result, intensity).savefig(path, format=kind, dpi=200)


def draw_page(result: Result, intensity: IntensityNoise | None) -> Figure:
    notices = [f"Warning: {notice}" for notice in result.warnings] + tables.omissions(result.fit)
    above = [
        (tables.table_text(main_table(result)).splitlines(), "black"),
        (_wrapped(notices or ["No warnings."]), RED if notices else "black"),
    ]
    below = [(_tables(result), "black"), (_wrapped(description(result)), "0.3")]
    top, bottom = (sum(len(lines) + 1 for lines, _ in part) * _LINE for part in (above, below))
    top, bottom = top + _MARGIN + 0.4, bottom + _MARGIN
    height = max(_A4[1], top + bottom + _LEAST_PANELS)
    figure = blank_figure((_A4[0], height))

    def write(text: str, inches_down: float, **style: Any) -> None:
        place = _MARGIN / _A4[0], 1 - inches_down / height
        figure.text(*place, text, va="baseline", parse_math=False, **style)

    title = title_name(result) or "Linewidth measurement"
    write(title[:_TITLE] + "…" * (len(title) > _TITLE), _MARGIN + 0.1, size=11, weight="bold")
    if date := date_text(result):
        write(f"Analysed {date}", _MARGIN + 0.27, color="0.3")
    for part, down in ((above, _MARGIN + 0.5), (below, height - bottom + 2 * _LINE)):
        for lines, color in part:
            for line in lines:
                write(line, down, family="DejaVu Sans Mono", size=_POINTS, color=color)
                down += _LINE
            down += _LINE
    side = (_MARGIN - 0.05) / _A4[0]
    area = (side, bottom / height, 1 - 2 * side, 1 - (top + bottom) / height)
    figure.set_layout_engine("constrained", rect=area)
    _draw_panels(figure, result, intensity)
    return figure


def _draw_panels(figure: Figure, result: Result, intensity: IntensityNoise | None) -> None:
    layout = [["observed", "laser"], ["residuals", "laser"], ["widths", "shape"], ["last", "allan"]]
    heights = [2.2, 0.9, 2, 2]
    if result.history:
        layout, heights = [*layout[:2], ["history", "beat"], *layout[2:]], [2.2, 0.9, 1.4, 2, 2]
    axes = figure.subplot_mosaic(layout, height_ratios=heights)  # type: ignore[arg-type]
    if result.history:
        plot_history(result, axes["history"])
        draw_beat(axes["beat"], result.history)
    draw_measurement(axes["observed"], axes["residuals"], result)
    laser = laser_panel(axes["laser"], result.fit)
    draw_bins(laser, result)
    laser.beta_line("0.3")
    finish_laser(laser)
    axes["laser"].set_xlabel("Frequency offset")
    derived.plot_linewidths(result, axes["widths"])
    longest = max(result.derived.observation_times, default=1 / result.derived.band[0])
    derived.plot_line_shape(result.derived.line_shape(longest), axes["shape"])
    derived.plot_allan_deviation(result, axes["allan"])
    if intensity is None:
        phase = SpectrumPanel(axes["last"], "phase_noise_dbc")
        phase.levels(result.bands, BLUE)
        phase.lines(result.fit, BLUE)
        finish_laser(phase)
        axes["last"].set_xlabel("Frequency offset")
    else:
        derived.plot_intensity_noise(intensity, axes["last"])


def _tables(result: Result) -> list[str]:
    """In two columns: the wide tables on the left, and the narrow ones on the right."""
    made = all_tables(result)
    left, right = (
        "\n\n".join(tables.table_text(table, 0) for table in part).splitlines()
        for part in (made[:2], made[2:])
    )
    width = max(map(len, left)) + _GUTTER
    if width + max(map(len, right), default=0) > _COLUMNS:
        return [*left, "", *right]
    return [a.ljust(width) + b for a, b in zip_longest(left, right, fillvalue="")]


def _wrapped(paragraphs: list[str]) -> list[str]:
    return [
        line
        for paragraph in paragraphs
        for line in textwrap.wrap(plain_text(paragraph), _COLUMNS, subsequent_indent="  ")
    ]
