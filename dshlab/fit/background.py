"""Takes the bench's own phase noise from a record with the fibre taken out.

With equal arms the laser's noise cancels. What is left is that of the modulator's driver and of the
receiver's oscillator or clock, and the detector's floor.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import product

import numpy as np

from dshlab._runs import runs
from dshlab._types import Array, Floats
from dshlab.demod.carrier import Carrier
from dshlab.errors import DshlabError
from dshlab.fit.delay.comb import find_comb
from dshlab.fit.lines import find_lines, gross_lines
from dshlab.fit.trusted_band import TrustedBand
from dshlab.model.bench_noise import BenchNoise
from dshlab.spectrum import Spectrum
from dshlab.spectrum.bands import band_starts
from dshlab.spectrum.beat_spectra import observe
from dshlab.units import format_quantity, hertz

_BAND_RATIO, _BAND_VALUES = 2 ** (1 / 6), 20  # of the bands through which the curve is drawn
_FEWEST_BANDS = 6
# The curve is a Gaussian process in ln S against ln f, about a straight line. Its span in ln f and
# its σ are the likeliest of these: from a loop's sharp peak to a plain pedestal.
_SPANS, _SIZES = (0.12, 0.25, 0.5, 0.8, 1.2, 1.8), (0.03, 0.2, 1.0)
_KNOT_STEP, _BELOW = 0.04, 7.0  # in ln f: between its knots, and from its lowest band down
_NEGLIGIBLE = 0.05  # an error that moves no band by this share of its own σ gets no parameter
_LOUDER, _SURELY = 1.5, 5.0  # a factor and standard deviations by which no record is under its own


@contextmanager
def in_background() -> Iterator[None]:
    """Has an error name the record that it is about."""
    try:
        yield
    except DshlabError as error:
        raise DshlabError(f"in the background, {error}") from error


def beat_background(carrier: Carrier) -> BenchNoise:
    """From the carrier of a beat note's voltage."""
    spectra = observe([carrier], len(carrier.samples) - 1, None)
    sidebands = spectra.sidebands()
    spectrum = spectra.phase.spectrum().between(0, min(sidebands.intact, carrier.usable))
    return bench_noise(spectrum, sidebands.floor, sidebands.masked)


def bench_noise(
    spectrum: Spectrum, floor: float = np.inf, masked: tuple[tuple[float, float], ...] = ()
) -> BenchNoise:
    """From the phase's spectrum, without the `masked` stretches in Hz.

    `floor` is the most, in rad²/Hz, that may be the detector's.
    """
    if len(spectrum) and (comb := find_comb(spectrum)):
        raise DshlabError(
            f"the spectrum has the notches of a delay of {format_quantity(comb.delay, 's')}, so "
            "it holds the laser's noise: take the fibre out, and make the two arms equally long"
        )
    f, intact = spectrum.frequency, TrustedBand(masked=masked).intact(spectrum.frequency)
    rough = _curve(spectrum[intact & ~gross_lines(spectrum)])
    lined = find_lines(spectrum, rough({}, f))[1]
    curve, half = _curve(spectrum[intact & ~lined]), spectrum.resolution / 2
    lines = [(float(f[a] - half[a]), float(f[b - 1] + half[b - 1])) for a, b in runs(lined)]
    floor = min(floor, float(curve.level[curve.frequency > curve.low].min()))
    return replace(curve, floor=floor, masked=(*masked, *lines))


def _curve(spectrum: Spectrum) -> BenchNoise:
    """The spectrum's smooth curve with its errors, and no floor."""
    first = band_starts(spectrum, _BAND_RATIO, _BAND_VALUES) if len(spectrum) else np.empty(0, int)
    if len(first) < _FEWEST_BANDS:
        raise DshlabError("the record is too short for a spectrum: record for as long as the beat")
    log_f, count = np.log(spectrum.frequency), np.add.reduceat(spectrum.weight, first)

    def mean(values: Floats) -> Floats:
        return np.add.reduceat(spectrum.weight * values, first) / count

    # Each band's level at its middle, whatever the slope within it.
    x, psd = mean(log_f), spectrum.psd + 1e-100
    rough = np.log(mean(psd))
    y = rough + np.log(mean(psd / np.exp(np.interp(log_f, x, rough)))) + 1 / (2 * count)
    middle, level = np.average(x, weights=count), np.average(y, weights=count)

    def prior(a: Floats, b: Floats, span: float, size: float) -> Array:
        line = 25 + 4 * np.outer(a - middle, b - middle)  # of any height, and any usual slope
        return line + size**2 * np.exp(-(np.subtract.outer(a, b) ** 2) / (2 * span**2))

    def cost(shape: tuple[float, float]) -> float:
        covariance = prior(x, x, *shape) + np.diag(1 / count)
        misfit = (y - level) @ np.linalg.solve(covariance, y - level)
        return float(misfit + np.linalg.slogdet(covariance)[1])

    shape = min(product(_SPANS, _SIZES), key=cost)
    knots = np.arange(log_f[-1], x[0] - _BELOW, -_KNOT_STEP)[::-1]
    across = prior(x, knots, *shape)
    gain = np.linalg.solve(prior(x, x, *shape) + np.diag(1 / count), across).T
    # In units of the bands' own σ, so that an error counts by what it does to a fit.
    unit = np.interp(knots, x, count**-0.5)
    covariance = (prior(knots, knots, *shape) - gain @ across) / np.outer(unit, unit)
    variances, axes = np.linalg.eigh(covariance)
    errors = (axes * np.sqrt(np.maximum(variances, 0))).T
    errors = errors[np.abs(errors).max(axis=1) > _NEGLIGIBLE] * unit
    curve = np.exp(level + gain @ (y - level))
    return BenchNoise(np.exp(knots), curve, errors, 0.0, float(np.exp(x[0])))


def with_background(trusted: TrustedBand, bench: BenchNoise, spectrum: Spectrum) -> TrustedBand:
    """`trusted` with the bench's noise, if that can be a part of this `spectrum` of the phase."""
    top = min(trusted.top, bench.top)
    trusted = replace(trusted, top=top, masked=(*trusted.masked, *bench.masked), bench=bench)
    shared = spectrum[trusted.intact(spectrum.frequency)].between(bench.low, top)
    if not len(shared):
        raise DshlabError("the background shares no offsets with the record: take both alike")
    first, own = band_starts(shared, _BAND_RATIO, _BAND_VALUES), bench({}, shared.frequency)
    count = np.add.reduceat(shared.weight, first)
    f, ratio, whole = (
        np.add.reduceat(shared.weight * values, first) / count
        for values in (
            shared.frequency,
            shared.psd / (own + bench.floor),
            own / (own + bench.floor),
        )
    )
    error = np.hypot(
        count**-0.5, np.interp(f, bench.frequency, np.linalg.norm(bench.errors, axis=0))
    )
    if (louder := whole > _LOUDER * ratio * np.exp(_SURELY * error)).any():
        raise DshlabError(
            f"the background is noisier than the record near {hertz(f[louder][0])}, so it is not "
            "this bench's: check that the two are not swapped, and change only the fibre"
        )
    return trusted
