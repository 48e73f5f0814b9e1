"""The analysis of one kind of record: a beat note's voltage against time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from dshlab._threads import meanwhile
from dshlab._types import Progress
from dshlab.analysis.cross import CrossSpectrum
from dshlab.analysis.dark import Dark, measure_dark
from dshlab.analysis.length import require_long_enough
from dshlab.analysis.misreading import likely_content, refuse_interleaved
from dshlab.analysis.modulation import refuse_amplitude_modulation
from dshlab.analysis.phase_analysis import (
    PhaseAnalysis,
    PhaseSpectrum,
    PhaseSteps,
    about_hidden_delay,
)
from dshlab.analysis.phase_scale import about_phase_scale
from dshlab.analysis.record_warnings import about_record
from dshlab.analysis.request import Request
from dshlab.analysis.unit_checks import check_rate
from dshlab.demod.carrier import Carrier, find_carriers, needed_duration
from dshlab.errors import DshlabError, NoBeatError, NoSignalError
from dshlab.fit.background import beat_background
from dshlab.fit.finish import Draft
from dshlab.fit.pipeline import run_fit
from dshlab.fit.trusted_band import TrustedBand
from dshlab.model.bench_noise import BenchNoise
from dshlab.results.source import Record
from dshlab.spectrum.beat_line import BeatBins, BeatLine, beat_bins, beat_line
from dshlab.spectrum.beat_spectra import BeatSpectra, observe
from dshlab.spectrum.sidebands import occupied_bandwidth, unclipped_top
from dshlab.trace import Trace


class BeatAnalysis(PhaseAnalysis):
    """Demodulates beat notes, and judges their phase by their amplitude."""

    name = "a beat note's voltage"
    takes: ClassVar = {"beat_frequency", "calibration", "dark", "background", "cross"}
    takes |= {"consistency", "bayes"}
    _dark: Dark | None = None
    _line: BeatLine | None = None  # of the first record
    _bins: Callable[[], BeatBins] | None = None  # until its delay is known

    @staticmethod
    def accepts(capture: object, request: Request) -> bool:
        return isinstance(capture, Trace) and capture.quantity == "voltage"

    def observe(self, captures: Sequence[Trace], progress: Progress | None) -> Any:
        spectra = super().observe(captures, progress)
        if bins := self._bins:
            self._bins = None  # workers are sent no samples
            delay = None if self._options.response else self.prepared(spectra).shown.value
            self._line = beat_line(bins(), delay)
        return spectra

    def _open(self, traces: Sequence[Trace]) -> PhaseSteps:
        trace, request, options = traces[0], self._request, self._options
        if len(traces) > 1 and (request.calibration or options.method == "consistency"):
            what = "a calibration" if request.calibration else "the consistency method"
            raise DshlabError(f"{what} is for one detector, and a cross-spectrum has two")
        if not self._first:
            check_rate(trace.sample_rate, two_lasers=bool(options.response))
            refuse_interleaved(trace)
            needs = lambda: needed_duration(trace, request.beat_frequency)  # noqa: E731
            require_long_enough(trace, options.nominal_delay, request.band, needs)
        carriers = self._carriers(traces)
        if isinstance(request.dark, Trace):
            self._dark = measure_dark(request.dark, trace, carriers[0])
            self._request = replace(request, dark=None)  # workers are sent no samples

        def reduce(
            most: int, length: int, delay: float | None, progress: Progress | None
        ) -> BeatSpectra:
            spectra = observe(carriers, length, delay, progress, most)
            if not (self._first or self._bins):  # the search for the delay needs only one core
                self._bins = meanwhile(partial(beat_bins, trace, carriers[0]))
            polar, carrier = spectra.polar, spectra.carrier
            if length <= most and polar.share_used and not (options.response or carrier.homodyne):
                phase, amplitude = polar.spectrum(0), polar.spectrum(1).psd
                refuse_amplitude_modulation(trace, carrier, phase, amplitude, options.nominal_delay)
            return spectra

        return PhaseSteps(len(carriers[0].samples) - 1, carriers[0].sample_rate, reduce)

    def _carriers(self, traces: Sequence[Trace]) -> list[Carrier]:
        asked, like = self._request, self._first[0].carrier if self._first else None
        beat, top = asked.beat_frequency, asked.band[1]
        try:
            return find_carriers(traces, beat, top, like, asked.calibration)
        except NoBeatError as error:
            _, named, channel = (traces[0].source or "").partition(", channel ")
            finding = f"channel {channel}: {error.finding}" if named else error.finding
            advice = error.advice
            if isinstance(error, NoSignalError) and not traces[0].is_complex and advice:
                advice += "; for a discriminator's volts, give its slope (--slope 42MHz/V)"
            raise type(error)(finding, likely_content(traces[0]) or advice) from None

    def _measure_background(self, background: Trace) -> BenchNoise:
        return beat_background(self._carriers([background])[0])

    def _prepare(self, spectra: BeatSpectra) -> PhaseSpectrum:
        spectrum, sidebands, dark = spectra.phase.spectrum(), spectra.sidebands(), self._dark
        if dark:
            sidebands = dark.marked_in(sidebands)
        carrier, floor, (low, high) = spectra.carrier, sidebands.floor, self._request.band
        occupied = occupied_bandwidth(spectrum.between(0, sidebands.intact), floor)
        trusted = TrustedBand(
            low=low or 0.0,
            top=unclipped_top(sidebands.intact, occupied) if high is None else carrier.usable,
            reach=sidebands.reach,
            masked=sidebands.masked,
            mirrors=carrier.mirrors,
            # Clipping takes the noise out of the amplitude, and leaves it in the phase.
            floor=None if carrier.clipped else (floor, floor * sidebands.floor_error),
            snr=carrier.snr,
            amplitude=sidebands.amplitude,
            centred=carrier.pickup.removed,
            third_path=sidebands.third_path,
        )
        findings = about_phase_scale(carrier, sidebands, dark.pickup if dark else None)
        findings += about_record(spectra, sidebands, occupied)
        findings += check_rate(self._like[0].sample_rate, two_lasers=bool(self._options.response))
        return PhaseSpectrum(spectrum, trusted, self._search, findings)

    def fit(self, spectra: BeatSpectra) -> tuple[Draft, Record]:
        phase = self.prepared(spectra)
        if spectra.detectors == 1:
            draft = self._fit(phase)
            draft = draft.plus(*about_hidden_delay(draft, phase))
        else:
            cross = CrossSpectrum.of(spectra.phase, phase.trusted.top)
            floor = phase.trusted.floor and spectra.common_floor(phase.trusted.top)
            trusted = replace(phase.trusted, floor=floor, known=cross.background)
            draft = run_fit(cross.shifted, self._options, trusted, phase.start)
            draft = cross.unshift(draft).plus(*phase.findings)
        return replace(draft, fit=replace(draft.fit, beat_line=self._line)), self._record(spectra)

    def _record(self, spectra: BeatSpectra) -> Record:
        first, carrier, tally, dark = self._like[0], spectra.carrier, spectra.tally, self._dark
        found = "phases' cross-spectrum" if spectra.amplitudes else "phase's spectrum"
        return Record(
            first.source,
            spectra.records,
            spectra.duration,
            first.sample_rate,
            first.center_frequency,
            carrier.frequency,
            carrier.usable,
            carrier.snr,
            tally.removed / tally.samples,
            tally.slips,
            tally.jumps,
            carrier.offset,
            carrier.image,
            spectra.detectors,
            calibrated=self._request.calibration is not None,
            dark_pickup=dark.pickup if dark else None,
            dark_floor_rad2_per_hz=dark.floor if dark else None,
            procedure=f"The beat note was demodulated, and Welch's method gave the {found}.",
            start_s=first.start,
        )
