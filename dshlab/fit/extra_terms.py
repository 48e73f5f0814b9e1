"""Adds 1/f² noise and isolated bumps to the paper's model, if that makes it describe the data."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from dshlab._types import Array, Values
from dshlab.fit.power_law import Fitted, LaserFit, ModelFit
from dshlab.fit.whittle import Parameter, Point, Problem, forward_selection, score_statistic, solve
from dshlab.model.cells import CELL_WIDTH
from dshlab.model.laser import Peak, RandomWalk, Term, total_noise

# The fall in deviance that a term must bring. Chance gives that in a few records in a thousand.
_THRESHOLDS = {"walk": 10.0, "bump": 26.0}
_MOST_TERMS = 3  # a spectrum that needs more is not the paper's, and the band levels take over
_WIDTHS = (0.04, 0.1, 0.25, 0.6)  # of trial bumps, relative
_WIDEST = 1.1  # full width over centre; a wider bump could stand in for the plateau
_LOWEST = 0.5  # a bump's height over the rest of the noise; a lower one is a bend of that noise
_TAIL = 0.1  # of the noise at the top of the band, which a bump's tail may make up


@dataclass(frozen=True)
class Candidate:
    """A term on offer, with its parameters."""

    term: Term
    start: Values
    free: dict[str, Parameter]
    score: float  # about the fall in deviance that it will bring


def with_extra_terms(
    fit: Fitted, candidates: Callable[[Fitted], list[Candidate]], top: float
) -> Fitted:
    """With those of the `candidates` for which a band up to `top` Hz has enough evidence."""

    def trials(fit: Fitted) -> Iterator[tuple[float, Fitted]]:
        for new in candidates(fit):
            if new.score > (threshold := _THRESHOLDS[new.term.kind]) / 2:
                wider = fit.with_term(new.term, new.start, new.free)
                if _isolated(wider, top):
                    yield threshold, wider

    return forward_selection(fit, trials, _MOST_TERMS)


def _isolated(fit: LaserFit, top: float) -> bool:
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


def walk_candidates(fit: LaserFit, score: float) -> list[Candidate]:
    """1/f² noise, unless the fit has that already."""
    walk = Candidate(RandomWalk(fit.pivot), {"walk": 0.0}, {"walk": Parameter(0.0)}, score)
    return [] if "walk" in fit.point.values else [walk]


def likeliest_terms(fit: ModelFit) -> list[Candidate]:
    """For a record, by score tests."""
    found, problem = [_likeliest_bump(fit)], fit.point.problem
    for walk in walk_candidates(fit, 0.0):
        wider = Problem(
            problem.cells, fit.model.with_term(walk.term), {**problem.free, **walk.free}
        )
        score = score_statistic(Point(wider, fit.point.values | walk.start))
        found.append(replace(walk, score=score))
    return found


def _likeliest_bump(fit: ModelFit) -> Candidate:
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
    return Candidate(term, start, free, float(statistic[best]))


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
