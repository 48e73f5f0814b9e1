"""The wings of a trace as the spectrum of the beat's phase, which the paper's filters take.

Away from the line's core, each sideband holds half of that spectrum. The two are averaged.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._runs import runs
from dshlab._types import Floats, Mask
from dshlab.fit.lines import Line
from dshlab.fit.sweeps.joint import Part, SweepFit
from dshlab.spectrum import Spectrum

_FEWEST_BINS = 8  # a span is left out if it reaches less far than this beyond a narrower one
_SHARP = 0.3  # the share of the power in the carrier, from which a tone's sidebands are sharp too


@dataclass(frozen=True, eq=False)
class Wings:
    """The observed spectrum, and the fields of `Fit` that go with it."""

    spectrum: Spectrum
    fitted: Mask
    signal: Floats
    background: Floats
    response: Floats
    bench_noise: Floats | None


def fold_wings(fit: SweepFit) -> Wings:
    """Each offset is taken from the narrowest span that reaches it."""
    pieces: list[Floats] = []
    reached = 0.0
    pairs = zip(fit.joint.parts, fit.levels(), strict=True)
    for part, level in sorted(pairs, key=lambda pair: pair[0].span.reach):
        span = part.span
        low = max(reached, min(span.core, span.reach / 2))
        if not pieces or span.reach > low + _FEWEST_BINS * span.spacing:
            pieces.append(_folded(fit, part, level, low))
            reached = span.reach + span.spacing
    f, psd, resolution, dof, weight, fitted, *curves, bench = np.hstack(pieces)
    measured = bench if fit.joint.parts[0].model.bench else None
    signal, background, response = curves
    spectrum = Spectrum(f, psd, resolution, dof, weight)
    return Wings(spectrum, fitted > 0, signal, background, response, measured)


def _folded(fit: SweepFit, part: Part, level: Floats, low: float) -> Floats:
    span, weights, own = part.span, part.weights, part.model.own(fit.values)
    offset = np.abs(span.frequency - own["centre"])
    outside = offset > low
    bins = np.unique(((offset[outside] - low) // span.spacing), return_inverse=True)[1]
    weight = weights.weight[:-1][outside]
    # A spur on one side gives way to the other side. One on both sides is a line, and is shown.
    share = np.where(weight > 0, 1.0, 1e-12)

    def mean(values: Floats) -> Floats:
        return np.bincount(bins, share * values[outside]) / np.bincount(bins, share)

    unit = part.model.scale(fit.values) / 2
    f, expected, total = mean(offset), mean(level / unit), np.bincount(bins, weight)
    bench = np.maximum(part.model.bench_noise(fit.values, f)[0], 0)
    background = np.minimum(2 * own["floor"] + bench, expected * (1 - 1e-6))
    used, alone = total > 0, 1 / weights.variance
    fringes = fit.contrast(part) * np.cos(2 * np.pi * f * fit.values.get("delay", 0.0))
    return np.array(
        [
            f,
            mean(span.power / unit),
            np.full_like(f, span.spacing),
            2 * np.maximum(total, alone),
            np.where(used, total, alone),
            used,
            expected - background,
            background,
            part.model.grid.response.mean * (1 - fringes),
            np.minimum(bench, background),
        ]
    )


def sort_spurs(fit: SweepFit) -> tuple[tuple[Line, ...], list[float]]:
    """The laser's lines, which show on both sides, and the offsets in Hz of other signals."""
    lines: list[Line] = []
    others: list[float] = []
    for part, level in zip(fit.joint.parts, fit.levels(), strict=True):
        span, model = part.span, part.model
        own, near = model.own(fit.values), 2 * max(span.sweep.rbw or 0.0, span.spacing)
        excess = np.maximum(span.power - level, 0) / model.scale(fit.values) * span.spacing + 1e-300
        peaks = [slice(*ends) for ends in runs(part.weights.spurs)]
        places = [np.average(span.frequency[r], weights=excess[r]) - own["centre"] for r in peaks]
        carrier = model.coherence(fit.joint.terms, fit.values, 0.5 / np.exp(own["rbw"]))
        for run, place in zip(peaks, map(float, places), strict=True):
            twins = [r for r, other in zip(peaks, places, strict=True) if abs(other + place) < near]
            if not twins or abs(place) < near:
                others += [place] * all(abs(place - other) > near for other in others)
            elif place > 0 and all(abs(place - line.frequency) > near for line in lines):
                phase = np.sqrt(
                    2 * (excess[run].sum() + excess[twins[0]].sum()) / max(carrier, _SHARP)
                )
                gain = fit.joint.response(fit.values).tone_gain(place, 2 * near)
                lines.append(
                    Line(place, float(place * phase / gain) if gain and carrier > _SHARP else None)
                )
    return tuple(sorted(lines, key=lambda line: line.frequency)), sorted(others)
