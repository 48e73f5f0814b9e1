"""A laser that changes within a record, and stretches of a record."""

import json
from dataclasses import replace

import numpy as np
import pytest
from beats import assert_holds, codes
from field_scenes import Scene
from laser_shapes import Spectrum

import dshlab
from dshlab.analysis.states import chance_of_steady
from dshlab.plot import blank_figure, plot_history
from dshlab.trace import LazySamples

STEADY = Scene(1e3, Spectrum((lambda f: 2e4 / f,)), 5e-6, 1e-11, 10e6, 2e5, 2**18)
CHANGING = replace(STEADY, change=(0.75, 1.0, 4.0))
DURATION = STEADY.samples / STEADY.sample_rate


def trace_of(scene):
    return dshlab.Trace(scene.record(1), scene.sample_rate, delay=scene.delay)


@pytest.fixture(scope="module")
def changed():
    return dshlab.analyze(trace_of(CHANGING))


def test_the_interval_spans_both_states(changed):
    assert "not_stationary" in codes(changed)
    width = changed.linewidth
    assert 850 < width.low < 1e3 < 4e3 < width.high < 4.6e3
    assert max(changed.budget, key=lambda row: row.up).source == "laser_changed"


def test_the_history_shows_when(changed):
    history = changed.history
    assert history.duration.sum() == pytest.approx(DURATION, rel=1e-3)
    clear = np.abs(history.time - 0.75 * DURATION) > history.duration
    truth = np.where(history.time < 0.75 * DURATION, 1e3, 4e3)
    assert (np.abs(history.linewidth - truth) < 4 * np.hypot(history.error, 0.03 * truth))[
        clear
    ].all()
    assert history.beat_frequency == pytest.approx(STEADY.beat, abs=2e3)


def test_the_history_is_saved_listed_and_drawn(changed, tmp_path):
    changed.save(tmp_path, "laser")
    plot_history(changed, blank_figure().add_subplot())
    assert np.array_equal(dshlab.load_result(tmp_path / "laser").history.time, changed.history.time)
    rows = json.loads(json.dumps(changed.to_dict(full=True), allow_nan=False))["history"]
    assert [row["linewidth_hz"] for row in rows] == changed.history.linewidth.tolist()


def test_a_steady_lasers_slices_scatter_as_their_errors_say():
    result = dshlab.analyze(trace_of(STEADY))
    history = result.history
    assert "not_stationary" not in codes(result)
    scatter = np.std((history.linewidth - result.linewidth.value) / history.error)
    assert scatter == pytest.approx(1, abs=3.5 / np.sqrt(2 * len(history)))


def test_a_beat_that_weakens_is_no_change_of_the_laser():
    samples = replace(STEADY, floor=1e-16).record(1)
    samples /= np.abs(samples).mean()
    samples[len(samples) // 2 :] *= 0.6
    samples += np.random.default_rng(0).normal(0, 0.015, 2 * len(samples)).view(complex)
    result = dshlab.analyze(dshlab.Trace(samples, STEADY.sample_rate), STEADY.delay)
    assert "not_stationary" not in codes(result)
    assert result.history.beat_amplitude[[0, -1]] == pytest.approx([1, 0.6], rel=0.01)


def test_steady_series_pass_as_often_as_the_chance_says():
    series = np.random.default_rng(0).standard_normal((2000, 32))
    alarms = sum(chance_of_steady(row, np.ones(32)) < 0.01 for row in series)
    assert 0 < alarms < 20 + 3.5 * np.sqrt(20)


def test_a_stretch_gives_its_own_state_and_keeps_its_place():
    result = dshlab.analyze(trace_of(CHANGING).between(0.76 * DURATION))
    assert "not_stationary" not in codes(result)
    assert_holds(result.linewidth, 4e3, within=0.1)
    assert result.source.start_s == pytest.approx(0.76 * DURATION, abs=1e-7)
    assert result.history.time[0] > result.source.start_s


def test_a_stretch_of_a_file_reads_nothing_else():
    class Counted(LazySamples):
        dtype, asked = np.dtype(float), ()

        def __len__(self):
            return 10**12

        def read(self, start, stop):
            self.asked += ((start, stop),)
            return np.arange(start, stop, dtype=float)

    part = dshlab.Trace(samples := Counted(), 1e6).between(2.0, 3.0).between(0.5)
    samples.asked = ()
    assert (len(part), part.start) == (500_000, 2.5)
    assert part.samples[:2].tolist() == [2_500_000, 2_500_001]
    assert samples.asked == ((2_500_000, 2_500_002),)


@pytest.mark.parametrize(
    ("ends", "cause"),
    [((5.0, None), "lasts only"), ((2e-3, 1e-3), "must stop after"), ((-1, 1), "start")],
)
def test_a_stretch_that_is_not_there_is_refused(ends, cause):
    with pytest.raises(dshlab.DshlabError, match=cause):
        dshlab.Trace(np.ones(10_000), 1e6).between(*ends)
