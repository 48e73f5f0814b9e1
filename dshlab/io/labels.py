"""The names and units with which files label their columns and settings."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass

from dshlab.noise_table import ANY_UNIT, VOLT_UNITS, plain_unit, unit_named

# Hz. No beat note is swept or counted below this, so smaller frequencies that name no unit are
# in kHz, MHz or GHz.
LOWEST_UNLABELLED = 1e4


@dataclass(frozen=True)
class Unit:
    """`factor` times the unit `base`."""

    base: str
    factor: float = 1.0


# The base of each unit, and its spellings after any prefix. A spectral density counts as the
# level of which it is the density, since a sweep's reference level does not matter.
_SPELLINGS = {
    "s": (r"s|secs?|seconds?", 1.0),
    "V": (r"(?:v|volts?)(?: ?(?:rms|pk|peak))?(?:/(?:√|sqrt|rt)\(?hz\)?)?", 1.0),
    "V²": (r"v(?:rms)?\^?2(?:/hz)?", 1.0),
    "W": (r"(?:w|watts?)(?:/hz)?", 1.0),
    "Hz": (r"hz|hertz", 1.0),
    "S/s": (r"sa?/s|sps", 1.0),
    "rad": (r"rad|radians?", 1.0),
    "deg": (r"°|deg|degs|degrees?", math.pi / 180),
    "cycle": (r"cyc|cycles?|turns?", 2 * math.pi),
}
_PREFIXES = {
    "": 1.0, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3,
    "pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3,
}  # fmt: skip
_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_UNPREFIXED = {
    "dB": r"db\S{0,8}(?: ?/ ?hz)?|decibels?",
    "nm": r"nm",
    "index": r"sequence|samples?",
    "counts": r"(?:ad[cu] ?)?(?:counts?|codes?)|adu|lsbs?",
}
_NOISE_PREFIXES = {"": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3}
_NOISE_PREFIXES |= {"M": 1e6}
_NOISE_UNIT = re.compile(rf"(?<![^\W_])([pnuμmkM]?)((?i:{ANY_UNIT}))(?![^\W_])")
_BRACKETED = re.compile(r"(.*)[(\[](?:[Uu]nits? ?[:=]|in )?([^()\[\]]*)[)\]]\s*")
_APPENDED = re.compile(r"(.+?)(?: in |\s*[_ /,-]\s*)([^_ ,-]+)")


def unit_of(text: str) -> Unit | None:
    """The unit that `text` spells, such as "mV" or "kHz"; None if it is none. Angles are in rad."""
    text = unicodedata.normalize("NFKC", text.strip()[:40])
    if not text or text.lower() == "fs":  # a sample rate far more often than femtoseconds
        return None
    for base, (spelling, factor) in _SPELLINGS.items():
        match = re.fullmatch(rf"(?i)(.*?)(?:{spelling})", text)
        if match and (scale := _prefix(match[1], base, text)):
            return Unit("rad" if base in ("deg", "cycle") else base, scale * factor)
    if (noise := noise_unit_in(text)) and noise[0] not in VOLT_UNITS and "dBc" not in noise[0]:
        return Unit("noise") if _NOISE_UNIT.fullmatch(plain_unit(text)) else None
    bases = (base for base, names in _UNPREFIXED.items() if re.fullmatch(names, text, re.I))
    return next(map(Unit, bases), None)


def noise_unit_in(label: str) -> tuple[str, float] | None:
    """The unit of a `NoiseTable` within a label, and what takes the numbers to it; or None."""
    if not (match := _NOISE_UNIT.search(plain_unit(label[:200]))) or not (
        unit := unit_named(match[2])
    ):
        return None
    if unit.startswith("dB"):
        return None if match[1] else (unit, 1.0)
    # "log10(Hz^2/Hz)" and "dB re 1 Hz^2/Hz" are not in that unit.
    if re.search(r"(?i)(?<![a-z])(db|log|lg)", label):
        return None
    return unit, _NOISE_PREFIXES[match[1]] ** (2 if "^2" in unit else 1)


def _prefix(prefix: str, base: str, unit: str) -> float | None:
    if base in ("Hz", "S/s"):
        # Names such as freq_mhz have lost their capitals, and mean megahertz.
        return 1e-3 if unit == "mHz" else _MULTIPLES.get(prefix.lower())
    # Micro is the only prefix outside ASCII, whatever a code page has made of it.
    is_micro = re.fullmatch(r"[^\x00-\x7f]{1,2}", prefix) and base in ("s", "V", "V²", "W", "rad")
    scale = 1e-6 if is_micro else _PREFIXES.get(prefix.lower())
    return scale and scale ** (2 if base == "V²" else 1)


def is_unit(text: str) -> bool:
    return unit_of(text) is not None


def base_of(text: str) -> str:
    """The base of the unit that `text` spells; "" if it is none."""
    return unit.base if (unit := unit_of(text)) else ""


def unit_factor(text: str, base: str) -> float | None:
    """What the unit `text` is in the unit `base`; None if it is of another kind."""
    return unit.factor if (unit := unit_of(text)) and unit.base == base else None


def split_unit(label: str) -> tuple[str, str]:
    """The name and the unit in "Time (ms)", "t_s" or "U/mV". Anything in brackets is a unit."""
    label = unicodedata.normalize("NFKC", label.strip()[:200])
    if noise_unit_in(label) and (match := _NOISE_UNIT.search(plain := plain_unit(label))):
        return re.sub(r"( in)?[\W_]*$", "", plain[: match.start()]), match[0]
    if match := _BRACKETED.fullmatch(label):
        return match[1].strip(), match[2].strip()
    match = _APPENDED.fullmatch(label)
    # "Sweep Count" is a whole name.
    if match and is_unit(match[2]) and match[2].lower() != "count":
        return match[1], match[2]
    if match := re.fullmatch(r"(?i)(time)([munμp]?s|sec)|(freq(?:uency)?)([kmg]?hz)", label):
        return match[1] or match[3], match[2] or match[4]
    return label, ""


def key_of(label: str) -> str:
    """A label in lower case, without spaces, punctuation or unit, for comparing."""
    return re.sub(r"[\W_]", "", split_unit(label)[0].lower())
