"""The simulated analyzer, against the textbook's figures for noise and Richter's formula."""

import numpy as np
import pytest

from dshlab.sim import Laser, Setup, simulate_sweep

CARRIER = 0.1**2 / 2 / 50 / 1e-3  # mW
GAUSSIAN = np.sqrt(np.pi / np.log(2)) / 2  # the noise bandwidth over the width at −3 dB
QUIET, NOISY = Laser(1e-6), Setup(1e-6, 1e6, 1e-10)


@pytest.mark.parametrize(
    ("options", "decibels"),
    [
        ({}, 0),
        ({"detector": "sample"}, 0),
        ({"averaging": "log"}, -2.507),
        ({"averaging": "voltage"}, -1.049),
        ({"filter_shape": "four-pole"}, 10 * np.log10(1.128 / GAUSSIAN)),
    ],
)
def test_noise_and_a_carrier_read_as_on_an_analyzer(options, decibels):
    sweep = simulate_sweep(QUIET, NOISY, 10e6, 40e3, averages=40, seed=1, **options)
    far = np.abs(sweep.frequency - 80e6) > 2e6
    noise = np.mean(10 ** (sweep.power_dbm[far] / 10))
    # A floor in rad²/Hz is the noise's density over the carrier's power. The mean of 150 widths
    # and 40 sweeps scatters by 0.06 dB with one sample from each.
    expected = CARRIER * NOISY.floor * GAUSSIAN * 40e3
    tolerance = 0.25 if "detector" in options else 0.12
    assert 10 * np.log10(noise / expected) == pytest.approx(decibels, abs=tolerance)
    assert sweep.power_dbm[500] == pytest.approx(10 * np.log10(CARRIER), abs=0.15)


def test_a_peak_detector_reads_noise_high():
    rms, peak = (
        np.median(simulate_sweep(QUIET, NOISY, 10e6, 10e3, detector=kind, seed=1).power_dbm)
        for kind in ("rms", "peak")
    )
    # The highest of 8 or more exponential values is on average at least 1 + 1/2 + … + 1/8.
    assert peak - rms > 10 * np.log10(2.7)


@pytest.mark.parametrize("points", [400, 401])
def test_the_wings_follow_richters_formula(points):
    width, delay, rbw = 20e3, 2e-6, 10e3
    sweep = simulate_sweep(
        Laser(width), Setup(delay, 1e6), 4e6, rbw, points=points, averages=40, seed=1
    )
    offset, power = sweep.frequency - 80e6, 10 ** (sweep.power_dbm / 10)
    wings = np.abs(offset) > 50e3
    f, coherent = offset[wings], np.exp(-2 * np.pi * width * delay)
    angle = 2 * np.pi * f * delay
    fringes = 1 - coherent * (np.cos(angle) + width / f * np.sin(angle))
    expected = CARRIER * GAUSSIAN * rbw * width / np.pi / (width**2 + f**2) * fringes
    ratio = power[wings] / expected
    assert ratio.mean() == pytest.approx(1, abs=0.04)
    assert ratio.std() < 0.1
    assert np.average(offset, weights=power**2) == pytest.approx(0, abs=500)
