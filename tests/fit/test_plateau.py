"""Reading the plateau off band levels that are drawn about a known shape, whose plateau is 1."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from beats import assert_holds
from laser_shapes import broken_power_law, oscillator, servo
from scipy import stats

from dshlab.fit import plateau
from dshlab.fit.finish import linewidth_of
from dshlab.fit.levels import Levels, smoothed
from dshlab.fit.plateau.limit import upper_limit

TRUTH = math.pi  # Hz


def levels(shape, seed=0, sinks=np.inf, top=1e7):
    """Third octaves from 0.2 ms of record and up; the plateau meets the floor at `sinks` Hz.

    Without a seed, the levels have their errors but no scatter.
    """
    f = top * 10 ** (np.arange(-35, 1) / 10)
    count = np.maximum(0.23 * f / top * 1e5, 10)
    error = (shape(f) + (f / sinks) ** 2) / np.sqrt(count)
    level = shape(f) + error * np.random.default_rng(seed).standard_normal(len(f)) * (
        seed is not None
    )
    smooth = smoothed(np.log(f), level, error)
    return Levels(f / 1.122, f * 1.122, f, level, error, count, np.zeros((len(f), 0)), smooth)


def read_plateau(*given, **options):
    shown = plateau.read_plateau(*given, **options)
    return SimpleNamespace(**vars(shown), linewidth=linewidth_of(shown.answer))


def flicker(f):
    return 1 + 3e4 / f


def mostly(widths, test):
    """Nineteen of twenty should pass; chance then fails this in one run of a thousand."""
    assert sum(map(test, widths)) >= stats.binom.ppf(1e-3, len(widths), 0.95), widths


def readings(shape, **options):
    return [read_plateau(levels(shape, seed, **options)) for seed in range(12)]


def measured(within):
    def test(reading):
        width = reading.linewidth
        narrow = width.high - width.low < 2 * within * TRUTH
        return width.basis == "plateau" and width.low < TRUTH < width.high and narrow

    return test


@pytest.mark.parametrize(
    ("shape", "within"),
    [
        (flicker, 0.04),
        (lambda f: 1 + 0 * f, 0.02),
        (lambda f: flicker(f) * servo(3e5, math.radians(40))(f), 0.14),
        (lambda f: flicker(f) + broken_power_law(20, 1e5, 0, 2)(f), 0.07),
        (lambda f: flicker(f) + (f / 6e6) ** 2, 0.08),
        (lambda f: flicker(f) + oscillator(200, 6e6, 10)(f), 0.2),
    ],
    ids=["flicker", "white", "locked", "shelf", "relaxation foot", "under a relaxation peak"],
)
def test_a_flat_stretch_is_the_answer_whatever_lies_beside_it(shape, within):
    mostly(readings(shape), measured(within))


def test_the_band_is_the_flat_stretch_and_a_shelf_is_listed():
    reading = read_plateau(levels(lambda f: 1 + broken_power_law(20, 2e5, 0, 2)(f)))
    # The shelf's tail is a fifth of the plateau at 2 MHz, and a band is a quarter wide.
    assert reading.answer.band == pytest.approx((2e6, 1.12e7), rel=0.3)
    assert any(s.high < 2e5 and s.level == pytest.approx(21, rel=0.25) for s in reading.others)


@pytest.mark.parametrize("knee", [4e6, 2e7])
def test_a_shelf_that_falls_at_the_top_is_no_plateau(knee):
    def shelf(f):
        return flicker(f) + broken_power_law(10, knee, 0, 2)(f)

    top = math.pi * shelf(np.array(1e7))
    mostly(
        readings(shelf), lambda r: not r.linewidth.resolved and top < r.linewidth.high < 1.3 * top
    )


def test_the_fall_beyond_a_diodes_relaxation_oscillation_is_no_shelf():
    def diode(f):
        return flicker(f) / np.abs(1 - (f / 3e9) ** 2 + 0.3j * f / 3e9) ** 2

    mostly(readings(diode, top=1e10), measured(0.05))


@pytest.mark.parametrize("sinks", [np.inf, 2e6])
def test_the_floor_inside_a_servos_loop_is_neither_plateau_nor_limit(sinks):
    def locked(f):
        return 0.02 + (1 + 3e7 / f) * (f / 1e6) ** 4 / (1 + (f / 1e6) ** 4)

    mostly(readings(locked, sinks=sinks), lambda r: r.linewidth.high > TRUTH)


def test_a_limit_is_not_under_the_top_where_a_lock_dips():
    def dipping(f):
        return np.interp(np.log(f), np.log([1e6, 3e6, 5e6, 1e7]), [9, 3, 0.91, 1])

    # The top's own error is 0.7%. The dip alone would give 0.97.
    assert upper_limit(levels(dipping, None), 0.0)[0] > 0.99


def test_a_limit_is_close_over_the_lowest_level_that_stands_out():
    def buried(f):
        return 1 + (1e7 / f) ** 1.5

    # The laser meets the floor at 2.8 MHz, at 7.7 times the plateau.
    mostly(readings(buried, sinks=1e6), lambda r: TRUTH < r.linewidth.high < 7.7 * TRUTH)


def test_negative_levels_show_that_the_floor_was_overrated():
    def overrated(f):
        return 1 + (3e6 / f) ** 2 - 0.5 * (f / 3e6) ** 2

    assert read_plateau(levels(overrated, sinks=3e6)).linewidth.high > TRUTH


def test_a_limit_allows_for_a_loss_that_the_receiver_may_hide():
    rolled = levels(lambda f: flicker(f) / (1 + (f / 1e7) ** 2))
    reading = read_plateau(rolled, hidden_loss=1.5)
    assert read_plateau(rolled).linewidth.high < TRUTH < reading.linewidth.high
    assert reading.answer.budget[1].source == "receiver_gain"
    assert reading.answer.budget[1].up > 0.5


def test_a_slow_approach_to_the_plateau_is_in_the_interval():
    for reading in readings(lambda f: 1 + (4e5 / f) ** 0.7 + (1e5 / f) ** 2.5, sinks=3e6):
        if reading.linewidth.resolved:
            assert_holds(reading.linewidth, TRUTH)
        else:
            assert reading.linewidth.high > TRUTH


def through(*points):
    """A shape that runs straight, on logarithmic axes, through pairs of MHz and level."""
    x, y = np.log(np.array(points)).T
    return lambda f: np.exp(np.interp(np.log(f / 1e6), x, y))


def exact(shape, **options):
    return read_plateau(levels(shape, None, **options)).linewidth


def test_a_locks_ripple_counts_as_ripple_and_not_as_flicker_noise():
    width = exact(lambda f: flicker(f) * servo(4e5, math.radians(35))(f))
    assert 0.85 * TRUTH < width.low < TRUTH < width.high < 1.15 * TRUTH


def test_the_rise_from_a_locks_dip_is_in_the_interval():
    width = exact(through((0.01, 0.01), (0.3, 3), (1, 0.87), (3, 0.85), (7, 0.92), (10, 1.02)))
    assert width.high > TRUTH


@pytest.mark.parametrize(
    "shape",
    [
        through((0.3, 4), (0.6, 30), (1, 4), (10, 1.2)),
        through((0.003, 0.001), (0.03, 0.1), (1, 0.1), (4, 9), (10, 1.2)),
    ],
    ids=["a shelf with a resonance at its end", "a step inside a loop"],
)
def test_a_stretch_that_the_rest_contradicts_gives_a_limit(shape):
    width = exact(shape)
    assert not width.resolved
    assert 1.2 * TRUTH < width.high < 1.6 * TRUTH


def test_a_slope_through_a_short_run_is_no_plateau():
    sloping = through((1.5, 2.1), (3, 1.8), (5, 1.4), (8, 1.05), (10, 1))
    for seed in range(8):
        width = read_plateau(levels(sloping, seed, sinks=3e6)).linewidth
        assert width.low < TRUTH < width.high


def test_a_slight_fall_may_be_the_receivers_or_a_shelfs():
    clear = exact(lambda f: 1 - 0.14 * (f / 1e7) ** 2)
    assert not clear.resolved
    assert TRUTH < clear.high < 1.1 * TRUTH


def test_a_limit_comes_from_above_a_rise_that_is_barely_seen():
    rising = levels(through((0.3, 0.01), (1, 1)), None, sinks=2.5e5)
    assert upper_limit(rising, 0.0)[0] > 1
