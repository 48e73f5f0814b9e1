"""The three answers, and the band levels, from spectra and records of known lasers."""

import math
from dataclasses import replace

import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds, beat, codes, exact_spectrum
from laser_shapes import broken_power_law, oscillator, servo
from scipy import stats

import dshlab
from dshlab.derived.band_levels import band_levels

H0 = LASER.linewidth / math.pi


def fitted(laser, seed=0, **options):
    return dshlab.fit_spectrum(
        exact_spectrum(lambda f: H0 * laser(f), seed, **options), SETUP.delay
    )


def shelf(f):
    return 1 + 2e4 / f + broken_power_law(20, 1e5, 0, 2)(f)


def buried(f):
    return 1 + (1.6e6 / f) ** 1.4


def test_a_locked_laser_is_read_above_its_lock():
    fit = fitted(lambda f: (1 + 5e4 / f) * servo(1e5, math.radians(40))(f), floor=1e-11)
    assert fit.linewidth.basis == "plateau"
    assert fit.plateau_band[0] > 2e5
    assert_holds(fit.linewidth, LASER.linewidth, within=0.2)
    assert codes(fit) == {"model_misfit", "excess_noise"}
    assert max(fit.bumps, key=lambda bump: bump.height).frequency == pytest.approx(1.4e5, rel=0.3)


def test_a_buried_plateau_rests_on_the_model():
    fit = fitted(buried, floor=3e-9, shape=4000.0)
    assert fit.linewidth.basis == "model"
    assert_holds(fit.linewidth, LASER.linewidth, within=0.3)


def test_a_slow_lock_does_not_cost_a_buried_plateau():
    def locked(f):
        return buried(f) * np.where(f < 1.2e4, (f / 1.2e4) ** 2, 1)

    fit = fitted(locked, floor=3e-9, shape=20000.0)
    assert "model_misfit" in codes(fit)
    assert fit.linewidth.basis == "model"
    assert_holds(fit.linewidth, LASER.linewidth, within=0.3)


def test_a_model_that_passes_its_test_but_misses_has_an_interval_that_holds():
    """The second power law is too weak to see, and takes the profile's interval off the truth."""
    widths = [
        fitted(lambda f: 1 + (6e4 / f) ** 2.5 + (8e3 / f) ** 0.7, seed, shape=6.0).linewidth
        for seed in range(30)
    ]
    held = sum(width.low < LASER.linewidth < width.high for width in widths)
    assert held >= stats.binom.ppf(1e-3, len(widths), 0.9)


def test_a_valley_between_a_tail_and_a_foot_is_not_sure_of_itself():
    def valley(f):
        return 1.25 + (5e5 / f) ** 3 + (f / 3.5e6) ** 3

    # So short a stretch cannot show that the tail and the foot have died away in it.
    width = fitted(valley, floor=1e-12).linewidth
    assert width.value - width.low > 1.3 * (width.high - width.value)
    assert_holds(width, LASER.linewidth)


def test_a_white_laser_made_with_cumsum():
    rng, rate, lag = np.random.default_rng(3), 50e6, 500
    phase = np.cumsum(rng.standard_normal(2**21 + lag)) * math.sqrt(2 * math.pi * 1e3 / rate)
    noise = 0.02 * rng.standard_normal(2**22).view(complex)
    samples = np.exp(1j * (phase[lag:] - phase[:-lag] + 0.05 * np.arange(2**21))) + noise
    result = dshlab.analyze(dshlab.Trace(samples, rate), lag / rate)
    assert result.linewidth.basis == "plateau"
    assert_holds(result.linewidth, 1e3, within=0.02)


def test_band_levels_hold_the_truth_and_become_limits_under_the_floor():
    held = []
    for seed in range(8):
        bands = fitted(shelf, seed, floor=1e-8, shape=30.0).bands
        truth = H0 * shelf(bands.frequency)
        held += list((bands.low <= truth) & (truth <= bands.high))
        assert bands.resolved[truth > bands.floor].all()
    # Above the first notches |H|² averages to two. f² varies by a quarter within a band.
    assert bands.floor[-1] == pytest.approx(1e-8 * bands.frequency[-1] ** 2 / 2, rel=0.25)
    assert sum(held) >= stats.binom.ppf(1e-3, len(held), 0.95)
    assert (bands.high - bands.low)[10] < 0.5 * truth[10]
    assert not fitted(shelf, floor=1e-6, shape=30.0).bands.resolved[-4:].all()


def test_levels_come_back_from_a_result_that_was_saved_without_them(clean_result):
    stored, again = clean_result.bands, band_levels(replace(clean_result.fit, bands=None))
    assert again.frequency == pytest.approx(stored.frequency, rel=0.03)
    assert (np.abs(again.psd - stored.psd) < (stored.high - stored.low) / 2).all()


def test_pse_fills_the_notches_from_the_levels_where_the_model_fails():
    fit = fitted(shelf, floor=2e-9, shape=4000.0)
    noise = dshlab.derived.reconstruction.frequency_noise(fit)
    notches = (fit.response < 0.05) & (noise.frequency > 1e5) & (noise.frequency < 7e5)
    ratio = noise.psd[notches] / (H0 * shelf(noise.frequency[notches]))
    assert ratio == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(
    ("delay", "floor"), [(1.5e-7, 1e-13), (4.5e-7, 3e-8)], ids=["none", "drowned"]
)
def test_a_lasers_slope_does_not_pass_for_the_flank_of_a_notch(delay, floor):
    """No notch shows, so the delay is hardly better known than it was given."""

    def peaked(f):
        return H0 * (
            1 + 2e4 / f + oscillator(10, 1.5e6, 1.5)(f) + broken_power_law(50, 3e5, 0, 4)(f)
        )

    spectrum = exact_spectrum(peaked, delay=delay, floor=floor, shape=3000.0)
    found = dshlab.fit_spectrum(spectrum, 1.03 * delay).delay
    assert_holds(found, delay)
    if delay * spectrum.frequency[-1] < 0.9:  # short of the first notch, the hint's 10% stay whole
        assert found.high - found.low == pytest.approx(0.2 * 1.03 * delay, rel=0.02)


def test_p_values_of_clean_spectra_are_uniform():
    found = [fitted(lambda f: 1 + 5e4 / f, seed, shape=10.0).p_value for seed in range(40)]
    assert max(found) < 1
    assert stats.kstest(found, "uniform").pvalue > 1e-3


def test_the_consistency_method_reports_its_own_fit():
    trace = beat(replace(LASER, bumps=((0.5e6, 0.25e6, 20 * H0),)))
    default, paper = (
        dshlab.analyze(trace, SETUP.delay, method=m) for m in ("likelihood", "consistency")
    )
    assert default.fit.reduced_chi2 < 3 < 20 < paper.fit.reduced_chi2
    assert codes(paper) == {"model_misfit", "methods_disagree"}
    assert_holds(paper.linewidth, LASER.linewidth)
