"""Each check's row in the budget, against the formula for it, and the bands that go with it."""

import math
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from analysis.test_meters import RATE, WIDTH, against_ideal, counted, walk
from analysis.test_sweeps import LOG, SHORT, sweep_of
from beats import SETUP, beat, codes, exact_spectrum
from scipy import signal

import dshlab
from dshlab.analysis.phase_scale import about_phase_scale
from dshlab.estimate import Z95
from dshlab.fit import bayes
from dshlab.fit.delay.candidates import propose_delays
from dshlab.fit.delay.choice import find_delay
from dshlab.fit.options import FitOptions
from dshlab.fit.sweeps import pipeline
from dshlab.fit.trusted_band import TrustedBand
from dshlab.fit.two_fits import TwoFits
from dshlab.notices import WARNINGS
from dshlab.results.budget_text import SOURCES

TESTS = Path(__file__).parent.parent


def row_of(result, source):
    (row,) = (row for row in result.budget if row.source == source)
    return row


def scale_row(dark=None, uncalibrated=False, homodyne=False, drift=0.0):
    pickup = SimpleNamespace(size=0.0, hidden=1.0, removed=False)
    carrier = SimpleNamespace(
        uncalibrated=uncalibrated, homodyne=homodyne, pickup=pickup, offset_drift=drift, clipped=0
    )
    row = about_phase_scale(carrier, SimpleNamespace(amplitude=None, third_path=0.0), dark)[0]
    return row.source, pytest.approx((1 - row.down, 1 + row.up)), row.applies_to


def test_a_fixed_phasor_scales_the_spectrum_by_the_square_of_one_plus_its_size():
    assert scale_row(dark=0.1) == ("pickup", (0.81, 1.21), "spectrum")
    assert scale_row(homodyne=True, drift=0.2) == ("iq_calibration", (0.64, 1.44), "spectrum")
    assert scale_row(uncalibrated=True) == ("iq_calibration", (0.25, 4), "spectrum")


def test_a_third_path_is_an_error_of_the_scale(monkeypatch):
    monkeypatch.setattr(TwoFits, "third_path_error", 0.01)
    row = row_of(dshlab.analyze(beat(samples=2**15), SETUP.delay), "third_path")
    assert (math.log1p(row.up), row.applies_to) == (pytest.approx(0.01 * Z95), "spectrum")


def test_rounding_lowers_the_interval_by_the_noise_of_a_uniform_error():
    step = 4e4
    trace = dshlab.Trace(step * np.rint(counted(1).samples / step), RATE, quantity="frequency")
    result = against_ideal(trace)
    others = [math.log1p(-row.down) for row in result.budget if row.source != "rounding"]
    before = result.linewidth.value * math.exp(-math.hypot(*others))
    # A variance of step²/12, spread evenly up to half the rate.
    assert before - result.linewidth.low == pytest.approx(math.pi * step**2 / 12 / (RATE / 2))


def test_dead_time_leaves_limits_on_the_bands_too():
    result = against_ideal(counted(0.25, gate_time=0.25 / RATE))
    assert (row_of(result, "dead_time").down, "not_resolved" in codes(result)) == (1, True)
    assert "no plateau shows" not in result.summary()
    bands = result.bands
    assert np.mean((bands.low < WIDTH / math.pi) & (WIDTH / math.pi < bands.high)) > 0.85


def test_two_lasers_are_read_below_the_bend_of_their_aliased_noise():
    result = against_ideal(dshlab.Trace(walk()[::8], RATE, quantity="phase"))
    assert result.fit.band[1] == pytest.approx(0.2 * RATE, rel=0.01)


def test_unstated_averaging_spans_the_bias_of_a_mean_of_decibels_in_every_band():
    scene = replace(SHORT, linewidth=100.0, nominal_delay=2e-4, floor=1e-13)
    sweep = replace(sweep_of(scene, LOG), detector=None, averaging=None)
    result = dshlab.analyze(sweep, scene.delay)
    (row,) = (r for r in result.budget if (r.source, r.applies_to) == ("averaging", "spectrum"))
    bands = result.bands
    assert 1 + row.up > 0.95 * math.exp(np.euler_gamma)  # a finite average is a little less biased
    truth = scene.frequency_noise(bands.frequency)
    assert np.mean((bands.low < truth) & (truth < bands.high)) > 0.85


def test_the_error_of_a_lines_power_enters_a_plateau_read_off_the_levels(monkeypatch):
    usual = pipeline.without_scale
    monkeypatch.setattr(pipeline, "without_scale", lambda *given: (usual(*given)[0], 0.2))
    monkeypatch.setattr("dshlab.fit.answer.Goodness.rejected", True)
    result = dshlab.analyze(sweep_of(SHORT), SHORT.delay)
    assert result.fit.estimator == "band_levels"
    assert math.log1p(row_of(result, "line_power").up) == pytest.approx(0.2 * Z95)


def test_a_notch_beyond_the_band_gives_way_if_the_band_objects():
    """The part beyond the band is of another delay, as where a lost sideband shifts a dip."""
    inner, outer = (
        exact_spectrum(lambda f: 300 + 0 * f, delay=d, floor=1e-13) for d in (1e-6, 1.1e-6)
    )
    top, options = 0.65e6, FitOptions(1e-6)
    spectrum = replace(inner, psd=np.where(inner.frequency < top, inner.psd, outer.psd))
    spectrum = spectrum.between(0, 1.3e6)
    assert propose_delays(spectrum, options, top)[0].prior[0] > 1.03e-6
    start = find_delay(spectrum, options, TrustedBand(top=top))
    assert start.prior[0] == 1e-6


def test_a_gentle_filter_of_a_meter_is_named():
    phase = signal.lfilter([0.2], [1, -0.8], walk()[::8])
    result = against_ideal(dshlab.Trace(phase, RATE, quantity="phase"))
    assert codes(result) & {"meter_filter", "gain_unknown"} == {"meter_filter"}
    assert row_of(result, "receiver_gain").up > 0.5


def test_a_limit_at_the_top_of_a_meters_band_allows_for_its_gain():
    bins = np.random.default_rng(3).standard_normal(2**14).view(complex) / np.arange(1, 2**13 + 1)
    hertz = 1e8 * np.fft.irfft(np.append(0, bins))
    assert "gain_unknown" in codes(against_ideal(dshlab.Trace(hertz, RATE, quantity="frequency")))


def test_phase_noise_far_above_the_amplitudes_without_notches_is_named():
    rng = np.random.default_rng(0)
    z = np.exp(1j * (rng.normal(0, 0.05, 2**16) + 0.1 * np.arange(2**16)))
    z += rng.normal(0, 0.002, 2**17).view(complex)
    assert "excess_floor" in codes(dshlab.analyze(dshlab.Trace(z, 1e7), 5e-6))


def test_a_trace_that_no_laser_gives_is_named():
    sweep = sweep_of(SHORT)
    power = 10 ** (sweep.power_dbm / 10)
    two_lines = 10 * np.log10(power + 0.2 * np.roll(power, 150))
    result = dshlab.analyze(replace(sweep, power_dbm=two_lines), SHORT.delay)
    assert codes(result) - {"not_resolved"} == {"trace_misfit"}


def test_chains_that_are_too_short_are_named(monkeypatch):
    monkeypatch.setattr(bayes, "_MOST_EVALUATIONS", 1)
    monkeypatch.setattr(bayes, "_ROUND", 30)
    result = dshlab.analyze(beat(samples=2**14), SETUP.delay, method="bayes")
    assert "not_converged" in codes(result)


def test_every_warning_has_a_test_and_every_source_its_words():
    tests = "".join(path.read_text(encoding="utf-8") for path in TESTS.rglob("test_*.py"))
    assert not [code for code in WARNINGS if not re.search(rf'["\[]{code}["\]]', tests)]
    page = (TESTS.parent / "docs" / "results.md").read_text(encoding="utf-8")
    assert not [source for source in SOURCES if f"| `{source}` |" not in page]
