"""The two marks that a filter leaves on the beat's amplitude, whatever the laser's spectrum."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dshlab._types import Array, Floats
from dshlab.fit.falls import EVIDENT, Falls, LowPass
from dshlab.fit.trusted_band import TrustedBand
from dshlab.spectrum.bands import band_starts

_BAND_RATIO, _BAND_VALUES = 1.15, 60  # of the bands that are judged, which are then nearly normal
_SHOWN = 4.0  # standard deviations by which the laser stands over the floor in a band that counts
_TILT = 0.15  # σ of the sidebands' difference at the top of a band that has no filter in it
_EXPLAINED = 0.9  # the share of their difference that a filter must explain; a cable's is unlike it
_ROUGH, _IMPERFECTION = (
    0.1,
    0.002,
)  # σ of that difference, relative and absolute, about any design's
_WING_FRINGES = 0.5  # σ of a mirror image's wing about its mean, from band to band
_MISSING = 2.0  # the amplitude's noise must lie this many times under a filter's, beyond its errors
_FLOOR_DOUBT = 0.01  # σ of the amplitude's floor from one octave to another
_OCTAVES = 6  # under a filter's corner, in each of which its amplitude noise is looked for
_DEEPEST = 0.05  # the least gain at which a filter's shape is relied on


@dataclass(frozen=True, eq=False)
class UnequalSidebands:
    """The amplitude that follows one radian of the laser's phase, in bands.

    With the gain H at the offsets ±f, that is i·(H₊ − H₋*)/(H₊ + H₋*). For a filter whose middle
    misses the beat by δ it is i·δ·d ln H/df. A band-pass filter is symmetric in ln f, so its δ
    grows by f² over twice the beat's frequency.
    """

    frequency: Floats  # Hz
    error: Floats  # σ of either part
    values: Array  # over `error`, the real parts and then the imaginary ones, times `whitening`
    whitening: Array  # takes out a tilt, and the wings of a real beat's mirror images
    top: float  # Hz, of the band

    @classmethod
    def of(cls, trusted: TrustedBand, top: float) -> UnequalSidebands | None:
        """Up to `top` Hz; None unless they differ by more than a tilt."""
        if not (noise := trusted.amplitude):
            return None
        inside = (noise.phase.frequency < top) & trusted.intact(noise.phase.frequency)
        phase, amplitude = noise.phase[inside], noise.psd[inside]
        first = band_starts(phase, _BAND_RATIO, _BAND_VALUES)
        count = np.add.reduceat(phase.weight, first)
        columns = phase.frequency, phase.psd, amplitude, phase.psd * amplitude, noise.cross[inside]
        f, power, own, product, cross = (
            np.add.reduceat(phase.weight * column, first) / count for column in columns
        )
        laser = power - np.minimum(trusted.floor[0] if trusted.floor else 0.0, own)
        shown = laser > _SHOWN * power / np.sqrt(count)
        f, ratio = f[shown], cross[shown] / laser[shown]
        error = np.sqrt(product / (2 * count))[shown] / laser[shown]
        wings = [(f / (apart - f)) ** 2 / 4 for apart in trusted.mirrors]
        rough = np.array([_ROUGH * np.abs(ratio), *np.multiply(_WING_FRINGES, wings)])
        error = np.sqrt(error**2 + (rough**2).sum(axis=0) + _IMPERFECTION**2)
        # A tilt acts on the laser, and twice as strongly on any of the floor that has passed it.
        tilts = _TILT * f / top * np.array([f**0, 2 * (power / laser - 1)[shown]])
        others = _parts(1j * np.array([*tilts, *wings]) / error)
        _, sizes, axes = np.linalg.svd(others, full_matrices=False)
        whitening = np.eye(2 * len(f)) - axes.T * (1 - 1 / np.hypot(1, sizes)) @ axes
        found = cls(f, error, _parts(ratio / error) @ whitening, whitening, top)
        return found if found.values @ found.values > found.enough else None

    @property
    def enough(self) -> float:
        """The fall in χ² that a filter must bring: most of what exceeds a generous chance."""
        chance = len(self.values) + 2 * math.sqrt(2 * len(self.values))
        return max(_EXPLAINED * (float(self.values @ self.values) - chance), EVIDENT)

    def explained(self, falls: Falls) -> Array:
        """The fall in χ² for each design and corner; −∞ for those that the levels exclude."""
        found = np.full_like(falls.evidence, -np.inf)
        allowed = falls.evidence > falls.evidence.max() - EVIDENT
        for poles, row, tried in zip(falls.designs, found, allowed, strict=True):
            corners = falls.corners[tried, None]
            x = self.frequency / corners
            slope = (1 / (1j * x - poles[:, None, None])).sum(axis=0)  # i·d ln H/dx
            # Each is about the most that can be: a miss by the corner, and a beat at the top.
            shapes = slope + (1 / poles).sum(), corners / self.top * x**2 * slope
            basis = (_parts(np.array(shapes) * (1 / self.error)) @ self.whitening).swapaxes(0, 1)
            score = (basis @ self.values)[..., None]
            amounts = np.linalg.solve(basis @ basis.swapaxes(1, 2) + np.eye(2), score)
            row[tried] = (amounts * score).sum(axis=(1, 2))
        return found


def _parts(values: Array) -> Array:
    return np.concatenate([values.real, values.imag], axis=-1)


def is_too_quiet(filters: list[LowPass], trusted: TrustedBand, top: float) -> bool:
    """Whether the amplitude lacks the noise that each of these filters would give it.

    The beat's power dips by the variance of the phase that a filter takes out, and that variance
    scatters. With the gain G and the observed spectrum S, the amplitude's noise at f, well under
    the corner, is therefore at least ½·∫(1/G − 1)²·S² from about f upwards.
    """
    if not (trusted.amplitude and trusted.floor):
        return False
    noise, floor = trusted.amplitude, trusted.floor[0]
    inside = (noise.phase.frequency < top) & trusted.intact(noise.phase.frequency)
    phase, f = noise.phase[inside], noise.phase.frequency[inside]
    first = band_starts(phase, _BAND_RATIO, _BAND_VALUES / 3)
    # Medians, which no line lifts.
    level = np.array([np.median(band) for band in np.split(phase.psd, first[1:])])
    width = np.add.reduceat(phase.resolution, first)
    sums = (phase.weight, phase.weight * noise.psd[inside])
    count, power = (np.append(0, np.cumsum(values)) for values in sums)

    def is_excluded(low_pass: LowPass) -> bool:
        gain = low_pass.gain(f[first] + width / 2)
        lost = np.where(gain > _DEEPEST, (1 / gain - 1) * np.maximum(level - floor, 0), 0)
        edges = min(low_pass.corner, top) / 2.0 ** np.arange(1, _OCTAVES + 2)
        expected = (f[first] > edges[:-1, None]) @ (lost**2 * width) / 2
        held, seen = (-np.diff(total[np.searchsorted(f, edges)]) for total in (count, power))
        expected, seen, held = (values[held > _BAND_VALUES] for values in (expected, seen, held))
        most = seen / held * (1 + 3 * np.hypot(held**-0.5, _FLOOR_DOUBT))
        # Only beyond the corner is the amplitude's floor free of that noise.
        own = np.minimum(floor, seen / held) if top > 2 * low_pass.corner else 0.0
        return bool(np.any(expected > _MISSING * (most - own)))

    return all(map(is_excluded, filters))
