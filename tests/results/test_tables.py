"""The numbers that go into a datasheet, against the laser that was simulated."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from beats import LASER

import dshlab
from dshlab.derived.tables import spot_entries
from dshlab.fit import BandLevels, Line, Stretch

RELEASED = sorted((Path(__file__).parents[1] / "released").glob("*/*.result.npz"))


def power_law_bands(edges, limits_from=np.inf):
    """Levels of 1e9/f², good to 10%, that hold well off the middle of each band."""
    lower, upper = np.array(edges, float).T
    f = lower**0.6 * upper**0.4
    psd = 1e9 / f**2
    return BandLevels(f, lower, upper, psd, 0.9 * psd * (f < limits_from), 1.1 * psd, psd / 100)


def test_spot_values_hold_at_the_decade_itself_and_not_at_the_bands_centre():
    spots = spot_entries(power_law_bands([(3, 27), (28, 56), (56, 89), (89, 141), (141, 178)]))
    assert [spot["frequency_hz"] for spot in spots] == [10, 100]
    for spot in spots:
        truth = 1e9 / spot["frequency_hz"] ** 2
        found = [spot["value"], spot["low"], spot["high"]]
        assert found == pytest.approx([truth, 0.9 * truth, 1.1 * truth])


def test_a_limit_stays_a_limit_and_a_gap_has_no_spot_value():
    bands = power_law_bands([(56, 71), (141, 178), (708, 891), (891, 1122)], limits_from=900)
    (spot,) = spot_entries(bands)
    assert (spot["frequency_hz"], spot["resolved"], spot["high"]) == (1e3, False, bands.high[-1])


def test_spot_values_hold_the_simulated_laser(clean_result):
    spots = clean_result.to_dict()["spot_noise_hz2_per_hz"]
    assert [spot["frequency_hz"] for spot in spots][-3:] == [1e4, 1e5, 1e6]
    for spot in spots:
        # Twice the 95% interval is four standard deviations.
        low, high = (spot[end] ** 2 / spot["value"] for end in ("low", "high"))
        assert low < LASER.frequency_noise(spot["frequency_hz"]) < high
    row = next(x for x in clean_result.summary(full=True).splitlines() if x.startswith("1 MHz  "))
    dbc = 10 * np.log10(LASER.frequency_noise(1e6) / 1e12 / 2)
    assert float(row.split()[-1].replace("−", "-")) == pytest.approx(dbc, abs=0.5)


def test_the_bands_csv_has_the_levels_the_model_and_the_floor(clean_result, tmp_path):
    table = np.genfromtxt(clean_result.save(tmp_path)[-1], delimiter=",", names=True)
    f, fast = table["frequency_hz"], table["frequency_hz"] > 1e5
    for column in ("psd_hz2_per_hz", "model_hz2_per_hz"):
        assert np.median((table[column] / LASER.frequency_noise(f))[fast]) == pytest.approx(1, 0.05)
    np.testing.assert_allclose(table["high_hz2_per_hz"], clean_result.bands.high, 1e-8)
    # Over several fringes |H|² averages to 2.
    floor = clean_result.fit.floor.value * f[-2] ** 2 / 2
    assert table["floor_hz2_per_hz"][-2] == pytest.approx(floor, rel=0.15)


def test_the_bands_csv_passes_nothing_off_as_a_level_or_a_model(clean_result, tmp_path):
    bands = clean_result.bands
    limits = replace(bands, low=np.where(bands.frequency > 1e6, 0, bands.low))
    result = replace(clean_result, fit=replace(clean_result.fit, bands=limits, p_value=0.0))
    table = np.genfromtxt(result.save(tmp_path)[-1], delimiter=",", names=True)
    np.testing.assert_equal(np.isnan(table["psd_hz2_per_hz"]), ~limits.resolved)
    assert np.isnan(table["model_hz2_per_hz"]).all()


def test_the_fractional_allan_deviation_of_white_noise(clean_result):
    assert "fractional_allan_deviation" not in clean_result.to_dict(full=True)
    result = replace(clean_result, settings=clean_result.settings | {"wavelength": 1550e-9})
    entries = {e["averaging_time_s"]: e for e in result.to_dict()["fractional_allan_deviation"]}
    truth = np.sqrt(LASER.linewidth / np.pi / 2e-6) / 193.414e12  # flicker noise adds a little
    assert entries[1e-6]["value"] == pytest.approx(truth, rel=0.1)
    assert f"e{int(np.floor(np.log10(truth)))}" in result.summary().partition("Fractional")[2]


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.name)
def test_tables_fit_80_columns(path):
    result = dshlab.load_result(path)
    lines = tuple(Line(1234.5 * k, None) for k in range(1, 12))
    fit = replace(result.fit, lines=lines, stretches=(Stretch(1.2e4, 3.4e5, 5.6e5),))
    settings = result.settings | {"wavelength": 780e-9, "label": "a long label " * 12}
    text = replace(result, fit=fit, settings=settings).summary(full=True)
    assert max(map(len, text.splitlines())) <= 80


def test_the_tables_of_files_fit_80_columns(run, clean_trace):
    flawed = replace(clean_trace, samples=clean_trace.samples[: 2**15], metadata={"overload": True})
    names = ["monday.sigmf-meta", "friday.sigmf-meta"]
    for name in names:
        dshlab.write(name, flawed)
    text = run("analyze", *names, "--delay", "7us").stdout + run("info", *names).stdout
    assert text.count("overload") >= 2
    assert max(map(len, text.splitlines())) <= 80
