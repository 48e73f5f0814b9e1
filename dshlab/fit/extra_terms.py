"""Adds 1/f² noise and isolated bumps to the paper's model, if that makes it describe the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Array, Values
from dshlab.fit.power_law import LaserFit, ModelFit
from dshlab.fit.whittle import Parameter, Point, Problem, maximize, score_statistic, solve
from dshlab.model.cells import CELL_WIDTH
from dshlab.model.laser import Peak, RandomWalk, Term, total_noise

# The fall in deviance that a term must bring. Chance gives that in a few records in a thousand.
THRESHOLDS = {"walk": 10.0, "bump": 26.0}
MOST_TERMS = 3  # a spectrum that needs more is not the paper's, and the band levels take over
_WIDTHS = (0.04, 0.1, 0.25, 0.6)  # of trial bumps, relative
_WIDEST = 1.1  # full width over centre; a wider bump could stand in for the plateau
_MOST_ITERATIONS = 25  # a true bump is fitted in about ten
_LOWEST = 0.5  # a bump's height over the rest of the noise; a lower one is a bend of that noise
_TAIL = 0.1  # of the noise at the top of the band, which a bump's tail may make up


@dataclass(frozen=True)
class _Candidate:
    term: Term
    start: Values
    free: dict[str, Parameter]
    score: float  # the fall in deviance that the score test predicts


def with_extra_terms(fit: ModelFit) -> ModelFit:
    """Add the term with the most evidence, until none has enough."""
    top = fit.model.setup.receiver.top
    for _ in range(MOST_TERMS):
        point, trials = fit.point, []
        for candidate in _candidates(fit):
            threshold = THRESHOLDS[candidate.term.kind]
            if candidate.score > threshold / 2:
                model = fit.model.with_term(candidate.term)
                problem = Problem(
                    point.problem.cells, model, {**point.problem.free, **candidate.free}
                )
                trial = maximize(problem, point.values | candidate.start, _MOST_ITERATIONS)
                trials.append((point.deviance - trial.deviance - threshold, ModelFit(model, trial)))
        trials = [(gain, trial) for gain, trial in trials if gain > 0 and isolated(trial, top)]
        if not trials:
            break
        fit = max(trials, key=lambda trial: trial[0])[1]
    return fit


def isolated(fit: LaserFit, top: float) -> bool:
    """Whether each bump stands out from the other noise, and has died away by `top` Hz."""
    values = fit.point.values
    for term in fit.terms:
        if isinstance(term, Peak):
            centre, width, _ = term.size(values)
            f = np.array([centre, top])
            own = term(values, f)[0]
            rest = total_noise(fit.terms, values, f)[0] - own
            if width > _WIDEST * centre or own[0] < _LOWEST * rest[0] or own[1] > _TAIL * rest[1]:
                return False
    return True


def _candidates(fit: ModelFit) -> list[_Candidate]:
    found, point = [_likeliest_bump(fit)], fit.point
    if "walk" not in point.values:
        term, start, free = RandomWalk(fit.pivot), {"walk": 0.0}, {"walk": Parameter(0.0)}
        wider = Problem(
            point.problem.cells, fit.model.with_term(term), {**point.problem.free, **free}
        )
        found.append(
            _Candidate(term, start, free, score_statistic(Point(wider, point.values | start)))
        )
    return found


def _likeliest_bump(fit: ModelFit) -> _Candidate:
    """Score tests of bumps of several widths at every frequency."""
    point, cells = fit.point, fit.point.problem.cells
    place = cells.place - cells.place[0]
    unit = fit.model.setup.transfer(point.values, cells)[0] / point.expected  # for 1 Hz²/Hz
    weighted = cells.weight * unit
    by_place = np.array(
        [np.bincount(place, weighted * row) for row in (point.residual, unit, *point.jacobian)]
    )
    log_f = np.log(cells.frequency.min()) + CELL_WIDTH * np.arange(place[-1] + 1)
    # The trials overlap by a third of their width, so that no bump falls between two.
    centres, widths = np.array(
        [(c, w) for w in _WIDTHS for c in log_f[:: max(round(w / CELL_WIDTH / 1.5), 1)]]
    ).T
    base = np.maximum(1 - ((log_f - centres[:, None]) / widths[:, None]) ** 2 / 3, 0)
    shapes = base * base * base
    # What the parameters that are free already can mimic is no evidence for a bump.
    overlap = shapes @ by_place[2:].T
    mimicked = overlap @ _free_inverse(point)
    own = shapes**2 @ by_place[1]
    score = shapes @ by_place[0] - mimicked @ point.score
    information = np.maximum(own - (mimicked * overlap).sum(axis=1), 1e-4 * own + 1e-280)
    statistic = np.maximum(score, 0) ** 2 / information
    best = int(statistic.argmax())
    height = float(np.log(max(score[best] / information[best], 1e-100)))
    term = Peak(len(fit.model.terms))
    start, free = bump_parameters(term, height, centres[best], widths[best], log_f[0], log_f[-1])
    return _Candidate(term, start, free, float(statistic[best]))


def bump_parameters(
    term: Peak, height: float, centre: float, width: float, low: float, high: float
) -> tuple[Values, dict[str, Parameter]]:
    """A bump's start and ranges. All but its relative `width` are logarithms of Hz²/Hz or of Hz."""
    start = (height, centre, float(np.log(width)), 0.3, 1.0)
    free = (
        Parameter(height - 15, height + 15, stride=1.0),
        Parameter(low, high, stride=width / 2),
        Parameter(np.log(CELL_WIDTH / 2), np.log(_WIDEST), stride=0.4),
        Parameter(0.01, 1.0, stride=0.3),
        Parameter(0.02, 2.0, stride=0.7),
    )
    names = term.parameters
    return dict(zip(names, start, strict=True)), dict(zip(names, free, strict=True))


def _free_inverse(point: Point) -> Array:
    """The covariance of the parameters that are not pressed against a bound."""
    loose = np.array(
        [p.low < point.values[k] < p.high for k, p in point.problem.free.items()], bool
    )
    inverse = np.zeros_like(point.information)
    block = np.ix_(loose, loose)
    inverse[block] = solve(point.information[block], np.eye(loose.sum()))
    return inverse
