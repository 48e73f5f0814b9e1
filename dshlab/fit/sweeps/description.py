"""Describes the traces twice, by the paper's model and by free band levels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.goodness import Goodness, goodness_of_fit
from dshlab.fit.levels import Levels
from dshlab.fit.options import FitOptions
from dshlab.fit.sweeps.bands import band_levels, fit_bands, refined
from dshlab.fit.sweeps.extra_terms import with_extra_terms, with_fresh_flicker
from dshlab.fit.sweeps.joint import TraceFit
from dshlab.fit.sweeps.readout import Readout, likely_readouts, resimulated
from dshlab.fit.sweeps.scatter import doubted, reweighted
from dshlab.fit.sweeps.span import Span
from dshlab.fit.sweeps.start import first_fit

_DRIFT = 4.0  # the fall in deviance for a wandering centre; it is low, since most benches have one


@dataclass(frozen=True, eq=False)
class TraceDescription:
    """Two accounts of the same points, with the same detector."""

    start: DelayStart
    readouts: list[Readout]  # free levels under each way of averaging that may be the analyzer's
    free: TraceFit  # under the first of those
    levels: Levels
    setup: Goodness  # of free levels: what they miss throughout is not the laser's
    paper: TraceFit
    extended: TraceFit  # `paper` itself, or that with 1/f² noise and bumps


def describe_traces(spans: Sequence[Span], options: FitOptions) -> TraceDescription:
    """The scatter, the spurs and the detector's bias are found against free levels.

    Against a model of the laser, any misfit of that model would pass for scatter and hide itself.
    """
    first, start = first_fit(spans, options)
    free = refined(fit_bands(first))
    readouts = likely_readouts(free.with_parts(doubted(free, reweighted(free))))
    free = readouts[0].fit
    if any(part.model.bias for part in free.joint.parts):
        free = free.with_parts(resimulated(free))
    parts = reweighted(free)
    free = free.with_parts(doubted(free, parts))
    trusted = free.with_parts(parts, iterations=0)
    paper = _paper_fit(first, trusted)

    setup = goodness_of_fit(free.point)
    if setup.inflation > 1:
        free = free.with_parts([part.inflated(setup.inflation) for part in free.joint.parts])
    levels = band_levels(free)
    extended = with_extra_terms(paper, levels, trusted.point.deviance)
    return TraceDescription(start, readouts, free, levels, setup, paper, extended)


def _paper_fit(first: TraceFit, free: TraceFit) -> TraceFit:
    """The laser of the `first` fit, with the set-up, the detector and the weights of `free`."""
    joint = replace(free.joint, terms=first.terms)
    start = with_fresh_flicker(first, {name: free.values[name] for name in first.values})
    # Behind a delay line the laser's own flicker noise sets the core's width, unless the trace
    # says otherwise. Between two lasers that width depends on how long the sweep took.
    drifts = {name: 0.0 for name in first.free if name.startswith("jitter") and "delay" in start}
    drifting = joint.fit(first.free, start)
    if not drifts:
        return drifting
    plain = {name: parameter for name, parameter in first.free.items() if name not in drifts}
    steady = joint.fit(plain, drifting.values | drifts)
    return drifting if steady.point.deviance - drifting.point.deviance > _DRIFT else steady
