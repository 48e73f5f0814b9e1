"""The analysis of one kind of record: a discriminator's voltage against time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from dshlab._types import Array, Floats
from dshlab.analysis.cross import CrossSpectrum
from dshlab.analysis.fringe import dark_noise, fit_fringe
from dshlab.analysis.length import require_long_enough
from dshlab.analysis.meters import MeterSpectra, meter_steps
from dshlab.analysis.phase_analysis import PhaseAnalysis, PhaseSpectrum, PhaseSteps
from dshlab.analysis.record_warnings import about_screening
from dshlab.analysis.request import Band, Request
from dshlab.demod.carrier import ANALYZER_FLAT, MIN_SAMPLES
from dshlab.demod.iq_correction import clipped_share
from dshlab.demod.measured_phase import MeasuredPhase
from dshlab.demod.sampling import excerpts, too_short
from dshlab.errors import DshlabError
from dshlab.fit import Fit
from dshlab.fit.budget import Contribution, scale_error
from dshlab.fit.finish import Draft, Finding
from dshlab.fit.options import FitOptions
from dshlab.fit.trusted_band import TrustedBand
from dshlab.model.bench_noise import BenchNoise
from dshlab.model.response import Fringe
from dshlab.notices import warning
from dshlab.results.history import History
from dshlab.results.source import Record
from dshlab.spectrum import Spectrum
from dshlab.spectrum.bands import band_starts
from dshlab.trace import Trace, has_rate, starts_alike

_EXCERPTS = (2**13, 8)  # samples in each, and how many, in which clipping is looked for
_GLANCES = (2**8, 64)  # likewise, whose means show how far the laser strays
_UNFILTERED = 0.5  # the least that is left at half the sample rate, if no filter acts before it
_ALIASED = 0.03  # of the plateau; more is worth a warning
_COHERENT_VALUES = 40.0  # independent ones in a band from which two detectors' gains are compared
_SAME_GAIN = 3.0  # σ within which two detectors' gains are taken as equal


class DiscriminatorAnalysis(PhaseAnalysis):
    """Takes the volts times the slope as a counter's readings that have no gate."""

    name = "a discriminator's voltage"
    takes: ClassVar = {"discriminator", "dark", "cross", "bayes"}
    _dark: BenchNoise | None = None
    _clipped = 0.0  # the largest share in any record
    _drift = 0.0  # V, the largest RMS of the slow motion in any record

    def __init__(self, request: Request) -> None:
        super().__init__(replace(request, options=replace(request.options, own_response=Fringe())))

    def revised(self, options: FitOptions, band: Band) -> Self:
        return super().revised(replace(options, own_response=Fringe()), band)

    @staticmethod
    def accepts(capture: object, request: Request) -> bool:
        is_voltage = isinstance(capture, Trace) and capture.quantity == "voltage"
        return is_voltage and request.discriminator is not None

    def _open(self, traces: Sequence[Trace]) -> PhaseSteps:
        trace, dark = traces[0], self._request.dark
        if any(
            len(other) != len(trace) or not has_rate(other, trace.sample_rate) for other in traces
        ):
            raise DshlabError(
                f"two detectors must be sampled together, not as {' and '.join(map(repr, traces))}"
            )
        steps = self._steps(traces)
        self._clipped = max(self._clipped, clipped_share(excerpts(trace.samples, *_EXCERPTS)))
        self._drift = max(self._drift, float(excerpts(trace.samples, *_GLANCES).mean(axis=1).std()))
        if dark is not None:
            off = self._steps([_alike(dark, traces)])
            self._dark = dark_noise(self._spectrum(off.reduce(off.count, off.count, None, None)))
            self._request = replace(self._request, dark=None)  # workers are sent no samples
        return steps

    def _steps(self, traces: Sequence[Trace]) -> PhaseSteps:
        assert self._request.discriminator
        slope, rate, band = (
            self._request.discriminator.slope,
            traces[0].sample_rate,
            self._request.band,
        )
        for trace in traces:
            _require_volts(trace)
        needs = {"the spectrum": MIN_SAMPLES / rate}
        require_long_enough(traces[0], None, band, lambda: needs)
        if len(traces[0]) < MIN_SAMPLES:
            raise too_short(traces[0], needs)
        reach = min(ANALYZER_FLAT * rate, traces[0].bandwidth or math.inf)
        phases = [MeasuredPhase(trace, slope) for trace in traces]
        return meter_steps(phases, rate, min(band[1] or reach, rate / 2))

    def _ungated(self, f: Floats) -> Floats:
        """The accumulator has allowed for a mean over each sample interval, which is not taken."""
        return np.sinc(f / self._like[0].sample_rate) ** 2

    def _spectrum(self, spectra: MeterSpectra, channel: int = 0, top: float = 0.0) -> Spectrum:
        spectrum = spectra.phase.spectrum(channel).between(0, top or spectra.reach)
        return replace(spectrum, psd=spectrum.psd * self._ungated(spectrum.frequency))

    def _prepare(self, spectra: MeterSpectra) -> PhaseSpectrum:
        low, top = self._request.band[0] or 0.0, spectra.reach
        findings: list[Finding] = [*about_screening(spectra.tally)]
        if self._clipped:
            findings.append(warning("clipping", share=self._clipped))
        trusted = TrustedBand(low, top, top, demodulated=False)
        return PhaseSpectrum(self._spectrum(spectra), trusted, self._search, findings)

    def fit(self, spectra: MeterSpectra) -> tuple[Draft, Record]:
        phase, first, tally = self.prepared(spectra), self._like[0], spectra.tally
        assert self._request.discriminator
        drift = self._drift * self._request.discriminator.slope
        if len(self._like) == 1:
            draft = fit_fringe(phase.spectrum, self._request, phase.trusted, self._dark, drift)
        else:
            cross, gain_error = self._cross(spectra, phase.trusted.top)
            trusted = replace(phase.trusted, known=cross.background)
            draft = cross.unshift(fit_fringe(cross.shifted, self._request, trusted, None, drift))
            draft = draft.plus(scale_error("slope", gain_error))
        found = "cross-spectrum of two detectors" if self._like[1:] else "spectrum"
        record = Record(
            first.source,
            spectra.records,
            tally.samples / first.sample_rate,
            first.sample_rate,
            demodulation_bandwidth_hz=spectra.reach,
            share_left_out=tally.removed / tally.samples,
            phase_jumps=tally.jumps,
            detectors=len(self._like),
            quantity="discriminator",
            procedure=f"Welch's method gave the {found} of the discriminator's voltage."
            + " The noise off resonance was recorded apart, and subtracted." * bool(self._dark),
            start_s=first.start,
        )
        return draft.plus(*phase.findings, *self._about_aliasing(spectra, draft)), record

    def history(self, spectra: MeterSpectra, fit: Fit) -> tuple[History | None, list[Finding]]:
        return (None, []) if self._like[1:] else super().history(spectra, fit)

    def _cross(self, spectra: MeterSpectra, top: float) -> tuple[CrossSpectrum, float]:
        """With the second detector brought to the first one's gain; and σ of the scale for that."""
        one, two = (self._spectrum(spectra, channel, top) for channel in (0, 1))
        cross = spectra.phase.cross_spectrum()[: len(one)] * self._ungated(one.frequency)
        gain, error = _relative_gain(one, two.psd, cross)
        mean, cross = (one.psd + two.psd / gain**2) / 2, cross / gain
        common, apart = (replace(one, psd=(mean + side * cross.real) / 2) for side in (1, -1))
        return CrossSpectrum(common, apart, -cross.imag / 2, one.frequency**-2.0), error

    def _about_aliasing(self, spectra: MeterSpectra, draft: Draft) -> list[Finding]:
        """Many oscilloscopes sample with no filter, and the laser's noise then folds down."""
        assert self._request.discriminator
        first, pole = self._like[0], self._request.discriminator.pole
        rate = first.sample_rate
        if not draft.answer.resolved or (first.bandwidth or math.inf) <= rate / 2:
            return []
        if not (self._dark or (pole and pole < rate / 2)):  # the answer is a limit anyway
            return []
        whole = self._spectrum(spectra, top=rate / 2)
        passed, last = (
            np.mean(part.psd * part.frequency**2)
            for part in (whole.between(0.3 * rate, 0.35 * rate), whole.between(0.47 * rate, rate))
        )
        if last < _UNFILTERED * passed:
            return []
        # Σ (pole/k·rate)² over all k but zero. Without a pole, nothing says how much there is.
        aliased = min((math.pi * pole / rate) ** 2 / 3, 1.0) if pole else 0.0
        said = [warning("may_be_aliased")] * (not pole or aliased > _ALIASED)
        return [Contribution("aliasing", aliased / (1 + aliased), 0.0), *said]


def _require_volts(trace: Trace) -> None:
    if trace.is_complex:
        raise DshlabError(
            "a discriminator gives one real voltage, and the record is I/Q: choose one channel "
            "(--channel), or if it is a beat note, leave out the slope"
        )
    if unit := trace.metadata.get("unit"):
        raise DshlabError(
            f"the samples are in {unit}, and the slope is for volts: export them in volts, or in "
            "Python scale them, and make a new dshlab.Trace"
        )


def _alike(dark: object, traces: Sequence[Trace]) -> Trace:
    """The `dark` record, if it shows the noise that `traces` have besides the laser's."""
    trace = traces[0]
    if traces[1:]:
        raise DshlabError(
            "a dark record already shows all that a second detector would take out: give one of "
            "the two"
        )
    if not isinstance(dark, Trace) or not has_rate(dark, trace.sample_rate):
        raise DshlabError(
            f"the dark record must be taken with the same settings, not as {dark!r} against "
            f"{trace!r}"
        )
    if starts_alike(dark, trace):
        raise DshlabError("the dark record is the record itself: take another, off resonance")
    return dark


def _relative_gain(first: Spectrum, second: Floats, cross: Array) -> tuple[float, float]:
    """The second detector's slope over the first's, with its sign, and σ of its logarithm.

    Whatever their own noise, it lies between C/P₁ and P₂/C, which meet where the laser rules.
    """
    starts = band_starts(first, 1.5, _COHERENT_VALUES)
    one, two, both = (
        np.add.reduceat(first.weight * y * first.frequency**2, starts)
        for y in (first.psd, second, cross.real)
    )
    best = int(np.argmax(both**2 / (one * two)))
    low, high = abs(both[best]) / one[best], two[best] / abs(both[best])
    gain, spread = math.sqrt(low * high), max(math.log(high / low) / 2, 0.0)
    error = math.hypot(spread / 2, math.sqrt(spread / _COHERENT_VALUES))
    # Where the data allow it, the slope that was given is that of both.
    if abs(math.log(gain)) < _SAME_GAIN * error:
        gain, error = 1.0, 0.0
    return math.copysign(gain, both[best]), min(error, 0.5)
