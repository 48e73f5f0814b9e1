import math
from dataclasses import replace

import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds, beat, codes

import dshlab

NO_NOTCH = {"delay": 1e-7, "floor": 1e-12}  # the first lies at the sample rate


@pytest.mark.parametrize("lag", [3.7, 20.3, 411.0, 5200.5])
def test_found_with_no_hint(lag):
    delay = lag / SETUP.sample_rate
    result = dshlab.analyze(beat(delay=delay, floor=1e-12))
    assert_holds(result.delay, delay, within=0.005)
    assert_holds(result.linewidth, LASER.linewidth, within=0.04)
    assert not result.warnings


def test_found_where_gaps_leave_only_short_segments():
    samples = beat(samples=2**17, delay=2e-4).samples.copy()
    for start in (30_000, 70_000, 100_000):
        samples[start : start + 1000] = 0
    result = dshlab.analyze(dshlab.Trace(samples, SETUP.sample_rate), 1.9e-4)
    assert_holds(result.delay, 2e-4, within=1e-3)
    assert_holds(result.linewidth, LASER.linewidth, within=0.1)


@pytest.mark.parametrize("factor", [0.02, 0.5, 2, 30])
def test_a_hint_that_the_data_contradict_is_reported(factor):
    result = dshlab.analyze(beat(), SETUP.delay * factor)
    assert codes(result) == {"delay_mismatch"}
    assert_holds(result.delay, SETUP.delay, within=1e-3)


def test_a_wrong_fixed_delay_is_reported():
    result = dshlab.analyze(beat(), fixed={"delay": SETUP.delay * 1.05})
    assert result.warnings


@pytest.mark.parametrize("bumps", [(), ((6e5, 3e5, 30 * LASER.linewidth / math.pi),)])
def test_without_a_notch_the_delay_is_asked_for_and_a_bump_is_no_fringe(bumps):
    trace = beat(replace(LASER, bumps=bumps), **NO_NOTCH)
    with pytest.raises(dshlab.DelayNeededError, match="--delay"):
        dshlab.analyze(trace)
    result = dshlab.analyze(trace, NO_NOTCH["delay"])
    assert "delay_mismatch" not in codes(result)
    assert_holds(result.linewidth, LASER.linewidth)


def test_an_unmeasured_delay_brings_its_uncertainty_twice():
    # Far below the first notch only linewidth × delay² is measured.
    trace = beat(delay=2e-8, floor=1e-14)
    rough, known = (dshlab.analyze(trace, 2e-8, delay_uncertainty=u) for u in (0.1, 0.001))
    assert "delay_not_measured" in codes(rough)
    assert "delay_not_measured" not in codes(known)
    spread = [np.log(r.linewidth.high / r.linewidth.low) / 2 for r in (rough, known)]
    assert np.sqrt(spread[0] ** 2 - spread[1] ** 2) == pytest.approx(0.2, rel=0.15)


def test_a_notch_on_the_receivers_skirt_does_not_pull_the_delay():
    delay = 2.9 / SETUP.sample_rate
    trace = beat(delay=delay, floor=1e-10, center_frequency=79.1e6)
    assert_holds(dshlab.analyze(trace, delay).delay, delay)
