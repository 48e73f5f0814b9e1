"""Records of phase or frequency, from phasemeters, lock-in amplifiers and counters."""

import json

import numpy as np
import pytest
from beats import SETUP, assert_holds, beat, codes
from scipy import signal

import dshlab

RATE, WIDTH, N, FINE = 1e6, 2e3, 2**15, 8


def walk(seed=0):
    """rad, a laser's phase at eight times the meter's rate."""
    steps = np.random.default_rng(seed).normal(
        0, np.sqrt(2 * np.pi * WIDTH / FINE / RATE), FINE * N
    )
    return np.cumsum(steps)


def counted(gate, **metadata):
    """What a counter reads of an 80 MHz beat, with a gate of `gate` sample intervals."""
    phase, lag = walk(), round(gate * FINE)
    hertz = 80e6 + (phase[lag:] - phase[:-lag])[::FINE] * RATE / gate / (2 * np.pi)
    return dshlab.Trace(hertz, RATE, quantity="frequency", metadata=metadata)


def against_ideal(trace):
    return dshlab.analyze(trace, reference="ideal")


@pytest.mark.parametrize("column", ["Phase (rad)", "Phase (deg)", "Frequency (MHz)"])
def test_a_beats_phase_and_frequency_give_what_its_iq_gives(run, column):
    trace = beat(samples=2**15)
    z = trace.samples[:].astype(complex)
    values = {
        "Phase (rad)": np.unwrap(np.angle(z)),
        "Phase (deg)": np.angle(z, deg=True) % 360,
        "Frequency (MHz)": 80 + np.angle(z[1:] / z[:-1]) * SETUP.sample_rate / (2e6 * np.pi),
    }[column]
    table = np.c_[np.arange(len(values)) / SETUP.sample_rate, values]
    np.savetxt("a.csv", table, "%.12g", ",", header=f"Time (s),{column}", comments="")
    printed, direct = json.loads(run("analyze", "a.csv", "--json").stdout), dshlab.analyze(trace)
    # They share their noise, and differ only in the top of the band.
    assert printed["linewidth_hz"]["value"] == pytest.approx(direct.linewidth.value, rel=0.03)
    assert printed["delay_s"]["value"] == pytest.approx(SETUP.delay, rel=0.01)
    assert printed["source"]["quantity"] == column.split()[0].lower()


@pytest.mark.parametrize("gate", [1, 4])
def test_a_counters_gate_is_allowed_for(gate):
    result = against_ideal(counted(gate, gate_time=gate / RATE))
    assert_holds(result.linewidth, WIDTH, within=0.25)
    assert result.source.beat_frequency_hz == pytest.approx(80e6, abs=1e3)
    assert not codes(result) & {"gate_assumed", "dead_time"}


def test_dead_time_gives_a_limit_and_an_unstated_gate_a_warning():
    result = against_ideal(counted(0.25, gate_time=0.25 / RATE))
    assert "dead_time" in codes(result)
    assert not result.linewidth.resolved
    assert result.linewidth.high > WIDTH
    assert result.linewidth.value == pytest.approx(WIDTH, rel=0.1)
    assert "gate_assumed" in codes(against_ideal(counted(1)))


def test_a_fast_phase_is_unwrapped_about_its_slope_and_a_slip_left_out():
    phase = walk()[::FINE] + 3.0 * np.arange(N)
    wrapped = against_ideal(dshlab.Trace(phase % (2 * np.pi), RATE, quantity="phase"))
    assert_holds(wrapped.linewidth, WIDTH, within=0.15)
    phase[N // 3 :] += 2 * np.pi
    slipped = against_ideal(dshlab.Trace(phase, RATE, quantity="phase"))
    assert (slipped.source.phase_jumps, "phase_jumps" in codes(slipped)) == (1, True)
    assert_holds(slipped.linewidth, WIDTH, within=0.15)


@pytest.mark.parametrize("order", [2, 4])
def test_a_lock_ins_filter_is_no_plateau(order):
    smooth = signal.sosfilt(signal.butter(order, 6e4, fs=FINE * RATE, output="sos"), walk())
    result = against_ideal(dshlab.Trace(smooth[::FINE], RATE, quantity="phase"))
    assert_holds(result.linewidth, WIDTH)


def test_a_gentle_filter_gives_no_false_limit():
    phase = signal.lfilter([0.2], [1, -0.8], walk()[::FINE])
    result = against_ideal(dshlab.Trace(phase, RATE, quantity="phase"))
    assert result.linewidth.high > 0.8 * WIDTH


def test_a_random_walk_of_frequency_is_no_filter():
    wander = np.cumsum(np.random.default_rng(3).normal(0, 300, N))
    hertz = counted(1).samples
    result = against_ideal(
        dshlab.Trace(hertz[: N - 1] + wander[: N - 1], RATE, quantity="frequency")
    )
    assert_holds(result.linewidth, WIDTH, within=0.25)


def test_rounded_readings_do_not_count_as_the_laser():
    hertz = 4e4 * np.rint(counted(1).samples / 4e4)
    result = against_ideal(dshlab.Trace(hertz, RATE, quantity="frequency"))
    assert "coarse_readings" in codes(result)
    assert_holds(result.linewidth, WIDTH)


def test_records_are_averaged():
    traces = [dshlab.Trace(walk(seed)[::FINE], RATE, quantity="phase") for seed in range(3)]
    result = dshlab.analyze(traces, reference="equal")
    assert result.source.records == 3
    assert_holds(result.linewidth, WIDTH / 2, within=0.1)


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (np.random.default_rng(0).uniform(-3, 3, N), {}, "cannot be counted"),
        (np.zeros(N), {}, "no noise at all"),
        (np.arange(100.0), {}, "at least"),
        (np.arange(N), {"beat_frequency": 1e3}, "no use for"),
    ],
)
def test_what_is_no_measurement_is_refused(values, options, cause):
    with pytest.raises(dshlab.DshlabError, match=cause):
        dshlab.analyze(dshlab.Trace(values, RATE, quantity="phase"), reference="ideal", **options)


def test_a_real_counters_log(run, captures):
    words = ("analyze", captures / "other" / "counter.csv", "--reference", "equal", "--json")
    widths = json.loads(run(*words).stdout)["beta_linewidth_hz"]
    (width,) = (entry for entry in widths if entry["observation_time_s"] == 1e-3)
    assert 240e3 < width["value"] < 320e3  # its authors give about 270 kHz
    assert width["low"] > 0


def test_a_slow_logs_line_shape_is_not_the_edge_of_a_grid():
    """Its flicker noise alone makes a line of about 1 MHz, and its plateau is not seen."""
    f = np.fft.rfftfreq(2**13, 1e-3)[1:]
    bins = np.random.default_rng(0).standard_normal(2 * len(f)).view(complex) * 1e8 / f**0.6
    trace = dshlab.Trace(np.fft.irfft(np.append(0, bins)), 1e3, quantity="frequency")
    width = against_ideal(trace).derived.line_shape(1.0).width
    assert width.low < trace.samples.std() * 2.355 < width.high
