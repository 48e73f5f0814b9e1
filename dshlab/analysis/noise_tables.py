"""The analysis of two kinds of input: a table of a laser's noise, and of a fringe's voltage."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from dshlab._types import Floats, Progress
from dshlab.analysis.fringe import dark_noise, fit_fringe
from dshlab.analysis.request import Analysis, Request
from dshlab.errors import APART, DshlabError
from dshlab.fit.budget import Contribution
from dshlab.fit.delay.choice import find_delay
from dshlab.fit.finish import Draft, Finding
from dshlab.fit.pipeline import run_fit
from dshlab.fit.tables.fringes import fit_behind_delay
from dshlab.fit.tables.points import TablePoints, sort_points
from dshlab.fit.trusted_band import TrustedBand
from dshlab.model.bench_noise import BenchNoise
from dshlab.model.response import TwoLasers
from dshlab.noise_table import NOT_A_BEAT, NoiseTable, is_baseband
from dshlab.notices import warning
from dshlab.results.source import Record
from dshlab.results.wording import counted
from dshlab.sweep import Sweep
from dshlab.units import format_quantity, hertz

_FEWEST_POINTS = 32  # a few for each parameter of the model, and for the scatter
_LEAST_SPAN = 3.0  # the ratio of its ends; less holds too few bands for a flat stretch
_SAME_AXIS = 1e-4  # relative; exports round their offsets
_NOISE_BANDWIDTH = 1.0645  # of a Gaussian filter, over its width at −3 dB
# The mean power of noise over what an analyzer shows, by what it averages: e^γ, and 4/π.
_READS_LOW = {"log": math.exp(np.euler_gamma), "voltage": 4 / math.pi, "power": 1.0}
_SLIGHT = 0.01  # a smaller bias of the smoothing is not worth a warning


@dataclass(frozen=True, eq=False)
class Tables:
    """The mean power of `count` tables at the offsets that they share."""

    first: NoiseTable
    frequency: Floats
    psd: Floats
    count: int = 1

    def __add__(self, other: Tables) -> Tables:
        count, theirs = self.count + other.count, other.frequency
        place = np.minimum(
            np.searchsorted(theirs, self.frequency * (1 - _SAME_AXIS)), len(theirs) - 1
        )
        shared = np.abs(theirs[place] / self.frequency - 1) < _SAME_AXIS
        if shared.sum() < 0.8 * max(len(shared), len(theirs)):
            raise DshlabError(f"tables at different offsets {APART}, and join the results")
        psd = (self.count * self.psd + other.count * other.psd[place]) / count
        return Tables(self.first, self.frequency[shared], psd[shared], count)


class TableAnalysis(Analysis):
    """Estimates what a table does not state, and fits it as the spectrum of a phase."""

    name = "a noise table"
    takes: ClassVar = {"bayes"}

    @staticmethod
    def accepts(capture: object, request: Request) -> bool:
        if isinstance(capture, Sweep):  # so that it is refused, and not taken for a beat note
            return is_baseband(capture.frequency, capture.power_dbm)
        return isinstance(capture, NoiseTable)

    def _table(self, capture: NoiseTable | Sweep) -> NoiseTable:
        if isinstance(capture, Sweep):
            raise DshlabError(NOT_A_BEAT)
        if capture.in_volts:
            raise DshlabError(
                f"the table is in {capture.unit}, and no noise of the laser yet: give the "
                "discriminator's slope (--slope 42MHz/V)"
            )
        return capture

    def observe(self, captures: Sequence[NoiseTable | Sweep], progress: Progress | None) -> Tables:
        table = self._table(captures[0])
        if progress:
            progress(len(table), len(table))
        return Tables(table, table.frequency, table.psd)

    def _in_band(self, tables: Tables) -> tuple[Floats, Floats]:
        """The offsets up to the top of the band, and the table over their square."""
        f, (low, high) = tables.frequency, self._request.band
        kept = f <= (high or np.inf)
        if (count := int(np.sum(kept & (f >= (low or 0))))) < _FEWEST_POINTS:
            within = " in the band" * (count < len(f))
            raise DshlabError(
                f"the table has {counted(count, 'point')}{within}, and its scatter can be told "
                f"only from {_FEWEST_POINTS} or more: export the whole trace, and not spot values"
            )
        if f[-1] < _LEAST_SPAN * f[0]:
            span = " to ".join(format_quantity(end, "Hz", 5) for end in f[[0, -1]])
            raise DshlabError(
                f"the table runs only from {span}, as a sweep of a beat note does: give a sweep "
                "without a unit of noise, or export a wider range of offsets"
            )
        return f[kept], (tables.psd / f**2)[kept]

    def _trusted(self, points: TablePoints) -> TrustedBand:
        top, low = float(points.spectrum.frequency[-1]), self._request.band[0] or 0.0
        trusted = TrustedBand(low, top, top, points.masked, tones=points.tones)
        return replace(trusted, demodulated=False, calibrated=True)

    def fit(self, spectra: Tables) -> tuple[Draft, Record]:
        (f, psd), options = self._in_band(spectra), self._request.options
        if options.nominal_delay:
            draft, points = fit_behind_delay(
                f, psd, _smoothing(spectra.first), options, self._trusted
            )
        else:
            points = sort_points(f, psd, _smoothing(spectra.first))
            options = replace(options, own_response=TwoLasers())
            trusted = self._trusted(points)
            start = find_delay(points.spectrum, options, trusted)
            draft = run_fit(points.spectrum, options, trusted, start)
        answer = draft.answer
        place = math.sqrt(math.prod(np.clip(answer.band, *draft.fit.band)))
        as_given = warning("table_as_given", level=answer.level / math.pi, place=hertz(place))
        return _described(draft.plus(as_given), spectra, points, "table")


class VoltageTableAnalysis(TableAnalysis):
    """The same for the spectrum of a discriminator's voltage, from an FFT or a swept analyzer."""

    name = "a discriminator's spectrum"
    takes: ClassVar = {"discriminator", "dark", "bayes"}
    _dark: BenchNoise | None = None
    _unsure = False  # whether a swept analyzer's kind of averaging is not known

    @staticmethod
    def accepts(capture: object, request: Request) -> bool:
        return isinstance(capture, NoiseTable | Sweep) and request.discriminator is not None

    def _table(self, capture: NoiseTable | Sweep) -> NoiseTable:
        if isinstance(capture, Sweep):
            self._unsure |= capture.averaging is None and "density" not in capture.metadata
            return _density(capture)
        if not capture.in_volts:
            raise DshlabError(
                f"the table is in {capture.unit} already, and not in volts: leave out the slope"
            )
        return capture

    def _points(self, tables: Tables) -> TablePoints:
        assert self._request.discriminator
        f, volts = self._in_band(tables)
        return sort_points(
            f, volts * self._request.discriminator.slope**2, _smoothing(tables.first)
        )

    def observe(self, captures: Sequence[NoiseTable | Sweep], progress: Progress | None) -> Tables:
        if (dark := self._request.dark) is not None:
            if not isinstance(dark, NoiseTable | Sweep):
                raise DshlabError("the dark record of a spectrum must be a spectrum too")
            points = self._points(super().observe([dark], None))
            usable = TrustedBand(masked=points.masked).intact(points.spectrum.frequency)
            self._dark = dark_noise(points.spectrum[usable])
            self._request = replace(self._request, dark=None)
        return super().observe(captures, progress)

    def fit(self, spectra: Tables) -> tuple[Draft, Record]:
        points = self._points(spectra)
        draft = fit_fringe(points.spectrum, self._request, self._trusted(points), self._dark)
        if self._unsure:
            draft = draft.plus(Contribution("averaging", 0.0, _READS_LOW["log"] - 1, "spectrum"))
        return _described(draft, spectra, points, "discriminator_table")


def _density(sweep: Sweep) -> NoiseTable:
    """A swept analyzer's trace of a voltage, for each hertz."""
    if sweep.detector == "peak" or sweep.averaging == "max":
        raise DshlabError(
            "a peak detector or max hold reads noise high by an amount that is not known: sweep "
            "again with the RMS detector"
        )
    if (density := sweep.metadata.get("density")) is None and sweep.rbw is None:
        raise DshlabError(
            "the levels are in dBm, and state no bandwidth: give the resolution bandwidth that "
            "holds for all of them (--rbw), or if they are a density, say so (--unit dBm/Hz)"
        )
    # Within a few bandwidths of 0 Hz the analyzer shows its own oscillator.
    kept, scale = sweep.frequency > 3 * (sweep.rbw or 0), _READS_LOW[sweep.averaging or "power"]
    if sweep.rbw and not density:
        scale /= _NOISE_BANDWIDTH * sweep.rbw
    levels = sweep.power_dbm[kept] + 10 * math.log10(scale)
    return NoiseTable(sweep.frequency[kept], levels, "dBm/Hz", source=sweep.source)


def _smoothing(table: NoiseTable) -> int:
    """The points over which its file says that it was smoothed."""
    return max(round(table.metadata.get("smoothing", 0.0) * len(table)), 1)


def _described(
    draft: Draft, tables: Tables, points: TablePoints, quantity: str
) -> tuple[Draft, Record]:
    table, findings = tables.first, _about_smoothing(draft, tables, points)
    if absurd := sorted((*table.missing, *points.absurd)):
        place = format_quantity(absurd[0], "Hz")
        findings.append(warning("absurd_points", points=counted(len(absurd), "point"), place=place))
    return draft.plus(*findings), Record(
        table.source,
        tables.count,
        demodulation_bandwidth_hz=float(points.spectrum.frequency[-1]),
        share_left_out=len(absurd) / (len(table) + len(table.missing)),
        quantity=quantity,
        procedure=f"The spectrum was given in {table.unit}, and its scatter was estimated from "
        "the differences between its points. The analyzer's calibration was taken as exact.",
        stated_linewidth=table.metadata.get("stated_linewidth"),
    )


def _about_smoothing(draft: Draft, tables: Tables, points: TablePoints) -> list[Finding]:
    """A moving average may have been one of decibels, which reads low by half their variance."""
    f, scatter = tables.frequency[: len(points.scatter.length)], points.scatter
    near = (f >= draft.answer.band[0]) & (f <= draft.answer.band[1])
    if not near.any() or tables.first.metadata.get("smoothed_power"):
        return []
    weight = scatter.weight[near]
    smoothing = scatter.smoothing[near]
    variance = (smoothing > 1) * smoothing / scatter.averages[near] * tables.count
    bias = min(math.expm1(min(np.average(variance, weights=weight), 9) / 2), _READS_LOW["log"] - 1)
    said = warning("table_smoothed", points=int(smoothing.max()), percent=100 * bias / (1 + bias))
    return [Contribution("smoothing", 0.0, bias, "spectrum"), *[said] * (bias > _SLIGHT)]
