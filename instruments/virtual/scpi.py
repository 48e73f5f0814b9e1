"""The grammar of SCPI: headers in short or long form, and the kinds of parameter."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

_MESSAGES = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -131: "Invalid suffix",
    -200: "Execution error",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
    -410: "Query INTERRUPTED",
}
_PREFIXES = {"G": 9, "MA": 6, "K": 3, "": 0, "M": -3, "U": -6, "N": -9, "P": -12}
_NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:E([-+]?\d{1,3}))?\s*([A-Z]*)")


class ScpiError(Exception):
    """An entry for the error queue."""

    def __init__(self, code: int, detail: str = "") -> None:
        self.code = code
        detail = re.sub(r'[^ -~]|"', "?", detail)[:200]
        super().__init__(f'{code},"{_MESSAGES[code]}{";" * bool(detail)}{detail}"')


def short_form(mnemonic: str) -> str:
    return re.sub("[a-z]", "", mnemonic)


@cache
def header_pattern(header: str) -> re.Pattern[str]:
    """Matches ":FREQ:CENT" or ":SENSE:FREQUENCY:CENTER" for "[SENSe]:FREQuency:CENTer".

    A node that ends in "#" takes an optional 1.
    """
    pattern = ""
    for optional, name, numbered in re.findall(r"(\[)?:?([*&\w]+)(#)?", header):
        forms = "|".join(map(re.escape, {name.upper(), short_form(name)}))
        pattern += f"(?::(?:{forms}){'1?' * bool(numbered)}){'?' * bool(optional)}"
    return re.compile(pattern + r"\?" * header.endswith("?"))


def commands(message: str) -> Iterator[tuple[str, list[str]]]:
    """The header, in capitals, and the parameters of each command in a message."""
    for command in _split(message, ";"):
        if command:
            header, *rest = command.split(maxsplit=1)
            yield header.upper(), _split(rest[0], ",") if rest else []


def _split(text: str, separator: str) -> list[str]:
    parts, quote = [""], ""
    for character in text:
        if character in "'\"" and quote in ("", character):
            quote = "" if quote else character
        if character == separator and not quote:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


@dataclass(frozen=True)
class Number:
    """A number with an optional unit. Out of range it is clamped, or if `strict` refused."""

    low: float
    high: float
    unit: str = ""
    snap: Callable[[float], float] = float
    strict: bool = False

    def parse(self, text: str) -> float:
        text = text.upper()
        if text in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
            return self.snap(self.low if text.startswith("MIN") else self.high)
        if not (match := _NUMBER.fullmatch(text)):
            raise ScpiError(-104, text)
        digits, exponent, suffix = match.groups()
        prefix = "MA" if suffix == "MHZ" else suffix.removesuffix(self.unit)
        if suffix and not (self.unit and suffix.endswith(self.unit) and prefix in _PREFIXES):
            raise ScpiError(-131, text)
        value = float(f"{digits}e{int(exponent or 0) + _PREFIXES[prefix]}")
        if self.strict and not self.low <= value <= self.high:
            raise ScpiError(-222, text)
        return self.fit(value)

    def fit(self, value: float) -> float:
        return self.snap(min(max(value, self.low), self.high))


def count(low: float, high: float, strict: bool = False) -> Number:
    return Number(low, high, snap=round, strict=strict)


def at_least(steps: list[float], unit: str) -> Number:
    """A setting that takes the first of the rising `steps` that is not below the wish."""

    def snap(value: float) -> float:
        return next(step for step in steps if step >= value or math.isclose(step, value))

    return Number(steps[0], steps[-1], unit, snap)


class Word:
    """One of some mnemonics, which is kept in its short form."""

    def __init__(self, *mnemonics: str) -> None:
        self._forms = {
            form: short_form(name)
            for name in mnemonics
            for form in (name.upper(), short_form(name))
        }

    def parse(self, text: str) -> str:
        if (word := text.upper().replace(" ", "")) not in self._forms:
            raise ScpiError(-224, text)
        return self._forms[word]


class Switch:
    """ON or OFF, kept as 1 or 0."""

    def parse(self, text: str) -> int:
        return int(Word("ON", "OFF", "1", "0").parse(text) in ("ON", "1"))
