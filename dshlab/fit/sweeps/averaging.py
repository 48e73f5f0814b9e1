"""How the analyzer's detector and average read noise, and what follows if that is not known."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from dshlab.fit.sweeps.joint import Part, SweepFit
from dshlab.fit.sweeps.levels import band_levels
from dshlab.fit.sweeps.scatter import steady_part
from dshlab.model.swept import SweepModel
from dshlab.model.swept_detector import (
    Core,
    max_hold_bias,
    noise_bias,
    normal_detector_bias,
    order_of_log_average,
)

# A peak detector reads noise high by a factor that depends on the dwell time. These span −2.5 dB
# (one value a point, then averaged in decibels) to +9.5 dB in steps of 2 dB, the likeliest first.
_PEAK_BIASES = (0.85, 0.4, 1.3, -0.05, 1.75, -0.577, 2.2)
#: σ of the spectrum's scale for a reading of peaks, which no formula gives exactly.
PEAK_ERROR = 0.1
_USUAL_VIDEO = (1.0, 10.0, 0.4)  # times the RBW: the usual preset, and the ends of what is assumed
_ALIKE = 0.02  # readings of noise that differ by less are one
_EXCLUDED = 9.0  # the rise in deviance, three standard deviations, that rules a reading out
_PREFERRED = 4.0  # and that for which the likeliest by the settings gives way as the value
_CONTRAST = 0.1  # of the fringes; without them only the filter's uncertain shape would decide
_HIDDEN_RBW = 3.0  # a line's width in RBWs, from which it behaves as noise and has a ragged top
_NOISE_THROUGHOUT = 5.0  # and from which every point reads alike, so that no bias matters
_NARROW_FILTER = 0.87  # behind a narrow filter, a line's core reads up to 0.6 dB under its wings
_OVERSHOOT = 0.3  # of the bias, by which a wandering core may read lower than its wings
_ITERATIONS = 8  # a change of the bias is nearly linear

#: A kind of averaging, and the logarithm of what it makes noise read over its power.
Bias = tuple[str, float]
PEAKS = ("peak", "max", "normal")


@dataclass(frozen=True, eq=False)
class AveragingFit:
    """One way in which the analyzer may have averaged, and the free levels under it."""

    name: str  # "power", "voltage", "log", or one of `PEAKS`
    fit: SweepFit

    @property
    def deviance(self) -> float:
        return self.fit.point.deviance


def likely_averagings(fit: SweepFit) -> list[AveragingFit]:
    """Those that neither the settings nor the trace rule out, the likeliest first.

    The trace may tell them apart since its notches fill in with the square of the noise.
    """
    parts = fit.joint.parts
    peak: list[Bias] = [("peak", bias) for bias in _PEAK_BIASES]
    core = cache(partial(_core, fit))  # its one simulation serves every kind of averaging
    decisive = max(map(fit.contrast, parts)) >= _CONTRAST
    tried = _tried(fit, core, [_biases(fit, part) for part in parts], decisive)
    if not decisive:
        return tried
    unknown = [p.span.sweep.detector is None and p.span.sweep.averaging != "max" for p in parts]
    if any(unknown):
        # An unknown detector is taken for a peak detector only if the trace insists.
        biases = [
            peak if doubt else _biases(fit, p) for p, doubt in zip(parts, unknown, strict=True)
        ]
        needed = min(averaging.deviance for averaging in tried) - 2 * _EXCLUDED
        probe = _tried(fit, core, [each[1:2] or each for each in biases], decisive, needed)[0]
        if probe.deviance < needed:
            tried = _tried(fit, core, biases, decisive)
    best = min(tried, key=lambda averaging: averaging.deviance)
    first = tried[0] if tried[0].deviance < best.deviance + _PREFERRED else best
    return [first, *(r for r in tried if r is not first and r.deviance < best.deviance + _EXCLUDED)]


def averaging_range(
    averagings: Sequence[AveragingFit], band: tuple[float, float]
) -> tuple[float, float]:
    """The least and the most of the laser's noise in `band` Hz, over that under the first."""
    ratios, first = [1.0], averagings[0].fit
    own = band_levels(first) if averagings[1:] else None
    for other in averagings[1:]:
        assert own is not None
        inside = (own.upper > band[0]) & (own.lower < band[1])
        weight = own.smooth / np.diag(own.covariance) * (inside + 1e-9)
        ratio = float(weight @ band_levels(other.fit).level) / float(weight @ own.level + 1e-300)
        # The wings move against a carrier by the whole difference, and against noise not at all.
        pairs = zip(first.joint.parts, other.fit.joint.parts, strict=True)
        most = math.exp(max((a.model.bias - b.model.bias for a, b in pairs), key=abs))
        ratios.append(sorted((most**-_OVERSHOOT, ratio, most))[1])
    spans = [part.span for part in first.joint.parts]
    if averagings[1:] and any(span.broadened and not span.sweep.rbw for span in spans):
        ratios.append(_NARROW_FILTER)
    return min(ratios), max(ratios)


def _biases(fit: SweepFit, part: Part) -> list[Bias]:
    """Those that the settings and the scatter allow, the likeliest first."""
    span, sweep = part.span, part.span.sweep
    filters = span.spacing / (sweep.rbw or span.line.width)
    # A line that is broad because it wanders is no noise to the filter; a Lorentzian one is.
    lorentzian = 2 * np.pi * fit.frequency_noise(np.array([span.line.width, span.reach / 2])).min()
    if min(lorentzian, span.line.width) > _NOISE_THROUGHOUT * (sweep.rbw or np.inf):
        return [(sweep.averaging or "power", 0.0)]
    if span.gap is not None:
        return [("normal", normal_detector_bias(span.gap))]
    # The scatter tells the number of readings, on which the bias depends.
    pooled = span.repeats * float(np.clip(filters, 1, span.grouped))
    variance = part.weights.variance * pooled
    if sweep.averaging == "max":
        vbw = sweep.metadata.get("vbw")
        videos = (vbw / sweep.rbw,) if vbw and sweep.rbw else _USUAL_VIDEO
        held = [max_hold_bias(variance**0.5, video) for video in videos]
        # A detector that averages lowers the scatter too, and the bias with it.
        return [("max", bias) for bias in held + [held[0] / 2, 0.0] * (sweep.detector == "rms")]
    if sweep.detector == "peak":
        return [("peak", bias) for bias in _PEAK_BIASES]
    log = order_of_log_average(variance)
    orders = {"power": 1.0, "voltage": (1 + log) / 2, "log": log}
    possible = [(k, order) for k, order in orders.items() if sweep.averaging in (k, None)]
    if sweep.detector == "rms" and sweep.averaging in ("log", "voltage"):
        # Some makers' detectors average on that scale too. Others average the power of this many
        # values first, or of far more in a slow sweep, which leaves little to be biased.
        before = max(filters / span.grouped, 1.0)
        possible += [(sweep.averaging, 1 - (1 - possible[0][1]) / before)]
        possible += [("voltage", orders["voltage"]), ("power", 1.0)]
    found: list[Bias] = []
    for name, order in possible:
        if all(abs(noise_bias(order) - other) > _ALIKE for _, other in found):
            found.append((name, noise_bias(order)))
    return found


def _tried(
    fit: SweepFit,
    core: Callable[[Part], Core],
    biases: list[list[Bias]],
    decisive: bool,
    useless: float = np.inf,
) -> list[AveragingFit]:
    """A fit with each sweep's first bias, one with its second or else its last, and so on.

    A fit is left unfinished if its deviance stays above `useless`, or if the trace is `decisive`
    and an earlier fit rules it out.
    """
    shapes: dict[tuple[int, str], SweepModel] = {}
    tried = []
    for choice in range(max(map(len, biases))):
        parts, names = [], []
        for part, own in zip(fit.joint.parts, biases, strict=True):
            name, bias = own[min(choice, len(own) - 1)]
            names.append((name in PEAKS, len(own), name))
            if bias:
                if (key := (part.model.number, name if bias < 0 else "high")) not in shapes:
                    shapes[key] = _with_bias_shape(fit, part, core(part), bias)
                part = replace(part, model=replace(shapes[key], bias=bias))
            parts.append(part)
        biased = any(part.model.bias for part in parts)
        refitted = fit.with_parts(parts, _ITERATIONS, useless) if biased else fit
        tried.append(AveragingFit(max(names)[2], refitted))
        if decisive:
            useless = min(useless, refitted.point.deviance + _EXCLUDED)
    return tried


def resimulated(fit: SweepFit) -> list[Part]:
    """The parts with their bias simulated again, from a laser that was fitted with that bias."""
    return [
        replace(p, model=_with_bias_shape(fit, p, _core(fit, p), p.model.bias))
        if p.model.bias
        else p
        for p in fit.joint.parts
    ]


def _core(fit: SweepFit, part: Part) -> Core:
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
    return model.core(noise, fit.values, rbw, width, jitter)


def _with_bias_shape(fit: SweepFit, part: Part, core: Core, bias: float) -> SweepModel:
    span, model, rbw, width = part.span, part.model, core.rbw, core.width
    offsets = model.offsets(fit.values)
    shape = core.bias_shape(bias, offsets)
    # A steady carrier in Gaussian noise has about the shape `plain`, and needs no simulation. Nor
    # does a line far wider than the filter. In between, all depends on noise that is hardly seen.
    plain = 1 - np.minimum(steady_part(span, model, fit.terms, fit.values)[0] / span.power, 1)
    between = plain[np.abs(offsets).argmin()] * min(_HIDDEN_RBW * rbw / width, 1.0)
    doubt = np.maximum(shape - plain, between / 2 * np.exp(-((offsets / width) ** 2)))
    return replace(model, bias_shape=shape, bias_doubt=doubt)
