"""Strings the stages together: traces in, a `Result` out."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from functools import reduce
from typing import Any

from dshlab import cautions
from dshlab._types import Progress
from dshlab.demod.carrier import Carrier, find_carrier
from dshlab.demod.sidebands import Sidebands, occupied_bandwidth
from dshlab.errors import DelayNeededError, DshlabError, positive
from dshlab.filters import filter_order
from dshlab.fit.inputs import FitOptions, Receiver
from dshlab.fit.locate import DelayStart
from dshlab.fit.procedure import find_delay, run_fit
from dshlab.observation import Observation, observe
from dshlab.reconstruction import frequency_noise
from dshlab.result import Record, Result
from dshlab.spectrum import Spectrum
from dshlab.trace import Trace
from dshlab.units import format_quantity

_DELAYS_PER_RECORD = 8
_EDGE = 1.125  # a filter is half-way down this far beyond its flat band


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
        beat_frequency: float | None = None,
        band: tuple[float | None, float | None] = (None, None),
    ) -> None:
        self._options = FitOptions(delay, delay_uncertainty, method, dict(fixed or {}), floor_from)
        filter_order(filter)
        self._filter, self._beat, self._band = filter, beat_frequency, _checked_band(band)
        self._first: dict[str, Any] | None = None  # what describes the first trace
        self._like: Carrier | None = None
        self._layout: tuple[int, float | None] = (0, None)
        self._total: Observation | None = None
        self._surveyed: tuple[Observation, _Survey] | None = None

    def observe(self, trace: Trace, progress: Progress | None = None) -> Observation:
        """Reduce a record to its spectra, for `result`, without adding it to the estimate."""
        if not isinstance(trace, Trace):
            raise DshlabError(
                f"expected a Trace, not {type(trace).__name__}: use dshlab.read(path) or "
                "dshlab.Trace(samples, sample_rate)"
            )
        if self._first is None:
            seen = self._observe_first(trace, progress)
        else:
            self._require_alike(trace, self._first)
            carrier = find_carrier(trace, self._beat, self._band[1], self._like)
            seen = observe(carrier, *self._layout, progress)
        seen.overloaded = bool(trace.metadata.get("overload"))
        return seen

    def add(self, trace: Trace, progress: Progress | None = None) -> None:
        """Add a record to the estimate."""
        seen = self.observe(trace, progress)
        self._total = seen if self._total is None else self._total + seen

    def result(self, observations: Iterable[Observation] | None = None) -> Result:
        """The estimate from all records added, or from the given ones out of `observe`."""
        parts = [self._total] if observations is None else list(observations)
        if not parts or parts[0] is None or self._first is None:
            raise DshlabError("there is no record to analyse")
        seen: Observation = reduce(operator.add, parts)  # type: ignore[assignment]
        cached = self._surveyed and self._surveyed[0] is seen and self._surveyed[1]
        survey = cached or _Survey(seen, self._options, self._band)
        fit = run_fit(survey.spectrum, self._options, survey.receiver, survey.start())
        notices = cautions.about_record(seen, survey.sidebands, survey.occupied)
        settings = asdict(self._options) | {
            "filter": self._filter,
            "beat_frequency": self._beat,
            "band": list(self._band),
        }
        return Result(
            fit,
            frequency_noise(fit, self._filter),
            (*notices, *fit.warnings),
            Record.of(seen, self._first),
            settings,
        )

    def _observe_first(self, trace: Trace, progress: Progress | None) -> Observation:
        options = self._options
        if options.delay is None and trace.delay is not None:
            options = replace(options, delay=trace.delay)
        carrier = find_carrier(trace, self._beat, self._band[1])
        delay = options.nominal_delay
        if delay is not None and _DELAYS_PER_RECORD * delay > trace.duration:
            relation = "longer than" if delay > trace.duration else "too long for"
            raise DshlabError(
                f"the delay of {format_quantity(delay, 's')} is {relation} the record of "
                f"{format_quantity(trace.duration, 's')}: check its unit, or record for at least "
                f"{_DELAYS_PER_RECORD} delays"
            )
        length = len(carrier.samples) - 1
        seen = observe(carrier, length, delay, progress)
        survey = _Survey(seen, options, self._band)
        try:
            found = survey.start().value
        except DelayNeededError:
            found = 0.0  # more records may yet show the notches; `result` will say
        if found > max(1.5 * (delay or 0), seen.phase.segment_duration / 10):
            # The segments were too short for the notches that turned up.
            delay = found
            seen = observe(carrier, length, delay, progress)
        else:
            self._surveyed = seen, survey
        self._options, self._like, self._layout = options, seen.carrier, (length, delay)
        self._first = {
            "source": trace.source,
            "sample_rate": trace.sample_rate,
            "center_frequency": trace.center_frequency,
            "is_complex": trace.is_complex,
        }
        return seen

    @staticmethod
    def _require_alike(trace: Trace, first: dict[str, Any]) -> None:
        if trace.is_complex != first["is_complex"]:
            raise DshlabError("I/Q and real records cannot be averaged: analyse them apart")
        if trace.sample_rate != first["sample_rate"]:
            raise DshlabError(
                f"records at {trace.sample_rate:.10g} and {first['sample_rate']:.10g} samples a "
                "second cannot be averaged: analyse them apart"
            )


class _Survey:
    """What an observation says about its band, before the fit."""

    def __init__(
        self, seen: Observation, options: FitOptions, band: tuple[float | None, float | None]
    ) -> None:
        self.spectrum: Spectrum = seen.phase.spectrum()
        self.sidebands: Sidebands = seen.sidebands()
        self._options = options
        self._start: DelayStart | None = None
        carrier, intact = seen.carrier, self.sidebands.intact
        self.occupied = occupied_bandwidth(self.spectrum.between(0, intact), self.sidebands.floor)
        top = min(intact, max(_EDGE * intact - self.occupied, intact / 3))
        self.receiver = Receiver(
            low=band[0] or 0.0,
            top=top if band[1] is None else carrier.usable,
            reach=self.sidebands.reach,
            spoilt=self.sidebands.spoilt,
            mirrors=carrier.mirrors,
            floor=(self.sidebands.floor, self.sidebands.floor_error),
            snr=carrier.snr,
        )

    def start(self) -> DelayStart:
        self._start = self._start or find_delay(self.spectrum, self._options, self.receiver)
        return self._start


def _checked_band(band: Any) -> tuple[float | None, float | None]:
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
    beat_frequency: float | None = None,
    band: tuple[float | None, float | None] = (None, None),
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
        "likelihood", or "consistency" for the estimator of Kantner and Mertenskötter.
    filter
        For the spectrum: "pse", "wiener", "inverse", or any order m.
    fixed
        Parameters to hold: "linewidth" (Hz), "flicker" (Hz²/Hz at 1 Hz), "exponent", "floor"
        (rad²/Hz), "delay" (s).
    floor_from
        Where the consistency method takes the floor from: "notches" or "amplitude".
    beat_frequency
        Hz, instead of the strongest signal. For I/Q, absolute or from the centre frequency.
    band
        Hz, the lowest and highest offset from the beat to fit; None leaves either to the data.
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
        beat_frequency=beat_frequency,
        band=band,
    )
    several = isinstance(trace, Iterable) and not hasattr(trace, "dtype")
    for record in trace if several else [trace]:  # type: ignore[union-attr]
        measurement.add(record, progress)  # type: ignore[arg-type]
    return measurement.result()
