"""Makes the numbers in fit/discrepancy.py and fit/plateau/runs.py, from lasers of known linewidth.

python benchmarks/calibration.py [RUNS [FIRST_SEED]]

Run it after a change to the fit, and copy what it prints. It takes about half an hour. Its seeds
lie below those of honesty.py, which then checks the outcome on lasers that had no say in it.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from unittest.mock import patch

import honesty
import numpy as np
from field_scenes import draw
from laser_shapes import BORDERLINE
from scipy import optimize, special, stats

import dshlab
from dshlab.estimate import Z95
from dshlab.fit import Contribution, answer, discrepancy, pipeline
from dshlab.fit.budget import Answer, total_reach
from dshlab.fit.levels import Levels
from dshlab.fit.plateau import read_plateau, runs
from dshlab.fit.power_law import ModelFit
from dshlab.model.laser import has_bump

# The density, over the plateau, that is granted to any outcome, so that one wild fit has no say.
OUTLIERS = 1e-3
# An interval that is wider than a factor of e, or a limit, scores no worse than that.
WORST_SCORE = 1.0
BETTER = 0.99  # of the score; a smaller gain is chance, and changes no number


@dataclass(frozen=True, eq=False)
class Case:
    """What the choice of an answer was given for one laser."""

    truth: float
    borderline: str | None
    levels: tuple[Levels, float]
    extended: ModelFit
    on_band: Callable[[float, float], ModelFit | None]
    scale: list[Contribution]

    def answer(self) -> Answer:
        found = answer.choose_answer(read_plateau(*self.levels), self.extended, self.on_band).answer
        for row in self.scale:
            found = found.plus(row)
        return found


def case(seed: int) -> Case | None:
    """Every fourth laser is one of `BORDERLINE`, and every third record may be long."""
    name = None if seed % 4 else list(BORDERLINE)[seed // 4 % len(BORDERLINE)]
    scene = draw(seed, 2**19 if seed % 3 else 2**21, name)
    if scene.change:  # it has no one linewidth
        return None
    trace = dshlab.Trace(scene.record(seed), scene.sample_rate)
    with (
        patch.object(pipeline, "read_plateau", wraps=read_plateau) as reading,
        patch.object(pipeline, "choose_answer", wraps=answer.choose_answer) as choosing,
    ):
        try:
            budget = dshlab.analyze(trace, honesty.hint(scene, seed)).budget
        except dshlab.DshlabError:
            return None
    scale = [row for row in budget if row.applies_to == "spectrum"]
    levels, (_, extended, on_band) = reading.call_args_list[0].args, choosing.call_args_list[0].args
    return Case(scene.linewidth, name, levels, extended, cache(on_band), scale)


def chances(cases: list[Case]) -> None:
    """Empirical Bayes: those under which the true linewidths are likeliest, given the data."""
    rows = []
    for each in cases:
        fit, goodness = each.extended, answer.goodness_of_fit(each.extended.point)
        if goodness.rejected or not answer.profile_linewidth(fit.point, goodness.inflation).low:
            continue
        shift, error, evidence = discrepancy.hypotheses(fit, goodness.inflation)
        h0 = fit.point.values["h0"]
        error = np.hypot(error / h0, total_reach(each.scale)[1] / Z95)
        density = stats.norm.pdf(each.truth / np.pi / h0 - 1, shift / h0, error) + OUTLIERS
        rows.append((evidence, density, int(has_bump(fit.terms))))
    evidence, density, bump = map(np.array, zip(*rows, strict=True))
    count = 2 * len(discrepancy.ROUGHNESS)

    def unpacked(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return special.softmax(x[:count].reshape(2, -1), axis=1), special.softmax(x[count:])

    def cost(x: np.ndarray) -> float:
        rough, missing = unpacked(x)
        weight = rough[bump][:, :, None] * missing * evidence
        likelihood = (weight * density).sum(axis=(1, 2)) / weight.sum(axis=(1, 2))
        # One more laser of each kind is imagined, so that no hypothesis dies out.
        return -np.log(likelihood).sum() - np.log(rough).sum() - np.log(missing).sum()

    rough, missing = unpacked(optimize.minimize(cost, np.zeros(count + evidence.shape[2])).x)
    pairs = map(tuple, rough.T.round(3).clip(0.001).tolist())
    discrepancy.ROUGHNESS = dict(zip(discrepancy.ROUGHNESS, pairs, strict=True))
    discrepancy.MISSING = dict(zip(discrepancy.MISSING, missing.round(3).tolist(), strict=True))
    print(f"ROUGHNESS = {discrepancy.ROUGHNESS}\nMISSING = {discrepancy.MISSING}")


def buried_sigmas(cases: list[Case]) -> None:
    """The least with which 95% of the answers on the basis "model" hold."""
    cases = [each for each in cases if (found := each.answer()).resolved and not found.flat]
    for discrepancy.BURIED_SIGMAS in np.arange(1.95, 3, 0.05).round(2).tolist():
        found = [(each.answer(), each.truth) for each in cases]
        share = np.mean([a.low <= truth <= a.high for a, truth in found if a.resolved])
        if share >= 0.95:
            break
    print(f"BURIED_SIGMAS = {discrepancy.BURIED_SIGMAS}  # {share:.1%} of {len(cases)} hold")


def interval_score(found: Answer, truth: float) -> float:
    """The width, plus 40 times any miss, in the logarithm. True 95% intervals minimise its mean."""
    miss = max(np.log(truth / found.high), np.log(max(found.low / truth, 1)))
    width = np.log(found.high / found.low) if found.resolved else WORST_SCORE
    return min(width, WORST_SCORE) + min(40 * miss, 4 * WORST_SCORE)


def departures_of_a_run(cases: list[Case]) -> None:
    """Each in turn is halved and doubled, on the lasers that the model does not describe."""
    cases = [each for each in cases if each.answer().estimator == "band_levels"]
    for name in ("ROUGHNESS", "EDGE", "SHALLOW"):
        present, scores = getattr(runs, name), {}
        for size in (present / 2, present, 2 * present):
            setattr(runs, name, size)
            scores[size] = np.mean([interval_score(each.answer(), each.truth) for each in cases])
        best = min(scores, key=scores.__getitem__)
        setattr(runs, name, best := best if scores[best] < BETTER * scores[present] else present)
        print(f"runs.{name} = {best}  #", ", ".join(f"{k}: {v:.4f}" for k, v in scores.items()))


def calibrate(cases: list[Case]) -> None:
    # These do not depend on the numbers, and take most of the time.
    for module, name in ((answer, "profile_linewidth"), (discrepancy, "hypotheses")):
        setattr(module, name, cache(getattr(module, name)))
    # The other borderline lasers are those whose plateau no model can find.
    modelled = [c for c in cases if c.borderline in (None, "plain", "buried under acoustics")]
    chances(modelled)
    departures_of_a_run(cases)
    buried_sigmas([each for each in cases if not each.borderline])


def main(count: int = 4000, first_seed: int = 20_000) -> None:
    calibrate(list(filter(None, map(case, range(first_seed, first_seed + count)))))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
