"""Joins the parts' bins into one spectrum of the laser, from which the integrals are taken."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from dshlab._types import Array, Floats
from dshlab.analysis.joining.levels import JoinedLevels
from dshlab.derived.reconstruction import relative_residual, scattering_noise
from dshlab.estimate import Z95
from dshlab.fit import Fit, Line
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.options import FitOptions
from dshlab.fit.pipeline import run_fit
from dshlab.fit.trusted_band import TrustedBand
from dshlab.model.cells import CELL_WIDTH
from dshlab.model.response import TwoLasers
from dshlab.spectrum import Spectrum

_FINE = CELL_WIDTH / 4  # in ln f; over this, the laser's own shape changes too little to matter
# σ of the correlation of two parts' residuals. Chance gives it once in 400, and then only costs
# what the average would have gained.
_SAME_LIGHT = 2.8
_CLIPPED = 3.0  # σ, beyond which a residual is a feature of the laser and no scatter
_SAME_LINE = 2.0  # bins


def same_light(fits: Sequence[Fit]) -> Array:
    """A number for each part, which is the same for those that recorded the same noise.

    The orders of a recirculating loop do, and so do two instruments that ran at once. Their bins
    then rise and fall together.
    """
    light, steps = np.arange(len(fits)), [_residual_steps(fit) for fit in fits]
    for one, other in combinations(range(len(fits)), 2):
        _, i, j = np.intersect1d(steps[one][0], steps[other][0], return_indices=True)
        products = steps[one][1][i] * steps[other][1][j]
        # Neighbouring steps share a cell, which makes their sum's variance half as large again.
        if products.sum() > _SAME_LIGHT * np.sqrt(1.5 * products @ products):
            light[light == light[other]] = light[one]
    return light


def _residual_steps(fit: Fit) -> tuple[Array, Floats]:
    """Narrow cells, and the change of the residual from each to the next, in σ."""
    f, used = fit.spectrum.frequency, fit.fitted
    cells, cell = np.unique(np.floor(np.log(f[used]) / _FINE), return_inverse=True)
    weight = fit.spectrum.weight[used]
    share = (fit.signal / (fit.signal + scattering_noise(fit)))[used]
    sums = (np.bincount(cell, weight * y) for y in (share * relative_residual(fit)[used], 1))
    sigmas = np.clip(next(sums) / np.sqrt(next(sums)), -_CLIPPED, _CLIPPED)
    return cells[1:], np.diff(sigmas)


def joined_fit(fits: Sequence[Fit], joined: JoinedLevels, light: Array) -> Fit:
    """The curves of the laser on one grid of bins, in which each part counts as its error says."""
    rows = [_weighted_bins(fit, number, joined) for number, fit in enumerate(fits)]
    f, power, noise, weight, variance = np.concatenate(rows, axis=1)
    cell = np.unique(np.floor(np.log(f) / CELL_WIDTH), return_inverse=True)[1]
    share = weight / np.bincount(cell, weight)[cell]
    f, power, noise = np.array([np.bincount(cell, share * y) for y in (f, power, noise)], float)
    part = np.repeat(np.arange(len(fits)), [row.shape[1] for row in rows])
    errors = [np.bincount(cell, share**2 * variance * (part == i)) ** 0.5 for i in range(len(fits))]
    variance = sum(np.array(errors)[light == i].sum(axis=0) ** 2 for i in set(light))
    count = (joined.levels.curve(f) + noise) ** 2 / variance
    psd = np.maximum(power, 0.01 * noise) / f**2  # a cross-spectrum's bin may be negative
    spectrum = Spectrum(f, psd, CELL_WIDTH * f, 2 * np.maximum(count, 1), count)
    options = FitOptions(fixed={"floor": 0.0}, own_response=TwoLasers())
    trusted = TrustedBand(known=(f, noise / f**2), demodulated=False, tones=())
    fit = run_fit(spectrum, options, trusted, DelayStart(0.0, visible=False, sure=True)).fit
    scale = np.array([np.interp(f, joined.levels.frequency, side) for side in joined.scale])
    return replace(fit, lines=_lines(fits), scale_reach=scale)


def _weighted_bins(fit: Fit, number: int, joined: JoinedLevels) -> Floats:
    """In Hz and Hz²/Hz: the bins with their floor, that floor, their weight and their variance."""
    unit = fit.signal / np.maximum(fit.laser, 1e-300)
    used = fit.fitted & (unit > 0)
    f, unit, noise = fit.spectrum.frequency[used], unit[used], scattering_noise(fit)[used]
    power = ((fit.spectrum.psd - fit.background)[used] + noise) / unit
    variance = (joined.levels.curve(f) + noise / unit) ** 2 / fit.spectrum.weight[used]
    # Each bin has its share of the errors that its whole band has besides its scatter.
    bands, own = joined.bands, joined.bands.part == number
    laser = joined.levels.curve(bands.frequency)
    doubted, whole = (
        np.interp(f, bands.frequency[own], (1 + (error / bands.scatter(laser)) ** 2)[own])
        for error in (bands.doubt.max(axis=0) / Z95, bands.systematic(laser))
    )
    return np.array([f, power, noise / unit, 1 / (variance * whole), variance * doubted])


def _lines(fits: Sequence[Fit]) -> tuple[Line, ...]:
    """Each line once, from the part that sizes it and resolves it best."""
    found = [
        (line, float(np.interp(line.frequency, fit.spectrum.frequency, fit.spectrum.resolution)), i)
        for i, fit in enumerate(fits)
        for line in fit.lines
    ]
    kept: list[tuple[Line, float, int]] = []
    for line, width, part in sorted(found, key=lambda each: (not each[0].deviation, each[1])):
        if not any(
            i != part and abs(line.frequency - other.frequency) < _SAME_LINE * max(width, own)
            for other, own, i in kept
        ):
            kept.append((line, width, part))
    return tuple(sorted((line for line, *_ in kept), key=lambda line: line.frequency))
