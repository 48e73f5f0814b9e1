"""The errors that dshlab raises on purpose, and the argument checks that raise them."""

import math
import re
from collections.abc import Collection

#: How an error ends if records do not belong together.
APART = "cannot be averaged: analyse them apart"

# A message names the option that it wants in brackets, as in "give the delay (--delay 10us)". So
# the sentence stays whole where there is no command line.
_FLAG = re.compile(r"(?<=[ (])--([a-z]+(?:-[a-z]+)*)(?![\w/\\]|\.\w)")
_BRACKETED = re.compile(r" \(--[a-z][^()]*\)")


def named_options(message: str) -> tuple[str, ...]:
    """The command line's options that a message names, without their dashes."""
    return tuple(dict.fromkeys(_FLAG.findall(message)))


def without_options(message: str) -> str:
    """A message for someone who has no command line."""
    for name in (name for name in named_options(message) if "-" in name):  # as Python spells it
        message = message.replace(f" {name.replace('-', '_')} ", f" --{name} ")
    return _FLAG.sub(lambda flag: "the " + flag[1].replace("-", " "), _BRACKETED.sub("", message))


class DshlabError(Exception):
    """Bad input, or a question that the data cannot answer. The message names the cause."""

    @property
    def options(self) -> tuple[str, ...]:
        """The options that may mend it, as the command line spells them: "sample-rate"."""
        return named_options(str(self))


class DelayNeededError(DshlabError):
    """The record does not show the interferometer's delay, and none was given."""


class NoBeatError(DshlabError):
    """The record holds no beat note that can be followed, perhaps because it was read wrongly.

    The message is the `finding`, and then the `advice`, which a likelier cause may replace.
    """

    def __init__(self, finding: str, advice: str = "") -> None:
        super().__init__(finding, advice)
        self.finding, self.advice = finding, advice

    def __str__(self) -> str:
        return "; ".join(filter(None, self.args))


class NoSignalError(NoBeatError):
    """There is no beat note where it was looked for, as when the light is blocked."""


class NoChannelError(DshlabError):
    """A file has no channel of that name or number."""


def finite(name: str, value: float) -> float:
    """`value` as a float, if it is a finite number."""
    try:
        number = math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise DshlabError(f"the {name} must be a finite number in SI units, not {value!r}")
    return number


def positive(name: str, value: float, *, or_zero: bool = False) -> float:
    """`value` as a float, if it is a finite number above zero."""
    number = finite(name, value)
    if number < 0 or (number == 0 and not or_zero):
        wanted = "zero or positive" if or_zero else "positive"
        raise DshlabError(f"the {name} must be {wanted}, not {number:g}")
    return number


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    """`value`, if it is among `choices`."""
    if value not in choices:
        raise DshlabError(f"unknown {name} {value!r}: choose from {', '.join(choices)}")
    return value


def missing_package(purpose: str, package: str) -> DshlabError:
    """The error for an optional package that is not installed."""
    return DshlabError(f"{purpose} needs the package {package}: pip install {package}")


def plain_text(text: object) -> str:
    """A name or a message on one line, without characters that would steer a terminal."""
    return "".join(c if c.isprintable() else "?" for c in str(text))
