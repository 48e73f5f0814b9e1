"""What the figures draw, read back from their artists and held against the simulated laser."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from beats import LASER, beat
from matplotlib import image, rcParams
from matplotlib.figure import Figure
from matplotlib.text import Text

import dshlab
from dshlab import DshlabError
from dshlab.estimate import Linewidth
from dshlab.fit import Line, Stretch
from dshlab.notices import Notice
from dshlab.plot import plot_result, plot_spectra, save_spectra
from dshlab.results.archive import write_archive

RELEASED = sorted((Path(__file__).parents[1] / "released").glob("*/*.result.npz"))


def panel(results, *quantity, **options):
    return plot_spectra(results, *quantity, ax=Figure().add_subplot(), **options)


def words(artist):
    return " | ".join(text.get_text().replace("\n", " ") for text in artist.findobj(Text))


def with_fit(result, **changes):
    return replace(result, fit=replace(result.fit, **changes))


def brackets(axes):
    return [line.get_xydata() for line in axes.lines if line.get_marker() == "|"]


@pytest.mark.parametrize(
    ("quantity", "to_psd"),
    [
        ("psd", lambda f, y: y),
        ("asd", lambda f, y: y**2),
        ("phase_psd", lambda f, y: y * f**2),
        ("phase_noise_dbc", lambda f, y: 2 * 10 ** (y / 10) * f**2),
    ],
)
def test_levels_plateau_and_beta_line_in_each_unit(clean_result, quantity, to_psd):
    axes = panel(clean_result, quantity, beta_line=True)
    f, y = axes.lines[0].get_data()
    assert np.median((to_psd(f, y) / LASER.frequency_noise(f))[f > 1e5]) == pytest.approx(1, 0.05)
    assert axes.get_ylim()[0] < np.nanmin(y) < np.nanmax(y) < axes.get_ylim()[1]
    (band,) = brackets(axes)
    assert band[:, 0] == pytest.approx(clean_result.fit.plateau_band, rel=0.1)
    assert np.pi * to_psd(*band.T) == pytest.approx(clean_result.linewidth.value)
    f, y = next(line for line in axes.lines if line.get_linestyle() == "-.").get_data()
    assert to_psd(f, y) == pytest.approx(8 * np.log(2) / np.pi**2 * f)


def test_a_limit_is_drawn_at_its_upper_end_and_never_as_a_level(clean_result):
    bands = clean_result.bands
    hidden = bands.frequency > 1e6
    result = with_fit(
        clean_result,
        bands=replace(bands, low=np.where(hidden, 0, bands.low)),
        linewidth=Linewidth(5.0, 0.0, 1200.0, resolved=False),
    )
    axes = panel(result)
    assert np.isnan(axes.lines[0].get_ydata()[-hidden.sum() :]).all()
    np.testing.assert_equal(axes.lines[1].get_ydata(), bands.high[hidden])
    assert brackets(axes)[0][:, 1] == pytest.approx(1200 / np.pi)
    assert "Δν < 1.2 kHz (limit)" in words(axes)
    assert "95% upper limit" in words(axes)


def test_a_line_stands_as_high_as_in_the_bins():
    result = dshlab.analyze(beat(replace(LASER, tones=((3.1e5, 2e4),)), 2**16))
    (stem,) = panel(result).collections[-1].get_segments()
    noise = result.frequency_noise
    peak = noise.psd[np.abs(noise.frequency - 3.1e5) < 3e4].max()
    # Between two bins the Hann window loses up to 1.4 dB.
    assert 0.9 < stem[1, 1] / peak < 1.55


def test_nothing_fitted_lies_on_top(clean_result):
    axes = panel(with_fit(clean_result, lines=(Line(2e6, 3e5), Line(4e5, None))), model=True)
    model = max(axes.lines, key=lambda line: len(line.get_xdata()))
    assert model.get_zorder() < axes.lines[0].get_zorder()


def test_results_side_by_side(clean_result):
    axes = panel({"_a$": clean_result, "b$": clean_result})
    plot_spectra({"c": clean_result}, ax=axes)
    axes.figure.draw_without_rendering()
    assert len({mark.get_color() for mark in axes.get_legend().legend_handles}) == 3
    assert words(axes).count("measured, 95% interval") == 1
    for wrong in ([], ["a.json"], dshlab):
        with pytest.raises(DshlabError, match="expected results"):
            plot_spectra(wrong)


def test_the_results_figure_names_its_filter_its_basis_and_its_curve(clean_result):
    text = words(plot_result(clean_result, Figure(), true_linewidth=1e3))
    for part in ("equalization (PSE)", "95% interval", "Basis: plateau", "| model |", "is 1000 Hz"):
        assert part in text
    other = replace(
        with_fit(clean_result, p_value=1e-9, stretches=(Stretch(1e3, 1e4, 5e4),)),
        frequency_noise=dshlab.frequency_noise(clean_result.fit, "inverse"),
        settings=clean_result.settings | {"filter": "inverse"},
    )
    figure = other.plot(Figure())
    assert not [part for part in ("PSE", "| model |") if part in words(figure)]
    assert "smooth curve" in words(figure)
    assert brackets(figure.axes[2])[1].tolist() == [[1e3, 5e4], [1e4, 5e4]]
    # At the first notch the inverse filter divides the floor by almost nothing.
    f, y = max(figure.axes[2].lines, key=lambda line: len(line.get_xdata())).get_data()
    assert y[np.abs(f - 2e5) < 1e4].max() > 5 * LASER.frequency_noise(2e5)


def test_the_observed_spectrum_has_no_cliff_in_its_scatter(clean_result):
    spectrum = clean_result.fit.spectrum
    step = spectrum.frequency[1 + np.argmax(spectrum.dof[1:] / spectrum.dof[:-1])]
    f = np.unique(clean_result.plot(Figure()).axes[0].lines[0].get_xdata())

    def below_over_above(f):
        """A point's scatter follows from the share of the octave that it averages."""
        below, above = np.histogram(f, step * np.array([0.5, 1, 2]))[0]
        return below / above

    assert below_over_above(spectrum.frequency) > 4
    assert below_over_above(f) < 1.5


def test_a_saved_figure_is_a_column_wide_and_leaves_the_settings_alone(clean_result, tmp_path):
    before = dict(rcParams)
    pdf = save_spectra(clean_result, tmp_path / "a.pdf").read_bytes()
    assert float(re.search(rb"MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(8.4 / 2.54 * 72)
    assert b"/Type3" not in pdf
    png = image.imread(save_spectra(clean_result, tmp_path / "a.png", width=0.1))
    assert png.shape[1] == pytest.approx(10 / 2.54 * 600, abs=1)
    assert dict(rcParams) == before


@pytest.mark.thorough
def test_the_command_overlays_the_results_of_every_release(run):
    outcome = run("plot", *RELEASED, "--out", "all.svg", "--unit", "dbc/hz", "--bins")
    assert outcome.exit_code == 0
    svg = Path("all.svg").read_text(encoding="utf-8")
    for path in RELEASED:
        assert path.name.removesuffix(".result.npz") in svg
    assert "dBc/Hz" in svg
    assert "[not_resolved]" in outcome.stderr


def test_the_command_tells_namesakes_apart_and_takes_a_result_once(run, clean_result):
    for folder in ("monday", "friday"):
        Path(folder).mkdir()
        write_archive(clean_result, Path(folder, "live.result.npz"))
    run("plot", "monday/live.json", "monday/live.bands.csv", "friday/live", "--out", "a.svg")
    svg = Path("a.svg").read_text(encoding="utf-8")
    assert (svg.count("monday/live:"), svg.count("friday/live:")) == (1, 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a --out mine.pdf", "exists"),
        ("a --out a.png --overwrite", "belongs to the result"),
        ("a --out b.jpg", ".tiff or .png"),
        ("a --out b.pdf --width 8.4", "8.4cm"),
        ("a --out b.pdf --label x --label y", "--label for each result"),
        ("beat.csv --out b.pdf", "dshlab analyze --out"),
    ],
)
def test_the_command_refuses_and_harms_nothing(run, clean_result, arguments, cause):
    write_archive(replace(clean_result, warnings=(Notice("a", "b"),)), Path("a.result.npz"))
    for name in ("mine.pdf", "a.png"):
        Path(name).write_text("mine")
    outcome = run("plot", *arguments.split())
    assert outcome.exit_code == 1
    assert cause in outcome.stderr
    assert Path("mine.pdf").read_text() == Path("a.png").read_text() == "mine"
    assert len(list(Path().iterdir())) == 3
