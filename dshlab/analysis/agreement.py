"""Checks that records belong together before their spectra are averaged.

Records behind different delays are refused, since their average fits no interferometer. Records
whose linewidths differ by more than chance are averaged, with a warning and a wider interval.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from dshlab._types import Floats
from dshlab.analysis.states import FALSE_ALARM, chance_of_steady, extreme_state
from dshlab.errors import DshlabError
from dshlab.estimate import Z95, Estimate, Linewidth
from dshlab.fit.budget import Bounds
from dshlab.fit.finish import Finding
from dshlab.notices import warning
from dshlab.provenance import SourceFile, joined
from dshlab.units import format_quantity

# Relative. One fibre's delay changes by 1e-5 a kelvin, and people round what they store.
_SAME_DELAY = 0.01
# The relative width of a delay's interval at which that difference is seven standard deviations.
_MEASURED = 0.004
# Later records are fitted in groups of this share of those before them, so that a thousand
# segments cost about eighty fits.
_GROUP_SHARE = 1 / 16


@dataclass(eq=False)
class Reduction:
    """One or more records, reduced to their spectra and to what the checks need. They add with +.

    Attributes
    ----------
    spectra
        What the analysis of that kind of record made of them. They add with + too.
    stored_delay
        s, the delay that their source states, if it does.
    flags
        The codes of the warnings that their source gives cause for.
    linewidths
        What each gives by itself, oldest first, once `Measurement.result` has fitted it.
    delays
        s, the lowest and the highest delay that the notches of any one of them show.
    fitted
        Whether `linewidths` and `delays` have been looked for.
    files
        Those that they were read from.
    """

    spectra: Any
    stored_delay: float | None = None
    flags: frozenset[str] = frozenset()
    records: int = 1
    linewidths: tuple[Linewidth, ...] = ()
    delays: tuple[float, ...] = ()
    fitted: bool = False
    files: tuple[SourceFile, ...] = ()

    def __add__(self, other: Reduction) -> Reduction:
        """The sum of both; a `DshlabError` if they were taken behind different delays."""
        self.require_same_delay(other)
        delays = self.delays + other.delays
        return Reduction(
            self.spectra + other.spectra,
            self.stored_delay or other.stored_delay,
            self.flags | other.flags,
            self.records + other.records,
            self.linewidths + other.linewidths,
            (min(delays), max(delays)) if delays else (),
            self.fitted and other.fitted,
            joined(self.files, other.files),
        )

    def require_same_delay(self, later: Reduction) -> None:
        """Refuse a `later` record whose stored or measured delay is another."""
        pairs = [("its delay is", self.stored_delay, later.stored_delay)]
        pairs += [("its notches show a delay of", a, b) for a in self.delays for b in later.delays]
        for words, earlier, new in pairs:
            if earlier and new and abs(new / earlier - 1) > _SAME_DELAY:
                raise DshlabError(
                    f"the records' delays differ, so this one cannot join the average: {words} "
                    f"{format_quantity(new, 's')}, against {format_quantity(earlier, 's')} in an "
                    "earlier one; analyse them apart"
                )

    def note_fit(self, linewidth: Linewidth, delay: Estimate | None) -> None:
        """Keep what these records give by themselves."""
        measured = delay and 0 < delay.high - delay.low < _MEASURED * delay.value
        self.linewidths, self.fitted = (linewidth,), True
        self.delays = (delay.value,) if delay and measured else ()


class Pool:
    """A running sum of records in constant memory, or of the newest `window` of them.

    `fit_alone` notes a part's own fit in it, and `rough_delay` looks at a part's notches.
    """

    def __init__(
        self,
        fit_alone: Callable[[Reduction], None],
        rough_delay: Callable[[Reduction], float | None],
        window: int | None = None,
    ) -> None:
        self._fit_alone, self._rough_delay, self._window = fit_alone, rough_delay, window
        #: The window's records. Or else the earlier ones, and a group too small to be fitted yet.
        self.parts: tuple[Reduction, ...] = ()

    def add(self, part: Reduction) -> None:
        """Add a record, or raise and leave it out."""
        if self._window or not self.parts:
            # One that stays alone needs no fit but the result's.
            self.parts = (*self.parts, part)[-(self._window or 1) :]
            return
        earlier, *group = self.parts
        # In a group, one record behind another fibre would pass unseen among the others.
        if earlier.delays and not part.fitted:
            delay = self._rough_delay(part)
            if not delay or abs(delay / earlier.delays[0] - 1) > _SAME_DELAY:
                self._fit_alone(part)
        earlier.require_same_delay(part)
        self.parts = earlier, reduce(operator.add, [*group, part])
        if self.parts[1].fitted or self.parts[1].records >= _GROUP_SHARE * earlier.records:
            self.parts = (self.total(),)

    def total(self) -> Reduction:
        """The sum so far, with every part fitted. A newest part that does not belong is dropped."""
        for part in self.parts:
            self._fit_alone(part)
        try:
            return reduce(operator.add, self.parts)
        except DshlabError as error:
            self.parts, count = self.parts[:-1], self.parts[-1].records
            together = f"; the last {count} were fitted together, and are all left out"
            raise DshlabError(f"{error}{together * (count > 1)}") from None


def agreement(widths: Sequence[Linewidth]) -> float | None:
    """The chance that one steady laser gives linewidths this unlike; None if there are too few."""
    series = _series(widths)
    return chance_of_steady(*series) if series else None


def about_disagreement(widths: Sequence[Linewidth]) -> list[Finding]:
    """If records disagree, the interval of their average must span the values that they took."""
    series = _series(widths)
    if not series or chance_of_steady(*series) >= FALSE_ALARM:
        return []
    (low, below), (high, above) = (extreme_state(*series, side) for side in (-1, 1))
    span = Bounds("laser_changed", max(low - Z95 * below, 0.0), high + Z95 * above)
    least, most = (format_quantity(end(series[0]), "Hz") for end in (min, max))
    return [span, warning("captures_disagree", low=least, high=most)]


def _series(widths: Sequence[Linewidth]) -> tuple[Floats, Floats] | None:
    """The values that were not held, and their standard errors; None for fewer than two."""
    free = [width for width in widths if width.high > width.low]
    if len(free) < 2:
        return None
    values = np.array([width.value for width in free])
    middle = float(np.median(values))
    return values, np.array([_error(width, middle) for width in free])


def _error(width: Linewidth, towards: float) -> float:
    """The standard error on the side that faces `towards`."""
    below, above = width.value - width.low, width.high - width.value
    if not width.resolved:
        return max(below, above) / Z95
    return ((below if towards < width.value else above) or max(below, above)) / Z95
