"""Strings the stages together: traces in, a `Result` out."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import zip_longest
from typing import Any, TypeAlias

from dshlab._types import Progress
from dshlab.analysis.agreement import Pool, Reduction, about_disagreement
from dshlab.analysis.kinds import kind_of
from dshlab.analysis.request import Analysis, Band, Request
from dshlab.analysis.unit_checks import check_found_delay, require_plausible_delay
from dshlab.demod.iq_correction import calibrate
from dshlab.derived.reconstruction import frequency_noise
from dshlab.discriminator import Discriminator
from dshlab.errors import APART, DshlabError, positive
from dshlab.filters import filter_order
from dshlab.fit.budget import Bounds
from dshlab.fit.finish import finish
from dshlab.fit.options import FitOptions
from dshlab.noise_table import NoiseTable
from dshlab.notices import warning
from dshlab.provenance import joined, now, user_settings
from dshlab.results.result import Result
from dshlab.sweep import Sweep
from dshlab.trace import Trace
from dshlab.watch import report, watched

Capture: TypeAlias = Trace | Sweep | NoiseTable

_FLAGS = ("overload", "truncated")  # keys of a record's metadata that are warnings if true
#: What `Measurement.refit` can change: these fields of `FitOptions`, and four more arguments.
_REFITTED = ("delay", "delay_uncertainty", "method", "fixed", "floor_from", "seed")
REFITTABLE = (*_REFITTED, "band", "filter", "label", "wavelength")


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
        dark: Capture | None = None,
        background: Trace | Sweep | None = None,
        discriminator: Discriminator | Mapping[str, Any] | None = None,
    ) -> None:
        options = FitOptions(
            delay, delay_uncertainty, method, dict(fixed or {}), floor_from, reference, seed
        )
        filter_order(filter)
        require_plausible_delay(options.nominal_delay)
        cavity = _checked_discriminator(discriminator, options)
        # A discriminator's kind checks its own dark record, which may be a spectrum.
        own_dark = cavity and isinstance(dark, Capture)
        for name, given in (("calibration", calibration), ("dark", None if own_dark else dark)):
            if given is not None and not (isinstance(given, Trace) and given.quantity == "voltage"):
                raise DshlabError(
                    f"the {name} record must be a Trace of voltages, not {given!r:.60}"
                )
        if not isinstance(background, Trace | Sweep | None):
            raise DshlabError(f"the background must be a Trace or a Sweep, not {background!r:.60}")
        if background is not None and method == "consistency":
            raise DshlabError("the consistency method knows only a flat floor, and no background")
        imbalance = calibrate(calibration) if calibration else None
        self._filter = filter
        band = _checked_band(band)
        self._request = Request(options, band, beat_frequency, imbalance, dark, background, cavity)
        self._analysis: Analysis | None = None  # once there has been a usable record
        self._pool = new_pool(self)
        self._described = user_settings(label, wavelength)
        self._companions = joined(*(each.files for each in (calibration, dark, background) if each))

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
        captures = [trace] if cross is None else [trace, cross]
        request, analysis = self._request, self._analysis
        kind, *_ = (kind_of(given, request, cross is not None) for given in captures)
        if analysis is None:
            if not (request.options.delay or request.options.reference or request.discriminator):
                require_plausible_delay(trace.delay)
                request = replace(request, options=replace(request.options, delay=trace.delay))
            analysis = kind(request)
        elif not isinstance(analysis, kind):
            raise DshlabError(f"{analysis.name} and {kind.name} {APART}")
        spectra = analysis.observe(captures, watched("transforming", progress))
        # The analysis keeps what these two records show, and workers are sent no samples.
        self._analysis, self._request = analysis, replace(request, dark=None, background=None)
        flags = frozenset(flag for flag in _FLAGS for given in captures if given.metadata.get(flag))
        files = joined(*(given.files for given in captures))
        return Reduction(spectra, trace.delay, flags, files=files)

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
        pool = self._pool
        if observations is not None:
            pool = new_pool(self)
            pool.parts = tuple(observations)
        if not pool.parts or self._analysis is None:
            raise DshlabError("there is no record to analyse")
        report("fitting")
        total, request = pool.total() if pool.parts[1:] else pool.parts[0], self._request
        draft, record = self._analysis.fit(total.spectra)
        average = finish(draft)
        if not total.fitted:
            total.note_fit(average.linewidth, average.delay)
        history, changes = self._analysis.history(total.spectra, average)
        if disagreement := about_disagreement(total.linewidths):  # one cause gets one warning
            changes = [finding for finding in changes if isinstance(finding, Bounds)]
        draft = draft.plus(*disagreement, *changes)
        draft = draft.plus(*check_found_delay(average.delay, request.options.delay))
        fit = copy.deepcopy(finish(draft.plus(*map(warning, total.flags))))
        settings = {k: v for k, v in asdict(request.options).items() if k != "own_response"} | {
            "filter": self._filter,
            "beat_frequency": request.beat_frequency,
            "band": list(request.band),
        }
        if request.discriminator:
            settings["discriminator"] = asdict(request.discriminator)
        record = replace(record, files=joined(total.files, self._companions))
        noise = frequency_noise(fit, self._filter)
        settings |= self._described
        return Result(fit, noise, fit.warnings, record, settings, created=now(), history=history)

    def refit(self, observations: Iterable[Reduction] | None = None, **changes: Any) -> Result:
        """The estimate with other options, from the spectra that are kept. Nothing here changes.

        The spectra keep their bandwidth and resolution, so the numbers may differ a little from
        those of `analyze` with the same options.

        Parameters
        ----------
        observations
            As for `result`.
        **changes
            Any of `delay`, `delay_uncertainty`, `method`, `fixed`, `floor_from`, `seed`, `band`,
            `filter`, `label` and `wavelength`.

        Returns
        -------
        Result

        Raises
        ------
        DshlabError
            If a change needs the samples again, as a wider band or a much longer delay does.
        """
        if others := [name for name in changes if name not in REFITTABLE]:
            raise DshlabError(f"another {others[0].replace('_', ' ')} needs the samples again")
        if self._analysis is None:
            raise DshlabError("there is no record to analyse")
        new: dict[str, Any] = {"band": self._request.band, "filter": self._filter}
        new |= self._described | changes
        new |= {"fixed": dict(new["fixed"] or {})} if "fixed" in new else {}
        options = replace(self._request.options, **{k: new[k] for k in _REFITTED if k in new})
        filter_order(new["filter"])
        require_plausible_delay(options.nominal_delay)
        if options.method != "likelihood" and options.method not in self._analysis.takes:
            raise DshlabError(f"{self._analysis.name} has no use for the {options.method} method")
        other, band = copy.copy(self), _checked_band(new["band"])
        other._analysis, other._filter = self._analysis.revised(options, band), new["filter"]
        other._request = replace(self._request, options=options, band=band)
        other._described = user_settings(new["label"], new["wavelength"])
        # Copies, since each keeps the linewidth of its first fit.
        parts = self._pool.parts if observations is None else observations
        return other.result([copy.copy(part) for part in parts])

    def fit_alone(self, part: Reduction) -> None:
        """Have `part`, from `observe`, keep its own linewidth and delay, unless it already does."""
        if self._analysis and not part.fitted:
            part.fitted = True
            with suppress(DshlabError):  # too little by itself, it may still help the average
                fit = finish(self._analysis.fit(part.spectra)[0])
                part.note_fit(fit.linewidth, fit.delay)

    def _rough_delay(self, part: Reduction) -> float | None:
        with suppress(DshlabError):
            return self._analysis.rough_delay(part.spectra) if self._analysis else None
        return None


def new_pool(measurement: Measurement, window: int | None = None) -> Pool:
    """An empty running sum for what `measurement` observes."""
    return Pool(measurement.fit_alone, measurement._rough_delay, window)


def _checked_discriminator(given: object, options: FitOptions) -> Discriminator | None:
    """It may be given by its fields, as a result's settings hold it."""
    if isinstance(given, Mapping):
        with suppress(TypeError):
            given = Discriminator(**given)
    if not isinstance(given, Discriminator | None):
        raise DshlabError(f"expected a dshlab.Discriminator(slope, pole), not {given!r:.60}")
    if given and (options.nominal_delay or options.reference):
        raise DshlabError(
            "a discriminator's slope tells all that is needed: leave out the delay and the "
            "reference laser"
        )
    return given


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
    dark: Capture | None = None,
    background: Trace | Sweep | None = None,
    discriminator: Discriminator | Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Result:
    """The intrinsic linewidth and the frequency-noise spectrum of the laser behind a beat note.

    Parameters
    ----------
    trace
        The record, or several whose spectra are to be averaged: of the beat note's voltage, or of
        its phase or frequency. Or a `Sweep`, or several: those with the same settings are
        averaged, and different spans are fitted together. Or a `NoiseTable`, which is the laser's
        own noise unless `delay` or `reference` says that it is a beat's.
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
        marks the receiver's spurs, and shows its floor. For a discriminator, a record or a
        spectrum off resonance, whose noise is subtracted.
    background
        A record like `trace`, or a sweep for a sweep, with the fibre taken out. It shows the phase
        noise of the receiver and of the modulator's driver, which is subtracted with its error.
    discriminator
        Makes the volts of `trace` a frequency: they are a fringe's, and no beat note.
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
    settings = {k: v for k, v in locals().items() if k not in ("trace", "cross", "progress")}
    measurement = Measurement(**settings)
    for first, second in zip_longest(_each(trace), () if cross is None else _each(cross)):
        if cross is not None and (first is None or second is None):
            raise DshlabError("the two detectors must have the same number of records")
        measurement.add(first, progress, cross=second)
    return measurement.result()


def _each(given: Any) -> Iterable[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return given if several and not hasattr(given, "dtype") else [given]
