"""The laser's frequency-noise spectrum, reconstructed with the help of a fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dshlab._types import Array, Floats, Mask
from dshlab.filters import filter_gain, filter_order
from dshlab.fit import Fit
from dshlab.spectrum.bands import normal_deviate

_LINE_BINS = 4  # on either side of a line, over which the window spreads it


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyNoise:
    """The one-sided spectrum S_ν.

    Attributes
    ----------
    frequency
        Hz.
    psd
        Hz²/Hz. From two detectors, single bins may be negative.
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

    @property
    def asd(self) -> Floats:
        """√S_ν in Hz/√Hz; NaN where a cross-spectrum's bin is negative."""
        return in_unit("asd", self.frequency, self.psd)

    @property
    def phase_psd(self) -> Floats:
        """S_φ = S_ν/f² in rad²/Hz."""
        return in_unit("phase_psd", self.frequency, self.psd)

    @property
    def phase_noise_dbc(self) -> Floats:
        """L(f) = S_φ/2 in dBc/Hz; NaN where the bin is not positive."""
        return in_unit("phase_noise_dbc", self.frequency, self.psd)

    def __repr__(self) -> str:
        f = self.frequency
        return f"<FrequencyNoise: {len(f)} bins, {f[0]:.3g} to {f[-1]:.3g} Hz>"


def in_unit(quantity: str, frequency: Floats | float, psd: Floats | float) -> Floats:
    """S_ν in Hz²/Hz at `frequency` in Hz, as the attribute `quantity` of `FrequencyNoise`."""
    level = np.asarray(psd, float)
    if quantity == "psd":
        return level
    if quantity == "asd":
        return np.sqrt(np.where(level >= 0, level, np.nan))
    phase = level / frequency**2
    return (
        phase if quantity == "phase_psd" else 10 * np.log10(np.where(level > 0, phase / 2, np.nan))
    )


def frequency_noise(fit: Fit, filter: str | float = "pse") -> FrequencyNoise:
    """The laser's frequency noise, by a parametric Wiener filter on the observed spectrum.

    Parameters
    ----------
    fit
        From `fit_spectrum` or `Result.fit`. It holds the spectrum, and gives the filter its SNR.
    filter
        "pse" (power spectrum equalization), "wiener", "inverse", or any order m.

    Returns
    -------
    FrequencyNoise
        One-sided, in Hz²/Hz, on the bins of the observed spectrum.

    References
    ----------
    M. Kantner and L. Mertenskötter, Opt. Express 31, 15994 (2023), doi:10.1364/OE.485866.
    """
    spectrum = fit.spectrum
    f = spectrum.frequency
    laser, signal = fit.laser, fit.signal
    order, noise = filter_order(filter), scattering_noise(fit)
    response = fit.signal * f**2 / np.maximum(fit.laser, 1e-300) if order else fit.response
    with np.errstate(divide="ignore"):
        gain = filter_gain(response, laser / (noise * f**2), order) * f**2
    expected, observed = signal + noise, spectrum.psd + (noise - fit.background)
    # A line's scatter is that of the noise beating with it.
    level = np.where(fit.fitted, expected, np.sqrt(expected * np.maximum(observed, expected)))
    return FrequencyNoise(
        f,
        # The inverse filter takes no noise out, so a cross-spectrum needs none put back for it.
        gain * (spectrum.psd + min(order, 1) * (noise - fit.background)),
        gain * level * np.sqrt(2 / spectrum.dof),
        signal / expected,
        spectrum.resolution,
    )


def scattering_noise(fit: Fit) -> Floats:
    """rad²/Hz: all that scatters a bin besides the laser, even if a cross-spectrum lacks it."""
    return fit.background if fit.uncorrelated is None else fit.background + fit.uncorrelated


def laser_bins(fit: Fit) -> Mask:
    """The bins that hold no line and no other signal, those below the fitted band included."""
    f = fit.spectrum.frequency
    usable = fit.fitted | (f < fit.band[0])
    for line in fit.lines:
        usable &= np.abs(f - line.frequency) > _LINE_BINS * fit.spectrum.resolution
    return usable


def relative_residual(fit: Fit) -> Floats:
    """Each bin's departure from the model, over the power that makes it scatter."""
    return (fit.spectrum.psd - fit.signal - fit.background) / (fit.signal + scattering_noise(fit))


@dataclass(frozen=True, eq=False)
class Evidence:
    """What bins or bands say about a factor 1 + `excess` on the model's laser. The fields add."""

    weight: Floats
    score: Floats
    information: Floats  # one over the variance of `excess`

    @classmethod
    def of(cls, fit: Fit) -> Evidence:
        """Bin by bin. Lines and other signals give none."""
        share = fit.signal / (fit.signal + scattering_noise(fit))
        weight = fit.spectrum.weight * laser_bins(fit) * share
        return cls(weight, weight * relative_residual(fit), weight * share)

    def pooled(self, band: Array) -> Evidence:
        """The sums over the bins of each band number."""
        columns = (self.weight, self.score, self.information)
        weight, score, information = np.array([np.bincount(band, x) for x in columns], float)
        return Evidence(np.maximum(weight, 1e-150), score, np.maximum(information, 1e-300))

    @property
    def excess(self) -> Floats:
        return self.score / self.information

    @property
    def sigmas(self) -> Floats:
        """How far the observed power is from the model's, as a normal deviate."""
        return normal_deviate(1 + self.score / self.weight, self.weight**2 / self.information)
