"""The analysis of one kind of record: a beat's phase or frequency, from a meter or a counter.

A counter's reading is the phase's advance during its gate. Without dead time the readings are
therefore the steps of the phase, exactly as the demodulator gives them. The phase is then sampled
with no filter before it, but white frequency noise aliases to a nearly white floor, which the fit
takes for the detector's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from dshlab._types import Progress
from dshlab.analysis.length import require_long_enough
from dshlab.analysis.phase_analysis import (
    PhaseAnalysis,
    PhaseSpectrum,
    PhaseSteps,
    about_hidden_delay,
)
from dshlab.analysis.record_warnings import about_screening
from dshlab.analysis.request import Request
from dshlab.demod.carrier import ANALYZER_FLAT, MIN_SAMPLES
from dshlab.demod.measured_phase import MeasuredPhase, chunk_sums
from dshlab.demod.phase import BLOCK, block_ranges
from dshlab.demod.sampling import too_short
from dshlab.demod.screening import Tally
from dshlab.errors import APART, DshlabError, positive
from dshlab.fit.background import bench_noise
from dshlab.fit.budget import Answer, Bounds
from dshlab.fit.finish import Draft, Finding
from dshlab.fit.trusted_band import TrustedBand
from dshlab.model.bench_noise import BenchNoise
from dshlab.notices import warning
from dshlab.results.source import Record
from dshlab.spectrum import Spectrum, SpectrumAccumulator
from dshlab.spectrum.accumulator import TimedAccumulator
from dshlab.spectrum.timeline import Timeline
from dshlab.trace import Trace
from dshlab.units import format_quantity, hertz

_SAME_GATE = 0.005  # relative; a header's gate time and a column of times are rounded differently
_FEWEST_GATES = 128  # in a record; fewer leave the spectrum too few bins under the first null
# Of the sample rate. Two lasers' white noise aliases to a floor that bends by 1% of the spectrum
# here, and no notch tells that bend from the plateau. At 0.4 it would read 2% low.
_TWO_LASERS_TOP = 0.2
_QUIETEST = 1e-17  # rad²/Hz; the shot noise of a beat of 10 mW, and far under any meter's floor
_COARSE = 0.01  # of the linewidth; rounding that may add more is worth a warning


@dataclass(frozen=True, eq=False)
class MeterSpectra:
    """The spectrum and the counts of one or more records."""

    phase: SpectrumAccumulator
    tally: Tally
    resolution: float  # Hz, to which readings of frequency are rounded; else zero
    reach: float  # Hz, up to which the meter is flat
    beat: float  # Hz, in the first record
    timeline: Timeline
    records: int = 1

    def __add__(self, other: MeterSpectra) -> MeterSpectra:
        coarser, records = max(self.resolution, other.resolution), self.records + other.records
        phase, tally = self.phase + other.phase, self.tally + other.tally
        timeline = self.timeline + other.timeline
        return MeterSpectra(phase, tally, coarser, self.reach, self.beat, timeline, records)


def meter_steps(phases: Sequence[MeasuredPhase], rate: float, reach: float) -> PhaseSteps:
    """Of one or two channels at `rate` Hz, from a meter that is flat up to `reach` Hz."""
    first = phases[0]

    def reduce(
        most: int, length: int, delay: float | None, progress: Progress | None
    ) -> MeterSpectra:
        spectra = TimedAccumulator(rate, length, delay, len(phases), most)
        tally, totals = Tally(), np.zeros(1)
        for start, stop in block_ranges(most, BLOCK):  # short, since they are in double precision
            steps, found = zip(*(phase.steps(start, stop) for phase in phases), strict=True)
            spectra.add(np.array(steps) if steps[1:] else steps[0])
            tally += found[0]
            totals = totals + spectra.slicing.totals(start, chunk_sums(steps[0]))
            if progress:
                progress(stop, most)
        spectra.end_record()
        timeline = spectra.timeline(totals, first.frequency, math.nan)
        return MeterSpectra(spectra, tally, first.resolution, reach, first.frequency, timeline)

    return PhaseSteps(first.count, rate, reduce)


class MeterAnalysis(PhaseAnalysis):
    """Takes the phase as the meter gives it, and allows for the meter's gate, filter and digits."""

    name = "a record of phase or frequency"
    takes: ClassVar = {"background", "consistency", "bayes"}
    _gate: float | None = None
    _opened = False

    @staticmethod
    def accepts(capture: object, request: Request) -> bool:
        return isinstance(capture, Trace) and capture.quantity != "voltage"

    def _open(self, traces: Sequence[Trace]) -> PhaseSteps:
        (trace,), rate, band = traces, traces[0].sample_rate, self._request.band
        if self._opened and _gate(trace) != self._gate:
            raise DshlabError(f"records with different gate times {APART}")
        self._opened, self._gate, needs = True, _gate(trace), {"the spectrum": MIN_SAMPLES / rate}
        require_long_enough(trace, self._options.nominal_delay, band, lambda: needs)
        if len(trace) < MIN_SAMPLES:
            raise too_short(trace, needs)
        phase, slowest = MeasuredPhase(trace), rate / max(self._gate or 1, 1)
        reach = min(ANALYZER_FLAT * slowest, trace.bandwidth or math.inf)
        reach = min(band[1], slowest / 2) if band[1] else reach
        return meter_steps([phase], rate, reach)

    def _measure_background(self, background: Trace) -> BenchNoise:
        steps = self._open(self._conformed([background]))
        return bench_noise(self._spectrum(steps.reduce(steps.count, steps.count, None, None)))

    def _spectrum(self, spectra: MeterSpectra) -> Spectrum:
        spectrum = spectra.phase.spectrum().between(0, spectra.reach)
        if self._gate and self._gate > 1:
            # The accumulator has allowed for a mean over one sample interval.
            cycles = spectrum.frequency / self._like[0].sample_rate
            gain = (np.sinc(cycles * self._gate) / np.sinc(cycles)) ** 2
            spectrum = replace(spectrum, psd=spectrum.psd / gain)
        return spectrum

    def _prepare(self, spectra: MeterSpectra) -> PhaseSpectrum:
        spectrum, low = self._spectrum(spectra), self._request.band[0]
        if len(spectrum) and (level := float(np.median(spectrum.psd))) < _QUIETEST:
            raise DshlabError(
                f"as a {self._like[0].quantity}, the samples mean a phase noise of {level:.1g} "
                "rad²/Hz, far under what any meter can see: check their unit, and if they are a "
                "discriminator's volts, give its slope (--slope 42MHz/V) and not their quantity"
            )
        trusted = TrustedBand(low=low or 0.0, top=spectra.reach, reach=spectra.reach)
        return PhaseSpectrum(spectrum, trusted, self._search, [*about_screening(spectra.tally)])

    def fit(self, spectra: MeterSpectra) -> tuple[Draft, Record]:
        phase, first, tally = self.prepared(spectra), self._like[0], spectra.tally
        draft, lower = self._fit(phase), _TWO_LASERS_TOP * first.sample_rate
        if self._options.response and draft.answer.resolved and not self._request.band[1]:
            with suppress(DshlabError):  # the user's band may start above that
                if lower < draft.fit.band[1] and (safer := self._fit(phase, lower)).answer.resolved:
                    draft = safer
        draft = draft.plus(*about_hidden_delay(draft, phase))
        draft = draft.plus(*self._about_rounding(draft.answer, spectra.resolution))
        record = Record(
            first.source,
            spectra.records,
            tally.samples / first.sample_rate,
            first.sample_rate,
            beat_frequency_hz=spectra.beat,
            demodulation_bandwidth_hz=spectra.reach,
            share_left_out=tally.removed / tally.samples,
            phase_jumps=tally.jumps,
            quantity=first.quantity,
            procedure="Welch's method gave the spectrum of the beat's phase from the readings.",
            start_s=first.start,
        )
        return draft.plus(*self._about_gate(draft.answer)), record

    def _about_rounding(self, width: Answer, resolution: float) -> list[Finding]:
        """Rounding each reading adds white frequency noise, which only notches would show."""
        response = self._options.response
        if not (response and width.resolved) or width.estimator == "fixed":
            return []
        added = np.pi * resolution**2 / (6 * self._like[0].sample_rate) / response.mean
        if added < _COARSE * width.value:
            return []
        step = format_quantity(resolution, "Hz")
        notice = warning("coarse_readings", step=step, added=hertz(added))
        return [Bounds("rounding", max(width.low - added, 0.0), white=True), notice]

    def _about_gate(self, width: Answer) -> list[Finding]:
        """With dead time each reading has the noise of its short gate, which all seems white."""
        if self._gate is None and self._like[0].quantity == "frequency":
            return [warning("gate_assumed")]
        if self._gate is None or self._gate >= 1:
            return []
        level = format_quantity(self._gate * (width.value if width.resolved else width.high), "Hz")
        white = level if width.resolved else f"under {level}"
        limit = Bounds("dead_time", 0.0, white=True, guess=self._gate * width.value)
        return [limit, warning("dead_time", share=self._gate, white=white)]


def _gate(trace: Trace) -> float | None:
    """A counter's stated gate time, in sample intervals."""
    if trace.quantity != "frequency" or (stated := trace.metadata.get("gate_time")) is None:
        return None
    gate = positive("gate time", stated) * trace.sample_rate
    if gate > len(trace) / _FEWEST_GATES:
        raise DshlabError(
            f"a gate time of {format_quantity(stated, 's')} is too long for a record of "
            f"{format_quantity(trace.duration, 's')}: check its unit"
        )
    return 1.0 if abs(gate - 1) < _SAME_GATE else round(gate, 4)
