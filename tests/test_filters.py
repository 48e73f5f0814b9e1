"""The paper's analytic example, in one-sided hertz."""

import numpy as np
import pytest
from scipy import fft, signal

from dshlab import DshlabError, filters
from dshlab.fit import inconsistency

DELAY, FLOOR, EXPONENT = 10e-6, 2e-10, 1.4
H0 = 1e3 / (2 * np.pi**2)
FLICKER = 1e11 / (2 * np.pi) ** EXPONENT / (2 * np.pi**2)
F = np.arange(1, 5001) * 1e3  # every hundredth lies on a notch
HIDDEN = H0 + FLICKER / F**EXPONENT
RESPONSE = 4 * np.sin(np.pi * F * DELAY) ** 2
OBSERVED = RESPONSE * HIDDEN + FLOOR * F**2
SNR = HIDDEN / (FLOOR * F**2)
NOTCHES = slice(99, None, 100)


def test_pse_returns_the_hidden_spectrum_at_the_notches_too():
    assert RESPONSE[NOTCHES].max() < 1e-25
    np.testing.assert_allclose(filters.reconstruct(F, OBSERVED, SNR, DELAY), HIDDEN, rtol=1e-12)


def test_inverse_filter_spikes_and_wiener_filter_dips():
    inverse, wiener = (
        filters.reconstruct(F, OBSERVED, SNR, DELAY, name) / HIDDEN
        for name in ("inverse", "wiener")
    )
    assert inverse[NOTCHES].min() > 1e10
    assert wiener[NOTCHES].max() < 1e-10
    np.testing.assert_allclose(inverse * wiener, 1, rtol=1e-9)


@pytest.mark.parametrize("order", [0, 0.5, 1, 2, 3.7])
def test_any_order_follows_the_unified_formula(order):
    h2, snr = np.array([0.01, 1.0, 4.0]), np.array([3.0, 0.2, 50.0])
    formula = (1 + 1 / (h2 * snr)) ** -order / h2
    np.testing.assert_allclose(filters.filter_gain(h2, snr, order), formula, rtol=1e-12)


@pytest.mark.parametrize("factor", [5, 1 / 5])
def test_a_wrong_plateau_leaves_artefacts(factor):
    assumed = HIDDEN + (factor - 1) * H0
    ratio = filters.reconstruct(F, OBSERVED, assumed / (FLOOR * F**2), DELAY) / HIDDEN
    # At a notch PSE returns what was assumed; on the first crests it stays with the data.
    np.testing.assert_allclose(ratio[NOTCHES], (assumed / HIDDEN)[NOTCHES], rtol=1e-9)
    assert abs(np.log(ratio[999])) > 1.4
    assert abs(np.log(ratio[149])) < 0.1


def test_objective_has_its_minimum_at_the_true_linewidth():
    trials = np.pi * H0 * np.logspace(-1, 1, 201)
    known = {"flicker": FLICKER, "exponent": EXPONENT, "floor": FLOOR, "delay": DELAY}
    curve = inconsistency(F, OBSERVED / F**2, trials, **known)
    assert curve[100] < 1e-25
    assert (np.diff(curve[:101]) < 0).all()
    assert (np.diff(curve[100:]) > 0).all()


def test_response_with_leakage_is_what_welch_sees():
    lag, size = 40, 256
    white = np.random.default_rng(0).standard_normal(2**21)
    f, psd = signal.welch(white[lag:] - white[:-lag], nperseg=size, detrend=False)
    expected = 2 * filters.interferometer_response(f, lag, 1 / size)
    # 16,000 segments scatter by 0.8%. Without leakage the notches would be off without bound.
    np.testing.assert_allclose(psd[2:-2], expected[2:-2], rtol=0.04)


def test_wiener_phase_reaches_the_least_mean_square_error():
    rng, n, lag, noise = np.random.default_rng(0), 2**18, 7, 0.5
    phase = signal.lfilter([1], [1, -0.9], rng.standard_normal(n + lag))
    observed = phase[lag:] - phase[:-lag] + noise * rng.standard_normal(n)
    f = fft.rfftfreq(n)[1:]
    hidden = 1 / np.abs(1 - 0.9 * np.exp(-2j * np.pi * f)) ** 2
    restored = filters.wiener_phase(observed, 1.0, lag, f, hidden / noise**2)
    least = np.mean(hidden / (1 + 4 * np.sin(np.pi * f * lag) ** 2 * hidden / noise**2))
    # The error lies in narrow bands at the notches: some 5,000 independent values.
    assert np.var(restored - phase[lag:]) == pytest.approx(least, rel=0.06)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((F, -OBSERVED, SNR, DELAY), "not in dB"),
        ((F, OBSERVED[1:], SNR, DELAY), "shapes"),
        ((F, OBSERVED, SNR, -1.0), "delay"),
        ((F, OBSERVED, SNR, DELAY, "best"), "unknown filter"),
    ],
)
def test_bad_arrays_are_refused(arguments, cause):
    with pytest.raises(DshlabError, match=cause):
        filters.reconstruct(*arguments)


@pytest.mark.parametrize("shape", [(), (0,), (6,), (2, 3)])
def test_each_bin_leaks_by_its_own_resolution(shape):
    resolution = np.resize([1e3, 1e3, 8e3, 0.0, 8e3, 8e3], shape)
    found = filters.interferometer_response(1e5, 1e-5, resolution)
    alone = [filters.interferometer_response(1e5, 1e-5, each) for each in resolution.flat]
    assert np.shape(found) == shape
    assert np.ravel(found).tolist() == pytest.approx(alone)
