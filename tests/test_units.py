import pytest

from dshlab import DshlabError, fiber_delay
from dshlab.units import format_interval, format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("10us", "s", 1e-5),
        ("10 µs", "s", 1e-5),
        ("10 μs", "s", 1e-5),
        ("1e-5", "s", 1e-5),
        ("2ms", "s", 2e-3),
        ("2km", "m", 2e3),
        ("8m", "m", 8.0),
        ("80MHz", "Hz", 8e7),
        ("80 Mhz", "Hz", 8e7),
        ("250MS/s", "Hz", 2.5e8),
        ("2.5GSa/s", "Hz", 2.5e9),
        ("2%", "%", 0.02),
        ("1M", "", 1e6),
    ],
)
def test_quantities_as_people_type_them(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit"), [("", "s"), ("2km", "s"), ("80mhz", "Hz"), ("nan", "s"), ("1e999", "s")]
)
def test_nonsense_and_wrong_units_are_refused(text, unit):
    with pytest.raises(DshlabError, match="cannot read"):
        parse_quantity(text, unit)


def test_standard_fibre_delays_by_4_9_us_a_kilometre():
    assert fiber_delay(1e3) == pytest.approx(4.897e-6, rel=1e-4)


def test_values_are_rounded_to_their_uncertainty():
    assert format_interval(197.123, 191.92, 202.33, "Hz") == "197.1 ± 5.2 Hz"
    assert format_interval(12345.0, 7300.0, 21400.0, "Hz") == "12.3 +9.1/−5.0 kHz"
    assert format_interval(0.8, 0.8, 0.8, "") == "0.8"
    assert format_quantity(999.96, "Hz") == "1 kHz"


def test_a_value_far_under_its_upper_end_keeps_its_digits():
    assert format_interval(1006, 251, 100_600, "Hz") == "1.0 +99.6/−0.8 kHz"
