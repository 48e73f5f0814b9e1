"""Finds the step of time stamps, and checks that they are even to the precision they have."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from dshlab._types import Array
from dshlab.errors import DshlabError
from dshlab.io.recording import Samples

_BLOCK = 2**16
_SLACK = 0.1  # steps by which a stamp may be off, beyond its rounding; a lost row makes half


@dataclass(frozen=True)
class Step:
    """The time between samples, in the stamps' unit, and how far off it may be."""

    value: float
    error: float

    def rate(self, unit: float) -> float:
        """Hz: the roundest that the stamps allow, so that their last digits do not matter."""
        step, error = self.value * unit, self.error * unit
        for digits in range(12):
            for rate in (float(f"{1 / step:.{digits + 1}e}"), 1 / float(f"{step:.{digits}e}")):
                if abs(1 / rate - step) <= error:
                    return float(f"{rate:.15g}")
        return 1 / step


def rises(stamps: Samples) -> bool:
    """Whether the start of a column looks like a time axis, with or without faults."""
    if stamps.dtype.kind == "c":
        return False
    steps = np.diff(np.asarray(stamps[:_BLOCK], float))
    return bool(10 * (steps < 0).sum() < (steps > 0).sum())


def segment_length(stamps: Samples) -> int:
    """After how many rows the time starts afresh, if it does so regularly; else all."""
    for start, block in _blocks(stamps):
        if (back := np.flatnonzero(np.diff(block) < 0)).size:
            length = start + int(back[0]) + 1
            first, last, again = (float(stamps[i]) for i in (0, length - 1, length))
            if length > 2 and len(stamps) % length == 0 and again - first < (last - first) / 2:
                return length
            break
    return len(stamps)


def even_step(stamps: Samples) -> Step | None:
    """The step; None if the stamps have too few digits to tell. Uneven stamps are refused."""
    count = len(stamps)
    first, last = float(stamps[0]), float(stamps[count - 1])
    if not math.isfinite(last - first):
        raise _uneven(count - 1 if math.isfinite(first) else 0, "has no time stamp")
    if last < first:
        _require_steady(stamps, 0.0, _Rounding(stamps))
        raise _uneven(count - 1, "is earlier than the first")
    if last == first:
        return None
    rounding, rough = _Rounding(stamps), (last - first) / (count - 1)
    _require_steady(stamps, rough, rounding)

    # A weighted line through all the stamps is far better than the two ends, where digits are few.
    ends = float(rounding(np.array([first, last])).max())
    moments, offsets, squares = np.zeros(3), np.zeros(2), 0.0
    for start, block in _blocks(stamps):
        index, quantum = np.arange(start, start + len(block), dtype=float), rounding(block)
        off = block - first - rough * index
        if (bad := np.abs(off) > (quantum + ends) / 2 + _SLACK * rough).any():
            raise _uneven(start + int(bad.argmax()), "has drifted from an even grid")
        weight, off = (quantum / rough + 1e-3) ** -2.0, off / rough
        moments += weight.sum(), (weight * index).sum(), (weight * index**2).sum()
        offsets += (weight * off).sum(), (weight * off * index).sum()
        squares += (weight * off**2).sum()
    inverse = np.linalg.inv([moments[:2], moments[1:]])
    line = inverse @ offsets
    scatter = max(float(squares - line @ offsets), 0.0) / count
    if scatter > 1e-12 and ends > 0.02 * (last - first):
        return None
    error = 4 * math.sqrt(abs(scatter * inverse[1, 1])) + 1e-12
    if scatter > 1e-12:
        error += 0.1 * ends / (last - first)  # rounding is not quite random
    return Step(rough * (1 + float(line[1])), rough * error)


def _require_steady(stamps: Samples, step: float, rounding: _Rounding) -> None:
    """Refuse gaps, repeated rows and steps back."""
    odd, first_odd = 0, 0
    for start, block in _blocks(stamps):
        steps, quantum = np.diff(block), rounding(block)
        # A gap inflates the mean step, and then it is the gap that should be named.
        wrong = np.abs(steps - step) if step else np.maximum(-steps, 0)
        if not (wrong <= np.maximum(quantum[1:], quantum[:-1]) + 2 * _SLACK * step).all():
            raise _uneven(*_worst(stamps))
        if step and (rows := np.flatnonzero(wrong > 0.75 * step)).size:
            odd, first_odd = odd + rows.size, first_odd or start + int(rows[0]) + 1
    # Round stamps such as 1, 2, 3 look coarse enough to hide a lost row. But rounding makes
    # odd steps all the time, or never.
    if 0 < odd <= max(len(stamps) // 1000, 1) and rounding.coarsest < 1.5 * step:
        raise _uneven(first_odd, "follows a lost or a repeated row")


def _worst(stamps: Samples) -> tuple[int, str]:
    """The sample whose step is furthest from the usual one."""
    opening = np.diff(np.asarray(stamps[:_BLOCK], float))
    usual = float(np.median(opening) or np.mean(opening))
    worst = (-1.0, 0, 0.0)
    for start, block in _blocks(stamps):
        if not (known := np.isfinite(block)).all():
            return start + int(known.argmin()), "has no time stamp"
        steps = np.diff(block)
        row = int(np.abs(steps - usual).argmax())
        worst = max(worst, (abs(steps[row] - usual), start + row + 1, steps[row]))
    return worst[1], f"comes {worst[2]:.4g} after the one before, and the usual step is {usual:.4g}"


def _uneven(sample: int, fault: str) -> DshlabError:
    return DshlabError(
        f"the sampling is uneven (sample {sample} {fault}): export one continuous record"
    )


def _blocks(stamps: Samples) -> Iterator[tuple[int, Array]]:
    """Blocks that overlap by one stamp."""
    for start in range(0, len(stamps) - 1, _BLOCK):
        yield start, np.asarray(stamps[start : start + _BLOCK + 1], float)


class _Rounding:
    """The size of a stamp's last digit, whether decimals or significant digits were fixed."""

    def __init__(self, stamps: Samples) -> None:
        # Neighbours may all be one repeated stamp, and evenly spread ones may all be round.
        starts = {0, max(len(stamps) - _BLOCK, 0)}
        blocks = [np.asarray(stamps[start : start + _BLOCK], float) for start in starts]
        some = np.concatenate([np.r_[b[:30], b[:: len(b) // 97 | 1], b[-30:]] for b in blocks])
        some = some[np.isfinite(some) & (some != 0)]
        printed = [Decimal(f"{stamp:.15g}").normalize().as_tuple() for stamp in some]
        self._digits = max((len(number.digits) for number in printed), default=1)
        self._least = 10.0 ** min((int(number.exponent) for number in printed), default=0)
        # Some instruments compute the stamps in single precision, and print more digits.
        self._relative = 2.0**-50
        single = np.abs(some.astype(np.float32) - some)
        if self._digits > 7 and (single <= self(some) / 2).all():
            self._relative = 2.0**-22
        self.coarsest = float(self(some).max(initial=0))

    def __call__(self, stamps: Array) -> Array:
        size = np.abs(stamps)
        significant = 10.0 ** (np.floor(np.log10(size + 1e-300)) + 1 - self._digits)
        return np.maximum(significant, self._least) + self._relative * size
