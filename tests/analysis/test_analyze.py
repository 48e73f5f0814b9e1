import json
import math

import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds, beat, codes
from scipy import stats

import dshlab
from dshlab import DshlabError, Trace, analyze


def test_every_parameter_is_recovered_without_a_warning(clean_result):
    fit = clean_result.fit
    assert_holds(fit.linewidth, LASER.linewidth, within=0.05)
    assert_holds(fit.delay, SETUP.delay, within=1e-3)
    assert_holds(fit.floor, SETUP.floor, within=0.03)
    assert_holds(fit.exponent, LASER.exponent, within=0.15)
    assert fit.flicker.low < LASER.flicker < fit.flicker.high
    assert not clean_result.warnings


@pytest.mark.parametrize("method", ["likelihood", "consistency"])
@pytest.mark.thorough
def test_intervals_cover_and_are_no_wider_than_the_scatter(method):
    runs = 40
    widths = [
        analyze(beat(samples=2**15, seed=seed), SETUP.delay, method=method).linewidth
        for seed in range(runs)
    ]
    assert sum(w.low < LASER.linewidth < w.high for w in widths) >= stats.binom.ppf(
        1e-3, runs, 0.95
    )
    pulls = np.array([(w.value - LASER.linewidth) / (w.high - w.low) * 3.92 for w in widths])
    assert abs(pulls.mean()) < 3.3 / math.sqrt(runs)
    assert pulls.std() > math.sqrt(stats.chi2.ppf(1e-3, runs - 1) / runs)


@pytest.mark.parametrize("error", [-0.1, 0.1])
def test_nominal_delay_may_be_a_tenth_off(error):
    result = analyze(beat(), SETUP.delay * (1 + error))
    assert_holds(result.delay, SETUP.delay, within=1e-3)
    assert not result.warnings


def test_real_samples():
    trace = beat(samples=2**19, real=True, sample_rate=100e6, beat_frequency=21e6, floor=2e-11)
    result = analyze(trace, 5e-6)
    assert_holds(result.linewidth, LASER.linewidth, within=0.05)
    assert result.source.beat_frequency_hz == pytest.approx(21e6, rel=1e-4)
    counts = Trace(np.rint(trace.samples * 2e4 + 500).astype(np.int16), trace.sample_rate)
    assert analyze(counts, 5e-6).linewidth.value == pytest.approx(result.linewidth.value, 1e-3)


def test_spectrum_follows_the_laser_without_spikes(clean_result):
    noise = clean_result.frequency_noise
    sure = noise.uncertainty < 0.2 * LASER.frequency_noise(noise.frequency)
    pulls = ((noise.psd - LASER.frequency_noise(noise.frequency)) / noise.uncertainty)[sure]
    assert pulls.size > 1000
    assert np.abs(pulls).max() < 5.5
    assert pulls.std() == pytest.approx(1, abs=0.1)
    f = noise.frequency
    laser = 4 * np.sin(np.pi * f * SETUP.delay) ** 2 * LASER.frequency_noise(f) / f**2
    assert np.median(np.abs(noise.laser_share - laser / (laser + SETUP.floor))) < 0.01


def test_filters_are_ordered(clean_trace):
    inverse, pse, wiener = (
        analyze(clean_trace, filter=name).frequency_noise.psd for name in ("inverse", 1, "wiener")
    )
    assert (inverse > 0.98 * pse).all()
    assert (pse >= wiener).all()
    assert (inverse / pse).max() > 100


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("linewidth", LASER.linewidth),
        ("flicker", LASER.flicker),
        ("exponent", LASER.exponent),
        ("floor", SETUP.floor),
        ("delay", SETUP.delay),
    ],
)
def test_any_parameter_can_be_held(clean_trace, name, value):
    fit = analyze(clean_trace, fixed={name: value}).fit
    held = getattr(fit, name)
    assert (held.low, held.value, held.high) == pytest.approx((value,) * 3, rel=1e-12)
    assert fit.linewidth.value == pytest.approx(LASER.linewidth, rel=0.04)


@pytest.mark.parametrize(
    "options", [{}, {"floor_from": "amplitude"}, {"fixed": {"floor": SETUP.floor}}], ids=str
)
def test_consistency_method_with_each_source_of_the_floor(clean_trace, options):
    fit = analyze(clean_trace, method="consistency", **options).fit
    assert_holds(fit.linewidth, LASER.linewidth, within=0.1)
    trials, objective = fit.objective
    assert trials[objective.argmin()] == pytest.approx(fit.linewidth.value, rel=0.06)


def test_consistency_method_without_a_notch():
    result = analyze(beat(delay=1e-7, floor=1e-11), 1e-7, method="consistency")
    assert_holds(result.linewidth, LASER.linewidth, within=0.3)
    assert result.fit.floor.value == pytest.approx(1e-11, rel=0.03)


def test_overrides_of_beat_and_band(clean_trace):
    result = analyze(clean_trace, beat_frequency=80e6, band=(2e4, 1e6))
    assert result.fit.band == pytest.approx((2e4, 1e6), rel=0.03)
    assert_holds(result.linewidth, LASER.linewidth, within=0.12)


def test_several_records_tighten_the_interval():
    records = [beat(samples=2**16, seed=seed) for seed in range(4)]
    results = [analyze(some, SETUP.delay) for some in (records[0], records)]
    one, four = (result.linewidth for result in results)
    assert_holds(four, LASER.linewidth, within=0.06)
    assert_holds(one, LASER.linewidth)
    # The delay's interval has no allowance for the laser's shape, so it narrows as the root.
    delays = [result.delay.high - result.delay.low for result in results]
    assert delays[1] / delays[0] == pytest.approx(0.5, abs=0.08)


def test_stages_work_alone(clean_trace, clean_result):
    fit = dshlab.fit_spectrum(dshlab.demodulate(clean_trace).spectrum(SETUP.delay), SETUP.delay)
    assert fit.linewidth.value == pytest.approx(clean_result.linewidth.value, rel=0.005)
    assert len(dshlab.frequency_noise(fit).psd) == len(fit.spectrum)


def test_saved_settings_make_the_result_again(clean_trace):
    first = analyze(clean_trace, 5.1e-6, fixed={"exponent": 1.2}, band=(1e3, None)).to_dict()
    settings = json.loads(json.dumps(first, allow_nan=False))["settings"]
    assert analyze(clean_trace, **settings).to_dict() | {"created": first["created"]} == first


def spoilt(value, real=False):
    samples = beat(samples=2**19).samples
    samples = samples.real.copy() if real else samples.copy()
    samples[400_001] = value
    return samples


NOISE = np.random.default_rng(0).standard_normal(2**17)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (lambda: [], "empty"),
        (lambda: np.exp(1j * np.arange(100)), "too short"),
        (lambda: np.ones((2, 5000)), "one-dimensional"),
        (lambda: ["a", "b"], "must be numbers"),
        (lambda: spoilt(np.nan), "400001 of the record is NaN"),
        (lambda: spoilt(np.inf), "400001 of the record is infinite"),
        (lambda: spoilt(np.nan, real=True), "400001 of the record is NaN"),
        (lambda: np.zeros(50_000), "no beat note.*zeros"),
        (lambda: np.full(50_000, 1 + 2j), "no beat note.*constant"),
        (lambda: NOISE, "no beat note"),
        (lambda: NOISE + 5, "no beat note"),
        (lambda: NOISE.view(complex), "no beat note"),
    ],
)
def test_bad_records_are_named(samples, cause):
    with pytest.raises(DshlabError, match=cause):
        analyze(Trace(samples(), 10e6), 5e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"delay": -1e-6}, "delay must be positive"),
        ({"delay": 10}, "unit is probably wrong"),
        ({"delay": 0.01}, "too short for a delay of 10 ms"),
        ({"delay": math.nan}, "finite"),
        ({"method": "guess"}, "unknown method"),
        ({"filter": "none"}, "unknown filter"),
        ({"fixed": {"width": 1}}, "unknown parameter"),
        ({"band": (2e6, 1e6)}, "from low to high"),
        ({"band": (9e6, None)}, "widen the band"),
        ({"beat_frequency": 1e9}, "outside"),
    ],
)
def test_bad_options_are_named(clean_trace, options, cause):
    with pytest.raises(DshlabError, match=cause):
        analyze(clean_trace, **options)


def test_missing_sample_rate_and_bare_arrays_are_named(clean_trace):
    with pytest.raises(DshlabError, match="sample rate is missing"):
        Trace(clean_trace.samples)
    with pytest.raises(DshlabError, match="expected a Trace"):
        analyze(clean_trace.samples)


@pytest.mark.parametrize("channel", [0, 1])
@pytest.mark.parametrize("delay", [dshlab.fiber_delay(8), None])
def test_real_measurement(captures, channel, delay):
    # No certified value: three independent analyses give 5.7, 6.0 and 6.3 kHz.
    result = analyze(dshlab.read(captures / "beat" / "two_detectors.csv", channel), delay)
    assert 5.5e3 < result.linewidth.value < 6.5e3
    assert result.delay.value == pytest.approx(38e-9, rel=0.02)
    assert not codes(result)
