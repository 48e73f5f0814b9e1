"""Parametric Wiener filters, which take the interferometer and the detector out of a spectrum.

With H the interferometer's response, the family is

    |G|² = 1/|H|² · (1 + 1/(|H|²·SNR))^(−m),

where m = 0 is the inverse filter, m = 1 power spectrum equalization (PSE) and m = 2 the Wiener
filter. SNR is the hidden spectrum over the detector's, before the interferometer: S_ν/(b·f²).
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from dshlab._types import Array, Floats
from dshlab.errors import DshlabError, one_of, positive

__all__ = ["filter_gain", "interferometer_response", "reconstruct", "wiener_phase"]

ORDERS = {"inverse": 0.0, "pse": 1.0, "wiener": 2.0}
#: A Gaussian's full width at half maximum, in standard deviations.
FWHM = math.sqrt(8 * math.log(2))


def filter_order(order: str | float) -> float:
    """The order m of a filter given by name or number."""
    if isinstance(order, str):
        return ORDERS[one_of("filter", order, ORDERS)]
    return positive("filter order", order, or_zero=True)


@lru_cache(maxsize=16)
def hann(size: int) -> Array:
    """The periodic Hann window."""
    return (np.sin(np.pi * np.arange(size) / size) ** 2).astype(np.float32)


def window_correlation(lag: ArrayLike) -> Floats:
    """The Hann window's normalised autocorrelation; `lag` is in window lengths."""
    x = np.minimum(np.abs(np.asarray(lag, float)), 1.0)
    return (1 - x) * (2 + np.cos(2 * np.pi * x)) / 3 + np.sin(2 * np.pi * x) / (2 * np.pi)


def window_leakage(lag: ArrayLike) -> Floats:
    """1 − `window_correlation`, without its cancellation at small lags."""
    x = np.asarray(lag, float)
    # The bins of a spectrum share a few resolutions, so each run of equal lags is worked out once.
    first = np.flatnonzero(np.append(x.size > 0, x.ravel()[1:] != x.ravel()[:-1]))
    each = x.ravel()[first]
    leakage = np.where(each < 1e-3, 2 / 3 * (np.pi * each) ** 2, 1 - window_correlation(each))
    return np.repeat(leakage, np.diff(first, append=x.size)).reshape(x.shape)


def interferometer_response(
    frequency: ArrayLike, delay: float, resolution: ArrayLike = 0.0
) -> Floats:
    """|H|² = 4 sin²(πfτ), as a spectrum estimate sees it.

    Parameters
    ----------
    frequency
        Hz.
    delay
        s.
    resolution
        Hz, one over the length of the Hann-windowed segments of a Welch estimate, whose leakage
        fills the notches. Zero gives the ideal response.

    Returns
    -------
    ndarray
        |H|² at each frequency, from 0 to 4.
    """
    delay = positive("delay", delay)
    leakage = window_leakage(delay * np.asarray(resolution, float))
    ideal = 4 * np.sin(np.pi * np.asarray(frequency, float) * delay) ** 2
    return (1 - leakage) * ideal + 2 * leakage


def filter_gain(response: ArrayLike, snr: ArrayLike, order: str | float = "pse") -> Floats:
    """The power gain of a parametric Wiener filter, 1/|H|² · (1 + 1/(|H|²·SNR))^(−m).

    Parameters
    ----------
    response
        |H|², as from `interferometer_response`.
    snr
        The laser's noise over the detector's, S_ν/(b·f²), as a ratio and not in dB.
    order
        "pse", "wiener", "inverse", or any order m from 0 upwards.

    Returns
    -------
    ndarray
        |G|², the factor on the observed spectrum. Orders below 1 are infinite where |H|² is zero.

    References
    ----------
    M. Kantner and L. Mertenskötter, Opt. Express 31, 15994 (2023), doi:10.1364/OE.485866.
    """
    m = filter_order(order)
    h2, ratio = _matched(response=response, SNR=snr)
    with np.errstate(divide="ignore"):
        # Arranged to stay finite at the notches and for an SNR of zero or infinity.
        total = h2 + 1 / ratio
        # And for high orders, at which the powers by themselves would overflow.
        return (h2 / total) ** (m - 1) / total if m > 1 else h2 ** (m - 1) / total**m


def reconstruct(
    frequency: ArrayLike,
    psd: ArrayLike,
    snr: ArrayLike,
    delay: float,
    order: str | float = "pse",
    resolution: ArrayLike = 0.0,
) -> Floats:
    """The laser's spectrum behind an observed one, by a parametric Wiener filter.

    Parameters
    ----------
    frequency
        Hz.
    psd
        The observed spectrum. For frequency noise in Hz²/Hz, pass f² times the one-sided spectrum
        of the beat's phase.
    snr
        The laser's noise over the detector's, S_ν/(b·f²), as a ratio and not in dB.
    delay
        s.
    order
        "pse", "wiener", "inverse", or any order m from 0 upwards.
    resolution
        Hz, as in `interferometer_response`.

    Returns
    -------
    ndarray
        The laser's spectrum at each frequency, in the unit of `psd`.

    References
    ----------
    M. Kantner and L. Mertenskötter, Opt. Express 31, 15994 (2023), doi:10.1364/OE.485866.
    """
    f, observed = _matched(frequency=frequency, PSD=psd)
    return observed * filter_gain(interferometer_response(f, delay, resolution), snr, order)


def wiener_phase(
    phase_difference: ArrayLike,
    sample_rate: float,
    delay: float,
    frequency: ArrayLike,
    snr: ArrayLike,
) -> Floats:
    """The laser's own phase, from the beat's phase φ(t) − φ(t − τ) plus noise.

    This is the estimate of least mean square error. The mean phase and mean frequency are not in
    the data, and come out as zero. The error is larger within some tens of delays of either end.

    Parameters
    ----------
    phase_difference
        rad, the beat's unwrapped phase.
    sample_rate
        Hz.
    delay
        s.
    frequency
        Hz, rising, at which the SNR is given. It is interpolated in the logarithm.
    snr
        The laser's noise over the detector's, S_ν/(b·f²), as a ratio and not in dB.

    Returns
    -------
    ndarray
        rad, the laser's phase at each sample.

    References
    ----------
    M. Kantner and L. Mertenskötter, Opt. Express 31, 15994 (2023), doi:10.1364/OE.485866.
    """
    observed = np.asarray(phase_difference, float)
    if observed.ndim != 1 or observed.size < 2 or not np.isfinite(observed).all():
        raise DshlabError("the phase must be a one-dimensional array of finite numbers")
    known, ratio = _matched(frequency=frequency, SNR=snr)
    if known.ndim != 1 or known[0] <= 0 or (np.diff(known) <= 0).any():
        raise DshlabError("the SNR must be given at positive, rising frequencies")
    size = fft.next_fast_len(2 * observed.size, real=True)  # the record is not periodic
    f = fft.rfftfreq(size, 1 / positive("sample rate", sample_rate))[1:]
    log_snr = np.interp(np.log(f), np.log(known), np.log(np.clip(ratio, 1e-150, 1e150)))
    h = 1 - np.exp(-2j * np.pi * f * positive("delay", delay))
    spectrum = fft.rfft(observed - observed.mean(), size)
    spectrum[1:] *= h.conj() / (np.abs(h) ** 2 + np.exp(-log_snr))
    phase = fft.irfft(spectrum, size)[: observed.size]
    return phase - phase.mean()


def _matched(**arrays: ArrayLike) -> tuple[Array, ...]:
    """Non-negative arrays of one shape."""
    values = {name: np.asarray(array, float) for name, array in arrays.items()}
    for name, value in values.items():
        if not (value >= 0).all():
            raise DshlabError(
                f"the {name} holds negative numbers or NaN; give it linear, not in dB"
            )
    try:
        return tuple(np.broadcast_arrays(*values.values()))
    except ValueError:
        shapes = " and ".join(f"the {name} {value.shape}" for name, value in values.items())
        raise DshlabError(f"the shapes of {shapes} do not match") from None
