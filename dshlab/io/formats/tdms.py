"""National Instruments TDMS.

npTDMS gives the properties, and applies stored scalings. But it reads whole chunks, and a record
that was written in one go is one chunk; so plain samples in large chunks are located here.
"""

from __future__ import annotations

import logging
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from dshlab._types import Array
from dshlab.io.formats.variables import Variables
from dshlab.io.recording import Recording, damaged, import_extra, marked_truncated, truncated
from dshlab.io.samples import Joined, Stored, foreign_parser
from dshlab.io.sources import File, Stream
from dshlab.trace import LazySamples

_TAG, _LEAD_IN = b"TDSm", 28
_METADATA, _NEW_LIST, _INTERLEAVED, _BIG_ENDIAN = 0x2, 0x4, 0x20, 0x40  # a segment's flags
_NO_DATA, _AS_BEFORE, _NUMBERS = 0xFFFFFFFF, 0, 20  # how an object's index begins
_STRING = 0x20
_TYPES = {
    1: "i1", 2: "i2", 3: "i4", 4: "i8", 5: "u1", 6: "u2", 7: "u4", 8: "u8", 9: "f4", 10: "f8",
    0x19: "f4", 0x1A: "f8", 0x21: "b1", 0x44: "V16", 0x08000C: "c8", 0x10000D: "c16",
}  # fmt: skip
_UNKNOWN_LENGTH = 2**64 - 1  # until the writer closes the segment
_LARGE = 2**20  # bytes in a chunk


@dataclass(frozen=True)
class _Segment:
    flags: int
    metadata: int  # positions in the file
    data: int
    end: int
    is_closed: bool

    @property
    def order(self) -> str:
        return ">" if self.flags & _BIG_ENDIAN else "<"


def recognises(file: File, head: bytes) -> bool:
    return head.startswith(_TAG)


def load(file: File) -> Recording:
    nptdms = import_extra("nptdms")
    segments = list(_segments(file))
    variables, lock = Variables(), threading.Lock()
    with foreign_parser(), _quiet(nptdms.log.log_manager):
        tdms = nptdms.TdmsFile.open(Stream(file))
        runs = _large_runs(file, segments)
        described = [("", tdms)]
        for group in tdms.groups():
            described.append((f"{group.name}/", group))
            for channel in group.channels():
                path = f"{group.name}/{channel.name}"
                described.append((f"{path}/", channel))
                if len(channel) > file.size:
                    raise damaged(f"{path} claims {len(channel)} samples")
                if channel.dtype.kind not in "iufc":
                    continue
                names = (name for node in (tdms, group, channel) for name in node.properties)
                is_plain = not any(name.startswith("NI_Scale") for name in names)
                own = runs.get(channel.path, [])
                if is_plain and own and sum(map(len, own)) == len(channel):
                    variables.add_array(path, [Joined(own)])
                else:
                    variables.add_array(path, [_Channel(tdms, channel, lock)])
    for prefix, node in described:
        for name, value in node.properties.items():
            variables.add_value(prefix + name.replace("/", " "), value)
    recording = variables.recording("NI TDMS")
    return recording if segments[-1].is_closed else marked_truncated(recording)


@contextmanager
def _quiet(logs: Any) -> Iterator[None]:
    """npTDMS would print the bytes of a damaged file by the page."""
    level = logs.log_level
    logs.set_level(logging.ERROR)
    try:
        yield
    finally:
        logs.set_level(level)


def _segments(file: File) -> Iterator[_Segment]:
    """Refuses a copy that was cut, of which npTDMS would read what there is."""
    position = 0
    while position < file.size:
        tag, flags = file.unpack("<4sI", position)
        size, described = file.unpack(">2Q" if flags & _BIG_ENDIAN else "<2Q", position + 12)
        if tag != _TAG or described > size:
            raise damaged(f"no segment begins at byte {position}")
        start, is_closed = position + _LEAD_IN, size != _UNKNOWN_LENGTH
        position = start + size if is_closed else file.size
        if max(position, start + described) > file.size:
            raise truncated("its last segment was not written to its end")
        yield _Segment(flags, start, start + described, position, is_closed)


def _large_runs(file: File, segments: list[_Segment]) -> dict[str, list[Stored]]:
    """Each channel's stretches of samples; none if they are short, or not all plain numbers."""
    if all(segment.end - segment.data < _LARGE for segment in segments):
        return {}
    runs: dict[str, list[Stored]] = defaultdict(list)
    shapes: dict[str, tuple[str, int]] = {}  # by path: the type, and the count in a chunk
    active: dict[str, bool] = {}  # in the order of their data
    for segment in segments:
        if segment.flags & _METADATA:
            active = {} if segment.flags & _NEW_LIST else active
            if not _update(file, segment, shapes, active):
                return {}
        paths = [path for path, has_data in active.items() if has_data and shapes[path][1]]
        numbers = [np.dtype(segment.order + shapes[path][0]) for path in paths]
        size, row = segment.end - segment.data, sum(number.itemsize for number in numbers)
        if not (paths and size):
            continue
        if segment.flags & _INTERLEAVED:
            start = segment.data
            for path, number in zip(paths, numbers, strict=True):
                runs[path].append(Stored(file, start, size // row, number, stride=row))
                start += number.itemsize
            continue
        sizes = [shapes[p][1] * number.itemsize for p, number in zip(paths, numbers, strict=True)]
        if (size % sum(sizes) and segment.is_closed) or sum(sizes) < min(size, _LARGE):
            return {}
        for start in range(segment.data, segment.end, sum(sizes)):
            for path, number, first in zip(
                paths, numbers, accumulate([start, *sizes]), strict=False
            ):
                if (count := min(shapes[path][1], (segment.end - first) // number.itemsize)) > 0:
                    runs[path].append(Stored(file, first, count, number))
    return runs


def _update(
    file: File, segment: _Segment, shapes: dict[str, tuple[str, int]], active: dict[str, bool]
) -> bool:
    """Apply a segment's list of objects, and say whether they all hold plain numbers."""
    stream = Stream(file, segment.metadata)

    def whole(size: int = 4) -> int:
        return int.from_bytes(stream.read(size), "big" if segment.order == ">" else "little")

    for _ in range(whole()):
        path, index = stream.read(whole()).decode(errors="replace"), whole()
        if index not in (_NO_DATA, _AS_BEFORE):
            kind, _, count = whole(), whole(), whole(8)
            if index != _NUMBERS or kind not in _TYPES:
                return False
            shapes[path] = _TYPES[kind], count
        active[path] = index != _NO_DATA
        for _ in range(whole()):  # properties
            stream.read(whole())
            if (kind := whole()) != _STRING and kind not in _TYPES:
                return False
            stream.read(whole() if kind == _STRING else np.dtype(_TYPES[kind]).itemsize)
    return True


class _Channel(LazySamples):
    def __init__(self, tdms: Any, channel: Any, lock: threading.Lock) -> None:
        self._tdms, self._channel, self._lock = tdms, channel, lock  # all share one position
        self.dtype = channel.dtype.newbyteorder("=")

    def __len__(self) -> int:
        return len(self._channel)

    def read(self, start: int, stop: int) -> Array:
        with self._lock, foreign_parser():
            data = np.asarray(self._channel.read_data(start, stop - start), self.dtype)
        if len(data) != stop - start:
            raise damaged("a channel is shorter than it claims")
        return data
