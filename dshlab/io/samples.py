"""Samples that stay on disk until they are sliced."""

from __future__ import annotations

import lzma
import math
import struct
import zlib
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from dshlab._types import Array
from dshlab.errors import DshlabError, plain_text
from dshlab.io.recording import Samples, damaged, truncated
from dshlab.io.sources import Source
from dshlab.trace import Codes, LazySamples, codes_of

_PIECE = 2**22  # bytes read at once, however many channels lie between the samples


class Stored(LazySamples):
    """`count` numbers of type `stored`, or I/Q `pairs` of them, `stride` bytes apart."""

    def __init__(
        self,
        source: Source,
        start: int,
        count: int,
        stored: DTypeLike,
        *,
        pairs: bool = False,
        stride: int | None = None,
    ) -> None:
        self._stored, self._parts = np.dtype(stored), 1 + pairs
        self._width = self._stored.itemsize * self._parts
        self._source, self._start, self._count = source, start, count
        self._stride = stride or self._width
        source.require(start, count and (count - 1) * self._stride + self._width)
        native = self._stored.newbyteorder("=")
        self.dtype = np.result_type(native, np.complex64) if pairs else native

    def __len__(self) -> int:
        return self._count

    def read(self, start: int, stop: int) -> Array:
        self._source.verify()
        out = np.empty(stop - start, self.dtype)
        parts = (out.view(out.real.dtype) if self._parts == 2 else out).reshape(-1, self._parts)
        strides = self._stride, self._stored.itemsize
        step = max(_PIECE // self._stride, 1)
        for first in range(start, stop, step):
            rows = parts[first - start : first - start + step]
            size = (len(rows) - 1) * self._stride + self._width
            data = self._source.read(self._start + first * self._stride, size)
            rows[:] = np.ndarray(rows.shape, self._stored, data, strides=strides)
        return out

    def codes(self, start: int, stop: int) -> Codes:
        if self._stride != self._width or self.dtype != self._stored:
            return super().codes(start, stop)
        self._source.verify()
        data = self._source.read(self._start + start * self._width, (stop - start) * self._width)
        return Codes(np.frombuffer(data, self.dtype))


def interleaved(
    source: Source, start: int, count: int, stored: DTypeLike, channels: int, pairs: bool = False
) -> list[Stored]:
    """Channels that take turns sample by sample."""
    width = np.dtype(stored).itemsize * (1 + pairs)
    return [
        Stored(source, start + i * width, count, stored, pairs=pairs, stride=channels * width)
        for i in range(channels)
    ]


class _Derived(LazySamples):
    """Samples that are computed from as many of `inner`."""

    def __init__(self, inner: Samples, dtype: np.dtype[Any]) -> None:
        self._inner, self.dtype = inner, dtype

    def __len__(self) -> int:
        return len(self._inner)


class _Scaled(_Derived):
    def __init__(self, codes: Samples, gain: float, offset: complex) -> None:
        super().__init__(codes, np.result_type(codes.dtype, np.float32))
        self._gain, self._offset = gain, offset

    def read(self, start: int, stop: int) -> Array:
        codes = self._inner[start:stop]
        if not self._offset:
            return np.multiply(codes, self._gain, dtype=self.dtype)
        # The offset may nearly cancel the product, which single precision would show.
        return (codes * np.float64(self._gain) + self._offset).astype(self.dtype, copy=False)

    def codes(self, start: int, stop: int) -> Codes:
        if self._inner.dtype.kind not in "iu":
            return super().codes(start, stop)
        return Codes(
            codes_of(self._inner, start, stop).values, self._offset.real / self._gain, self._gain
        )


def scaled(codes: Samples, gain: float, offset: float = 0.0) -> Samples:
    """`codes` × `gain` + `offset`. The offset goes to I and to Q."""
    if not (math.isfinite(gain) and math.isfinite(offset) and gain):
        raise damaged(f"its volt scale is {gain:g}, with an offset of {offset:g}")
    if gain == 1 and not offset and codes.dtype.kind in "fc":
        return codes
    return _Scaled(codes, gain, offset * (1 + 1j) if codes.dtype.kind == "c" else offset)


class Paired(_Derived):
    """Complex samples from I and Q, or if `polar` from magnitude and phase in radians."""

    def __init__(self, first: Samples, second: Samples, polar: bool = False) -> None:
        if "c" in (first.dtype.kind, second.dtype.kind):
            raise DshlabError("only real channels can be paired as I and Q")
        if len(first) != len(second):
            raise DshlabError(f"I has {len(first)} samples and Q has {len(second)}: export again")
        super().__init__(first, np.result_type(first.dtype, second.dtype, np.complex64))
        self._second, self._polar = second, polar

    def read(self, start: int, stop: int) -> Array:
        first, second = self._inner[start:stop], self._second[start:stop]
        if self._polar:
            return (first * np.exp(1j * second)).astype(self.dtype, copy=False)
        out = np.empty(stop - start, self.dtype)
        out.real, out.imag = first, second
        return out


class Joined(LazySamples):
    """The stretches in which one continuous channel was written."""

    def __init__(self, runs: Sequence[Samples]) -> None:
        self._runs, self.dtype = runs, runs[0].dtype
        self._starts = list(accumulate(map(len, runs), initial=0))

    def __len__(self) -> int:
        return self._starts[-1]

    def read(self, start: int, stop: int) -> Array:
        chosen = range(bisect_right(self._starts, start) - 1, bisect_right(self._starts, stop - 1))
        return np.concatenate(
            [
                self._runs[i][max(start - self._starts[i], 0) : stop - self._starts[i]]
                for i in chosen
            ]
        )


class Ramp(LazySamples):
    """An evenly spaced axis of `count` points."""

    dtype = np.dtype(float)

    def __init__(self, origin: float, step: float, count: int) -> None:
        self._origin, self._step, self._count = origin, step, count

    def __len__(self) -> int:
        return self._count

    def read(self, start: int, stop: int) -> Array:
        return self._origin + self._step * np.arange(start, stop)


class Named(_Derived):
    """Samples whose faults, which may show long after opening, name their file."""

    def __init__(self, samples: Samples, name: str) -> None:
        super().__init__(samples, samples.dtype)
        self._name = name

    def read(self, start: int, stop: int) -> Array:
        with blaming(self._name):
            return self._inner[start:stop]

    def codes(self, start: int, stop: int) -> Codes:
        with blaming(self._name):
            return codes_of(self._inner, start, stop)

    def __repr__(self) -> str:
        return f"<{len(self)} {self.dtype} samples, read when sliced: [:] gives them all>"


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Turn what a bad file causes into an error that names it."""
    try:
        # Damaged floats are passed on as they are, for the analysis to refuse.
        with np.errstate(all="ignore"):
            yield
    except (
        DshlabError,
        OSError,
        ValueError,
        OverflowError,
        RecursionError,
        struct.error,
        zlib.error,
        lzma.LZMAError,
    ) as error:
        if isinstance(error, OSError):
            cause = error.strerror or str(error)
        else:
            cause = str(error if isinstance(error, DshlabError) else damaged(error))
        kind = type(error) if isinstance(error, DshlabError) else DshlabError
        raise kind(plain_text(f"cannot read {name}: {cause}")) from error


@contextmanager
def foreign_parser() -> Iterator[None]:
    """Around another library's code, which raises anything at all for a damaged file."""
    try:
        yield
    except DshlabError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise
        cut = "truncated" in str(error) or "end of data" in str(error)
        raise (truncated("it ends before its data do") if cut else damaged(error)) from error
