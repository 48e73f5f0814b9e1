"""The analysis of one kind of record: a beat note's voltage against time."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from dshlab._types import Progress
from dshlab.analysis.observation import Observation
from dshlab.analysis.streaming import observe
from dshlab.analysis.survey import Band, Survey
from dshlab.demod.carrier import Carrier, find_carriers
from dshlab.errors import DelayNeededError, DshlabError
from dshlab.fit import Fit
from dshlab.fit.delay.comb import find_comb
from dshlab.fit.options import FitOptions
from dshlab.results.source import Record
from dshlab.trace import Trace
from dshlab.units import format_quantity

_DELAYS_PER_RECORD = 8
_LONG_LOOK = 2**21  # samples; in a longer record the slow stages show any delay by themselves


class BeatAnalysis:
    """Reduces beat notes to spectra that can be added, and fits those."""

    def __init__(self, options: FitOptions, beat: float | None, band: Band) -> None:
        self._options, self._beat, self._band = options, beat, band
        self._first: dict[str, Any] = {}
        self._survey: Survey | None = None  # of the first record
        self._layout: tuple[int, float | None] = (0, None)

    def observe(self, traces: Sequence[Trace], progress: Progress | None) -> Observation:
        if self._survey is None:
            return self._observe_first(traces, progress)
        carriers = find_carriers(traces, self._beat, self._band[1], self._survey.seen.carrier)
        return observe(carriers, *self._layout, progress)

    def fit(self, seen: Observation) -> tuple[Fit, Record]:
        survey = self._survey
        if survey is None or survey.seen is not seen:
            survey = Survey(seen, self._options, self._band)
        return survey.fit(), seen.record(self._first)

    def _observe_first(self, traces: Sequence[Trace], progress: Progress | None) -> Observation:
        trace, options = traces[0], self._options
        carriers = find_carriers(traces, self._beat, self._band[1])
        length, delay = len(carriers[0].samples) - 1, options.nominal_delay
        if delay is not None and _DELAYS_PER_RECORD * delay > trace.duration:
            relation = "longer than" if delay > trace.duration else "too long for"
            raise DshlabError(
                f"the delay of {format_quantity(delay, 's')} is {relation} the record of "
                f"{format_quantity(trace.duration, 's')}: check its unit, or record for at least "
                f"{_DELAYS_PER_RECORD} delays"
            )

        def look(delay: float | None) -> tuple[Survey, float | None]:
            seen = observe(carriers, length, delay, progress)
            if delay and seen.phase.share_used < 0.5:
                # Gaps spoil too many long segments: blunter notches cost less.
                seen = observe(carriers, length, delay := delay / 4, progress)
            return Survey(seen, options, self._band), delay

        survey, delay = look(delay)
        found = _unforeseen_delay(survey, carriers[0], options)
        if found > survey.seen.phase.segment_duration / 10:
            survey, delay = look(found)
        self._options, self._survey, self._layout = options, survey, (length, delay)
        self._first = {
            "source": trace.source,
            "sample_rate": trace.sample_rate,
            "center_frequency": trace.center_frequency,
            "is_complex": trace.is_complex,
        }
        return survey.seen


def _unforeseen_delay(survey: Survey, carrier: Carrier, options: FitOptions) -> float:
    """A delay in s that the record shows and the segments were not made for; else zero."""
    if options.reference:
        return 0.0
    found, sure = 0.0, False
    with suppress(DelayNeededError):  # more records may yet show the notches; `result` will say
        found, sure = survey.start.value, survey.start.sure
    length = min(len(carrier.samples) - 1, _LONG_LOOK)
    longest = length / carrier.sample_rate / 128
    if not sure and longest > survey.seen.phase.segment_duration / 8:
        seen = observe([carrier], length, longest, most=length)
        if seen.phase.share_used and (
            comb := find_comb(seen.phase.spectrum().between(0, seen.reach))
        ):
            found = comb.delay
    return found if found > 1.5 * (options.nominal_delay or 0) else 0.0
