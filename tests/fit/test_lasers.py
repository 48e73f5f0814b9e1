"""Lasers that are more than flicker noise and a plateau."""

import math
from dataclasses import replace

import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds, beat, codes, exact_spectrum
from scipy import stats

import dshlab

H0 = LASER.linewidth / math.pi


def test_lines_are_listed_kept_in_the_spectrum_and_out_of_the_fit():
    # The resolution changes at 50 kHz.
    tones = ((3.1e3, 3e4), (50e3, 8e3), (1.13e6, 5e3))
    result = dshlab.analyze(beat(replace(LASER, tones=tones)), SETUP.delay)
    assert_holds(result.linewidth, LASER.linewidth, within=0.05)
    assert not result.warnings
    noise = result.frequency_noise
    for line, (frequency, deviation) in zip(result.fit.lines, tones, strict=True):
        assert line.frequency == pytest.approx(frequency, rel=0.01)
        # The noise under the weakest line moves it by 6%.
        assert line.deviation == pytest.approx(deviation, rel=0.2)
        near = np.abs(noise.frequency - frequency) < 3 * noise.resolution
        excess = noise.psd - LASER.frequency_noise(noise.frequency)
        assert (excess * noise.resolution)[near].sum() == pytest.approx(deviation**2 / 2, rel=0.4)


def test_a_servo_bump_is_fitted_and_the_spectrum_follows_it():
    laser = replace(LASER, bumps=((0.5e6, 0.25e6, 20 * H0),))
    result = dshlab.analyze(beat(laser), SETUP.delay)
    assert codes(result) == {"excess_noise"}
    assert_holds(result.linewidth, LASER.linewidth, within=0.08)
    (bump,) = result.fit.bumps
    assert (bump.frequency, bump.width, bump.height) == pytest.approx(laser.bumps[0], rel=0.08)
    noise = result.frequency_noise
    ratio = (noise.psd / laser.frequency_noise(noise.frequency))[abs(noise.frequency - 5e5) < 3e5]
    assert ratio.mean() == pytest.approx(1, abs=0.04)
    assert ratio.min() > 0.6


def test_random_walk_is_carried_by_the_model():
    laser = dshlab.sim.Laser(LASER.linewidth, H0 * 2e4, 1.0, walk=H0 * 3e4**2)
    fit = dshlab.fit_spectrum(exact_spectrum(laser.frequency_noise, shape=4000.0), SETUP.delay)
    assert fit.terms == ("walk",)
    assert_holds(fit.linewidth, laser.linewidth, within=0.03)


def test_a_plateau_that_rises_is_read_at_its_low_end():
    spectrum = exact_spectrum(lambda f: H0 * (1 + (f / 4e6) ** 2), floor=1e-13)
    fit = dshlab.fit_spectrum(spectrum, SETUP.delay)
    assert codes(fit) == {"plateau_not_flat", "model_misfit", "may_be_locked"}
    assert_holds(fit.linewidth, LASER.linewidth, within=0.02)


def test_a_shape_beyond_the_model_is_reported_and_widens_the_interval():
    def rippled(f):
        return LASER.frequency_noise(f) * (1 + 0.25 * np.sin(12 * np.log(f)))

    plain, odd = (
        dshlab.fit_spectrum(exact_spectrum(noise), SETUP.delay)
        for noise in (LASER.frequency_noise, rippled)
    )
    assert not plain.warnings
    assert "model_misfit" in codes(odd)
    widths = [fit.linewidth.high - fit.linewidth.low for fit in (plain, odd)]
    assert widths[1] > 3 * widths[0]


def test_noise_without_notches_is_not_the_lasers():
    spectrum = exact_spectrum(LASER.frequency_noise, floor=1e-12)
    spectrum = replace(spectrum, psd=spectrum.psd + H0 / spectrum.frequency**2)
    fit = dshlab.fit_spectrum(spectrum, SETUP.delay)
    assert "phase_steps" in codes(fit)
    assert_holds(fit.linewidth, LASER.linewidth, within=0.08)


def test_a_hidden_plateau_gives_an_upper_limit():
    result = dshlab.analyze(beat(replace(LASER, linewidth=0.01), floor=2e-9), SETUP.delay)
    assert not result.linewidth.resolved
    assert result.linewidth.low == 0 < 0.01 < result.linewidth.high
    assert codes(result) == {"not_resolved"}
    assert str(result.linewidth).startswith("<")


@pytest.mark.thorough
def test_intervals_cover_at_the_border_of_resolution():
    laser, runs = replace(LASER, linewidth=28.0), 60
    widths = [
        dshlab.fit_spectrum(
            exact_spectrum(laser.frequency_noise, seed, floor=2e-9, shape=30.0), SETUP.delay
        ).linewidth
        for seed in range(runs)
    ]
    assert 0.15 < np.mean([width.resolved for width in widths]) < 0.85
    held = sum(width.low <= laser.linewidth <= width.high for width in widths)
    assert held >= stats.binom.ppf(1e-3, runs, 0.95)
