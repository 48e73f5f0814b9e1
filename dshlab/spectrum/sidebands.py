"""Finds where both sidebands of the beat are whole, by comparing its amplitude with its phase.

Pure phase noise has equal sidebands and leaves the amplitude alone. Whatever makes them unequal
(a filter's edge, a harmonic, a second carrier) shows in the amplitude too, in quadrature with
the phase.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dshlab._runs import runs
from dshlab._types import Array, Floats
from dshlab.spectrum.bands import band_starts, regress_each
from dshlab.spectrum.table import Spectrum

#: Of the usable band. A beat that spreads further loses so much of its wings that it reads wrong.
WIDE_BEAT = 0.6
#: The periods in the band that are tried for a cable's ripple. A slower one is a tilt or a bend.
RIPPLE_PERIODS = np.arange(0.6, 8, 0.05)
_BAND_RATIO, _BAND_VALUES = 1.05, 30  # of the bands that are judged: narrow, and nearly normal
_UNEQUAL = 0.015  # half the sidebands' relative difference; the phase's power is off by twice it
_SWINGS, _SWING_MARGIN = 6, 1.3  # changes of sign that show a third path, and the room left for it
_STRONGEST_PATH = 0.12  # in amplitude; a larger asymmetry is another signal's
# So many bands, an octave, in which the phase is this many times the amplitude, lie beyond no
# filter's edge.
_RECOVERED, _CLEAN = 14, 10.0
_GROSS = 0.25  # the same, where no tilt of a receiver could be the cause
_DISPERSED = 0.1  # rad; the phase's power is off by its square
_CHANCE = 4.5  # standard deviations, which noise passes in one of a thousand records
_IMPERFECTION = 0.002  # of a measured asymmetry, however long the record
_DEEPEST_RIPPLE = 0.06  # in amplitude, half a decibel; a cable does no more
_RIPPLE = 100.0  # χ² of a ripple over the remaining misfit; a filter's edge does not get there
_INNER = 0.6  # of the band: a filter's edge has not yet touched this part, which shows the tilt
_CREST_BANDS = 7  # on either side; they reach from any notch to a crest
_OVER_WINGS = 2.0  # times the crests of an image's wing, which a spur exceeds
_WIDE = 1.3  # a masked stretch that spans this ratio of frequencies is a filter's edge
_EDGE = 1.125  # a filter is half-way down this far beyond its flat band
_CLIFF = 6.0  # a fall by this factor within half an octave is a filter's, not a laser's
_RETURN = 4.0  # from half-way to the first notch, the next crest lies within this factor
_KNEE = 0.9  # of the amplitude's level before a cliff: where its filter begins
_KNEE_MARGIN = 0.92  # of that frequency; the filter has taken under a percent here
_OCCUPIED = 0.01  # the share of the beat's power that may lie outside its width
_SWING = 2.6  # standard deviations of the beat's frequency that hold the rest


@dataclass(frozen=True, eq=False)
class AmplitudeNoise:
    """The spectra of the same stretches of the phase and the amplitude's logarithm."""

    phase: Spectrum
    psd: Floats  # 1/Hz, of the amplitude, on the same bins
    cross: Array  # conj(phase)·amplitude


@dataclass(frozen=True)
class Sidebands:
    """What the amplitude says about the phase's spectrum. Frequencies are offsets in Hz."""

    intact: float  # both sidebands are whole up to here
    reach: float  # at least one is, which still shows the notches
    masked: tuple[tuple[float, float], ...]  # stretches below `intact` to leave out
    spurs: tuple[float, ...]  # offsets of other signals in the band
    floor: float  # rad²/Hz: the amplitude's noise floor, which bounds the detector's
    floor_error: float  # relative, one standard deviation
    amplitude: AmplitudeNoise | None = None
    third_path: float = 0.0  # about the amplitude of light that takes one, if that shows


def inspect_sidebands(
    phase: Spectrum,
    amplitude: Floats,
    cross: Array,
    usable: float,
    reach: float,
    mirrors: tuple[float, ...] = (),
) -> Sidebands:
    """Judge the band up to `usable`, from the spectra of phase, log amplitude and their cross.

    `mirrors` are the offsets in Hz of a real beat note's own images.
    """
    first = band_starts(phase, _BAND_RATIO, _BAND_VALUES)
    weight = np.add.reduceat(phase.weight, first)
    f, p, a, x = (
        np.add.reduceat(phase.weight * values, first) / weight
        for values in (phase.frequency, phase.psd, amplitude, cross)
    )
    p, a = np.maximum(p, 1e-300), np.maximum(a, 1e-300)
    edges = np.append(phase.frequency[first], phase.frequency[-1])
    # A filter takes all of the amplitude's noise, whether or not that follows the phase. Either
    # part alone may fall for another reason: a third light path, or the loss of one sideband.
    cliff = max(_cliff(f, p, a), _cliff(f, p, np.maximum(a - np.abs(x) ** 2 / p, a / 100)))
    reach, top = min(reach, cliff), min(usable, cliff)

    inside = max(int(np.searchsorted(f, top)), 1)
    f, p, a, x, weight = (values[:inside] for values in (f, p, a, x, weight))
    # A line fills few of a band's bins, so the scatter is summed bin by bin.
    scatter = np.add.reduceat(phase.weight * phase.psd * amplitude, first)[:inside]
    error = np.sqrt(scatter) / (weight * p)
    height = _fringe_height(f, p)
    asymmetry = (x / p).imag * np.sqrt(height)
    third_path = _swinging(asymmetry, error)
    bad = _unequal(f, x / p, error, height, max(_UNEQUAL, _SWING_MARGIN * third_path))
    # The wings of the images have fringes, whose crests in a long average would pass for spurs.
    wings = p / height * sum((f / (apart - f)) ** 2 for apart in mirrors) / 4
    masked, spurs = [], []
    for start, stop in runs(bad):
        around = a[max(start - 3, 0) : stop + 3]
        returns = stop < inside and a[start:stop].max() > 2 * max(around[0], around[-1])
        wide = edges[stop] > _WIDE * edges[start] and stop - start > 3
        # A filter's edge never recovers. A third path does, even if it swings but once.
        size, later = np.abs(asymmetry[start:stop]).max(), (bad == 0) & (p > _CLEAN * a)
        if wide and size < _STRONGEST_PATH and later[stop:].sum() >= _RECOVERED:
            third_path = max(third_path, float(size))
            continue
        if returns and (a > _OVER_WINGS * wings)[start:stop].any():
            spurs.append(float(f[start + a[start:stop].argmax()]))
        if stop == inside or (wide and not returns):
            top = min(top, float(edges[max(start - 1, 1)]))
            break
        masked.append((float(edges[max(start - 1, 0)]), float(edges[stop + 1])))
    noise = AmplitudeNoise(phase, amplitude, cross)
    floor = _floor(f, a, weight, top)
    return Sidebands(top, reach, tuple(masked), tuple(spurs), *floor, noise, third_path)


def _fringe_height(f: Floats, phase: Floats) -> Floats:
    """Each band's power over that of the crests on both sides: small in a notch, else about one."""
    level = np.pad(phase * f**2, _CREST_BANDS, mode="edge")
    highest = sliding_window_view(level, _CREST_BANDS + 1).max(axis=1)
    return phase * f**2 / np.minimum(highest[:-_CREST_BANDS], highest[_CREST_BANDS:])


def _swinging(asymmetry: Floats, error: Floats) -> float:
    """The size of an asymmetry that swings to and fro with the fringes; zero if there is none.

    That is the mark of a third light path. A filter's edge only ever grows, a cable's ripple is
    slower than the fringes, and other signals are few.
    """
    clear = np.flatnonzero(np.abs(asymmetry) > _IMPERFECTION + _CHANCE / 2 * error)
    clear = clear[np.abs(asymmetry[clear]) < _STRONGEST_PATH]
    turns = clear[1:][np.diff(np.sign(asymmetry[clear])) != 0]
    if len(turns) < _SWINGS:
        return 0.0
    swings = clear[clear < turns[-1]]
    dense = np.count_nonzero(swings >= turns[0]) > (turns[-1] - turns[0]) / 4
    return float(np.abs(asymmetry[swings]).max()) if dense else 0.0


def _unequal(f: Floats, ratio: Array, error: Floats, height: Floats, tolerated: float) -> Array:
    """1 for the bands whose sidebands differ by more than a tilt or a ripple of the response.

    A tilt lifts one sideband by what it takes from the other, and leaves the phase alone. The fit
    allows for a ripple. A third light path has no notch where the phase has one, so there it
    would seem large: a band is judged by the crests around it.
    """
    asymmetry, scale = ratio.imag, np.sqrt(height)
    gross = np.abs(asymmetry) * scale > _GROSS + _CHANCE * error
    gross |= np.abs(ratio.real) * scale > _DISPERSED + _CHANCE * error
    lasting = np.flatnonzero(gross[:-1] & gross[1:])
    edge = f[lasting[0]] if lasting.size else f[-1]
    doubt = (error + _IMPERFECTION) / scale
    asymmetry = asymmetry - _ripple(
        f / edge, asymmetry, np.where(gross | (f > edge), np.inf, doubt)
    )
    inner = f <= max(_INNER * edge, f[0])
    slopes, trust = asymmetry[inner] / f[inner], f[inner] / doubt[inner]
    order = np.argsort(slopes)
    tilt = slopes[order][np.searchsorted(np.cumsum(trust[order]), trust.sum() / 2)]
    tilt_error = 2 / np.sqrt(np.sum(trust**2))
    # Whatever scatter the tilt has must not condemn a band that is symmetric by itself.
    departure = np.minimum(np.abs(asymmetry - tilt * f) - tilt_error * f, np.abs(asymmetry))
    return (gross | (departure > np.maximum(tolerated / scale, _CHANCE * error))).astype(int)


def _ripple(x: Floats, asymmetry: Floats, error: Floats) -> Floats:
    """The sine wave in the asymmetry, at `x` times the band; zero unless there plainly is one."""
    # Less than a period could be the bend of a filter.
    waves = np.sin(2 * np.pi * np.outer(x, RIPPLE_PERIODS[RIPPLE_PERIODS >= 1]))
    if np.isfinite(error).sum() < 2 * RIPPLE_PERIODS[-1]:
        return np.zeros_like(x)
    depth, evidence = regress_each(asymmetry, error, [x], waves)
    best = int(evidence.argmax())
    return (
        waves[:, best]
        * depth[best]
        * (evidence[best] > _RIPPLE and abs(depth[best]) < _DEEPEST_RIPPLE)
    )


def _cliff(f: Floats, phase: Floats, amplitude: Floats) -> float:
    """Where a filter starts to take both sidebands, and the noise with them; else infinity."""
    before, after = np.searchsorted(f, f / 1.5), np.searchsorted(f, f * 1.5)
    highest = [np.maximum.accumulate(psd[::-1])[::-1] for psd in (phase, amplitude)]
    laser, beyond = phase * f**2, np.searchsorted(f, _RETURN * f)
    # The first condition below, at the stretch's two ends alone, spares most bands the loop.
    falls = np.minimum(amplitude, amplitude[before]) > _CLIFF * highest[1].take(after, mode="clip")
    for i in np.flatnonzero(falls & (after < len(f)) & (before < np.arange(len(f)) - 2)):
        past = slice(before[i], i + 1)
        if (
            amplitude[past].min() > _CLIFF * highest[1][after[i]]
            and phase[past].mean() > _CLIFF * highest[0][after[i]]
            # The flank of a notch is as steep, but the frequency noise comes back after it.
            and laser[past].mean() > laser[after[i] : beyond[i] + 1].max()
            # So is a resonance's, whose noise a third light path copies into the amplitude.
            and np.count_nonzero((phase > _CLEAN * amplitude)[beyond[i] :]) < _RECOVERED
        ):
            level = np.median(amplitude[past])
            knee = np.flatnonzero(amplitude[: after[i]] > _KNEE * level)[-1]
            return float(_KNEE_MARGIN * f[knee])
    return np.inf


def _floor(f: Floats, amplitude: Floats, weight: Floats, top: float) -> tuple[float, float]:
    """The lowest level that the amplitude's spectrum keeps over a third of an octave or more."""
    inside = f <= max(top, f[0])
    total = np.concatenate([[0], np.cumsum((amplitude * weight)[inside])])
    count = np.concatenate([[0], np.cumsum(weight[inside])])
    best = (np.inf, 0.0, 0.0)
    for span in {min(bands, len(count) - 1) for bands in (5, 15, 45)}:
        counts = count[span:] - count[:-span]
        level, error = (total[span:] - total[:-span]) / counts, counts**-0.5
        i = np.argmin(level * (1 + 4 * error))  # or the luckiest band would win
        best = min(best, (level[i] * (1 + 4 * error[i]), float(level[i]), float(error[i])))
    # The lowest of many is low by chance: average all the bands that agree with it.
    agree = inside & (amplitude < best[1] * (1 + 3.5 * np.sqrt(1 / weight + best[2] ** 2)))
    mean = float(np.average(amplitude[agree], weights=weight[agree]))
    return mean, float(weight[agree].sum() ** -0.5)


def occupied_bandwidth(phase: Spectrum, floor: float) -> float:
    """Hz on either side of the beat that hold 99% of its power, from its phase's spectrum.

    A sideband is smeared by this much, so it must keep this far from any filter's edge.
    """
    f = phase.frequency
    laser = (phase.psd - floor) * phase.resolution
    top = f > 0.7 * f[-1]
    beyond = max(float(np.sum((laser * f**2)[top]) / phase.resolution[top].sum()), 0) / f[-1]
    wings = f[np.cumsum(laser[::-1])[::-1] + beyond > _OCCUPIED]
    # Slow, deep modulation swings the whole line instead of raising its wings.
    swing = _SWING * np.sqrt(np.maximum(np.cumsum(laser * f**2), 0))
    return float(max(wings.max(initial=0), swing[swing > f].max(initial=0)))


def unclipped_top(intact: float, occupied: float) -> float:
    """Hz, the highest offset whose sidebands keep the `occupied` width from the filter's edge."""
    return min(intact, max(_EDGE * intact - occupied, intact / 3))
