"""The words in which headers, attributes and variables state an instrument's settings."""

from __future__ import annotations

import re
from collections.abc import Iterable

from dshlab.errors import DshlabError
from dshlab.io.labels import base_of, key_of, split_unit
from dshlab.io.recording import AVERAGED, ENVELOPE, EQUIVALENT_TIME, Samples, Segment
from dshlab.units import parse_quantity

# Keys are compared in lower case, without spaces, punctuation or unit.
_RATE = (
    "samplerate", "samplingrate", "samplefrequency", "samplingfrequency", "samplefreq",
    "samplingfreq", "samprate", "acquisitionrate", "clock", "fs",
)  # fmt: skip
STEP = (
    "sampleinterval", "samplinginterval", "sampleperiod", "samplingperiod", "xinc", "xincr",
    "xincrement", "xdelta", "increment", "wfincrement", "tinc", "tinterval", "hresolution",
    "timestep", "deltax", "deltat", "dt",
)  # fmt: skip
_CENTRE = (
    "centerfrequency", "centrefrequency", "centerfreq", "centrefreq", "iqcenterfrequency",
    "inputcenter", "cfrequency",
)  # fmt: skip
START = ("startfrequency", "startfreq", "xstart", "xorg", "wfstartoffset", "start")
_STOP = ("stopfrequency", "stopfreq", "xstop", "stop")
RBW = ("rbw", "resolutionbandwidth", "resolutionbw", "resbw", "fftrbw")
_X_UNIT = (
    "xunit", "xunits", "xaxisunit", "xaxisunits", "horizontalunits", "horizontalunit", "hunit",
    "timeunit", "timeunits", "wfxunitstring",
)  # fmt: skip
UNIT = ("unit", "units", "unitstring")
_Y_UNIT = (
    "yunit", "yunits", "yaxisunit", "yaxisunits", "verticalunits", "verticalunit", "vunit", *UNIT,
)  # fmt: skip
# Digilent's "Sample Mode: Average" is not among these: it averages neighbours, to decimate.
_MODE = (
    "pointformat", "ptfmt", "type", "waveformtype", "acquisitionmode", "acquisitiontype",
    "acquiremode", "acquiretype", "acqmode", "acqtype", "acquisition", "mode",
)  # fmt: skip
_SAMPLING = ("samplingmode", "samplemode", "sampling")
_AVERAGES = (
    "averages", "averagecount", "avgcount", "numaverages", "numberofaverages", "numavg",
    "sweepsperacq",
)  # fmt: skip
_KEYSIGHT_TYPES = {"2": "peak detect", "3": "average"}


class Settings:
    """Named values; the first of a name counts."""

    def __init__(self, pairs: Iterable[tuple[str, object]] = ()) -> None:
        self._values: dict[str, list[tuple[str, str]]] = {}  # each with its label's unit
        for label, value in pairs:
            entry = str(value).strip(), split_unit(label)[1]
            self._values.setdefault(key_of(label), []).append(entry)

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __or__(self, fallback: Settings) -> Settings:
        """These settings, and those of `fallback` that they lack."""
        both = Settings()
        both._values = fallback._values | self._values
        return both

    def text(self, *keys: str) -> str:
        """The value of the first of `keys` that is present; "" if none is."""
        return next((self._values[key][0][0] for key in keys if key in self), "")

    def number(self, *keys: str, unit: str = "") -> float | None:
        """In SI units, from the first of `keys` that holds a number."""
        found = (_number(*self._values[key][0], unit) for key in keys if key in self)
        return next((value for value in found if value is not None), None)

    def numbers(self, pattern: str, unit: str) -> list[float]:
        """In SI units, every positive number under a key that matches `pattern`."""
        entries = (e for key, all_ in self._values.items() if re.search(pattern, key) for e in all_)
        return [value for entry in entries if (value := _number(*entry, unit) or 0) > 0]

    def for_channel(self, prefix: str) -> Settings:
        """With keys such as Ch2_Clock standing for Clock."""
        own = Settings()
        own._values = {
            key.removeprefix(prefix): v for key, v in self._values.items() if key.startswith(prefix)
        }
        return own | self

    @property
    def sample_rate(self) -> float | None:
        """Hz."""
        rate, step = self.number(*_RATE, unit="Hz"), self.number(*STEP, unit="s")
        if rate and rate > 0:
            return rate
        # A step of one is what programs write when they know none.
        return float(f"{1 / step:.15g}") if step and step > 0 and step != 1 else None

    @property
    def x_unit(self) -> str:
        return self.text(*_X_UNIT)

    @property
    def y_unit(self) -> str:
        return self.text(*_Y_UNIT)

    @property
    def frequency_range(self) -> tuple[float, float] | None:
        """Hz, the first and the last frequency of a sweep."""
        start, stop = self.number(*START, unit="Hz"), self.number(*_STOP, unit="Hz")
        if start is not None and stop is not None:
            return start, stop
        centre, span = self.number(*_CENTRE, "center", unit="Hz"), self.number("span", unit="Hz")
        return None if centre is None or span is None else (centre - span / 2, centre + span / 2)

    @property
    def is_swept(self) -> bool:
        """Whether these are the settings of a swept analyzer, with or without a span."""
        has_sweep = self.frequency_range or "sweeptime" in self
        return bool(self.number(*RBW, unit="Hz") and has_sweep and not self.sample_rate)

    @property
    def is_spectrum(self) -> bool:
        """Whether these are the settings of a level against frequency."""
        if axis := base_of(self.x_unit):
            return axis in ("Hz", "nm")
        return self.is_swept or self.number("xdomain") == 1

    @property
    def refusal(self) -> str | None:
        """Why the waveform that these settings describe is not one plain acquisition."""
        modes, count = [self.text(key) for key in _MODE], self.number(*_AVERAGES)
        if "xinc" in self and "yinc" in self:  # Keysight's preamble
            modes.append(_KEYSIGHT_TYPES.get(self.text("waveformtype").removesuffix(".0"), ""))
            count = self.number("count")
        elif any(re.match(r"(?i)sam|norm|hi", mode) for mode in modes):
            count = None  # an oscilloscope keeps its count while averaging is off

        def stated(pattern: str, texts: Iterable[str] = modes) -> bool:
            return any(re.match(pattern, text, re.IGNORECASE) for text in texts)

        if stated(r"env|(peak|pk|p)[ _]?det|peak$|min.?max"):
            return ENVELOPE
        if (count or 0) > 1 or (count != 1 and stated(r"aver|avg")):
            return AVERAGED
        if stated(r"equ|etim|(et|ris)$|repetitive", [*modes, self.text(*_SAMPLING)]):
            return EQUIVALENT_TIME
        return None

    def segment(self, samples: Samples, sample_rate: float | None) -> Segment:
        """`samples`, with the tuning, the usable bandwidth and any overload that are stated."""
        low, high = self.number("freqvalidmin", unit="Hz"), self.number("freqvalidmax", unit="Hz")
        if samples.dtype.kind != "c":
            centre, widths = None, [high, self.number("maxbandwidth", unit="Hz")]
            if sample_rate and (factor := self.number("savedinterpfactor") or 1) > 1:
                widths.append(sample_rate / factor / 2)
        else:
            centre = self.number(*_CENTRE, unit="Hz")
            widths = [self.number("iqspan", "span", "acquisitionbandwidth", unit="Hz")]
            if low is not None and high is not None:
                widths.append(high - low)
        bandwidth = min((width for width in widths if width and width > 0), default=None)
        metadata = {"overload": True} if self.number("inputoverload") else {}
        return Segment(samples, sample_rate, centre, bandwidth, metadata=metadata)


def _number(value: str, labelled: str, unit: str) -> float | None:
    """A `value` such as "3", "3 kHz" or "TRUE" in the SI `unit`; its label may state its unit."""
    value = re.sub(r"[()\[\]]", "", value)
    if not unit and value.lower() in ("true", "false"):
        return float(value.lower() == "true")
    try:
        return parse_quantity(value if value[-1:].isalpha() else value + labelled, unit)
    except DshlabError:
        return None
