"""National Instruments TDMS."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from dshlab._types import Array
from dshlab.io.formats.variables import Variables
from dshlab.io.recording import Recording, damaged, import_extra, truncated
from dshlab.io.samples import foreign_parser
from dshlab.io.sources import File, Stream
from dshlab.trace import LazySamples

_TAG, _LEAD_IN = b"TDSm", 28
_BIG_ENDIAN = 0x40


def recognises(file: File, head: bytes) -> bool:
    return head.startswith(_TAG)


def load(file: File) -> Recording:
    nptdms = import_extra("nptdms", "tdms")
    _require_whole(file)
    variables, lock = Variables(), threading.Lock()
    with foreign_parser():
        tdms = nptdms.TdmsFile.open(Stream(file))
        described = [("", tdms)]
        for group in tdms.groups():
            described.append((f"{group.name}/", group))
            for channel in group.channels():
                path = f"{group.name}/{channel.name}"
                described.append((f"{path}/", channel))
                if len(channel) > file.size:
                    raise damaged(f"{path} claims {len(channel)} samples")
                if channel.dtype.kind in "iufc":
                    variables.add_array(path, [_Channel(tdms, channel, lock)])
    for prefix, node in described:
        for name, value in node.properties.items():
            variables.add_value(prefix + name.replace("/", " "), value)
    return variables.recording("NI TDMS")


def _require_whole(file: File) -> None:
    """npTDMS would read what there is of a cut file, and only log it."""
    position = 0
    while position < file.size:
        tag, contents = file.unpack("<4sI", position)
        size, described = file.unpack(">2Q" if contents & _BIG_ENDIAN else "<2Q", position + 12)
        if tag != _TAG or described > size:
            raise damaged(f"no segment begins at byte {position}")
        position += _LEAD_IN + size
    if position > file.size:
        raise truncated("its last segment was not written to its end")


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
