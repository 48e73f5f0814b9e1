"""Quantities as people type and read them.

The parser is told which unit to expect. General ones are not, and read the "8m" of a fibre as
8 milli.
"""

import math
import re

from dshlab.errors import DshlabError, positive

SPEED_OF_LIGHT = 299_792_458.0
GROUP_INDEX = 1.468  # standard single-mode fibre at 1550 nm

_EXPONENTS = {
    "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "c": -2,
    "": 0, "k": 3, "K": 3, "M": 6, "G": 9, "g": 9, "T": 12,
}  # fmt: skip
_PREFIXES = dict(zip(range(-15, 15, 3), [*"fpnµm", "", *"kMGT"], strict=True))
_SPELLINGS = {"Hz": ("hz", "sa/s", "s/s", "sps"), "s": ("sec", "s"), "": ("sa", "pts", "s")}
_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,3}))?\s*(\S*)\s*")


def parse_quantity(text: str, unit: str) -> float:
    """The SI value of text such as "10us", "2 km", "250MS/s" or "1e-5".

    `unit` is the unit expected ("s", "Hz", "m", ...); "" is a count and "%" a fraction.
    """
    if unit == "Hz/V":
        return _slope(text)
    match = _NUMBER.fullmatch(text)
    if match:
        digits, exponent, suffix = match.groups()
        shift = _shift(suffix, unit)
        if shift is not None:
            value = float(f"{digits}e{int(exponent or 0) + shift}")
            if math.isfinite(value):
                return value
    example = {"s": "10us", "Hz": "80MHz", "m": "2km", "%": "2%", "": "1M"}.get(unit, "1e-3")
    raise DshlabError(f"cannot read {text!r} as a quantity; write it like {example}")


def _slope(text: str) -> float:
    """Such as 42MHz/V, 42kHz/mV or 23.8mV/MHz; a bare number is in Hz/V."""
    above, per, below = (part.strip() for part in text.partition("/"))
    below = below if below[:1].isdigit() else f"1{below}"
    try:
        if re.search(r"[Vv]$", above) and per:
            return parse_quantity(below, "Hz") / parse_quantity(above, "V")
        return parse_quantity(above, "Hz") / (parse_quantity(below, "V") if per else 1.0)
    except (DshlabError, ZeroDivisionError):
        raise DshlabError(f"cannot read {text!r} as a slope; write it like 42MHz/V") from None


def _shift(suffix: str, unit: str) -> int | None:
    """The power of ten that `suffix` stands for."""
    if unit == "%":
        return {"": 0, "%": -2}.get(suffix)
    for spelling in _SPELLINGS.get(unit, (unit.lower(),)):
        if suffix.lower().endswith(spelling):
            prefix, written = suffix[: -len(spelling)], suffix[-len(spelling) :]
            if unit == "Hz" and prefix == "m" and written != "Hz":
                return None  # "80mhz" is a billion-fold guess either way
            return _EXPONENTS.get(prefix)
    return _EXPONENTS.get(suffix)


def fiber_delay(length: float, group_index: float = GROUP_INDEX) -> float:
    """The delay of a fibre.

    Parameters
    ----------
    length
        m, by which one arm is longer. In a Michelson interferometer, give twice that.
    group_index
        The default is that of standard single-mode fibre at 1550 nm.

    Returns
    -------
    float
        s.
    """
    return positive("fibre length", length) * positive("group index", group_index) / SPEED_OF_LIGHT


def _scale(value: float) -> tuple[float, str]:
    exponent = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
    exponent = min(max(exponent, -15), 12)
    return 10.0**exponent, _PREFIXES[exponent]


def format_quantity(value: float, unit: str, digits: int = 3) -> str:
    """Such as "80 MHz"."""
    rounded = float(f"{value:.{digits}g}")
    if not 1e-18 < abs(rounded) < 1e18:  # beyond the prefixes
        return f"{rounded:g} {unit}"
    scale, prefix = _scale(rounded)
    return f"{rounded / scale:.{max(digits, 3)}g} {prefix}{unit}"


def hertz(frequency: float) -> str:
    """To two figures, as the warnings give frequencies."""
    return format_quantity(frequency, "Hz", 2)


def format_interval(value: float, low: float, high: float, unit: str) -> str:
    """Such as "197.1 ± 5.2 Hz" or "12 +9/−5 Hz", rounded to the uncertainty."""
    above, below = high - value, value - low
    if max(above, below) <= 0:
        return format_quantity(value, unit, 6) if unit else f"{value:.6g}"
    scale, prefix = _scale(value) if unit else (1.0, "")
    # A side that is next to nothing, as at a parameter's bound, does not set the digits.
    least = min(max(above, below), abs(value) or math.inf) / 100
    lesser = min(side for side in (above, below) if side > least) / scale
    figures = 2 if f"{lesser:e}"[0] < "6" else 1
    places = figures - 1 - math.floor(math.log10(lesser))

    def show(number: float) -> str:
        return f"{round(number / scale, places):.{max(places, 0)}f}"

    if abs(above - below) <= 0.1 * (above + below):
        return f"{show(value)} ± {show((above + below) / 2)} {prefix}{unit}".rstrip()
    return f"{show(value)} +{show(above)}/−{show(below)} {prefix}{unit}".rstrip()


def frequency_list(frequencies: list[float], digits: int = 3, most: int = 5) -> str:
    """The first few of some frequencies in Hz, for people."""
    more = f" and {len(frequencies) - most} more" if len(frequencies) > most else ""
    return ", ".join(format_quantity(f, "Hz", digits) for f in frequencies[:most]) + more
