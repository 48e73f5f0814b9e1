"""Records that do not belong together are not averaged silently, whoever adds them."""

from dataclasses import replace

import numpy as np
import pytest
from beats import LASER, SETUP, assert_holds, beat, codes

import dshlab
from dshlab.analysis import phase_analysis
from dshlab.analysis.agreement import Pool, Reduction, about_disagreement, agreement
from dshlab.estimate import Linewidth


def short(linewidth=LASER.linewidth, **changes):
    return beat(dshlab.sim.Laser(linewidth), 2**15, **changes)


@pytest.fixture
def fits(monkeypatch):
    """Grows by one with each fit."""
    calls, run_fit = [], phase_analysis.run_fit
    monkeypatch.setattr(
        phase_analysis, "run_fit", lambda *given: calls.append(1) or run_fit(*given)
    )
    return calls


def test_two_lasers_get_a_warning_and_an_interval_that_spans_both(tmp_path):
    traces = [short(1e3), short(2e3, seed=2)]
    paths = [dshlab.write(tmp_path / str(i), trace) for i, trace in enumerate(traces)]
    combined = dshlab.analyze_files(paths, SETUP.delay, combine=True).combined
    for result in (dshlab.analyze(traces, SETUP.delay), combined):
        assert "captures_disagree" in codes(result)
        assert 0.8e3 < result.linewidth.low < 1.05e3
        assert 1.9e3 < result.linewidth.high < 2.4e3


def test_another_stored_delay_is_refused_and_changes_nothing():
    measurement = dshlab.Measurement(SETUP.delay)
    measurement.add(short())  # stores none
    measurement.add(replace(short(seed=2), delay=SETUP.delay))
    with pytest.raises(dshlab.DshlabError, match=r"delays differ.*10 µs.*5 µs"):
        measurement.add(replace(short(seed=3), delay=2 * SETUP.delay))
    assert measurement.result().source.records == 2


def test_another_fibre_is_seen_in_the_notches():
    with pytest.raises(dshlab.DshlabError, match="notches show a delay of 6 µs"):
        dshlab.analyze([short(), short(seed=2, delay=6e-6)])


@pytest.mark.parametrize("before", [17, 40])
def test_another_fibre_is_refused_when_records_are_fitted_in_groups(before):
    measurement = dshlab.Measurement(SETUP.delay)
    for seed in range(before):
        measurement.add(short(seed=seed))
    with pytest.raises(dshlab.DshlabError, match="notches show a delay of 6 µs"):
        measurement.add(short(seed=99, delay=6e-6))
    measurement.add(short(seed=100))
    assert measurement.result().source.records == before + 1


def test_a_group_that_shows_another_fibre_only_together_is_dropped_whole():
    def fit_alone(part):
        if not part.fitted:
            part.fitted, part.delays = True, (part.spectra / part.records,)

    pool = Pool(fit_alone, rough_delay=lambda part: 5.0)
    pool.add(Reduction(5.0 * 32, records=32))
    pool.add(Reduction(6.0))
    with pytest.raises(dshlab.DshlabError, match="the last 2 were fitted together"):
        pool.add(Reduction(6.0))
    pool.add(Reduction(5.0))
    assert pool.total().records == 33


def test_later_records_are_centred_on_their_own_beat():
    options = {"real": True, "sample_rate": 500e6, "floor": 1e-14, "delay": 5e-7}
    traces = [beat(samples=2**17, seed=seed, **options) for seed in range(3)]
    traces = [replace(trace, samples=trace.samples + 0.2) for trace in traces]
    result = dshlab.analyze(traces, 5e-7, beat_frequency=74e6)
    assert_holds(result.linewidth, LASER.linewidth, within=0.05)
    assert not codes(result)


def test_the_fringes_of_a_real_beats_image_are_no_spur():
    options = {"real": True, "sample_rate": 500e6, "floor": 1e-15, "delay": 2e-7}
    measurement = dshlab.Measurement(2e-7)
    for seed in range(10):
        measurement.add(beat(samples=2**17, seed=seed, **options))
        assert "spurious_signal" not in codes(measurement.result())


def test_rates_may_differ_by_the_rounding_of_time_stamps_and_no_more():
    first, second = short(), short(seed=2)
    nearly = replace(second, sample_rate=SETUP.sample_rate * (1 + 1e-6))
    assert dshlab.analyze([first, nearly], SETUP.delay).source.records == 2
    with pytest.raises(dshlab.DshlabError, match="samples a second cannot be averaged"):
        dshlab.analyze([first, replace(second, sample_rate=SETUP.sample_rate * 1.001)])


def test_a_truncated_record_is_named_wherever_it_stands():
    cut = replace(short(seed=2), metadata={"truncated": True})
    assert codes(dshlab.analyze([short(), cut], SETUP.delay)) == {"truncated"}


def test_a_running_sum_fits_each_record_once(fits):
    measurement, total = dshlab.Measurement(SETUP.delay), None
    for seed in range(3):
        seen = measurement.observe(short(seed=seed))
        alone = measurement.result([seen])
        total = total + seen if total else seen
    assert_holds(measurement.result([total]).linewidth, LASER.linewidth)
    assert (len(fits), len(total.linewidths), total.linewidths[-1]) == (4, 3, alone.linewidth)


def test_many_records_are_fitted_in_groups(fits, monkeypatch):
    monkeypatch.setattr("dshlab.analysis.agreement._GROUP_SHARE", 1)
    result = dshlab.analyze((short(seed=seed) for seed in range(8)), SETUP.delay)
    assert len(fits) == 5  # groups of 1, 1, 2 and 4, and the whole
    assert result.source.records == 8


def test_a_result_shares_no_array_with_its_measurement():
    measurement = dshlab.Measurement(SETUP.delay)
    measurement.add(short())
    first = measurement.result()
    first.frequency_noise.frequency[:] /= 1e3
    first.fit.spectrum.psd[:] = 1
    assert measurement.result().linewidth == first.linewidth


def widths(values):
    return [Linewidth(value, value - 1.96, value + 1.96, True) for value in values]


def test_steady_records_rarely_disagree():
    draws = 100 + np.random.default_rng(1).standard_normal((2000, 12))
    chances = np.array([agreement(widths(row)) for row in draws])
    # The two tests overlap, so about 4% are under 0.05; 2000 draws scatter by 0.45%.
    assert 0.02 < np.mean(chances < 0.05) < 0.065


def test_a_drift_within_the_scatter_is_seen_and_spanned():
    values = widths(100 + np.linspace(-1, 1, 100) + np.resize([0.7, -0.7], 100))  # χ² is 83 of 99
    spanned, notice = about_disagreement(values)
    assert notice.code == "captures_disagree"
    assert (spanned.low, spanned.high) == pytest.approx((99, 101), abs=0.3)


def test_upper_limits_and_fixed_values_do_not_disagree():
    assert agreement([Linewidth(value, 0, value + 20, False) for value in (0, 0.1, 9, 0)]) > 0.5
    assert agreement([Linewidth(5, 5, 5, True)] * 3) is None
