"""One linewidth from the parts' own, which know their set-ups better than any joint fit could."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy import optimize

from dshlab._types import Array, Floats
from dshlab.analysis.joining.levels import JoinedLevels
from dshlab.fit import Fit
from dshlab.fit.budget import Answer, Contribution, row_of, total_reach
from dshlab.fit.plateau import read_plateau
from dshlab.fit.plateau.limit import Windows, last_rise

_FURTHER = 1.5  # times as far as another part's answer, from which a part has the last word
_SHOWN = 3.0  # σ by which the spectra would differ, had the laser changed as its linewidths do


def answer_of(fit: Fit) -> Answer:
    """A part's own. One that was stored without a budget has only its statistics."""
    width, band = fit.linewidth, fit.plateau_band or fit.band
    bare = replace(Answer.of(width, "parts", band), flat=width.basis == "plateau")
    if not fit.budget:
        return bare
    level = width.high * math.exp(-total_reach(fit.budget)[1])
    return replace(bare, level=level, budget=fit.budget, guess=width.value)


def counting_parts(fits: Sequence[Fit], joined: JoinedLevels) -> list[int]:
    """The parts whose answer is about the plateau.

    A part that ends on a shelf, or inside a servo's loop, takes that for it. Another part then has
    the same spectrum there, and another level further up.
    """
    counting = list(range(len(fits)))
    for lower, higher in permutations(range(len(fits)), 2):
        own, other = answer_of(fits[lower]), answer_of(fits[higher])
        if other.band[1] < _FURTHER * own.band[1] or lower not in counting:
            continue
        if (gap := max(own.low / other.high, other.low / own.high)) > 1:
            both = joined.compare(lower, higher, *own.band)
            if both and not both.clear and math.log(gap / both.ratio) > _SHOWN * both.error:
                counting.remove(lower)
    return counting


def joined_answer(
    fits: Sequence[Fit], counting: list[int], joined: JoinedLevels, light: Array
) -> tuple[Answer, Floats]:
    """The answer, and what each part counts for in it."""
    answers, shares = [answer_of(fit) for fit in fits], np.zeros(len(fits))
    if measured := [i for i in counting if answers[i].resolved]:
        answer, shares[measured] = _mean([answers[i] for i in measured], light[measured])
        return answer, shares
    # Together, the levels may show a plateau that no part shows alone.
    levels, shown = joined.levels, read_plateau(joined.levels).answer
    weights = joined.shares(*shown.band)
    for answer, weight in zip(answers, weights, strict=True):
        for row in answer.budget:
            if row.applies_to == "spectrum" and weight:
                shown = _with_shared(shown, row, weight)
    # Under a rise, a limit may be that of a servo's loop.
    free = levels.lower[last_rise(Windows.of(levels))]
    limits = [i for i in counting if answers[i].band[1] > free]
    best = min(limits, key=lambda i: answers[i].high, default=None)
    # A part may be a limit for a doubt about its levels, which more data do not lift.
    doubted = any(
        weight and (answer.budget[0].down < 1 or fit.other_readings)
        for fit, answer, weight in zip(fits, answers, weights, strict=True)
    )
    if best is None or (shown.resolved and not doubted and shown.value < answers[best].high):
        return shown, weights
    shares[best] = 1.0
    return answers[best], shares


def _with_shared(answer: Answer, row: Contribution, weight: float) -> Answer:
    """With this share of a `row`, added to any of its source as it is, and not in quadrature."""
    same = [r for r in answer.budget if (r.source, r.applies_to) == (row.source, row.applies_to)]
    down, up = weight * np.array(total_reach([row])) + total_reach(same)
    rest = replace(answer, budget=tuple(r for r in answer.budget if r not in same))
    return rest.plus(row_of(row.source, (down, up), row.applies_to))


def _mean(answers: Sequence[Answer], light: Array) -> tuple[Answer, Floats]:
    """The mean of the logarithms that has the least error, and its weights.

    The statistics of parts that saw other light are independent. Every other source may be the
    same error in each part, and so does not average away.
    """
    reaches: dict[tuple[str, str, int], Floats] = {}
    for i, answer in enumerate(answers):
        for row in answer.budget:
            key = row.source, row.applies_to, light[i] if row.source == "statistics" else 0
            reaches.setdefault(key, np.zeros((2, len(answers))))[:, i] = total_reach([row])
    errors = np.vstack([*reaches.values()])
    # The least |errors·w| with Σw = 1 and no negative weight has the direction of this solution.
    system = np.vstack([errors / errors.max(), np.ones(len(answers)), 1e-4 * np.eye(len(answers))])
    weights = optimize.nnls(system, np.eye(len(system))[len(errors)])[0]
    weights /= weights.sum()
    main = answers[int(weights.argmax())]
    level = math.exp(weights @ np.log([answer.level for answer in answers]))
    mean = Answer(level, (Contribution("statistics", 0.0, 0.0),), "parts", main.band, main.flat)
    for (source, applies_to, _), reach in reaches.items():
        mean = mean.plus(row_of(source, tuple(reach @ weights), applies_to))
    return mean, weights
