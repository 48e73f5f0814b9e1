"""Looks for a delay that is too long for the spectrum's segments to show its notches."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from dshlab.errors import DelayNeededError
from dshlab.estimate import Linewidth
from dshlab.fit import Fit
from dshlab.fit.delay.candidates import DelayStart
from dshlab.fit.delay.comb import find_comb
from dshlab.fit.options import FitOptions
from dshlab.fit.pipeline import run_fit
from dshlab.fit.trusted_band import TrustedBand
from dshlab.notices import warning
from dshlab.spectrum import Spectrum
from dshlab.spectrum.accumulator import DELAYS_PER_SEGMENT
from dshlab.units import format_quantity

_LONG_LOOK = 2**21  # samples; in a longer record the slow stages show any delay by themselves
_LONGEST_SEGMENT = 2**18  # samples; the comb's transforms of longer ones would take a second
# Segments of half a record show a delay of a seventh of it. If gaps spoil those, shorter may do.
_SHARES = (1 / 2, 1 / 8)
_SHARP = 10  # delays in a segment, with fewer of which a new layout sharpens the notches
_OTHER = 1.5  # times the hint; a delay closer to it is served by the hint's layout
# Delay times the top of the band. With less, the fit's own answer is the higher of the two anyway.
_FRINGE_BEGUN = 0.25
_SAME = 0.05  # relative, between two readings of one delay


class Look(Protocol):
    """A record's spectrum, ready for the fit."""

    @property
    def start(self) -> DelayStart: ...

    @property
    def segment_duration(self) -> float: ...


def shown_delay(look: Look) -> DelayStart:
    """The delay with which the fit would start; zero if the notches do not show one."""
    with suppress(DelayNeededError):  # more records may yet show them; `result` will say
        return look.start
    return DelayStart(0.0, visible=False)


def unforeseen_delay(
    look: Look,
    options: FitOptions,
    count: int,
    rate: float,
    spectrum_of: Callable[[int, int, float], Spectrum | None],
) -> float:
    """A delay in s that the record shows and the segments of `look` are too short for; else zero.

    The record has `count` steps at `rate` Hz. `spectrum_of(most, length, delay)` gives the spectrum
    of the first `most` of them, laid out for `length` and `delay`, or None if gaps spoil it all.
    """
    if options.reference or "delay" in options.fixed:
        return 0.0
    start, most = shown_delay(look), min(count, _LONG_LOOK)
    found = start.value
    for share in () if start.sure else _SHARES:
        duration = min(share * most, _LONGEST_SEGMENT) / rate
        if duration <= 2 * look.segment_duration:
            break
        # The accumulator makes no segment longer than a quarter of the length that it is told.
        if spectrum := spectrum_of(most, 2 * most, duration / DELAYS_PER_SEGMENT):
            found = comb.delay if (comb := find_comb(spectrum)) else found
            break
    blunt = _SHARP * found > look.segment_duration
    return found if blunt and found > _OTHER * (options.delay or 0) else 0.0


def guided(look: Look, options: FitOptions, found: float) -> FitOptions:
    """`options`, with `found` for a hint if `look` is of a record too short to show it unaided."""
    if abs(shown_delay(look).value / found - 1) < _SAME:
        return options
    return replace(options, delay=found, delay_uncertainty=_SAME)


def against_hint(fit: Fit, used: FitOptions, given: FitOptions) -> Fit:
    """`fit`, with the warning that it would have had, had `guided` not replaced the user's hint."""
    if not (fit.delay and given.delay) or used.delay == given.delay:
        return fit
    hint = format_quantity(given.delay, "s")
    notice = warning("delay_mismatch", found=fit.delay.format("s"), given=hint)
    return replace(fit, warnings=(notice, *fit.warnings))


def allow_for_long_delay(
    fit: Fit, spectrum: Spectrum, trusted: TrustedBand, start: DelayStart
) -> Fit:
    """`fit`, as a limit that also holds if the delay is far longer than its hint.

    Where the hint's notches are missing, the fit takes the noise in them for the receiver's. It
    may as well be the laser's, behind a delay whose fringes are too fine for this record. The
    spectrum is then that of a beat of two equal lasers.
    """
    width = fit.linewidth
    if start.visible or not fit.delay or fit.delay.value * fit.band[1] < _FRINGE_BEGUN:
        return fit
    blamed = "steps" in fit.terms or any(notice.code == "excess_floor" for notice in fit.warnings)
    if not blamed or width.low == width.high:
        return fit
    none = DelayStart(0.0, visible=False, sure=True)
    other = run_fit(spectrum, FitOptions(reference="equal"), trusted, none).linewidth
    if not other.resolved or other.low < width.high:
        return fit
    doubt = (
        "The spectrum has no notch where the delay given puts one, and looks as it would behind a "
        f"delay too long for this record. The linewidth would then be {other}, which is taken as "
        "the limit."
    )
    limit = Linewidth(width.value, 0.0, other.high, resolved=False)
    notices = (warning("unit_suspect", doubt=doubt), *fit.warnings)
    return replace(fit, linewidth=limit, warnings=notices)
