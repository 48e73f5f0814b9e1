import numpy as np
import pytest
from beats import LASER, SETUP, beat
from scipy import signal


def test_phase_spectrum_by_scipy_matches_the_formula():
    z = beat(samples=2**20).samples.astype(complex)
    f, psd = signal.welch(
        np.unwrap(np.angle(z)), SETUP.sample_rate, nperseg=2**13, detrend="linear"
    )
    for low in (1e4, 1e5, 1e6):
        band = (f > low) & (f < 3 * low)
        response = 4 * np.sin(np.pi * f[band] * SETUP.delay) ** 2
        formula = response * LASER.frequency_noise(f[band]) / f[band] ** 2 + SETUP.floor
        # 255 segments, and about two bins to an independent value.
        assert np.mean(psd[band] / formula) == pytest.approx(1, abs=4 / np.sqrt(128 * band.sum()))


def test_seed_repeats():
    first, again, other = (beat(samples=4096, seed=seed).samples for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)
