import json
import math
from dataclasses import replace

import allantools
import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds, beat
from scipy import integrate, special

import dshlab
from dshlab import DshlabError
from dshlab.derived.reconstruction import FrequencyNoise
from dshlab.fit import Line
from dshlab.sim import Laser

WHITE = 2e4  # Hz
H0 = WHITE / math.pi
LN2 = math.log(2)


def derived_of(laser, **changes):
    return dshlab.analyze(beat(laser, **changes), SETUP.delay).derived


@pytest.fixture(scope="module")
def white():
    return derived_of(Laser(WHITE))


@pytest.fixture(scope="module")
def flicker():
    return derived_of(Laser(100.0, flicker=1e9))


def test_white_noise_gives_a_lorentzian(white):
    shape = white.line_shape(5e-3)
    # The plateau is known to 0.5%, and the window adds 1/(πT), which is 0.3%.
    assert shape.width.value == pytest.approx(WHITE, rel=0.025)
    near = np.abs(shape.frequency) < 50 * WHITE
    lorentzian = WHITE / (2 * np.pi) / (shape.frequency[near] ** 2 + WHITE**2 / 4)
    # A band that departs by chance keeps its own level, which moves the wing near it.
    misses = np.abs(shape.density[near] / lorentzian - 1)
    assert np.median(misses) < 0.025
    assert misses.max() < 0.2
    assert np.trapezoid(shape.density, shape.frequency) == pytest.approx(1, abs=0.005)


def test_flicker_noise_that_is_not_resolved_does_not_widen_the_line():
    results = [
        dshlab.analyze(beat(dshlab.sim.Laser(WHITE), 2**17, seed), SETUP.delay) for seed in range(8)
    ]
    widths = [result.derived.line_shape(2e-3).width.value / WHITE for result in results]
    # Each plateau is known to 1%, and the window adds 1/(πT), which is 0.8%.
    assert np.median(widths) == pytest.approx(1.008, abs=0.018)
    assert sum(np.ptp(result.fit.laser) == 0 for result in results) >= 7


def test_white_noise_has_one_width_by_every_method(white):
    assert_holds(white.integrated_linewidth(5e-3), WHITE, within=0.1)
    crossing = math.pi**2 * H0 / (8 * LN2)
    assert_holds(white.beta_linewidth(5e-3), math.sqrt(8 * LN2 * H0 * (crossing - 200)), 0.3)


def test_no_line_is_narrower_than_the_lorentzian_or_the_window(white):
    assert white.line_shape(1e-6).width.value == pytest.approx(0.886e6, abs=WHITE)
    assert white.line_shape(1e-4).width.value > WHITE
    assert white.beta_linewidth(1e-5) is None
    assert white.integrated_linewidth(1e-5) is None


def test_a_slow_log_gives_the_lorentzian_that_lies_beyond_its_band():
    readings = 80e6 + np.random.default_rng(0).normal(0, 30, 3000)  # a line of 565 Hz
    log = dshlab.Trace(readings, 10.0, quantity="frequency", metadata={"gate_time": 0.1})
    result = dshlab.analyze(log, reference="ideal")
    # Both come from one fit, so only the numerics and any flicker noise in it part them.
    assert result.derived.line_shape(10).width.value > 0.97 * result.linewidth.value


def test_allan_deviation_and_rms_phase_of_white_noise(white):
    assert white.averaging_times[::3] == [5e-7, 5e-6, 5e-5, 5e-4]
    for time in white.averaging_times:
        assert_holds(white.allan_deviation(time), math.sqrt(H0 / (2 * time)), within=0.4)
    assert_holds(white.allan_deviation(1e-6), math.sqrt(H0 / 2e-6), within=0.02)
    assert_holds(white.rms_phase(1e5, 1e6), math.sqrt(H0 * (1e-5 - 1e-6)), within=0.03)


def test_flicker_noise_gives_the_beta_line_its_published_accuracy(flicker):
    for time in (1e-3, 5e-3):
        crossing = math.sqrt(1e9 * math.pi**2 / (8 * LN2))
        beta = flicker.beta_linewidth(time)
        assert_holds(beta, math.sqrt(8 * LN2 * 1e9 * math.log(crossing * time)), within=0.25)
        assert beta.value == pytest.approx(flicker.line_shape(time).width.value, rel=0.1)
    assert_holds(flicker.allan_deviation(1e-5), math.sqrt(2 * LN2 * 1e9), within=0.05)


def test_the_line_shape_of_flicker_noise_is_that_of_its_closed_form(flicker):
    time = 1e-3

    def correlation(lag):
        x = 2 * math.pi * lag / time
        integral = (1 - math.cos(x)) / x**2 + math.sin(x) / x - special.sici(x)[1]
        return math.exp(-2e9 * (math.pi * lag) ** 2 * integral - math.pi * 100 * lag)

    def density(f):
        return 2 * integrate.quad(correlation, 1e-12, 1e-4, weight="cos", wvar=2 * math.pi * f)[0]

    shape = flicker.line_shape(time)
    offsets = [0, 4e4, 8e4]
    found = np.interp(offsets, shape.frequency, shape.density)
    # The width is good to 3% at one standard deviation.
    np.testing.assert_allclose(found, list(map(density, offsets)), rtol=0.08)


def test_allan_deviation_agrees_with_allantools(clean_result):
    rate, size = 4e7, 2**20
    f = np.fft.rfftfreq(size, 1 / rate)[1:]
    bins = np.random.default_rng(1).standard_normal(2 * len(f)).view(complex)
    bins *= np.sqrt(LASER.frequency_noise(f) * rate * size / 4)
    frequency = np.fft.irfft(np.append(0, bins))
    times, theirs, *_ = allantools.oadev(frequency, rate, "freq", [1e-6, 1e-5])
    ours = [clean_result.derived.allan_deviation(time).value for time in times]
    # 2,600 averaging times scatter by 1.5%, in either record.
    np.testing.assert_allclose(ours, theirs, rtol=0.07)


def test_scatter_at_low_frequency_does_not_bias_the_beta_line():
    # The spectrum lies near the line over bins of two degrees of freedom, where a threshold on
    # the bins themselves would count all that happen to be high.
    laser, time = Laser(5e3), 2e-3
    truth = math.sqrt(8 * LN2 * 5e3 / math.pi * (5e3 * math.pi / (8 * LN2) - 1 / time))
    found = [derived_of(laser, samples=2**16, seed=s).beta_linewidth(time) for s in range(7)]
    assert np.median([width.value for width in found]) == pytest.approx(truth, rel=0.06)


def test_the_data_overrule_a_model_that_does_not_fit(clean_result):
    fit = clean_result.fit
    slow = np.where(fit.spectrum.frequency < 2e4, 30.0, 1.0)
    wrong = replace(fit, laser=fit.laser * slow, signal=fit.signal * slow)
    truth = math.sqrt(integrate.quad(lambda f: LASER.frequency_noise(f) / f**2, 3e3, 1e4)[0])
    assert_holds(replace(clean_result, fit=wrong).derived.rms_phase(3e3, 1e4), truth, within=0.3)


def test_a_line_counts():
    tone, deviation = 5e3, 5e4
    derived = derived_of(Laser(100.0, tones=((tone, deviation),)))
    assert_holds(derived.rms_phase(4e3, 6e3), deviation / tone / math.sqrt(2), within=0.03)
    assert_holds(derived.beta_linewidth(1e-3), deviation * math.sqrt(4 * LN2), within=0.03)
    # Half a period of the tone in each average.
    assert_holds(derived.allan_deviation(0.5 / tone), 2 * deviation / math.pi, within=0.03)
    shape = derived.line_shape(5e-3)
    for order in (0, 5, 8):
        near = np.abs(shape.frequency - order * tone) < tone / 2
        power = np.trapezoid(shape.density[near], shape.frequency[near])
        assert power == pytest.approx(special.jv(order, deviation / tone) ** 2, rel=0.12)


def test_a_line_in_a_notch_is_said_to_be_missing(clean_result):
    result = replace(clean_result, fit=replace(clean_result.fit, lines=(Line(2e5, None),)))
    assert "lines at 200 kHz" in result.summary(full=True)


def test_an_unresolved_plateau_gives_limits_where_it_matters():
    laser = Laser(1.0, 1e8, 1.4)
    result = dshlab.analyze(beat(laser, floor=5e-9), SETUP.delay)
    assert not result.linewidth.resolved
    truth = math.sqrt(integrate.quad(lambda f: laser.frequency_noise(f) / f**2, 1e6, 2e6)[0])
    fast = result.derived.rms_phase(1e6, 2e6)
    assert fast.low == 0
    assert fast.high > truth
    assert result.derived.beta_linewidth(1e-3).low > 0
    assert result.to_dict(full=True)["rms_phase_rad"][-1]["resolved"] is False


def test_the_filter_changes_nothing(clean_trace, clean_result):
    wiener = dshlab.analyze(clean_trace, filter="wiener")
    assert wiener.derived.rms_phase(1e6) == clean_result.derived.rms_phase(1e6)


def test_json_lists_whole_decades_that_the_record_supports(clean_result):
    short = json.loads(json.dumps(clean_result.to_dict(), allow_nan=False))
    (entry,) = short["beta_linewidth_hz"]  # 26 ms give no 10 ms, and 100 µs are under the line
    assert entry["observation_time_s"] == 0.001
    assert entry["low"] < entry["value"] < entry["high"]
    full = json.loads(json.dumps(clean_result.to_dict(full=True), allow_nan=False))
    assert full.keys() - short.keys() == {
        "integrated_linewidth_hz",
        "line_shape_width_hz",
        "allan_deviation_hz",
        "rms_phase_rad",
        "history",
    }


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("beta_linewidth", [1.0], "record for longer"),
        ("line_shape", [1e-9], "wider band"),
        ("integrated_linewidth", ["1ms"], "finite number"),
        ("allan_deviation", [0.01], "record for longer"),
        ("allan_deviation", [-1], "positive"),
        ("rms_phase", [1.0], "record for longer"),
        ("rms_phase", [1e3, 1e9], "wider band"),
        ("rms_phase", [1e5, 1e4], "must rise"),
    ],
)
def test_what_the_record_cannot_tell_is_refused(clean_result, name, arguments, message):
    with pytest.raises(DshlabError, match=message):
        getattr(clean_result.derived, name)(*arguments)


def test_the_spectrum_in_other_units():
    ones = np.ones(2)
    noise = FrequencyNoise(1e3 * ones, np.array([200.0, -1]), *[ones] * 3)
    np.testing.assert_allclose(noise.asd, [math.sqrt(200), np.nan])
    np.testing.assert_allclose(noise.phase_psd, [2e-4, -1e-6])
    np.testing.assert_allclose(noise.phase_noise_dbc, [-40, np.nan])


@pytest.mark.parametrize("tone", [900.0, 1.25e3, 6.2e3])
def test_a_line_that_masks_a_whole_band_leaves_the_intervals_finite(tone):
    laser = dshlab.sim.Laser(1.0, 1e4, 1.2, tones=((tone, 600.0),))
    setup = dshlab.sim.Setup(5e-6, 10e6, 2e-13)
    result = dshlab.analyze(dshlab.sim.simulate(laser, setup, 2**20 / 10e6, seed=1))
    # The tone alone has an RMS phase of deviation/frequency/√2.
    found = result.derived.rms_phase(0.8 * tone, 1.25 * tone)
    assert_holds(found, 600 / tone / np.sqrt(2), within=0.1)
