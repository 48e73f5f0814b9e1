"""Receivers that are not flat, and a third light path, from the optical field."""

from dataclasses import replace

import pytest
from beats import assert_holds, codes
from field_scenes import Scene
from laser_shapes import Spectrum

import dshlab

PLAIN = Scene(2e3, Spectrum((lambda f: 4e4 / f,)), 3e-6, 3e-12, 16e6, 1e5, 2**19)


def analysed(seed=1, **changes):
    scene = replace(PLAIN, **changes)
    return dshlab.analyze(dshlab.Trace(scene.record(seed), scene.sample_rate), 1.02 * scene.delay)


@pytest.mark.parametrize(
    "lowpass", [("butter", 2, 4e6), ("bessel", 1, 5e6)], ids=lambda design: design[0]
)
def test_a_roll_off_is_taken_from_the_floor(lowpass):
    result = analysed(lowpass=lowpass)
    assert result.linewidth.basis == "plateau"
    assert_holds(result.linewidth, PLAIN.linewidth, within=0.05)
    bands = result.bands
    truth = PLAIN.frequency_noise(bands.frequency)
    assert bands.upper[-1] > 2e6
    assert (bands.psd / truth)[-4:] == pytest.approx(1, abs=0.1)


def test_a_cables_ripple_is_fitted():
    result = analysed(ripple=(0.3, 1.5, 1.0), tilt_db=1.0)
    assert_holds(result.linewidth, PLAIN.linewidth, within=0.04)
    assert result.fit.band[1] > 0.8 * PLAIN.band
    assert not result.warnings


def test_a_weak_third_path_costs_no_band():
    """The path's optical phase, which each record draws anew, decides how much it shows."""
    results = [analysed(seed, third_path=(0.02, 0.06), floor=1e-13) for seed in range(4)]
    for result in results:
        assert result.linewidth.basis == "plateau"
        assert result.fit.band[1] > 0.8 * PLAIN.band
        assert_holds(result.linewidth, PLAIN.linewidth, within=0.1)
    assert any("third_path" in result.fit.terms for result in results)


@pytest.mark.parametrize("ratio", [0.5, 2])
def test_a_long_third_path_costs_no_band_and_is_no_pickup(ratio):
    results = [analysed(seed, third_path=(0.04, ratio), samples=2**18) for seed in range(4)]
    for result in results:
        assert result.fit.band[1] > 0.8 * PLAIN.band
        assert_holds(result.linewidth, PLAIN.linewidth, within=0.12)
    assert sum("pickup" in codes(result) for result in results) <= 1
    # The path may scale the noise by about its amplitude.
    assert max(result.linewidth.high / result.linewidth.value for result in results) > 1.03
