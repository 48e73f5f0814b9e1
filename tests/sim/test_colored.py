import numpy as np
import pytest
from loops import laser_kernels  # noqa: F401
from scipy import fft, stats
from sim_truth import assert_follows

from dshlab import DshlabError
from dshlab.sim import ColoredNoise
from dshlab.sim.colored import random_key

EXPONENTS = [0.05, 0.5, 1.0, 1.4, 1.95]


def power_law(exponent):
    return lambda f: 2 / (2 * np.pi * f) ** exponent


def deviates(kernels, key, start, count):
    out = np.empty(count, np.float32)
    kernels.fill_normal(key, start, out)
    return out


def test_deviates_are_normal_and_independent(laser_kernels):
    x = deviates(laser_kernels, random_key(np.random.default_rng(1)), 0, 2**22).astype(float)
    edges = np.r_[-np.inf, np.linspace(-4.2, 4.2, 169), np.inf]
    expected = len(x) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(x, edges)[0], expected).pvalue > 1e-4
    for y in (x, (x**2 - 1) / np.sqrt(2)):
        # All lags over two of the generator's batches; 5.5 σ, since there are so many.
        correlation = fft.irfft(np.abs(fft.rfft(y)) ** 2)[1:4097] / len(y)
        assert np.abs(correlation).max() < 5.5 / np.sqrt(len(y))


def test_any_stretch_of_the_deviates_can_be_drawn_by_itself(laser_kernels):
    whole = deviates(laser_kernels, 7, 0, 10_000)
    for start, count in [(0, 0), (5, 3), (2047, 2), (1000, 9000)]:
        part = deviates(laser_kernels, 7, start, count)
        np.testing.assert_allclose(part, whole[start : start + count], rtol=0, atol=0)
    assert abs(np.mean(whole * deviates(laser_kernels, 8, 0, 10_000))) < 0.04


@pytest.mark.parametrize("exponent", EXPONENTS)
def test_design_holds_over_twelve_decades(exponent):
    f = np.geomspace(1.001e-3, 1e9, 400)
    ratio = ColoredNoise(exponent, 1e10, 1.001e-3).psd(f) / power_law(exponent)(f)
    assert np.abs(10 * np.log10(ratio)).max() < 0.2


@pytest.mark.parametrize("exponent", [1.0, 1.4])
def test_compiled_loop_holds_over_six_decades(laser_kernels, exponent):
    """By its response to one kick, which has no scatter."""
    noise = ColoredNoise(exponent, 1.0, 1e-7)
    response = np.zeros(2**24, np.float32)
    response[17] = 1
    level = np.zeros_like(noise._level)
    laser_kernels.sum_fluctuators(noise._direct, noise._loss, noise._kick, level, response)
    # The steps of the response die out within the record, though the response itself does not.
    steps = np.diff(response, prepend=np.float32(0)).reshape(4096, 4096)
    f, n = np.geomspace(1e-7, 0.1, 25), np.arange(4096)
    inner = np.exp(-2j * np.pi * np.outer(n, f)).astype(np.complex64).view(np.float32)
    gain = (np.exp(-2j * np.pi * 4096 * np.outer(n, f)) * (steps @ inner).view("c8")).sum(axis=0)
    psd = 2 * np.abs(gain / (2 * np.sin(np.pi * f))) ** 2
    assert np.abs(10 * np.log10(psd / power_law(exponent)(f))).max() < 0.2


@pytest.mark.parametrize("exponent", EXPONENTS)
def test_samples_have_the_spectrum(exponent):
    x = ColoredNoise(exponent, 1e6, 1.0, seed=1).draw(2**20)
    assert_follows(x, 1e6, power_law(exponent), [300, 1e3, 3e3, 1e4, 3e4], 2**14)


def test_it_starts_in_its_stationary_state():
    noises = [ColoredNoise(1.4, 1.0, 1e-3, seed=seed) for seed in range(600)]
    first = np.array([noise.draw(2) for noise in noises], float)
    f = fft.fftfreq(2**17)
    psd = noises[0].psd(f) / 2
    tolerance = 4 * np.sqrt(2 / len(first))
    assert np.mean(first[:, 0] ** 2) == pytest.approx(psd.mean(), rel=tolerance)
    step_variance = np.mean(psd * 4 * np.sin(np.pi * f) ** 2)
    assert np.mean(np.diff(first) ** 2) == pytest.approx(step_variance, rel=tolerance)


def test_draws_of_any_size_give_the_same_samples():
    whole, parts = (ColoredNoise(1, 1e6, 1, seed=3) for _ in range(2))
    pieces = [parts.draw(count) for count in (0, 1, 63, 40_000, 5)]
    np.testing.assert_array_equal(np.concatenate(pieces), whole.draw(40_069))


@pytest.mark.parametrize(
    "arguments", [(0, 1e6, 1), (2, 1e6, 1), (1, 0, 1), (1, 1e6, 0), (1, 1, 5), (1.9, 1e18, 1)]
)
def test_bad_arguments(arguments):
    with pytest.raises(DshlabError):
        ColoredNoise(*arguments)
