"""LeCroy .trc, of the template LECROY_2_3."""

from __future__ import annotations

from dshlab.errors import DshlabError
from dshlab.io.formats.fields import rate_of, text_at
from dshlab.io.recording import (
    ENVELOPE,
    NO_WAVEFORM,
    SPECTRUM,
    Channel,
    Recording,
    Segment,
    counted,
    damaged,
)
from dshlab.io.samples import Stored, scaled
from dshlab.io.settings import is_spectral
from dshlab.io.sources import File

_MARK, _PREFIX = b"WAVEDESC", 64
_INTERLEAVED = "it is pieced together from many triggers (RIS): capture again in real time"
# By record type; 0 and 7 are a single sweep and a sequence.
_REFUSALS = {
    0: None, 7: None, 1: _INTERLEAVED, 8: _INTERLEAVED, 5: SPECTRUM, 6: ENVELOPE, 9: ENVELOPE,
}  # fmt: skip


def recognises(file: File, head: bytes) -> bool:
    return _MARK + b"\0" in head[:_PREFIX]


def load(file: File) -> Recording:
    base = file.peek(0, _PREFIX).index(_MARK)
    if (template := text_at(file, base + 16, 16)) != "LECROY_2_3":
        raise DshlabError(f"its template {template!r} is not known: export it as text")
    order = "<" if file.read(base + 34, 1) == b"\1" else ">"

    def field(layout: str, offset: int) -> float:
        return file.unpack(order + layout, base + offset)[0]

    if is_spectral(text_at(file, base + 244, 48), text_at(file, base + 196, 48)):
        raise DshlabError(SPECTRUM)
    if refusal := _REFUSALS.get(int(field("H", 316)), NO_WAVEFORM):
        raise DshlabError(refusal)
    if field("i", 136) > 1:
        raise DshlabError("it holds only every n-th point: transfer it again without sparsing")

    *blocks, size = file.unpack(order + "7I", base + 36)
    width, total = 2 if field("H", 32) else 1, int(field("I", 116))
    count, rest = divmod(total, counted("segments", int(field("I", 144)) or 1))
    if rest or not 0 < total * width <= size:
        raise damaged(f"its {total} points do not fit its segments or its {size} bytes")
    start, rate = base + sum(blocks), rate_of(field("f", 176))
    file.require(start, total * width)
    gain, offset = field("f", 156), -field("f", 160)
    segments = [
        Segment(scaled(Stored(file, first, count, f"{order}i{width}"), gain, offset), rate)
        for first in range(start, start + total * width, count * width)
    ]
    source = int(field("H", 344))
    return Recording("LeCroy trc", [Channel(f"C{source + 1}" if source < 8 else "", segments)])
