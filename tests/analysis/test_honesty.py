"""A small seeded run of benchmarks/faults.py."""

from dataclasses import replace

import pytest
from fault_scenes import draw
from faults import measure
from scipy import stats


def test_intervals_cover_on_random_lasers_with_faults():
    outcomes = [measure(draw(seed, most_samples=2**16)) for seed in range(5000, 5060)]
    answered = [outcome for outcome in outcomes if outcome.result is not None]
    assert all(outcome.result for outcome in outcomes if outcome.scene.hint)
    assert sum(outcome.result.linewidth.resolved for outcome in answered) > 30
    held = sum(outcome.miss <= 1 for outcome in answered)
    assert held >= stats.binom.ppf(1e-3, len(answered), 0.95)
    assert sum(outcome.silently_wrong for outcome in answered) <= 1


@pytest.mark.parametrize(
    "seed",
    [1533, 1683],
    ids=["mirror terms that could cancel the laser", "a lost sideband that shifts the only notch"],
)
def test_hard_scenes(seed):
    scene = draw(seed)
    assert measure(replace(scene, hint=1.02 * scene.setup.delay)).miss < 2
