"""Signal Hound's recordings: NAME.iq holds I/Q pairs of int16, and NAME.xml describes them."""

from __future__ import annotations

import math

from dshlab.errors import DshlabError, positive
from dshlab.io.formats import markup
from dshlab.io.formats.raw import SampleType
from dshlab.io.recording import FULL_SCALE, Channel, Recording, Segment
from dshlab.io.samples import scaled
from dshlab.io.sources import File

_ROOT = b"<SignalHoundIQFile"
_SAMPLES = SampleType.of("ci16_le")
_VOLTS_OF_A_MILLIWATT = math.sqrt(1e-3 * 50)  # rms, across 50 Ω


def recognises(file: File, head: bytes) -> bool:
    if file.path.suffix.lower() == ".iq" and (other := file.path.with_suffix(".xml")).is_file():
        head = File(other).peek(0, len(head) + 1024)
    return _ROOT in head


def load(file: File) -> Recording:
    if file.path.suffix.lower() == ".iq":
        data, file = file, file.sibling(f"{file.path.stem}.xml", "description is")
    else:  # IQFileName is a path on the computer that recorded it
        data = file.sibling(f"{file.path.stem}.iq", "samples are")
    root = markup.parse(file.header(0, file.size))
    if (kind := markup.text_of(root, "DataType", "Complex Short")) != "Complex Short":
        raise DshlabError(f"its sample type {kind!r} is not known: record Complex Short")
    count = int(markup.number_of(root, "SampleCount") or _SAMPLES.count(data.size))
    (samples,) = _SAMPLES.samples(data, 0, count)
    # Divided by the scale factor, the samples' squared magnitude is in mW.
    if factor := markup.number_of(root, "ScaleFactor"):
        samples = scaled(samples, _VOLTS_OF_A_MILLIWATT / positive("scale factor", factor))
    rate, centre, bandwidth = (
        markup.number_of(root, tag) for tag in ("SampleRate", "CenterFrequency", "IFBandwidth")
    )
    segment = Segment(samples, rate, centre, bandwidth or None)
    return Recording(
        "Signal Hound iq", [Channel("", [segment], unit="V" if factor else FULL_SCALE)]
    )
