"""The words in which headers, attributes and variables state a rate, a tuning or a unit."""

from __future__ import annotations

import re
from collections.abc import Iterable

from dshlab.errors import DshlabError
from dshlab.io.labels import base_of, key_of, split_unit
from dshlab.io.recording import ENVELOPE, SPECTRUM, Samples, Segment
from dshlab.units import parse_quantity

# Keys are compared in lower case, without spaces, punctuation or unit.
_RATE = (
    "samplerate", "samplingrate", "samplefrequency", "samplingfrequency", "samplefreq",
    "samplingfreq", "samprate", "acquisitionrate", "clock", "fs",
)  # fmt: skip
_STEP = (
    "sampleinterval", "samplinginterval", "sampleperiod", "samplingperiod", "xinc", "xincr",
    "xincrement", "xdelta", "increment", "wfincrement", "tinc", "tinterval", "hresolution",
    "timestep", "deltax", "deltat", "dt",
)  # fmt: skip
_CENTRE = (
    "centerfrequency", "centrefrequency", "centerfreq", "centrefreq", "iqcenterfrequency",
    "inputcenter",
)  # fmt: skip
_X_UNIT = (
    "xunit",
    "xunits",
    "xaxisunit",
    "xaxisunits",
    "horizontalunits",
    "hunit",
    "timeunit",
    "timeunits",
    "wfxunitstring",
)
_Y_UNIT = ("yunit", "yunits", "yaxisunit", "yaxisunits", "verticalunits")
_MODE = ("pointformat", "ptfmt", "type", "waveformtype", "acquisitionmode", "acqmode", "mode")

RBW = ("rbw", "resolutionbandwidth", "resolutionbw", "resbw", "rbwfrequency")
_START, _STOP = ("startfrequency", "startfreq", "start"), ("stopfrequency", "stopfreq", "stop")


def is_spectral(x_unit: str, y_unit: str = "") -> bool:
    """Whether the axes are those of a spectrum or of a logarithmic power trace."""
    return base_of(x_unit) in ("Hz", "nm") or base_of(y_unit) == "dB"


class Settings:
    """Named values; the first of a name counts."""

    def __init__(self, pairs: Iterable[tuple[str, object]] = ()) -> None:
        self._values: dict[str, tuple[str, str]] = {}
        for label, value in pairs:
            self._values.setdefault(key_of(label), (str(value).strip(), split_unit(label)[1]))

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def text(self, *keys: str) -> str:
        return next((self._values[key][0] for key in keys if key in self), "")

    def number(self, *keys: str, unit: str = "") -> float | None:
        """In SI units, from the first of `keys` that holds a number."""
        for key in filter(self.__contains__, keys):
            value, stated = self._values[key]
            try:
                return parse_quantity(value if value[-1:].isalpha() else value + stated, unit)
            except DshlabError:
                continue
        return None

    def for_channel(self, prefix: str) -> Settings:
        """With keys such as Ch2_Clock standing for Clock."""
        own = {k.removeprefix(prefix): v for k, v in self._values.items() if k.startswith(prefix)}
        chosen = Settings()
        chosen._values = self._values | own
        return chosen

    @property
    def sample_rate(self) -> float | None:
        rate, step = self.number(*_RATE, unit="Hz"), self.number(*_STEP, unit="s")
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
        start, stop = self.number(*_START, unit="Hz"), self.number(*_STOP, unit="Hz")
        if start is not None and stop is not None:
            return start, stop
        centre, span = self.number(*_CENTRE, "center", unit="Hz"), self.number("span", unit="Hz")
        return None if centre is None or span is None else (centre - span / 2, centre + span / 2)

    @property
    def is_spectrum(self) -> bool:
        """Whether these are the settings of a level against frequency."""
        swept = "rbw" in self and ("startfrequency" in self or "sweeptime" in self)
        return swept or self.number("xdomain") == 1 or is_spectral(self.x_unit)

    @property
    def refusal(self) -> str | None:
        """Why the data that these settings describe are no record of a beat note."""
        if self.is_spectrum or is_spectral("", self.y_unit):
            return SPECTRUM
        if any(re.match(r"(?i)env|(peak|pk|p)[ _]?det", self.text(key)) for key in _MODE):
            return ENVELOPE
        return None

    def segment(self, samples: Samples, sample_rate: float | None) -> Segment:
        """`samples`, with the tuning and the usable bandwidth that are stated."""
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
        return Segment(samples, sample_rate, centre, bandwidth)
