import json
import math
from dataclasses import replace

import numpy as np
import pytest
from beats import LASER

import dshlab
from dshlab.estimate import Linewidth
from dshlab.fit import BandLevels, Contribution, Line
from dshlab.fit.parameters import OtherReading
from dshlab.mask import NoiseMask

CENTRES = 10 ** np.arange(3, 7.01, 0.1)
FLAT = NoiseMask([1e3, 1e7], [100, 100])


def having(result, **fields):
    return replace(result, fit=replace(result.fit, **fields))


def with_bands(result, psd, reach=1.1, f=CENTRES, **fields):
    psd = np.broadcast_to(psd, f.shape).astype(float)
    bands = BandLevels(f, f / 10**0.05, f * 10**0.05, psd, psd / reach, psd * reach, 0 * f)
    return having(result, bands=bands, **{"budget": (), "lines": ()} | fields)


@pytest.mark.parametrize(
    ("width", "outcome", "margin"),
    [
        (Linewidth(50, 40, 100, True), "pass", 3.01),
        (Linewidth(90, 80, 101, True), "undecided", 0.46),
        (Linewidth(110, 100, 120, True), "undecided", -0.41),
        (Linewidth(200, 101, 300, True), "fail", -3.01),
        (Linewidth(1, 0, 10, False), "pass", 10),
        (Linewidth(500, 0, 1000, False), "undecided", -10),
        (Linewidth(50, 50, 50, True), "undecided", None),
    ],
)
def test_a_limit(clean_result, width, outcome, margin):
    check = having(clean_result, linewidth=width).judged(100).verdict.limit
    assert (check.outcome, check.margin_db) == (outcome, pytest.approx(margin, abs=0.01))
    assert check.at_least != width.resolved


@pytest.mark.parametrize(
    ("other", "outcome"),
    [(Linewidth(9e3, 8e3, 1e4, True), "undecided"), (Linewidth(5, 4, 6, True), "pass")],
)
def test_a_verdict_must_hold_for_both_readings(clean_result, other, outcome):
    result = having(clean_result, other_readings=(OtherReading("locked", other),))
    assert result.judged(2e3).verdict.outcome == outcome


def test_the_lower_of_two_limits_holds(clean_result):
    mask = NoiseMask([1e5, 1e6], [1e9, 1e9], linewidth=500)
    verdict = clean_result.judged(2e3, mask).verdict
    assert (verdict.limit.limit, verdict.mask.outcome, verdict.outcome) == (500, "pass", "fail")
    assert clean_result.judged(2e3).judged().verdict is None


def test_a_simulated_laser_against_its_own_spectrum(clean_result):
    f = np.geomspace(1e4, 2e6, 30)
    truth = LASER.frequency_noise(f)
    for factor, outcome in ((2, "pass"), (1.05, "undecided"), (0.8, "fail")):
        assert clean_result.judged(mask=NoiseMask(f, factor * truth)).verdict.outcome == outcome


def test_one_band_of_many_must_be_further_over(clean_result):
    # Of 41 bands, one in 4100 lies 3.49 σ high; the interval reaches 1.96 σ.
    sigma = math.log(1.1) / 1.96
    for sigmas, outcome in ((3.4, "undecided"), (3.6, "fail")):
        psd = np.where(np.arange(41) == 20, 100 * math.exp(sigmas * sigma), 50)
        check = with_bands(clean_result, psd).judged(mask=FLAT).verdict.mask
        assert (check.outcome, check.frequency) == (outcome, pytest.approx(1e5))
        assert check.margin_db == pytest.approx(-10 * sigmas * sigma / math.log(10))
    assert check.over == (pytest.approx((10**4.95, 10**5.05)),)


def test_a_doubt_of_the_scale_is_not_multiplied_by_the_bands(clean_result):
    scale = (Contribution("delay", 1 - 1 / 1.2, 0.2, "spectrum"),)
    result = with_bands(clean_result, 123, reach=1.2 * 1.01, budget=scale)
    assert result.judged(mask=FLAT).verdict.outcome == "fail"


def test_upper_limits_pass_and_never_fail(clean_result):
    result = with_bands(clean_result, 50)
    for high, outcome in ((99, "pass"), (1e9, "undecided")):
        bands = replace(result.bands, low=0 * CENTRES, high=np.full(41, high))
        check = having(result, bands=bands).judged(mask=FLAT).verdict.mask
        assert (check.outcome, check.at_least) == (outcome, True)


def test_what_is_not_covered_is_named_and_is_no_pass(clean_result):
    holed = with_bands(clean_result, 50, f=np.delete(CENTRES, [10, 11, 12]))
    check = holed.judged(mask=NoiseMask([100, 1e9], [100, 100])).verdict.mask
    assert check.outcome == "undecided"
    assert np.log10(check.not_covered) == pytest.approx(
        np.array([(2, 2.95), (3.95, 4.25), (7.05, 9)])
    )
    assert len(check.under) == 2
    apart = holed.judged(mask=NoiseMask([1e8, 1e9], [1, 1]))
    assert (apart.verdict.outcome, apart.verdict.mask.margin_db) == ("undecided", None)
    assert "Not covered          100 MHz to 1 GHz" in apart.summary()


def test_a_mask_is_not_extended(clean_result):
    steep = with_bands(clean_result, 99 * (CENTRES / 1.1e5) ** -2, reach=1.001)
    check = steep.judged(mask=NoiseMask([1.1e5, 1.1e6], [100, 1])).verdict.mask
    assert (check.outcome, check.under) == ("pass", ((1.1e5, 1.1e6),))


def test_a_band_rounds_the_masks_corner_as_it_does_the_lasers(clean_result):
    mask = NoiseMask([1e3, 1e5, 1e7], [1e6, 100, 100])
    f = np.geomspace(CENTRES / 10**0.05, CENTRES * 10**0.05, 200)
    truth = 100 * np.maximum((f / 1e5) ** -2, 1)
    levels = np.exp(np.log(truth).mean(axis=0))
    assert levels[20] > 1.05 * 100
    assert with_bands(clean_result, levels, 1.01).judged(mask=mask).verdict.outcome == "undecided"


@pytest.mark.parametrize(
    ("spurs", "added", "outcome"),
    [("exempt", 500, "pass"), ("counted", 500, "fail"), ("counted", 20, "pass")],
)
def test_spurs(clean_result, spurs, added, outcome):
    line = Line(1e5, math.sqrt(2 * added * (10**5.05 - 10**4.95)))
    result = with_bands(clean_result, 50, lines=(line, Line(5e7, 1e9)))
    check = result.judged(mask=replace(FLAT, spurs=spurs)).verdict.mask
    assert (check.outcome, check.spurs) == (outcome, (1e5,))
    if spurs == "counted":
        assert check.margin_db == pytest.approx(10 * math.log10(100 / (50 + added)))


def test_the_json(clean_result):
    numbers = json.loads(json.dumps(clean_result.judged(2e3, FLAT).to_dict(), allow_nan=False))
    assert (numbers["verdict"], numbers["limit"]["verdict"]) == ("fail", "pass")
    assert numbers["mask"]["not_covered_hz"][-1]["high"] == 1e7
    assert "verdict" not in clean_result.to_dict()


@pytest.mark.parametrize("wrong", [{"limit": 0}, {"limit": "1kHz"}, {"mask": "mask.csv"}])
def test_bad_arguments(clean_result, wrong):
    with pytest.raises(dshlab.DshlabError, match=next(iter(wrong))):
        clean_result.judged(**wrong)
