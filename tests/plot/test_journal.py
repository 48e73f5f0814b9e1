"""The figures for a paper: their legends, their files, and a series with its line."""

import math
import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from PIL import Image

from dshlab import DshlabError
from dshlab.estimate import Z95, Linewidth
from dshlab.fit import Contribution
from dshlab.plot import plot_series, plot_spectra, save_spectra
from dshlab.plot.journal import COLUMN_WIDTH, journal_axes
from dshlab.results.archive import write_archive
from dshlab.results.run import Run
from dshlab.results.series import column_values, fit_power

LONG = "External-cavity laser {} with its isolator, " + "W" * 50


@pytest.mark.parametrize("count", [1, 4, 12])
def test_no_legend_covers_the_axes_or_their_lettering(clean_result, tmp_path, count):
    with journal_axes(tmp_path / "a.svg", COLUMN_WIDTH, False) as ax:
        plot_spectra({LONG.format(n): clean_result for n in range(count)}, ax=ax)
    ax.figure.draw_without_rendering()
    legends = [legend.get_window_extent() for legend in ax.findobj(Legend)]
    panel = [ax.bbox, ax.xaxis.get_tightbbox(), ax.yaxis.get_tightbbox()]
    page = ax.figure.bbox.padded(1)
    assert len(legends) == 2
    for legend in legends:
        assert page.contains(*legend.p0)
        assert page.contains(*legend.p1)
        assert not [part for part in panel if legend.padded(-1).overlaps(part)]
    assert ax.bbox.height / ax.bbox.width == pytest.approx(0.66, rel=0.05)
    marks = [(line.get_color(), line.get_marker()) for line in ax.get_legend().legend_handles]
    assert all(a[0] != b[0] for a, b in combinations(marks, 2))


def test_limits_ticks_and_what_can_be_left_out(clean_result):
    options = {"xlim": (2e5, None), "ylim": (150, 700), "key": False, "linewidth": False}
    ax = plot_spectra({"$I_1$": clean_result}, ax=Figure().add_subplot(), math=True, **options)
    ax.figure.draw_without_rendering()
    assert (ax.get_xlim()[0], ax.get_ylim()) == (2e5, (150, 700))
    assert [t.get_text() for legend in ax.findobj(Legend) for t in legend.texts] == ["$I_1$"]
    assert all("10^" in tick.get_text() for tick in ax.get_xticklabels() + ax.get_yticklabels())
    assert not plot_spectra(clean_result, ax=Figure().add_subplot(), legend=False).findobj(Legend)
    for wrong, cause in (({"math": True}, "mathematics"), ({"xlim": (2, 1)}, "low to high")):
        with pytest.raises(DshlabError, match=cause):
            plot_spectra({r"$\wrong$": clean_result}, ax=Figure().add_subplot(), **wrong)


@pytest.mark.thorough
def test_the_publishers_formats(run, clean_result, caplog):
    write_archive(clean_result, Path("a.result.npz"))
    run("plot", "a", "--out", "a.eps", "--width", "3in")
    assert re.search(rb"BoundingBox: 0 0 216 ", Path("a.eps").read_bytes())
    assert "transparency" not in caplog.text
    with Image.open(save_spectra(clean_result, "a.tiff")) as picture:
        assert (picture.mode, picture.info["dpi"]) == ("RGB", (600, 600))
    svg = save_spectra(clean_result, "a.svg").read_text(encoding="utf-8")
    assert re.search(r"<text[^>]*>Frequency offset \(Hz\)</text>", svg)


def test_a_notebook_shows_a_figure_once(clean_result, monkeypatch):
    figure = clean_result.plot()
    monkeypatch.setattr(pyplot, "get_backend", lambda: "inline")
    assert pyplot.fignum_exists(figure.number)
    figure._repr_mimebundle_()
    assert not pyplot.fignum_exists(figure.number)


def member(result, width, cell, reach=0.05, name="power (mW)", budget=()):
    """With `reach` None, an upper limit."""
    ends = (0, width) if reach is None else (width / math.exp(reach), width * math.exp(reach))
    fit = replace(result.fit, linewidth=Linewidth(width, *ends, reach is not None), budget=budget)
    return replace(result, fit=fit, run=Run("file", {name: str(cell)}))


def test_the_lines_intervals_hold_as_often_as_they_say(clean_result):
    power, rng, held = np.array([1.0, 2, 4, 8, 16]), np.random.default_rng(0), []
    budget = (Contribution("delay", 1 - math.exp(-0.04), math.expm1(0.04), "spectrum"),)
    for _ in range(600):
        errors = rng.normal(0, 0.03 / Z95, 5) + rng.normal(0, 0.04 / Z95)
        widths = (800 + 4e4 / power) * np.exp(errors)
        fit = fit_power([member(clean_result, w, 0, budget=budget) for w in widths], "P", power)
        held.append((fit.a.low < 800 < fit.a.high, fit.b.low < 4e4 < fit.b.high))
    # 600 draws give the share to 0.9%. Widening for chance scatter adds about 1%.
    assert np.mean(held, axis=0) == pytest.approx([0.96, 0.96], abs=0.032)


def test_a_series_shows_intervals_limits_and_the_line(run, clean_result):
    results = [
        member(clean_result, 800 + 4e4 / 10 ** (p / 10), p, name="P (dBm)") for p in (0, 3, 9)
    ]
    results += [member(clean_result, 9e3, 12, None, "P (dBm)"), member(clean_result, 1, "")]
    ax = plot_series(results, "p", Figure().add_subplot())
    (bars,) = ax.collections
    assert bars.get_segments()[0][:, 1] == pytest.approx(40.8 * np.exp([-0.05, 0.05]))
    assert ax.lines[-1].get_xydata().tolist() == [[12, 9]]
    Path("out").mkdir()
    for number, result in enumerate(results):
        write_archive(result, Path(f"out/{number}.result.npz"))
    outcome = run("plot", "out", "--against", "P", "--power-fit", "--out", "a.svg")
    assert re.match(r"a = 800 ± \d+ Hz, b = 40.0 ± \S+ kHz·mW .*3 points", outcome.stdout)
    assert "they have no P (dBm): 4" in outcome.stderr
    assert "needs --against" in run("plot", "out", "--power-fit", "--out", "b.svg").stderr


@pytest.mark.parametrize(
    ("name", "cells", "cause"),
    [
        ("current (mA)", (1, 2, 3), "needs an optical power"),
        ("current", ("1 mW", "2 W", "3 W"), "mixes the units"),
        ("current", (1, 2, "1,234"), "no plain number"),
        ("current", (1, 2), "three measured"),
        ("current", (0, 1, 2), "above zero"),
        ("heat", (1, 2, 3), "none of the results' columns .*heat"),
    ],
)
def test_a_series_that_cannot_be_fitted(clean_result, name, cells, cause):
    results = [member(clean_result, 1e3, cell, name=name) for cell in cells]
    with pytest.raises(DshlabError, match=cause):
        fit_power(results, *column_values(results, "current"))
