from dataclasses import replace

import numpy as np
import pytest
from beats import LASER, SETUP, beat
from scipy import fft

import dshlab
from dshlab import DshlabError
from dshlab.sim import RateEquationLaser, Setup, simulate

RATE, LAG = SETUP.sample_rate, round(SETUP.delay * SETUP.sample_rate)


def with_intensity(trace, change):
    """The beat of a laser whose power goes as 1 + `change`."""
    return replace(
        trace, samples=trace.samples * np.sqrt((1 + change) * (1 + np.roll(change, LAG)))
    )


def white(rin, size, seed=2):
    return np.random.default_rng(seed).normal(0, np.sqrt(rin * RATE / 2), size)


def through(trace, response):
    """Through a receiver with this response to the offset from the beat."""
    offset = fft.fftfreq(len(trace), 1 / RATE) - (SETUP.beat_frequency - SETUP.center_frequency)
    return replace(trace, samples=fft.ifft(fft.fft(trace.samples) * response(offset))[500:-500])


def noise_of(trace, **options):
    return dshlab.intensity_noise(trace, dshlab.analyze(trace, SETUP.delay), **options)


def test_the_rate_equation_laser_matches_its_theory():
    laser = RateEquationLaser.preset("paper")
    trace = simulate(laser, Setup(1e-6, 125e6, 1e-17), 1e-3, seed=1, model="rate-equations")
    noise = dshlab.intensity_noise(trace)
    ratio = noise.psd / laser.intensity_noise(noise.frequency)
    for low, high in ((1e5, 1e6), (1e6, 1e7), (1e7, 3e7)):
        band = (noise.frequency > low) & (noise.frequency < high)
        assert noise.measured[band].mean() > 0.7
        scatter = 1.3 / np.sqrt((high - low) * trace.duration)
        assert ratio[band & noise.measured].mean() == pytest.approx(1, abs=4 * scatter + 0.01)


def test_the_floor_is_taken_out_and_the_notches_are_not_magnified(clean_trace):
    rin = SETUP.floor
    noise = noise_of(with_intensity(clean_trace, white(rin, len(clean_trace))))
    fast = noise.frequency > 1e6
    assert noise.measured[fast].all()
    # 80,000 values tell the floor to 0.6% and the RIN to 1.3%.
    assert noise.floor == pytest.approx(SETUP.floor, rel=0.03)
    assert noise.psd[fast].mean() == pytest.approx(rin, rel=0.05)
    assert noise.psd[fast].max() < 2 * rin


def test_rin_under_the_floor_is_a_limit_that_holds(clean_trace):
    rin = SETUP.floor / 20
    noise = noise_of(with_intensity(clean_trace, white(rin, len(clean_trace))))
    assert noise.upper_limit.all()
    assert (noise.psd > rin).all()
    assert np.median(noise.psd) < SETUP.floor / 2
    assert {status for _, _, status in noise.decades()} == {"upper_limit"}


def test_a_tone_has_its_power_and_lifts_no_neighbour(clean_trace):
    depth, tone = 0.01, 430e3
    change = depth * np.sin(2 * np.pi * tone / RATE * np.arange(len(clean_trace)))
    noise = noise_of(with_intensity(clean_trace, change))
    found = noise.frequency[noise.measured]
    assert np.abs(found - tone).max() < 3e4
    power = np.trapezoid(noise.psd[noise.measured], found)
    assert power == pytest.approx(depth**2 / 2, rel=0.12)


@pytest.mark.parametrize(
    ("changes", "response"),
    [
        ({"floor": 1e-12}, lambda f: 1 + f / 1e7),
        ({"floor": 1e-13}, lambda f: np.exp(1j * (f / 8e6) ** 2)),
        ({"laser": replace(LASER, tones=((3e3, 1e5),))}, lambda f: 1 + f / 1e7),
        ({"floor": 0.0}, None),
        ({"floor": 0.0, "real": True, "beat_frequency": 2e6}, None),
    ],
    ids=["slope", "dispersion", "tone on a slope", "cut wings", "mirror images"],
)
def test_phase_noise_never_passes_for_intensity_noise(changes, response):
    trace = beat(**changes)
    noise = noise_of(through(trace, response) if response else trace)
    assert noise.converted.any()
    assert not noise.measured.any()


def test_a_dropout_is_left_out(clean_trace):
    samples = clean_trace.samples.copy()
    samples[100_000:100_400] *= 1e-3
    assert not noise_of(replace(clean_trace, samples=samples)).measured.any()


def test_two_equal_lasers_and_several_records():
    rin, size = 1e-9, 2**16

    def record(seed):
        rng = np.random.default_rng(seed)
        phase = np.cumsum(rng.normal(0, np.sqrt(2 * np.pi * 2e2 / RATE), size))
        power = (1 + white(rin, size, seed + 10)) * (1 + white(rin, size, seed + 20))
        floor = rng.normal(0, np.sqrt(1e-11 * RATE / 2), 2 * size).view(complex)
        return dshlab.Trace(np.sqrt(power) * np.exp(1j * phase) + floor, RATE)

    traces = [record(1), record(2)]
    noise = dshlab.intensity_noise(traces, dshlab.analyze(traces, reference="equal"))
    assert noise.psd[noise.measured].mean() == pytest.approx(rin, rel=0.05)


def test_bad_arguments(clean_trace, clean_result):
    with pytest.raises(DshlabError, match="takes a Trace"):
        dshlab.intensity_noise(clean_trace.samples)
    with pytest.raises(DshlabError, match="takes a Trace"):
        dshlab.intensity_noise(clean_trace, 5e-6)
    with pytest.raises(DshlabError, match="another record"):
        dshlab.intensity_noise(replace(clean_trace, sample_rate=1e6), clean_result)
    with pytest.raises(DshlabError, match="unknown filter"):
        dshlab.intensity_noise(clean_trace, clean_result, filter="best")


def test_a_rate_that_the_analysis_accepts_is_accepted(clean_trace, clean_result):
    nearly = replace(clean_trace, sample_rate=clean_trace.sample_rate * (1 + 1e-6))
    assert len(dshlab.intensity_noise(nearly, clean_result).frequency)
