"""The beat note's own spectrum, against the line shapes that theory gives."""

import numpy as np
import pytest

import dshlab
from dshlab.plot import blank_figure, plot_beat

RATE, CENTRE = 20e6, 1e6


def beat(linewidth, lag, seed=0):
    """White frequency noise behind `lag` samples of delay."""
    rng, count = np.random.default_rng(seed), 2**18
    phase = np.cumsum(rng.normal(0, np.sqrt(2 * np.pi * linewidth / RATE), count + lag))
    phase = phase[lag:] - phase[:-lag] + 2 * np.pi * CENTRE / RATE * np.arange(count)
    noise = 0.01 * (rng.normal(size=count) + 1j * rng.normal(size=count))
    return dshlab.Trace(np.exp(1j * phase) + noise, RATE, center_frequency=79e6)


@pytest.fixture(scope="module")
def broad():
    return dshlab.analyze(beat(50e3, 2000), 2000 / RATE)


def test_behind_a_long_fibre_the_line_is_a_lorentzian_of_twice_the_width(broad):
    line = broad.beat
    offset = line.frequency - 80e6
    truth = 1.064 * line.rbw * 50e3 / np.pi / (offset**2 + 50e3**2)
    # The line holds 1,300 independent values in its width, and the wings many more.
    for level in (line.power_dbm, line.fit_dbm):
        assert np.mean(10 ** (level / 10) / truth) == pytest.approx(1, abs=0.06)
    assert line.sigmas.std() == pytest.approx(1, abs=0.2)
    width = line.lorentzian_fit
    assert abs(width.value - 50e3) < width.high - width.low


def test_behind_a_short_fibre_the_carrier_keeps_its_share_of_the_power():
    sweep = dshlab.beat_spectrum(beat(5e3, 100), 5e-6)
    assert sweep.frequency[sweep.power_dbm.argmax()] == pytest.approx(80e6, abs=sweep.rbw / 2)
    share = np.exp(-2 * np.pi * 5e3 * 5e-6)
    assert 10 ** (sweep.power_dbm.max() / 10) == pytest.approx(share, rel=0.03)
    assert dshlab.beat_spectrum(sweep) is sweep


def test_a_carrier_has_no_customary_profile_to_draw():
    result = dshlab.analyze(beat(5e3, 100), 5e-6)
    with pytest.raises(dshlab.DshlabError, match="no Voigt profile"):
        plot_beat(result, blank_figure().add_subplot(), fit="voigt")


def test_a_saved_result_gives_the_figure(broad, tmp_path, run):
    broad.save(tmp_path, "laser")
    again = dshlab.load_result(tmp_path / "laser")
    measured, curve = plot_beat(again, blank_figure().add_subplot(), fit="voigt").lines
    assert np.array_equal(measured.get_ydata(), broad.beat.power_dbm)
    assert np.abs(curve.get_ydata() - broad.beat.fit_dbm).max() < 1
    out = tmp_path / "beat.pdf"
    arguments = ["plot", str(tmp_path / "laser"), "--beat", "voigt", "--out", str(out)]
    assert run(*arguments).exit_code == 0
    assert out.read_bytes().startswith(b"%PDF")
