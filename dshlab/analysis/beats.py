"""The analysis of one kind of record: a beat note's voltage against time."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from dshlab._types import Progress
from dshlab.analysis.beat_spectra import BeatSpectra
from dshlab.analysis.dark import Dark, measure_dark
from dshlab.analysis.length import require_long_enough
from dshlab.analysis.long_delay import against_hint, guided, unforeseen_delay
from dshlab.analysis.misreading import likely_content, refuse_interleaved
from dshlab.analysis.modulation import refuse_amplitude_modulation
from dshlab.analysis.streaming import observe
from dshlab.analysis.survey import Band, Survey
from dshlab.analysis.unit_checks import check_rate
from dshlab.demod.carrier import Carrier, find_carriers, needed_duration
from dshlab.demod.iq_correction import Imbalance
from dshlab.errors import DshlabError, NoBeatError
from dshlab.fit import Fit
from dshlab.fit.options import FitOptions
from dshlab.results.source import Record
from dshlab.spectrum import Spectrum
from dshlab.trace import Trace

# Where gaps spoil more than this share of the long segments, blunter notches cost less.
_SPOILT, _BLUNTER = 0.5, 4


@dataclass(frozen=True)
class SetUp:
    """What the user tells the analysis about the bench; `dshlab.analyze` explains each."""

    beat: float | None = None
    band: Band = (None, None)
    calibration: Imbalance | None = None
    dark: Trace | None = None


class BeatAnalysis:
    """Reduces beat notes to spectra that can be added, and fits those."""

    def __init__(self, options: FitOptions, set_up: SetUp) -> None:
        self._given, self._options, self._set_up = options, options, set_up
        self._first: dict[str, Any] = {}
        self._survey: Survey | None = None  # of the first record
        self._dark: Dark | None = None
        self._layout: tuple[int, float | None] = (0, None)

    def observe(self, traces: Sequence[Trace], progress: Progress | None) -> BeatSpectra:
        if self._survey is None:
            return self._observe_first(traces, progress)
        carriers = self._carriers(traces, self._survey.seen.carrier)
        seen = observe(carriers, *self._layout, progress)
        self._require_phase_modulation(traces[0], seen)
        return seen

    def fit(self, seen: BeatSpectra) -> tuple[Fit, Record]:
        survey, dark = self._survey, self._dark
        if survey is None or survey.seen is not seen:
            survey = Survey(seen, self._options, self._set_up.band, dark)
        record = replace(
            seen.record(self._first),
            calibrated=self._set_up.calibration is not None,
            dark_pickup=dark.pickup if dark else None,
            dark_floor_rad2_per_hz=dark.floor if dark else None,
        )
        fit = against_hint(survey.fit(), self._options, self._given)
        doubts = check_rate(record.sample_rate_hz, two_lasers=bool(self._options.reference))
        return replace(fit, warnings=(*doubts, *fit.warnings)), record

    def _carriers(self, traces: Sequence[Trace], like: Carrier | None = None) -> list[Carrier]:
        set_up = self._set_up
        if set_up.calibration and len(traces) > 1:
            raise DshlabError("a calibration is of one receiver, and a cross-spectrum has two")
        try:
            return find_carriers(traces, set_up.beat, set_up.band[1], like, set_up.calibration)
        except NoBeatError as error:
            trace = traces[0]
            channel = re.search(r", (channel .*)", trace.source or "")
            finding = f"{channel[1]}: {error.finding}" if channel else error.finding
            raise NoBeatError(finding, likely_content(trace) or error.advice) from None

    def _require_phase_modulation(self, trace: Trace, seen: BeatSpectra) -> None:
        if not (self._options.reference or seen.carrier.homodyne) and seen.polar.share_used:
            phase, amplitude = seen.polar.spectrum(0), seen.polar.spectrum(1).psd
            delay = self._options.nominal_delay
            refuse_amplitude_modulation(trace, seen.carrier, phase, amplitude, delay)

    def _observe_first(self, traces: Sequence[Trace], progress: Progress | None) -> BeatSpectra:
        trace, options, set_up = traces[0], self._options, self._set_up
        delay = options.nominal_delay
        check_rate(trace.sample_rate, two_lasers=bool(options.reference))
        refuse_interleaved(trace)
        require_long_enough(trace, delay, set_up.band, lambda: needed_duration(trace, set_up.beat))
        carriers = self._carriers(traces)
        dark = measure_dark(set_up.dark, trace, carriers[0]) if set_up.dark else None
        length = len(carriers[0].samples) - 1

        def look(delay: float | None) -> tuple[Survey, float | None]:
            seen = observe(carriers, length, delay, progress)
            if delay and seen.phase.share_used < 1 - _SPOILT:
                seen = observe(carriers, length, delay := delay / _BLUNTER, progress)
            self._require_phase_modulation(trace, seen)
            return Survey(seen, options, set_up.band, dark), delay

        def spectrum_of(most: int, length: int, delay: float) -> Spectrum | None:
            seen = observe(carriers[:1], length, delay, most=most)
            return seen.phase.spectrum().between(0, seen.reach) if seen.phase.share_used else None

        survey, delay = look(delay)
        if found := unforeseen_delay(survey, options, length, carriers[0].sample_rate, spectrum_of):
            survey, delay = look(found)
            if (hinted := guided(survey, options, found)) is not options:
                self._options, survey = hinted, Survey(survey.seen, hinted, set_up.band, dark)
        self._survey, self._dark, self._layout = survey, dark, (length, delay)
        self._set_up = replace(set_up, dark=None)  # workers are sent this analysis, but no samples
        self._first = {
            "source": trace.source,
            "sample_rate": trace.sample_rate,
            "center_frequency": trace.center_frequency,
            "is_complex": trace.is_complex,
        }
        return survey.seen
