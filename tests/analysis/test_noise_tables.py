"""A finished spectrum gives the laser's numbers, with a scatter that is estimated from it."""

import math

import numpy as np
import pytest
from beats import assert_holds, codes
from noise_sources import OFFSETS as F
from noise_sources import PLATEAU, WIDTH, laser, levels
from scipy import ndimage

import dshlab
from dshlab import DshlabError, NoiseTable
from dshlab.fit.tables.points import sort_points
from dshlab.noise_table import is_baseband


def test_every_unit_means_the_same_laser():
    level = levels()
    phase = level / F**2
    spellings = {
        "Hz²/Hz": level, "Hz/rtHz": level**0.5, "rad^2/Hz": phase, "rad/√Hz": phase**0.5,
        "dBc/Hz": 10 * np.log10(phase / 2), "dBrad2/Hz": 10 * np.log10(phase),
    }  # fmt: skip
    for unit, values in spellings.items():
        assert NoiseTable(F, values, unit).psd == pytest.approx(level)


def test_few_averages_do_not_read_low():
    # A mean of logarithms would read 24% low. 200 points of two averages give the level to 5%.
    table = NoiseTable(F, levels(2, lambda f: PLATEAU + 0 * f))
    result = dshlab.analyze(table)
    assert_holds(result.linewidth, WIDTH, within=0.2)
    assert result.budget[0].source == "statistics"
    assert "table_as_given" in codes(result)


@pytest.mark.parametrize("points", [1, 5, 15])
def test_the_scatter_of_each_decade_is_found_under_any_smoothing(points):
    averages = 4 * 3 ** np.floor(np.log10(F / 10.001).clip(0))
    table = ndimage.uniform_filter1d(levels(averages), points, mode="nearest")
    found = sort_points(F, table / F**2).scatter
    # Smoothing changes no point's worth. A hundred points give a variance to 20%.
    ratio = np.log(found.weight / averages)[50::100]
    assert np.abs(ratio).max() < 4 * 0.2 + 0.1
    assert np.median(found.smoothing) == points


def test_a_mean_of_decibels_is_allowed_for():
    decibels = ndimage.uniform_filter1d(10 * np.log10(levels(3) / F**2 / 2), 9, mode="nearest")
    result = dshlab.analyze(NoiseTable(F, decibels, "dBc/Hz"))
    assert_holds(result.linewidth, WIDTH)
    (row,) = (row for row in result.budget if row.source == "smoothing")
    # The mean logarithm of three averages is ψ(3) − ln 3 = −0.176.
    assert row.up == pytest.approx(math.expm1(0.176), rel=0.6)
    assert "table_smoothed" in codes(result)


def test_spurs_are_set_apart_and_count_in_the_integrals():
    level, place, power = levels(100), 200, 1e10
    level[[place, 520]] += power / np.gradient(F)[[place, 520]]
    result = dshlab.analyze(NoiseTable(F, level))
    assert_holds(result.linewidth, WIDTH, within=0.06)
    assert [line.frequency for line in result.fit.lines] == pytest.approx(F[[place, 520]], rel=0.01)
    assert result.fit.lines[0].deviation == pytest.approx(math.sqrt(2 * power), rel=0.02)
    # The β-line's area is the first spur's, and the noise adds 1% to it.
    beta = result.derived.beta_linewidth(0.01).value
    assert beta == pytest.approx(math.sqrt(8 * math.log(2) * 2 * power), rel=0.03)


def test_the_allan_deviation_is_that_of_white_noise():
    result = dshlab.analyze(NoiseTable(F, levels(100, lambda f: PLATEAU + 0 * f)))
    assert_holds(result.derived.allan_deviation(1e-4), math.sqrt(PLATEAU / 2e-4), within=0.1)


def test_the_three_answers():
    def analyze(noise):
        return dshlab.analyze(NoiseTable(F, levels(300, noise))).linewidth

    assert analyze(laser).basis == "plateau"
    buried = analyze(lambda f: PLATEAU * (1 + (5e6 / f) ** 1.5))
    assert buried.basis in ("model", "limit")
    assert_holds(buried, WIDTH)
    steep = analyze(lambda f: PLATEAU * (1 + 1e10 / f))
    assert not steep.resolved
    assert WIDTH < steep.high < 2e3 * WIDTH


def test_a_beat_of_two_lasers_is_halved():
    table = NoiseTable(F, 2 * levels(100))
    assert_holds(dshlab.analyze(table, reference="equal").linewidth, WIDTH, within=0.06)


@pytest.mark.parametrize(
    ("f", "rbw"), [(F, 0.0), (F, 0.04), (np.arange(3, 3000) * 1e3, 0.0)], ids=["log", "rbw", "even"]
)
def test_a_beat_behind_a_fibre(f, rbw):
    delay = 5e-6
    # An analyzer's filter, `rbw` times the offset wide, blurs the fringes.
    fringes = 2 - 2 * np.cos(2 * np.pi * f * delay) * np.sinc(rbw * f * delay)
    beat = levels(30, lambda f: fringes * laser(f) / f**2 + 1e-10, f)
    result = dshlab.analyze(NoiseTable(f, beat, "rad^2/Hz"), delay=1.03 * delay)
    assert_holds(result.linewidth, WIDTH, within=0.2)
    assert result.delay.value == pytest.approx(delay, rel=0.01)
    assert not result.fit.lines


def test_a_filter_at_the_top_does_not_lower_the_answer():
    table = NoiseTable(F, levels(100, lambda f: laser(f) / (1 + (f / 2e6) ** 8)))
    assert_holds(dshlab.analyze(table).linewidth, WIDTH, within=0.2)


def test_a_table_with_no_scatter():
    assert_holds(dshlab.analyze(NoiseTable(F, laser(F))).linewidth, WIDTH, within=0.03)


def test_disorder_repeats_and_absurd_points_change_nothing():
    clean = 10 * np.log10(levels(100) / F**2 / 2)
    spoilt = clean.copy()
    spoilt[[300, 450, 500, 550]] = -379, np.nan, 9.91e37, 150
    f, values = np.r_[0, F, F[::100]], np.r_[0, spoilt, clean[::100]]
    values[-4:-1] = spoilt[300:600:100]
    order = np.random.default_rng(0).permutation(len(f))
    result = dshlab.analyze(NoiseTable(f[order], values[order], "dBc/Hz"))
    expected = dshlab.analyze(NoiseTable(F, clean, "dBc/Hz")).linewidth.value
    assert result.linewidth.value == pytest.approx(expected, rel=0.01)
    assert "absurd_points" in codes(result)
    assert not result.fit.lines


def test_a_repeated_offset_has_the_mean_power():
    table = NoiseTable([1, 2, 2, 3, 4, 5], [1, 1, 7, 1, 1, 1], "Hz/sqrt(Hz)")
    assert (table.psd[1], table.values[1], len(table)) == (25, 5, 5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((F, levels()[1:]), "a level for each offset"),
        ((F - 100, levels()), "not negative"),
        ((F, -levels()), "are they decibels"),
        ((F, 1e-9 * levels(), "dBc/Hz"), "not decibels"),
        ((F, levels(), "dB"), "unknown unit"),
        ((np.r_[F, F], np.r_[levels(), levels(seed=1)]), "each trace as a table of its own"),
        ((F, levels() + 0j), "real numbers"),
    ],
)
def test_what_is_no_table(arguments, cause):
    with pytest.raises(DshlabError, match=cause):
        NoiseTable(*arguments)


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (NoiseTable(F[::100], laser(F[::100])), {}, "7 points.*spot values"),
        (NoiseTable(F, levels()), {"band": (9e6, None)}, "in the band"),
        (NoiseTable(7e7 + F, levels()), {}, "as a sweep of a beat note does"),
        (NoiseTable(F, levels(), "V^2/Hz"), {}, "--slope"),
        (NoiseTable(F, levels()), {"discriminator": dshlab.Discriminator(1e6)}, "not in volts"),
        (NoiseTable(F, levels()), {"beat_frequency": 1e6}, "no use for"),
        ([NoiseTable(F, levels()), NoiseTable(F * 1.01, levels())], {}, "join the results"),
    ],
)
def test_what_cannot_be_analysed(table, options, cause):
    with pytest.raises(DshlabError, match=cause):
        dshlab.analyze(table, **options)


def test_tables_at_the_same_offsets_are_averaged():
    tables = [NoiseTable(F, levels(4, seed=seed)) for seed in range(4)]
    mean = NoiseTable(F, np.mean([table.psd for table in tables], axis=0))
    assert dshlab.analyze(tables).linewidth.value == pytest.approx(
        dshlab.analyze(mean).linewidth.value
    )


@pytest.mark.parametrize("f", [F, np.linspace(0, 1e6, 1001)], ids=["log", "linear"])
def test_noise_against_the_offset_is_never_a_beat(f):
    falling = 10 * np.log10(levels(10, f=f + 1) / (1 + (f / 3e5) ** 2)) - 120
    with pytest.raises(DshlabError, match=r"no sweep of a beat note.*--unit"):
        dshlab.analyze(dshlab.Sweep(f, falling), reference="ideal")


@pytest.mark.parametrize("beat", [2e6, 1e7, 8e7])
def test_a_beat_close_to_zero_in_a_wide_span_is_no_noise_table(beat):
    f = np.linspace(0, 1.25e9, 100_001)
    power = levels(
        1, lambda f: 1e-3 * (1 + 3e8 / (f + 1e8)) + 1e4 / (1 + ((f - beat) / 1e4) ** 2), f
    )
    power[:2] += 1e9  # an oscilloscope's offset
    assert not is_baseband(f, 10 * np.log10(power))
