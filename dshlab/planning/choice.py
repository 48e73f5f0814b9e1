"""Chooses the fibre and the record's length."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

from scipy import optimize

from dshlab.demod.carrier import find_carrier
from dshlab.errors import DshlabError, positive
from dshlab.fit.background import beat_background, in_background
from dshlab.fit.options import FitOptions
from dshlab.fit.power_law import EXPONENTS
from dshlab.model.bench_noise import BenchNoise
from dshlab.planning.floors import digitizer_floor, recorded_floor
from dshlab.planning.forecast import DELAYS_PER_RECORD, Bench, Forecast
from dshlab.trace import Trace
from dshlab.units import GROUP_INDEX, fiber_delay, format_quantity

_FIBERS = (*(step * 10.0**decade for decade in range(5) for step in (1, 2, 5)), 1e5)  # m
_AS_GOOD = 1.1  # a shorter fibre is preferred while its interval is within this of the best
_LONGEST = 3600.0  # s


@dataclass(frozen=True, repr=False)
class Plan:
    """The answer of `plan`.

    Attributes
    ----------
    forecast
        For the delay and the duration given; for those not given, the best and the needed.
    fibers
        The forecast for each fibre length in m, at that duration.
    best_fiber
        m, the shortest of them whose interval is within a tenth of the narrowest.
    wanted_precision
        As given.
    needed_duration
        s, for that precision at the forecast's delay; None if an hour will not do.
    """

    forecast: Forecast
    fibers: dict[float, Forecast]
    best_fiber: float
    wanted_precision: float
    needed_duration: float | None

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON types."""
        return {
            "format_version": 1,
            **_entry(self.forecast),
            "wanted_precision": self.wanted_precision,
            "needed_duration_s": self.needed_duration,
            "best_fiber_m": self.best_fiber,
            "fibers": [{"length_m": length, **_entry(f)} for length, f in self.fibers.items()],
        }

    def summary(self) -> str:
        """A few lines for people, without the warnings."""
        now, best, needed = self.forecast, self.fibers[self.best_fiber], self.needed_duration
        time = format_quantity(needed, "s", 2) if needed else "more than an hour, if at all"
        rows = {
            "Set-up": f"{format_quantity(now.duration, 's')} behind a delay of "
            f"{format_quantity(now.delay, 's')}, fitted up to {format_quantity(now.band, 'Hz')}",
            "Precision": precision_text(now),
            "Best fibre": f"{format_quantity(self.best_fiber, 'm')} "
            f"({format_quantity(best.delay, 's')}): {precision_text(best)}",
            f"Record for ±{100 * self.wanted_precision:g}%": time,
        }
        return "\n".join(f"{label:<20} {text}" for label, text in rows.items())

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"WARNING: {n}" for n in self.forecast.warnings)])


def precision_text(forecast: Forecast) -> str:
    if not forecast.linewidth.resolved:
        return f"only an upper limit, {forecast.linewidth}"
    precision, scatter = (float(f"{100 * x:.2g}") for x in (forecast.precision, forecast.scatter))
    return f"±{precision:g}% (95% interval), scatter {scatter:g}% (1σ)"


def _entry(forecast: Forecast) -> dict[str, Any]:
    return {
        "delay_s": forecast.delay,
        "duration_s": forecast.duration,
        "band_hz": forecast.band,
        "linewidth_hz": asdict(forecast.linewidth),
        "precision": forecast.precision,
        "scatter": forecast.scatter,
        "warnings": [asdict(notice) for notice in forecast.warnings],
    }


def plan(
    *,
    linewidth: float,
    floor: float | Trace | None = None,
    sample_rate: float | None = None,
    flicker: float = 0.0,
    exponent: float = 1.0,
    delay: float | None = None,
    duration: float | None = None,
    precision: float = 0.02,
    delay_uncertainty: float = 0.1,
    scope_beat: float | None = None,
    group_index: float = GROUP_INDEX,
    background: Trace | None = None,
    bits: float | None = None,
) -> Plan:
    """The precision that a set-up will give, the best fibre, and how long to record.

    Parameters
    ----------
    linewidth, flicker, exponent
        A guess at the laser: S_ν = linewidth/π + flicker/f^exponent, in Hz²/Hz.
    floor
        rad²/Hz, the detector's white phase noise: its noise density over the beat's power. Or any
        record of the beat note, which shows it, and also `sample_rate` and `scope_beat`.
    sample_rate
        Hz, of an I/Q receiver that is tuned to the beat.
    delay
        s; by default that of the best fibre.
    duration
        s; by default what `precision` needs.
    precision
        Wanted: half of the 95% interval, over the linewidth.
    delay_uncertainty
        As for `analyze`.
    scope_beat
        Hz, the beat frequency, if an oscilloscope takes real samples instead.
    group_index
        Of the fibre.
    background
        A record of the beat note with the fibre taken out, which shows the bench's own phase
        noise. It also gives `floor`, `sample_rate` and `scope_beat`, unless you do. The plan is
        for a background that is at least as long as the laser's record.
    bits
        The digitizer's effective bits. Its noise, for a beat that fills 80% of its range, is added
        to any `floor` that is given as a number.

    Returns
    -------
    Plan
        The forecast for the set-up and for other fibres, and the duration needed. Its scatter is
        the Cramér–Rao bound of the fit that `analyze` makes.
    """
    if not EXPONENTS[0] <= positive("flicker exponent", exponent) <= EXPONENTS[1]:
        raise DshlabError(
            f"the flicker exponent must be from {EXPONENTS[0]:g} to {EXPONENTS[1]:g}, "
            f"not {exponent:g}"
        )
    if positive("wanted precision", precision) > 0.5:
        raise DshlabError(f"the wanted precision is a fraction up to 0.5 (50%), not {precision:g}")
    options = FitOptions(delay, delay_uncertainty)
    noise = None
    if bits is not None and (isinstance(floor, Trace) or background is not None):
        raise DshlabError("a record already holds the digitizer's noise: leave out the bits")
    if isinstance(floor, Trace):
        record, (floor, beat) = floor, recorded_floor(floor)
        sample_rate = record.sample_rate if sample_rate is None else sample_rate
        scope_beat = beat if scope_beat is None else scope_beat
    if bits is not None and sample_rate is not None:
        rounding = digitizer_floor(_plausible("bits", bits, 1, 32), sample_rate, bool(scope_beat))
        floor = rounding + (0.0 if floor is None else positive("floor", floor))
    if background is not None:
        noise, beat = _measured(background)
        floor = noise.floor if floor is None else floor
        sample_rate = background.sample_rate if sample_rate is None else sample_rate
        scope_beat = beat if scope_beat is None else scope_beat
    if floor is None or sample_rate is None:
        raise DshlabError(
            "give the floor and the sample rate (--floor or --bits, --sample-rate), or a "
            "background that shows them (--background)"
        )
    bench = Bench(
        _plausible("linewidth", linewidth, 1e-6, 1e10),
        _plausible("flicker noise", flicker, 0, 1e40),
        exponent,
        _plausible("floor", floor, 1e-24, 1.0),
        _plausible("sample rate", sample_rate, 1e3, 1e12),
        None if scope_beat is None else _plausible("beat frequency", scope_beat, 100, 1e12),
        options.delay_uncertainty,
        (noise, background.duration) if noise and background else None,
    )
    delays = {
        length: fiber_delay(length, _plausible("group index", group_index, 1, 5))
        for length in _FIBERS
    }
    if delay is not None:
        _plausible("delay", delay, 1e-12, 1.0)
    if duration is not None:
        shortest = _shortest(bench, delay or delays[_FIBERS[0]])
        if _plausible("duration", duration, 0, 1e6) < shortest:
            raise DshlabError(
                f"a record of {format_quantity(duration, 's')} is too short for this delay and "
                f"band: plan for at least {format_quantity(1.05 * shortest, 's', 2)}"
            )

    # The best fibre depends a little on the duration, and the duration on the fibre.
    trial = delay or min(30 / bench.cutoff, delays[_FIBERS[-1]])
    time = duration or _needed(bench, trial, precision) or _LONGEST
    fibers = _compare(bench, delays, time)
    best = _best(fibers)
    needed = _needed(bench, delay or delays[best], precision)
    if duration is None and (needed or _LONGEST) != time:
        time = needed or _LONGEST
        fibers = _compare(bench, delays, time)
    forecast = fibers[best] if delay is None else bench.forecast(delay, time)
    return Plan(forecast, fibers, best, float(precision), needed)


def _measured(background: Trace) -> tuple[BenchNoise, float | None]:
    """The bench's noise, and the beat's frequency in Hz if the samples are real."""
    if not isinstance(background, Trace) or background.quantity != "voltage":
        raise DshlabError(
            f"a plan's background must be a Trace of voltages, not {background!r:.60}"
        )
    with in_background():
        carrier = find_carrier(background)
        return beat_background(carrier), None if background.is_complex else carrier.frequency


def _plausible(name: str, value: float, least: float, most: float) -> float:
    number = positive(name, value, or_zero=not least)
    if not least <= number <= most:
        raise DshlabError(
            f"the {name} must be from {least:g} to {most:g} in SI units, not {number:g}"
        )
    return number


def _shortest(bench: Bench, delay: float) -> float:
    return max(bench.shortest_record, DELAYS_PER_RECORD * delay)


def _compare(bench: Bench, delays: dict[float, float], duration: float) -> dict[float, Forecast]:
    return {
        length: bench.forecast(delay, duration)
        for length, delay in delays.items()
        if _shortest(bench, delay) <= duration
    }


def _best(fibers: dict[float, Forecast]) -> float:
    """Long fibres add loss and acoustic noise, which no forecast holds, so short ones win ties."""
    sound = {
        length: forecast
        for length, forecast in fibers.items()
        if all(notice.code != "wide_beat" for notice in forecast.warnings)
    } or fibers
    least = min(forecast.precision for forecast in sound.values())
    return min(length for length, f in sound.items() if f.precision <= _AS_GOOD * least)


def _needed(bench: Bench, delay: float, precision: float) -> float | None:
    """s; None if the longest record falls short."""

    @cache
    def shortfall(log_time: float) -> float:
        return math.log(bench.forecast(delay, math.exp(log_time)).precision / precision)

    shortest = _shortest(bench, delay)
    ends = math.log(shortest), math.log(_LONGEST)
    if shortfall(ends[1]) > 0:
        return None
    if shortfall(ends[0]) <= 0:
        return shortest
    return max(math.exp(optimize.brentq(shortfall, *ends, xtol=0.02)), shortest)
