"""The analysis of one kind of record: a beat's phase or frequency, from a meter or a counter.

A counter's reading is the phase's advance during its gate. Without dead time the readings are
therefore the steps of the phase, exactly as the demodulator gives them. The phase is then sampled
with no filter before it, but white frequency noise aliases to a nearly white floor, which the fit
takes for the detector's.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dshlab._types import Progress
from dshlab.analysis.length import require_long_enough
from dshlab.analysis.long_delay import against_hint, allow_for_long_delay, guided, unforeseen_delay
from dshlab.analysis.meter_filter import allow_for_filter, below_filter
from dshlab.analysis.record_warnings import about_screening
from dshlab.analysis.survey import Band
from dshlab.demod.carrier import ANALYZER_FLAT, MIN_SAMPLES
from dshlab.demod.measured_phase import MeasuredPhase
from dshlab.demod.phase import block_ranges
from dshlab.demod.sampling import too_short
from dshlab.demod.screening import Tally
from dshlab.errors import DshlabError, positive
from dshlab.estimate import Linewidth
from dshlab.fit import Fit
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.delay.choice import find_delay
from dshlab.fit.options import REFERENCES, FitOptions
from dshlab.fit.pipeline import run_fit
from dshlab.fit.trusted_band import TrustedBand
from dshlab.notices import warning
from dshlab.results.source import Record
from dshlab.spectrum import Spectrum, SpectrumAccumulator
from dshlab.trace import Trace
from dshlab.units import format_quantity

_SAME_GATE = 0.005  # relative; a header's gate time and a column of times are rounded differently
_FEWEST_GATES = 128  # in a record; fewer leave the spectrum too few bins under the first null
# Of the sample rate. Two lasers' white noise aliases to a floor that bends by 1% of the spectrum
# here, and no notch tells that bend from the plateau. At 0.4 it would read 2% low.
_TWO_LASERS_TOP = 0.2
_COARSE = 0.01  # of the linewidth; rounding that may add more is worth a warning


@dataclass(frozen=True, eq=False)
class Readings:
    """The spectrum and the counts of one or more records."""

    phase: SpectrumAccumulator
    tally: Tally
    resolution: float  # Hz, to which readings of frequency are rounded; else zero
    records: int = 1

    def __add__(self, other: Readings) -> Readings:
        coarser, records = max(self.resolution, other.resolution), self.records + other.records
        return Readings(self.phase + other.phase, self.tally + other.tally, coarser, records)


@dataclass(frozen=True, eq=False)
class _Look:
    """What the fit is given of some readings."""

    spectrum: Spectrum
    options: FitOptions
    trusted: TrustedBand
    segment_duration: float  # s

    @cached_property
    def start(self) -> DelayStart:
        return find_delay(self.spectrum, self.options, self.trusted)


class MeterAnalysis:
    """Reduces records of phase or frequency to spectra that can be added, and fits those."""

    def __init__(self, options: FitOptions, band: Band, first: Trace) -> None:
        self._given, self._options, self._band = options, options, band
        self._rate, self._quantity, self._source = first.sample_rate, first.quantity, first.source
        self._gate = _gate(first)
        flat = ANALYZER_FLAT * self._rate / max(self._gate or 1, 1)
        self._top = min(flat, first.bandwidth or flat)
        if band[1]:
            self._top = min(band[1], flat / ANALYZER_FLAT / 2)
        self._layout: tuple[int, float | None] | None = None
        self._beat = 0.0

    def observe(self, traces: Sequence[Trace], progress: Progress | None) -> Readings:
        (trace,), options = traces, self._options
        if _gate(trace) != self._gate:
            raise DshlabError("records with different gate times cannot be averaged")
        needs = {"the spectrum": MIN_SAMPLES / self._rate}
        require_long_enough(trace, options.nominal_delay, self._band, lambda: needs)
        if len(trace) < MIN_SAMPLES:
            raise too_short(trace, needs)
        phase = MeasuredPhase(trace)
        if self._layout:
            return self._read(phase, phase.count, *self._layout, progress)

        def spectrum_of(most: int, length: int, delay: float) -> Spectrum | None:
            spectra = self._read(phase, most, length, delay, None).phase
            return spectra.spectrum().between(0, self._top) if spectra.share_used else None

        layout = (phase.count, options.nominal_delay)
        seen = self._read(phase, phase.count, *layout, progress)
        if found := unforeseen_delay(
            self._look(seen), options, phase.count, self._rate, spectrum_of
        ):
            layout = (phase.count, found)
            seen = self._read(phase, phase.count, *layout, progress)
            self._options = guided(self._look(seen), options, found)
        self._layout, self._beat = layout, phase.frequency
        return seen

    def _read(
        self,
        phase: MeasuredPhase,
        most: int,
        length: int,
        delay: float | None,
        progress: Progress | None,
    ) -> Readings:
        spectra, tally = SpectrumAccumulator(self._rate, length, delay), Tally()
        for start, stop in block_ranges(most):
            steps, found = phase.steps(start, stop)
            spectra.add(steps)
            tally += found
            if progress:
                progress(stop, most)
        spectra.end_record()
        return Readings(spectra, tally, phase.resolution)

    def _look(self, seen: Readings) -> _Look:
        spectrum = seen.phase.spectrum().between(0, self._top)
        if self._gate and self._gate > 1:
            # The accumulator has allowed for a mean over one sample interval.
            cycles = spectrum.frequency / self._rate
            gain = (np.sinc(cycles * self._gate) / np.sinc(cycles)) ** 2
            spectrum = replace(spectrum, psd=spectrum.psd / gain)
        top = self._top
        if self._options.reference and not self._band[1]:  # a notch's flank falls as steeply
            top = min(top, below_filter(spectrum))
        trusted = TrustedBand(low=self._band[0] or 0.0, top=top, reach=self._top)
        return _Look(spectrum, self._options, trusted, seen.phase.segment_duration)

    def fit(self, seen: Readings) -> tuple[Fit, Record]:
        look, tally = self._look(seen), seen.tally

        def fit_up_to(top: float) -> Fit:
            return run_fit(look.spectrum, look.options, replace(look.trusted, top=top), look.start)

        fit, lower = fit_up_to(look.trusted.top), _TWO_LASERS_TOP * self._rate
        if look.options.reference and fit.linewidth.resolved and not self._band[1]:
            with suppress(DshlabError):  # the user's band may start above that
                if lower < fit.band[1] and (safer := fit_up_to(lower)).linewidth.resolved:
                    fit = safer
        fit = self._for_rounding(allow_for_filter(fit, fit_up_to), seen.resolution)
        fit = allow_for_long_delay(fit, look.spectrum, look.trusted, look.start)
        fit = self._for_gate(against_hint(fit, self._options, self._given))
        record = Record(
            self._source,
            seen.records,
            duration_s=tally.samples / self._rate,
            sample_rate_hz=self._rate,
            center_frequency_hz=None,
            beat_frequency_hz=self._beat,
            demodulation_bandwidth_hz=self._top,
            snr_per_sample=0.0,
            share_left_out=tally.removed / tally.samples,
            phase_slips=0,
            phase_jumps=tally.jumps,
            offset_corrected=0.0,
            image_corrected=0.0,
            quantity=self._quantity,
        )
        return replace(fit, warnings=(*about_screening(tally), *fit.warnings)), record

    def _for_rounding(self, fit: Fit, resolution: float) -> Fit:
        """Rounding each reading adds white frequency noise, which only notches would show."""
        width, reference = fit.linewidth, self._options.reference
        if not (reference and width.resolved and width.low < width.high):
            return fit
        added = np.pi * resolution**2 / (6 * self._rate) / REFERENCES[reference]
        if added < _COARSE * width.value:
            return fit
        low = max(width.low - added, 0.0)
        width = replace(width, low=low) if low else Linewidth(0.0, 0.0, width.high, False)
        step, most = format_quantity(resolution, "Hz"), format_quantity(added, "Hz", 2)
        notice = warning("coarse_readings", step=step, added=most)
        return replace(fit, linewidth=width, warnings=(notice, *fit.warnings))

    def _for_gate(self, fit: Fit) -> Fit:
        """With dead time each reading has the noise of its short gate, which all seems white."""
        if self._gate is None and self._quantity == "frequency":
            return replace(fit, warnings=(warning("gate_assumed"), *fit.warnings))
        if self._gate is None or self._gate >= 1:
            return fit
        width = fit.linewidth
        level = format_quantity(self._gate * (width.value if width.resolved else width.high), "Hz")
        white = level if width.resolved else f"under {level}"
        notice = warning("dead_time", share=self._gate, white=white)
        limit = Linewidth(self._gate * width.value, 0.0, width.high, resolved=False)
        return replace(fit, linewidth=limit, warnings=(notice, *fit.warnings))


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
