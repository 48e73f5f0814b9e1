"""Strings the stages together: traces in, a `Result` out."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from functools import reduce
from itertools import zip_longest
from typing import Any

from dshlab._types import Progress
from dshlab.analysis.observation import Observation
from dshlab.analysis.streaming import observe
from dshlab.analysis.survey import Band, Survey
from dshlab.demod.carrier import Carrier, find_carriers
from dshlab.derived.reconstruction import frequency_noise
from dshlab.errors import DelayNeededError, DshlabError, positive
from dshlab.filters import filter_order
from dshlab.fit.delay.comb import find_comb
from dshlab.fit.options import FitOptions
from dshlab.results.result import Result
from dshlab.trace import Trace
from dshlab.units import format_quantity

_DELAYS_PER_RECORD = 8
_LONG_LOOK = 2**21  # samples; in a longer record the slow stages show any delay by themselves


class Measurement:
    """One estimate from any number of records of the same laser and set-up.

    The records' spectra are averaged; their phases are never joined. The first record decides the
    demodulation bandwidth and the resolution. The options are those of `analyze`.
    """

    def __init__(
        self,
        delay: float | None = None,
        *,
        delay_uncertainty: float = 0.1,
        method: str = "likelihood",
        filter: str | float = "pse",
        fixed: Mapping[str, float] | None = None,
        floor_from: str = "notches",
        reference: str | None = None,
        beat_frequency: float | None = None,
        band: Band = (None, None),
        seed: int = 0,
    ) -> None:
        self._options = FitOptions(
            delay, delay_uncertainty, method, dict(fixed or {}), floor_from, reference, seed
        )
        filter_order(filter)
        self._filter, self._beat, self._band = filter, beat_frequency, _checked_band(band)
        self._first: dict[str, Any] | None = None  # what describes the first trace
        self._survey: Survey | None = None  # of the first record
        self._layout: tuple[int, float | None] = (0, None)
        self._total: Observation | None = None

    def observe(
        self, trace: Trace, progress: Progress | None = None, *, cross: Trace | None = None
    ) -> Observation:
        """Reduce a record to its spectra, for `result`, without adding it to the estimate."""
        traces = [trace] if cross is None else [trace, cross]
        for given in traces:
            if not isinstance(given, Trace):
                raise DshlabError(
                    f"expected a Trace, not {type(given).__name__}: use dshlab.read(path) or "
                    "dshlab.Trace(samples, sample_rate)"
                )
        if cross is not None and self._options.method == "consistency":
            raise DshlabError("the consistency method takes one detector, not a cross-spectrum")
        if self._survey is None or self._first is None:
            seen = self._observe_first(traces, progress)
        else:
            _require_alike(trace, self._first)
            if len(traces) != self._survey.seen.detectors:
                raise DshlabError("records of one and of two detectors cannot be averaged")
            carriers = find_carriers(traces, self._beat, self._band[1], self._survey.seen.carrier)
            seen = observe(carriers, *self._layout, progress)
        seen.overloaded = any(given.metadata.get("overload") for given in traces)
        return seen

    def add(
        self, trace: Trace, progress: Progress | None = None, *, cross: Trace | None = None
    ) -> None:
        """Add a record to the estimate; `cross` is a second detector's of the same moment."""
        seen = self.observe(trace, progress, cross=cross)
        self._total = seen if self._total is None else self._total + seen

    def result(self, observations: Iterable[Observation] | None = None) -> Result:
        """The estimate from all records added, or from the given ones out of `observe`."""
        parts = [self._total] if observations is None else list(observations)
        if not parts or parts[0] is None or self._first is None or self._survey is None:
            raise DshlabError("there is no record to analyse")
        seen: Observation = reduce(operator.add, parts)  # type: ignore[assignment]
        first = self._survey.seen is seen
        fit = (self._survey if first else Survey(seen, self._options, self._band)).fit()
        settings = asdict(self._options) | {
            "filter": self._filter,
            "beat_frequency": self._beat,
            "band": list(self._band),
        }
        noise = frequency_noise(fit, self._filter)
        return Result(fit, noise, fit.warnings, seen.record(self._first), settings)

    def _observe_first(self, traces: list[Trace], progress: Progress | None) -> Observation:
        trace, options = traces[0], self._options
        if options.delay is None and options.reference is None:
            options = replace(options, delay=trace.delay)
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


def _require_alike(trace: Trace, first: dict[str, Any]) -> None:
    if trace.is_complex != first["is_complex"]:
        raise DshlabError("I/Q and real records cannot be averaged: analyse them apart")
    if trace.sample_rate != first["sample_rate"]:
        raise DshlabError(
            f"records at {trace.sample_rate:.10g} and {first['sample_rate']:.10g} samples a "
            "second cannot be averaged: analyse them apart"
        )


def _checked_band(band: Any) -> Band:
    try:
        low, high = band
    except (TypeError, ValueError):
        raise DshlabError(f"the band must be a pair (low, high) in Hz, not {band!r}") from None
    low = None if low is None else positive("bottom of the band", low, or_zero=True)
    high = None if high is None else positive("top of the band", high)
    if low is not None and high is not None and low >= high:
        raise DshlabError(f"the band must run from low to high, not from {low:g} to {high:g} Hz")
    return low, high


def analyze(
    trace: Trace | Iterable[Trace],
    delay: float | None = None,
    *,
    delay_uncertainty: float = 0.1,
    method: str = "likelihood",
    filter: str | float = "pse",
    fixed: Mapping[str, float] | None = None,
    floor_from: str = "notches",
    reference: str | None = None,
    cross: Trace | Iterable[Trace] | None = None,
    beat_frequency: float | None = None,
    band: Band = (None, None),
    seed: int = 0,
    progress: Progress | None = None,
) -> Result:
    """The intrinsic linewidth and the frequency-noise spectrum of the laser behind a beat note.

    Parameters
    ----------
    trace
        The record, or several whose spectra are to be averaged.
    delay
        s, the interferometer's nominal delay, which is refined from the data. By default the
        trace's own, and failing that it is searched for.
    delay_uncertainty
        How far off the nominal delay may be, as a fraction (95%). It matters only if the record
        shows no notch.
    method
        "likelihood"; "consistency", the estimator of Kantner and Mertenskötter; or "bayes".
    filter
        For the spectrum: "pse", "wiener", "inverse", or any order m.
    fixed
        Parameters to hold: "linewidth" (Hz), "flicker" (Hz²/Hz at 1 Hz), "exponent", "floor"
        (rad²/Hz), "delay" (s).
    floor_from
        Where the consistency method takes the floor from: "notches" or "amplitude".
    reference
        For a beat of two lasers, with no delay line: "ideal" if the other is much quieter, or
        "equal" if each makes half the noise. The result is for one laser.
    cross
        A second detector's record of the same moment, or one for each trace. The cross-spectrum
        is then fitted, in which the detectors' own noise averages away.
    beat_frequency
        Hz, instead of the strongest signal. For I/Q, absolute or from the centre frequency.
    band
        Hz, the lowest and highest offset from the beat to fit; None leaves either to the data.
    seed
        Of the bayes method's Markov chains.
    progress
        Called with the samples done and their total, as each record is read.

    Raises
    ------
    DshlabError
        If the input is bad or holds no beat note; `DelayNeededError` if it needs a delay.
    """
    measurement = Measurement(
        delay,
        delay_uncertainty=delay_uncertainty,
        method=method,
        filter=filter,
        fixed=fixed,
        floor_from=floor_from,
        reference=reference,
        beat_frequency=beat_frequency,
        band=band,
        seed=seed,
    )
    for first, second in zip_longest(_each(trace), () if cross is None else _each(cross)):
        if cross is not None and (first is None or second is None):
            raise DshlabError("the two detectors must have the same number of records")
        measurement.add(first, progress, cross=second)
    return measurement.result()


def _each(given: Any) -> Iterable[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return given if several and not hasattr(given, "dtype") else [given]
