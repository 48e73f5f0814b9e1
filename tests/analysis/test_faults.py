"""Recordings that do not follow the textbook: each gives the right linewidth, or a warning."""

from dataclasses import replace

import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds, beat, codes
from scipy import fft

import dshlab
from dshlab.demod.carrier import find_carrier

N = 2**18
TIME = np.arange(N) / SETUP.sample_rate


def analyzed(samples, rate=SETUP.sample_rate, **known):
    return dshlab.analyze(dshlab.Trace(samples, rate, **known), SETUP.delay)


def with_noise(samples, floor=SETUP.floor):
    noise = np.random.default_rng(7).standard_normal(2 * len(samples)).view(complex)
    return samples + SETUP.amplitude * np.sqrt(floor * SETUP.sample_rate / 2) * noise


def test_offset_and_imbalance_are_corrected():
    z = beat().samples
    result = analyzed(z + 0.05j * z.conj() + 0.2 * SETUP.amplitude)
    assert_holds(result.linewidth, LASER.linewidth, within=0.05)
    assert result.source.offset_corrected == pytest.approx(0.2, abs=0.005)
    assert result.source.image_corrected == pytest.approx(0.05, abs=0.003)
    assert not result.warnings


@pytest.mark.parametrize("seed", range(4))
def test_intensity_noise_is_not_taken_for_imbalance(seed):
    slow = np.cumsum(np.random.default_rng(seed).standard_normal(N)) * 1e-5
    z = beat(replace(LASER, linewidth=3e4), seed=seed, floor=1e-18, center_frequency=80e6).samples
    carrier = find_carrier(dshlab.Trace(z / np.abs(z) * (1 + slow), SETUP.sample_rate))
    assert (carrier.offset, carrier.image) == (0, 0)


def test_band_is_narrowed_until_the_phase_does_not_slip():
    trace = beat(dshlab.sim.Laser(300.0), 2**20, delay=5e-5, floor=1 / SETUP.sample_rate)
    result = dshlab.analyze(trace)  # 0 dB a sample
    assert result.source.demodulation_bandwidth_hz < 0.05 * SETUP.sample_rate
    assert_holds(result.linewidth, 300.0, within=0.1)
    assert not result.warnings


def test_a_dropout_is_left_out_and_measured():
    z = beat(floor=0.0).samples.copy()
    z[N // 2 : N // 2 + N // 10] = 0
    result = analyzed(with_noise(z))
    assert "fading" in codes(result)
    assert result.source.share_left_out == pytest.approx(0.1, abs=0.01)
    assert_holds(result.linewidth, LASER.linewidth, within=0.06)


def test_a_deep_fade_is_left_out():
    z = beat(floor=0.0).samples * (1 + 0.99 * np.cos(2 * np.pi * np.arange(N) / N))
    result = analyzed(with_noise(z))
    assert "fading" in codes(result)
    assert_holds(result.linewidth, LASER.linewidth, within=0.08)


def test_slips_are_counted():
    slips = sum(np.clip((np.arange(N) - start) / 3, 0, 1) for start in (40_100, 150_100, 200_100))
    result = analyzed(beat().samples * np.exp(2j * np.pi * slips))
    assert codes(result) == {"phase_slips"}
    assert result.source.phase_slips == 3
    assert_holds(result.linewidth, LASER.linewidth, within=0.06)


@pytest.mark.parametrize(("laser", "floor", "jump"), [(LASER, 2e-10, 1.5), (None, 2e-9, 0.4)])
def test_phase_jumps_are_found_even_under_the_noise_of_one_sample(laser, floor, jump):
    laser = laser or dshlab.sim.Laser(10.0)
    result = analyzed(
        beat(laser, floor=floor).samples * np.exp(1j * jump * (np.arange(N) > 99_999))
    )
    assert result.source.phase_jumps == 1
    assert "phase_jumps" in codes(result)
    assert_holds(result.linewidth, laser.linewidth)


def test_a_mode_hop_is_left_out():
    hop = np.clip(TIME - TIME[N // 3], 0, SETUP.delay)  # the beat moves for one delay
    result = analyzed(beat().samples * np.exp(2j * np.pi * 2.1e6 * hop))
    assert codes(result) & {"phase_jumps", "phase_slips"}
    assert_holds(result.linewidth, LASER.linewidth, within=0.06)


def test_a_second_carrier_is_reported_and_is_no_line_of_the_laser():
    result = analyzed(beat().samples + 0.05 * SETUP.amplitude * np.exp(2j * np.pi * 1.5e6 * TIME))
    assert codes(result) == {"spurious_signal"}
    assert "1.3 MHz" in result.warnings[0].message
    assert not result.fit.lines
    assert_holds(result.linewidth, LASER.linewidth, within=0.05)


@pytest.fixture(scope="module")
def scope():
    return beat(samples=2**19, real=True, sample_rate=100e6, beat_frequency=17e6, floor=2e-12)


def test_clipping_is_reported(scope):
    result = analyzed(np.clip(scope.samples, -0.08, 0.08), scope.sample_rate)
    assert "clipping" in codes(result)
    assert_holds(result.linewidth, LASER.linewidth, within=0.15)


def test_a_clipped_amplitude_does_not_pass_for_the_floor():
    # Below the first notch only the amplitude could tell this floor from a plateau.
    z = beat(dshlab.sim.Laser(10.0), delay=1e-7, floor=1e-9).samples.view(np.float32)
    result = dshlab.analyze(dshlab.Trace(np.clip(z, -0.06, 0.06).view(np.complex64), 10e6), 1e-7)
    assert "clipping" in codes(result)
    assert result.linewidth.low <= 10 < result.linewidth.high


def test_a_harmonic_and_eight_bits_do_no_harm(scope):
    x = scope.samples / SETUP.amplitude
    result = analyzed(np.rint(100 * (x + 0.1 * x**2)).astype(np.int8), scope.sample_rate)
    assert_holds(result.linewidth, LASER.linewidth, within=0.05)
    assert not result.warnings


def test_the_band_ends_where_one_sideband_does():
    z = beat(floor=2e-13).samples
    z = fft.ifft(fft.fft(z) * (fft.fftfreq(N, 1 / SETUP.sample_rate) < 1.17e6))
    result = analyzed(with_noise(z, 2e-13))
    assert 0.7e6 < result.fit.band[1] < 1.02e6
    assert_holds(result.linewidth, LASER.linewidth, within=0.1)


def test_the_instruments_bandwidth_and_overload_are_respected():
    result = analyzed(beat().samples, bandwidth=4e6, metadata={"overload": True})
    assert result.fit.band[1] < 2e6 - 0.16e6
    assert codes(result) == {"overload"}


def test_a_beat_too_wide_for_the_band_is_reported():
    result = analyzed(beat(replace(LASER, linewidth=1e5)).samples)
    assert "wide_beat" in codes(result)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("spur", [None, 0.4e6, 3.5e6, 4.5e6])
def test_a_beat_with_no_sharp_peak_is_found(real, spur):
    # Strong noise at 100 kHz spreads the beat over a sixth of the band, and leaves no carrier.
    laser = replace(LASER, bumps=((1e5, 5e4, 1e6),))
    x = beat(laser, seed=0, real=real, beat_frequency=2.5e6 if real else 80e6).samples
    if spur:
        wave = 0.02 * SETUP.amplitude * np.exp(2j * np.pi * spur * TIME)
        x = x + (wave.real if real else wave)
    result = analyzed(x)
    assert result.source.beat_frequency_hz == pytest.approx(2.5e6 if real else 170e3, abs=5e4)
    assert result.linewidth.resolved
    assert_holds(result.linewidth, LASER.linewidth)


def test_a_hump_of_noise_is_not_taken_for_the_beat():
    noise = fft.fft(np.random.default_rng(3).standard_normal(2 * N).view(complex))
    hump = fft.ifft(noise * (np.abs(fft.fftfreq(N) + 0.25) < 0.06))
    z = beat().samples + 4 * SETUP.amplitude * hump / hump.std()
    assert find_carrier(dshlab.Trace(z, SETUP.sample_rate)).frequency == pytest.approx(
        170e3, abs=5e3
    )
