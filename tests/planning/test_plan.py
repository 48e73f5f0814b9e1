import json
import math

import numpy as np
import pytest

import dshlab
from dshlab import DshlabError
from dshlab.planning.forecast import Bench
from dshlab.sim import Laser, Setup, simulate

GUESS = {"linewidth": 100.0, "flicker": 3e6, "floor": 1e-10, "sample_rate": 20e6}
OPTIONS = ("--linewidth", "100Hz", "--floor", "1e-10", "--sample-rate", "20MHz")
RECORDS = 12


def forecast(laser, setup, duration):
    beat = setup.beat_frequency if setup.real else None
    guess = (laser.linewidth, laser.flicker, laser.exponent)
    return Bench(*guess, setup.floor, setup.sample_rate, beat, 0.1).forecast(setup.delay, duration)


def codes(forecast):
    return {notice.code for notice in forecast.warnings}


@pytest.mark.thorough
def test_the_forecast_is_what_analyze_achieves():
    # benchmarks/planning.py has enough records to judge each set-up's scatter by itself.
    pulls = []
    for laser, setup in (
        (Laser(1e3, 1.4e8, 1.2), Setup(5e-6, 10e6, 2e-10)),  # a clear plateau
        (Laser(3e3, 1e6), Setup(2e-5, 4e6, 3e-8)),  # a band that must be narrowed
        (Laser(5e3, 1.6e8), Setup(1e-7, 5e6, 1e-12)),  # no notch
    ):
        duration = 2**15 / setup.sample_rate
        foreseen = forecast(laser, setup, duration)
        fits = [
            dshlab.analyze(simulate(laser, setup, duration, seed=s)).fit for s in range(RECORDS)
        ]
        assert foreseen.band == pytest.approx(np.median([fit.band[1] for fit in fits]), rel=0.15)
        # The forecast is for the paper's model, which chance extends in a few records.
        found = [fit.linewidth for fit in fits if not fit.terms]
        interval = np.median([width.high - width.low for width in found]) / 2 / laser.linewidth
        # The allowance for the laser's shape varies with each record's residuals.
        assert foreseen.precision == pytest.approx(interval, rel=0.3)
        pulls += [(width.value / laser.linewidth - 1) / foreseen.scatter for width in found]
    assert np.std(pulls) == pytest.approx(1, abs=3.5 / math.sqrt(2 * len(pulls)))


def test_a_bare_plateau_is_counted_like_independent_powers():
    # The flicker noise is free, which costs up to a factor of two over 1/√(band·duration).
    foreseen = forecast(Laser(1e3), Setup(5e-6, 10e6, 1e-16), 0.01)
    assert 3.6e6 < foreseen.band <= 4e6
    assert 1 < foreseen.scatter * math.sqrt(foreseen.band * 0.01) < 2


@pytest.mark.parametrize(
    ("laser", "setup", "code"),
    [
        (Laser(1e6), Setup(1e-5, 10e6, 1e-12), "wide_beat"),
        (Laser(1e3), Setup(1e-5, 100e6, 1e-8), "band_narrowed"),
        (Laser(1e3), Setup(1e-8, 10e6, 1e-14), "no_notch"),
        (Laser(1.0, 1e8, 1.4), Setup(5e-6, 10e6, 5e-9), "not_resolved"),
    ],
)
def test_warnings(laser, setup, code):
    assert code in codes(forecast(laser, setup, 0.01))


def test_the_duration_and_the_fibre_that_it_names_give_the_precision():
    plan = dshlab.plan(**GUESS, precision=0.03)
    assert plan.forecast.duration == plan.needed_duration
    assert plan.forecast.delay == dshlab.fiber_delay(plan.best_fiber)
    assert plan.forecast.precision == pytest.approx(0.03, rel=0.03)
    precisions = {length: forecast.precision for length, forecast in plan.fibers.items()}
    assert precisions[plan.best_fiber] < 1.12 * min(precisions.values())
    assert precisions[plan.best_fiber / 10] > 0.1
    assert not codes(plan.forecast)


def test_the_best_fibre_keeps_a_broad_beat_in_the_band():
    plan = dshlab.plan(linewidth=3e4, flicker=1e11, floor=1e-14, sample_rate=1e7, duration=1e-3)
    assert "wide_beat" in codes(plan.fibers[1e4])
    assert "wide_beat" not in codes(plan.forecast)


def test_the_command(run):
    words = ("plan", *OPTIONS, "--corner", "100kHz", "--fiber", "20m", "--duration", "1ms")
    text = run(*words, "--compare")
    assert text.exit_code == 0
    assert "more than an hour" in text.stdout  # no record's length mends an unknown delay
    assert "first notch" in text.stderr
    assert "10 km" in text.stdout
    assert "20 km" not in text.stdout  # its delay is too long for the record
    answer = json.loads(run(*words, "--json").stdout)
    assert answer["delay_s"] == dshlab.fiber_delay(20)
    assert answer["needed_duration_s"] is None


@pytest.mark.parametrize(
    "words",
    [
        ("--flicker", "1e6", "--corner", "1kHz"),
        ("--exponent", "2"),
        ("--corner", "1kHz", "--exponent", "1e9"),
        ("--corner", "-1kHz"),
    ],
)
def test_bad_options_end_in_one_line(run, words):
    outcome = run("plan", *OPTIONS, *words)
    assert outcome.exit_code == 1
    assert len(outcome.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"floor": -100}, "floor"),
        ({"floor": 0.1}, "lost in the noise"),
        ({"linewidth": 0}, "linewidth"),
        ({"linewidth": "1kHz"}, "finite number"),
        ({"exponent": 5}, "exponent"),
        ({"precision": 2}, "fraction"),
        ({"scope_beat": 80e6}, "needs a sample rate"),
        ({"delay": 1e-3, "duration": 2e-3}, "too short"),
        ({"duration": 0}, "too short"),
        ({"delay": 10}, "delay"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(DshlabError, match=message):
        dshlab.plan(**GUESS | changes)
