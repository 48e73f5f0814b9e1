"""The laser's level in each third-octave band, with no assumption about its shape.

Given the set-up, the Whittle fit is linear in the levels. So they are solved for inside the
model (variable projection), and the optimiser sees only the floor, the delay and their like.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dshlab._types import Array, Floats, Values
from dshlab.fit.whittle import Parameter, Point, Problem, maximize
from dshlab.model.beat import Setup
from dshlab.model.cells import CELL_WIDTH, Cells
from dshlab.model.laser import Curve

_CELLS_PER_BAND = 6  # ten bands to a decade, centred on the powers of ten
_FEWEST_VALUES = 10.0  # independent ones in a band, which give its level to a third
_MOST_ROUNDS = 8  # of reweighted least squares
_SETTLED = 1e-3  # a step in the levels, as a share of the bands' power
FIRST_NOTCH = 0.9  # delay times frequency, from which its flank is steeper than a laser's noise
FEW_NOTCHES = 4  # with more, each of the top bands holds a whole fringe
_TILT, _TILTING_ROUNDS = 1.5, 2  # σ of a band's slope in ln S over ln f, about its neighbours'
_BEND = 0.12  # σ of the smooth curve's second difference in ln S, from band to band


@dataclass(frozen=True, eq=False)
class Levels:
    """S_ν in bands, in Hz²/Hz. A band under the floor may come out negative."""

    lower: Floats  # Hz
    upper: Floats  # Hz
    frequency: Floats  # Hz, where in the band its information lies
    level: Floats
    error: Floats  # σ of each band's own scatter, if its true level is `smooth`
    count: Floats  # the independent values that a band holds
    shared: Floats  # a column for each σ that the bands share, such as the floor's
    smooth: Floats  # positive: it follows the bands that are measured, and bridges the others
    sources: tuple[str, ...] = ()  # in the budget, of the first columns of `shared`

    def __len__(self) -> int:
        return len(self.level)

    def __getitem__(self, chosen: slice) -> Levels:
        return replace(self, **{k: v[chosen] for k, v in vars(self).items() if k != "sources"})

    @property
    def covariance(self) -> Floats:
        return np.diag(self.error**2) + self.shared @ self.shared.T

    @property
    def background(self) -> Floats:
        """The noise that scatters each level besides the laser's own."""
        return np.maximum(self.error * np.sqrt(self.count) - self.smooth, 0)

    def curve(self, frequency: Floats) -> Floats:
        """`smooth` at any frequency; below the lowest band's centre its slope goes on."""
        x, log_f, log_level = np.log(frequency), np.log(self.frequency), np.log(self.smooth)
        slope = (log_level[1] - log_level[0]) / (log_f[1] - log_f[0]) if len(self) > 1 else 0.0
        return np.exp(np.interp(x, log_f, log_level) + slope * np.minimum(x - log_f[0], 0))


@dataclass(frozen=True, eq=False)
class BandedCells:
    """Cells sorted into bands, with the laser's shape within each band."""

    cells: Cells
    band: Array  # of each cell, from zero
    shape: Floats  # S_ν over the band's level

    @classmethod
    def of(cls, cells: Cells) -> BandedCells:
        """Third-octave bands, joined where they hold too few values."""
        third = (cells.place + _CELLS_PER_BAND // 2) // _CELLS_PER_BAND
        third -= third.min()
        numbers, number, held = [], 0, 0.0
        for weight in np.bincount(third, cells.weight).tolist():
            numbers.append(number)
            if (held := held + weight) >= _FEWEST_VALUES:
                number, held = number + 1, 0.0
        band = np.minimum(numbers, max(number - 1, 0))[third]
        return cls(cells, band, np.ones(len(cells)))

    def total(self, values: Floats) -> Array:
        """The sum over each band."""
        return np.bincount(self.band, values)

    def solve(self, unit: Floats, background: Floats, start: Floats | None) -> Floats:
        """The most likely levels, if 1 Hz²/Hz of a band's level gives `unit` in each cell."""
        cells = self.cells
        firsts = np.flatnonzero(np.diff(self.band, prepend=-1))
        # A negative level must leave some expected power in every cell.
        lowest = -0.8 * np.minimum.reduceat(background / np.maximum(unit, 1e-30), firsts)
        power = self.total(cells.weight * cells.observed) / self.total(cells.weight * unit)
        level = power if start is None else np.maximum(start, lowest + _SETTLED * power)
        for _ in range(_MOST_ROUNDS):
            weight = self.weights(unit, background, level)
            step = self.total(weight * (cells.observed - background)) / self.total(weight * unit)
            step -= level
            level = np.maximum(level + step, (level + lowest) / 2)
            if (np.abs(step) < _SETTLED * power)[level > lowest + _SETTLED * power].all():
                break
        return level

    def floor(self, unit: Floats, background: Floats) -> Floats:
        """The level in each band that gives as much power as the background."""
        weight = self.cells.weight
        return self.total(weight * background) / self.total(weight * unit)

    def weights(self, unit: Floats, background: Floats, level: Floats) -> Floats:
        """What each cell's power counts for in its band's level."""
        expected = np.maximum(unit * level[self.band] + background, 1e-100)
        return self.cells.weight * unit / expected**2


class _FreeLaser:
    """The model of the beat with a free level in each band.

    With few notches, the laser's slope within a band could pass for the flank of one, and would
    seem to measure the delay. Then each band's slope is free too.
    """

    def __init__(self, setup: Setup, bands: BandedCells, names: list[str]) -> None:
        self.setup, self.bands, self._names = setup, bands, names
        self._last: Floats | None = None
        delay = bands.cells.delay
        self._tilting = delay is not None and delay * setup.receiver.top < FEW_NOTCHES

    def parts(self, values: Values) -> tuple[Floats, Floats, Floats, dict[str, Floats]]:
        """The levels, the response to them, the background, and the derivatives at fixed levels."""
        bands, shape = self.bands, self.bands.shape
        transfer = self.setup.transfer(values, bands.cells)
        background = self.setup.receiver.background(values, bands.cells)
        unit = transfer[0] * shape
        level = bands.solve(unit, background[0], self._last)
        turned: Floats = np.zeros(len(level))
        for _ in range(_TILTING_ROUNDS * self._tilting):
            offset, weight, information = self._tilt(unit, background[0], level)
            missing = bands.cells.observed - unit * level[bands.band] - background[0]
            step = (bands.total(weight * missing) - turned / _TILT**2) / information
            turned = turned + (step := np.clip(step, -_TILT, _TILT))
            shape = shape * np.exp(step[bands.band] * offset)
            level = bands.solve(unit := transfer[0] * shape, background[0], level)
        self._last = level
        slopes = self.setup.observed(level[bands.band] * shape, transfer, background)[1]
        return level, unit, background[0], slopes

    def _tilt(
        self, unit: Floats, background: Floats, level: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """ln f from each band's middle, each cell's weight in the slope, and its information."""
        bands, log_f = self.bands, np.log(self.bands.cells.frequency)
        weight, height = bands.weights(unit, background, level), np.maximum(level, 0)[bands.band]
        middle = bands.total(weight * unit * log_f) / bands.total(weight * unit)
        offset = log_f - middle[bands.band]
        weight = weight * height * offset
        return offset, weight, bands.total(weight * unit * height * offset) + _TILT**-2

    def __call__(self, values: Values, cells: Cells) -> Curve:
        level, unit, background, slopes = self.parts(values)
        bands, weight = self.bands, self.bands.weights(unit, background, level)
        freedoms = [(unit, weight, bands.total(weight * unit))]
        if self._tilting:
            offset, *rest = self._tilt(unit, background, level)
            freedoms.append((unit * np.maximum(level, 0)[bands.band] * offset, *rest))  # type: ignore[arg-type]
        # The bands take up part of any change; only the rest tells on the set-up.
        left: dict[str, Floats] = {name: slopes[name] for name in self._names}
        if "delay" in left and blind_to_delay(self.setup):
            left["delay"] = np.zeros_like(unit)
        if "floor" in left and blind_to_floor(self.setup):
            left["floor"] = np.zeros_like(unit)
        for effect, weight, information in freedoms:
            for name, slope in left.items():
                left[name] = (
                    slope - effect * (bands.total(weight * slope) / information)[bands.band]
                )
        return unit * level[bands.band] + background, left


@dataclass(frozen=True, eq=False)
class LevelFit:
    """The set-up's most likely parameters, whatever the laser, and the levels that go with them."""

    setup: Setup
    bands: BandedCells
    point: Point

    @cached_property
    def levels(self) -> Levels:
        bands, point = self.bands, self.point
        level, unit, background, slopes = _FreeLaser(self.setup, bands, []).parts(point.values)
        rows = np.array([slopes[name] for name in point.names]).reshape(-1, len(unit))
        errors = np.array([point.error(name) for name in point.names])
        named = point.prior_effects
        priors = np.array([effect / errors for _, effect in named]).reshape(len(named), len(errors))
        variances, axes = np.linalg.eigh(point.correlation - priors.T @ priors)
        moves = np.vstack([priors, (axes * np.sqrt(np.maximum(variances, 0))).T])
        table = tabulate(bands, level, unit, background, moves @ (rows * errors[:, None]))
        return replace(table, sources=tuple(source for source, _ in named))

    @property
    def floor(self) -> Floats:
        """Hz²/Hz in each band."""
        return self.bands.floor(
            *_FreeLaser(self.setup, self.bands, []).parts(self.point.values)[1:3]
        )

    def widened(self, free: Mapping[str, Parameter], start: Values) -> Point:
        """The same problem with further free parameters, at their `start`."""
        wider = {**self.point.problem.free, **free}
        laser = _FreeLaser(self.setup, self.bands, list(wider))
        return Point(Problem(self.bands.cells, laser, wider), self.point.values | start)

    @cached_property
    def dispersion(self) -> Floats:
        """Each band's χ² per degree of freedom, where that is beyond chance; else one."""
        residual, cells = self.point.residual, self.bands.cells
        misfit = self.bands.total(2 * cells.weight * (residual - np.log1p(residual)))
        freedom = np.maximum(np.bincount(self.bands.band) - 1, 1)
        # Four standard deviations of χ² are granted to chance.
        return np.maximum(misfit / freedom - 4 * np.sqrt(2 / freedom), 1)


def blind_to_delay(setup: Setup) -> bool:
    """Short of the first notch, some laser gives the same spectrum with any delay."""
    return (setup.nominal.delay or 0.0) * setup.receiver.top < FIRST_NOTCH


def blind_to_floor(setup: Setup) -> bool:
    """With no notch and no amplitude, some laser gives the same spectrum with any lower floor."""
    return setup.nominal.delay is None and not setup.receiver.demodulated


def tabulate(
    bands: BandedCells, level: Floats, unit: Floats, background: Floats, changes: Floats
) -> Levels:
    """The table of levels. Each row of `changes` is what one σ of the set-up adds to the cells."""
    cells = bands.cells
    smooth = level
    # An error taken from a band's own level would be small just where that came out low.
    for first in (True, False):
        weight = bands.weights(unit, background, smooth)
        information = bands.total(weight * unit)
        if first:
            log_f = bands.total(weight * unit * np.log(cells.frequency)) / information
            smooth = smoothed(log_f, level, information**-0.5)
    shared = np.array([-bands.total(weight * row) / information for row in changes])
    firsts = np.flatnonzero(np.diff(bands.band, prepend=-1))
    lower, upper = (end.reduceat(cells.place, firsts) for end in (np.minimum, np.maximum))
    return Levels(
        np.exp(lower * CELL_WIDTH),
        np.exp((upper + 1) * CELL_WIDTH),
        np.exp(log_f),
        level,
        information**-0.5,
        bands.total(cells.weight),
        shared.reshape(-1, len(level)).T,
        smooth,
    )


def smoothed(log_f: Floats, level: Floats, error: Floats) -> Floats:
    """A Whittaker smoother of ln S, which yields to the data wherever they insist on a corner."""
    ceiling = np.maximum(level, 0) + 2 * error
    if len(level) < 3:
        return np.maximum(level, error)
    # Bands under two σ have no logarithm to speak of. They count only if no other band does.
    weight = np.where(level > 2 * error, (level / error) ** 2, 1e-6)
    observed, eye = np.log(np.maximum(level, error)), np.eye(len(level))
    slopes = np.diff(eye, axis=0) * (_CELLS_PER_BAND * CELL_WIDTH / np.diff(log_f))[:, None]
    bends = np.diff(slopes, axis=0) / _BEND
    stiffness = np.ones(len(bends))
    # Beyond the last measured band the curve levels off, as a laser's spectrum does.
    beyond = np.cumsum(weight[::-1] > 1)[::-1][1:] == 0
    flat = slopes[beyond].T @ slopes[beyond] / _BEND**2
    for _ in range(3):
        penalty = bends.T @ (stiffness[:, None] * bends) + flat
        curve = np.linalg.solve(np.diag(weight) + penalty, weight * observed)
        stiffness = 1 / (1 + (bends @ curve) ** 2)
    return np.minimum(np.exp(curve), ceiling)


def fit_levels(
    cells: Cells, setup: Setup, free: Mapping[str, Parameter], values: Values
) -> LevelFit:
    """Fit the set-up's parameters `free`, from `values`, with a free level in each band."""
    bands = BandedCells.of(cells)
    fit = _maximized(setup, _sloped(setup, bands, values), free, values)
    if (fit.dispersion > 1).any():
        # A sharp resonance or a third light path misfits within a band. It must not pull on the
        # delay and the floor, and that band's level is less sure than its count says.
        bands = _sloped(setup, bands, fit.point.values)
        fit = _maximized(setup, bands, free, fit.point.values)
        doubted = replace(cells, weight=cells.weight / fit.dispersion[bands.band])
        fit = _maximized(setup, replace(bands, cells=doubted), free, fit.point.values)
    return fit


def _maximized(
    setup: Setup, bands: BandedCells, free: Mapping[str, Parameter], values: Values
) -> LevelFit:
    problem = Problem(bands.cells, _FreeLaser(setup, bands, list(free)), free)
    return LevelFit(setup, bands, maximize(problem, values))


def _sloped(setup: Setup, bands: BandedCells, values: Values) -> BandedCells:
    """The bands, each with the slope that it and its neighbours show."""
    flat = replace(bands, shape=np.ones(len(bands.band)))
    level, unit, background, _ = _FreeLaser(setup, flat, []).parts(values)
    rough = tabulate(flat, level, unit, background, np.empty((0, len(unit))))
    return replace(bands, shape=rough.curve(bands.cells.frequency) / rough.smooth[bands.band])
