import sys
from dataclasses import replace

import pytest
from beats import LASER, SETUP, beat

import dshlab


def test_posterior_agrees_with_the_likelihood_when_the_plateau_is_clear(clean_trace, clean_result):
    result = dshlab.analyze(clean_trace, method="bayes")
    posterior = result.fit.posterior
    assert posterior.converged
    assert not result.warnings
    assert posterior.names == ("linewidth", "flicker", "exponent", "floor", "delay")
    for name in ("linewidth", "exponent", "floor", "delay"):
        drawn, profiled = getattr(result.fit, name), getattr(clean_result.fit, name)
        # From 1,000 independent draws a 2.5% quantile scatters by 0.022 of the interval.
        slack = 0.1 * (profiled.high - profiled.low)
        assert (drawn.low, drawn.high) == pytest.approx((profiled.low, profiled.high), abs=slack)


def test_seed_repeats_and_a_hidden_plateau_stays_a_limit():
    trace = beat(replace(LASER, linewidth=0.01), samples=2**14, floor=2e-9)
    fixed = {"exponent": LASER.exponent, "delay": SETUP.delay, "flicker": LASER.flicker}
    first, again, other = (
        dshlab.analyze(trace, method="bayes", fixed=fixed, seed=seed).fit for seed in (1, 1, 2)
    )
    assert first.floor == again.floor != other.floor
    assert (first.linewidth.resolved, first.linewidth.low) == (False, 0)


def test_a_missing_extra_gives_the_install_command(monkeypatch, clean_trace):
    monkeypatch.setitem(sys.modules, "emcee", None)
    with pytest.raises(dshlab.DshlabError, match="pip install emcee"):
        dshlab.analyze(clean_trace, method="bayes")
