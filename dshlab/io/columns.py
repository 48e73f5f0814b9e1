"""Makes channels of named columns, from text or from arrays: finds the time, pairs I with Q."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dshlab.errors import DshlabError
from dshlab.io import timebase
from dshlab.io.labels import key_of, unit_factor
from dshlab.io.levels import Levels, why_no_sweep
from dshlab.io.recording import ENVELOPE, SPECTRUM, Channel, Samples, counted
from dshlab.io.samples import Paired, Part, scaled
from dshlab.io.settings import Settings, is_spectral

_TIME = re.compile(r"t|x?time(s|stamps?|axis|base|vector)?|(rel|elapsed)time|zeit|temps|seconds?")
_FREQUENCY = re.compile(r"(offset)?freq(uency|uencies|s)?|frequenz|wavelength")
_EXTREME = re.compile(r"(?i)peak ?detect|(?<![a-z])(min|max)(imum)?$")
_QUADRATURES = {"i": "q", "re": "im", "real": "imag(inary)?", "in.?phase": "quadrature"}
_SLOWEST_PLAUSIBLE = 1e3  # Hz; below it, stamps without a unit are hardly seconds


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers under a name, with the settings that apply to them."""

    name: str
    samples: Samples
    unit: str = ""
    settings: Settings = field(default_factory=Settings)
    refusal: str | None = None

    @property
    def key(self) -> str:
        """The name without its group, for comparing."""
        return key_of(self.name.rpartition("/")[2])

    @property
    def is_time(self) -> bool:
        return bool(_TIME.fullmatch(self.key) or unit_factor(self.unit, "s"))


@dataclass(frozen=True)
class _Timing:
    rate: float | None
    length: int  # of a segment
    rows: int
    why_no_rate: str = Channel.why_no_rate


def channels_of(columns: Sequence[Column]) -> list[Channel]:
    """The channels among columns that belong together. One of them may be the time axis."""
    axis, signals = _split_axis(list(columns))
    if axis is not None and (axis.settings.is_spectrum or _is_frequency(axis, signals)):
        return [_spectrum(axis, column) for column in signals]
    timing = None
    if axis is not None and signals:
        try:
            timing = _timing(axis, signals[0].settings)
        except DshlabError as error:
            return [Channel(column.name, refusal=str(error)) for column in signals]
    return [_channel(column, timing) for column in _paired([_in_volts(c) for c in signals])]


def _spectrum(axis: Column, column: Column) -> Channel:
    settings = column.settings
    refusal = axis.refusal or column.refusal
    refusal = refusal or why_no_sweep(axis.unit, column.unit or settings.y_unit, settings)
    levels = Levels(axis.samples, axis.unit, column.samples, column.unit, settings, column.name)
    return Channel(
        column.name,
        refusal=refusal or SPECTRUM,
        quantity="spectrum",
        levels=None if refusal else levels,
    )


def _split_axis(columns: list[Column]) -> tuple[Column | None, list[Column]]:
    first = columns[0]
    named = [column for column in columns if column.is_time and column.samples.dtype.kind != "c"]
    if len(columns) == 1:
        return (first, []) if named and timebase.rises(first.samples) else (None, columns)
    if not named and not timebase.rises(first.samples):
        return None, columns
    axis = next((c for c in named if timebase.rises(c.samples)), named[0]) if named else first
    # A spreadsheet's row numbers may stand before the time.
    numbered = np.array_equal(
        np.diff(first.samples[:100]), np.ones(min(len(first.samples), 100) - 1)
    )
    if numbered and not named and len(columns) > 2 and timebase.rises(columns[1].samples):
        axis = columns[1]
    start = axis.samples[:100]
    return axis, [
        column
        for column in columns[numbered:]
        # Some oscilloscopes repeat the time beside each channel.
        if column not in named and not np.array_equal(column.samples[:100], start, equal_nan=True)
    ]


def _is_frequency(axis: Column, signals: list[Column]) -> bool:
    if is_spectral(axis.unit):
        return True
    if unit_factor(axis.unit, "s") or not signals or len(axis.samples) < 2:
        return False
    if _FREQUENCY.fullmatch(axis.key):
        return True
    # Without a label, steps of many units beside levels far below zero are hertz and decibels.
    step, levels = float(axis.samples[1]) - float(axis.samples[0]), signals[0].samples[:1000].real
    return bool(step > 1 and np.median(levels) < -20 and (levels < 30).all() and (levels % 1).any())


def _timing(axis: Column, settings: Settings) -> _Timing:
    if axis.refusal:
        raise DshlabError(axis.refusal)
    stamps, stated = axis.samples, settings.sample_rate
    length = int(settings.number("segmentsize") or 0)
    if length < 2 or len(stamps) % length:
        length = timebase.segment_length(stamps)
    starts = range(0, length * counted("segments", len(stamps) // length), length)
    step, *_ = [timebase.even_step(Part(stamps, start, start + length)) for start in starts]
    if step is None:
        return _Timing(
            stated, length, len(stamps), "the time stamps have too few digits to tell it"
        )

    unit = unit_factor(axis.unit or axis.name, "s")
    if stated:
        # Stamps that contradict the header win, since they describe the very rows; unless they
        # only count the rows.
        units = [unit] if unit else [1.0, 1e-3, 1e-6, 1e-9, 1e-12]
        tolerance = step.error / step.value + 1e-5
        misfit, nearest = min((abs(step.value * each * stated - 1), each) for each in units)
        if misfit <= tolerance or (not unit and abs(step.value - 1) < 1e-9):
            return _Timing(stated, length, len(stamps))
        if misfit < 0.05:  # the header is rounded
            unit = nearest
    if not unit and axis.unit:
        why = f"the axis is in {axis.unit!r}, which is no known unit of time"
        return _Timing(None, length, len(stamps), why)
    unit = unit or unit_factor(settings.x_unit, "s")
    if not unit and step.rate(1.0) < _SLOWEST_PLAUSIBLE:
        why = f"the axis rises by {step.value:.4g} a row and names no unit, as 'Time (us)' would"
        return _Timing(None, length, len(stamps), why)
    return _Timing(step.rate(unit or 1.0), length, len(stamps))


def _in_volts(column: Column) -> Column:
    factor = unit_factor(column.unit, "V")
    return replace(column, samples=scaled(column.samples, factor)) if factor else column


def _paired(columns: list[Column]) -> list[Column]:
    """With columns named like I and Q, Ch1_I and Ch1_Q, or real and imag, made one."""
    for column in list(columns):
        for real, imaginary in _QUADRATURES.items():
            match = re.fullmatch(rf"(?i)(|.*[\W_\d]){real}(|[\W_\d].*)", column.name)
            if not match or column not in columns:
                continue
            wanted = re.compile(f"(?i){re.escape(match[1])}{imaginary}{re.escape(match[2])}")
            partner = next((other for other in columns if wanted.fullmatch(other.name)), None)
            if (
                partner is not None
                and "c" not in column.samples.dtype.kind + partner.samples.dtype.kind
            ):
                name = (match[1] + match[2]).strip("_-./ ") or "IQ"
                columns[columns.index(column)] = pair(name, column, partner)
                columns.remove(partner)
    return columns


def pair(name: str, first: Column, second: Column) -> Column:
    """One complex column from two."""
    try:
        samples = Paired(first.samples, second.samples, first.settings.text("format") == "polar")
    except DshlabError as error:
        return replace(first, name=name, refusal=first.refusal or second.refusal or str(error))
    return replace(first, name=name, samples=samples, refusal=first.refusal or second.refusal)


def _channel(column: Column, timing: _Timing | None) -> Channel:
    samples, settings = column.samples, column.settings
    refusal = settings.refusal or column.refusal
    if is_spectral("", column.unit):
        refusal = SPECTRUM
    elif _EXTREME.search(column.name):
        refusal = ENVELOPE
    timing = timing or _Timing(settings.sample_rate, len(samples), len(samples))
    is_segmented = timing.length < timing.rows
    # A channel may begin late or end early, but then its segments cannot be located.
    if len(samples) > timing.rows or (is_segmented and len(samples) < timing.rows):
        refusal = refusal or (
            f"it has {len(samples)} samples for {timing.rows} time stamps: fill the empty cells"
        )
    if refusal:
        return Channel(column.name, refusal=refusal)
    parts = [samples]
    if is_segmented:
        parts = [Part(samples, i, i + timing.length) for i in range(0, timing.rows, timing.length)]
    segments = [settings.segment(part, timing.rate) for part in parts]
    return Channel(column.name, segments, why_no_rate=timing.why_no_rate)
