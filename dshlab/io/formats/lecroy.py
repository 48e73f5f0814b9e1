"""LeCroy .trc, of the template LECROY_2_3."""

from __future__ import annotations

from dshlab.errors import DshlabError
from dshlab.io.formats.fields import Axes, text_at, waveform
from dshlab.io.recording import (
    AVERAGED,
    ENVELOPE,
    EQUIVALENT_TIME,
    NO_WAVEFORM,
    Recording,
    counted,
    damaged,
)
from dshlab.io.samples import Stored, scaled
from dshlab.io.sources import File

_MARK, _PREFIX = b"WAVEDESC", 64
_COMPLEX_FFT = "it holds a complex spectrum: export the FFT's power or magnitude"
# By record type; 0 and 7 are a single sweep and a sequence.
_REFUSALS = {
    0: None, 7: None, 1: EQUIVALENT_TIME, 8: EQUIVALENT_TIME, 5: _COMPLEX_FFT, 6: ENVELOPE,
    9: ENVELOPE,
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

    if refusal := _REFUSALS.get(int(field("H", 316)), NO_WAVEFORM):
        raise DshlabError(refusal)
    if field("i", 136) > 1:
        raise DshlabError("it holds only every n-th point: transfer it again without sparsing")

    *blocks, size = file.unpack(order + "7I", base + 36)
    width, total = 2 if field("H", 32) else 1, int(field("I", 116))
    acquired, planned = counted("segments", int(field("I", 144)) or 1), int(field("H", 174))
    first, last = int(field("i", 124)), int(field("i", 128))  # the valid points
    last = last or total - 1
    # An aborted sequence is padded to the length that was planned.
    is_aborted = planned > acquired and (last + 1) * planned <= total * acquired
    count, rest = divmod(total, planned if is_aborted else acquired)
    if rest or not 0 < total * width <= size or not 0 <= first <= last:
        raise damaged(f"its {total} points do not fit its segments or its {size} bytes")
    file.require(start := base + sum(blocks), total * width)
    spans = [(max(i * count, first), min((i + 1) * count, last + 1)) for i in range(acquired)]
    gain, offset = field("f", 156), -field("f", 160)
    segments = [
        scaled(Stored(file, start + low * width, high - low, f"{order}i{width}"), gain, offset)
        for low, high in spans
        if low < high
    ]
    if not segments:
        raise damaged("none of its points is valid")
    step, x_unit, y_unit = (
        field("f", 176),
        text_at(file, base + 244, 48),
        text_at(file, base + 196, 48),
    )
    axes = Axes(step, field("d", 180) + first * step, x_unit, y_unit)
    source, refusal = int(field("H", 344)), AVERAGED if field("i", 148) > 1 else None
    name = f"C{source + 1}" if source < 8 else ""
    return Recording("LeCroy trc", [waveform(name, segments, axes, refusal)])
