"""Tektronix .tiq: an XML description, then I/Q pairs."""

from __future__ import annotations

import re

from dshlab.errors import DshlabError
from dshlab.io.formats import markup
from dshlab.io.recording import Channel, Recording, Segment, counted, damaged
from dshlab.io.samples import Stored, scaled
from dshlab.io.sources import File

_ROOT = re.compile(rb"""<DataFile\s[^>]*?offset=["'](\d{1,18})["']""")
_TYPES = {"Int16": "i2", "Int32": "i4", "Single": "f4", "Double": "f8"}


def recognises(file: File, head: bytes) -> bool:
    return bool(_ROOT.search(head[:1024]))


def load(file: File) -> Recording:
    position = int(_ROOT.findall(file.peek(0, 1024))[0])
    text, end, _ = file.header(0, position).rpartition(b"</DataFile>")
    root = markup.parse(text + end)
    # An acquisition is whatever holds a description: DataSets in some files, DataSet in others.
    acquisitions = [
        (parent, description)
        for parent in root.iter()
        for description in parent.iterfind("{*}DataDescription")
    ]
    counted("acquisitions", len(acquisitions))
    segments = []
    for parent, description in acquisitions:
        if markup.text_of(description, "SamplesType", "").startswith("AWG"):
            raise DshlabError("it is a generator's waveform and no recording")
        number = markup.text_of(description, "NumberFormat", "Int32")
        if number not in _TYPES:
            raise damaged(f"{number!r} is no known number format")
        order = ">" if markup.text_of(description, "Endian", "") == "Big" else "<"
        count = int(markup.text_of(description, "NumberSamples"))
        codes = Stored(file, position, count, order + _TYPES[number], pairs=True)
        position += 2 * count * int(_TYPES[number][1])
        gain, bandwidth = (
            markup.number_of(description, tag) or markup.number_of(parent, tag)
            for tag in ("Scaling", "AcquisitionBandwidth")
        )
        rate, centre = (
            markup.number_of(description, t) for t in ("SamplingFrequency", "Frequency")
        )
        segments.append(Segment(scaled(codes, gain or 1.0), rate, centre, bandwidth or None))
    return Recording("Tektronix tiq", [Channel("", segments)])
