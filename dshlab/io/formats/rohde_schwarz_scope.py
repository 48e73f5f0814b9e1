"""R&S oscilloscopes (RTO, RTE, RTP): NAME.Wfm.bin holds the samples, and NAME.bin their XML."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dshlab.errors import DshlabError
from dshlab.io.formats import markup
from dshlab.io.formats.fields import Axes, waveform
from dshlab.io.recording import (
    AVERAGED,
    ENVELOPE,
    EQUIVALENT_TIME,
    MOST_CHANNELS,
    NO_WAVEFORM,
    Channel,
    Recording,
    Samples,
    counted,
    damaged,
)
from dshlab.io.samples import Stored, scaled
from dshlab.io.sources import File

_PAYLOAD = re.compile(r"(?i)(.*)\.wfm(\.bin)")
_FFT = "it holds a spectrum: export it as CSV with its frequencies (interleaved X/Y)"
_HEADER = 8  # bytes: the sample type and the count
# By the header's sample type: that of the values, and the bytes of any time stamp before them.
_TYPES = {0: ("i1", 0), 1: ("<i2", 0), 4: ("<f4", 0), 6: ("<f4", 8)}


@dataclass(frozen=True)
class _Properties:
    """The XML's properties, as they apply to the channel in one `slot` of a multiple export."""

    attributes: Mapping[str, Mapping[str, str]]
    slot: str | None = None

    def text(self, name: str, default: str | None = None) -> str:
        own = self.attributes.get(f"MultiChannel{name}", {}).get(self.slot or "")
        value = own or self.attributes.get(name, {}).get("Value", default)
        if value is None:
            raise damaged(f"its XML lacks {name}")
        return value

    def number(self, name: str, default: str | None = None) -> float:
        return float(self.text(name, default))


def recognises(file: File, head: bytes) -> bool:
    is_description = b"<Database" in head[:200] and b"SaveItemType" in head
    return is_description or bool(_PAYLOAD.fullmatch(file.path.name))


def load(file: File) -> Recording:
    if match := _PAYLOAD.fullmatch(file.path.name):
        data, file = file, file.sibling(match[1] + match[2], "description is")
    else:
        data = file.sibling(f"{file.path.stem}.Wfm.bin", "samples are")
    root = markup.parse(file.header(0, file.size))
    attributes = {item.get("Name", ""): item.attrib for item in reversed(list(root.iter()))}
    slots: list[str | None] = [None]
    if _Properties(attributes).text("MultiChannelExport", "").endswith("_ON"):
        states = attributes.get("MultiChannelExportState", {})
        slots = [slot for slot, state in states.items() if state.endswith("_ON")]
    counted("channels", len(slots), MOST_CHANNELS)
    every = [_Properties(attributes, slot) for slot in slots]
    # Minima and maxima take turns with the other channels' samples, so none can be located.
    if any(own.number("InterleavedTraceCount", "1") > 1 for own in every):
        raise DshlabError(ENVELOPE)
    channels = [_channel(data, own, index, len(every)) for index, own in enumerate(every)]
    return Recording("R&S oscilloscope bin", channels)


def _channel(data: File, own: _Properties, index: int, channels: int) -> Channel:
    code, rows = data.unpack("<2I", 0)
    if code not in _TYPES:
        raise DshlabError(NO_WAVEFORM)
    number, stamp = _TYPES[code]
    width = np.dtype(number).itemsize
    stride = stamp + channels * width
    # The instrument's filters settle during the samples before and after the record.
    leading, count = int(own.number("LeadingSettlingSamples", "0")), int(own.number("RecordLength"))
    if not 0 <= leading < leading + count <= rows:
        raise damaged(f"its description calls for {leading + count} of {rows} samples")
    acquisitions = counted("segments", int(own.number("NumberOfAcquisitions", "1")))
    data.require(_HEADER, acquisitions * rows * stride)
    if data.size != _HEADER + acquisitions * rows * stride:
        raise DshlabError("its samples do not fit its description: export one acquisition, or CSV")
    first = _HEADER + leading * stride + stamp + index * width
    segments: list[Samples] = [
        Stored(data, first + i * rows * stride, count, number, stride=stride)
        for i in range(acquisitions)
    ]
    if number != "<f4":
        scale = own.number("VerticalScale")
        levels = own.number("NofQuantisationLevels") or np.inf
        gain = scale * own.number("VerticalDivisionCount", "10") / levels
        offset = own.number("VerticalOffset") - scale * own.number("VerticalPosition")
        segments = [scaled(codes, gain, offset) for codes in segments]

    source = re.search(r"_(?:CH|C)(\d)", own.text("Source", ""))
    name = f"C{source[1]}" if source else ""
    start, stop = own.number("XStart"), own.number("XStop")
    if "SPECTR" in own.text("SourceType", ""):
        return Channel(name, refusal=_FFT, quantity="spectrum")
    axes = Axes((stop - start) / count, y_unit=own.text("ViewUnit", "").rpartition("_")[2])
    return waveform(name, segments, axes, _refusal(own))


def _refusal(own: _Properties) -> str | None:
    names = ("TraceType", "TraceArithmetics", "DecimationMode", "EnhancementMode")
    modes = " ".join(own.text(name, "") for name in names)
    for words, refusal in (
        ("ENVELOPE|PEAK", ENVELOPE),
        ("AVERAGE", AVERAGED),
        ("EQUIVALENT", EQUIVALENT_TIME),
        ("MODE_RMS", "it holds the RMS of groups of samples: capture again in sample mode"),
    ):
        if re.search(words, modes):
            return refusal
    return None
