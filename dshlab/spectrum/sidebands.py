"""Finds where both sidebands of the beat are whole, by comparing its amplitude with its phase.

Pure phase noise has equal sidebands and leaves the amplitude alone. Whatever makes them unequal
(a filter's edge, a harmonic, a second carrier) shows in the amplitude too, in quadrature with
the phase.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Array, Floats
from dshlab.spectrum.bands import band_starts
from dshlab.spectrum.table import Spectrum

#: Of the usable band. A beat that spreads further loses so much of its wings that it reads wrong.
WIDE_BEAT = 0.6
_BAND_RATIO = 1.05
_UNEQUAL = 0.015  # half the sidebands' relative difference; the phase's power is off by twice it
_GROSS = 0.25
_DISPERSED = 0.1  # rad; the phase's power is off by its square
_WIDE = 1.3  # a spoilt stretch that spans this ratio of frequencies is a filter's edge
_EDGE = 1.125  # a filter is half-way down this far beyond its flat band
_CLIFF = 6.0  # a fall by this factor within half an octave is a filter's, not a laser's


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
    spoilt: tuple[tuple[float, float], ...]  # stretches below `intact` to leave out
    spurs: tuple[float, ...]  # offsets of other signals in the band
    floor: float  # rad²/Hz: the amplitude's noise floor, which bounds the detector's
    floor_error: float  # relative, one standard deviation
    amplitude: AmplitudeNoise | None = None


def inspect_sidebands(
    phase: Spectrum, amplitude: Floats, cross: Array, usable: float, reach: float
) -> Sidebands:
    """Judge the band up to `usable`, from the spectra of phase, log amplitude and their cross."""
    first = band_starts(phase, _BAND_RATIO, 30)
    weight = np.add.reduceat(phase.weight, first)
    f, p, a, x = (
        np.add.reduceat(phase.weight * values, first) / weight
        for values in (phase.frequency, phase.psd, amplitude, cross)
    )
    p, a = np.maximum(p, 1e-300), np.maximum(a, 1e-300)
    edges = np.append(phase.frequency[first], phase.frequency[-1])
    cliff = _cliff(f, p, a)
    reach, top = min(reach, cliff), min(usable, cliff)

    inside = max(int(np.searchsorted(f, top)), 1)
    f, p, a, x, weight = (values[:inside] for values in (f, p, a, x, weight))
    # A line fills few of a band's bins, so the scatter is summed bin by bin.
    scatter = np.add.reduceat(phase.weight * phase.psd * amplitude, first)[:inside]
    error = np.sqrt(scatter) / (weight * p)
    bad = _unequal(f, x / p, error)
    spoilt, spurs = [], []
    for start, stop in np.flatnonzero(np.diff(bad, prepend=0, append=0)).reshape(-1, 2):
        around = a[max(start - 3, 0) : stop + 3]
        returns = stop < inside and a[start:stop].max() > 2 * max(around[0], around[-1])
        wide = edges[stop] > _WIDE * edges[start] and stop - start > 3
        if returns:
            spurs.append(float(f[start + a[start:stop].argmax()]))
        if stop == inside or (wide and not returns):
            top = min(top, float(edges[max(start - 1, 1)]))
            break
        spoilt.append((float(edges[max(start - 1, 0)]), float(edges[stop + 1])))
    noise = AmplitudeNoise(phase, amplitude, cross)
    return Sidebands(top, reach, tuple(spoilt), tuple(spurs), *_floor(f, a, weight, top), noise)


def _unequal(f: Floats, ratio: Array, error: Floats) -> Array:
    """1 for the bands whose sidebands differ by more than a steady tilt of the response.

    A tilt lifts one sideband by what it takes from the other, and leaves the phase alone.
    """
    asymmetry = ratio.imag
    gross = (np.abs(asymmetry) > _GROSS + 4 * error) | (np.abs(ratio.real) > _DISPERSED + 5 * error)
    lasting = np.flatnonzero(gross[:-1] & gross[1:])
    inner = f <= max(0.6 * (f[lasting[0]] if lasting.size else f[-1]), f[0])
    slopes, trust = asymmetry[inner] / f[inner], f[inner] / (error[inner] + 0.002)
    order = np.argsort(slopes)
    tilt = slopes[order][np.searchsorted(np.cumsum(trust[order]), trust.sum() / 2)]
    tilt_error = 2 / np.sqrt(np.sum(trust**2))
    # Whatever scatter the tilt has must not condemn a band that is symmetric by itself.
    departure = np.minimum(np.abs(asymmetry - tilt * f) - tilt_error * f, np.abs(asymmetry))
    return (gross | (departure > np.maximum(_UNEQUAL, 4.5 * error))).astype(int)


def _cliff(f: Floats, phase: Floats, amplitude: Floats) -> float:
    """Where a filter starts to take both sidebands, and the noise with them; else infinity."""
    before, after = np.searchsorted(f, f / 1.5), np.searchsorted(f, f * 1.5)
    highest = [np.maximum.accumulate(psd[::-1])[::-1] for psd in (phase, amplitude)]
    for i in np.flatnonzero((after < len(f)) & (before < np.arange(len(f)) - 2)):
        past = slice(before[i], i + 1)
        if (
            amplitude[past].min() > _CLIFF * highest[1][after[i]]
            and phase[past].mean() > _CLIFF * highest[0][after[i]]
        ):
            level = np.median(amplitude[past])
            knee = np.flatnonzero(amplitude[: after[i]] > 0.9 * level)[-1]
            return float(0.92 * f[knee])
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
    wings = f[np.cumsum(laser[::-1])[::-1] + beyond > 0.01]
    # Slow, deep modulation swings the whole line instead of raising its wings.
    swing = 2.6 * np.sqrt(np.maximum(np.cumsum(laser * f**2), 0))
    return float(max(wings.max(initial=0), swing[swing > f].max(initial=0)))


def unclipped_top(intact: float, occupied: float) -> float:
    """Hz, the highest offset whose sidebands keep the `occupied` width from the filter's edge."""
    return min(intact, max(_EDGE * intact - occupied, intact / 3))
