import json
from dataclasses import replace

import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds
from matplotlib.figure import Figure

import dshlab
from dshlab import DshlabError
from dshlab.notices import Notice


def test_json_has_the_promised_keys(clean_result):
    report = json.loads(json.dumps(clean_result.to_dict(), allow_nan=False))
    assert report["format_version"] == 1
    assert set(report["linewidth_hz"]) == {"value", "low", "high", "resolved", "basis"}
    assert set(report["delay_s"]) == {"value", "low", "high"}
    assert report["linewidth_hz"]["resolved"] is True
    assert report["warnings"] == []


def test_text_is_short_and_shows_warnings(clean_result):
    text = str(replace(clean_result, warnings=(Notice("fading", "It faded."),)))
    assert str(clean_result.linewidth) in text
    assert "WARNING: It faded." in text
    assert len(text.splitlines()) < 12


def test_save_writes_its_files_and_overwrites_none(clean_result, tmp_path):
    numbers, spectrum, picture = clean_result.save(tmp_path / "new", "laser")[:3]
    assert json.loads(numbers.read_text())["linewidth_hz"] == clean_result.to_dict()["linewidth_hz"]
    table = np.genfromtxt(spectrum, delimiter=",", names=True)
    np.testing.assert_allclose(table["psd_hz2_per_hz"], clean_result.frequency_noise.psd, 1e-8)
    np.testing.assert_allclose(table["laser_share"], clean_result.frequency_noise.laser_share, 1e-8)
    assert picture.read_bytes().startswith(b"\x89PNG")

    numbers.unlink()
    spectrum.write_text("mine")
    with pytest.raises(DshlabError, match="exists"):
        clean_result.save(tmp_path / "new", "laser")
    assert spectrum.read_text() == "mine"
    assert not numbers.exists()


def test_a_failed_save_leaves_nothing(clean_result, tmp_path, monkeypatch):
    def full(*args, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Figure, "draw", full)
    with pytest.raises(DshlabError, match="No space left"):
        clean_result.save(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_files_name_is_not_taken_for_mathematics(clean_result):
    odd = replace(clean_result, source=replace(clean_result.source, name=r"$x^{$.csv"))
    figure = odd.plot(Figure())
    figure.draw_without_rendering()
    assert r"$x^{$.csv" in figure.get_suptitle()


def test_jupyter_shows_the_numbers_and_escapes_the_warnings(clean_result):
    page = replace(clean_result, warnings=(Notice("fading", "a <b> c"),))._repr_html_()
    assert str(clean_result.linewidth) in page
    assert "in 1 ms" in page
    assert "a &lt;b&gt; c" in page


def test_a_beat_of_two_lasers_has_no_delay():
    rate, width = 1e7, 1e3
    steps = np.random.default_rng(1).normal(0, np.sqrt(2 * np.pi * 2 * width / rate), 2**17)
    trace = dshlab.Trace(np.exp(1j * np.cumsum(steps)), rate)
    result = dshlab.analyze(trace, reference="equal", filter="inverse", band=(None, 3e5))
    assert result.to_dict()["delay_s"] is None
    assert "Delay" not in result.summary()
    assert_holds(result.derived.allan_deviation(1e-5), np.sqrt(width / np.pi / 2e-5), within=0.1)
    noise = result.frequency_noise
    assert noise.psd[noise.frequency > 3e4].mean() == pytest.approx(width / np.pi, rel=0.07)
    result.plot(Figure()).draw_without_rendering()


@pytest.mark.parametrize("filter", ["pse", "inverse"])
def test_a_cross_spectrum_gives_the_laser_and_its_scatter(filter):
    first, second = dshlab.sim.simulate_detectors(LASER, replace(SETUP, floor=1e-9), 0.013, seed=1)
    result = dshlab.analyze(first, cross=second, filter=filter)
    assert result.to_dict()["source"]["detectors"] == 2
    noise = result.frequency_noise
    fast = noise.frequency > 1e6
    pulls = ((noise.psd - LASER.frequency_noise(noise.frequency)) / noise.uncertainty)[fast]
    # Half of about a thousand bins are independent.
    assert pulls.mean() == pytest.approx(0, abs=0.2)
    assert pulls.std() == pytest.approx(1, abs=0.15)
    assert_holds(result.derived.rms_phase(1e6, 3e6), np.sqrt(1e3 / np.pi / 1.5e6), within=0.1)
