"""The panel's fields. Each is an option of the command line, and takes the same text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from dshlab.errors import DshlabError, one_of
from dshlab.units import GROUP_INDEX, fiber_delay, parse_quantity

#: What was typed in each field that is not empty, by its flag.
Texts: TypeAlias = Mapping[str, str]


@dataclass(frozen=True)
class Field:
    """`unit` is that of a quantity, and `hint` shows while the field is empty."""

    flag: str
    label: str
    hint: str = ""
    unit: str | None = None
    choices: tuple[str, ...] = ()
    kind: Literal["text", "whole", "channel", "file", "folder"] = "text"
    basic: bool = False  # whether it shows without being asked for
    keyword: str = ""  # in Python, if that is not the flag

    def value(self, text: str) -> Any:
        """What Python takes for this `text`."""
        try:
            if self.choices:
                return one_of("choice", text, self.choices)
            if self.unit is not None:
                return parse_quantity(text, self.unit)
            if self.kind == "whole" and not text.isdecimal():
                raise DshlabError(f"expected a whole number, not {text!r}")
        except DshlabError as error:
            raise DshlabError(f"{self.label}: {error} (--{self.flag})") from None
        return _key(text) if self.kind in ("whole", "channel") else text


_FILE = "from the file"
READING = (
    Field("sample-rate", "Sample rate", _FILE, "Hz"),
    Field("channel", "Channel", "automatic", kind="channel"),
    Field("iq", "I and Q", "channels: 0,1"),
    Field("segment", "Segment", "all", kind="whole"),
    Field("dtype", "Sample type", "int16, complex64"),
    Field("quantity", "Quantity", choices=("voltage", "phase", "frequency")),
    Field("center", "Centre", _FILE, "Hz", keyword="center_frequency"),
    Field("gate-time", "Gate time", _FILE, "s"),
    Field("start", "Start", "the beginning", "s"),
    Field("stop", "Stop", "the end", "s"),
    Field("rbw", "RBW", _FILE, "Hz"),
    Field("detector", "Detector", choices=("rms", "sample", "peak")),
    Field("averaging", "Averaging", choices=("power", "voltage", "log", "max")),
    Field("axis-unit", "Axis unit", choices=("Hz", "kHz", "MHz", "GHz")),
    Field("span", "Span", _FILE, "Hz"),
    Field("unit", "Table's unit", _FILE),
)
DISCRIMINATOR = (
    Field("slope", "Slope", "such as 42MHz/V", "Hz/V"),
    Field("slope-uncertainty", "Uncertainty", "10%", "%", keyword="uncertainty"),
    Field("pole", "Pole", "none", "Hz"),
)
COMPANIONS = (
    Field("cross", "2nd detector", "channel or file", kind="channel"),
    Field("calibration", "Calibration", "a file", kind="file"),
    Field("dark", "Dark record", "a file", kind="file"),
    Field("background", "Background", "a file", kind="file"),
)
INTERFEROMETER = (
    Field("fiber", "Fibre", "such as 2km", "m", basic=True),
    Field("delay", "or delay", "such as 10us", "s", basic=True),
    Field("group-index", "Group index", str(GROUP_INDEX), ""),
    Field("delay-uncertainty", "Uncertainty", "10%", "%"),
    Field("reference", "Second laser", choices=("ideal", "equal")),
)
ANALYSIS = (
    Field("band-low", "Band from", "automatic", "Hz", basic=True),
    Field("band-high", "Band to", "automatic", "Hz", basic=True),
    Field("label", "Label", basic=True),
    Field("beat", "Beat note", "the strongest", "Hz", keyword="beat_frequency"),
    Field("wavelength", "Wavelength", "such as 1550nm", "m"),
    Field("method", "Method", choices=("likelihood", "consistency", "bayes")),
    Field("floor-from", "Floor from", choices=("notches", "amplitude")),
    Field("filter", "Filter", "pse"),
    Field("fix", "Hold", "exponent=1"),
)
VERDICT = (
    Field("limit", "Limit", "such as 100kHz", "Hz", basic=True),
    Field("mask", "Mask", "a file", kind="file", basic=True),
)
CONNECTION = (
    Field("resource", "Address", "VISA, or virtual", basic=True),
    Field("driver", "Driver", "automatic"),
    Field("visa-library", "VISA library", "or @py"),
    Field("timeout", "Timeout", "10s", "s"),
)
_PANEL = "as it is set"
SETTINGS = (
    Field("center", "Centre", _PANEL, "Hz", basic=True, keyword="center_frequency"),
    Field("sample-rate", "Sample rate", _PANEL, "Hz", basic=True),
    Field("samples", "Samples", "1M", "", basic=True),
    Field("reference-level", "Ref. level", _PANEL, "dBm"),
    Field("attenuation", "Attenuation", _PANEL, "dB"),
    Field("channels", "Inputs", "1, or 1,2"),
    Field("span", "Sweep span", "for a sweep", "Hz"),
    Field("rbw", "RBW", "for a sweep", "Hz"),
    Field("averages", "Sweeps", "10", kind="whole"),
    Field("points", "Points", _PANEL, kind="whole"),
)
ENDS = (
    Field("captures", "Captures", "until stopped", kind="whole", basic=True),
    Field("precision", "Precision", "such as 2%", "%"),
)
RUN = (
    Field("window", "Use newest", "all captures", kind="whole"),
    Field("retries", "Retries", "3", kind="whole"),
    Field("keep", "Samples in", "not kept", kind="folder"),
)
SAVING = (Field("out", "Runs in", "~/dshlab-runs", kind="folder"),)

FILE_SECTIONS = {
    "File": READING,
    "Interferometer": INTERFEROMETER,
    "Analysis": ANALYSIS,
    "Discriminator": DISCRIMINATOR,
    "Other records": COMPANIONS,
    "Pass or fail": VERDICT,
}
LIVE_SECTIONS = {
    "Instrument": CONNECTION + SETTINGS,
    "Interferometer": INTERFEROMETER,
    "Analysis": ANALYSIS,
    "Run": ENDS + RUN + SAVING,
    "Pass or fail": VERDICT,
}
FILE_FIELDS = tuple(field for fields in FILE_SECTIONS.values() for field in fields)
_HELD_UNITS = {"linewidth": "Hz", "delay": "s"}


def keywords(texts: Texts, fields: Iterable[Field]) -> dict[str, Any]:
    """The arguments in Python for those of `texts` that belong to `fields`."""
    given = {
        field.keyword or field.flag.replace("-", "_"): field.value(texts[field.flag])
        for field in fields
        if field.flag in texts
    }
    index = given.pop("group_index", GROUP_INDEX)
    if "fiber" in given:
        if "delay" in given:
            raise DshlabError("give either the delay or the fibre, not both (--delay, --fiber)")
        given["delay"] = fiber_delay(given.pop("fiber"), index)
    if (band := (given.pop("band_low", None), given.pop("band_high", None))) != (None, None):
        given["band"] = band
    if "fix" in given:
        given["fixed"] = _held(given.pop("fix"))
    for name in {"iq", "channels"} & {*given}:
        given[name] = tuple(_key(part.strip()) for part in given[name].split(","))
    if given.get("filter", "pse")[0] in "+-.0123456789":
        given["filter"] = parse_quantity(given["filter"], "")
    return given


def file_keywords(texts: Texts, discriminator: Callable[..., Any]) -> dict[str, Any]:
    """Those of `dshlab.analyze_files`. `discriminator` makes one from its own arguments."""
    given = keywords(texts, (field for field in FILE_FIELDS if field not in VERDICT))
    if cavity := {
        name: given.pop(name) for name in ("slope", "pole", "uncertainty") if name in given
    }:
        if "slope" not in cavity:
            raise DshlabError("a discriminator needs its slope (--slope)")
        given["discriminator"] = discriminator(**cavity)
    return given


def among(texts: Texts, fields: Iterable[Field]) -> dict[str, str]:
    """Those of `texts` that belong to `fields`, in their order."""
    return {field.flag: texts[field.flag] for field in fields if field.flag in texts}


def changed(texts: Texts, changes: Texts) -> dict[str, str]:
    """`texts` after an edit. The fibre and the delay replace each other."""
    rivals = {"fiber": "delay", "delay": "fiber"}
    dropped = {rivals[flag]: "" for flag, text in changes.items() if text and flag in rivals}
    return {flag: text for flag, text in {**texts, **dropped, **changes}.items() if text}


def _key(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _held(text: str) -> dict[str, float]:
    pairs = [pair.partition("=") for pair in text.split()]
    if not all(equals for _, equals, _ in pairs):
        raise DshlabError(f"Hold: write it like exponent=1 floor=1e-12, not {text!r} (--fix)")
    return {name: parse_quantity(value, _HELD_UNITS.get(name, "")) for name, _, value in pairs}
