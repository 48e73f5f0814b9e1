"""Narrow lines: mains, acoustics, dither tones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from dshlab._types import Floats, Mask
from dshlab.model.response import Response
from dshlab.spectrum import Spectrum
from dshlab.spectrum.bands import normal_deviate, power_ratio

_NEIGHBOURS = 48  # bins that set the level from which a line stands out
_CORE = 3  # bins on either side that hold a line's power
_REACH = 300  # bins on either side that its leakage may spoil
_FALSE_ALARM = 1e-3  # for a whole spectrum
_MOST_LINES = 500  # bounds the time; a spectrum with more is a comb, and is fitted as noise
_CREST = 0.7  # this quantile of neighbouring bins lies near the fringes' crests
_TOWERING = 4.0  # times the crests, beyond their scatter
_TOLERATED = 0.2  # of a bin's σ: leakage under this biases no fit


@dataclass(frozen=True)
class Line:
    """A sinusoidal modulation of the laser's frequency.

    `frequency` and the peak `deviation` are in Hz. Within a bin or so of a notch the interferometer
    hides the line by a factor that is not known, and `deviation` is None.
    """

    frequency: float
    deviation: float | None


@dataclass(frozen=True)
class Tone:
    """A line as the phase's spectrum shows it."""

    frequency: float  # Hz
    power: float  # rad²
    resolution: float  # Hz

    def line(self, response: Response) -> Line:
        """As the laser has it."""
        gain = response.tone_gain(self.frequency, self.resolution)
        swing = float(np.sqrt(2 * self.power) * self.frequency)
        return Line(self.frequency, swing / gain if gain else None)


def gross_lines(spectrum: Spectrum) -> Mask:
    """The bins of lines that tower over the fringes, and would upset even a first fit."""
    level = spectrum.psd * spectrum.frequency
    # The second factor is seven for a bin of one segment, which chance never passes with the third.
    limit = _running_quantile(level, _CREST) * (1 + 12 / spectrum.dof) * _TOWERING
    smooth = limit / spectrum.frequency / (2 * _TOWERING)
    return _find(spectrum, level / limit, level > limit, smooth)[1]


def find_lines(spectrum: Spectrum, expected: Floats) -> tuple[list[Tone], Mask]:
    """The lines that stand out from an `expected` spectrum (rad²/Hz), and the bins they spoil."""
    ratio, shape = spectrum.psd / expected, spectrum.dof / 2
    # The model may miss broad features, so lines are judged against their neighbours too.
    local = np.maximum(_running_quantile(ratio / power_ratio(0, shape), 0.5), 1.0)
    ratio = ratio / local
    limit = -special.ndtri(_FALSE_ALARM / len(spectrum))
    sigmas = normal_deviate(ratio, shape)
    return _find(spectrum, sigmas, sigmas > limit, expected * local)


def _find(
    spectrum: Spectrum, height: Floats, tall: Mask, smooth: Floats
) -> tuple[list[Tone], Mask]:
    f, resolution = spectrum.frequency, spectrum.resolution
    excess = (spectrum.psd - smooth) * resolution
    tolerated = _TOLERATED * smooth * np.sqrt(2 / spectrum.dof)
    tones: list[Tone] = []
    masked = np.zeros(len(f), bool)
    candidates = np.flatnonzero(tall & (height > 0))
    for i in candidates[np.argsort(-(excess * f**2)[candidates])]:
        if masked[i] or len(tones) == _MOST_LINES:
            continue
        near = slice(max(i - _REACH, 0), i + _REACH + 1)
        core = (np.abs(f[near] - f[i]) < (_CORE - 0.5) * resolution[i]) & (
            resolution[near] == resolution[i]
        )
        # The transform was of the phase's steps, and it is there that a line is symmetric.
        stepped = excess[near][core] * f[near][core] ** 2
        offset, power = _match_window((f[near][core] - f[i]) / resolution[i], stepped)
        centre = float(f[i] + offset * resolution[i])
        power /= centre**2
        away = np.maximum(np.abs(f[near] - centre) / resolution[near], 2)
        # The envelope of the Hann window's sidelobes; its noise bandwidth is 1.5 bins.
        sidelobe = (np.pi * away * (away**2 - 1)) ** -2.0 * (centre / f[near]) ** 2
        masked[near] |= (away <= _CORE) | (
            power / (1.5 * resolution[near]) * sidelobe > tolerated[near]
        )
        if power > 0:
            tones.append(Tone(centre, power, float(resolution[i])))
    return sorted(tones, key=lambda tone: tone.frequency), masked


def _match_window(offsets: Floats, powers: Floats) -> tuple[float, float]:
    """The place (in bins) and power of the line whose leakage gives `powers` at `offsets`.

    Unlike a sum, this holds where the resolution changes in the middle of a line.
    """
    trials = np.linspace(-1, 1, 101)
    x = offsets - trials[:, None]
    shapes = (np.sinc(x) + (np.sinc(x - 1) + np.sinc(x + 1)) / 2) ** 2 / 1.5
    best = (shapes @ powers / np.linalg.norm(shapes, axis=1)).argmax()
    return float(trials[best]), float(powers.sum() / shapes[best].sum())


def _running_quantile(values: Floats, share: float) -> Floats:
    size = min(_NEIGHBOURS, len(values))
    starts = np.unique(np.append(np.arange(0, len(values) - size, size // 2), len(values) - size))
    blocks = np.sort(values[starts[:, None] + np.arange(size)], axis=1)
    level = np.log(np.maximum(blocks[:, int(share * size)], 1e-300))
    return np.exp(np.interp(np.arange(len(values)), starts + size / 2, level))
