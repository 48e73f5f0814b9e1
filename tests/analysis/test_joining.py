"""Several results of one laser become one."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from beats import assert_holds, codes
from noise_sources import OFFSETS, PLATEAU, SLOPE, WIDTH, fringe, laser, levels
from other_inputs import analyze_orders
from other_scenes import LOOP_LINEWIDTH

import dshlab
from dshlab import DshlabError, NoiseTable
from dshlab.fit.budget import total_reach

LASER = dshlab.sim.Laser(WIDTH, flicker=PLATEAU * 2e4**1.2, exponent=1.2)
SLOW, FAST = dshlab.sim.Setup(20e-6, 2e6, 1e-9), dshlab.sim.Setup(0.5e-6, 50e6, 1e-12)


def record(setup, seed, laser=LASER):
    return dshlab.analyze(dshlab.sim.simulate(laser, setup, 2**17 / setup.sample_rate, seed=seed))


def table(noise=laser, f=OFFSETS, averages=300, seed=0):
    return dshlab.analyze(NoiseTable(f, levels(averages, noise, f, seed)))


def reach(result):
    return math.hypot(*total_reach(result.budget))


def statistics(result):
    return total_reach(result.budget[:1])[1]


@pytest.fixture(scope="module")
def parts():
    return {"slow": record(SLOW, 1), "fast": record(FAST, 2)}


@pytest.fixture(scope="module")
def joined(parts):
    return dshlab.join(parts)


def test_two_rates_give_one_spectrum_and_one_linewidth(parts, joined):
    assert_holds(joined.linewidth, WIDTH, within=0.03)
    assert "captures_disagree" not in codes(joined)
    bands, truth = joined.bands, laser(joined.bands.frequency)
    assert bands.frequency[0] < 2 * parts["slow"].bands.frequency[0]
    assert bands.frequency[-1] > 0.9 * parts["fast"].bands.frequency[-1]
    # Of 45 intervals at 95%, eight miss once in a thousand times.
    assert np.sum((truth < bands.low) | (truth > bands.high)) < 9
    assert (np.diff(bands.frequency) > 0).all()
    assert (bands.upper[:-1] <= bands.lower[1:] * 1.001).all()
    assert reach(joined) <= 1.01 * min(map(reach, parts.values()))
    # The slow record alone ends at 800 kHz, and the fast one begins at a kilohertz.
    f = np.geomspace(300, 1e7, 4000)
    assert_holds(
        joined.derived.rms_phase(1e3, 1e7),
        np.trapezoid((laser(f) / f**2)[f > 1e3], f[f > 1e3]) ** 0.5,
    )


def test_one_fibre_fills_anothers_notches():
    setups = [dshlab.sim.Setup(delay, 10e6, 3e-9) for delay in (5e-6, 3.3e-6)]
    both = [record(setup, seed) for seed, setup in enumerate(setups)]

    def share(result):
        noise = result.frequency_noise
        return np.interp(2e5, noise.frequency, noise.laser_share)

    assert share(both[0]) < 0.2
    assert share(dshlab.join(both)) > 0.8


def test_what_the_parts_share_does_not_average_away():
    cavity, f = dshlab.Discriminator(SLOPE, 5e5, 0.1), np.geomspace(100, 1e7, 400)

    def volts(f):
        return (laser(f) / (1 + (f / 5e5) ** 2) + 1) / SLOPE**2

    tables = (NoiseTable(f, levels(300, volts, f, seed), "V^2/Hz") for seed in range(3))
    each = [dshlab.analyze(one, discriminator=cavity) for one in tables]
    result = dshlab.join(each)
    (row,) = (row for row in result.budget if row.source == "slope")
    assert row.down == pytest.approx(0.19)
    weighted = [
        part.share * statistics(one) for part, one in zip(result.fit.parts, each, strict=True)
    ]
    assert statistics(result) == pytest.approx(math.hypot(*weighted), rel=0.01)
    assert (result.bands.high > 1.2 * result.bands.psd).all()
    allan = result.derived.allan_deviation(1e-5)
    assert allan.high > 1.095 * allan.value


def test_a_result_that_is_given_twice_gains_nothing(parts):
    twice = dshlab.join([parts["slow"]] * 2)
    assert twice.linewidth.high == pytest.approx(parts["slow"].linewidth.high)
    assert twice.bands.high[-5:] == pytest.approx(parts["slow"].bands.high[-5:], rel=0.01)


def test_two_lasers_disagree(parts):
    result = dshlab.join([parts["slow"], record(FAST, 2, replace(LASER, linewidth=3e3))])
    assert "captures_disagree" in codes(result)
    assert result.linewidth.low < 1.02 * WIDTH
    assert result.linewidth.high > 0.98 * 3e3


def test_spectra_that_differ_leave_the_linewidth_alone():
    def shaken(f):
        return laser(f) * (1 + 3 * ((f > 200) & (f < 2e3)))

    result = dshlab.join({"quiet": table(), "shaken": table(shaken, seed=1)})
    (said,) = (notice for notice in result.warnings if notice.code == "captures_disagree")
    assert "shaken shows" in said.message
    assert_holds(result.linewidth, WIDTH, within=0.05)
    band = np.searchsorted(result.bands.frequency, 600)
    truth = laser(result.bands.frequency[band])
    assert result.bands.low[band] < 1.1 * truth < 3.6 * truth < result.bands.high[band]


def test_a_part_that_ends_on_a_shelf_has_no_say():
    def shelf(f):
        return PLATEAU * (1 + 100 / f + 9 / (1 + (f / 2e5) ** 4))

    low, high = table(shelf, np.geomspace(1, 3e4, 400)), table(shelf, OFFSETS[200:], seed=1)
    assert_holds(low.linewidth, 10 * WIDTH)
    result = dshlab.join([low, high])
    assert result.linewidth.value == pytest.approx(high.linewidth.value)
    assert [part.share for part in result.fit.parts] == [0, 1]
    assert "captures_disagree" not in codes(result)


def test_of_limits_the_lowest_stands():
    def steep(f):
        return PLATEAU * (1 + 1e9 / f)

    low, high = table(steep, OFFSETS[:400]), table(steep, OFFSETS[200:], seed=1)
    result = dshlab.join([low, high])
    assert not result.linewidth.resolved
    assert result.linewidth.high == pytest.approx(high.linewidth.high)


def test_one_laser_as_a_record_a_sweep_a_table_and_a_voltage(parts):
    sweep = dshlab.sim.simulate_sweep(LASER, dshlab.sim.Setup(5e-6, 10e6, 2e-10), 4e6, 3e3, seed=1)
    cavity = dshlab.Discriminator(SLOPE, uncertainty=0.01)
    four = [
        parts["slow"],
        dshlab.analyze(sweep),
        table(),
        dshlab.analyze(fringe(floor=0.1), discriminator=cavity, dark=fringe(floor=0.1, lit=False)),
    ]
    result = dshlab.join(four)
    for each in (*four, result):
        assert_holds(each.linewidth, WIDTH, within=0.12)
    assert "captures_disagree" not in codes(result)


def test_the_orders_of_a_recirculating_loop():
    # The passes are weak, so that their beats with each other change the scale by under 1%.
    orders = analyze_orders(-50, seed=1)
    result = dshlab.join(orders)
    assert_holds(result.linewidth, LOOP_LINEWIDTH)
    assert result.linewidth.resolved
    assert reach(result) <= 1.01 * min(map(reach, orders))
    assert "captures_disagree" not in codes(result)
    # They saw the same noise of the laser, so their statistics do not average away.
    shares = [part.share for part in result.fit.parts]
    assert statistics(result) == pytest.approx(np.dot(shares, [*map(statistics, orders)]), rel=0.01)


def test_it_is_saved_and_drawn_with_its_parts(joined, tmp_path):
    joined.save(tmp_path, "both")
    loaded = dshlab.load_result(tmp_path / "both")
    assert loaded.to_dict(full=True) == joined.to_dict(full=True)
    numbers = json.loads((tmp_path / "both.json").read_text(encoding="utf-8"))
    assert [part["name"] for part in numbers["parts"]] == ["slow", "fast"]
    assert math.fsum(part["share"] for part in numbers["parts"]) == pytest.approx(1)
    labels = loaded.plot().axes[0].get_legend_handles_labels()[1]
    assert [label.partition(":")[0] for label in labels] == ["slow", "fast"]
    assert "behind 20 µs" in loaded.methods()


def test_what_cannot_be_joined(parts):
    slow = parts["slow"]
    red, infrared = (replace(slow, settings={"wavelength": wave}) for wave in (633e-9, 1550e-9))
    for given, cause in (
        ([slow], "two or more"),
        (slow, "two or more"),
        ([slow, "fast"], "expected results"),
        ([red, infrared], "not of one laser"),
    ):
        with pytest.raises(DshlabError, match=cause):
            dshlab.join(given)
