import math
from dataclasses import asdict, replace

import numpy as np
import pytest
from sim_truth import PAPER, assert_follows, welch

from dshlab import DshlabError
from dshlab._stepper import Stepper
from dshlab.sim import Laser, dynamics, integrate

# Its relaxation oscillation rings, unlike the paper's.
RINGING = replace(PAPER, photon_decay_rate=4e10, gain_compression=1e-9, current=0.4)


def ito_step(c, p, n, dt, white, colored):
    """The paper's appendix, term by term; sources that act alike are added in quadrature."""
    scale = c.confinement * 299792458 / c.group_index * c.gain_coefficient
    scale /= 1 + c.gain_compression * p
    g = scale * math.log(n / c.transparency_carriers)
    g_sp = scale / 2 * math.log(1 + (n / c.transparency_carriers) ** 2)
    pump = c.injection_efficiency * c.current / 1.602176634e-19
    r = c.recombination_a * n + c.recombination_b * n**2 / c.volume
    r += c.recombination_c * n**3 / c.volume**2
    gamma, thermal = c.photon_decay_rate, c.thermal_photons
    mirror = math.sqrt(gamma * (1 + thermal) * p + gamma * thermal * (1 + p))
    matter = math.sqrt(g_sp * p + (g_sp - g) * p + g_sp)
    dw = white * math.sqrt(dt)
    dp = -gamma * (p - thermal) + g * p + g_sp + 2 * p * c.photon_flicker * colored[0]
    dphi = c.alpha / 2 * g + c.photon_flicker * colored[1]
    dn = pump - r - g * p - g_sp + math.sqrt(n) * c.carrier_flicker * colored[2]
    return (
        p + dp * dt + matter * dw[0] + mirror * dw[2],
        n + dn * dt - matter * dw[0] + math.sqrt(pump + r) * dw[3],
        dphi * dt + math.hypot(mirror, matter) * dw[1] / (2 * p),
    )


@pytest.mark.parametrize("shaking", [1, 200])  # the series for the logarithms, and beyond it
def test_steps_are_those_of_the_ito_equations(shaking):
    laser, dt, count = replace(PAPER, thermal_photons=0.3), 5e-11, 400
    rng = np.random.default_rng(1)
    white = rng.standard_normal((count, 4), np.float32)
    colored = rng.standard_normal((3, count), np.float32) * np.float32(shaking)
    colored[2] *= 20
    p, n = laser.photons, laser.carriers
    steady_turn = ito_step(laser, p, n, dt, np.zeros(4), np.zeros(3))[2]
    expected = []
    for w, forces in zip(white.astype(float), colored.T.astype(float), strict=True):
        relative = p / laser.photons - 1, n / laser.carriers - 1
        p, n, turn = ito_step(laser, p, n, dt, w, forces)
        expected.append(((turn - steady_turn) / (2 * np.pi * dt), *relative))
    expected = np.transpose(expected)
    assert (np.abs(expected[2]).max() > 0.01) == (shaking > 1)

    extra = {"modal_gain": laser._modal_gain, "pump": laser._pump}
    extra |= {"photons": laser.photons, "carriers": laser.carriers}
    out = np.empty((3, count))
    assert Stepper(asdict(laser) | extra, dt, 1).advance(white, *colored, out) == count
    assert (np.abs(out - expected).max(axis=1) < 1e-8 * expected.std(axis=1)).all()


def test_noise_follows_the_theory_from_100_khz_to_100_mhz():
    run = integrate(PAPER, 1.5e-3, 250e6, seed=1)
    edges = [1e5, 3e5, 1e6, 3e6, 1e7, 3e7, 1e8]
    # The slack is the error of the step at the top of the range.
    assert_follows(run.frequency, 250e6, PAPER.frequency_noise, edges, 2**14, 0.003)
    assert_follows(run.photons / PAPER.photons, 250e6, PAPER.intensity_noise, edges, 2**14, 0.007)
    assert run.carriers.mean() == pytest.approx(PAPER.carriers, rel=1e-4)
    np.testing.assert_allclose(np.diff(run.phase) * 250e6, 2 * np.pi * run.frequency[1:], atol=1e-3)


def test_a_relaxation_peak_comes_out_and_does_not_alias():
    run = integrate(RINGING, 3e-6, 20e9, step=2e-13, seed=1)
    peak = RINGING.intensity_noise(np.linspace(1e9, 8e9), "white").max()
    assert peak > 10 * RINGING.intensity_noise(1e8, "white")
    edges = [2e8, 1e9, 2e9, 3e9, 5e9, 8e9]
    assert_follows(run.photons / RINGING.photons, 20e9, RINGING.intensity_noise, edges, 2**10, 0.02)
    run = integrate(RINGING, 4e-5, 500e6, step=5e-12, seed=1)
    assert_follows(run.photons / RINGING.photons, 5e8, RINGING.intensity_noise, [2e7, 2e8], 2**9)


def test_the_error_near_1_ghz_falls_with_the_step():
    errors = []
    for step in (50e-12, 25e-12, 6.25e-12):
        run = integrate(PAPER, 5e-5, 4e9 if step < 1e-11 else None, step=step, seed=1)
        f, psd, _ = welch(run.frequency, run.sample_rate, 2**10)
        band = (f > 0.7e9) & (f < 1.3e9)
        errors.append(np.mean(psd[band] / PAPER.frequency_noise(f[band])) - 1)
    # The method is of first order; each error scatters by 0.007.
    assert errors[0] > 0.1
    assert errors[1:] == pytest.approx([errors[0] / 2, errors[0] / 8], abs=0.03)


@pytest.mark.parametrize("steps", [7, 1000])
def test_block_size_does_not_matter(monkeypatch, steps):
    first = integrate(PAPER, 2e-7, 1e9, seed=5)
    monkeypatch.setattr(dynamics, "_STEPS_AT_ONCE", steps)
    again, other = (integrate(PAPER, 2e-7, 1e9, seed=seed) for seed in (5, 6))
    np.testing.assert_array_equal(first.frequency, again.frequency)
    assert not np.allclose(first.frequency, other.frequency)


def test_the_largest_usable_step_is_named_and_usable():
    with pytest.raises(DshlabError, match=r"too large to be stable.* 300 ps"):
        integrate(PAPER, 1e-6, step=1e-9)
    photons = integrate(PAPER, 1e-5, step=300e-12, seed=1).photons
    assert photons.std() < 0.01 * PAPER.photons


@pytest.mark.parametrize(
    ("laser", "options", "message"),
    [
        (replace(PAPER, current=1.0001 * PAPER.threshold_current), {}, "photon number.* 142.4 mA"),
        (replace(PAPER, carrier_flicker=1e16), {}, "number to zero"),
        (RINGING, {}, "largest usable step"),
        (PAPER, {"step": 5e-23}, "never finish"),
        (PAPER, {"step": 0}, "step must be positive"),
        (PAPER, {"sample_rate": -1}, "sample rate"),
        (Laser(1e3), {}, "RateEquationLaser"),
    ],
)
def test_refusals(laser, options, message):
    with pytest.raises(DshlabError, match=message):
        integrate(laser, 1e-5, seed=1, **options)
