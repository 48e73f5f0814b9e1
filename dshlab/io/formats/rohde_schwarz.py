"""Rohde & Schwarz iq.tar and .iqw."""

from __future__ import annotations

from collections.abc import Mapping
from posixpath import basename
from xml.etree.ElementTree import Element

import numpy as np

from dshlab.errors import DshlabError, finite
from dshlab.io.formats import markup
from dshlab.io.formats.raw import SampleType
from dshlab.io.recording import (
    MOST_CHANNELS,
    Channel,
    Recording,
    Samples,
    Segment,
    counted,
    damaged,
    truncated,
)
from dshlab.io.samples import Paired, Stored, interleaved, scaled
from dshlab.io.sources import File, Held, Source

_TYPES = {"int8": "i1", "int16": "<i2", "int32": "<i4", "float32": "<f4", "float64": "<f8"}


def load_archive(members: Mapping[str, Source]) -> Recording:
    root = _description(members)
    layout, number = markup.text_of(root, "Format"), markup.text_of(root, "DataType")
    if layout not in ("complex", "real", "polar") or number not in _TYPES:
        raise damaged(f"{layout} {number} is no iq.tar sample type")
    count = int(markup.text_of(root, "Samples"))
    channels = counted(
        "channels", int(markup.text_of(root, "NumberOfChannels", "1")), MOST_CHANNELS
    )
    payload = markup.text_of(root, "DataFilename")
    data = {basename(name): member for name, member in members.items()}.get(payload, Held(b""))
    kind = SampleType(np.dtype(_TYPES[number]), layout != "real")
    if data.size < count * kind.width(channels):
        raise truncated(f"{payload} holds {data.size // kind.width(channels)} of {count} samples")

    gain = float(markup.text_of(root, "ScalingFactor", "1"))
    signals: list[Samples]
    if layout == "polar":
        parts = interleaved(data, 0, count, kind.number, 2 * channels)
        signals = [
            Paired(scaled(magnitude, gain), phase, polar=True)
            for magnitude, phase in zip(parts[::2], parts[1::2], strict=True)
        ]
    else:
        parts = interleaved(data, 0, count, kind.number, channels, kind.pairs)
        signals = [scaled(codes, gain) for codes in parts]
    rate, centre = markup.number_of(root, "Clock"), markup.number_of(root, "CenterFrequency")
    names = [(element.text or "").strip() for element in root.iterfind(".//{*}ChannelName")]
    names = names if len(names) == channels else [""] * channels
    bandwidth = _bandwidth(root)
    return Recording(
        "R&S iq.tar",
        [
            Channel(name, [Segment(samples, rate, centre, bandwidth)])
            for name, samples in zip(names, signals, strict=True)
        ],
    )


def _description(members: Mapping[str, Source]) -> Element:
    for name, member in members.items():
        if name.lower().endswith(".xml"):
            root = markup.parse(member.header(0, member.size))
            if root.tag.endswith("RS_IQ_TAR_FileFormat"):
                return root
    raise DshlabError("the archive holds no iq.tar description: unpack it, and name a file in it")


def _bandwidth(root: Element) -> float | None:
    for key in root.iterfind(".//{*}Key"):
        if key.get("name", "").endswith("MeasBandwidth[Hz]"):
            return finite("bandwidth", float(key.text or 0)) or None
    return None


def recognises(file: File, head: bytes) -> bool:
    """An .iqw file is bare floats, so only its name tells."""
    return file.path.suffix.lower() == ".iqw"


def load(file: File) -> Recording:
    count = SampleType(np.dtype("<f4"), True).count(file.size)
    blocks = Paired(Stored(file, 0, count, "<f4"), Stored(file, 4 * count, count, "<f4"))
    # Nothing marks the other order, but a beat note has a steady amplitude only in the right one.
    if (
        count >= 256
        and 2 * _wobble(Stored(file, 0, count, "<f4", pairs=True)) < _wobble(blocks) > 0.1
    ):
        raise DshlabError(
            "I and Q seem to alternate, where most .iqw files hold all I and then all Q: "
            "state that with the sample type cf32_le (--dtype)"
        )
    return Recording("R&S iqw", [Channel("", [Segment(blocks)])])


def _wobble(samples: Samples) -> float:
    amplitude = np.abs(samples[: 2**14]).astype(float)
    return float(amplitude.std() / amplitude.mean())
