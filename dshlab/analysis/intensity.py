"""Relative intensity noise, from the beat's amplitude.

The amplitude goes as √(P(t)·P(t − τ)), so its logarithm has the spectrum cos²(πfτ)·RIN + b, with
notches between those of the phase.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

import numpy as np

from dshlab._types import Array, Floats, Progress
from dshlab.analysis.measurement import analyze
from dshlab.demod.carrier import Carrier, find_carrier
from dshlab.demod.iq_correction import calibrate
from dshlab.errors import DshlabError
from dshlab.estimate import Z95, Estimate
from dshlab.filters import filter_gain, filter_order, interferometer_response
from dshlab.fit import Fit
from dshlab.fit.lines import find_lines
from dshlab.results.intensity import IntensityNoise
from dshlab.results.result import Result
from dshlab.spectrum import Spectrum
from dshlab.spectrum.bands import band_numbers
from dshlab.spectrum.beat_spectra import observe
from dshlab.trace import Trace, has_rate

_VALUES = 16.0  # independent ones in a band, at least
_CLEAR = 5.0  # standard deviations by which RIN must stand out
_COHERENT = 3.0  # and a conversion
_CEILING = 2.5  # make a 95% limit, even for the skewed mean of a few powers
_ROUNDS = 4  # of least squares, whose weights depend on the answer
_FLOOR_DOUBT = 0.15  # no floor is taken as flatter than this
_CONVERTED = 0.25  # of the noise above the floor
_NOTCH = 0.05  # a response under this would magnify any flaw of the receiver too much
_FRINGES_FROM = 0.3  # f·τ; from here on the response falls enough to tell RIN from the floor


def intensity_noise(
    trace: Trace | Iterable[Trace],
    result: Result | None = None,
    *,
    filter: str | float = "pse",
    calibration: Trace | None = None,
    progress: Progress | None = None,
) -> IntensityNoise:
    """The relative intensity noise of the laser behind a beat note, from a pass of its own.

    Parameters
    ----------
    trace
        The record, or several whose spectra are to be averaged.
    result
        What `analyze` made of it, for the delay, the band and the floor; by default
        ``analyze(trace)``.
    filter
        "pse", "wiener", "inverse", or any order m.
    calibration
        The record that `analyze` was given as such, if any.
    progress
        Called with the samples done and their total, as each record is read.

    Returns
    -------
    IntensityNoise
        One-sided, in 1/Hz, with the bins marked that are only upper limits.
    """
    order = filter_order(filter)
    traces = list(trace) if isinstance(trace, Iterable) and not hasattr(trace, "dtype") else [trace]
    records = [t for t in traces if isinstance(t, Trace) and t.quantity == "voltage"]
    if not records or len(records) < len(traces) or not isinstance(result, Result | None):
        raise DshlabError(
            "the intensity noise takes a Trace of the beat's voltage, which alone shows its "
            "amplitude, and the Result that analyze gave for it"
        )
    if result and "discriminator" in result.settings:
        raise DshlabError("a discriminator's voltage does not show the intensity noise apart")
    result = result or analyze(records, calibration=calibration)
    if result.source.calibrated and calibration is None:
        raise DshlabError("the result was made with a calibration record: give that here too")
    imbalance = calibrate(calibration) if calibration else None
    rate = result.source.sample_rate_hz
    if not all(has_rate(record, rate) for record in records):
        raise DshlabError("the result is of another record: the sample rates differ")
    records = [replace(record, sample_rate=rate) for record in records]
    fit, beat, top = result.fit, result.settings["beat_frequency"], result.settings["band"][1]
    delay = fit.delay.value if fit.delay else None
    first = find_carrier(records[0], beat, top, None, imbalance)
    carriers = [first, *(find_carrier(r, beat, top, first, imbalance) for r in records[1:])]
    each = (observe([c], len(first.samples) - 1, delay, progress).polar for c in carriers)
    polar = reduce(operator.add, each)
    inside = polar.spectrum().frequency <= min(fit.spectrum.frequency[-1], first.usable)
    phase, amplitude = polar.spectrum(0)[inside], polar.spectrum(1)[inside]
    coherent = _coherent(phase, amplitude.psd, polar.cross_spectrum()[inside], delay)
    return _reconstruct(amplitude, coherent, _wings(phase.frequency, fit, first), result, order)


def _reconstruct(
    amplitude: Spectrum, coherent: Floats, wings: Floats, result: Result, order: float
) -> IntensityNoise:
    f, fit, observed = amplitude.frequency, result.fit, np.maximum(amplitude.psd, 1e-100)
    if fit.delay:
        response = 1 - interferometer_response(f, fit.delay.value, amplitude.resolution) / 4
    else:  # half of each laser's relative intensity is in the amplitude
        response = np.full(len(f), fit.response[0] / 4)
    # A line gets a band of its own, or it would lift the bins around it.
    lined = find_lines(amplitude, np.full(len(f), observed.min()))[1]
    band = band_numbers(amplitude, amplitude.weight, _VALUES)
    band = np.cumsum((np.diff(band, prepend=0) > 0) | np.diff(lined, prepend=lined[0]))

    shape = _floor_shape(fit, f)
    plain = replace(amplitude, psd=np.maximum(observed - coherent, observed / 10) / shape)
    floor = _floor(plain[~lined], (response / shape)[~lined], band[~lined], result)
    background = floor.value * shape + 1e-100
    level = np.bincount(band, observed) / np.bincount(band, response)
    for _ in range(_ROUNDS):
        weight = amplitude.weight * response / (level[band] * (response + _NOTCH) + background) ** 2
        information = np.bincount(band, weight * response)
        level = np.maximum(np.bincount(band, weight * (observed - background)) / information, 0)

    def as_rin(power: Floats) -> Floats:
        return np.bincount(band, weight * power) / information

    chance = np.bincount(band, amplitude.weight * (response / background) ** 2) ** -0.5
    hidden = ((1 + _FLOOR_DOUBT) * floor.high - floor.value) * as_rin(shape)
    notched = np.bincount(band, response - _NOTCH) < 0
    limit = notched | (level < _CLEAR * chance + hidden)
    leaked = ~limit & (as_rin(coherent + wings) > _CONVERTED * level)
    doubt = (floor.value - (1 - _FLOOR_DOUBT / 2) * floor.low) * as_rin(shape)
    ceiling = level + np.hypot(_CEILING * information**-0.5, doubt)
    model = np.maximum(level, 1e-100)[band]
    # Noise of a known level, put in and filtered out again, keeps the notches on the model.
    filling = min(order, 1) * _NOTCH * model
    psd = (observed + filling) * filter_gain(response, model / (background + filling), order)
    return IntensityNoise(
        f,
        np.where((limit | leaked)[band], ceiling[band], psd),
        limit[band],
        leaked[band],
        model * response / (model * (response + _NOTCH) + background),
        floor.value,
    )


def _floor_shape(fit: Fit, frequency: Floats) -> Floats:
    """Additive noise has one spectrum in phase and amplitude, so the fit tells its shape."""
    if "floor_shape" not in fit.terms or "steps" in fit.terms or not fit.floor.low:
        return np.ones_like(frequency)
    return np.interp(frequency, fit.spectrum.frequency, fit.background / fit.floor.value)


def _floor(amplitude: Spectrum, response: Floats, band: Array, result: Result) -> Estimate:
    """From the amplitude's own notches if the band holds one, else from the phase's fit."""
    fit, f, observed = result.fit, amplitude.frequency, amplitude.psd
    band = np.unique(band, return_inverse=True)[1]
    count = np.bincount(band, amplitude.weight)
    mean = np.bincount(band, amplitude.weight * observed) / count
    quietest = np.argmin(mean * (1 + _CLEAR / np.sqrt(count)))
    lowest = float(mean[quietest])
    most = lowest * (1 + _CEILING / np.sqrt(count[quietest]))
    if not fit.delay or f[-1] * fit.delay.value < 0.55:
        if result.source.detectors > 1:  # the fit knows only the floor that they share
            return Estimate(0.0, 0.0, most)
        floor = fit.floor
        return Estimate(min(floor.value, lowest), min(floor.low, lowest), min(floor.high, most))

    # Regress on the response, with a slope for each band and one intercept for all.
    fringed = f * fit.delay.value > _FRINGES_FROM
    expected = mean[band]
    for _ in range(_ROUNDS):
        weight = amplitude.weight * fringed / expected**2
        sums = (weight * response * values for values in (1, response, observed))
        x, xx, xy = (np.bincount(band, terms) for terms in sums)
        xx = np.maximum(xx, 1e-300)
        information = max(weight.sum() - np.sum(x * (x / xx)), 1e-12 * weight.sum())
        value = float(np.clip((weight @ observed - np.sum(x * (xy / xx))) / information, 0, most))
        slope = np.maximum((xy - value * x) / xx, 0)
        expected = np.maximum(slope[band] * response + value, 1e-3 * mean[band])
    margin = Z95 / np.sqrt(information)
    return Estimate(value, max(value - margin, 0), min(value + margin, most))


def _coherent(phase: Spectrum, amplitude: Floats, cross: Array, delay: float | None) -> Floats:
    """The part of the amplitude's spectrum that follows the phase as a receiver makes it.

    A sloping gain puts the phase into the amplitude in quadrature, and dispersion in phase. A
    diode's own intensity noise follows its frequency in phase too, but with a sign that turns
    at every notch: so that part is judged over whole fringes, and not below the first.
    """
    f = phase.frequency

    def explained(part: Floats, exponent: int, band: Array) -> Floats:
        """Regress the amplitude on the phase times f^exponent, band by band."""
        lever = (f / f[-1]) ** exponent
        power, part = np.maximum(phase.psd * lever**2, 1e-100), part * lever
        total = np.maximum(np.bincount(band, phase.weight * power), 1e-100)
        gain = np.bincount(band, phase.weight * part) / total
        rest = np.abs(amplitude - 2 * gain[band] * part + gain[band] ** 2 * power)
        error = np.sqrt(np.bincount(band, phase.weight * power * rest) / 2) / total
        return np.where(np.abs(gain) > _COHERENT * error, gain**2, 0)[band] * power

    narrow = band_numbers(phase, phase.weight, _VALUES)
    sloped = explained(cross.imag, 1, narrow)
    if delay is None:
        return sloped
    fringe = np.rint(f * delay)
    whole = narrow[np.searchsorted(fringe, fringe)]
    return sloped + explained(cross.real, 2, whole) * (fringe > 0)


def _wings(frequency: Floats, fit: Fit, carrier: Carrier) -> Floats:
    """The most that the beat's own wings add to the amplitude's spectrum, without coherence.

    Those that the receiver cuts off are missed by the rest, and those of a real beat note's
    mirror images reach into the band.
    """
    level = fit.laser[-1] * (1 if fit.delay else fit.response[0] / 2)
    delay = fit.delay.value if fit.delay else np.inf

    def phase(offset: Floats) -> Floats:
        return level * np.minimum(2 / offset**2, (2 * np.pi * delay) ** 2)

    f = np.linspace(0, frequency[-1], 65)
    beyond = carrier.usable * (1 + np.geomspace(0.05, 100, 64))[:, None]
    # Fringes in both factors raise their product's mean by up to a half.
    cut = 0.75 * np.trapezoid(phase(beyond) * phase(beyond - f), beyond, axis=0)
    mirrored = sum(phase(apart - f) + phase(apart + f) for apart in carrier.mirrors) / 2
    return np.interp(frequency, f, cut + mirrored)
