"""A uniformly sampled record against time."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from dshlab._types import Array
from dshlab.errors import DshlabError, finite, one_of, positive
from dshlab.provenance import SourceFile
from dshlab.units import format_quantity

QUANTITIES = ("voltage", "phase", "frequency")
_SAME_START = 256  # samples, which no two records with any noise share
_SAME_RATE = 1e-5  # relative


class Codes(NamedTuple):
    """Samples that are (`values` + `zero`) × `gain`. Complex ones have a `zero` of 0."""

    values: Array
    zero: float = 0.0
    gain: float = 1.0


def codes_of(samples: Array | LazySamples, start: int, stop: int) -> Codes:
    """`LazySamples.codes` for arrays too. Like a slice, it may reach beyond the end."""
    stop = min(stop, len(samples))
    if isinstance(samples, LazySamples) and start < stop:
        return samples.codes(start, stop)
    return Codes(samples[start:stop])


class LazySamples(ABC):
    """Samples that are read or computed when sliced. `read` may be called from several threads."""

    dtype: np.dtype[Any]

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def read(self, start: int, stop: int) -> Array:
        """The samples from `start` up to `stop`, with 0 <= start < stop <= len(self)."""

    def codes(self, start: int, stop: int) -> Codes:
        """What `read` gives, but as a digitizer's numbers where that saves converting them."""
        return Codes(self.read(start, stop))

    @property
    def shape(self) -> tuple[int]:
        return (len(self),)

    def __getitem__(self, index: int | slice) -> Any:
        chosen = range(len(self))[index]
        if isinstance(chosen, int):
            return self.read(chosen, chosen + 1)[0]
        if not chosen:
            return np.empty(0, self.dtype)
        first, last = sorted((chosen[0], chosen[-1]))
        return self.read(first, last + 1)[:: chosen.step]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)


class Part(LazySamples):
    """The samples of `whole` from `first` up to `last`."""

    def __init__(self, whole: Array | LazySamples, first: int, last: int) -> None:
        self._whole, self._first, self._last, self.dtype = whole, first, last, whole.dtype

    def __len__(self) -> int:
        return self._last - self._first

    def read(self, start: int, stop: int) -> Array:
        return self._whole[self._first + start : self._first + stop]

    def codes(self, start: int, stop: int) -> Codes:
        return codes_of(self._whole, self._first + start, self._first + stop)


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """One continuous record of a beat note.

    Attributes
    ----------
    samples
        Volts: complex I/Q or real. An array, which is not copied, or `LazySamples`.
    sample_rate
        Hz.
    center_frequency
        Hz, the frequency to which an I/Q receiver was tuned.
    bandwidth
        Hz, the width over which the receiver is flat: about the centre for I/Q, up from zero for
        real samples, a phase or a frequency.
    delay
        s, the interferometer's nominal delay, if the source knows it.
    quantity
        What the samples are: "voltage", a beat note itself; or, from a phasemeter or a counter,
        its "phase" in rad or its "frequency" in Hz.
    source
        Where the record came from, for people.
    metadata
        Anything else that the source knows, as JSON-like values. A true ``"overload"`` makes
        the analysis warn, and ``"gate_time"`` is a counter's, in s.
    files
        The size and hash of each file that it was read from.
    start
        s, where it begins within the record from which `between` cut it.
    """

    samples: Array | LazySamples
    sample_rate: float = None  # type: ignore[assignment]  # left out, it earns a clear error
    center_frequency: float | None = None
    _: KW_ONLY
    bandwidth: float | None = None
    delay: float | None = None
    quantity: str = "voltage"
    source: str | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)
    files: tuple[SourceFile, ...] = ()
    start: float = 0.0

    def __post_init__(self) -> None:
        if self.sample_rate is None:
            raise DshlabError("the sample rate is missing: give sample_rate in Hz (--sample-rate)")
        checked: dict[str, Any] = {
            "samples": _checked_samples(self.samples),
            "sample_rate": positive("sample rate", self.sample_rate),
            "start": finite("start", self.start),
        }
        one_of("quantity", self.quantity, QUANTITIES)
        if self.quantity != "voltage" and checked["samples"].dtype.kind == "c":
            raise DshlabError(f"the samples of a {self.quantity} must be real, not complex")
        if self.center_frequency is not None:
            checked["center_frequency"] = finite("centre frequency", self.center_frequency)
        for name in ("bandwidth", "delay"):
            if getattr(self, name) is not None:
                checked[name] = positive(name, getattr(self, name))
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def is_complex(self) -> bool:
        """Whether the samples are I/Q."""
        return self.samples.dtype.kind == "c"

    @property
    def duration(self) -> float:
        """s."""
        return len(self) / self.sample_rate

    def between(self, start: float | None = None, stop: float | None = None) -> Trace:
        """One stretch of the record. No sample is read or copied.

        Parameters
        ----------
        start, stop
            s from this trace's first sample; by default its two ends. A stop beyond the end is
            the end.

        Returns
        -------
        Trace
        """
        begin = 0.0 if start is None else positive("start", start, or_zero=True)
        end = math.inf if stop is None or stop == math.inf else positive("stop", stop)
        first, last = (round(min(time * self.sample_rate, len(self))) for time in (begin, end))
        if first >= last:
            begins, lasts = (format_quantity(time, "s") for time in (begin, self.duration))
            if first == len(self):
                raise DshlabError(
                    f"the stretch starts at {begins}, and the record lasts only {lasts}: check "
                    "the unit, and count from the record's first sample"
                )
            raise DshlabError(
                f"there is no sample from {begins} to {format_quantity(end, 's')}: the stretch "
                "must stop after it starts"
            )
        if last - first == len(self):
            return self
        samples = self.samples
        part = (
            Part(samples, first, last) if isinstance(samples, LazySamples) else samples[first:last]
        )
        return replace(self, samples=part, start=self.start + first / self.sample_rate)

    def __repr__(self) -> str:
        rate = format_quantity(self.sample_rate, "S/s", 6)
        time = format_quantity(self.duration, "s")
        return f"<Trace: {len(self)} {form_of(self)} samples at {rate}, {time}>"


def form_of(trace: Trace) -> str:
    """What its samples are: "I/Q", "real", "phase" or "frequency"."""
    return "I/Q" if trace.is_complex else trace.quantity.replace("voltage", "real")


def starts_alike(one: Trace, other: Trace) -> bool:
    """Whether the two begin with the same samples, and so are one record."""
    return np.array_equal(one.samples[:_SAME_START], other.samples[:_SAME_START])


def has_rate(trace: Trace, rate: float) -> bool:
    """Whether it was sampled at `rate` Hz, but for the rounding of printed time stamps."""
    return abs(trace.sample_rate - rate) <= _SAME_RATE * rate


def _checked_samples(given: Any) -> Array | LazySamples:
    samples: Array | LazySamples
    if isinstance(given, LazySamples):
        samples = given
    elif np.ma.is_masked(given):
        raise DshlabError(
            "the samples have a mask, and a trace is one unbroken record: give analyze a list of "
            "the stretches to keep, [Trace(x[s], rate) for s in numpy.ma.clump_unmasked(x)]"
        )
    else:
        try:
            samples = np.asarray(given)
        except ValueError as error:
            raise DshlabError(f"the samples do not form an array: {error}") from error
    if samples.dtype.kind not in "iufc":
        raise DshlabError(f"the samples must be numbers, not {samples.dtype}")
    if len(samples.shape) != 1:
        raise DshlabError(
            f"the samples must be one-dimensional, not of shape {samples.shape}: "
            "pick one channel, or join two as I + 1j * Q"
        )
    if len(samples) == 0:
        raise DshlabError("the record is empty: check that the capture or export finished")
    return samples
