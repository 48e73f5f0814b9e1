import pytest
from beats import LASER, SETUP, assert_holds

import dshlab


@pytest.fixture(scope="module")
def measurement(clean_trace):
    measurement = dshlab.Measurement(SETUP.delay)
    measurement.add(clean_trace)
    return measurement


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"band": (2e5, None), "label": "A"},
        {"method": "consistency", "filter": "wiener"},
        {"fixed": {"exponent": 1.0}, "wavelength": 1.55e-6},
    ],
)
def test_what_needs_no_samples_equals_a_new_analysis(measurement, clean_trace, changes):
    again, anew = measurement.refit(**changes), dshlab.analyze(clean_trace, SETUP.delay, **changes)
    assert again.linewidth == anew.linewidth
    assert again.settings == anew.settings


def test_a_narrower_band_and_a_nudged_delay_leave_the_measurement_as_it_was(measurement):
    before = measurement.result()
    top = before.fit.band[1] / 3
    narrow = measurement.refit(band=(None, top), delay=1.05 * SETUP.delay)
    assert 0.9 * top < narrow.fit.band[1] <= top
    assert narrow.delay.value == pytest.approx(SETUP.delay, rel=2e-3)
    assert_holds(narrow.linewidth, LASER.linewidth)
    assert measurement.result().linewidth == before.linewidth != narrow.linewidth


@pytest.mark.parametrize(
    "changes", [{"band": (None, 1e9)}, {"delay": 300 * SETUP.delay}, {"beat_frequency": 1e6}]
)
def test_what_needs_the_samples_is_refused(measurement, changes):
    with pytest.raises(dshlab.DshlabError, match="samples again"):
        measurement.refit(**changes)
