"""How the analyzer's detector and average read noise, and what follows if that is not known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dshlab.fit.sweeps.joint import Part, SweepFit
from dshlab.fit.sweeps.scatter import steady_part
from dshlab.model.swept import SweepModel
from dshlab.model.swept_detector import noise_bias, order_of_log_average

# A peak detector reads noise high by a factor that depends on the dwell time. These orders of the
# power mean span −2.5 dB (one value a point, then averaged in decibels) to +9.5 dB, in 2 dB steps.
_PEAK_ORDERS = (4.3, 2.2, 7.7, 0.85, 13.2, 0.0, 22.0)
#: σ of the spectrum's scale, for a true order that lies between two of those.
PEAK_ERROR = 0.13
_ALIKE = 0.02  # readings of noise that differ by less are one
_EXCLUDED = 9.0  # the rise in deviance, three standard deviations, that rules a reading out
_PREFERRED = 4.0  # and that for which the likeliest by the settings gives way as the value
_CONTRAST = 0.1  # of the fringes; without them only the filter's uncertain shape would decide
_HIDDEN_RBW = 3.0  # a line's width in RBWs, from which it behaves as noise and has a ragged top
_NARROW_FILTER = 0.87  # behind a narrow filter, a line's core reads up to 0.6 dB under its wings
_ITERATIONS = 8  # a change of the bias is nearly linear

Order = tuple[str, float]  # the name of a kind of averaging, and its order as a power mean


@dataclass(frozen=True, eq=False)
class AveragingFit:
    """One way in which the analyzer may have averaged, and the free levels under it."""

    name: str  # "power", "voltage", "log" or "peak"
    fit: SweepFit

    @property
    def deviance(self) -> float:
        return self.fit.point.deviance


def likely_averagings(fit: SweepFit) -> list[AveragingFit]:
    """Those that neither the settings nor the trace rule out, the likeliest first.

    The trace may tell them apart since its notches fill in with the square of the noise.
    """
    parts = fit.joint.parts
    peak: list[Order] = [("peak", order) for order in _PEAK_ORDERS]
    tried = _tried(fit, [peak if p.span.sweep.detector == "peak" else _orders(p) for p in parts])
    if max(map(fit.contrast, parts)) < _CONTRAST:
        return tried
    unknown = [part.span.sweep.detector is None for part in parts]
    if any(unknown):
        # An unknown detector is taken for a peak detector only if the trace insists.
        orders = [peak if doubt else _orders(p) for p, doubt in zip(parts, unknown, strict=True)]
        probe = _tried(fit, [each[1:2] or each for each in orders])[0]
        if probe.deviance < min(averaging.deviance for averaging in tried) - 2 * _EXCLUDED:
            tried = _tried(fit, orders)
    best = min(tried, key=lambda averaging: averaging.deviance)
    first = tried[0] if tried[0].deviance < best.deviance + _PREFERRED else best
    return [first, *(r for r in tried if r is not first and r.deviance < best.deviance + _EXCLUDED)]


def averaging_range(
    averagings: Sequence[AveragingFit], band: tuple[float, float]
) -> tuple[float, float]:
    """The least and the most of the laser's noise in the upper part of `band`, over the first's."""
    f = np.geomspace(max(band[0], band[1] / 10), band[1], 30)
    first = averagings[0].fit.frequency_noise(f)
    if not (known := first > 0).any():
        return 1.0, 1.0
    ratios = [float(np.median(r.fit.frequency_noise(f[known]) / first[known])) for r in averagings]
    spans = [part.span for part in averagings[0].fit.joint.parts]
    if len(averagings) > 1 and any(span.broadened and not span.sweep.rbw for span in spans):
        ratios.append(_NARROW_FILTER)
    return min(ratios), max(ratios)


def _orders(part: Part) -> list[Order]:
    """Those that the stated settings allow, the likeliest first."""
    span, sweep = part.span, part.span.sweep
    # A mean of few readings is less biased than one of many, and the scatter tells their number.
    filters = span.spacing / (sweep.rbw or span.line.width)
    pooled = span.repeats * float(np.clip(filters, 1, span.grouped))
    log = order_of_log_average(part.weights.variance * pooled)
    orders = {"power": 1.0, "voltage": (1 + log) / 2, "log": log}
    possible = [(k, order) for k, order in orders.items() if sweep.averaging in (k, None)]
    if sweep.detector == "rms" and sweep.averaging in ("log", "voltage"):
        # Some makers' detectors average on that scale too. Others average the power of this many
        # values first, or of far more in a slow sweep, which leaves little to be biased.
        before = max(filters / span.grouped, 1.0)
        possible += [(sweep.averaging, 1 - (1 - possible[0][1]) / before)]
        possible += [("voltage", orders["voltage"]), ("power", 1.0)]
    found: list[Order] = []
    for name, order in possible:
        if all(abs(noise_bias(order) - noise_bias(other)) > _ALIKE for _, other in found):
            found.append((name, order))
    return found


def _tried(fit: SweepFit, orders: list[list[Order]]) -> list[AveragingFit]:
    """A fit with each sweep's first order, one with its second or else its last, and so on."""
    shapes: dict[tuple[int, str], SweepModel] = {}
    tried = []
    for choice in range(max(map(len, orders))):
        parts, names = [], []
        for part, own in zip(fit.joint.parts, orders, strict=True):
            name, order = own[min(choice, len(own) - 1)]
            names.append((name == "peak", len(own), name))
            if order != 1:
                if (key := (part.model.number, name)) not in shapes:
                    shapes[key] = _with_bias_shape(fit, part, order)
                part = replace(part, model=replace(shapes[key], bias=noise_bias(order)))
            parts.append(part)
        biased = any(part.model.bias for part in parts)
        tried.append(
            AveragingFit(max(names)[2], fit.with_parts(parts, _ITERATIONS) if biased else fit)
        )
    return tried


def resimulated(fit: SweepFit) -> list[Part]:
    """The parts with their bias simulated again, from a laser that was fitted with that bias."""
    return [
        replace(p, model=_with_bias_shape(fit, p, _order(p.model.bias))) if p.model.bias else p
        for p in fit.joint.parts
    ]


def _order(bias: float) -> float:
    orders = np.linspace(0, 1, 21)
    return float(np.interp(bias, [noise_bias(order) for order in orders], orders))


def _with_bias_shape(fit: SweepFit, part: Part, order: float) -> SweepModel:
    span, model, f = part.span, part.model, part.model.grid.nodes
    noise = fit.frequency_noise(f)
    if not span.broadened:
        # Averaged in decibels, a carrier that wanders is lower but no wider. So the trace does not
        # show the noise under it, and a fit may have put any amount there: take flicker noise.
        edge = np.array([1.5 * span.core])
        noise = np.where(f < edge, np.minimum(noise, fit.frequency_noise(edge) * edge / f), noise)
    rbw, width, jitter = span.sweep.rbw, span.line.width, model.own(fit.values)["jitter"]
    if rbw is None:
        # The widest filter that the line could hide gives the widest range of readings.
        rbw, jitter = (width / _HIDDEN_RBW, jitter) if span.ragged else (width, 0.0)
    offsets = model.offsets(fit.values)
    shape = model.core(noise, fit.values, rbw, width, jitter).bias_shape(order, offsets)
    # A steady carrier in Gaussian noise has about the shape `plain`, and needs no simulation. Nor
    # does a line far wider than the filter. In between, all depends on noise that is hardly seen.
    plain = 1 - steady_part(span, model, fit.terms, fit.values, span.power)[0] / span.power
    between = plain[np.abs(offsets).argmin()] * min(_HIDDEN_RBW * rbw / width, 1.0)
    doubt = np.maximum(shape - plain, between / 2 * np.exp(-((offsets / width) ** 2)))
    return replace(model, bias_shape=shape, bias_doubt=doubt)
