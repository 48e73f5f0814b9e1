"""Swept traces, made from a beat note in time by code that shares nothing with the fit."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from field_scenes import Scene
from laser_shapes import Spectrum, broken_power_law, oscillator
from scipy import signal
from sweeps_scenes import CENTRE, Analyzer, swept

import dshlab
from dshlab.analysis.sweeps import Repeated
from dshlab.fit.sweeps.line import find_line
from dshlab.plot import blank_figure

FLICKER = Spectrum((lambda f: 3e4 / f,))
#: A carrier on a fringed pedestal.
SHORT = Scene(3e3, FLICKER, 2.5e-6, 1e-11, 8e6, 3e3, 2**18)
#: A Voigt-like line, ten RBWs wide.
LONG = Scene(60e3, FLICKER, 100e-6, 1e-10, 8e6, 3e3, 2**18)
RMS = Analyzer(12e3)
LOG = Analyzer(12e3, detector="sample", averaging="log")
UNSTATED = ("rbw", "detector", "averaging")


@cache
def sweep_of(scene, analyzer=RMS, seed=1):
    return swept(scene, analyzer, seed)


@cache
def result_of(scene, analyzer=RMS):
    return dshlab.analyze(sweep_of(scene, analyzer), 1.03 * scene.delay)


def codes(result):
    return {notice.code for notice in result.warnings}


def assert_measures(result, truth, within):
    """The truth lies within twice the 95% interval, which reaches less far than `within`."""
    width = result.linewidth
    assert width.resolved
    assert 2 * width.low - width.value < truth < 2 * width.high - width.value
    assert (width.high - width.low) / 2 < within * truth


def with_tone(sweep, offset, decibels):
    power = 10 ** (sweep.power_dbm / 10)
    shape = 0.5 ** ((2 * (sweep.frequency - CENTRE - offset) / sweep.rbw) ** 2)
    return replace(
        sweep, power_dbm=10 * np.log10(power + power.max() * 10 ** (decibels / 10) * shape)
    )


def points(sweep, chosen):
    return replace(sweep, frequency=sweep.frequency[chosen], power_dbm=sweep.power_dbm[chosen])


@pytest.mark.parametrize(
    ("scene", "analyzer", "within"),
    [
        (SHORT, RMS, 0.1),
        (SHORT, LOG, 0.12),
        (SHORT, replace(LOG, averaging="voltage"), 0.12),
        (SHORT, replace(RMS, four_pole=True, swept=True), 0.12),
        (SHORT, replace(LOG, readings=1), 0.7),
        (SHORT, replace(RMS, rbw=2e3, points=401), 0.12),
        (replace(SHORT, linewidth=25e3, nominal_delay=10e-6), RMS, 0.15),
        (LONG, RMS, 0.15),
        (LONG, LOG, 0.25),
    ],
    ids=["short", "log", "voltage", "four-pole", "single", "bins", "between", "long", "long log"],
)
def test_the_linewidth_in_every_regime(scene, analyzer, within):
    result = result_of(scene, analyzer)
    assert_measures(result, scene.linewidth, within)
    assert not codes(result) & {"peak_detector", "averaging_unknown", "delay_mismatch"}


def test_the_set_up_comes_from_the_trace():
    result = dshlab.analyze(sweep_of(SHORT, replace(LOG, unstated=UNSTATED)))
    (fitted,) = result.fit.sweeps
    assert result.delay.value == pytest.approx(SHORT.delay, rel=2e-3)
    assert fitted.centre == pytest.approx(CENTRE + SHORT.beat, abs=LOG.rbw / 20)
    assert fitted.assumed_averaging == "log"
    assert result.fit.floor.value == pytest.approx(SHORT.floor, rel=0.25)
    assert_measures(result, SHORT.linewidth, 0.3)


def test_averaging_that_the_trace_cannot_tell_widens_the_interval():
    scene = replace(SHORT, linewidth=100.0, nominal_delay=200e-6, spectrum=Spectrum(), floor=1e-12)
    result = result_of(scene, replace(LOG, unstated=("averaging",)))
    assert "averaging_unknown" in codes(result)
    assert result.linewidth.value < 0.75 * scene.linewidth < result.linewidth.high
    assert result.linewidth.high > 0.9 * scene.linewidth


def test_a_peak_detector_is_named_and_allowed_for():
    result = result_of(SHORT, Analyzer(12e3, 601, "peak", "log"))
    assert "peak_detector" in codes(result)
    assert_measures(result, SHORT.linewidth, 0.8)


def test_a_sweep_and_a_record_of_one_laser_agree():
    record = dshlab.analyze(dshlab.Trace(SHORT.record(2), SHORT.sample_rate), SHORT.delay)
    ours, theirs = result_of(SHORT).linewidth, record.linewidth
    reach = np.hypot(ours.high - ours.low, theirs.high - theirs.low)
    assert abs(ours.value - theirs.value) < reach < 0.2 * SHORT.linewidth


def test_the_wings_give_the_frequency_noise():
    result = result_of(SHORT)
    noise, bands = result.frequency_noise, result.bands
    ratio = noise.psd / SHORT.frequency_noise(noise.frequency)
    for low, high in ((5e4, 3e5), (3e5, 2.5e6)):
        inside = (noise.frequency > low) & (noise.frequency < high)
        assert ratio[inside].mean() == pytest.approx(1, abs=0.07)
    off = np.abs(bands.psd - SHORT.frequency_noise(bands.frequency))
    assert (off < 1.1 * (bands.high - bands.low)).all()


def test_two_lasers():
    """Behind a fibre this long, the beat is that of two equal lasers."""
    equal, ideal = (dshlab.analyze(sweep_of(LONG), reference=r) for r in ("equal", "ideal"))
    assert equal.delay is None
    assert_measures(equal, LONG.linewidth, 0.25)
    assert_measures(ideal, 2 * LONG.linewidth, 0.25)


def test_an_oscilloscopes_transform_with_its_offset_and_mirror_image():
    scene = Scene(60e3, FLICKER, 100e-9, 1e-13, 400e6, 50e6, 2**19, real=True)
    f, power = signal.welch(scene.record(1) + 2.0, 400e6, nperseg=2048, detrend=False)
    result = dshlab.analyze(dshlab.Sweep(f, 10 * np.log10(power)), 103e-9)
    assert_measures(result, scene.linewidth, 0.3)


def test_a_servo_bump_is_not_the_linewidth():
    scene = replace(SHORT, spectrum=Spectrum((*FLICKER.excess, oscillator(30, 3e5, 8))))
    result = result_of(scene)
    assert_measures(result, scene.linewidth, 0.25)
    assert any(abs(bump.frequency / 3e5 - 1) < 0.2 for bump in result.fit.bumps)


def test_a_spectrum_that_still_falls_at_the_edge_gives_a_limit():
    scene = replace(SHORT, linewidth=300.0, spectrum=Spectrum((broken_power_law(60, 1e6, 0, 2),)))
    width, lowest = result_of(scene).linewidth, np.pi * scene.frequency_noise(np.array(2.8e6))
    assert not width.resolved
    assert 0.9 * lowest < width.high < 2 * lowest


def test_intensity_noise_does_not_push_a_limit_under_the_truth():
    result = result_of(replace(SHORT, intensity_noise=lambda f: 5e-10 + 0 * f))
    assert result.linewidth.high > 0.9 * SHORT.linewidth


def test_a_ripple_of_the_receiver_widens_the_interval():
    rippled, flat = (
        result_of(s).linewidth for s in (replace(SHORT, ripple=(0.4, 1.5, 1.0)), SHORT)
    )
    assert rippled.high - rippled.low > 1.5 * (flat.high - flat.low)


def test_spurs_are_left_out_and_tones_are_the_lasers():
    scene = replace(SHORT, tones=((230e3, 8e3),))
    result = dshlab.analyze(with_tone(sweep_of(scene), 1.1e6, -30), scene.delay)
    assert_measures(result, scene.linewidth, 0.12)
    assert "1.1 MHz" in next(n.message for n in result.warnings if n.code == "spurious_signal")
    line = min(result.fit.lines, key=lambda line: line.frequency)
    assert (line.frequency, line.deviation) == pytest.approx((230e3, 8e3), rel=0.1)


def test_pickup_on_a_broad_line_is_left_out():
    result = dshlab.analyze(with_tone(sweep_of(LONG), LONG.beat, 5), LONG.delay)
    assert "spike_on_line" in codes(result)
    assert result.linewidth.value == pytest.approx(result_of(LONG).linewidth.value, rel=0.06)


def test_points_under_the_screen_and_uneven_points():
    sweep, index = sweep_of(SHORT), np.arange(1001)
    clipped = np.maximum(sweep.power_dbm, np.percentile(sweep.power_dbm, 15))
    uneven = points(sweep, (np.abs(index - 500) < 60) | (index % 3 == 0))
    for changed in (replace(sweep, power_dbm=clipped), uneven):
        assert_measures(dshlab.analyze(changed, SHORT.delay), SHORT.linewidth, 0.15)


def test_a_wrong_delay_is_overruled():
    result = dshlab.analyze(sweep_of(SHORT), 2 * SHORT.delay)
    assert "delay_mismatch" in codes(result)
    assert_measures(result, SHORT.linewidth, 0.1)


def test_repeated_sweeps_are_averaged_and_spans_fitted_together():
    wide = [sweep_of(SHORT, replace(RMS, readings=20), seed) for seed in (1, 2, 3)]
    narrow = Analyzer(2e3, 401).sweep(SHORT.record(4), SHORT.sample_rate, 4e5)
    measurement = dshlab.Measurement(SHORT.delay)
    first, *others = (measurement.observe(sweep) for sweep in (*wide, narrow))
    result = measurement.result([sum(others, first)])
    assert [sweep.repeats for sweep in result.fit.sweeps] == [3, 1]
    assert (result.source.quantity, result.source.records) == ("spectrum", 4)
    assert result.frequency_noise.frequency[0] < RMS.rbw
    assert (np.diff(result.frequency_noise.frequency) > 0).all()
    assert_measures(result, SHORT.linewidth, 0.15)


def test_the_customary_readings_of_a_lorentzian():
    """The round delay and spacing put every point in a notch, if there were any."""
    f = np.linspace(-5e6, 5e6, 1001)
    scatter = np.random.default_rng(1).normal(0, 0.02, len(f))
    sweep = dshlab.Sweep(
        80e6 + f, -10 * np.log10(1 + (f / 2e5) ** 2) + scatter, 1e4, "rms", "power"
    )
    result = dshlab.analyze(sweep, 1e-3)
    (entry,) = result.to_dict()["sweeps"]
    keys = ("width_3db_hz", "width_20db_hz", "lorentzian_from_3db_hz", "lorentzian_from_20db_hz")
    assert [entry[key] for key in keys] == pytest.approx([4e5, 4e5 * 99**0.5, 2e5, 2e5], rel=0.025)
    for key in ("lorentzian_fit_hz", "voigt_fit_hz"):
        assert entry[key]["value"] == pytest.approx(2e5, rel=0.01)
    assert "Width at -20 dB" in result.summary()
    assert result.linewidth.value == pytest.approx(2e5, rel=0.01)


def test_a_filter_wider_than_every_feature_is_named():
    result = result_of(replace(SHORT, linewidth=30.0, floor=1e-10), Analyzer(400e3, 401))
    assert not result.linewidth.resolved
    assert "rbw_too_wide" in codes(result)


def test_points_that_miss_the_carrier_are_named():
    scene = replace(SHORT, beat=5e3, floor=1e-10)
    result = result_of(scene, Analyzer(4e3, 401, "sample", readings=30))
    assert "carrier_missed" in codes(result)
    assert 2 * result.linewidth.high - result.linewidth.value > scene.linewidth


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda s: replace(s, power_dbm=np.random.default_rng(1).normal(size=1001)), "no line"),
        (lambda s: points(s, slice(502, None)), "cut by the edge"),
        (lambda s: points(s, slice(480, 520)), "set more points"),
    ],
)
def test_a_trace_that_cannot_answer_is_refused_with_what_to_change(spoil, words):
    with pytest.raises(dshlab.DshlabError, match=words):
        dshlab.analyze(spoil(sweep_of(SHORT)), SHORT.delay)


def test_what_a_sweep_cannot_give_is_refused():
    with pytest.raises(dshlab.DelayNeededError):
        dshlab.analyze(sweep_of(LONG))
    with pytest.raises(dshlab.DshlabError, match="no use for the consistency"):
        dshlab.analyze(sweep_of(SHORT), SHORT.delay, method="consistency")


def test_a_saved_result_loads_again_with_its_trace(tmp_path):
    result = result_of(SHORT)
    loaded = dshlab.load_result(result.save(tmp_path)[0])
    assert loaded.to_dict() == result.to_dict()
    trace, fit = loaded.plot(blank_figure()).axes[0].lines[:2]
    assert trace.get_ydata() == pytest.approx(sweep_of(SHORT).power_dbm)
    assert np.std(trace.get_ydata() - fit.get_ydata()) < 0.5


def test_the_command_line_takes_settings_that_the_file_lacks(run):
    sweep = sweep_of(SHORT, LOG)
    np.savetxt("trace.txt", np.column_stack([sweep.frequency, sweep.power_dbm]))
    settings = "--rbw", "12kHz", "--detector", "sample", "--averaging", "log"
    outcome = run("analyze", "trace.txt", "--delay", 1.03 * SHORT.delay, *settings, "--json")
    value = json.loads(outcome.stdout)["linewidth_hz"]["value"]
    assert value == pytest.approx(result_of(SHORT, LOG).linewidth.value, rel=1e-3)


def test_a_real_beat_of_two_lasers(captures):
    """Its authors read a width of about 540 kHz, and a second reading gave 560 kHz."""
    sweep = dshlab.read_sweep(captures / "other" / "fsp_two_lasers.CSV")
    result = dshlab.analyze(sweep, reference="equal")
    assert 500e3 < result.fit.sweeps[0].width_3db < 600e3
    assert np.std(result.fit.sweeps[0].sigmas) < 1.3


def test_the_bumps_of_a_real_phase_lock_are_no_fringes(captures):
    sweep = dshlab.read_sweep(captures / "other" / "hp8591a.txt")
    with pytest.raises(dshlab.DelayNeededError):
        dshlab.analyze(sweep)
    result = dshlab.analyze(sweep, reference="equal")
    assert result.fit.plateau_band[0] > 4e6  # above the servo's bump


def test_sweeps_beyond_the_most_that_are_fitted_apart_are_moved_on_to_each_other():
    sweep = sweep_of(LONG)
    drifted = [replace(sweep, power_dbm=np.roll(sweep.power_dbm, shift)) for shift in (0, 60)]
    parts = [Repeated(s, line.centre, line.width) for s in drifted for line in [find_line(s)]]
    assert find_line(parts[0].joined(parts[1]).sweep).width == pytest.approx(parts[0].width, 0.02)


def test_a_laser_without_any_noise_is_refused():
    with pytest.raises(dshlab.DshlabError, match="some noise"):
        dshlab.analyze(sweep_of(SHORT), reference="equal", fixed={"linewidth": 0, "flicker": 0})
