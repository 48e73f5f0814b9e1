"""The first fit of the paper's model, and the search for the delay that it needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dshlab._types import Values
from dshlab.fit.bench_errors import ANY_DRIFT, BENCH_ERROR, drift_shown_by
from dshlab.fit.delay.candidates import DelayStart, hint_prior, hint_slack, require_delay
from dshlab.fit.options import FitOptions
from dshlab.fit.power_law import LASER_PARAMETERS, first_guess, held_values, laser_parameters
from dshlab.fit.sweeps.fringes import FEWEST_FRINGES, UNEXPECTED, FringeScan
from dshlab.fit.sweeps.joint import Joint, Part, SweepFit
from dshlab.fit.sweeps.levels import fit_bands, refined
from dshlab.fit.sweeps.scatter import first_weights
from dshlab.fit.sweeps.span import Span
from dshlab.fit.sweeps.spike import without_spike
from dshlab.fit.whittle import Point, Problem
from dshlab.model.bench_noise import DRIFT
from dshlab.model.cells import Cells
from dshlab.model.laser import Flicker, Plateau
from dshlab.model.response import Response

_ROUGH_ITERATIONS = 12  # enough to choose a delay; the fits that follow finish the work
_EXPECTED = 4.0  # σ of fringes near the given delay, which chance gives in a few searches of 1000
# Unexpected fringes win if they leave this share of the deviance: without a given delay, and with.
_WINNING_SHARE = (0.75, 0.5)
_FOLLOWED = 0.25  # fringes from one point to the next
# The exponent of the flicker noise, and its σ below and above. A sweep spans too few decades to
# tell a far shallower power law from the plateau, and that is left to the model discrepancy.
_USUAL_EXPONENT = (1.0, 0.2, 1.0)
# Later fits may lower ln RBW by so many σ, with this added to that σ for their other freedoms.
_NARROWER, _RBW_SLACK = 3.0, 0.05
_ENDLESS = 30.0  # fringes from one point to the next, of which no trace shows any


def first_fit(spans: Sequence[Span], options: FitOptions) -> tuple[SweepFit, DelayStart]:
    """The paper's model with rough weights, from the likeliest of the delays on offer."""
    starts = [DelayStart(0.0, visible=False)] if options.response else _delays(spans, options)
    hint = options.nominal_delay
    if hint and not any(start.visible and abs(start.value / hint - 1) < 0.5 for start in starts):
        spans = [without_spike(span, hint) for span in spans]
    if starts and not (hint or options.response or starts[0].sure):
        # A bump may pass for a fringe, so the rival is a fibre too long to leave any.
        endless = _ENDLESS / min(span.spacing for span in spans)
        starts.append(DelayStart(endless, visible=False))
    fits = [_fit_from(spans, start, options) for start in starts]
    best = _likeliest(fits, starts, bool(hint)) if len(fits) > 1 else 0
    if len(fits) > 1 and starts[best].visible and not starts[best].prior:
        best = _likeliest([refined(fit_bands(fit)) for fit in fits], starts, bool(hint))
    require_delay(options, bool(starts) and starts[best].visible, "sweep")
    return fits[best], starts[best]


def _likeliest(fits: Sequence[SweepFit], starts: Sequence[DelayStart], hinted: bool) -> int:
    """Each fit has weights of its own, so they are compared under those of the first."""
    cells = fits[0].point.problem.cells
    costs = [
        Point(Problem(cells, fit.joint, fit.free), fit.values).deviance
        / (_WINNING_SHARE[hinted] if start.visible and not start.prior else 1.0)
        for fit, start in zip(fits, starts, strict=True)
    ]
    return int(np.argmin(costs))


def _delays(spans: Sequence[Span], options: FitOptions) -> list[DelayStart]:
    hint, prior, slack = options.nominal_delay, hint_prior(options), hint_slack(options)
    scans = [FringeScan.of(span) for span in spans]
    near = [scan.best(hint / slack, hint * slack, aliased=True) for scan in scans] if hint else []
    sigmas, delay = max(near, default=(0.0, 0.0))
    visible = sigmas > _EXPECTED
    if hint and "delay" in options.fixed:
        return [DelayStart(hint, visible=visible)]
    starts = [DelayStart(delay, prior)] if visible else []
    if hint and (not visible or hint * max(s.reach for s in spans) < 2 * FEWEST_FRINGES):
        starts.append(DelayStart(hint, prior, visible=False))
    counted, others = max(scan.countable() for scan in scans), max(scan.best() for scan in scans)
    if counted[0] > UNEXPECTED and not visible:
        return [DelayStart(counted[1], sure=True)]
    if others[0] > UNEXPECTED and not (hint and hint / slack < others[1] < hint * slack):
        starts.append(DelayStart(others[1]))
    return starts


def _fit_from(spans: Sequence[Span], delay: DelayStart, options: FitOptions) -> SweepFit:
    response, held = options.response_at(delay.value), held_values(options)
    low, top = min(span.core for span in spans), max(span.reach for span in spans)
    pivot = 1.0 if "flicker" in held else min(3 * low, math.sqrt(low * top))
    terms = (Plateau(), Flicker(pivot))
    values = _first_guess(spans, response, pivot)
    free = laser_parameters(values)
    free["exponent"] = replace(free["exponent"], prior=_USUAL_EXPONENT, source="model_discrepancy")
    if response.delay is not None:
        values["delay"], free["delay"] = delay.value, delay.parameter(top)
    # Fringes that the points cannot follow, and that do not show, would only be fitted to scatter.
    fringes = [delay.visible or delay.value * span.spacing < _FOLLOWED for span in spans]
    models = [span.model(number, response, fringes[number]) for number, span in enumerate(spans)]
    for span, model in zip(spans, models, strict=True):
        start, own = span.parameters()
        values, free = values | model.named(start), free | model.named(own)
        if "floor" in held:
            held |= model.named({"floor": held["floor"]})
    if bench := spans[0].bench:
        errors = dict.fromkeys(bench.parameters, BENCH_ERROR) | {DRIFT: ANY_DRIFT}
        values, free = values | dict.fromkeys(errors, 0.0), free | errors
    values |= held
    parts = [
        Part(span, model, first_weights(span, model, terms, values))
        for span, model in zip(spans, models, strict=True)
    ]
    free = {name: parameter for name, parameter in free.items() if name not in held}
    fit = Joint(tuple(parts), terms).fit(free, values, _ROUGH_ITERATIONS)
    for number, (part, followed) in enumerate(zip(parts, fringes, strict=True)):
        span, model, rbw = part.span, part.model, f"rbw_{number}"
        # The transforms must allow for the narrowest filter, so they shrink once it is known.
        if span.sweep.rbw is None and not span.broadened:
            span = replace(
                span,
                least_rbw=math.exp(
                    fit.values[rbw] - _NARROWER * (fit.point.error(rbw) + _RBW_SLACK)
                ),
            )
            model, free[rbw] = span.model(number, response, followed), span.parameters()[1]["rbw"]
        parts[number] = Part(span, model, first_weights(span, model, terms, fit.values))
    fit = Joint(tuple(parts), terms).fit(free, fit.values, _ROUGH_ITERATIONS)
    if bench:
        free[DRIFT] = drift_shown_by(fit.point)
        fit = fit.joint.fit(free, fit.values, _ROUGH_ITERATIONS)
    return fit


def _first_guess(spans: Sequence[Span], response: Response, pivot: float) -> Values:
    """The wings are half the phase's spectrum, so they start as a record does."""
    guesses = []
    for span in spans:
        f = np.abs(span.offsets)
        wings = f > min(span.core, span.reach / 2)
        f, total = f[wings], span.power @ np.gradient(span.frequency)
        # Fringes that the points cannot follow might put every point in a notch.
        followed = (response.delay or 0.0) * span.spacing < _FOLLOWED
        gain = response.fringes(f, 0 * f)[0] if followed else np.full_like(f, response.mean)
        observed = 2 * span.power[wings] / total * f**2
        guesses.append(first_guess(Cells(f, f**2, observed, f**-2.0, gain, 0 * f, None), pivot))
    return {name: min(guess[name] for guess in guesses) for name in LASER_PARAMETERS}
