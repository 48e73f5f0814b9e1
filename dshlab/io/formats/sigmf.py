"""SigMF: a JSON description beside the samples, or both in an archive."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

from dshlab.errors import DshlabError, finite, one_of, positive
from dshlab.io.formats.raw import SampleType
from dshlab.io.quantities import SI_UNITS
from dshlab.io.recording import (
    MOST_CHANNELS,
    NEWER,
    Channel,
    Recording,
    Segment,
    counted,
    damaged,
    truncated,
)
from dshlab.io.sources import File, Source
from dshlab.io.writing import FORMAT_VERSION, sigmf_paths
from dshlab.trace import QUANTITIES


def recognises(file: File, head: bytes) -> bool:
    if file.path.suffix == ".sigmf-data":
        return sigmf_paths(file.path)[1].exists()
    is_json = head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    return file.path.suffix == ".sigmf-meta" or (is_json and b'"core:' in head)


def load(file: File) -> Recording:
    if file.path.suffix == ".sigmf-data":
        file = file.sibling(sigmf_paths(file.path)[1].name, "description is")
    description = _parse(file.header(0, file.size))
    name = str(description["global"].get("core:dataset") or f"{file.path.stem}.sigmf-data")
    if PureWindowsPath(name).name != name:
        raise DshlabError(f"its dataset {name!r} must lie in the same folder")
    return Recording("SigMF", _channels(description, file.sibling(name, "samples are"), ""))


def load_archive(members: Mapping[str, Source]) -> Recording:
    """Each recording in the archive adds its channels."""
    stems = sorted({name.rpartition(".")[0] for name in members if ".sigmf-" in name[-11:]})
    channels: list[Channel] = []
    for stem in stems:
        meta, data = (members.get(f"{stem}.sigmf-{part}") for part in ("meta", "data"))
        if meta is None or data is None:
            raise truncated(f"{stem} lacks its description or its samples")
        name = stem.rpartition("/")[2] if len(stems) > 1 else ""
        channels += _channels(_parse(meta.header(0, meta.size)), data, name)
        counted("segments", sum(len(channel.segments) for channel in channels))
    return Recording("SigMF archive", channels)


def _parse(text: bytes) -> dict[str, Any]:
    if not text.rstrip().endswith(b"}"):
        raise truncated("its JSON does not end")
    description = json.loads(text)
    if not isinstance(description, dict) or not isinstance(description.get("global"), dict):
        raise damaged("its JSON has no 'global' object")
    if _whole(description["global"], "dshlab:format_version") > FORMAT_VERSION:
        raise DshlabError(NEWER)
    return description


def _whole(fields: Mapping[str, Any], key: str, default: int = 0) -> int:
    value = fields.get(key, default)
    if not isinstance(value, int | float) or value < 0 or value % 1:
        raise damaged(f"{key} is {value!r}")
    return int(value)


def _objects(description: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    found = description.get(key) or []
    if not isinstance(found, list) or not all(isinstance(item, dict) for item in found):
        raise damaged(f"'{key}' is not a list of objects")
    return found


def _channels(description: Mapping[str, Any], data: Source, name: str) -> list[Channel]:
    header, captures = description["global"], _objects(description, "captures") or [{}]
    if (kind := SampleType.of_sigmf(header.get("core:datatype"))) is None:
        raise damaged(f"{header.get('core:datatype')!r} is no SigMF sample type")
    count = counted("channels", _whole(header, "core:num_channels", 1), MOST_CHANNELS)
    counted("segments", count * len(captures))
    skipped = [_whole(capture, "core:header_bytes") for capture in captures]
    total = kind.count(data.size - sum(skipped) - _whole(header, "core:trailing_bytes"), count)

    starts = [_whole(capture, "core:sample_start") for capture in captures]
    # Writers differ on whether the indices of a split recording count from the file's start.
    origin = _whole(header, "core:offset")
    origin = origin if starts[0] >= origin else 0
    starts = [start - origin for start in starts]
    if starts != sorted(starts):
        raise damaged("its captures are out of order")
    if total < (needed := max(starts[-1] + 1, _whole(header, "dshlab:samples"))):
        raise truncated(f"it has {total} samples, and its description calls for {needed}")

    metadata = header.get("dshlab:metadata", {})
    if not isinstance(metadata, dict):
        raise damaged("dshlab:metadata is not an object")
    notes = _objects(description, "annotations")
    if any(_whole(note, "core:sample_start") - origin > total for note in notes):
        metadata = metadata | {"truncated": True}
    rate, bandwidth, delay = (
        None if header.get(key) is None else positive(key, header[key])
        for key in ("core:sample_rate", "dshlab:bandwidth", "dshlab:delay")
    )

    segments: list[list[Segment]] = [[] for _ in range(count)]
    position = 0
    for capture, skip, start, stop in zip(
        captures, skipped, starts, [*starts[1:], total], strict=True
    ):
        position += skip
        if start == stop:
            continue
        centre = capture.get("core:frequency")
        centre = None if centre is None else finite("core:frequency", centre)
        parts = kind.samples(data, position + start * kind.width(count), stop - start, count)
        for channel, samples in zip(segments, parts, strict=True):
            channel.append(Segment(samples, rate, centre, bandwidth, delay, metadata))
    quantity = one_of("quantity", header.get("dshlab:quantity", "voltage"), QUANTITIES)
    # SigMF has no volt scale, but what dshlab wrote is in SI units unless it says otherwise.
    is_ours = "dshlab:format_version" in header
    unit = str(metadata.get("unit", SI_UNITS[quantity])) if is_ours else kind.unit
    return [
        Channel(
            f"{name}:{index}" if name and count > 1 else name, channel, quantity=quantity, unit=unit
        )
        for index, channel in enumerate(segments)
    ]
