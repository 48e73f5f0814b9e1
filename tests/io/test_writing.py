import numpy as np
import pytest
import sigmf

import dshlab


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128, np.float32, np.float64])
def test_round_trip(tmp_path, dtype):
    samples = np.random.default_rng(0).standard_normal(600_000).astype(dtype)
    extras = {"bandwidth": 8e5, "delay": 1e-5, "metadata": {"laser": {"name": "µ"}}}
    path = dshlab.write(tmp_path / "a.b", dshlab.Trace(samples, 1e6, 8e7, **extras))
    back = dshlab.read(path)
    assert path.name == "a.b.sigmf-meta"
    np.testing.assert_array_equal(back.samples[:], samples)
    assert (back.sample_rate, back.center_frequency, back.bandwidth) == (1e6, 8e7, 8e5)
    assert (back.delay, back.metadata["laser"]) == (1e-5, {"name": "µ"})


@pytest.mark.parametrize("quantity", ["phase", "frequency"])
def test_the_quantity_is_kept(tmp_path, quantity):
    trace = dshlab.Trace(8e7 + np.arange(9) / 7, 1e3, quantity=quantity, metadata={"gate_time": 1})
    back = dshlab.read(dshlab.write(tmp_path / "a", trace))
    assert (back.quantity, back.metadata) == (quantity, trace.metadata)
    np.testing.assert_array_equal(back.samples[:], trace.samples)


def test_the_reference_library_accepts_it(tmp_path, clean_trace):
    recording = sigmf.fromfile(str(dshlab.write(tmp_path / "beat.sigmf-meta", clean_trace)))
    recording.validate()
    np.testing.assert_array_equal(recording.read_samples(), clean_trace.samples)


def test_nothing_is_overwritten_unasked(tmp_path, clean_trace):
    (tmp_path / "beat.sigmf-data").write_text("mine")
    with pytest.raises(dshlab.DshlabError, match="exists"):
        dshlab.write(tmp_path / "beat.sigmf-meta", clean_trace)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
    assert dshlab.write(tmp_path / "beat.sigmf-meta", clean_trace, overwrite=True).exists()


SETTINGS = {"rbw": 1e4 / 3, "detector": "rms", "averaging": "log", "delay": 1e-5 / 3}
MISLEADING = {"RBW": 5, "a": 'µ, "detector: peak"; x\n', "Moku Phasemeter": [1.5, None, True]}


def sweep(points=101, **settings):
    frequency, level = np.random.default_rng(0).uniform([1, -90], [99, 20], (points, 2)).T
    return dshlab.Sweep(frequency, level, source="FSV, RBW: 3 kHz, Points: 999", **settings)


@pytest.mark.parametrize("points", [2, 3, 40_000])
@pytest.mark.parametrize("settings", [{}, SETTINGS | {"metadata": MISLEADING}])
def test_a_sweep_comes_back_whole(tmp_path, points, settings):
    saved = sweep(points, **settings)
    assert dshlab.write(tmp_path / "a.1", saved) == tmp_path / "a.1.csv"
    back = dshlab.read_sweep(tmp_path / "a.1")
    for name in ("frequency", "power_dbm", *SETTINGS, "metadata"):
        np.testing.assert_equal(getattr(back, name), getattr(saved, name))


def test_a_saved_sweep_is_a_plain_table_and_its_settings_can_be_overridden(tmp_path):
    path = dshlab.write(tmp_path / "a.csv", sweep(**SETTINGS))
    rows = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    np.testing.assert_array_equal(np.loadtxt(rows[1:], delimiter=",")[:, 1], sweep().power_dbm)
    back = dshlab.read_sweep(path, rbw=5.0, detector="peak")
    assert (back.rbw, back.detector, back.averaging) == (5.0, "peak", "log")
    with pytest.raises(dshlab.DshlabError, match="read_sweep"):
        dshlab.read(path)
    with pytest.raises(dshlab.DshlabError, match="exists"):
        dshlab.write(path, sweep())


def test_a_saved_sweep_keeps_its_settings_below_a_title(tmp_path):
    path = dshlab.write(tmp_path / "a.csv", sweep(**SETTINGS))
    path.write_text("sep=,\nMy laser\n" + path.read_text())
    assert dshlab.read_sweep(path).delay == SETTINGS["delay"]


def test_a_cut_or_newer_sweep_is_refused(tmp_path):
    path = dshlab.write(tmp_path / "a.csv", sweep())
    text = path.read_text()
    for changed, cause in (
        (text[: text.rindex("\n", 0, -1) + 1], "truncated"),
        (text.replace("version,1", "version,2"), "newer"),
    ):
        path.write_text(changed)
        with pytest.raises(dshlab.DshlabError, match=cause):
            dshlab.read_sweep(path)
