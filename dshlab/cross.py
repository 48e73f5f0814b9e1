"""Two detectors: their cross-spectrum, in a form that the one fit can take.

Half the sum of the two phases holds the laser, and half their difference does not. Each holds the
same share D of the detectors' own noise, so the real cross-spectrum C is the difference of their
spectra. C scatters about as a spectrum of level C + √2·D would. So that is what is fitted, with
√2·D as a known background.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dshlab._types import Floats
from dshlab.estimate import Notice
from dshlab.fit import Fit
from dshlab.spectrum import Spectrum, band_starts

_NORMAL_DOF = 40  # with fewer, a bin of C + √2·D could be negative
_SMOOTHED = 150.0  # independent values in each band over which D is averaged


class CrossSpectrum:
    """From the spectra of the half sum and the half difference. Levels are in rad²/Hz."""

    def __init__(self, common: Spectrum, difference: Floats) -> None:
        own = _smooth(common, difference)
        self._real = common.psd - difference
        self._offset = np.sqrt(2) * own
        raw = (common.dof >= _NORMAL_DOF) & (difference < 2 * own)
        level = np.where(raw, self._real, common.psd - own) + self._offset
        self.shifted = replace(common, psd=np.maximum(level, 0.05 * self._offset))
        self.background = common.frequency, self._offset

    def _doubts(self, fit: Fit) -> list[Notice]:
        """The laser's own noise, which rules the low frequencies, must be common to both."""
        low = slice(max(len(fit.spectrum) // 20, 12))
        shared = self._real[low] / (self._real[low] + np.sqrt(2) * self._offset[low])
        if fit.linewidth.resolved or np.median(shared) > 0.3:
            return []
        message = (
            "The two detectors' phases have little in common even at low frequencies, so the "
            "limit holds only if they did see the same light at the same time. Check that both "
            "channels come from one trigger, and analyse each alone."
        )
        return [Notice("detectors_differ", message)]

    def unshift(self, fit: Fit) -> Fit:
        """A fit of `shifted`, in terms of the cross-spectrum itself."""
        inside = slice(len(fit.spectrum))
        offset = self._offset[inside]
        return replace(
            fit,
            spectrum=replace(fit.spectrum, psd=self._real[inside]),
            background=np.maximum(fit.background - offset, 0),
            uncorrelated=offset,
            warnings=(*self._doubts(fit), *fit.warnings),
        )


def _smooth(bins: Spectrum, psd: Floats) -> Floats:
    """The mean over bands at least a tenth wide, interpolated."""
    log_f, starts = np.log(bins.frequency), band_starts(bins, 1.1, _SMOOTHED)
    weight = np.add.reduceat(bins.weight, starts)
    centre, level = (np.add.reduceat(bins.weight * x, starts) / weight for x in (log_f, psd))
    return np.interp(log_f, centre, level)
