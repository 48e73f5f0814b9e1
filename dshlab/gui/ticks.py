"""Where an axis has its ticks, and their words.

Positions on a logarithmic axis are logarithms. pyqtgraph's own log mode is not used, since most of
its items ignore it; nor are its prefixes, which turn 10⁵ Hz²/Hz into "100 kHz²/Hz".
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

from dshlab.charts.marks import Scale
from dshlab.units import format_quantity

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# The leading digits that are labelled, and in every how many decades; the densest first.
_PATTERNS = [((1, 2, 5), 1), ((1, 3), 1), *(((1,), stride) for stride in (1, 2, 3, 5, 10, 20))]
_PLAIN = (-2, 4)  # decades within which numbers are written out
_FEW_DECADES = 0.9  # an axis that spans fewer has evenly spaced numbers
_MANY_DECADES = 2.5  # one that spans more has labels only at powers of ten
_MINOR_DECADES = 10  # and one that spans more than this has no ticks between them


def ticks(
    scale: Scale, low: float, high: float, most: float
) -> tuple[list[tuple[float, str]], list[float]]:
    """The labelled and the bare ticks; labels are at least a `most`-th of the axis apart."""
    if not (math.isfinite(high - low) and high - low > 1e-9 * max(abs(low), abs(high))):
        return [], []
    gap = (high - low) / max(most, 2)
    if not scale.log:
        values, step = _even(low, high, max(gap / 2, 1.0) if scale.counts else gap)
        return [(value, _even_text(value, step, scale.unit)) for value in values], []
    if high - low < _FEW_DECADES:
        values, step = _even(10**low, 10**high, 10**high * (1 - 10**-gap))
        if len(values) > 1:
            return [(math.log10(v), _log_text(v, step, scale, low, high)) for v in values], []
    for digits, stride in _PATTERNS[2 * (high - low > _MANY_DECADES) :]:
        values = _round_values(low, high, digits, stride)
        if all(math.log10(b / a) >= gap for a, b in pairwise(values)):
            break
    bare = range(1, 10) if high - low < _MINOR_DECADES else (1,)
    return (
        [(math.log10(v), _log_text(v, v, scale, low, high)) for v in values],
        [math.log10(v) for v in _round_values(low, high, bare, 1) if v not in values],
    )


def _round_values(low: float, high: float, digits: Sequence[int], stride: int) -> list[float]:
    decades = [n for n in range(math.floor(low), math.floor(high) + 1) if not n % stride]
    values = (float(f"{digit}e{decade}") for decade in decades for digit in digits)
    return [value for value in values if low <= math.log10(value) <= high]


def _even(low: float, high: float, least: float) -> tuple[list[float], float]:
    """Round values at least `least` apart, and their step."""
    power = 10.0 ** math.floor(math.log10(least))
    step = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least * (1 - 1e-9))
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)], step


def _figures(value: float, step: float) -> int:
    """The significant figures that tell `value` from its neighbours."""
    top, bottom = (math.floor(math.log10(abs(x)) + 1e-9) for x in (value, step))
    return max(top - bottom + 1, 1)


def _even_text(value: float, step: float, unit: str) -> str:
    if not value:
        return "0"
    figures = _figures(value, step)
    text = format_quantity(value, unit, figures) if unit else f"{value:.{max(figures, 6)}g}"
    return text.replace("-", "−")


def _log_text(value: float, step: float, scale: Scale, low: float, high: float) -> str:
    if scale.unit or (_PLAIN[0] <= low and high <= _PLAIN[1]):
        return _even_text(value, step, scale.unit)
    digits, _, exponent = f"{value:.{_figures(value, step) - 1}e}".partition("e")
    return f"{digits}×" * (digits != "1") + "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
