"""Reads the plateau off the band levels, as a physicist would, or says that there is none."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dshlab.estimate import Linewidth
from dshlab.fit.intervals import RESOLVED
from dshlab.fit.levels import Levels
from dshlab.fit.plateau.limit import Windows, upper_limit
from dshlab.fit.plateau.runs import Run, fit_run

# How flat a plateau must be, as a relative σ; the tightest that shows one is taken. The first
# is a good receiver's flatness, and the last the ripple that a lock leaves.
_TOLERANCES = (0.004, 0.015, 0.04)
_STRETCH = 4  # bands that make a flat stretch: an octave and a third
_FLAT = 0.2  # they lie within this share of the plateau
_MEASURED = 0.15  # and their mean is known to this share
_LOST = 2.0  # a band whose error is this many times its level has nothing to say
_FALLS, _MAY_FALL = 3.3, 2.3  # standard deviations; chance gives them in 0.05% and 1% of records
_RISES = 0.05  # a smaller rise at the top is not worth a mention
_RELAXATION = 2e8  # Hz; above it, a diode's noise falls beyond its relaxation oscillation


@dataclass(frozen=True)
class Stretch:
    """A flat part of the spectrum, from `low` to `high` Hz, at `level` Hz²/Hz."""

    low: float
    high: float
    level: float


@dataclass(frozen=True)
class Reading:
    """What the band levels say of the linewidth, with no model of the whole spectrum."""

    linewidth: Linewidth  # on the basis "plateau" or "limit"
    band: tuple[float, float]  # Hz, the flat stretch or the limit's bands
    others: tuple[Stretch, ...] = ()  # flat stretches that are not the plateau
    run: tuple[float, float] | None = None  # Hz, where a constant and one power law fit
    extrapolated: Linewidth | None = None  # that constant, even if no flat stretch shows it
    rise: float = 0.0  # relative, from the plateau to the top of the run, if that is clear
    raised_by_loss: float = 1.0  # the factor on a limit that the receiver's unknown gain costs


def read_plateau(levels: Levels, hidden_loss: float = 0.0) -> Reading:
    """The highest flat stretch that nothing above it contradicts; failing that, an upper limit.

    The receiver's gain may be too low by 1 + `hidden_loss`·(f/top)².
    """
    measured = levels[
        : int(np.flatnonzero(np.append(True, levels.error < _LOST * levels.smooth))[-1])
    ]
    stretches = _level_stretches(measured)
    top = _top_run(measured)
    for run in _runs(measured, stretches):
        flat = _flat_bands(measured, run)
        if flat and run.fall < _FALLS and _may_be_plateau(measured, run, flat, top):
            width = _linewidth(measured, run)
            others = [s for s in stretches if s[1] <= flat[0] or s[0] >= flat[1]]
            return Reading(
                width,
                _span(levels, *flat),
                _described(levels, others, run.level),
                _span(levels, run.start, run.stop),
                width,
                _rise(measured, run, flat),
            )
    bound, start, stop = upper_limit(levels, hidden_loss)
    guess = float(np.clip(top.level, 0, bound)) if top else 0.0
    return Reading(
        Linewidth(np.pi * guess, 0.0, np.pi * bound, False),
        _span(levels, start, stop),
        _described(levels, stretches, 0.0),
        _span(levels, top.start, top.stop) if top else None,
        replace(_linewidth(measured, top), basis="model")
        if top and top.quantile(-RESOLVED) > 0 and top.fall < _MAY_FALL
        else None,
        raised_by_loss=bound / upper_limit(levels, 0.0)[0],
    )


def _span(levels: Levels, start: int, stop: int) -> tuple[float, float]:
    return float(levels.lower[start]), float(levels.upper[stop - 1])


def _level_stretches(levels: Levels) -> list[tuple[int, int]]:
    """The ranges of bands that look level, from the highest down."""
    if len(levels) < _STRETCH:
        return []
    windows = Windows.of(levels, (_STRETCH,))
    spans = np.lib.stride_tricks.sliding_window_view(levels.smooth, _STRETCH)
    level = (spans.max(axis=1) < (1 + _FLAT) * spans.min(axis=1)) & (
        windows.error < _MEASURED * windows.level
    )
    ends = np.flatnonzero(np.diff(level, prepend=False, append=False)).reshape(-1, 2)
    return [(int(start), int(stop) + _STRETCH - 1) for start, stop in ends[::-1]]


def _described(
    levels: Levels, stretches: list[tuple[int, int]], plateau: float
) -> tuple[Stretch, ...]:
    """Those that lie at another level than the plateau."""
    found = [
        Stretch(*_span(levels, a, b), float(np.median(levels.smooth[a:b]))) for a, b in stretches
    ]
    return tuple(s for s in found[::-1] if abs(s.level - plateau) > 2 * _FLAT * plateau)


def _top_run(levels: Levels) -> Run | None:
    return (
        fit_run(levels, float(levels.smooth[-_STRETCH:].min()), _TOLERANCES[0])
        if len(levels)
        else None
    )


def _runs(levels: Levels, stretches: list[tuple[int, int]]) -> Iterator[Run]:
    """The fits that may hold the plateau, the most convincing first."""
    count = len(levels)
    if count < _STRETCH:
        return
    first = (count - _STRETCH, count)
    for start, stop in dict.fromkeys(
        [*stretches[:1], first, *stretches[1:]]
        if stretches and stretches[0][1] >= count - 2 * _STRETCH
        else [first, *stretches]
    ):
        guess = float(levels.smooth[start:stop].min())
        for tolerance in _TOLERANCES:
            for end in dict.fromkeys([count, min(stop + 2, count), stop]):
                rise = max(float(levels.smooth[stop - 1 : end].max()) - guess, 0.0)
                run = fit_run(levels[:end], guess, tolerance, 2 * rise)
                if run and run.start <= stop - _STRETCH:
                    yield run


def _flat_bands(levels: Levels, run: Run) -> tuple[int, int] | None:
    """The longest range of the run's bands that lie at its constant, if that is a flat stretch."""
    level = run.level
    if run.quantile(-RESOLVED) <= 0:
        return None
    near = np.abs(levels.smooth - level) < _FLAT * level
    near[: run.start] = near[run.stop :] = False
    ranges = np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2).tolist()
    for start, stop in sorted(ranges, key=lambda r: r[0] - r[1]):
        error = np.sum(levels.error[start:stop] ** -2.0) ** -0.5
        if stop - start >= _STRETCH and error < _MEASURED * level:
            return start, stop
    return None


def _may_be_plateau(levels: Levels, run: Run, flat: tuple[int, int], top: Run | None) -> bool:
    """Whether the stretch is neither a shelf nor the floor inside a servo's loop."""
    windows, level = Windows.of(levels), run.level
    lower = windows.level + _FALLS * windows.error < (1 - _FLAT / 2) * run.interval[0]
    if (lower & (windows.start >= flat[0]) & (levels.lower[windows.start] < _RELAXATION)).any():
        return False
    if run.stop == len(levels):
        return True
    if (lower & (windows.stop <= flat[0])).any():
        return False
    # Beyond a resonance the noise comes back to the plateau, and beyond a servo it need not.
    rising = levels.smooth[-1] >= levels.smooth[flat[1] - 1 :].max() / (1 + _FLAT)
    if top is None or rising or not top.weights[top.steep].any():
        return top is None or rising
    return replace(top, weights=top.weights * top.steep).quantile(-RESOLVED) < level


def _rise(levels: Levels, run: Run, flat: tuple[int, int]) -> float:
    """Zero unless the top of the run stands clearly above the plateau and above its middle."""
    top, middle = run.stop - 1, (flat[0] + flat[1]) // 2
    excess = levels.smooth[top] - max(run.level, levels.smooth[middle])
    clear = excess > max(_RISES * run.level, _FALLS * float(np.sqrt(levels.covariance[top, top])))
    return float(levels.smooth[top] / run.level - 1) if clear else 0.0


def _linewidth(levels: Levels, run: Run) -> Linewidth:
    low, high = run.interval
    if run.fall > _MAY_FALL:  # it may be a shelf, whose end the record barely shows
        low = min(
            low,
            max(float(np.min((levels.smooth - levels.error)[run.stop - 2 : run.stop])), low / 2),
        )
    return Linewidth(np.pi * run.level, np.pi * low, np.pi * high, True, "plateau")
