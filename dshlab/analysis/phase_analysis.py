"""What the kinds of record against time share: from the steps of a phase to its fit.

The first record lays out the spectra, and is searched for a delay too long for that layout.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from dshlab._types import Progress
from dshlab.analysis.history import follow
from dshlab.analysis.request import Analysis, Band, Request
from dshlab.errors import APART, DelayNeededError, DshlabError
from dshlab.fit import Fit
from dshlab.fit.background import in_background, with_background
from dshlab.fit.budget import Bounds
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.delay.choice import find_delay
from dshlab.fit.delay.comb import find_comb
from dshlab.fit.finish import Draft, Finding, finish
from dshlab.fit.options import FitOptions
from dshlab.fit.pipeline import run_fit
from dshlab.fit.trusted_band import TrustedBand
from dshlab.model.bench_noise import BenchNoise
from dshlab.notices import warning
from dshlab.results.history import History
from dshlab.spectrum import Spectrum
from dshlab.spectrum.accumulator import DELAYS_PER_SEGMENT
from dshlab.trace import Trace, form_of, has_rate, starts_alike
from dshlab.units import format_quantity

# Where gaps spoil more than this share of the long segments, blunter notches cost less.
_SPOILT, _BLUNTER = 0.5, 4
_LONG_LOOK = 2**21  # samples; in a longer record the slow stages show any delay by themselves
_GLIMPSE, _GLIMPSES = 2**18, 64  # samples; and the fewest of those in a record that repays the look
_LONGEST_SEGMENT = 2**18  # samples; the comb's transforms of longer ones would take a second
# Segments of half a record show a delay of a seventh of it. If gaps spoil those, shorter may do.
_SHARES = (1 / 2, 1 / 8)
_SHARP = 10  # delays in a segment, with fewer of which a new layout sharpens the notches
_OTHER = 1.5  # times the hint; a delay closer to it is served by the hint's layout
_SAME_DELAY = 0.05  # relative, between two readings of one delay
# Delay times the top of the band. With less, the fit's own answer is the higher of the two anyway.
_FRINGE_BEGUN = 0.25


@dataclass(frozen=True)
class PhaseSteps:
    """A record as `count` steps of its phase, at `rate` Hz.

    `reduce(most, length, delay, progress)` gives the spectra of the first `most`, laid out for
    `length` steps and `delay`. They have the accumulator `phase`, a `timeline`, and the number of
    their `records`.
    """

    count: int
    rate: float
    reduce: Callable[[int, int, float | None, Progress | None], Any]


@dataclass(frozen=True, eq=False)
class PhaseSpectrum:
    """The phase's spectrum, ready for the fit, and what the record gave cause for."""

    spectrum: Spectrum
    trusted: TrustedBand
    search: FitOptions  # for the delay
    findings: list[Finding]

    @cached_property
    def start(self) -> DelayStart:
        return find_delay(self.spectrum, self.search, self.trusted)

    @property
    def shown(self) -> DelayStart:
        """`start`, or a delay of zero if the notches do not show one."""
        with suppress(DelayNeededError):  # more records may yet show them; the fit will say
            return self.start
        return DelayStart(0.0, visible=False)


class PhaseAnalysis(Analysis):
    """Reduces records to spectra of their phase. A subclass opens the records and fits them."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._options = self._search = request.options
        self._layout: tuple[int, float | None] | None = None
        self._first: tuple[Any, PhaseSpectrum] | None = None  # kept, since it is often the only one
        self._like: list[Trace] = []  # the first records, without their samples
        self._bench: BenchNoise | None = None
        self._top = math.inf  # Hz, of a band that was narrowed after the records were reduced

    @abstractmethod
    def _open(self, traces: Sequence[Trace]) -> PhaseSteps: ...

    @abstractmethod
    def _prepare(self, spectra: Any) -> PhaseSpectrum: ...

    def _measure_background(self, background: Trace) -> BenchNoise:
        raise DshlabError(f"{self.name} has no use for one")

    def observe(self, captures: Sequence[Trace], progress: Progress | None) -> Any:
        if self._layout:
            steps = self._open(self._conformed(captures))
            return steps.reduce(steps.count, *self._layout, progress)
        self._like = [replace(t, samples=t.samples[:1].copy()) for t in captures]
        steps = self._open(captures)
        if (background := self._request.background) is not None:
            with in_background():
                self._bench = self._measure_background(_alike(background, captures[0]))
            self._request = replace(self._request, background=None)  # workers are sent no samples
        spectra = self._lay_out(
            steps, self._options.nominal_delay or self._glimpsed(steps), progress
        )
        if found := self._long_delay(steps, spectra):
            spectra = self._lay_out(steps, found, progress)
            if abs(self.prepared(spectra).shown.value / found - 1) > _SAME_DELAY:
                # The record is too short to show it unaided, so it becomes the search's hint.
                self._search = replace(self._options, delay=found, delay_uncertainty=_SAME_DELAY)
                self._first = spectra, self._with_bench(spectra)
        return spectra

    def revised(self, options: FitOptions, band: Band) -> Self:
        assert self._first
        (spectra, first), asked, top = self._first, self._request.band[1], band[1]
        reduced = asked or first.trusted.reach
        if (top or 0) > reduced or (asked and not top):
            raise DshlabError(
                f"the records were reduced only up to {format_quantity(reduced, 'Hz')}, so a "
                "wider band needs their samples again"
            )
        delay, hint = options.nominal_delay or 0, self._search.nominal_delay or 0
        if _SHARP * delay > spectra.phase.segment_duration and delay > _OTHER * hint:
            raise DshlabError(
                "the records' spectra are too coarse for so long a delay, so it needs their "
                "samples again"
            )
        other = super().revised(options, band)
        other._options = other._search = options
        other._first, other._top = None, top if top and top != asked else math.inf
        if self._search is not self._options and options.delay == self._options.delay:
            other._search = replace(options, delay=hint, delay_uncertainty=_SAME_DELAY)
        return other

    def prepared(self, spectra: Any) -> PhaseSpectrum:
        first = self._first
        return first[1] if first and first[0] is spectra else self._with_bench(spectra)

    def _with_bench(self, spectra: Any) -> PhaseSpectrum:
        phase = self._prepare(spectra)
        if self._top < phase.trusted.top:
            phase = replace(phase, trusted=replace(phase.trusted, top=self._top))
        if self._bench is None:
            return phase
        return replace(phase, trusted=with_background(phase.trusted, self._bench, phase.spectrum))

    def rough_delay(self, spectra: Any) -> float | None:
        shown = self.prepared(spectra).shown
        return shown.value if shown.visible else None

    def history(self, spectra: Any, fit: Fit) -> tuple[History | None, list[Finding]]:
        return follow(spectra.timeline, fit, self._like[0].start if spectra.records == 1 else 0.0)

    def _conformed(self, traces: Sequence[Trace]) -> list[Trace]:
        """Later records at exactly the first one's sample rate, if they are like it."""
        first, later = self._like[0], traces[0]
        if form_of(later) != form_of(first):
            raise DshlabError(f"{form_of(first)} and {form_of(later)} records {APART}")
        if len(traces) != len(self._like):
            raise DshlabError(f"records of one and of two detectors {APART}")
        if not has_rate(later, first.sample_rate):
            rates = f"{later.sample_rate:.10g} and {first.sample_rate:.10g}"
            raise DshlabError(f"records at {rates} samples a second {APART}")
        rate = {later.sample_rate: first.sample_rate}
        return [replace(t, sample_rate=rate.get(t.sample_rate, t.sample_rate)) for t in traces]

    def _lay_out(self, steps: PhaseSteps, delay: float | None, progress: Progress | None) -> Any:
        spectra = steps.reduce(steps.count, steps.count, delay, progress)
        if delay and spectra.phase.share_used < 1 - _SPOILT:
            spectra = steps.reduce(steps.count, steps.count, delay := delay / _BLUNTER, progress)
        self._layout, self._first = (steps.count, delay), (spectra, self._with_bench(spectra))
        return spectra

    def _glimpsed(self, steps: PhaseSteps) -> float | None:
        """s, a long delay that the start of a long record shows, which saves reading it twice.

        It only lays out the spectra. The delay itself is still found from the whole.
        """
        if steps.count < _GLIMPSES * _GLIMPSE or self._options.response:
            return None
        with suppress(DshlabError):  # the start may be dark
            spectra = steps.reduce(_GLIMPSE, _GLIMPSE, None, None)
            start = self.prepared(spectra).shown
            if start.sure and _SHARP * start.value > spectra.phase.segment_duration:
                return start.value
        return None

    def _long_delay(self, steps: PhaseSteps, spectra: Any) -> float:
        """A delay in s that the record shows and the segments are too short for; else zero."""
        if self._options.response or "delay" in self._options.fixed:
            return 0.0
        start, segment = self.prepared(spectra).shown, spectra.phase.segment_duration
        found, most = start.value, min(steps.count, _LONG_LOOK)
        for share in () if start.sure else _SHARES:
            duration = min(share * most, _LONGEST_SEGMENT) / steps.rate
            if duration <= 2 * segment:
                break
            # The accumulator makes no segment longer than a quarter of the length that it is told.
            finer = steps.reduce(most, 2 * most, duration / DELAYS_PER_SEGMENT, None)
            if finer.phase.share_used:
                reach = self.prepared(spectra).trusted.reach
                comb = find_comb(finer.phase.spectrum().between(0, reach))
                found = comb.delay if comb else found
                break
        blunt = _SHARP * found > segment
        return found if blunt and found > _OTHER * (self._options.delay or 0) else 0.0

    def _fit(self, phase: PhaseSpectrum, top: float = math.inf) -> Draft:
        trusted = replace(phase.trusted, top=min(top, phase.trusted.top))
        return run_fit(phase.spectrum, self._options, trusted, phase.start).plus(*phase.findings)


def _alike(background: object, trace: Trace) -> Trace:
    """The `background`, if the receiver that took `trace` can have taken it."""
    if not isinstance(background, Trace) or form_of(background) != form_of(trace):
        raise DshlabError(
            f"expected {form_of(trace)} samples like the record's, not {background!r}"
        )
    if len({background.center_frequency, trace.center_frequency} - {None}) > 1:
        raise DshlabError("the receiver has another centre frequency: change only the fibre")
    if starts_alike(background, trace):
        raise DshlabError("the samples are the record's own: take another, without the fibre")
    return background


def about_hidden_delay(draft: Draft, phase: PhaseSpectrum) -> list[Finding]:
    """A limit that also holds if the delay is far longer than its hint.

    Where the hint's notches are missing, the fit takes the noise in them for the receiver's. It
    may as well be the laser's, behind a delay whose fringes are too fine for this record. The
    spectrum is then that of a beat of two equal lasers.
    """
    fit = finish(draft)
    if phase.start.visible or not fit.delay or fit.delay.value * fit.band[1] < _FRINGE_BEGUN:
        return []
    blamed = "steps" in fit.terms or any(notice.code == "excess_floor" for notice in fit.warnings)
    if not blamed or fit.estimator == "fixed":
        return []
    none = DelayStart(0.0, visible=False, sure=True)
    other = finish(run_fit(phase.spectrum, FitOptions(reference="equal"), phase.trusted, none))
    if other.linewidth.low < fit.linewidth.high:
        return []
    doubt = (
        "The spectrum has no notch where the delay given puts one, and looks as it would behind a "
        f"delay too long for this record. The linewidth would then be {other.linewidth}, which is "
        "taken as the limit."
    )
    limit = Bounds("delay", 0.0, other.linewidth.high, white=True)
    return [limit, warning("unit_suspect", doubt=doubt)]
