"""The analysis of one kind of record: a swept analyzer's trace of the beat note."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dshlab._types import Progress
from dshlab.analysis.beats import SetUp
from dshlab.errors import DshlabError
from dshlab.fit import Fit
from dshlab.fit.options import FitOptions
from dshlab.fit.sweeps.line import PER_DB
from dshlab.fit.sweeps.pipeline import fit_sweeps
from dshlab.fit.sweeps.span import Span
from dshlab.results.source import Record
from dshlab.sweep import Sweep

_SAME_AXIS = 0.01  # of the points' spacing; exports round their frequencies
# A beat of two lasers drifts. Sweeps whose lines lie further apart than this many widths would
# blur each other, and are fitted side by side, each with a centre of its own.
_SAME_CENTRE = 0.25
_MOST_SPANS = 12  # the time of a fit grows as the square of their number


@dataclass(frozen=True, eq=False)
class Repeated:
    """The mean power of `count` sweeps that were taken alike, with their line at `centre` Hz."""

    sweep: Sweep
    centre: float
    width: float  # Hz
    count: int = 1

    def same_settings(self, other: Repeated) -> bool:
        a, b = self.sweep, other.sweep
        if (len(a), a.rbw, a.detector, a.averaging) != (len(b), b.rbw, b.detector, b.averaging):
            return False
        return bool(
            np.abs(a.frequency - b.frequency).max() < _SAME_AXIS * np.diff(a.frequency).min()
        )

    def joined(self, other: Repeated) -> Repeated:
        count = self.count + other.count
        logs = [
            each.sweep.power_dbm * PER_DB + np.log(each.count / count) for each in (self, other)
        ]
        mean = replace(self.sweep, power_dbm=np.logaddexp(*logs) / PER_DB)
        return replace(self, sweep=mean, count=count)


@dataclass(frozen=True, eq=False)
class Sweeps:
    """One or more sweeps of one laser. In a sum, those that were taken alike are averaged."""

    spans: tuple[Repeated, ...]

    def __add__(self, other: Sweeps) -> Sweeps:
        spans = list(self.spans)
        for new in other.spans:
            alike = [i for i, old in enumerate(spans) if old.same_settings(new)]
            distance, nearest = min(
                ((abs(spans[i].centre - new.centre), i) for i in alike), default=(np.inf, 0)
            )
            if distance < _SAME_CENTRE * new.width or (alike and len(spans) >= _MOST_SPANS):
                spans[nearest] = spans[nearest].joined(new)
            elif len(spans) < _MOST_SPANS:
                spans.append(new)
            else:
                raise DshlabError(
                    f"at most {_MOST_SPANS} sweeps with different settings can be fitted together: "
                    "analyse the others apart"
                )
        return Sweeps(tuple(spans))


class SweepAnalysis:
    """Checks sweeps, keeps them in a form that can be added, and fits that."""

    def __init__(self, options: FitOptions, set_up: SetUp) -> None:
        if options.method != "likelihood":
            raise DshlabError(
                f"the {options.method} method needs a record against time: analyse a sweep with "
                "the default method"
            )
        if set_up.calibration or set_up.dark:
            raise DshlabError(
                "a calibration or a dark record is of no use for a sweep: leave it out"
            )
        self._options, self._beat, self._band = options, set_up.beat, set_up.band

    def observe(self, traces: Sequence[Sweep], progress: Progress | None) -> Sweeps:
        (sweep,) = traces
        line = Span.of(sweep, 1, self._beat, self._band).line  # refuses what has no line
        if progress:
            progress(len(sweep), len(sweep))
        return Sweeps((Repeated(sweep, line.centre, line.width),))

    def fit(self, seen: Sweeps) -> tuple[Fit, Record]:
        spans = [Span.of(each.sweep, each.count, self._beat, self._band) for each in seen.spans]
        fit = fit_sweeps(spans, self._options)
        record = Record(
            name=spans[0].sweep.source,
            records=sum(span.repeats for span in spans),
            duration_s=0.0,
            sample_rate_hz=0.0,
            center_frequency_hz=None,
            beat_frequency_hz=fit.sweeps[0].centre,
            demodulation_bandwidth_hz=max(span.reach for span in spans),
            snr_per_sample=0.0,
            share_left_out=float(np.mean(np.concatenate([~sweep.used for sweep in fit.sweeps]))),
            phase_slips=0,
            phase_jumps=0,
            offset_corrected=0.0,
            image_corrected=0.0,
            quantity="spectrum",
        )
        return fit, record
