"""A fringe's volts give a linewidth where something shows the floor, and otherwise a limit."""

import math
from dataclasses import replace

import numpy as np
import pytest
from beats import assert_holds, codes
from noise_sources import PLATEAU, RATE, SLOPE, WIDTH, fringe, laser, levels, series

import dshlab
from dshlab import Discriminator, DshlabError, NoiseTable, Sweep, Trace

FLAT = Discriminator(SLOPE, uncertainty=0.01)
CAVITY = replace(FLAT, pole=5e5)


def test_with_nothing_to_show_the_floor_the_answer_is_a_limit():
    result = dshlab.analyze(fringe(), discriminator=FLAT)
    assert not result.linewidth.resolved
    assert result.linewidth.high == pytest.approx(1.5 * WIDTH, rel=0.1)
    assert "discriminator_floor" in codes(result)
    # Any part of the white level may be the floor, so only the top band's scatter is left of it.
    assert result.bands.low[-1] < 0.1 * result.bands.psd[-1]


def test_a_dark_record_is_subtracted_with_its_doubt():
    result = dshlab.analyze(fringe(), discriminator=FLAT, dark=fringe(lit=False))
    assert_holds(result.linewidth, WIDTH, within=0.1)
    # It is half the plateau, and good to 10%.
    (row,) = (row for row in result.budget if row.source == "discriminator_noise")
    assert row.up == pytest.approx(0.05, rel=0.3)
    again = dshlab.analyze(fringe(), **result.settings, dark=fringe(lit=False))
    assert again.linewidth == result.linewidth
    assert "5 MHz/V" in result.methods()


def test_a_pole_in_the_band_shows_the_floor_and_is_refined():
    result = dshlab.analyze(fringe(pole=5.3e5, floor=0.2), discriminator=CAVITY)
    assert_holds(result.linewidth, WIDTH, within=0.2)
    assert result.linewidth.resolved
    assert "Beat note" not in result.summary()


def test_the_slopes_error_enters_twice():
    cavity = Discriminator(-SLOPE, uncertainty=0.1)
    result = dshlab.analyze(
        fringe(floor=0.01), discriminator=cavity, dark=fringe(floor=0.01, lit=False)
    )
    (row,) = (row for row in result.budget if row.source == "slope")
    assert (row.down, row.up, row.applies_to) == (
        pytest.approx(0.19),
        pytest.approx(0.21),
        "spectrum",
    )
    assert (result.bands.high > 1.21 * result.bands.psd).all()


@pytest.mark.parametrize("gain", [1.0, -1.0, -2.5])
def test_a_second_detector_takes_their_own_noise_out(gain):
    pair = fringe(floor=1), fringe(floor=1, detector=1, gain=gain)
    result = dshlab.analyze(pair[0], discriminator=FLAT, cross=pair[1])
    # One detector's limit is twice the linewidth. Intensity noise would stay, so it is a limit too.
    assert not result.linewidth.resolved
    assert 0.97 * WIDTH < result.linewidth.high < 1.2 * WIDTH


def test_noise_that_is_aliased_is_in_the_interval():
    pole = 0.2 * RATE
    fast = series(lambda f: laser(f) / (1 + (f / pole) ** 2), 3, 2**20, 16 * RATE)
    volts = Trace(fast[::16] / SLOPE + fringe(floor=0.01, lit=False).samples[: 2**16], RATE)
    dark = fringe(floor=0.01, lit=False, detector=1)
    result = dshlab.analyze(volts, discriminator=replace(FLAT, pole=pole), dark=dark)
    assert "may_be_aliased" in codes(result)
    assert_holds(result.linewidth, WIDTH)


def test_a_laser_that_strays_over_the_fringe():
    pole = 1.5e5
    detuning = series(lambda f: laser(f) * (1 + 3e3 / f) / (1 + (f / pole) ** 2), 3) / pole
    volts = pole / SLOPE * detuning / (1 + detuning**2) + fringe(floor=1e-3, lit=False).samples
    result = dshlab.analyze(Trace(volts, RATE), discriminator=replace(FLAT, pole=pole))
    assert "discriminator_range" in codes(result)
    assert result.linewidth.high > WIDTH


def test_spectra_of_the_voltage():
    f = np.geomspace(100, 4e6, 500)
    lit = levels(100, lambda f: laser(f) + PLATEAU / 2, f) / SLOPE**2
    dark = levels(100, lambda f: PLATEAU / 2 + 0 * f, f, seed=1) / SLOPE**2
    tables = NoiseTable(f, lit**0.5, "V/sqrt(Hz)"), NoiseTable(f, dark, "V^2/Hz")
    assert not dshlab.analyze(tables[0], discriminator=FLAT).linewidth.resolved
    result = dshlab.analyze(tables[0], discriminator=FLAT, dark=tables[1])
    assert_holds(result.linewidth, WIDTH, within=0.12)
    # A Gaussian filter of 30 Hz passes the noise of 31.9 Hz, and a mean of decibels is 2.51 dB low.
    sweeps = [
        Sweep(f, 10 * np.log10(volts * 31.93 / 50 / 1e-3) - 2.507, 30, "sample", "log")
        for volts in (lit, dark)
    ]
    swept = dshlab.analyze(sweeps[0], discriminator=FLAT, dark=sweeps[1])
    assert swept.linewidth.value == pytest.approx(result.linewidth.value, rel=0.002)
    with pytest.raises(DshlabError, match="--rbw"):
        dshlab.analyze(replace(sweeps[0], rbw=None), discriminator=FLAT)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"delay": 1e-6}, "leave out the delay"),
        ({"dark": fringe(floor=5, lit=False)}, "not swapped"),
        ({"dark": fringe()}, "the record itself"),
        ({"dark": replace(fringe(lit=False), sample_rate=1e6)}, "same settings"),
        ({"dark": fringe(lit=False), "cross": fringe(detector=1)}, "one of the two"),
        ({"fixed": {"floor": 1e-9}}, "no floor in rad"),
        ({"discriminator": 5e6}, "expected a dshlab.Discriminator"),
    ],
)
def test_what_does_not_go_together(options, cause):
    with pytest.raises(DshlabError, match=cause):
        dshlab.analyze(fringe(), **{"discriminator": FLAT} | options)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"samples": fringe().samples + 0j}, "is I/Q"),
        ({"metadata": {"unit": "counts"}}, "slope is for volts"),
        ({"quantity": "frequency"}, "no use for a discriminator's slope"),
    ],
)
def test_what_is_no_fringe(changes, cause):
    with pytest.raises(DshlabError, match=cause):
        dshlab.analyze(replace(fringe(), **changes), discriminator=FLAT)


@pytest.mark.parametrize("fields", [(1 / SLOPE,), (math.nan,), (SLOPE, -1.0), (SLOPE, None, 10)])
def test_what_is_no_discriminator(fields):
    with pytest.raises(DshlabError, match=r"slope|pole"):
        Discriminator(*fields)


@pytest.mark.parametrize("pole", [5e5, math.inf])
def test_no_advice_on_the_volts_leads_to_nonsense(pole):
    volts = fringe(pole, floor=0.01)
    with pytest.raises(DshlabError, match="--slope"):
        dshlab.analyze(volts, reference="ideal")
    with pytest.raises(DshlabError, match=r"far under what any meter can see.*--slope"):
        dshlab.analyze(replace(volts, quantity="frequency"), reference="ideal")


def test_a_measured_fringe(captures):
    volts = dshlab.read(captures / "other" / "discriminator.txt")
    result = dshlab.analyze(volts, discriminator=Discriminator(42.3e6))
    # Welch's method gives 3.1 kHz, and the slope may be 10% more.
    assert not result.linewidth.resolved
    assert result.linewidth.high == pytest.approx(3.1e3 * 1.21, rel=0.15)
