"""The descriptor that LeCroy's oscilloscopes send with a waveform, and Siglent's after them."""

from __future__ import annotations

import math
import struct

import numpy as np
from dshlab.instruments.errors import InstrumentError, LinkError
from dshlab.instruments.link import Link

from dshlab._types import Array

LENGTH = 346  # bytes
MARK = b"WAVEDESC"
#: Each field's offset in bytes and its type, from LeCroy's template LECROY_2_3.
FIELDS = {
    "words": (32, "h"),
    "order": (34, "h"),
    "length": (36, "i"),
    "text_bytes": (40, "i"),
    "trigger_time_bytes": (48, "i"),
    "interleaving_bytes": (52, "i"),
    "data_bytes": (60, "i"),
    "serial_number": (92, "i"),
    "points": (116, "i"),
    "first_valid": (124, "i"),
    "last_valid": (128, "i"),
    "first_point": (132, "i"),
    "stride": (136, "i"),
    "segments": (144, "i"),
    "sweeps": (148, "i"),
    "gain": (156, "f"),
    "offset": (160, "f"),
    "codes_per_division": (164, "f"),  # Siglent's only
    "bits": (172, "h"),
    "interval": (176, "f"),
    "record_type": (316, "h"),
    "probe": (328, "f"),
}
_LONGEST = 2**20  # bytes, of a reply that begins with a descriptor


class Descriptor:
    """The fields of the descriptor at the start of the bytes `block`, by name."""

    def __init__(self, block: Array, model: str) -> None:
        self._bytes, self._model = block[:LENGTH].tobytes(), model
        if not self._bytes.startswith(MARK):
            raise LinkError(f"{model} gave {self._bytes[:16]!r}… where a descriptor was due")
        # The makers number the byte orders oppositely, but its own length shows the descriptor's.
        self.order = "<" if self._bytes[FIELDS["length"][0]] else ">"

    @classmethod
    def read(cls, link: Link, query: str, model: str) -> Descriptor:
        block = np.empty(_LONGEST, np.uint8)
        link.fill(query, block, least=LENGTH)
        return cls(block, model)

    def __getitem__(self, name: str) -> float:
        offset, kind = FIELDS[name]
        if not math.isfinite(
            value := struct.unpack_from(self.order + kind, self._bytes, offset)[0]
        ):
            raise LinkError(f"{self._model} gave a descriptor whose {name} is {value}")
        return value

    def positive(self, name: str) -> float:
        if (value := self[name]) <= 0:
            raise InstrumentError(
                f"{self._model} describes a record whose {name.replace('_', ' ')} is {value:g}: "
                "check that the input is on and that the capture was triggered"
            )
        return value

    @property
    def width(self) -> int:
        """Bytes in each code."""
        return 2 if self["words"] else 1
