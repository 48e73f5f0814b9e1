"""The model of a swept trace, against closed forms and its own finite differences."""

import numpy as np
import pytest
from scipy import integrate, special

from dshlab.filters import FWHM
from dshlab.model.laser import Flicker, Plateau
from dshlab.model.response import Interferometer, TwoLasers
from dshlab.model.swept import SweepModel
from dshlab.model.swept_detector import Core, noise_bias, order_of_log_average
from dshlab.model.swept_line import LineGrid, four_pole_filter, gaussian_filter, phasors

TERMS = (Plateau(), Flicker(1e5))


def parameters(linewidth, rbw, **changes):
    own = dict.fromkeys(("power", "centre", "bin", "jitter", "floor", "core", "mirror"), 0.0)
    own |= dict.fromkeys(("tilt", "curve", "floor_tilt", "floor_curve", "poles"), 0.0)
    own["rbw"] = np.log(rbw)
    laser = {"h0": linewidth / np.pi, "flicker": -np.inf, "exponent": 1.0}
    return laser | {f"{name}_0": value for name, value in own.items()} | changes


def model(offsets, rbw, response, reach, mirror=None):
    grid = LineGrid(reach, 0.8 * rbw, response)
    return SweepModel(0, offsets, float(np.diff(offsets).min()), grid, mirror, peak=False)


@pytest.mark.parametrize(
    ("linewidth", "delay"), [(2e3, 2.45e-6), (30e3, 9.8e-6), (30e3, 25e-6), (30e3, 1e-2)]
)
def test_white_noise_gives_richters_formula(linewidth, delay):
    """Richter, Mandelberg, Kruger and McGrath, IEEE J. Quantum Electron. 22, 2070 (1986)."""
    rbw, reach, offset = 500.0, 8e6, np.linspace(5e3, 2e6, 800)
    line = model(offset, rbw, Interferometer(delay), reach)
    level = line(TERMS, parameters(linewidth, rbw, delay=delay))[0]
    angle, carrier = 2 * np.pi * offset * delay, np.exp(-2 * np.pi * linewidth * delay)
    fringes = 1 - carrier * (np.cos(angle) + linewidth / offset * np.sin(angle))
    richter = linewidth / np.pi / (linewidth**2 + offset**2) * fringes
    # The model is normalised to the power within its reach.
    assert level * (1 - 2 * linewidth / np.pi / reach) == pytest.approx(richter, rel=2e-3)


def test_the_carrier_keeps_richters_share_of_the_power():
    linewidth, delay, rbw, offset = 20e3, 5e-6, 200.0, np.linspace(-1e3, 1e3, 101)
    level = model(offset, rbw, Interferometer(delay), 4e6)(
        TERMS, parameters(linewidth, rbw, delay=delay)
    )[0]
    carrier = np.trapezoid(level - level[0], offset)
    assert carrier == pytest.approx(np.exp(-2 * np.pi * linewidth * delay), rel=0.005)


@pytest.mark.parametrize("lasers", [1, 2])
def test_two_white_lasers_behind_a_gaussian_filter_give_a_voigt_profile(lasers):
    linewidth, rbw, offset = 10e3, 30e3, np.linspace(-1e6, 1e6, 401)
    line = model(offset, rbw, TwoLasers(lasers), 1e7)
    below_grid = lasers * linewidth / np.pi * line.grid.nodes[0]  # Hz², which counts as jitter
    level = line(TERMS, parameters(linewidth, rbw, jitter_0=below_grid))[0]
    voigt = special.voigt_profile(offset, rbw / FWHM, lasers * linewidth / 2)
    assert level == pytest.approx(voigt, rel=5e-3)


@pytest.mark.parametrize("delay", [1e-6, 60e-6, 5e-3])
def test_flicker_noise_dephases_the_beat_as_its_closed_form_says(delay):
    """For S_ν = k/f, −ln R is a second difference of 2π²k·t²·ln t."""
    k, grid = 1e8, LineGrid(3e7, 1e4, Interferometer(delay))
    found = grid.dephasing((k / grid.nodes * grid.transfer(delay)[0])[None])[0]
    chosen = (grid.lags > 2e-6) & (grid.lags < 1e-4)
    t = grid.lags[chosen]
    terms = ((1, t + delay), (1, np.abs(t - delay)), (-2, t), (-2, delay))
    exact = 2 * np.pi**2 * k * sum(sign * special.xlogy(x**2, x) for sign, x in terms)
    assert found[chosen] == pytest.approx(exact, rel=0.005)


def test_derivatives_match_finite_differences():
    offset = np.linspace(1e6, 7e6, 301)
    line = model(offset, 4e4, Interferometer(2e-6), 6e6, mirror=0.0)
    steps = {"h0": 1.0, "flicker": 1e-4, "exponent": 1e-4, "delay": 1e-11, "centre_0": 1.0}
    steps |= {"jitter_0": 1e4, "floor_0": 1e-14, "rbw_0": 1e-4, "bin_0": 1e-4, "tilt_0": 1e-4}
    values = parameters(2e4, 4e4, delay=2e-6, flicker=8.0, centre_0=4.003e6, bin_0=0.5)
    values |= {"jitter_0": 1e7, "floor_0": 1e-11}
    level, slopes = line(TERMS, values)
    for name, step in (steps | {"mirror_0": 0.01}).items():
        above, below = (line(TERMS, values | {name: values[name] + x})[0] for x in (step, -step))
        exact = (above - below) / (2 * step) / level
        assert slopes[name] / level == pytest.approx(exact, abs=0.01 * np.abs(exact).max()), name


@pytest.mark.parametrize("shape", [gaussian_filter, four_pole_filter])
def test_filters_have_unit_area_and_their_stated_width(shape):
    peak, half = shape(np.array([0.0, 0.5]), 1.0)
    assert half / peak == pytest.approx(0.5, rel=1e-4)
    x = np.linspace(-20, 20, 4001)
    assert integrate.trapezoid(shape(x, 1.0, 2.5), x) == pytest.approx(1.0, rel=1e-4)


def test_noise_reads_low_by_the_textbook_amounts():
    decibels = [10 * np.log10(np.exp(noise_bias(order))) for order in (0.0, 0.5, 1.0)]
    assert decibels == pytest.approx([-2.507, -1.049, 0.0], abs=1e-3)


@pytest.mark.parametrize("count", [1, 2, 5, 30])
def test_the_scatter_tells_the_bias_of_a_short_mean_of_decibels(count):
    readings = np.random.default_rng(1).exponential(size=(count, 100_000))
    shown = np.exp(np.log(readings).mean(axis=0))
    order = order_of_log_average(shown.var() / shown.mean() ** 2)
    assert np.exp(noise_bias(order)) == pytest.approx(shown.mean(), rel=0.02)


def test_a_carrier_in_noise_is_averaged_in_decibels_as_rices_distribution_says():
    """The mean logarithm of a carrier C in Gaussian noise N is ln C + E₁(C/N)."""
    rbw, floor, offset, nothing = 1e3, 1e-6, np.linspace(0, 3e3, 13), np.zeros(2)
    core = Core(np.array([1.0, 2.0]), nothing, nothing, floor, rbw, rbw, 0.0)
    carrier = gaussian_filter(offset, rbw)
    rice = np.log(carrier / (carrier + floor)) + special.exp1(carrier / floor)
    # Five thousand readings on each side give the bias to 0.008.
    assert core.bias_shape(0.0, offset) * noise_bias(0.0) == pytest.approx(rice, abs=0.05)


@pytest.mark.parametrize("count", [1, 2, 64, 3001])
def test_phasors_are_as_exact_as_sines(count):
    angles = 0.3 + 1.7 * np.arange(count)
    rounding = 4 * np.spacing(angles[-1] + 1)  # of the angle itself
    assert np.abs(phasors(0.3, 1.7, count) - np.exp(1j * angles)).max() < rounding
