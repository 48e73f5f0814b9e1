"""Follows the plateau through a record, and says if the laser changed.

No slice is fitted. The fit of the whole record tells what 1 Hz²/Hz of white noise adds to each
band, and a slice's level is the whole's plus the white noise that best explains their difference.
A beat that fades has a higher floor. The amplitude shows that, so it does not pass for the laser's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dshlab._types import Array, Floats, Mask
from dshlab.analysis.states import FALSE_ALARM, chance_of_steady, extreme_state
from dshlab.estimate import Z95
from dshlab.fit import Fit
from dshlab.fit.budget import Bounds
from dshlab.fit.finish import Finding
from dshlab.notices import warning
from dshlab.results.history import History
from dshlab.spectrum.timeline import Timeline
from dshlab.units import hertz

_HANN = 35 / 18 + 1 / 6  # bins and half-overlapping segments that hold one independent value
_FEWEST_VALUES = 50.0  # independent ones in a slice, whose level then scatters nearly normally
_FLOOR_DOUBT = 0.3  # of a change of the amplitude's floor, which the phase's follows only so well
_FLOOR_CHANGE = 3.0  # σ of that change beforehand; it counts where the amplitude shows no floor
# Of the linewidth. A beat that drifts across the receiver's ripple, or a reflection whose phase
# turns, moves the level by as much, and a long record would show even that.
_SLIGHT = 0.02


@dataclass(frozen=True, eq=False)
class _Bands:
    """The whole record's means in each of the timeline's bands, in rad²/Hz."""

    observed: Floats
    unit: Floats  # for 1 Hz²/Hz of the laser
    background: Floats
    information: Floats  # of one segment on `observed`; zero for a band that was not fitted
    on_plateau: Mask

    @classmethod
    def of(cls, timeline: Timeline, fit: Fit) -> _Bands:
        spectrum = fit.spectrum
        first, last = np.searchsorted(spectrum.frequency, [timeline.lower, timeline.upper])

        def mean(values: Array) -> Floats:
            totals = np.add.reduceat(np.append(values, 0.0), np.ravel([first, last], "F"))
            return totals[::2] / np.maximum(last - first, 1)

        # The timeline is of two detectors' mean, which keeps half of their own noise.
        own = 0.0 if fit.uncorrelated is None else fit.uncorrelated / math.sqrt(2)
        observed = spectrum.psd + own
        square = mean(observed**2 / (1 + 2 / spectrum.dof))
        whole = (last > first) & (mean(fit.fitted) == 1) & (timeline.upper <= fit.band[1])
        low, high = fit.plateau_band or fit.band
        return cls(
            mean(observed),
            mean(fit.signal / np.maximum(fit.laser, 1e-300)),
            mean(fit.background + own),
            whole * timeline.bins / (_HANN * square + 1e-300),
            (timeline.upper > low) & (timeline.lower < high),
        )


def follow(timeline: Timeline, fit: Fit, start: float) -> tuple[History, list[Finding]]:
    """The history of records that begin at `start` s and gave `fit`, and its findings."""
    bands = _Bands.of(timeline, fit)
    # How many independent values the plateau's level rests on, whatever their share of the laser.
    weight = timeline.segments.sum(axis=0) * bands.information * bands.on_plateau * bands.unit
    power, total = weight @ bands.observed, weight @ bands.unit
    values = power**2 / total if total else 0.0
    timeline = timeline.merged(int(np.clip(values / _FEWEST_VALUES, 1, len(timeline.duration))))
    with np.errstate(divide="ignore", invalid="ignore"):  # for slices that were left out
        level = float(np.pi * (power - weight @ bands.background) / total)
        if fit.linewidth.resolved and fit.estimator != "fixed":
            level = fit.linewidth.value
        change, steady, own = np.pi * _changes(timeline, bands)
        history = History(
            start + np.cumsum(timeline.duration) - timeline.duration / 2,
            timeline.duration.copy(),
            level + change,
            own,
            np.sqrt(timeline.energy / timeline.duration),
            timeline.cycles / timeline.kept,
            np.maximum(1 - timeline.kept / timeline.duration, 0),
        )
    return history, _about_change(history, steady, level, fit)


def _changes(timeline: Timeline, bands: _Bands) -> Array:
    """Hz²/Hz: each slice's white noise over the mean, and its σ at the mean and at its own."""
    mean = timeline.power.sum(axis=0)
    share = timeline.segments / timeline.segments.sum(axis=0)
    gained = np.nan_to_num(timeline.power / (mean * share[:, None]) - 1, nan=0, posinf=0, neginf=0)
    floor_change, floor_error = np.zeros((2, len(share), 1))
    floor = bands.background
    if len(mean) == 2:
        ratio = np.nan_to_num(mean[1] / mean[0], posinf=0)
        floor = np.minimum(floor, ratio * bands.observed)
        seen = np.nan_to_num(floor / (ratio * bands.observed)) * (bands.information > 0)
        weight = timeline.segments * timeline.bins / _HANN * seen
        known = (weight @ seen + _FLOOR_CHANGE**-2)[:, None]
        floor_change = (weight * gained[:, 1]).sum(axis=1, keepdims=True) / known
        floor_error = np.hypot((1 + floor_change) / np.sqrt(known), _FLOOR_DOUBT * floor_change)
    weight = timeline.segments * bands.information * bands.on_plateau * bands.unit
    weight /= (weight @ bands.unit)[:, None]
    change = (weight * (gained[:, 0] * bands.observed - floor_change * floor)).sum(axis=1)

    def error(white: Array) -> Floats:
        scale = np.nan_to_num(1 + (white * bands.unit + floor_change * floor) / bands.observed)
        scatter = (weight * scale) ** 2 / (timeline.segments * bands.information + 1e-300)
        return np.hypot(np.sqrt(scatter.sum(axis=1)), floor_error[:, 0] * (weight @ floor))

    return np.array([change, error(0 * change[:, None]), error(change[:, None])])


def _about_change(history: History, steady: Floats, level: float, fit: Fit) -> list[Finding]:
    """If the slices differ, the interval of their average `level` must span the laser's states."""
    shown = np.isfinite(history.linewidth + history.error + steady) & (history.error > 0)
    values, errors, width = history.linewidth[shown], history.error[shown], fit.linewidth
    # A power's scatter is skewed. With errors half-way between the two, it is nearly normal.
    if len(values) < 2 or chance_of_steady(values, (errors + steady[shown]) / 2) >= FALSE_ALARM:
        return []
    (least, below), (most, above) = (extreme_state(values, errors, side) for side in (-1, 1))
    if width.resolved and width.value:
        low = least - math.hypot(Z95 * below, least * (1 - width.low / width.value))
        high = most + math.hypot(Z95 * above, most * (width.high / width.value - 1))
    else:
        low, high = 0.0, width.high + most - level + Z95 * above
    span = Bounds("laser_changed", max(low, 0.0), high)
    if most - least < _SLIGHT * level:
        return [span]
    quietest = (
        hertz(least) if least > Z95 * below else f"under {hertz(max(least, 0) + Z95 * below)}"
    )
    return [span, warning("not_stationary", low=quietest, high=hertz(most))]
