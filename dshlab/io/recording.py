"""What every reader returns, and the faults and limits that they share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

from dshlab._types import Array
from dshlab.errors import DshlabError, missing_package
from dshlab.provenance import SourceFile
from dshlab.trace import LazySamples

if TYPE_CHECKING:
    from dshlab.io.raw_sweep import RawSweep

Samples: TypeAlias = Array | LazySamples

LONGEST_HEADER = 2**24  # bytes of XML or JSON
MOST_CHANNELS = 1024
MOST_PARTS = 100_000  # segments of all channels together, or variables

# The units of samples that have no scale in volts.
COUNTS, FULL_SCALE = "counts", "full scale"

_EXPORT = "export I/Q samples, or the oscilloscope's waveform against time"
SPECTRUM = (
    "it holds a spectrum, which has no phase: open a spectrum analyzer's trace with "
    "dshlab.read_sweep, or give it to dshlab analyze"
)
NEWER = "a newer dshlab wrote it: update this copy from where you got it"
ENVELOPE = (
    "it holds a min/max envelope (peak detect) and not evenly spaced samples: "
    "capture again in sample mode"
)
AVERAGED = (
    "it holds the average of several acquisitions, in which the laser's phase noise cancels: "
    "switch averaging off, and capture a single sweep in sample mode"
)
EQUIVALENT_TIME = (
    "it is pieced together from many triggers (equivalent-time sampling, RIS), and each has "
    "another phase: capture again in real-time mode"
)
DECIBELS = (
    "it holds levels in dB without frequencies, as a spectrum analyzer's trace in zero span does, "
    "and they have no phase: for a sweep, give its span (--span 20MHz --center 80MHz); or else "
    "export I/Q samples, or a waveform in volts"
)
NO_WAVEFORM = f"it holds no sampled waveform: {_EXPORT}"


@dataclass(frozen=True, eq=False)
class Segment:
    """A `Trace` whose rate may be unknown."""

    samples: Samples
    sample_rate: float | None = None
    center_frequency: float | None = None
    bandwidth: float | None = None
    delay: float | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # A rate that cannot be is as good as none: the user may still give one.
        if self.sample_rate is not None and not 1e-9 < self.sample_rate < 1e18:
            object.__setattr__(self, "sample_rate", None)


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal. A fault of one channel leaves the file's others readable."""

    name: str
    segments: Sequence[Segment] = ()
    refusal: str | None = None  # why it cannot be used as a record
    why_no_rate: str = "the file states no usable one"
    quantity: str = "voltage"  # or "phase", "frequency" or "spectrum"
    unit: str = "V"  # "rad", "Hz", COUNTS or FULL_SCALE; "" if the file does not say
    levels: RawSweep | None = None  # its numbers as a sweep, if they can be taken for one
    parts: Sequence[Channel] = ()  # the two real signals, where only custom makes them I and Q
    noise: RawSweep | None = None  # its numbers, if its file says that they are a noise table

    def why_not(self, quantity: str | None = None) -> str | None:
        """Why it cannot be used as a record, of `quantity` if the user states one."""
        # Unlabelled columns that look like a spectrum have segments too, in case they are not one.
        return None if quantity and self.segments else self.refusal


@dataclass(frozen=True, eq=False)
class Recording:
    """A file's contents."""

    format: str
    channels: Sequence[Channel]
    files: tuple[SourceFile, ...] = ()


def marked_truncated(recording: Recording) -> Recording:
    """`recording`, with the mark that its writer stopped before the end."""

    def marked(channel: Channel) -> Channel:
        segments = [
            replace(s, metadata={**s.metadata, "truncated": True}) for s in channel.segments
        ]
        return replace(channel, segments=segments, parts=[marked(p) for p in channel.parts])

    return replace(recording, channels=[marked(channel) for channel in recording.channels])


def truncated(detail: str) -> DshlabError:
    return DshlabError(f"it is truncated ({detail}): copy or export it again")


def damaged(detail: object) -> DshlabError:
    return DshlabError(f"it is damaged ({str(detail)[:200]}): copy or export it again")


def counted(what: str, count: Any, most: int = MOST_PARTS) -> int:
    """A header's `count`, if it is one that we are prepared to loop over."""
    if not isinstance(count, int) or count < 1:
        raise damaged(f"it claims {count!r} {what}")
    if count > most:
        raise DshlabError(f"it claims {count} {what}, and the limit is {most}: export fewer")
    return count


def import_extra(module: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise missing_package("this format", module) from error
