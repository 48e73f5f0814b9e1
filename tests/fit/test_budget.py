"""The one rule of the uncertainty budget, and what `finish` does with it. All of it is exact."""

import math
from dataclasses import replace

import numpy as np
import pytest
from beats import SETUP, codes, exact_spectrum

import dshlab
from dshlab.derived import Derived
from dshlab.estimate import Z95, Estimate
from dshlab.fit import Contribution
from dshlab.fit.budget import Answer, Bounds, scale_error
from dshlab.fit.finish import Draft, finish
from dshlab.fit.goodness import Goodness
from dshlab.fit.intervals import profile_linewidth
from dshlab.fit.whittle import Parameter, Problem, maximize
from dshlab.model.cells import Cells

BAND = (1e5, 1e6)
MEASURED = Answer.of(Estimate(100.0, 80.0, 125.0), "model", BAND)
LIMIT = Answer.of(Estimate(3.0, 0.0, 50.0), "band_levels", BAND)


def ends(answer):
    return pytest.approx((answer.low, answer.value, answer.high))


def test_rows_add_in_quadrature_of_their_logarithms():
    answer = MEASURED.plus(Contribution("delay", 0.5, 0.25))
    down, up = math.hypot(math.log(0.8), math.log(0.5)), math.sqrt(2) * math.log(1.25)
    assert ends(answer) == (100 / math.exp(down), 100, 100 * math.exp(up))


def test_rows_of_one_source_are_joined():
    twice = MEASURED.plus(scale_error("pickup", 0.03)).plus(scale_error("pickup", 0.04))
    assert [row.source for row in twice.budget] == ["statistics", "pickup"]
    assert twice.budget[1].up == pytest.approx(math.expm1(Z95 * 0.05))


def test_shares_split_an_interval_and_do_not_change_it():
    answer = Answer.of(Estimate(100.0, 80.0, 125.0), "model", BAND, {"delay": 0.64})
    assert ends(answer) == (80, 100, 125)
    assert [row.up for row in answer.budget] == pytest.approx([1.25**0.6 - 1, 1.25**0.8 - 1])


@pytest.mark.parametrize(
    ("bounds", "low", "high"),
    [(Bounds("x", 50, 110), 50, 125), (Bounds("x", high=300), 80, 300), (Bounds("x", 90), 80, 125)],
)
def test_bounds_take_the_interval_just_that_far(bounds, low, high):
    assert ends(MEASURED.plus(bounds)) == (low, 100, high)


def test_a_bound_at_zero_leaves_a_limit_and_a_scale_multiplies_that():
    answer = MEASURED.plus(Bounds("dead_time", 0.0, guess=25.0))
    assert (answer.resolved, ends(answer)) == (False, (0, 25, 125))
    assert ends(LIMIT.plus(Contribution("pickup", 0.1, 0.2, "spectrum"))) == (0, 3, 60)


@pytest.fixture(scope="module")
def draft():
    fit = dshlab.fit_spectrum(exact_spectrum(lambda f: 32 + 1e7 / f), SETUP.delay)
    return Draft(fit, Answer(fit.linewidth.value, fit.budget, "model", (1.0, 1e12), flat=True))


def test_an_error_of_the_scale_enters_the_bands_and_all_that_is_derived(draft):
    plain, scaled = finish(draft), finish(draft.plus(Contribution("x", 0.75, 3.0, "spectrum")))
    assert scaled.bands.low == pytest.approx(plain.bands.low / 4)
    assert scaled.bands.high == pytest.approx(plain.bands.high * 4)
    assert scaled.flicker.high == pytest.approx(plain.flicker.high * 4)
    # These are roots of integrals of the spectrum.
    for quantity in (lambda d: d.allan_deviation(1e-5), lambda d: d.rms_phase(1e4)):
        before, after = quantity(Derived(plain)), quantity(Derived(scaled))
        assert (after.low, after.high) == pytest.approx((before.low / 2, before.high * 2))


def test_a_row_of_the_linewidth_alone_leaves_the_bands(draft):
    assert finish(draft.plus(Contribution("x", 0.5, 1.0))).bands.high == pytest.approx(
        finish(draft).bands.high
    )


def test_white_noise_in_doubt_moves_every_band_by_as_much_as_the_plateau(draft):
    plain = finish(draft)
    less = finish(draft.plus(Bounds("rounding", plain.linewidth.low - 10 * math.pi, white=True)))
    assert less.bands.low == pytest.approx(np.maximum(plain.bands.low - 10, 0))


def test_a_limit_that_a_check_makes_is_warned_of_as_any_other(draft):
    fit = finish(draft.plus(Bounds("dead_time", 0.0)))
    assert (fit.linewidth.basis, codes(fit)) == ("limit", {"not_resolved"})
    assert "does not stand out" not in fit.warnings[0].message


def test_the_plateaus_band_ends_within_the_band_that_was_fitted(draft):
    assert finish(draft).plateau_band == draft.fit.band


def test_a_fixed_linewidth_stays_fixed(draft):
    held = replace(draft, answer=Answer.of(Estimate(7.0, 7.0, 7.0), "fixed", BAND))
    width = finish(held.plus(Bounds("x", 0.0), scale_error("pickup", 0.1))).linewidth
    assert (width.low, width.high, width.resolved) == (7, 7, True)


def white_level(count, gain_error):
    """The mean of `count` powers of 1 Hz²/Hz, behind a gain that is known to `gain_error`."""
    ones = np.ones(4)
    cells = Cells(np.arange(1.0, 5), ones, ones, ones * count / 4, ones, 0 * ones, None)

    def predict(values, _):
        gain = math.exp(values["gain"]) * ones
        return values["h0"] * gain, {"h0": gain, "gain": values["h0"] * gain}

    gain = Parameter(prior=(0.0, gain_error, gain_error), source="receiver_gain")
    return maximize(
        Problem(cells, predict, {"h0": Parameter(0.0), "gain": gain}), {"h0": 1, "gain": 0}
    )


def test_a_prior_has_its_share_of_the_variance():
    # 1/2500 is the data's variance, and 0.04² the gain's.
    assert white_level(2500, 0.04).variance_shares("h0") == {"receiver_gain": pytest.approx(0.8)}


@pytest.mark.parametrize("inflation", [1.0, 4.0])
def test_the_profile_interval_is_at_95_percent(inflation):
    found = profile_linewidth(white_level(1e6, 1e-9), inflation)
    reach = Z95 * 1e-3 * math.pi * inflation**0.5
    assert (found.value - found.low, found.high - found.value) == pytest.approx([reach] * 2, 0.01)


def test_a_doubtful_fit_inflates_the_variances():
    assert [Goodness(p, 2.5, 1.0).inflation for p in (0.5, 1e-3)] == [1.0, 2.5]


def test_the_delays_row_is_twice_its_uncertainty_far_below_the_first_notch():
    spectrum = exact_spectrum(lambda f: 300 + 0 * f, delay=2e-9, floor=1e-20)
    fit = dshlab.fit_spectrum(spectrum, 2e-9, delay_uncertainty=0.02, fixed={"floor": 1e-20})
    (row,) = (row for row in fit.budget if row.source == "delay")
    assert (row.down + row.up) / 2 == pytest.approx(0.04, rel=0.03)
