"""Chooses a channel and segments of a file, and makes traces, sweeps or a table of them."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import DTypeLike

from dshlab._types import Progress
from dshlab.errors import DshlabError, NoChannelError, one_of, positive
from dshlab.io.formats.raw import SampleType
from dshlab.io.opening import open_recording
from dshlab.io.quantities import as_quantity
from dshlab.io.raw_sweep import RawSweep
from dshlab.io.raw_table import as_table, holds_table, least_processed, looks_like_noise
from dshlab.io.recording import COUNTS, FULL_SCALE, SPECTRUM, Channel, Recording
from dshlab.io.samples import Named, Paired, blaming
from dshlab.io.settings import Settings
from dshlab.noise_table import NOT_A_BEAT, NoiseTable, known_unit
from dshlab.sweep import AVERAGINGS, AXIS_UNITS, DETECTORS, Sweep
from dshlab.trace import QUANTITIES, LazySamples, Trace

_Part = TypeVar("_Part")


@dataclass(frozen=True)
class Choice:
    """What to take from a file: the arguments of `read`, `read_sweep` and `read_noise_table`.

    No `segment` means all, and no `channel` the first that suits.
    """

    channel: int | str | None = None
    sample_rate: float | None = None
    segment: int | None = None
    iq: tuple[int | str, int | str] | None = None
    dtype: DTypeLike | None = None
    quantity: str | None = None
    rbw: float | None = None
    detector: str | None = None
    averaging: str | None = None
    axis_unit: str | None = None
    span: float | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        if self.unit is not None:
            object.__setattr__(self, "unit", known_unit(self.unit))
        if self.sample_rate is not None:
            positive("sample rate", self.sample_rate)
        if self.dtype is not None:
            SampleType.of(self.dtype)
        if self.rbw is not None:
            positive("resolution bandwidth", self.rbw)
        if self.span is not None:
            positive("span", self.span)
            if self.axis_unit:
                raise DshlabError(
                    "give either the axis's unit or the span, which replaces the axis"
                )
        for name, value, known in (
            ("unit of the axis", self.axis_unit, AXIS_UNITS),
            ("quantity", self.quantity, QUANTITIES),
            ("detector", self.detector, DETECTORS),
            ("kind of averaging", self.averaging, AVERAGINGS),
        ):
            if value is not None:
                one_of(name, value, known)
        if self.iq is not None:
            if not isinstance(self.iq, tuple | list) or len(self.iq) != 2:
                raise DshlabError(f"iq takes two channels, such as (0, 1), not {self.iq!r}")
            if self.channel:
                raise DshlabError("choose either one channel or an I/Q pair, not both")

    def open(self, path: str | os.PathLike[str], progress: Progress | None = None) -> Recording:
        if not isinstance(path, str | os.PathLike):
            raise DshlabError(f"expected a file's name, not {type(path).__name__}")
        kind = None if self.dtype is None else SampleType.of(self.dtype)
        return open_recording(Path(path), kind, progress)

    def chosen(self, recording: Recording) -> Channel:
        """The channel, or the pair as one."""
        if self.iq is None:
            return find_channel(recording.channels, self._key(recording), self.quantity)
        # The two sides of a stereo file may be paired anew, to swap them.
        channels = recording.channels[0].parts or recording.channels
        i, q = (find_channel(channels, key) for key in self.iq)
        if i is q:
            raise DshlabError("I and Q must be different channels")
        if [s.sample_rate for s in i.segments] != [s.sample_rate for s in q.segments]:
            raise DshlabError("I and Q differ in their rate or in their number of segments")
        segments = [
            # Two sidebands make twice the bandwidth of either input.
            replace(
                a, samples=Paired(a.samples, b.samples), bandwidth=a.bandwidth and 2 * a.bandwidth
            )
            for a, b in zip(i.segments, q.segments, strict=True)
        ]
        labels = (_label(channels, part) for part in (i, q))
        return replace(i, name=" + j ".join(labels), segments=segments)

    def _key(self, recording: Recording) -> int | str:
        """A stated quantity picks its column from a table of several, unless one is chosen."""
        quantities = [channel.quantity for channel in recording.channels]
        if not self.channel and self.quantity in quantities:
            return quantities.index(self.quantity)
        return least_processed(recording.channels) if self.channel is None else self.channel

    def spectra(
        self, recording: Recording, path: str | os.PathLike[str], centre: float | None = None
    ) -> Sequence[Sweep | NoiseTable] | None:
        """What the chosen channel holds against frequency; None if `traces` applies."""
        found = _matches(recording.channels, self._key(recording)) or recording.channels
        if self.iq is not None:
            return None
        if self.is_table(found[0]):
            return [self.table(recording, path)]
        if self.is_sweep(found[0]):
            return self.sweeps(recording, path, centre)
        with blaming(str(Path(path))):
            self.refuse_noise(found[0])
        return None

    def refuse_noise(self, channel: Channel) -> None:
        """Refuse columns that make no record, if they look like a noise table without its unit."""
        has_rate = self.sample_rate or any(segment.sample_rate for segment in channel.segments)
        if (channel.why_not(self.quantity) or not has_rate) and looks_like_noise(channel.levels):
            raise DshlabError(NOT_A_BEAT)

    def is_table(self, channel: Channel) -> bool:
        """Whether the file or the user says that it is a noise table."""
        return self.unit is not None or holds_table(channel)

    def table(self, recording: Recording, path: str | os.PathLike[str]) -> NoiseTable:
        """The chosen trace as a noise table."""
        with blaming(str(Path(path))):
            recording = replace(recording, channels=_beside_offsets(recording.channels))
            channel = _only(recording.channels, self._key(recording))
            (table,), source = self._segments([self.table_of(channel)], recording, channel, path)
            return replace(table, source=source, files=recording.files)

    def table_of(self, channel: Channel) -> NoiseTable:
        if not (levels := channel.noise or channel.levels):
            raise DshlabError(
                channel.refusal
                or "it holds a single column or a record against time, and no offsets with their "
                "noise: export both, or for a record, give no unit of noise"
            )
        return as_table(levels, self.unit, self.axis_unit)

    def is_sweep(self, channel: Channel) -> bool:
        """A stated quantity, or an analyzer's settings, say what two unlabelled columns are."""
        if self.quantity and channel.segments:
            return False
        if self.span or self.axis_unit:
            return True
        if channel.quantity == "spectrum" or channel.levels is None:
            return channel.quantity == "spectrum"
        has_rate = self.sample_rate or any(segment.sample_rate for segment in channel.segments)
        return bool(self._sweep_settings) or (not has_rate and channel.levels.shows_a_line())

    @property
    def _sweep_settings(self) -> dict[str, Any]:
        given = {"rbw": self.rbw, "detector": self.detector, "averaging": self.averaging}
        return {name: value for name, value in given.items() if value is not None}

    def passes(self, channel: Channel, centre: float | None) -> list[Sweep]:
        """Each pass of a channel over its frequencies, with the settings that were stated."""
        levels = channel.levels
        if self.span and not levels and len(channel.segments) == 1:
            levels = RawSweep(None, "", channel.segments[0].samples, "", Settings([]))
        if levels is None:
            raise DshlabError(
                channel.refusal
                or "it holds a record against time, and no spectrum: open it with dshlab.read"
            )
        try:
            return levels.on_axis(self.axis_unit, self.span, centre).sweeps(self._sweep_settings)
        except DshlabError:
            self.refuse_noise(channel)  # advice on a sweep would lead astray
            raise

    def sweeps(
        self, recording: Recording, path: str | os.PathLike[str], centre: float | None = None
    ) -> list[Sweep]:
        """The chosen trace of a spectrum: one sweep for each pass over the frequencies.

        `centre` is in Hz, and goes with `span`.
        """
        with blaming(str(Path(path))):
            channel = _only(recording.channels, self._key(recording))
            passes = self.passes(channel, centre)
            sweeps, source = self._segments(passes, recording, channel, path)
            return [replace(sweep, source=source, files=recording.files) for sweep in sweeps]

    def _segments(
        self,
        parts: Sequence[_Part],
        recording: Recording,
        channel: Channel,
        path: str | os.PathLike[str],
    ) -> tuple[Sequence[_Part], str]:
        """The chosen ones of a channel's segments, and where they are from, for people."""
        source = str(Path(path))
        if len(recording.channels) > 1 or channel in recording.channels[0].parts:
            source += f", channel {_label(recording.channels, channel)}"
        if self.segment is None:
            return parts, source
        if not _is_index(self.segment, len(parts)):
            raise DshlabError(
                f"it has no segment {self.segment!r}: there are {len(parts)}, counted from 0"
            )
        if len(parts) > 1:
            source += f", segment {self.segment}"
        return [parts[self.segment]], source

    def traces(self, recording: Recording, path: str | os.PathLike[str]) -> list[Trace]:
        """The chosen segments of the chosen channel."""
        with blaming(name := str(Path(path))):
            chosen = self.chosen(recording)
            channel = as_quantity(chosen, self.quantity)
            segments, source = self._segments(channel.segments, recording, chosen, path)
            traces = []
            for segment in segments:
                if (rate := self.sample_rate or segment.sample_rate) is None:
                    if self.is_sweep(channel):
                        raise DshlabError(f"{SPECTRUM}; if it is a record, give its sample rate")
                    raise DshlabError(
                        f"the sample rate is missing ({channel.why_no_rate}): "
                        "give sample_rate in Hz (--sample-rate), or for a sweep's levels, --span; "
                        "for a noise table, give its unit (--unit Hz^2/Hz)"
                    )
                samples, metadata = segment.samples, segment.metadata
                if channel.unit in (COUNTS, FULL_SCALE):
                    metadata = {**metadata, "unit": channel.unit}
                traces.append(
                    Trace(
                        Named(samples, name) if isinstance(samples, LazySamples) else samples,
                        rate,
                        segment.center_frequency,
                        bandwidth=segment.bandwidth,
                        delay=segment.delay,
                        quantity=channel.quantity,
                        source=source,
                        metadata=metadata,
                        files=recording.files,
                    )
                )
        return traces


def _beside_offsets(channels: Sequence[Channel]) -> Sequence[Channel]:
    """Columns among which no axis was found, as it is not sorted, with the first as the offsets."""
    axis, *others = channels
    if not others or any(c.noise or c.levels or len(c.segments) != 1 for c in channels):
        return channels
    if axis.segments[0].sample_rate:
        return channels
    offsets = axis.segments[0].samples
    return [
        replace(c, levels=RawSweep(offsets, "", c.segments[0].samples, "", Settings(), c.name))
        for c in others
    ]


def find_channel(
    channels: Sequence[Channel], key: int | str, quantity: str | None = None
) -> Channel:
    """The channel of that number or name, if it can be used as a record (of `quantity`)."""
    channel = _only(channels, key)
    if refusal := channel.why_not(quantity):
        which = f"channel {_label(channels, channel)}: " if len(channels) > 1 else ""
        raise DshlabError(which + refusal)
    return channel


def _only(channels: Sequence[Channel], key: int | str) -> Channel:
    if len(found := _matches(channels, key)) != 1:
        shown = [f"{index} {c.name[:40]}".rstrip() for index, c in enumerate(channels[:12])]
        shown += [part.name for part in channels[0].parts]
        raise (DshlabError if found else NoChannelError)(
            f"it has {'more than one' if found else 'no'} channel {key!r}: choose from "
            f"{', '.join(shown)}{', ...' if len(channels) > 12 else ''}"
        )
    return found[0]


def _matches(channels: Sequence[Channel], key: int | str) -> list[Channel]:
    """By number, or by name: in any case, and without its group if that is unambiguous."""
    if not isinstance(key, str):
        return [channels[key]] if _is_index(key, len(channels)) else []
    channels = [*channels, *channels[0].parts]
    exact = [c for c in channels if c.name == key]
    return exact or [c for c in channels if key and _folded(key) in _aliases(c.name)]


def _folded(name: str) -> str:
    return name.casefold().replace(" ", "").replace(".", "/").strip("/")


def _aliases(name: str) -> set[str]:
    folded = _folded(name)
    aliases = {folded, folded.rpartition("/")[2], folded.removesuffix(":0")}
    # On the command line 1 is a number, so a channel that is called 1 needs another name.
    return aliases | {f"ch{folded}"} if folded.isdecimal() else aliases


def _is_index(key: object, count: int) -> bool:
    return isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < count


def _label(channels: Sequence[Channel], channel: Channel) -> str:
    return channel.name or str(channels.index(channel))
