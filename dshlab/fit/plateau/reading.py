"""Reads the plateau off the band levels, as a physicist would, or says that there is none."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dshlab._runs import runs
from dshlab.estimate import Z95, Estimate
from dshlab.fit.budget import Answer, Bounds, Contribution
from dshlab.fit.intervals import RESOLVED
from dshlab.fit.levels import Levels
from dshlab.fit.plateau.limit import Windows, upper_limit
from dshlab.fit.plateau.runs import Flatness, Run, fit_run
from dshlab.fit.plateau.shelves_and_locks import (
    CLEAR,
    ends_as_a_resonance,
    is_lower_above,
    is_suppressed_below,
    sinking,
)

_ABOVE_A_LOCK = Flatness(0.03, 0.2, 7)
# The first of these that shows a plateau is taken.
_FLATNESS = (
    Flatness(0.01, 0.01, 8),  # an ordinary receiver
    _ABOVE_A_LOCK,
    Flatness(0.04, 0.04, 4),  # anything that is still flat to the eye
)
_STRETCH = 4  # bands that make a flat stretch: an octave and a third
_FLAT = 0.2  # they lie within this share of the plateau
_MEASURED = 0.12  # and the σ of their mean is under this share
_LOST = 2.0  # a band whose error is this many times its level has nothing to say
# A short stretch may be the valley between a falling tail and a rising foot. The share of its
# level that those two could make up is this, over the square of its length in bands.
_VALLEY = 4.0
_RISES = 0.05  # a smaller rise at the top is not worth a mention

Bands = tuple[int, int]  # the first, and one beyond the last


@dataclass(frozen=True)
class Stretch:
    """A flat part of the spectrum, from `low` to `high` Hz, at `level` Hz²/Hz."""

    low: float
    high: float
    level: float


@dataclass(frozen=True)
class PlateauOrLimit:
    """What the band levels say of the linewidth, with no model of the whole spectrum."""

    answer: Answer
    levels: Levels
    others: tuple[Stretch, ...] = ()  # flat stretches that are not the plateau
    run: tuple[float, float] | None = None  # Hz, where a constant and one power law fit
    rise: float = 0.0  # relative, from the plateau to the top of the run, if that is clear
    valley: float = 0.0  # the share of the plateau that may be other noise, beyond its interval


def read_plateau(levels: Levels, hidden_loss: float = 0.0) -> PlateauOrLimit:
    """The highest flat stretch that nothing above it contradicts; failing that, an upper limit.

    The receiver's gain may be too low by 1 + `hidden_loss`·(f/top)².
    """
    measured = levels[
        : int(np.flatnonzero(np.append(True, levels.error < _LOST * levels.smooth))[-1])
    ]
    stretches = level_stretches(measured)
    shelf = 0.0
    for run in _runs(measured, stretches):
        if not (flat := _flat_bands(measured, run)):
            continue
        if sinking(measured[flat[0] : run.stop], run.level) > CLEAR:
            shelf = float(np.median(measured.smooth[flat[0] : flat[1]]))
            break
        if _may_be_plateau(measured, run, flat):
            others = [(a, b) for a, b in stretches if b <= flat[0] or a >= flat[1]]
            valley = _VALLEY / (flat[1] - flat[0]) ** 2
            answer = _answer(measured, run, flat)
            return PlateauOrLimit(
                answer.plus(Contribution("model_discrepancy", valley, 0.0)),
                levels,
                _described(levels, others, run.level),
                _span(levels, run.trusted),
                _rise(measured, run, flat),
                valley,
            )
    (bound, bands), top = upper_limit(levels, hidden_loss), _top_run(measured)
    # So slight a fall may be the receiver's, whatever its floor says.
    if shelf < (1 + _FLAT) * bound:
        bound = max(bound, shelf * (1 + _RISES))
    guess = float(np.clip(top.level, 0, bound)) if top else 0.0
    lossless = Estimate(np.pi * guess, 0.0, np.pi * upper_limit(levels, 0.0)[0])
    answer = Answer.of(lossless, "band_levels", _span(levels, bands))
    return PlateauOrLimit(
        answer.plus(Bounds("receiver_gain", high=np.pi * bound)),
        levels,
        _described(levels, stretches, 0.0),
        _span(levels, (top.trusted[0], len(levels))) if top else None,
    )


def _span(levels: Levels, bands: Bands) -> tuple[float, float]:
    return float(levels.lower[bands[0]]), float(levels.upper[bands[1] - 1])


def level_stretches(levels: Levels) -> list[Bands]:
    """The ranges of bands that look level, from the highest down."""
    if len(levels) < _STRETCH:
        return []
    windows, spans = Windows.of(levels, (_STRETCH,)), sliding_window_view(levels.smooth, _STRETCH)
    level = spans.max(axis=1) < (1 + _FLAT) * spans.min(axis=1)
    level &= windows.error < _MEASURED * windows.level
    return [(start, stop + _STRETCH - 1) for start, stop in runs(level)[::-1]]


def _described(levels: Levels, stretches: list[Bands], plateau: float) -> tuple[Stretch, ...]:
    """Those that lie at another level than the plateau, and are more than the top of a bump."""
    found = [
        Stretch(*_span(levels, (start, stop)), float(np.median(levels.smooth[start:stop])))
        for start, stop in stretches[::-1]
        if stop - start > _STRETCH + 1
    ]
    return tuple(s for s in found if abs(s.level - plateau) > 2 * _FLAT * plateau)


def _top_run(levels: Levels) -> Run | None:
    """How the spectrum ends, whether or not it is flat there."""
    guess = float(levels.smooth[-_STRETCH:].min(initial=np.inf))
    return fit_run(levels, guess, Flatness(_FLATNESS[0].top, _FLATNESS[0].most, _STRETCH))


def _runs(levels: Levels, stretches: list[Bands]) -> Iterator[Run]:
    """The fits that may hold the plateau, the most convincing first."""
    count = len(levels)
    if count < _STRETCH:
        return
    # The top is tried even if it does not look level, but after a stretch that ends close to it.
    near = int(bool(stretches) and stretches[0][1] >= count - 2 * _STRETCH)
    places = [*stretches[:near], (count - _STRETCH, count), *stretches[near:]]
    for start, stop in dict.fromkeys(places):
        guess = float(np.median(levels.smooth[start:stop]))
        for flatness in _FLATNESS:
            if flatness is _ABOVE_A_LOCK and not is_suppressed_below(levels, start, guess):
                continue
            for end in dict.fromkeys([count, min(stop + 2, count), stop]):
                rise = max(float(levels.smooth[stop - 1 : end].max()) - guess, 0.0)
                run = fit_run(levels[:end], guess, flatness, 2 * rise)
                if run and run.start <= stop - _STRETCH:
                    yield run


def _flat_bands(levels: Levels, run: Run) -> Bands | None:
    """The longest range of the run's bands that lie at its constant, if that is a flat stretch."""
    if run.constant.quantile(-RESOLVED) <= 0:
        return None
    near = np.abs(levels.smooth - run.level) < _FLAT * run.level
    near[: run.start] = near[run.stop :] = False
    for start, stop in sorted(runs(near), key=lambda bands: bands[0] - bands[1]):
        error = np.sum(levels.error[start:stop] ** -2.0) ** -0.5
        if stop - start >= _STRETCH and error < _MEASURED * run.level:
            return start, stop
    return None


def _may_be_plateau(levels: Levels, run: Run, flat: Bands) -> bool:
    low = max(run.constant.quantile(-Z95), (1 - _MEASURED) * run.level)
    if is_lower_above(levels, flat[0], low):
        return False
    return run.stop == len(levels) or (
        not is_suppressed_below(levels, flat[0], low)
        and ends_as_a_resonance(levels, flat[1] - 1, run.level)
    )


def _rise(levels: Levels, run: Run, flat: Bands) -> float:
    """Zero unless the top of the run stands clearly above the plateau and above its middle."""
    top, middle = run.stop - 1, (flat[0] + flat[1]) // 2
    excess = levels.smooth[top] - max(run.level, levels.smooth[middle])
    clear = excess > max(_RISES * run.level, CLEAR * float(np.sqrt(levels.covariance[top, top])))
    return float(levels.smooth[top] / run.level - 1) if clear else 0.0


def _answer(levels: Levels, run: Run, flat: Bands) -> Answer:
    """The interval is the run's. What the flat stretch's own mean lacks of it is for the shape."""
    low, high = run.constant.quantile(-Z95), run.constant.quantile(Z95)
    if is_suppressed_below(levels, run.start, low):
        # Noise is suppressed further down, and beyond its bump a lock dips before it settles.
        high = max(high, float(levels.smooth[run.stop - _STRETCH : run.stop].max()))
    stretch = levels[flat[0] : flat[1]]
    mean, shares = Windows.of(stretch, (len(stretch),)), dict.fromkeys(levels.sources, 0.0)
    for source, effect in zip(levels.sources, mean.weights[0] @ stretch.shared, strict=False):
        shares[source] += float(effect / mean.error[0]) ** 2
    reach = Z95 * float(mean.error[0])
    own = np.pi * np.array([run.level, max(run.level - reach, low), min(run.level + reach, high)])
    answer = Answer.of(Estimate(*own.tolist()), "band_levels", _span(levels, flat), shares)
    return replace(answer, flat=True).plus(Bounds("model_discrepancy", np.pi * low, np.pi * high))
