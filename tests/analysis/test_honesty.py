"""Small seeded runs of benchmarks/honesty.py and benchmarks/faults.py."""

from dataclasses import replace

import honesty
import pytest
from fault_scenes import draw
from faults import measure
from scipy import stats


@pytest.mark.thorough
def test_intervals_cover_on_random_lasers_with_faults():
    outcomes = [measure(draw(seed, most_samples=2**16)) for seed in range(5000, 5060)]
    answered = [outcome for outcome in outcomes if outcome.result is not None]
    assert all(outcome.result for outcome in outcomes if outcome.scene.hint)
    assert sum(outcome.result.linewidth.resolved for outcome in answered) > 30
    held = sum(outcome.miss <= 1 for outcome in answered)
    assert held >= stats.binom.ppf(1e-3, len(answered), 0.95)
    assert sum(outcome.silently_wrong for outcome in answered) <= 1


@pytest.mark.thorough
def test_answers_hold_on_lasers_from_outside_the_model():
    outcomes = [honesty.measure(seed, most_samples=2**16) for seed in range(7000, 7050)]
    answers = [(each.width, *each.scene.linewidths) for each in outcomes if each.width]
    assert len(answers) > 45
    assert sum(honesty.holds(*answer) for answer in answers) >= stats.binom.ppf(1e-3, 50, 0.92)
    assert sum(honesty.far_off(*answer) for answer in answers) <= stats.binom.isf(1e-3, 50, 0.01)
    plain = [outcome for outcome in outcomes if honesty.shows_plateau(outcome.scene)]
    assert sum(outcome.measured for outcome in plain) >= stats.binom.ppf(1e-3, len(plain), 0.9)


@pytest.mark.parametrize(
    "seed",
    [1533, 1683],
    ids=["mirror terms that could cancel the laser", "a lost sideband that shifts the only notch"],
)
def test_hard_scenes(seed):
    scene = draw(seed)
    assert measure(replace(scene, hint=1.02 * scene.setup.delay)).miss < 2
