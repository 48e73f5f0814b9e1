"""The posterior of all parameters, by Markov-chain Monte Carlo."""

from __future__ import annotations

from typing import Any

import numpy as np

from dshlab._types import Array, Floats
from dshlab.errors import missing_package
from dshlab.fit.whittle import Point
from dshlab.watch import check_cancelled

_ROUND = 150  # steps between checks
_MOST_EVALUATIONS = 60_000
_TIMES_NEEDED = 50  # autocorrelation times in a chain, below which their estimate is too low
_TAILS = 6  # degrees of freedom of the proposal


def require_emcee() -> Any:
    try:
        import emcee
    except ImportError:
        raise missing_package("the bayes method", "emcee") from None
    return emcee


def sample_posterior(best: Point, inflation: float, seed: int) -> tuple[Array, float, bool]:
    """Draws of `best.names`, a row each; the longest autocorrelation time; and convergence.

    The priors are the fit's own, and flat within the parameters' bounds where it has none.
    Variances are multiplied by `inflation`.
    """
    emcee = require_emcee()
    free, size = best.problem.free.values(), len(best.names)
    centre = np.array([best.values[name] for name in best.names])
    low, high = np.array([(parameter.low, parameter.high) for parameter in free]).T
    errors = np.sqrt(np.diag(best.covariance))
    correlation = best.covariance / np.outer(errors, errors) + 1e-9 * np.eye(size)
    # In these coordinates the posterior is about a unit ball, whatever the parameters' scales.
    axes = inflation**0.5 * errors[:, None] * np.linalg.cholesky(correlation)

    def log_density(u: Floats) -> float:
        x = centre + axes @ u
        if (x < low).any() or (x > high).any():
            return -np.inf
        values = best.values | dict(zip(best.names, x.tolist(), strict=True))
        return -Point(best.problem, values).deviance / (2 * inflation)

    middle: Floats = np.zeros(size)
    shape: Floats = np.eye(size)

    def independent(walkers: Array, random: np.random.RandomState) -> tuple[Array, Floats]:
        """Fresh draws from a guess at the posterior; the better it is, the sooner they forget."""
        check_cancelled()  # not in `log_density`, whose exceptions emcee prints
        stretch = np.sqrt(_TAILS / random.chisquare(_TAILS, (len(walkers), 1)))
        drawn = random.standard_normal(walkers.shape) * stretch
        present = np.linalg.solve(shape, (walkers - middle).T).T
        old, new = (np.log1p((u**2).sum(axis=1) / _TAILS) for u in (present, drawn))
        return middle + drawn @ shape.T, (_TAILS + size) / 2 * (new - old)

    random = np.random.RandomState(seed)  # the generator that emcee takes
    count = 2 * size + 6
    moves = [(emcee.moves.MHMove(independent), 0.6), (emcee.moves.DEMove(), 0.4)]
    sampler = emcee.EnsembleSampler(count, size, log_density, moves=moves)
    first = centre + 0.5 * random.standard_normal((count, size)) @ axes.T
    margin = 0.1 * errors * random.uniform(0.1, 1, first.shape)
    start = np.linalg.solve(axes, (np.clip(first, low + margin, high - margin) - centre).T).T
    state = emcee.State(start, random_state=random.get_state())
    for _ in range(3):  # burn in, and improve the guess
        state = sampler.run_mcmc(state, _ROUND // 2, skip_initial_state_check=True)
        seen = sampler.get_chain(flat=True, discard=_ROUND // 6)
        middle = seen.mean(axis=0)
        shape = np.linalg.cholesky(np.atleast_2d(np.cov(seen.T)) + 1e-6 * np.eye(size))
        sampler.reset()
    while True:
        state = sampler.run_mcmc(state, _ROUND, skip_initial_state_check=True)
        chain = sampler.get_chain()
        with np.errstate(invalid="ignore"):  # a walker that never moved
            times = emcee.autocorr.integrated_time(chain, tol=0)
        time = float(np.nan_to_num(times, nan=len(chain)).max())
        converged = len(chain) >= _TIMES_NEEDED * time
        if converged or sampler.iteration * count >= _MOST_EVALUATIONS:
            draws = chain[:: max(int(time / 3), 1)].reshape(-1, size)
            return centre + draws @ axes.T, time, converged
