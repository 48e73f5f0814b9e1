"""Holds a result against a largest linewidth and against a mask: pass, fail or undecided."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from dshlab._runs import runs
from dshlab._types import Floats, Mask
from dshlab.derived.tables import spot_level
from dshlab.errors import DshlabError, positive
from dshlab.estimate import Z95, Linewidth
from dshlab.fit import BandLevels, Fit
from dshlab.fit.budget import total_reach
from dshlab.mask import NoiseMask

PASS, UNDECIDED, FAIL = OUTCOMES = ("pass", "undecided", "fail")
Span = tuple[float, float]

# The chance that is granted to a false fail of a laser on the whole mask. It must stay under 1 in
# 20 in fact, and far out the band levels have heavier tails than their intervals imply.
_FALSE_FAIL = 0.01
_BAND = 10**0.1  # a gap narrower than one band, as a spur leaves, is covered by its neighbours
_SLIVER = 1.005  # offsets closer than this print alike


@dataclass(frozen=True)
class LimitCheck:
    """The linewidth against its largest allowed value.

    Attributes
    ----------
    outcome
        "pass" if the whole 95% interval is under the limit, "fail" if it is over, and otherwise
        "undecided". An upper limit can pass, and never fails.
    limit
        Hz.
    margin_db
        10·log10 of the limit over the linewidth; negative if the laser is over it. None for a
        linewidth that was held fixed.
    at_least
        Whether the linewidth is only an upper limit, so that the true margin is greater.
    """

    outcome: str
    limit: float
    margin_db: float | None
    at_least: bool


@dataclass(frozen=True)
class MaskCheck:
    """The band levels against a mask. Spans are pairs of offsets in Hz.

    Attributes
    ----------
    outcome
        "fail" if any band is over the mask by more than chance would put one of so many; "pass" if
        the bands cover the mask, and every band's 95% interval is under it; else "undecided".
    mask
        The mask.
    margin_db, at_least, frequency
        10·log10 of the mask over the level, in the worst of the bands that decide the outcome;
        whether that level is only an upper limit; and its offset in Hz. None if no band lies
        within the mask.
    under, undecided, over, not_covered
        The spans in which the laser passes, is undecided, fails, and was not measured.
    spurs
        Hz, the offsets of the narrow lines within the mask.
    """

    outcome: str
    mask: NoiseMask
    margin_db: float | None
    at_least: bool
    frequency: float | None
    under: tuple[Span, ...]
    undecided: tuple[Span, ...]
    over: tuple[Span, ...]
    not_covered: tuple[Span, ...]
    spurs: tuple[float, ...]


@dataclass(frozen=True)
class Verdict:
    """What `Result.judged` found.

    Attributes
    ----------
    limit, mask
        The two checks; None for one that was not asked for.
    """

    limit: LimitCheck | None = None
    mask: MaskCheck | None = None

    @property
    def outcome(self) -> str:
        """The worse of the two checks' outcomes: "pass", "undecided" or "fail"."""
        return worst(check.outcome for check in (self.limit, self.mask) if check)

    def __str__(self) -> str:
        return self.outcome


def worst(outcomes: Iterable[str]) -> str:
    """The outcome of several checks, or of several lasers, together."""
    return max(outcomes, key=OUTCOMES.index, default=PASS)


def judge(
    fit: Fit, bands: BandLevels, limit: float | None, mask: NoiseMask | None
) -> Verdict | None:
    """Of `limit` in Hz and the mask's own largest linewidth, the lower holds."""
    if not isinstance(mask, NoiseMask | None):
        raise DshlabError(f"expected a mask from dshlab.read_mask, not {mask!r:.60}")
    given = (limit, mask.linewidth if mask else None)
    limits = [positive("limit", each) for each in given if each is not None]
    if not limits and mask is None:
        return None
    return Verdict(
        _check_limit(fit, min(limits)) if limits else None,
        _check_mask(fit, bands, mask) if mask else None,
    )


def _check_limit(fit: Fit, limit: float) -> LimitCheck:
    width = fit.linewidth
    if width.low == width.high:  # held fixed, and so no measurement
        return LimitCheck(UNDECIDED, limit, None, False)
    outcomes = {_against(width, limit)}
    # Where the spectrum can be read in two ways, a verdict must hold for both.
    outcomes |= {_against(reading.linewidth, limit) for reading in fit.other_readings}
    margin = 10 * math.log10(limit / (width.value if width.resolved else width.high))
    outcome = outcomes.pop() if len(outcomes) == 1 else UNDECIDED
    return LimitCheck(outcome, limit, margin, not width.resolved)


def _against(width: Linewidth | None, limit: float) -> str:
    if width is None:
        return UNDECIDED
    return PASS if width.high <= limit else FAIL if width.low > limit else UNDECIDED


def _check_mask(fit: Fit, bands: BandLevels, mask: NoiseMask) -> MaskCheck:
    start, end = mask.frequency[[0, -1]].tolist()
    spurs = tuple(line.frequency for line in fit.lines if start <= line.frequency <= end)
    lower, upper = (np.clip(edge, start, end) for edge in _bridged(bands))
    inside = upper > _SLIVER * lower
    if not inside.any():
        return MaskCheck(UNDECIDED, mask, None, False, None, (), (), (), ((start, end),), spurs)
    f = np.clip(bands.frequency, start, end)
    level, low, high = _levels_at(f, bands, inside)
    floor = np.nan_to_num(bands.floor, posinf=0.0)
    unsized = np.zeros(len(f), bool)
    for line in fit.lines if mask.spurs == "counted" else ():
        if line.frequency in spurs:
            at = np.flatnonzero(inside)[np.argmin(np.abs(np.log(f[inside] / line.frequency)))]
            unsized[at] |= line.deviation is None
            added = (line.deviation or 0.0) ** 2 / 2 / (bands.upper[at] - bands.lower[at])
            # A sinusoid's power P in noise of power N scatters as √(N² + 2PN) does.
            wider = math.sqrt(1 + 2 * added / max(level[at] + floor[at], high[at]))
            reach = (np.array([low[at], high[at]]) - level[at]) * wider
            level[at] += added
            low[at], high[at] = np.maximum(level[at] + reach, 0)
    f, lower, upper, level, low, high, floor = (
        column[inside] for column in (f, lower, upper, level, low, high, floor)
    )
    allowed, most = _allowed(mask, f, lower, upper)
    # A pass needs every band, so their number makes it no likelier. One band is enough to fail.
    over = _lowest_of_many(fit, level, low, floor) > most
    under = (high <= allowed) & ~unsized[inside]
    unsure = ~over & ~under
    gaps = zip([start, *upper.tolist()], [*lower.tolist(), end], strict=True)
    not_covered = tuple((a, b) for a, b in gaps if b > _SLIVER * a)
    margins = 10 * np.log10(allowed / np.where(low > 0, level, high))
    deciding = np.flatnonzero(over if over.any() else unsure if unsure.any() else under)
    least = deciding[margins[deciding].argmin()]
    return MaskCheck(
        FAIL if over.any() else UNDECIDED if unsure.any() or not_covered else PASS,
        mask,
        float(margins[least]),
        bool(low[least] <= 0),
        float(f[least]),
        _spans(under, lower, upper),
        _spans(unsure, lower, upper),
        _spans(over, lower, upper),
        not_covered,
        spurs,
    )


def _bridged(bands: BandLevels) -> tuple[Floats, Floats]:
    """The bands' edges, which meet across narrow gaps."""
    lower, upper = bands.lower.copy(), bands.upper.copy()
    near = lower[1:] < _BAND * upper[:-1]
    lower[1:][near] = upper[:-1][near] = np.sqrt(lower[1:] * upper[:-1])[near]
    return lower, upper


def _levels_at(f: Floats, bands: BandLevels, inside: Mask) -> Floats:
    """Rows of the levels and their intervals' ends.

    A band that only reaches into the mask is judged at the mask's end, between it and its
    neighbour. If its level is not known there, it cannot fail.
    """
    columns = np.maximum([bands.psd, bands.low, bands.high], 0)
    for index in np.flatnonzero(inside & (f != bands.frequency)):
        spot = spot_level(bands, f[index])
        columns[:, index] = (
            (spot.value, spot.low, spot.high) if spot else columns[:, index] * (1, 0, 1)
        )
    return columns


def _allowed(mask: NoiseMask, f: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The level at `f` that a band would show of a laser on the mask, whose corners it rounds.

    The second is the most that it would show, should the fit miss the slope within the band, as it
    does on the flank of a bump.
    """
    x = np.linspace(np.log(lower), np.log(upper), 34)[1:-1]
    y = np.log(mask.at(np.exp(x)))
    slope = (y[-1] - y[0]) / (x[-1] - x[0])
    shown = np.exp(y - slope * (x - np.log(f))).mean(axis=0)
    return shown, np.maximum(shown, np.exp(y).mean(axis=0))


def _lowest_of_many(fit: Fit, level: Floats, low: Floats, floor: Floats) -> Floats:
    """The intervals' lower ends, moved down so that all hold at once (Bonferroni's rule).

    What scatters is the logarithm of a band's whole power, laser and floor together. A doubt of
    the scale is common to the bands, and is not made larger.
    """
    scale = math.exp(-total_reach(fit.budget, "spectrum")[0])
    if not scale:
        return np.zeros_like(low)
    stretch, power = -ndtri(_FALSE_FAIL / len(level)) / Z95, np.maximum(level + floor, 1e-300)
    share = (np.minimum(low / scale, level) + floor) / power
    return np.minimum((power * share**stretch - floor) * scale, low)


def _spans(chosen: Mask, lower: Floats, upper: Floats) -> tuple[Span, ...]:
    """The chosen bands, joined where they touch."""
    gaps = np.flatnonzero(lower[1:] > _SLIVER * upper[:-1]) + 1
    starts, ends = np.insert(lower, gaps, 0).tolist(), np.insert(upper, gaps, 0).tolist()
    return tuple((starts[a], ends[b - 1]) for a, b in runs(np.insert(chosen, gaps, False)))
