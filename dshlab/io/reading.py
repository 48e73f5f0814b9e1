"""Chooses a channel and segments of a file, and makes traces of them."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path

from numpy.typing import DTypeLike

from dshlab._types import Progress
from dshlab.errors import DshlabError, positive
from dshlab.io.formats.raw import SampleType
from dshlab.io.opening import open_recording
from dshlab.io.recording import Channel, Recording
from dshlab.io.samples import Named, Paired, blaming
from dshlab.trace import LazySamples, Trace


def read(
    path: str | os.PathLike[str],
    channel: int | str = 0,
    sample_rate: float | None = None,
    *,
    segment: int = 0,
    iq: tuple[int | str, int | str] | None = None,
    dtype: DTypeLike | None = None,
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

    Raises
    ------
    DshlabError
        If the file is damaged, truncated, unevenly sampled or no record of a waveform.
    """
    choice = Choice(channel, sample_rate, segment, iq, dtype)
    return choice.traces(choice.open(path), path)[0]


def read_segments(
    path: str | os.PathLike[str],
    channel: int | str = 0,
    sample_rate: float | None = None,
    *,
    iq: tuple[int | str, int | str] | None = None,
    dtype: DTypeLike | None = None,
) -> list[Trace]:
    """Every acquisition in a file, for `analyze` to average. The arguments are those of `read`.

    They are never joined, because the phase jumps from one to the next.
    """
    choice = Choice(channel, sample_rate, None, iq, dtype)
    return choice.traces(choice.open(path), path)


@dataclass(frozen=True)
class Choice:
    """What to take from a file: the arguments of `read`. No `segment` means all."""

    channel: int | str = 0
    sample_rate: float | None = None
    segment: int | None = None
    iq: tuple[int | str, int | str] | None = None
    dtype: DTypeLike | None = None

    def __post_init__(self) -> None:
        if self.sample_rate is not None:
            positive("sample rate", self.sample_rate)
        if self.dtype is not None:
            SampleType.of(self.dtype)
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
            return find_channel(recording.channels, self.channel)
        i, q = (find_channel(recording.channels, key) for key in self.iq)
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
        labels = (_label(recording.channels, part) for part in (i, q))
        return replace(i, name=" + j ".join(labels), segments=segments)

    def traces(self, recording: Recording, path: str | os.PathLike[str]) -> list[Trace]:
        name = source = str(Path(path))
        with blaming(name):
            channel = self.chosen(recording)
            if len(recording.channels) > 1:
                source += f", channel {_label(recording.channels, channel)}"
            segments = channel.segments
            if self.segment is not None:
                if not _is_index(self.segment, len(segments)):
                    raise DshlabError(
                        f"it has no segment {self.segment!r}: there are {len(segments)}, "
                        "counted from 0"
                    )
                if len(segments) > 1:
                    source += f", segment {self.segment}"
                segments = [segments[self.segment]]
            traces = []
            for segment in segments:
                if (rate := self.sample_rate or segment.sample_rate) is None:
                    raise DshlabError(
                        f"the sample rate is missing ({channel.why_no_rate}): "
                        "give sample_rate in Hz (--sample-rate)"
                    )
                samples = segment.samples
                traces.append(
                    Trace(
                        Named(samples, name) if isinstance(samples, LazySamples) else samples,
                        rate,
                        segment.center_frequency,
                        bandwidth=segment.bandwidth,
                        delay=segment.delay,
                        source=source,
                        metadata=segment.metadata,
                    )
                )
        return traces


def find_channel(channels: Sequence[Channel], key: int | str) -> Channel:
    """By number, or by name: in any case, and without its group if that is unambiguous."""
    if isinstance(key, str):
        found = [c for c in channels if c.name == key] or [
            c for c in channels if key and _folded(key) in _aliases(c.name)
        ]
    else:
        found = [channels[key]] if _is_index(key, len(channels)) else []
    if len(found) != 1:
        shown = [f"{index} {c.name[:40]}".rstrip() for index, c in enumerate(channels[:12])]
        raise DshlabError(
            f"it has {'more than one' if found else 'no'} channel {key!r}: choose from "
            f"{', '.join(shown)}{', ...' if len(channels) > 12 else ''}"
        )
    if found[0].refusal:
        which = f"channel {_label(channels, found[0])}: " if len(channels) > 1 else ""
        raise DshlabError(which + found[0].refusal)
    return found[0]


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
