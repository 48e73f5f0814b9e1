"""Chooses a channel and segments of a file, and makes traces of them."""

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
from dshlab.io.recording import COUNTS, FULL_SCALE, SPECTRUM, Channel, Recording
from dshlab.io.samples import Named, Paired, blaming
from dshlab.io.settings import Settings
from dshlab.sweep import AVERAGINGS, AXIS_UNITS, DETECTORS, Sweep
from dshlab.trace import QUANTITIES, LazySamples, Trace

_Part = TypeVar("_Part")


def read(
    path: str | os.PathLike[str],
    channel: int | str = 0,
    sample_rate: float | None = None,
    *,
    segment: int = 0,
    iq: tuple[int | str, int | str] | None = None,
    dtype: DTypeLike | None = None,
    quantity: str | None = None,
) -> Trace:
    """One continuous record from a file, whose format is recognised from its content.

    The samples of a binary file stay on disk until they are sliced: ``trace.samples[:]`` is an
    array of them all, in volts where the file has a scale.

    Parameters
    ----------
    path
        The file. docs/formats.md lists what can be read.
    channel
        Its number from 0, not counting a time axis, or its name: a column's, a variable's or a
        dataset's.
    sample_rate
        Hz, if the file states none or a wrong one.
    segment
        Which acquisition of a segmented or retuned capture, from 0. See `read_segments`.
    iq
        Two real channels to pair as I and Q, in place of `channel`.
    dtype
        The sample type of a raw binary file, as NumPy or SigMF name it: "int16", "complex64",
        "ci16_le", "cu8".
    quantity
        What the samples are, if the file does not say or is wrong: "voltage", "phase" (rad) or
        "frequency" (Hz).

    Returns
    -------
    Trace

    Raises
    ------
    DshlabError
        If the file is damaged, truncated, unevenly sampled or no record of a waveform.
    """
    choice = Choice(channel, sample_rate, segment, iq, dtype, quantity)
    return choice.traces(choice.open(path), path)[0]


def read_segments(
    path: str | os.PathLike[str],
    channel: int | str = 0,
    sample_rate: float | None = None,
    *,
    iq: tuple[int | str, int | str] | None = None,
    dtype: DTypeLike | None = None,
    quantity: str | None = None,
) -> list[Trace]:
    """Every acquisition in a file, for `analyze` to average.

    They are never joined, because the phase jumps from one to the next.

    Parameters
    ----------
    path, channel, sample_rate, iq, dtype, quantity
        As for `read`.

    Returns
    -------
    list of Trace
    """
    choice = Choice(channel, sample_rate, None, iq, dtype, quantity)
    return choice.traces(choice.open(path), path)


def read_sweep(
    path: str | os.PathLike[str],
    channel: int | str = 0,
    *,
    segment: int = 0,
    rbw: float | None = None,
    detector: str | None = None,
    averaging: str | None = None,
    axis_unit: str | None = None,
    span: float | None = None,
    center_frequency: float | None = None,
) -> Sweep:
    """A spectrum analyzer's trace, or an oscilloscope's FFT, from a file.

    The frequencies are converted to Hz and the levels to dBm, with voltages taken across 50 Ω.
    The analyzer's settings come from the file's header, where it has them.

    Parameters
    ----------
    path
        The file: an analyzer's export, or any two columns of frequency and level.
        docs/formats.md lists what can be read.
    channel
        Which of several traces: its number from 0, or its name.
    segment
        Which pass over the frequencies, from 0, if the file has one below the other.
    rbw
        Hz, the resolution filter's full width at −3 dB, in place of the file's.
    detector
        "rms", "sample" or "peak", in place of the file's.
    averaging
        "power", "voltage", "log" or "max" (for max hold), in place of the file's.
    axis_unit
        "Hz", "kHz", "MHz" or "GHz", if the column of frequencies names no unit.
    span, center_frequency
        Hz, for a bare column of levels, whose first and last lie at the ends of the span.

    Returns
    -------
    Sweep
        A setting that neither the file nor the caller states is None.

    Raises
    ------
    DshlabError
        If the file is damaged, or holds a record against time, a zero-span trace or phase noise
        in dBc/Hz.
    """
    choice = Choice(channel, segment=segment, rbw=rbw, detector=detector, averaging=averaging)
    choice = replace(choice, axis_unit=axis_unit, span=span)
    return choice.sweeps(choice.open(path), path, center_frequency)[0]


@dataclass(frozen=True)
class Choice:
    """What to take from a file: the arguments of `read` and `read_sweep`.

    No `segment` means all.
    """

    channel: int | str = 0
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

    def __post_init__(self) -> None:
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
            if self.channel != 0:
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
        if self.channel == 0 and self.quantity in quantities:
            return quantities.index(self.quantity)
        return self.channel

    def spectra(
        self, recording: Recording, path: str | os.PathLike[str], centre: float | None = None
    ) -> list[Sweep] | None:
        """What the chosen channel holds against frequency; None if `traces` applies."""
        found = _matches(recording.channels, self._key(recording)) or recording.channels
        return (
            self.sweeps(recording, path, centre)
            if self.iq is None and self.is_sweep(found[0])
            else None
        )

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
        return levels.on_axis(self.axis_unit, self.span, centre).sweeps(self._sweep_settings)

    def sweeps(
        self, recording: Recording, path: str | os.PathLike[str], centre: float | None = None
    ) -> list[Sweep]:
        """The chosen trace of a spectrum: one sweep for each pass over the frequencies.

        `centre` is in Hz, and goes with `span`.
        """
        with blaming(str(Path(path))):
            channel = _only(recording.channels, self.channel)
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
                        "give sample_rate in Hz (--sample-rate), or for a sweep's levels, --span"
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
