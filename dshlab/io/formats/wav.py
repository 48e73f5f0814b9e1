"""WAV and RF64, as software-defined radios and sound cards write them.

SciPy's reader takes only the last of several data chunks, and cannot leave 24 bits on disk.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dshlab._types import Array
from dshlab.errors import DshlabError
from dshlab.io.formats.raw import SampleType
from dshlab.io.recording import (
    FULL_SCALE,
    MOST_CHANNELS,
    Channel,
    Recording,
    Samples,
    Segment,
    counted,
    damaged,
    marked_truncated,
    truncated,
)
from dshlab.io.samples import Joined, Paired, Stored
from dshlab.io.sources import File
from dshlab.trace import LazySamples

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE  # encodings
# By encoding and bytes per sample. 24 bits have no NumPy type.
_TYPES = {
    (_INTEGER, 1): "u1", (_INTEGER, 2): "<i2", (_INTEGER, 3): None, (_INTEGER, 4): "<i4",
    (_FLOAT, 4): "<f4", (_FLOAT, 8): "<f8",
}  # fmt: skip
_UNSET = (0, 0x7FFFFFFF, 0xFFFFFFFF)  # what recorders write for a size until they close the file
_SIZE_WRAPS = 2**32


def recognises(file: File, head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and b"WAVE".startswith(head[8:12])


def load(file: File) -> Recording:
    chunks = list(_chunks(file))
    first = {name: (start, size) for name, start, size in reversed(chunks)}
    if b"fmt " not in first or b"data" not in first:
        raise truncated("it has no format chunk or no data chunk")
    encoding, count, rate, _, frame = file.unpack("<2H2IH", first[b"fmt "][0])
    if encoding == _EXTENSIBLE:
        (encoding,) = file.unpack("<H", first[b"fmt "][0] + 24)
    width, rest = divmod(frame, counted("channels", count, MOST_CHANNELS))
    if rest or (encoding, width) not in _TYPES:
        raise DshlabError("its samples are compressed or of no known type: save it as PCM or float")
    data = [(start, size) for name, start, size in chunks if name == b"data"]
    counted("stretches of samples", len(data) * count)
    runs = [
        _samples(file, start, (size or file.size - start) // frame, count, _TYPES[encoding, width])
        for start, size in data
    ]
    signals = [Joined(run) if len(run) > 1 else run[0] for run in zip(*runs, strict=True)]
    names = ("left", "right") if count == 2 else [""] * count
    channels = [
        Channel(name, [Segment(samples, float(rate))], unit=FULL_SCALE)
        for name, samples in zip(names, signals, strict=True)
    ]
    if count == 2:
        both = Segment(Paired(signals[0], signals[1]), float(rate), _centre(file, first))
        channels = [replace(channels[0], name="IQ", segments=[both], parts=channels)]
    recording = Recording("WAV" if file.read(0, 4) == b"RIFF" else "RF64", channels)
    return recording if data[-1][1] else marked_truncated(recording)


def _chunks(file: File) -> Iterator[tuple[bytes, int, int | None]]:
    """Each chunk's name, start and size. The size of data that were not closed is None."""
    (total,), position, number, long_size = file.unpack("<I", 4), 12, 0, 0
    while position + 8 <= file.size:
        name, size = file.unpack("<4sI", position)
        start, number = position + 8, counted("chunks", number + 1)
        if name == b"ds64":
            total, long_size = file.unpack("<2Q", start)
        elif name == b"data" and long_size:
            size = long_size
        elif name == b"data" and size in _UNSET:
            yield name, start, None
            return
        elif name == b"data":  # past 4 GiB, some recorders let the size wrap round
            size += max(file.size - start - size, 0) // _SIZE_WRAPS * _SIZE_WRAPS
        elif position >= total + 8 > 44:  # what follows the last chunk is not ours
            return
        file.require(start, size)
        yield name, start, size
        position = start + size + size % 2
    if total not in _UNSET and total > file.size:
        raise truncated(f"its header calls for {total + 8} bytes, and there are {file.size}")


def _samples(
    file: File, start: int, count: int, channels: int, number: str | None
) -> list[Samples]:
    if count < 1:
        raise damaged("a data chunk holds no samples")
    if number:
        return SampleType(np.dtype(number), False).samples(file, start, count, channels)
    return [_ThreeBytes(file, start + 3 * i, count, 3 * channels) for i in range(channels)]


def _centre(file: File, chunks: dict[bytes, tuple[int, int | None]]) -> float | None:
    """Hz, from SpectraVue's chunk, in which the tuning follows two dates."""
    start, size = chunks.get(b"auxi", (0, 0))
    if (size or 0) < 36:
        return None
    year, month, centre = file.unpack("<2H28xI", start)
    # Other programs put XML under the same name.
    return float(centre) if centre and year < 2200 and month <= 12 else None


class _ThreeBytes(LazySamples):
    """24-bit samples, scaled to ±1."""

    dtype = np.dtype(np.float32)

    def __init__(self, file: File, start: int, count: int, stride: int) -> None:
        # Each is read with the byte before it, which a shift then drops.
        self._wide = Stored(file, start - 1, count, "<i4", stride=stride)

    def __len__(self) -> int:
        return len(self._wide)

    def read(self, start: int, stop: int) -> Array:
        return np.multiply(self._wide.read(start, stop) >> 8, 2.0**-23, dtype=self.dtype)
