import math
from dataclasses import asdict, replace

import numpy as np
import pytest
from loops import laser_kernels  # noqa: F401
from sim_truth import PAPER, assert_follows, welch

from dshlab import DshlabError
from dshlab.sim import Laser, integrate, stepping

# Its relaxation oscillation rings, unlike the paper's.
RINGING = replace(PAPER, photon_decay_rate=4e10, gain_compression=1e-9, current=0.4)


def parameters(laser):
    derived = {"modal_gain": laser._modal_gain, "pump": laser._pump}
    return asdict(laser) | derived | {"photons": laser.photons, "carriers": laser.carriers}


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
def test_steps_are_those_of_the_ito_equations(laser_kernels, shaking):
    laser, dt, count = replace(PAPER, thermal_photons=0.3), 5e-11, 384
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

    state = np.repeat([[laser.photons], [laser.carriers]], laser_kernels.SLICE_COUNT, axis=1)
    noise, sums = np.vstack([white.T, colored]).copy(), np.zeros((3, count + 1))
    laser_kernels.advance(parameters(laser), dt, state, noise, 0, 0, count, sums)
    found = sums[:, :count] / [[2 * np.pi * dt], [laser.photons], [laser.carriers]]
    # The noise's terms are in single precision.
    assert (np.abs(found - expected).max(axis=1) < 3e-6 * expected.std(axis=1)).all()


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


def stepped(laser, **options):
    run = integrate(laser, seed=5, **options)
    return np.array([run.frequency, run.photons, run.carriers])


@pytest.fixture
def joins(monkeypatch):
    """Collects, block by block, whether the slices fitted."""
    found, check = [], stepping._Stepper._joined

    def watched(*arguments):
        found.append(check(*arguments))
        return found[-1]

    monkeypatch.setattr(stepping._Stepper, "_joined", watched)
    return found


@pytest.mark.parametrize(
    ("laser", "options"),
    [
        (PAPER, {"duration": 2e-5}),
        (PAPER, {"duration": 2e-5, "sample_rate": 70e6}),
        (PAPER, {"duration": 1e-4, "step": 300e-12}),
        (RINGING, {"duration": 2e-6, "step": 5e-12}),
    ],
)
def test_the_slices_give_the_path_of_one_unbroken_run(
    laser_kernels, monkeypatch, joins, laser, options
):
    sliced = stepped(laser, **options)
    assert len(joins) > 2
    assert all(joins)
    monkeypatch.setattr(stepping, "_JOIN", 0)
    unbroken = stepped(laser, **options)
    assert not joins[-1]
    # Only rounding is left, sample by sample, so no spectrum can show the joins.
    assert (np.abs(sliced - unbroken).max(axis=1) < 1e-6 * unbroken.std(axis=1)).all()


def test_slices_that_do_not_fit_are_stepped_again(monkeypatch, joins):
    monkeypatch.setattr(stepping, "_SETTLING", 1)
    hasty = stepped(PAPER, duration=2e-5)
    assert not any(joins)
    monkeypatch.setattr(stepping, "_JOIN", 0)
    np.testing.assert_array_equal(hasty, stepped(PAPER, duration=2e-5))


@pytest.mark.parametrize("steps", [32, 992])  # fewer and more than a sample's 250
def test_the_size_of_the_slices_does_not_matter(monkeypatch, steps):
    usual = stepped(PAPER, duration=4e-6, sample_rate=10e6)
    monkeypatch.setattr(stepping, "_SLICE", steps)
    again = stepped(PAPER, duration=4e-6, sample_rate=10e6)
    assert (np.abs(again - usual).max(axis=1) < 1e-5 * usual.std(axis=1)).all()


def test_a_seed_gives_the_same_record_whatever_the_threads(monkeypatch):
    runs = []
    for threads in "13":
        monkeypatch.setenv("DSHLAB_THREADS", threads)
        runs.append(stepped(PAPER, duration=1e-4, sample_rate=1e9))
    np.testing.assert_array_equal(*runs)
    assert not np.allclose(runs[0][0], integrate(PAPER, 1e-4, 1e9, seed=6).frequency)


def test_the_stepper_refuses_arrays_that_are_too_short(laser_kernels):
    state, noise = np.ones((2, laser_kernels.SLICE_COUNT)), np.zeros((7, 64), np.float32)
    for arguments in [
        (state, noise, 1, 0, 64),
        (state, noise, 0, 3, 32),
        (state, noise, -1, 0, 32),
        (state, noise, 0, 0, 33),
        (state, noise[:6], 0, 0, 32),
        (state[:1], noise, 0, 0, 32),
        (state, noise, 0, 0, 64, np.zeros((3, 64))),
    ]:
        with pytest.raises(ValueError, match="lengths"):
            laser_kernels.advance(parameters(PAPER), 5e-11, *arguments)


def test_the_largest_usable_step_is_named_and_usable():
    with pytest.raises(DshlabError, match=r"too large to be stable.* 300 ps"):
        integrate(PAPER, 1e-6, step=1e-9)
    photons = integrate(PAPER, 1e-5, step=300e-12, seed=1).photons
    assert photons.std() < 0.01 * PAPER.photons


@pytest.mark.parametrize(
    ("laser", "options", "message"),
    [
        (
            replace(PAPER, current=1.000001 * PAPER.threshold_current),
            {},
            "number to zero.* 142.4 mA",
        ),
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
