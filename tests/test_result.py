import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from dshlab import DshlabError
from dshlab.estimate import Notice


def test_json_has_the_promised_keys(clean_result):
    report = json.loads(json.dumps(clean_result.to_dict(), allow_nan=False))
    assert report["format_version"] == 1
    assert set(report["linewidth_hz"]) == {"value", "low", "high", "resolved"}
    assert set(report["delay_s"]) == {"value", "low", "high"}
    assert report["linewidth_hz"]["resolved"] is True
    assert report["warnings"] == []


def test_text_is_short_and_shows_warnings(clean_result):
    text = str(replace(clean_result, warnings=(Notice("fading", "It faded."),)))
    assert str(clean_result.linewidth) in text
    assert "WARNING: It faded." in text
    assert len(text.splitlines()) < 9


def test_save_writes_three_files_and_overwrites_none(clean_result, tmp_path):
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

    monkeypatch.setattr(Figure, "savefig", full)
    with pytest.raises(DshlabError, match="No space left"):
        clean_result.save(tmp_path)
    assert not list(tmp_path.iterdir())


def test_figure_shows_what_is_data_and_what_is_model(clean_result):
    odd = replace(clean_result, source=replace(clean_result.source, name=r"a$\frac$b.csv"))
    figure = odd.plot(Figure())
    figure.draw_without_rendering()
    labels = {line.get_label() for axes in figure.axes for line in axes.lines}
    assert {"observed", "fit", "detector floor", "inverse filter", "PSE"} <= labels
    assert "PSE rests on the model" in labels
