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
