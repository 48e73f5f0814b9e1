from dataclasses import replace

import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds, beat

import dshlab


def pair(laser=LASER, samples=2**18, seed=1, **changes):
    setup = replace(SETUP, **changes)
    return dshlab.sim.simulate_detectors(laser, setup, samples / setup.sample_rate, seed=seed)


@pytest.mark.thorough
def test_floor_falls_as_the_root_of_the_averages():
    quiet = dshlab.sim.Laser(1.0)
    for records in (1, 4, 16):
        first, second = zip(*(pair(quiet, 2**16, seed) for seed in range(records)), strict=True)
        top = dshlab.analyze(first, cross=second).fit.spectrum.between(1e6, 3.5e6)
        segments = records * (2 * 2**16 * top.resolution[0] / SETUP.sample_rate - 1)
        # The real part of a product of two noises has the variance b²/2, and half-overlapping
        # Hann segments add an eighteenth. 350 independent bins give the RMS to 4%.
        expected = SETUP.floor * np.sqrt(19 / 18 / (2 * segments))
        assert np.sqrt(np.mean(top.psd**2)) == pytest.approx(expected, rel=0.14)


@pytest.mark.parametrize(
    "changes",
    [{}, {"real": True, "center_frequency": None, "beat_frequency": 2e6}, {"floor": 3e-8}],
    ids=["iq", "real", "narrowed"],
)
def test_linewidth_is_recovered_and_the_common_floor_is_small(changes):
    first, second = pair(**changes)
    result = dshlab.analyze(first, cross=second)
    assert_holds(result.linewidth, LASER.linewidth, within=0.25)
    assert result.fit.floor.high < 0.25 * changes.get("floor", SETUP.floor)
    assert not result.warnings


def test_noise_of_any_shape_in_one_detector_drops_out():
    first, second = pair()
    hum = np.convolve(np.random.default_rng(0).standard_normal(len(first)), np.ones(12), "same")
    noisy = replace(first, samples=first.samples * np.exp(0.01j * hum))
    result = dshlab.analyze(noisy, cross=second)
    assert_holds(result.linewidth, LASER.linewidth, within=0.05)
    assert not result.warnings
    assert dshlab.analyze(noisy).warnings


@pytest.mark.parametrize("lag", [1, 3])
def test_a_longer_cable_to_one_detector_does_no_harm(lag):
    first, second = pair(floor=1e-12)
    early, late = (
        replace(first, samples=first.samples[lag:]),
        replace(second, samples=second.samples[:-lag]),
    )
    result = dshlab.analyze(early, cross=late)
    assert_holds(result.linewidth, LASER.linewidth, within=0.04)
    assert not result.warnings


def test_detectors_that_do_not_match_are_refused():
    first = beat(samples=2**15)
    with pytest.raises(dshlab.DshlabError, match="sampled together"):
        dshlab.analyze(first, cross=beat(samples=2**14))
    with pytest.raises(dshlab.DshlabError, match="same beat note"):
        dshlab.analyze(first, cross=beat(samples=2**15, center_frequency=81e6))
    with pytest.raises(dshlab.DshlabError, match="same number"):
        dshlab.analyze([first, first], cross=[beat(samples=2**15, seed=2)])


def test_records_of_different_moments_give_no_number():
    result = dshlab.analyze(beat(), SETUP.delay, cross=beat(seed=2))
    assert not result.linewidth.resolved
    assert "detectors_differ" in {notice.code for notice in result.warnings}


def test_real_measurement_agrees_with_either_channel(captures):
    first, second = (dshlab.read(captures / "beat" / "two_detectors.csv", i) for i in (0, 1))
    both = dshlab.analyze(first, cross=second)
    assert not both.warnings
    for alone in map(dshlab.analyze, (first, second)):
        assert alone.linewidth.low < both.linewidth.value < alone.linewidth.high
