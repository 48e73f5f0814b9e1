"""What the instrument gave, with its fit and the residuals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dshlab._types import Floats
from dshlab.charts.marks import Chart, Mark, Scale
from dshlab.charts.parts import part_charts
from dshlab.charts.spectrum import OFFSET, smoothing_groups
from dshlab.charts.thinning import dense, group_means, log_groups
from dshlab.derived.reconstruction import relative_residual
from dshlab.fit import Fit
from dshlab.fit.sweeps.fitted import FittedSweep
from dshlab.results.other_inputs import phase_name
from dshlab.results.result import Result, floor_name, model_curve
from dshlab.spectrum.bands import normal_deviate
from dshlab.units import format_quantity

_RESIDUALS = Scale("Residuals (σ)", least=9.0)
_RESIDUAL_BAND = 0.05  # in ln f


def fit_charts(result: Result) -> list[Chart]:
    """What was observed with its fit, and below it the residuals."""
    if sweeps := result.fit.sweeps:
        line = _lines(sweeps, "Level (dBm)")
        x = np.concatenate([(sweep.frequency - sweep.centre)[sweep.used] for sweep in sweeps])
        sigmas = np.concatenate([sweep.sigmas[sweep.used] for sweep in sweeps])
        return [line, _residual_chart(line.x, x, sigmas)]
    if result.fit.parts:
        return part_charts(result.fit)
    observed = Chart(
        OFFSET, Scale(f"{phase_name(result)} (rad²/Hz)", log=True), phase_marks(result)
    )
    return [observed, _residual_chart(OFFSET, *residuals(result.fit))]


def beat_charts(result: Result) -> list[Chart]:
    """The beat note's own spectrum, if the result holds one."""
    if (beat := result.beat) is None:
        return []
    return [_lines([beat], "Level (dBm)" if result.fit.sweeps else "Level (dBc)")]


def phase_marks(result: Result) -> list[Mark]:
    """The spectrum of the beat's phase in rad²/Hz, then its fit, then any floors."""
    fit, starts = result.fit, smoothing_groups(result.fit)
    every = fit.spectrum.frequency
    f, psd, expected = (
        group_means(values, starts)
        for values in (every, fit.spectrum.psd, fit.signal + fit.background)
    )
    name = "model" if model_curve(fit) is not None else "smooth curve through the levels"
    marks = [
        Mark("dense", "observed", *dense(f, psd)),
        Mark("dense", name, *dense(f, expected), role="fit", holds=False),
    ]
    if fit.bench_noise is not None or fit.floor.low > 0:
        name = floor_name(result) if fit.bench_noise is None else "bench's floor"
        marks.append(Mark("dotted", name, *dense(every, fit.background), role="floor", holds=False))
    if fit.uncorrelated is not None:
        marks.append(Mark("dotted", "averaged away", *dense(every, fit.uncorrelated), role="faint"))
    return marks


def residuals(fit: Fit) -> tuple[Floats, Floats]:
    """Hz, and the observed against the expected power in standard deviations of narrow bands."""
    used = fit.spectrum[fit.fitted]
    starts = log_groups(used.frequency, _RESIDUAL_BAND)
    ratio = 1 + relative_residual(fit)[fit.fitted]
    weight = np.add.reduceat(used.weight, starts)
    mean = np.add.reduceat(used.weight * ratio, starts) / weight
    # A lone bin has more degrees of freedom than it adds to a band.
    shape = np.maximum(weight, np.maximum.reduceat(used.dof, starts) / 2)
    return group_means(used.frequency, starts), normal_deviate(mean, shape)


def _residual_chart(scale: Scale, x: Floats, sigmas: Floats) -> Chart:
    ends, two = np.array([x.min(), x.max()]), np.full(2, 2.0)
    usual = Mark("strip", "", ends, np.zeros(2), -two, two, "faint")
    return Chart(scale, _RESIDUALS, [usual, Mark("points", "", x, sigmas)])


def _lines(sweeps: Sequence[FittedSweep], label: str) -> Chart:
    marks = []
    for sweep in sweeps:
        trace = Mark("dense", "measured", sweep.frequency - sweep.centre, sweep.power_dbm)
        marks += [trace, replace(trace, name="fit", y=sweep.fit_dbm, role="fit")]
        left_out = trace.x[~sweep.used], trace.y[~sweep.used]
        marks.append(Mark("points", "not fitted", *left_out, role="floor"))
    centre = format_quantity(sweeps[0].centre, "Hz", 5)
    return Chart(Scale(f"Offset from {centre}", "Hz"), Scale(label), marks)
