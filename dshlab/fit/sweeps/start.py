"""The first fit of the paper's model, and the search for the delay that it needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from dshlab._types import Floats, Values
from dshlab.fit.delay.candidates import DelayStart, hint_prior, hint_slack, require_delay
from dshlab.fit.options import FitOptions
from dshlab.fit.power_law import LASER_PARAMETERS, first_guess, held_values, laser_parameters
from dshlab.fit.sweeps.joint import Joint, Part, SweepFit
from dshlab.fit.sweeps.levels import fit_bands, refined
from dshlab.fit.sweeps.line import MAD
from dshlab.fit.sweeps.scatter import first_weights
from dshlab.fit.sweeps.span import Span
from dshlab.fit.sweeps.spike import without_spike
from dshlab.fit.whittle import Point, Problem
from dshlab.model.cells import Cells
from dshlab.model.laser import Flicker, Plateau
from dshlab.model.response import Response

_ROUGH_ITERATIONS = 12  # enough to choose a delay; the fits that follow finish the work
_OVERSAMPLING = 8  # trial delays to a fringe at the span's edge
# Standard deviations of the fringes near the given delay, and anywhere. Chance gives the first in
# a few searches of a thousand. The second is higher since a bump or a ripple may pass for fringes.
_EXPECTED, _UNEXPECTED = 4.0, 6.0
_FEWEST_FRINGES = 1.5  # on one side; a smooth curve can follow fewer
# Unexpected fringes win if they leave this share of the deviance: without a given delay, and with.
_WINNING_SHARE = (0.75, 0.5)
_MANY_FRINGES = 10  # fewer may be a laser's bumps, and must win against free levels too
_ENDLESS = 30.0  # fringes from one point to the next, of which no trace shows any


def first_fit(spans: Sequence[Span], options: FitOptions) -> tuple[SweepFit, DelayStart]:
    """The paper's model with rough weights, from the likeliest of the delays on offer."""
    starts = [DelayStart(0.0, visible=False)] if options.response else _delays(spans, options)
    hint = options.nominal_delay
    if hint and not any(start.visible and abs(start.value / hint - 1) < 0.5 for start in starts):
        spans = [without_spike(span, hint) for span in spans]
    if starts and not hint and not options.response:
        # A bump may pass for a fringe, so the rival is a fibre too long to leave any.
        endless = _ENDLESS / min(span.spacing for span in spans)
        starts.append(DelayStart(endless, visible=False))
    fits = [_fit_from(spans, start, options) for start in starts]
    best = _likeliest(fits, starts, bool(hint)) if len(fits) > 1 else 0
    few = _MANY_FRINGES / max(span.reach for span in spans)
    if (
        len(fits) > 1
        and starts[best].visible
        and not starts[best].prior
        and starts[best].value < few
    ):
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
    hint, prior, slack, found = options.nominal_delay, hint_prior(options), hint_slack(options), []
    for span in spans:
        delays, sigmas = _fringe_scan(span)
        peaks = np.flatnonzero((sigmas[1:-1] > sigmas[:-2]) & (sigmas[1:-1] >= sigmas[2:])) + 1
        # Points a distance d apart cannot tell a delay from 1/d less that delay.
        anywhere = peaks[delays[peaks] < 0.5 / span.spacing]
        near = peaks[np.abs(np.log(delays[peaks] / (hint or np.nan))) < math.log(slack)]
        for among, least in ((near, _EXPECTED), (anywhere, _UNEXPECTED)):
            if len(among) and sigmas[best := among[sigmas[among].argmax()]] > least:
                found.append((float(sigmas[best]), float(delays[best]), bool(best in near)))
    # The clearest fringes near the given delay, and the clearest elsewhere.
    chosen = {near: delay for _, delay, near in sorted(found)}
    if "delay" in options.fixed and hint:
        return [DelayStart(hint, visible=True in chosen)]
    starts = [DelayStart(delay, prior if near else None) for near, delay in chosen.items()]
    if hint and (True not in chosen or hint * max(s.reach for s in spans) < 2 * _FEWEST_FRINGES):
        starts.append(DelayStart(hint, prior, visible=False))
    return starts


def _fringe_scan(span: Span) -> tuple[Floats, Floats]:
    """Trial delays in s, and how clearly the wings dip at each one's multiples of 1/delay."""
    offset = np.abs(span.offsets)
    wings = offset > span.core
    x, level = np.log(offset[wings]), np.log(span.power[wings])
    if len(x) < 8:
        return np.ones(0), np.ones(0)
    trend = np.polynomial.Chebyshev.fit(x, level, 3)(x)
    spread = 2 * np.std(level - trend) + 1e-9  # clipped there, a spur cannot outweigh the fringes
    ripple = np.clip(level - trend, -spread, spread)
    ripple -= ripple.mean()
    # On a grid eight times finer than the points, one transform tries every delay.
    step = max(span.spacing / 8, span.reach / 2**15)
    size = fft.next_fast_len(int(_OVERSAMPLING * span.reach / step), real=True)
    cosines = fft.rfft(np.bincount(np.rint(offset[wings] / step).astype(int), ripple), size).real
    delays = np.arange(len(cosines)) / (size * step)
    # Beyond one over the RBW the filter has washed the fringes out.
    tried = (delays * span.reach > _FEWEST_FRINGES) & (delays * (span.sweep.rbw or 0.0) < 1)
    if not tried.any():
        return np.ones(0), np.ones(0)
    # The scatter is that of the delays which the points can show, of which few hold fringes.
    typical = np.abs(cosines[tried][: max(int(size * step / span.resolution / 2), 64)])
    noise = MAD * np.median(typical) + 1e-9
    return delays[tried], -cosines[tried] / noise


def _fit_from(spans: Sequence[Span], delay: DelayStart, options: FitOptions) -> SweepFit:
    response, held = options.response_at(delay.value), held_values(options)
    low, top = min(span.core for span in spans), max(span.reach for span in spans)
    pivot = 1.0 if "flicker" in held else min(3 * low, math.sqrt(low * top))
    terms = (Plateau(), Flicker(pivot))
    values = _first_guess(spans, response, pivot)
    free = laser_parameters(values)
    if response.delay is not None:
        values["delay"], free["delay"] = delay.value, delay.parameter(top)
    models = [span.model(number, response) for number, span in enumerate(spans)]
    for span, model in zip(spans, models, strict=True):
        start, own = span.parameters()
        values, free = values | model.named(start), free | model.named(own)
        if "floor" in held:
            held |= model.named({"floor": held["floor"]})
    values |= held
    parts = [
        Part(span, model, first_weights(span, model, terms, values))
        for span, model in zip(spans, models, strict=True)
    ]
    free = {name: parameter for name, parameter in free.items() if name not in held}
    fit = Joint(tuple(parts), terms).fit(free, values, _ROUGH_ITERATIONS)
    parts = [replace(p, weights=first_weights(p.span, p.model, terms, fit.values)) for p in parts]
    return Joint(tuple(parts), terms).fit(free, fit.values, _ROUGH_ITERATIONS)


def _first_guess(spans: Sequence[Span], response: Response, pivot: float) -> Values:
    """The wings are half the phase's spectrum, so they start as a record does."""
    guesses = []
    for span in spans:
        f = np.abs(span.offsets)
        wings = f > min(span.core, span.reach / 2)
        f, total = f[wings], span.power @ np.gradient(span.frequency)
        # Fringes that the points cannot follow might put every point in a notch.
        followed = (response.delay or 0.0) * span.spacing < 0.25
        gain = response.fringes(f, 0 * f)[0] if followed else np.full_like(f, response.mean)
        observed = 2 * span.power[wings] / total * f**2
        guesses.append(first_guess(Cells(f, f**2, observed, f**-2.0, gain, 0 * f, None), pivot))
    return {name: min(guess[name] for guess in guesses) for name in LASER_PARAMETERS}
