"""Fits the traces twice, by the paper's model and by free band levels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.extra_terms import Candidate, bump_parameters, walk_candidates, with_extra_terms
from dshlab.fit.goodness import Goodness, goodness_of_fit
from dshlab.fit.levels import Levels
from dshlab.fit.options import FitOptions
from dshlab.fit.sweeps.averaging import AveragingFit, likely_averagings, resimulated
from dshlab.fit.sweeps.joint import SweepFit
from dshlab.fit.sweeps.levels import band_edges, band_levels, fit_bands, refined
from dshlab.fit.sweeps.scatter import discounted, reweighted
from dshlab.fit.sweeps.span import Span
from dshlab.fit.sweeps.start import first_fit
from dshlab.model.laser import Peak

_FIRST_WIDTH = 0.2  # of a trial bump, relative: about one band
_GROSS_MISFIT = 2.0  # χ² per degree of freedom beyond chance, at most points
_DRIFT = 4.0  # the fall in deviance for a wandering centre; it is low, since most benches have one


@dataclass(frozen=True, eq=False)
class SweepFits:
    """Two accounts of the same points, with the same detector."""

    start: DelayStart
    averagings: list[AveragingFit]  # free levels under each way in which it may have averaged
    band_fit: SweepFit  # under the first of those
    levels: Levels
    setup: Goodness  # of free levels: what they miss throughout is not the laser's
    model: SweepFit  # a plateau and a power law, perhaps with 1/f² noise and bumps


def fit_both(spans: Sequence[Span], options: FitOptions) -> SweepFits:
    """The scatter, the spurs and the detector's bias are found against free levels.

    Against a model of the laser, any misfit of that model would pass for scatter and hide itself.
    """
    first, start = first_fit(spans, options)
    free = fit_bands(first.with_parts(reweighted(first), iterations=0))
    edges = band_edges([part.span for part in free.joint.parts])
    free = refined(free.with_parts(reweighted(free, of_levels=True), iterations=0))
    free = free.with_parts(reweighted(free, of_levels=True), iterations=0)
    averagings = likely_averagings(free.with_parts(discounted(free, edges)))
    free = averagings[0].fit
    if any(part.model.bias for part in free.joint.parts):
        free = free.with_parts(resimulated(free))
    trusted = free.with_parts(reweighted(free, of_levels=True), iterations=0)
    free = free.with_parts(discounted(trusted, edges))
    paper = _paper_fit(first, trusted)

    setup = goodness_of_fit(free.point)
    # A misfit in most bands is no resonance, though the discount hides it as well as one.
    used = trusted.point.problem.cells.weight > 0
    discount = trusted.point.problem.cells.weight[used] / free.point.problem.cells.weight[used]
    usual = float(np.median(discount))
    if setup.inflation > 1:
        free = free.with_parts([part.inflated(setup.inflation) for part in free.joint.parts])
    if usual > _GROSS_MISFIT:
        setup = replace(goodness_of_fit(trusted.point), p_value=0.0, reduced_chi2=usual)
    levels = band_levels(free)
    terms = partial(_candidates, levels=levels, least_deviance=trusted.point.deviance)
    extended = with_extra_terms(paper, terms, float(levels.upper[-1]))
    return SweepFits(start, averagings, free, levels, setup, extended)


def _candidates(fit: SweepFit, levels: Levels, least_deviance: float) -> list[Candidate]:
    """A bump where the levels stand out most, and 1/f² noise; free levels show what is to gain."""
    score = (fit.point.deviance - least_deviance) / 2
    excess = levels.level - fit.frequency_noise(levels.frequency)
    band = int((excess / levels.error).argmax())
    peak, limits = Peak(len(fit.terms)), np.log([levels.lower[0], levels.upper[-1]])
    height, centre = np.log([max(excess[band], levels.error[band]), levels.frequency[band]])
    bump = Candidate(peak, *bump_parameters(peak, height, centre, _FIRST_WIDTH, *limits), score)
    return [bump, *walk_candidates(fit, score)]


def _paper_fit(first: SweepFit, free: SweepFit) -> SweepFit:
    """The laser of the `first` fit, with the set-up, the detector and the weights of `free`."""
    joint = replace(free.joint, terms=first.terms)
    start = first.with_fresh_flicker({name: free.values[name] for name in first.values})
    # Behind a delay line the laser's own flicker noise sets the core's width, unless the trace
    # says otherwise. Between two lasers that width depends on how long the sweep took.
    drifts = {name: 0.0 for name in first.free if name.startswith("jitter") and "delay" in start}
    drifting = joint.fit(first.free, start)
    if not drifts:
        return drifting
    plain = {name: parameter for name, parameter in first.free.items() if name not in drifts}
    steady = joint.fit(plain, drifting.values | drifts)
    return drifting if steady.point.deviance - drifting.point.deviance > _DRIFT else steady
