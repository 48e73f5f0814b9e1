"""The analysis of one kind of record: a swept analyzer's trace of the beat note."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

import numpy as np

from dshlab._types import Progress
from dshlab.analysis.request import Analysis, Request
from dshlab.errors import APART, DshlabError
from dshlab.fit.background import in_background
from dshlab.fit.finish import Draft
from dshlab.fit.sweeps.background import require_alike, sweep_background
from dshlab.fit.sweeps.fringes import UNEXPECTED, FringeScan
from dshlab.fit.sweeps.line import PER_DB
from dshlab.fit.sweeps.pipeline import fit_sweeps
from dshlab.fit.sweeps.span import Span
from dshlab.model.bench_noise import BenchNoise
from dshlab.results.source import Record
from dshlab.sweep import Sweep
from dshlab.units import format_quantity

_SAME_AXIS = 0.01  # of the points' spacing; exports round their frequencies
# A beat of two lasers drifts. Sweeps whose lines lie further apart than this many widths would
# blur each other, and are fitted side by side, each with a centre of its own.
_SAME_CENTRE = 0.25
_LIKE_SPAN = 1.5  # the ratio of two spans that show much the same of a laser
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
        """The mean of both. The `other` line is first moved on to this one, if it has drifted."""
        count, f, own = self.count + other.count, self.sweep.frequency, self.sweep.power_dbm
        levels, drift = other.sweep.power_dbm, other.centre - self.centre
        if abs(drift) > _SAME_CENTRE * other.width:
            # By whole points, since interpolation would blunt a carrier.
            place = np.rint(np.interp(f + drift, f, np.arange(len(f)), -1, -1)).astype(int)
            levels = np.where(place < 0, own, levels[place])
        logs = [
            x * PER_DB + np.log(n / count) for x, n in ((own, self.count), (levels, other.count))
        ]
        mean = replace(self.sweep, power_dbm=np.logaddexp(*logs) / PER_DB)
        return replace(self, sweep=mean, count=count)


@dataclass(frozen=True, eq=False)
class Sweeps:
    """One or more sweeps of one laser. In a sum, those that were taken alike are averaged."""

    spans: tuple[Repeated, ...]
    fringes: tuple[FringeScan, ...]  # of the sweep that shows them most clearly, and the newest

    def __add__(self, other: Sweeps) -> Sweeps:
        for first, second in product(self.fringes, other.fringes):
            _require_same_fibre(first, second)
        scans = (*self.fringes, *other.fringes)
        clearest = max(scans, key=lambda scan: scan.countable()[0])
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
        return Sweeps(tuple(spans), (clearest, scans[-1]))


def _require_same_fibre(first: FringeScan, second: FringeScan) -> None:
    """Refuse a sweep that plainly lacks the fringes of the other, though it could show them."""
    for one, other in ((first, second), (second, first)):
        # A few fringes may be a bump, which only a like span is sure to show as clearly.
        alike = 1 / _LIKE_SPAN < one.span.reach / other.span.reach < _LIKE_SPAN
        sigmas, delay = max(one.countable(), one.best() if alike else (0.0, 0.0))
        if sigmas > UNEXPECTED and other.lacks(delay, one.depth_at(delay)):
            raise DshlabError(
                f"the sweeps' fibres or lasers differ, so they {APART}: one has the fringes of "
                f"{format_quantity(delay, 's')}, and another does not"
            )


class SweepAnalysis(Analysis):
    """Checks sweeps, keeps them in a form that can be added, and fits that."""

    name = "a sweep"
    takes: ClassVar = {"beat_frequency", "background"}
    _bench: BenchNoise | None = None

    @staticmethod
    def accepts(capture: object, request: Request) -> bool:
        return isinstance(capture, Sweep)

    def _span(self, sweep: Sweep, repeats: int) -> Span:
        (low, high), bench = self._request.band, self._bench
        if bench:
            high = min(high or bench.top, bench.top)
        span = Span.of(sweep, repeats, self._request.beat_frequency, (low, high))
        return replace(span, bench=bench)

    def observe(self, captures: Sequence[Sweep], progress: Progress | None) -> Sweeps:
        (sweep,) = captures
        if (given := self._request.background) is not None:
            with in_background():
                background = require_alike(given, sweep)
                self._bench = self._bench or sweep_background(self._span(background, 1))
        span = self._span(sweep, 1)  # refuses what has no line
        if progress:
            progress(len(sweep), len(sweep))
        return Sweeps((Repeated(sweep, span.line.centre, span.line.width),), (FringeScan.of(span),))

    def fit(self, spectra: Sweeps) -> tuple[Draft, Record]:
        spans = [self._span(each.sweep, each.count) for each in spectra.spans]
        draft = fit_sweeps(spans, self._request.options, self._request.band[0] or 0.0)
        fitted = draft.fit.sweeps
        return draft, Record(
            spans[0].sweep.source,
            sum(span.repeats for span in spans),
            beat_frequency_hz=fitted[0].centre,
            demodulation_bandwidth_hz=max(span.reach for span in spans),
            share_left_out=float(np.mean(np.concatenate([~sweep.used for sweep in fitted]))),
            quantity="spectrum",
            procedure="The beat note's line shape was computed from the frequency noise and the "
            "resolution filter, and compared with the analyzer's trace.",
        )
