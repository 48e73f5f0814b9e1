"""The analysis of one kind of record: a beat's phase or frequency, from a meter or a counter.

A counter's reading is the phase's advance during its gate. Without dead time the readings are
therefore the steps of the phase, exactly as the demodulator gives them. The phase is then sampled
with no filter before it, but white frequency noise aliases to a nearly white floor, which the fit
takes for the detector's.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dshlab._types import Progress
from dshlab.analysis.length import require_long_enough
from dshlab.analysis.long_delay import against_hint, allow_for_long_delay, guided, unforeseen_delay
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
from dshlab.fit.options import FitOptions
from dshlab.fit.pipeline import run_fit
from dshlab.fit.receiver import Receiver
from dshlab.notices import warning
from dshlab.results.source import Record
from dshlab.spectrum import Spectrum, SpectrumAccumulator
from dshlab.spectrum.bands import band_starts
from dshlab.trace import Trace
from dshlab.units import format_quantity

_SAME_GATE = 0.005  # relative; a header's gate time and a column of times are rounded differently
_FEWEST_GATES = 128  # in a record; fewer leave the spectrum too few bins under the first null
_BAND_RATIO, _BAND_VALUES = 2**0.25, 30  # four bands an octave, each known to 20% or better
# The fall of the phase's spectrum over an octave that only a filter makes: a laser's random walk
# of frequency falls 16 times, and white noise behind a second-order low-pass filter 64 times.
_FILTERED = 36.0
_BEFORE_KNEE = 4.0  # that many times lower, such a filter takes under 1% of the power
_FLAT_BELOW = (
    3.0  # S_ν before a filter's knee stays within this factor; before a bump's it does not
)


@dataclass(frozen=True, eq=False)
class Readings:
    """The spectrum and the counts of one or more records."""

    phase: SpectrumAccumulator
    tally: Tally
    records: int = 1

    def __add__(self, other: Readings) -> Readings:
        return Readings(
            self.phase + other.phase, self.tally + other.tally, self.records + other.records
        )


@dataclass(frozen=True, eq=False)
class _Look:
    """What the fit is given of some readings."""

    spectrum: Spectrum
    options: FitOptions
    receiver: Receiver
    segment_duration: float  # s

    @cached_property
    def start(self) -> DelayStart:
        return find_delay(self.spectrum, self.options, self.receiver)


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
        return Readings(spectra, tally)

    def _look(self, seen: Readings) -> _Look:
        spectrum = seen.phase.spectrum().between(0, self._top)
        if self._gate and self._gate > 1:
            # The accumulator has allowed for a mean over one sample interval.
            cycles = spectrum.frequency / self._rate
            gain = (np.sinc(cycles * self._gate) / np.sinc(cycles)) ** 2
            spectrum = replace(spectrum, psd=spectrum.psd / gain)
        top = self._top if self._band[1] else min(self._top, _below_filter(spectrum))
        receiver = Receiver(low=self._band[0] or 0.0, top=top, reach=self._top)
        return _Look(spectrum, self._options, receiver, seen.phase.segment_duration)

    def fit(self, seen: Readings) -> tuple[Fit, Record]:
        look, tally = self._look(seen), seen.tally
        fit = run_fit(look.spectrum, look.options, look.receiver, look.start)
        fit = allow_for_long_delay(fit, look.spectrum, look.receiver, look.start)
        fit = self._for_gate(against_hint(fit, self._options, self._given))
        record = Record(
            self._source,
            seen.records,
            duration_s=tally.samples / self._rate,
            sample_rate_hz=self._rate,
            center_frequency_hz=None,
            beat_frequency_hz=self._beat,
            demodulation_bandwidth_hz=look.receiver.top,
            snr_per_sample=0.0,
            share_left_out=tally.removed / tally.samples,
            phase_slips=0,
            phase_jumps=tally.jumps,
            offset_corrected=0.0,
            image_corrected=0.0,
            quantity=self._quantity,
        )
        return replace(fit, warnings=(*about_screening(tally), *fit.warnings)), record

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


def _below_filter(spectrum: Spectrum) -> float:
    """Hz, up to which a lock-in's or a phasemeter's low-pass filter is flat, if one shows.

    The filter would otherwise pass for a laser whose noise falls to a far lower plateau.
    """
    if not len(spectrum):
        return np.inf
    first = band_starts(spectrum, _BAND_RATIO, _BAND_VALUES)
    weight = np.add.reduceat(spectrum.weight, first)
    f = np.add.reduceat(spectrum.weight * spectrum.frequency, first) / weight
    level = np.array([np.median(band) for band in np.split(spectrum.psd, first[1:])])
    # The highest level from each band upwards, which no notch of the interferometer lowers.
    envelope = np.maximum.accumulate(level[::-1])[::-1]
    noise = envelope * f**2
    for i, octave in enumerate(np.searchsorted(f, 2 * f)):
        if (
            octave < len(f) - 2
            and envelope[i] > _FILTERED * envelope[octave] * (f[octave] / f[i] / 2) ** 4
        ):
            before = (f > f[i] / _BEFORE_KNEE**2) & (f <= f[i] / _BEFORE_KNEE)
            if before.any() and noise[i] < _FLAT_BELOW * np.median((level * f**2)[before]):
                return float(f[i] / _BEFORE_KNEE)
    return np.inf
