from dataclasses import asdict, replace

import numpy as np
import pytest
from sim_truth import PAPER

from dshlab import DshlabError
from dshlab.sim import RateEquationLaser
from dshlab.sim.rate_equations import PARTS


def test_steady_state_and_theory_match_an_independent_linearisation():
    assert (PAPER.photons, PAPER.carriers) == pytest.approx((1.53732e8, 2.547059e9), rel=1e-5)
    assert PAPER.threshold_current == pytest.approx(0.142, abs=5e-4)
    assert PAPER.linewidth == pytest.approx(197.6, abs=0.05)
    f = [1e3, 1e5, 1e6, 1e7, 1e8, 5e8, 3e9]
    reference = [6.098e5, 1029, 101.4, 64.64, 67.16, 76.63, 15.64]
    assert PAPER.frequency_noise(f) == pytest.approx(reference, rel=5e-4)


@pytest.mark.parametrize("alpha", [0, 3, -5])
def test_without_gain_compression_the_linewidth_is_henrys(alpha):
    laser = replace(PAPER, gain_compression=0, alpha=alpha)
    x = laser.carriers / laser.transparency_carriers
    spontaneous = laser.photon_decay_rate * np.log(1 + x**2) / (2 * np.log(x))
    henry = spontaneous * (1 + alpha**2) / (4 * np.pi * laser.photons)
    assert laser.linewidth == pytest.approx(henry, rel=1e-4)


def test_far_above_threshold_the_intensity_noise_is_the_pumps_shot_noise():
    laser = replace(PAPER, current=1e4, gain_compression=0)
    # Each carrier becomes a photon; the mirror's own shot noise adds as much again inside.
    expected = 4 / (laser.photon_decay_rate * laser.photons)
    assert laser.intensity_noise(0, "white") == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("spectrum", [PAPER.frequency_noise, PAPER.intensity_noise])
def test_parts_add_up(spectrum):
    f = np.geomspace(1e2, 1e10, 12).reshape(3, 4)
    np.testing.assert_allclose(sum(spectrum(f, part) for part in PARTS), spectrum(f))


def test_the_coloured_phase_source_goes_straight_into_the_frequency():
    expected = 2 * 5e5**2 / (2 * np.pi * 1e4) ** 1.4 / (2 * np.pi) ** 2
    assert PAPER.frequency_noise(1e4, "phase") == pytest.approx(expected)
    assert PAPER.intensity_noise(1e4, "phase") == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"photon_decay_rate": 5e11}, r"below threshold.* 5\.55 A"),  # as printed
        ({"current": 0.1}, "below threshold.* 142 mA"),
        ({"recombination_b": 1e16}, "below threshold"),  # as printed
        ({"gain_coefficient": 1e-3}, "SI units"),
        ({"current": 1e300}, "SI units"),
        ({"volume": 0}, "volume must be positive"),
        ({"alpha": float("nan")}, "alpha"),
        ({"confinement": 2}, "at most 1"),
        ({"photon_exponent": 2}, "between 0 and 2"),
        ({"recombination_a": 0, "recombination_b": 0, "recombination_c": 0}, "at least one"),
    ],
)
def test_bad_parameters(changes, message):
    with pytest.raises(DshlabError, match=message):
        replace(PAPER, **changes)


@pytest.mark.parametrize("arguments", [(0,), (-1, "white"), (np.nan,), (1e3, "pink")])
def test_bad_frequency_or_part(arguments):
    with pytest.raises(DshlabError):
        PAPER.frequency_noise(*arguments)


def test_toml_whole_or_from_a_preset(tmp_path):
    path = tmp_path / "laser.toml"
    path.write_text("\n".join(f"{k} = {v!r}" for k, v in asdict(PAPER).items()), "utf-8")
    assert RateEquationLaser.from_toml(path) == PAPER
    path.write_text('preset = "paper"\ncurrent = 1  # as Notepad saves it', "utf-8-sig")
    assert RateEquationLaser.from_toml(path) == replace(PAPER, current=1.0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot read"),
        (b"current: 1", "not a TOML"),
        (b"\xff\xfe", "not a TOML"),
        (b"current = 1", "give photon_decay_rate"),
        (b'preset = "mine"', "unknown laser"),
        (b'preset = "paper"\ncurent = 1', "unknown parameter 'curent'"),
        (b'preset = "paper"\ncurrent = "200mA"', "SI units"),
        (b'preset = "paper"\ncurrent = [1]', "SI units"),
    ],
)
def test_bad_toml(tmp_path, text, message):
    path = tmp_path / "laser.toml"
    if text is not None:
        path.write_bytes(text)
    with pytest.raises(DshlabError, match=message) as caught:
        RateEquationLaser.from_toml(path)
    assert "laser.toml" in str(caught.value)
