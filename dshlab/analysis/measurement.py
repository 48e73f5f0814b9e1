"""Strings the stages together: traces in, a `Result` out."""

from __future__ import annotations

import copy
import operator
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import reduce
from itertools import zip_longest
from typing import Any, Protocol, TypeAlias

from dshlab._types import Progress
from dshlab.analysis.agreement import Pool, Reduction, disagreement, spanning
from dshlab.analysis.beats import BeatAnalysis, SetUp
from dshlab.analysis.meters import MeterAnalysis
from dshlab.analysis.survey import Band
from dshlab.analysis.sweeps import SweepAnalysis
from dshlab.analysis.unit_checks import check_found_delay, require_plausible_delay
from dshlab.demod.iq_correction import calibrate
from dshlab.derived.reconstruction import frequency_noise
from dshlab.errors import DshlabError, positive
from dshlab.filters import filter_order
from dshlab.fit import Fit
from dshlab.fit.options import FitOptions
from dshlab.notices import warning
from dshlab.provenance import joined, now, user_settings
from dshlab.results.result import Result
from dshlab.results.source import Record
from dshlab.sweep import Sweep
from dshlab.trace import Trace

Capture: TypeAlias = Trace | Sweep

_SAME_RATE = 1e-5  # relative; rates that come from printed time stamps differ this much
_FLAGS = ("overload", "truncated")  # keys of a record's metadata that are warnings if true


class Analysis(Protocol):
    """What `Measurement` needs for one kind of record."""

    def observe(self, traces: Sequence[Any], progress: Progress | None) -> Any:
        """Reduce a `Capture` from each detector to spectra that add with +.

        The first record lays them out.
        """

    def fit(self, seen: Any) -> tuple[Fit, Record]:
        """Fit what `observe` gave, or a sum of such, and say what was analysed."""


@dataclass(frozen=True)
class _Kind:
    """What the records of one measurement must have in common."""

    name: str
    detectors: int
    sample_rate: float  # zero for sweeps

    @classmethod
    def of(cls, traces: Sequence[Capture]) -> _Kind:
        trace = traces[0]
        if isinstance(trace, Sweep):
            return cls("swept", 1, 0.0)
        name = "I/Q" if trace.is_complex else trace.quantity.replace("voltage", "real")
        return cls(name, len(traces), trace.sample_rate)

    def conform(self, traces: Sequence[Capture]) -> list[Capture]:
        """A later record at exactly this sample rate, if it is of this kind."""
        later = _Kind.of(traces)
        if later.name != self.name:
            both = f"{self.name} and {later.name} records"
        elif later.detectors != self.detectors:
            both = "records of one and of two detectors"
        elif abs(later.sample_rate - self.sample_rate) > _SAME_RATE * self.sample_rate:
            both = (
                f"records at {later.sample_rate:.10g} and {self.sample_rate:.10g} samples a second"
            )
        else:
            return [
                replace(t, sample_rate=self.sample_rate)
                if isinstance(t, Trace) and t.sample_rate == later.sample_rate
                else t
                for t in traces
            ]
        raise DshlabError(f"{both} cannot be averaged: analyse them apart")


class Measurement:
    """One estimate from any number of records of the same laser and set-up.

    The records' spectra are averaged; their phases are never joined. The first record decides the
    demodulation bandwidth and the resolution. A record of another kind, sample rate or delay is
    refused. If the records' own linewidths differ by more than chance, the result has the warning
    "captures_disagree", and its interval spans them.

    The parameters are those of `analyze`.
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
        label: str | None = None,
        wavelength: float | None = None,
        beat_frequency: float | None = None,
        band: Band = (None, None),
        seed: int = 0,
        calibration: Trace | None = None,
        dark: Trace | None = None,
    ) -> None:
        self._options = FitOptions(
            delay, delay_uncertainty, method, dict(fixed or {}), floor_from, reference, seed
        )
        filter_order(filter)
        require_plausible_delay(self._options.nominal_delay)
        for name, given in (("calibration", calibration), ("dark", dark)):
            if given is not None and not (isinstance(given, Trace) and given.quantity == "voltage"):
                raise DshlabError(
                    f"the {name} record must be a Trace of voltages, not {given!r:.60}"
                )
        imbalance = calibrate(calibration) if calibration else None
        self._filter = filter
        self._set_up = SetUp(beat_frequency, _checked_band(band), imbalance, dark)
        self._begun: tuple[_Kind, Analysis] | None = None  # once there has been a usable record
        self._pool = Pool(self.fit_alone)
        self._described = user_settings(label, wavelength)
        self._companions = joined(*(given.files for given in (calibration, dark) if given))

    def observe(
        self, trace: Capture, progress: Progress | None = None, *, cross: Trace | None = None
    ) -> Reduction:
        """Reduce a record to its spectra, without adding it to the estimate.

        The parameters are those of `add`.

        Returns
        -------
        Reduction
            For `result`. Several add with +.
        """
        traces = [trace] if cross is None else [trace, cross]
        for given in traces:
            if not isinstance(given, Trace | Sweep):
                raise DshlabError(
                    f"expected a Trace, not {type(given).__name__}: use dshlab.read(path) or "
                    "dshlab.Trace(samples, sample_rate), or for a spectrum dshlab.read_sweep(path)"
                )
            if cross is not None and (isinstance(given, Sweep) or given.quantity != "voltage"):
                raise DshlabError("a cross-spectrum needs two detectors' voltages against time")
        if cross is not None and self._options.method == "consistency":
            raise DshlabError("the consistency method takes one detector, not a cross-spectrum")
        options = self._options
        if self._begun:
            kind, analysis = self._begun
            traces = kind.conform(traces)
        else:
            if options.delay is None and options.reference is None:
                options = replace(options, delay=trace.delay)
                require_plausible_delay(trace.delay)
            kind, analysis = _Kind.of(traces), self._analysis_of(trace, options)
        spectra = analysis.observe(traces, progress)
        self._options, self._begun = options, (kind, analysis)
        self._set_up = replace(self._set_up, dark=None)  # the analysis has what it shows
        flags = frozenset(flag for flag in _FLAGS for given in traces if given.metadata.get(flag))
        files = joined(*(given.files for given in traces))
        return Reduction(spectra, trace.delay, flags, files=files)

    def _analysis_of(self, first: Capture, options: FitOptions) -> Analysis:
        if isinstance(first, Sweep):
            return SweepAnalysis(options, self._set_up)
        set_up = self._set_up
        if first.quantity != "voltage":
            if set_up.calibration or set_up.dark or set_up.beat is not None:
                raise DshlabError(
                    f"a record of {first.quantity} is demodulated already: leave out the "
                    "calibration, the dark record and the beat's frequency"
                )
            return MeterAnalysis(options, set_up.band, first)
        return BeatAnalysis(options, self._set_up)

    def add(
        self, trace: Capture, progress: Progress | None = None, *, cross: Trace | None = None
    ) -> None:
        """Add a record to the estimate.

        Parameters
        ----------
        trace
            The record.
        progress
            Called with the samples done and their total.
        cross
            A second detector's record of the same moment.
        """
        self._pool.add(self.observe(trace, progress, cross=cross))

    def result(self, observations: Iterable[Reduction] | None = None) -> Result:
        """The estimate so far.

        Parameters
        ----------
        observations
            Some of what `observe` gave, or sums of those, in place of the records added. Each is
            fitted by itself once, to see whether they agree, and keeps that linewidth.

        Returns
        -------
        Result
            It shares no array with this measurement.
        """
        parts = self._pool.parts if observations is None else list(observations)
        if not parts or self._begun is None:
            raise DshlabError("there is no record to analyse")
        if len(parts) > 1:
            for part in parts:
                self.fit_alone(part)
        total: Reduction = reduce(operator.add, parts)
        fit, record = copy.deepcopy(self._begun[1].fit(total.spectra))
        if not total.fitted:
            total.note_fit(fit.linewidth, fit.delay)
        if unlike := disagreement(total.linewidths, total.agreement):
            fit = replace(fit, linewidth=spanning(fit.linewidth, total.linewidths))
        first = check_found_delay(fit.delay, self._options.delay)
        first += map(warning, sorted(total.flags))
        fit = replace(fit, warnings=(*first, *fit.warnings, *unlike))
        settings = asdict(self._options) | {
            "filter": self._filter,
            "beat_frequency": self._set_up.beat,
            "band": list(self._set_up.band),
        }
        record = replace(record, files=joined(total.files, self._companions))
        noise = frequency_noise(fit, self._filter)
        return Result(fit, noise, fit.warnings, record, settings | self._described, created=now())

    def fit_alone(self, part: Reduction) -> None:
        """Have `part`, from `observe`, keep its own linewidth and delay, unless it already does."""
        if self._begun and not part.fitted:
            part.fitted = True
            with suppress(DshlabError):  # too little by itself, it may still help the average
                fit, _ = self._begun[1].fit(part.spectra)
                part.note_fit(fit.linewidth, fit.delay)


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
    trace: Capture | Iterable[Capture],
    delay: float | None = None,
    *,
    delay_uncertainty: float = 0.1,
    method: str = "likelihood",
    filter: str | float = "pse",
    fixed: Mapping[str, float] | None = None,
    floor_from: str = "notches",
    reference: str | None = None,
    label: str | None = None,
    wavelength: float | None = None,
    cross: Trace | Iterable[Trace] | None = None,
    beat_frequency: float | None = None,
    band: Band = (None, None),
    seed: int = 0,
    calibration: Trace | None = None,
    dark: Trace | None = None,
    progress: Progress | None = None,
) -> Result:
    """The intrinsic linewidth and the frequency-noise spectrum of the laser behind a beat note.

    Parameters
    ----------
    trace
        The record, or several whose spectra are to be averaged: of the beat note's voltage, or of
        its phase or frequency. Or a `Sweep`, or several: those with the same settings are
        averaged, and different spans are fitted together.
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
    label
        Your name for the laser or the run. It is saved, and shown in the text and the figures.
    wavelength
        m, the laser's in vacuum. The result then also gives the fractional Allan deviation.
    cross
        A second detector's record of the same moment, or one for each trace. The cross-spectrum
        is then fitted, in which the detectors' own noise averages away.
    beat_frequency
        Hz, instead of the strongest signal. For I/Q, absolute or from the centre frequency.
    band
        Hz, the lowest and highest offset from the beat to fit; None leaves either to the data.
    seed
        Of the bayes method's Markov chains.
    calibration
        For I/Q from a 90° hybrid or a 3×3 coupler: a record in which the phase goes round, which
        tells the offsets, gains and skew of the two detectors.
    dark
        A record with one arm blocked and the modulator's drive on. It bounds the drive's pick-up,
        marks the receiver's spurs, and shows its floor.
    progress
        Called with the samples done and their total, as each record is read.

    Returns
    -------
    Result
        The linewidth in Hz with its 95% interval, the one-sided spectrum in Hz²/Hz, and warnings.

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
        label=label,
        wavelength=wavelength,
        beat_frequency=beat_frequency,
        band=band,
        seed=seed,
        calibration=calibration,
        dark=dark,
    )
    for first, second in zip_longest(_each(trace), () if cross is None else _each(cross)):
        if cross is not None and (first is None or second is None):
            raise DshlabError("the two detectors must have the same number of records")
        measurement.add(first, progress, cross=second)
    return measurement.result()


def _each(given: Any) -> Iterable[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return given if several and not hasattr(given, "dtype") else [given]
