"""Makes channels of named columns, from text or from arrays: finds the axis, pairs I with Q."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dshlab.errors import DshlabError
from dshlab.io import timebase
from dshlab.io.labels import base_of, key_of, noise_unit_in, unit_factor
from dshlab.io.quantities import in_si, quantity_of, with_meter_settings
from dshlab.io.raw_sweep import RawSweep, spectrum_channel, stated_axis
from dshlab.io.recording import DECIBELS, ENVELOPE, Channel, Samples, counted
from dshlab.io.samples import Paired, scaled
from dshlab.io.settings import Settings
from dshlab.trace import Part

_TIME = re.compile(r"t|x?time(s|stamps?|axis|base|vector)?|(rel|elapsed)time|zeit|temps|seconds?")
_FREQUENCY = re.compile(
    r"f|(offset|fourier)?freq(uency|uencies|s)?(axis)?|offset|frequenz|wavelength"
)
_EXTREME = re.compile(r"(?i)peak ?detect|(?<![a-z])(min|max)(imum)?$")
_SET_POINT = re.compile(r"(?i)(set|seed)[ _]?freq")
_QUADRATURES = {"i": "q", "re": "im", "real": "imag(inary)?", "in.?phase": "quadrature"}
_SLOWEST_PLAUSIBLE = 1e3  # Hz; below it, stamps without a unit are hardly seconds
_OPENING = 1000  # rows from which a column's nature is judged
_LOOP_RESIDUE = (
    "it is a phasemeter's own reading, not the beat note: choose the phase or the frequency"
)
_TIME_ERROR = (
    "it holds a time error in seconds: multiply it by 2π times the carrier's frequency, and "
    "label it 'Phase (rad)'"
)


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers under a name and a unit, with the settings that apply to them."""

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
    def quantity(self) -> str:
        return quantity_of(self.name, self.unit)

    @property
    def is_time(self) -> bool:
        is_named = _TIME.fullmatch(self.key) and base_of(self.unit) != "Hz"
        in_seconds = base_of(self.unit) == "s" and quantity_of(self.name, "") != "phase"
        return bool(is_named or in_seconds) and self.samples.dtype.kind != "c"

    @property
    def in_decibels(self) -> bool:
        return base_of(self.unit or self.settings.y_unit) == "dB"

    @property
    def counts_rows(self) -> bool:
        steps = np.diff(self.samples[:100])
        return bool(len(steps) and (steps == 1).all()) and self.quantity == "voltage"


@dataclass(frozen=True)
class _Timing:
    rate: float | None
    length: int  # of a segment
    rows: int
    why_no_rate: str = Channel.why_no_rate


def channels_of(columns: Sequence[Column]) -> list[Channel]:
    """The channels among columns that belong together. One of them may be the time or frequency."""
    if spectra := _spectra(list(columns)):
        return spectra
    axis, signals = _split_time(list(columns))
    channels = _records(axis, signals := _paired(_meter_first(signals)))
    if axis is None or axis.is_time or axis.unit:
        return channels
    return [_either(*both, axis) for both in zip(channels, signals, strict=True)]


def _spectra(columns: list[Column]) -> list[Channel]:
    """The columns as spectra, if their labels or the settings say that they are."""
    settings = columns[0].settings
    has_time = any(column.is_time and timebase.rises(column.samples) for column in columns)
    # Oscilloscopes keep the label "Time" over an FFT, so the header's unit goes first.
    if {"Hz": False, "s": True}.get(base_of(settings.x_unit), has_time):
        return []
    if len(columns) > 1 and columns[0].counts_rows and columns[0].samples[0] in (0, 1):
        columns = columns[1:]
    axis = _frequency_axis(columns)
    if axis is not None:
        return [_spectrum(axis, column) for column in _maxima(_paired(_beside(axis, columns)))]
    if not (settings.is_spectrum or all(column.in_decibels for column in columns)):
        return []
    stated = stated_axis(settings, len(columns[0].samples))
    if stated is None:
        bare = (RawSweep(None, "", c.samples, c.unit, c.settings, c.name) for c in columns)
        return [spectrum_channel(levels) for levels in bare]
    return [_spectrum(Column("", stated, "Hz"), column) for column in columns]


def _frequency_axis(columns: list[Column]) -> Column | None:
    if len(columns) < 2:
        return None
    settings = columns[0].settings
    is_level = (c.in_decibels or noise_unit_in(c.unit or settings.y_unit) for c in columns)
    has_decibels = any(is_level) and not settings.sample_rate
    for column in columns:
        is_labelled = base_of(column.unit) in ("Hz", "nm") or _FREQUENCY.fullmatch(column.key)
        # A counter's readings are frequencies too, and may drift one way beside a rising time.
        beside_time = column is not columns[0] and timebase.rises(columns[0].samples)
        # A stated rate is a counter's, or that of the record behind an FFT, whose axis is even.
        is_axis = _is_even(column) if settings.sample_rate else _is_ordered(column) or has_decibels
        if is_labelled and not beside_time and is_axis:
            return column
    if settings.is_spectrum or has_decibels:
        return next((column for column in columns if _is_ordered(column)), None)
    return None


def _is_ordered(column: Column) -> bool:
    return timebase.rises(column.samples) or timebase.rises(column.samples[:_OPENING][::-1])


def _is_even(column: Column) -> bool:
    """Whether the first rows are evenly spaced, to the digits that they have."""
    try:
        return _is_ordered(column) and bool(timebase.even_step(np.sort(column.samples[:_OPENING])))
    except DshlabError:
        return False


def _maxima(columns: list[Column]) -> list[Column]:
    """Keep the maxima of a Min and a Max column. They are a peak detector's if the two differ."""
    found = {m[1].lower(): c for c in columns if (m := _EXTREME.search(c.name)) and m[1]}
    if len(found) < 2:
        return columns
    low, high = found["min"], found["max"]
    differ = not np.array_equal(low.samples[:_OPENING], high.samples[:_OPENING])
    peak = replace(high, settings=high.settings | Settings([("detector", "peak")] * differ))
    return [peak if column is high else column for column in columns if column is not low]


def _spectrum(axis: Column, column: Column) -> Channel:
    x_unit = "nm" if axis.key == "wavelength" else axis.unit
    levels = RawSweep(
        axis.samples, x_unit, column.samples, column.unit, column.settings, column.name
    )
    return spectrum_channel(levels, axis.refusal or column.refusal)


def _either(record: Channel, column: Column, axis: Column) -> Channel:
    """Beside an unlabelled axis, a column can be read as a record or as a spectrum."""
    spectrum = _spectrum(axis, column)
    if record.quantity != "voltage" or column.samples.dtype.kind == "c" or len(axis.samples) < 2:
        return record
    if spectrum.noise and not any(segment.sample_rate for segment in record.segments):
        return spectrum
    step = abs(float(axis.samples[1]) - float(axis.samples[0]))
    values, stated = column.samples[:_OPENING], column.settings.sample_rate
    # Levels far below zero are decibels, unless the axis steps by the microseconds of a record.
    # Positive ones are powers if the axis starts far from zero and steps by many units.
    is_low = np.median(values) < -20 and (values < 30).all() and (values % 1).any()
    is_positive = (values > 0).all() and (values % 1).any() and axis.samples[0] > 1e5
    if not stated and ((is_low and step > 1e-5) or (is_positive and step > 1)):
        return replace(spectrum, segments=record.segments, why_no_rate=record.why_no_rate)
    return replace(record, levels=spectrum.levels)


def _split_time(columns: list[Column]) -> tuple[Column | None, list[Column]]:
    first, named = columns[0], [column for column in columns if column.is_time]
    if len(columns) == 1:
        return (first, []) if named and timebase.rises(first.samples) else (None, columns)

    def could_be_time(column: Column) -> bool:
        return column.quantity == "voltage" and timebase.rises(column.samples)

    if named:
        axis = next((column for column in named if timebase.rises(column.samples)), named[0])
    elif first.counts_rows and len(columns) > 2 and could_be_time(columns[1]):
        axis = columns[1]  # a spreadsheet's row numbers stand before the time
    elif could_be_time(first):
        axis = first
    elif not first.name and _is_ordered(first):
        axis = first  # falling frequencies; as time stamps they are refused
    else:
        return None, columns
    return axis, [c for c in _beside(axis, columns[first.counts_rows :]) if c not in named]


def _beside(axis: Column, columns: list[Column]) -> list[Column]:
    """Without the axis, which some instruments repeat beside each channel."""
    start = axis.samples[:100]
    return [c for c in columns if not np.array_equal(c.samples[:100], start, equal_nan=True)]


def _meter_first(columns: list[Column]) -> list[Column]:
    """A phasemeter's log with its phases first. Its I and Q are what its loop leaves over."""
    has_set_point = any(_SET_POINT.search(column.name) for column in columns)
    has_phase = any(column.quantity == "phase" for column in columns)
    if not any("phasemeter" in c.settings for c in columns) and not (has_set_point and has_phase):
        return columns
    order = ["phase", "frequency", "voltage"]
    kept = (column for column in columns if not _SET_POINT.search(column.name))
    return [
        replace(column, refusal=_LOOP_RESIDUE) if column.quantity == "voltage" else column
        for column in sorted(kept, key=lambda column: order.index(column.quantity))
    ]


def _records(axis: Column | None, signals: list[Column]) -> list[Channel]:
    timing = None
    if axis is not None and signals:
        try:
            if _holds_extremes(axis, signals[0]):
                raise DshlabError(ENVELOPE)
            timing = _timing(axis, signals[0].settings)
        except DshlabError as error:
            return [Channel(c.name, refusal=str(error), quantity=c.quantity) for c in signals]
    return [_channel(column, timing) for column in signals]


def _holds_extremes(axis: Column, signal: Column) -> bool:
    """Whether each time stamp comes twice, with a minimum and a maximum, as R&S writes them."""
    count = min(len(axis.samples), len(signal.samples), _OPENING) // 2 * 2
    stamps, values = axis.samples[:count], signal.samples[:count].real
    if count < 40 or (stamps[::2] != stamps[1::2]).any():
        return False
    return bool((values[::2] <= values[1::2]).all() or (values[::2] >= values[1::2]).all())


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
        # linspace(0, n / rate, n), a common slip, stretches them by one step in all.
        tolerance = step.error / step.value + 1e-5 + 1 / (length - 1)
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
    refusal = first.refusal or second.refusal
    is_polar = first.settings.text("format") == "polar"
    # In the unit of the first, so that the pair can be converted as one.
    ratio = (unit_factor(second.unit, "V") or 1.0) / (unit_factor(first.unit, "V") or 1.0)
    try:
        samples = Paired(first.samples, scaled(second.samples, ratio), is_polar)
    except DshlabError as error:
        return replace(first, name=name, refusal=refusal or str(error))
    return replace(first, name=name, samples=samples, refusal=refusal)


def _channel(column: Column, timing: _Timing | None) -> Channel:
    settings, count = column.settings, len(column.samples)
    if column.in_decibels:
        return Channel(column.name, refusal=DECIBELS, quantity="spectrum")
    timing = timing or _Timing(settings.sample_rate, count, count)
    is_segmented = timing.length < timing.rows
    try:
        samples, quantity, unit = in_si(column.samples, column.name, column.unit, settings.y_unit)
    except DshlabError as error:
        return Channel(column.name, refusal=str(error), quantity=column.quantity)
    refusal = column.refusal
    if base_of(column.unit) == "s":
        refusal = _TIME_ERROR
    elif _EXTREME.search(column.name):
        refusal = ENVELOPE
    elif quantity == "voltage":
        refusal = DECIBELS if settings.is_swept else settings.refusal or refusal
    # A channel may begin late or end early, but then its segments cannot be located.
    if count > timing.rows or (is_segmented and count < timing.rows):
        refusal = refusal or (
            f"it has {count} samples for {timing.rows} time stamps: fill the empty cells"
        )
    if refusal:
        return Channel(column.name, refusal=refusal, quantity=quantity)
    parts = [samples]
    if is_segmented:
        parts = [Part(samples, i, i + timing.length) for i in range(0, timing.rows, timing.length)]
    segments = [settings.segment(part, timing.rate) for part in parts]
    segments = [with_meter_settings(segment, settings, quantity) for segment in segments]
    return Channel(column.name, segments, None, timing.why_no_rate, quantity, unit)
