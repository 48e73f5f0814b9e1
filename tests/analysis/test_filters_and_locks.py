"""Falls and rises at the top of the spectrum, which may be the receiver's or a servo's."""

from dataclasses import replace

import numpy as np
import pytest
from beats import assert_holds, codes
from field_scenes import Scene
from laser_shapes import Spectrum, oscillator
from scipy import signal
from sweeps_scenes import Analyzer, swept

import dshlab

FLICKER = Spectrum((lambda f: 3e4 / f,))
SCOPE = Scene(5e3, FLICKER, 2e-6, 3e-13, 250e6, 60e6, 2**19, real=True, digitizer=1.0)
RADIO = Scene(500.0, FLICKER, 5e-6, 1e-12, 20e6, 1e5, 2**18, digitizer=1.0)


def result_of(scene):
    return dshlab.analyze(dshlab.Trace(scene.record(1), scene.sample_rate), 1.03 * scene.delay)


def readings(result):
    return {r["condition"]: r["linewidth_hz"] for r in result.to_dict()["other_readings"]}


@pytest.mark.parametrize(
    "scene",
    [
        replace(SCOPE, bandpass=("butter", 4, 50e6, 72e6)),
        replace(SCOPE, bandpass=("bessel", 2, 48e6, 78e6)),
        replace(RADIO, bandpass=("cheby", 5, -2.4e6, 2.6e6)),
    ],
)
def test_a_filter_ahead_of_a_noisy_digitizer_ends_the_band(scene):
    result = result_of(scene)
    # The first one's sidebands differ so much that the band ends before the spectrum has fallen.
    assert "receiver_filter" in codes(result) or scene.bandpass == ("butter", 4, 50e6, 72e6)
    assert_holds(result.linewidth, scene.linewidth, within=0.2)
    assert scene.phase_gain(np.array(result.fit.band[1])) > 0.75


def test_a_gentle_fall_with_equal_sidebands_gives_both_readings():
    result = result_of(
        replace(RADIO, linewidth=50.0, floor=1e-13, bandpass=("butter", 1, -9e5, 11e5))
    )
    assert "gain_unknown" in codes(result)
    other = readings(result)
    assert other["fall_is_lasers"]["high"] < 25 < other["fall_is_receivers"]["value"] < 60
    assert result.linewidth.low < 25 < 50 < result.linewidth.high
    assert "If a filter falls" in result.summary()


def test_a_shelf_that_ends_on_a_plateau_is_the_lasers():
    shelf = Spectrum((lambda f: 3e4 / f, lambda f: 20 / (1 + (f / 2e5) ** 2)))
    result = result_of(replace(RADIO, spectrum=shelf))
    assert not codes(result) & {"receiver_filter", "gain_unknown"}
    assert_holds(result.linewidth, RADIO.linewidth, within=0.15)


def test_a_meters_filter_is_found_by_the_same_rule():
    rate, linewidth = 1e6, 2e3
    hertz = np.random.default_rng(0).normal(0, np.sqrt(linewidth / (2 * np.pi) * rate), 2**16)
    filtered = signal.sosfilt(signal.butter(4, 5e4, fs=rate, output="sos"), hertz)
    result = dshlab.analyze(dshlab.Trace(filtered, rate, quantity="frequency"), reference="ideal")
    assert "receiver_filter" in codes(result)
    assert_holds(result.linewidth, linewidth, within=0.2)


def locked(f):
    """Less one: a tenth of the free laser's noise inside the loop, and then a bump."""
    x = (f / 1.5e6) ** 2
    return (0.1 + x) / (1 + x) * (1 + oscillator(10, 1.5e6, 2)(f)) - 1


@pytest.mark.parametrize("kind", ["record", "sweep"])
def test_a_plateau_under_a_lasting_rise_may_lie_inside_a_lock(kind):
    scene = Scene(3e3, Spectrum((locked,)), 10e-6, 1e-12, 8e6, 3e3, 2**18)
    if kind == "record":
        result = result_of(scene)
    else:
        result = dshlab.analyze(swept(scene, Analyzer(8e3), 1), scene.delay)
    if result.linewidth.high < scene.linewidth:
        assert "may_be_locked" in codes(result)
        free = readings(result)["locked"]
        assert free is None or free["high"] > scene.linewidth
        assert "If it is locked" in result.summary()
    else:
        assert not result.linewidth.resolved


def test_a_resonance_that_comes_back_is_no_lock():
    peaked = Spectrum((lambda f: 3e4 / f, oscillator(10, 1e6, 6)))
    assert "may_be_locked" not in codes(result_of(replace(RADIO, spectrum=peaked)))
