"""Samples without a header, of a type that the user or a SigMF description states."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from dshlab.errors import DshlabError
from dshlab.io.recording import FULL_SCALE, Channel, Recording, Samples, Segment, truncated
from dshlab.io.samples import interleaved, scaled
from dshlab.io.sources import File, Source

_SIGMF_TYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")


@dataclass(frozen=True)
class SampleType:
    """A number type, alone or in I/Q pairs."""

    number: np.dtype[Any]
    pairs: bool

    @classmethod
    def of_sigmf(cls, name: object) -> SampleType | None:
        if not (match := _SIGMF_TYPE.fullmatch(str(name))):
            return None
        order, kind, bits = ">" if match[3] == "b" else "<", match[2][0], int(match[2][1:])
        return cls(np.dtype(f"{order}{kind}{bits // 8}"), match[1] == "c")

    @classmethod
    def of(cls, name: DTypeLike) -> SampleType:
        """From SigMF's name or NumPy's."""
        try:
            found = cls.of_sigmf(name) or cls(np.dtype(name), False)
        except (TypeError, ValueError, SyntaxError):
            found = None
        if found is None or found.number.kind not in "iufc":
            raise DshlabError(
                f"unknown sample type {name!r}: write it like int16, float32 or complex64, "
                "or as SigMF does, like ci16_le or cu8"
            )
        return found

    @property
    def unit(self) -> str:
        """Of what `samples` gives."""
        return FULL_SCALE if self.number.kind in "iu" else ""

    def count(self, size: int, channels: int = 1) -> int:
        """How many samples of each channel make `size` bytes."""
        count, rest = divmod(size, self.width(channels))
        if rest or count < 0:
            raise truncated("it ends within a sample, unless the sample type is wrong")
        return count

    def width(self, channels: int) -> int:
        return self.number.itemsize * (1 + self.pairs) * channels

    def samples(self, source: Source, start: int, count: int, channels: int = 1) -> list[Samples]:
        """Integers are scaled to ±1, for want of a volt scale."""
        kind = self.number.kind
        gain = 2.0 ** (1 - 8 * self.number.itemsize) if kind in "iu" else 1.0
        stored = interleaved(source, start, count, self.number, channels, self.pairs)
        return [scaled(codes, gain, -1.0 if kind == "u" else 0.0) for codes in stored]


def load(file: File, kind: SampleType) -> Recording:
    (samples,) = kind.samples(file, 0, kind.count(file.size))
    return Recording("raw binary", [Channel("", [Segment(samples)], unit=kind.unit)])
