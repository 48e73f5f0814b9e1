"""The laser's frequency-noise spectrum, reconstructed with the help of a fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Floats
from dshlab.filters import filter_gain, interferometer_response
from dshlab.fit import Fit

_BAND = 0.15  # in ln f, over which the data may overrule the model
_OVERRULE = 4.0  # standard deviations


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyNoise:
    """The one-sided spectrum S_ν.

    Attributes
    ----------
    frequency
        Hz.
    psd
        Hz²/Hz.
    uncertainty
        Hz²/Hz, one standard deviation of each bin's scatter.
    laser_share
        The laser's share of the power observed in each bin, from 0 to 1. Where it is small, PSE
        returns the model and `psd` is no measurement.
    resolution
        Hz, the width of each bin.
    """

    frequency: Floats
    psd: Floats
    uncertainty: Floats
    laser_share: Floats
    resolution: Floats

    def __repr__(self) -> str:
        f = self.frequency
        return f"<FrequencyNoise: {len(f)} bins, {f[0]:.3g} to {f[-1]:.3g} Hz>"


def frequency_noise(fit: Fit, filter: str | float = "pse") -> FrequencyNoise:
    """Filter the observed spectrum: "pse", "wiener", "inverse", or any order m."""
    spectrum = fit.spectrum
    f = spectrum.frequency
    correction = _correction(fit)
    laser, signal = fit.laser * correction, fit.signal * correction
    if filter in ("inverse", 0):
        response = interferometer_response(f, fit.delay.value, spectrum.resolution)
    else:
        response = fit.signal * f**2 / np.maximum(fit.laser, 1e-300)
    with np.errstate(divide="ignore"):
        gain = filter_gain(response, laser / (fit.background * f**2), filter) * f**2
    expected = signal + fit.background
    # A line's scatter is that of the noise beating with it.
    level = np.where(fit.fitted, expected, np.sqrt(expected * np.maximum(spectrum.psd, expected)))
    return FrequencyNoise(
        f,
        gain * spectrum.psd,
        gain * level * np.sqrt(2 / spectrum.dof),
        signal / expected,
        spectrum.resolution,
    )


def _correction(fit: Fit) -> Floats:
    """The factor by which the laser's noise departs from the model, in bands where it clearly does.

    Without it, PSE would return the model at every notch of such a band.
    """
    spectrum, f = fit.spectrum, fit.spectrum.frequency
    expected = fit.signal + fit.background
    share = fit.signal / expected
    usable = fit.fitted | (f < fit.band[0])
    for line in fit.lines:
        usable &= np.abs(f - line.frequency) > 4 * spectrum.resolution
    band = (np.log(f / f[0]) / _BAND).astype(int)
    weight = spectrum.weight * usable * share
    information = np.maximum(np.bincount(band, weight * share), 1e-300)
    excess = np.bincount(band, weight * (spectrum.psd / expected - 1)) / information
    clear = np.abs(excess) * np.sqrt(information) > _OVERRULE
    if not clear.any():
        return np.ones_like(f)
    factor = np.log(np.maximum(1 + excess * clear, 1e-3))
    return np.exp(np.interp(np.log(f / f[0]) / _BAND - 0.5, np.arange(len(factor)), factor))
