"""Traces as benches really save them: broad, rough, smoothed, held, clipped or mislabelled."""

import json
from dataclasses import replace

import numpy as np
import pytest
from analysis.test_sweeps import (
    FLICKER,
    LOG,
    LONG,
    RMS,
    SHORT,
    UNSTATED,
    assert_measures,
    codes,
    points,
    result_of,
    sweep_of,
    with_tone,
)
from field_scenes import Scene
from laser_shapes import Spectrum, oscillator
from scipy import signal, special
from sweeps_scenes import CENTRE, Analyzer

import dshlab
from dshlab.fit.levels import Levels
from dshlab.fit.plateau import read_plateau
from dshlab.fit.sweeps.fringes import UNEXPECTED, FringeScan
from dshlab.fit.sweeps.levels import across_resonances
from dshlab.fit.sweeps.span import Span

NO_FRINGES = replace(SHORT, linewidth=300.0, nominal_delay=2e-4)


def span_of(sweep):
    return Span.of(sweep, 1, None, (None, None))


def test_narrow_resonances_are_no_scatter():
    modes = [oscillator(4, centre, 20) for centre in (3e5, 3.7e5, 4.6e5, 6e5)]
    scene = replace(SHORT, spectrum=Spectrum(tuple(modes)), floor=1e-12)
    assert_measures(result_of(scene), scene.linewidth, 0.15)


def test_the_tails_of_resonances_do_not_raise_the_plateau_around_them():
    f = 10 ** (np.arange(50, 71) / 10)
    truth = 1 + sum(oscillator(5, centre, 10)(f) for centre in (1.5e6, 1.9e6, 2.6e6))
    error, none = np.full(len(f), 0.01), np.zeros((len(f), 0))
    levels = Levels(f / 1.12, f * 1.12, f, truth, error, error**-2, none, truth)
    answer = read_plateau(across_resonances(levels)).answer
    assert answer.low < np.pi < answer.high < 1.05 * np.pi
    assert answer.value == pytest.approx(np.pi, rel=0.015)


def test_a_line_that_fills_the_screen_is_read_and_bounded_by_its_own_width():
    scene = Scene(3e5, FLICKER, 1e-4, 1e-10, 8e6, 3e3, 2**18)
    result = result_of(scene, replace(RMS, points=401, zoom=3.0))
    assert result.linewidth.low < scene.linewidth < 1.1 * result.linewidth.high
    assert result.linewidth.high < 1.25 * result.fit.sweeps[0].width_3db / 2
    assert "rbw_too_wide" not in codes(result)


def test_the_voigt_fit_finds_both_widths_within_its_errors():
    f = np.linspace(-5e6, 5e6, 1001)
    power = special.voigt_profile(f, 3e5, 1e5) * np.random.default_rng(1).gamma(400, size=len(f))
    sweep = dshlab.Sweep(80e6 + f, 10 * np.log10(power), 1e4, "rms", "power")
    (entry,) = dshlab.analyze(sweep, 1e-3).to_dict()["sweeps"]
    for key, truth in (("voigt_fit_hz", 1e5), ("voigt_gaussian_hz", 3e5 * np.sqrt(8 * np.log(2)))):
        width = entry[key]["high"] - entry[key]["low"]
        assert abs(entry[key]["value"] - truth) < width < 0.1 * truth
    assert entry["lorentzian_fit_hz"]["low"] > 1e5  # it takes the Gaussian part for white noise


def test_a_carrier_gets_no_fit_of_its_shape():
    assert result_of(SHORT).to_dict()["sweeps"][0]["voigt_fit_hz"] is None


@pytest.mark.parametrize(
    ("analyzer", "within"),
    [
        (replace(LOG, smoothing=9), 0.4),
        (replace(LOG, averaging="max", readings=20), 0.8),
        (replace(LOG, detector="normal", readings=1, unstated=UNSTATED[1:]), 0.8),
    ],
    ids=["smoothed", "max hold", "normal"],
)
def test_buttons_that_people_press(analyzer, within):
    result = result_of(SHORT, analyzer)
    assert_measures(result, SHORT.linewidth, within)
    assert result.to_dict()["sweeps"][0]["smoothing_points"] == analyzer.smoothing


def test_tones_are_not_taken_for_smoothing():
    scene = Scene(60e3, FLICKER, 100e-9, 1e-13, 400e6, 55e6, 2**20, real=True)
    f, power = signal.welch(scene.record(1) + 2.0, 400e6, nperseg=4096, detrend=False)
    for sweep in (dshlab.Sweep(f, 10 * np.log10(power)), with_tone(sweep_of(SHORT), 1.1e6, -20)):
        assert span_of(sweep).smoothing == 1


def test_a_band_that_leaves_the_carrier_out_keeps_its_power():
    result = dshlab.analyze(sweep_of(SHORT), SHORT.delay, band=(1e6, None))
    assert result.fit.plateau_band[0] >= 0.8e6
    assert_measures(result, SHORT.linewidth, 0.25)


def test_very_many_points_on_a_narrow_carrier():
    f, power = signal.welch(SHORT.record(1), 8e6, nperseg=2**16, return_onesided=False)
    shown = np.abs(f) < 2.8e6
    sweep = dshlab.Sweep(CENTRE + f[shown], 10 * np.log10(power[shown]))
    assert_measures(dshlab.analyze(sweep, SHORT.delay), SHORT.linewidth, 0.2)


def test_a_line_at_the_edge_is_read_from_its_other_side():
    result = dshlab.analyze(points(sweep_of(LONG), slice(485, None)), LONG.delay)
    assert_measures(result, LONG.linewidth, 0.25)


def clipped(scene, decibels):
    sweep = sweep_of(scene)
    level = sweep.power_dbm.clip(max=sweep.power_dbm.max() - decibels)
    result = dshlab.analyze(replace(sweep, power_dbm=level), scene.delay)
    assert codes(result) - {"not_resolved"} == {"clipping"}
    return result


@pytest.mark.parametrize("decibels", [6, 12])
def test_a_clipped_carrier_gives_a_limit_as_much_higher_as_it_was_cut(decibels):
    width = clipped(SHORT, decibels).linewidth
    assert not width.resolved
    assert 1 < width.high / SHORT.linewidth < 1.3 * 10 ** (decibels / 10)


def test_the_flanks_of_a_clipped_broad_line_give_a_value():
    assert_measures(clipped(LONG, 5), LONG.linewidth, 0.35)


@pytest.mark.parametrize(
    ("scene", "factor", "rbw"), [(SHORT, 2, 12e3), (SHORT, 0.5, 12e3), (NO_FRINGES, 2, None)]
)
@pytest.mark.thorough
def test_decibels_of_the_wrong_quantity_are_named_and_put_right(scene, factor, rbw):
    sweep = sweep_of(scene)
    wrong = replace(sweep, power_dbm=factor * sweep.power_dbm, rbw=rbw)
    result = dshlab.analyze(wrong, scene.delay)
    assert codes(result) == {"trace_misfit"}
    assert ("20·log" if factor == 2 else "of the voltage") in result.warnings[0].message
    assert_measures(result, scene.linewidth, 0.2)


def test_a_result_that_rests_on_the_given_delay_says_so():
    assert "delay_not_measured" in codes(dshlab.analyze(sweep_of(NO_FRINGES), 2e-7))
    assert not codes(result_of(NO_FRINGES))


def test_fringes_are_not_found_at_the_aliases_of_the_points():
    span = span_of(sweep_of(NO_FRINGES))
    sigmas, _ = FringeScan.of(span).best(0.9 / span.spacing, 2.1 / span.spacing, aliased=True)
    assert sigmas < UNEXPECTED


@pytest.mark.parametrize("delays", [(2.45e-6, 34e-6), (10e-6, 12e-6)])
def test_sweeps_behind_different_fibres_are_not_combined(delays):
    sweeps = [sweep_of(replace(SHORT, nominal_delay=delay)) for delay in delays]
    with pytest.raises(dshlab.DshlabError, match="analyse them apart"):
        dshlab.analyze(sweeps, delays[0])


def test_sweeps_of_different_lasers_are_named():
    sweeps = [sweep_of(SHORT), sweep_of(replace(SHORT, linewidth=6e3), RMS, 2)]
    assert "captures_disagree" in codes(dshlab.analyze(sweeps, SHORT.delay))


@pytest.mark.parametrize("bare", [False, True])
def test_the_command_line_supplies_the_axis(run, bare):
    sweep = sweep_of(SHORT, Analyzer(12e3, 401))
    f = sweep.frequency
    np.savetxt("trace.txt", np.column_stack([f / 1e6, sweep.power_dbm])[:, int(bare) :])
    axis = ("--span", np.ptp(f), "--center", CENTRE) if bare else ("--axis-unit", "MHz")
    assert axis[0] in run("analyze", "trace.txt", "--delay", SHORT.delay).stderr
    report = json.loads(run("analyze", "trace.txt", *axis, "--json").stdout)
    assert report["delay_s"]["value"] == pytest.approx(SHORT.delay, rel=2e-3)
    assert "401" in run("info", "trace.txt", *axis).stdout


def test_a_measured_tunable_laser_with_resonances(captures):
    """Its wings, read with a ruler, give 47 kHz."""
    table = np.genfromtxt(captures / "sweeps" / "tunable_500m.csv", delimiter=",")
    sweep = dshlab.Sweep(*table[np.isfinite(table).all(axis=1)].T, 2e4, "rms", "power")
    result = dshlab.analyze(sweep)
    assert result.delay.value == pytest.approx(dshlab.fiber_delay(500), rel=0.02)
    assert_measures(result, 47e3, 0.15)
