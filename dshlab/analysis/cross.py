"""Two detectors: their cross-spectrum, in a form that the one fit can take.

Half the sum of the two phases holds the laser, and half their difference does not. Each holds the
same share D of the detectors' own noise, so the real cross-spectrum C is the difference of their
spectra. C scatters about as a spectrum of level C + √2·D would. So that is what is fitted, with
√2·D as a known background. Where D proves white, a curve through it has no scatter to speak of,
and C + D is fitted instead, which gains another √2.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from dshlab._types import Array, Floats
from dshlab.fit.finish import Draft
from dshlab.notices import warning
from dshlab.spectrum import Spectrum, SpectrumAccumulator
from dshlab.spectrum.bands import band_starts

_NORMAL_DOF = 40  # with fewer, a bin of C + √2·D could be negative
_LOWEST = 100  # bins in which the laser should rule
_COMMON = 0.3  # their coherence, under which the detectors may have seen different light
_SMOOTHED = 150.0  # independent values in each band over which D is averaged


class CrossSpectrum:
    """From the spectra of the half sum and the half difference."""

    @classmethod
    def of(cls, phases: SpectrumAccumulator, top: float) -> CrossSpectrum:
        common, apart = (phases.spectrum(channel).between(0, top) for channel in (0, 1))
        return cls(common, apart, phases.cross_spectrum().imag[: len(common)])

    def __init__(
        self, common: Spectrum, apart: Spectrum, between: Floats, floor: Floats | float = 1.0
    ) -> None:
        """`between` is the imaginary part of their cross-spectrum, and `floor` the shape of D."""
        mean = common.psd + apart.psd  # of the detectors' own spectra
        cross = common.psd - apart.psd - 2j * between
        skew = _skew(common, cross / mean)
        self._real = (cross * np.exp(-2j * np.pi * common.frequency * skew)).real
        self._coherence = float(np.mean((self._real / mean)[:_LOWEST]))
        common = replace(common, psd=(mean + self._real) / 2)
        difference = np.maximum(mean - self._real, 0) / 2
        own, white = _own_noise(common, difference / floor)
        own = own * floor
        self._scatter = np.sqrt(2) * own
        self._offset, self.shifted = own, common
        if not white:
            raw = (common.dof >= _NORMAL_DOF) & (difference < 2 * own)
            self._offset = self._scatter
            level = np.where(raw, self._real, common.psd - own) + self._offset
            self.shifted = replace(common, psd=np.maximum(level, 0.05 * self._offset))
        self.background = common.frequency, self._offset

    def unshift(self, draft: Draft) -> Draft:
        """A fit of `shifted`, in terms of the cross-spectrum itself."""
        band = slice(len(draft.fit.spectrum))  # the fit may have ended it sooner
        fit = replace(
            draft.fit,
            spectrum=replace(draft.fit.spectrum, psd=self._real[band]),
            background=np.maximum(draft.fit.background - self._offset[band], 0),
            uncorrelated=self._scatter[band],
        )
        # The laser's own noise, which rules the low frequencies, must be common to both.
        alike = draft.answer.resolved or self._coherence > _COMMON
        return replace(draft, fit=fit).plus(*[warning("detectors_differ")] * (not alike))


def _skew(bins: Spectrum, coherence: Array) -> float:
    """s, by which one detector's cable is longer; zero unless that is plain.

    It turns the cross-spectrum, whose real part would read low. Going up in frequency, each
    band's angle is unwrapped by what the lower ones have told.
    """
    starts = band_starts(bins, 1.05, 30)
    weight = np.add.reduceat(bins.weight, starts)
    f, z = (np.add.reduceat(bins.weight * y, starts) / weight for y in (bins.frequency, coherence))
    power = np.minimum(np.abs(z) ** 2, 0.999)
    trust = 2 * weight * power / (1 - power)  # one over the angle's variance
    skew = information = 0.0
    for omega, value, certainty in zip(2 * np.pi * f, z, trust, strict=True):
        if certainty > 25:
            information += certainty * omega**2
            skew += certainty * omega * np.angle(value * np.exp(-1j * omega * skew)) / information
    return float(skew) if skew**2 * information > 16 else 0.0


def _own_noise(bins: Spectrum, psd: Floats) -> tuple[Floats, bool]:
    """D on the bins, and whether it is white but for the bend that the arctangent gives it."""
    log_f, starts = np.log(bins.frequency), band_starts(bins, 1.1, _SMOOTHED)
    bend = (bins.frequency / bins.frequency[-1]) ** 2
    weight = np.add.reduceat(bins.weight, starts)
    centre, x, level = (
        np.add.reduceat(bins.weight * y, starts) / weight for y in (log_f, bend, psd)
    )
    if len(starts) > 4 and level.all():
        line = np.polyfit(x, level, 1, w=np.sqrt(weight))
        misfit = weight @ (level / np.polyval(line, x) - 1) ** 2
        if abs(line[0]) < line[1] / 2 and special.chdtrc(len(starts) - 2, misfit) > 0.01:
            return np.polyval(line, bend), True
    return np.interp(log_f, centre, level), False
