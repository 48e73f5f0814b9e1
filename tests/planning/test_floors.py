import json

import numpy as np
import pytest
from beats import SETUP, beat

import dshlab
from dshlab.planning.floors import digitizer_floor, recorded_floor


@pytest.mark.parametrize("real", [False, True])
def test_the_floor_of_samples_that_are_really_rounded(real):
    laser = dshlab.sim.Laser(10.0)  # whose wings the receiver does not cut
    trace = beat(laser, floor=1e-10, real=real, beat_frequency=2.37e6, center_frequency=2.2e6)
    codes = np.round(trace.samples[:] / SETUP.amplitude * 0.8 * 2**5)
    floor, frequency = recorded_floor(dshlab.Trace(codes, SETUP.sample_rate))
    # The detector's noise dithers the rounding, whose error would otherwise be harmonics.
    assert floor - 1e-10 == pytest.approx(digitizer_floor(6, SETUP.sample_rate, real), rel=0.1)
    assert frequency == (pytest.approx(2.37e6, rel=0.01) if real else None)


def test_ways_to_state_one_floor(run):
    def precision(*words):
        common = ("--linewidth", "3Hz", "--delay", "5us", "--duration", "1s", "--json")
        return json.loads(run("plan", *common, *words).stdout)["precision"]

    rate, path = ("--sample-rate", "10MHz"), dshlab.write("a", beat())
    usual = precision("--floor", SETUP.floor, *rate)
    assert precision("--floor", "-96.99dBc/Hz", *rate) == pytest.approx(usual, rel=1e-3)
    assert precision("--floor", path) == pytest.approx(usual, rel=0.1)
    assert precision("--floor", 1e-10, "--bits", 5.012, *rate) == pytest.approx(usual, rel=0.01)
    assert "none of these" in run("plan", "--linewidth", "1Hz", "--floor", "-90dBm").stderr
