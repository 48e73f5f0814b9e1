"""Options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from dshlab.errors import DshlabError, one_of
from dshlab.fit.options import FLOOR_SOURCES, METHODS, REFERENCES
from dshlab.units import GROUP_INDEX, fiber_delay, parse_quantity

Callback = Callable[..., None]
_FIXED_UNITS = {"linewidth": "Hz", "flicker": "", "exponent": "", "floor": "", "delay": "s"}
_METAVARS = {"s": "TIME", "Hz": "FREQUENCY", "m": "LENGTH", "%": "PERCENT", "": "NUMBER"}


class Quantity(click.ParamType):  # type: ignore[type-arg]
    """A number with an optional prefix and unit, such as 10us; see `parse_quantity`."""

    def __init__(self, unit: str) -> None:
        self.unit, self.name = unit, _METAVARS.get(unit, "NUMBER")

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return parse_quantity(value, self.unit) if isinstance(value, str) else value
        except DshlabError as error:
            self.fail(str(error), param, ctx)


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace files that exist.")


def with_options(function: Callback, *options: Callable[[Callback], Callback]) -> Callback:
    """`function` with the options, in the order given."""
    for option in reversed(options):
        function = option(function)
    return function


def delay_options(function: Callback) -> Callback:
    """Adds --delay, --fiber and --group-index, and passes `delay` in s, or None."""

    @wraps(function)
    def wrapper(delay: float | None, fiber: float | None, group_index: float, **rest: Any) -> None:
        if fiber is not None and delay is not None:
            raise DshlabError("give either --delay or --fiber, not both")
        function(delay=delay if fiber is None else fiber_delay(fiber, group_index), **rest)

    return with_options(
        wrapper,
        click.option("--delay", type=Quantity("s"), help="The interferometer's delay: 10us."),
        click.option("--fiber", "--fibre", "fiber", type=Quantity("m"), help="Or its length: 2km."),
        click.option(
            "--group-index",
            default=GROUP_INDEX,
            show_default=True,
            help="That fibre's group index.",
        ),
    )


def analysis_options(function: Callback) -> Callback:
    """Adds the options of `dshlab.analyze`, and passes them as the dictionary `settings`."""
    names = ("delay", "delay_uncertainty", "method", "floor_from", "reference", "beat_frequency")

    @wraps(function)
    def wrapper(
        filter: str, fix: tuple[str, ...], band_low: float, band_high: float, **rest: Any
    ) -> None:
        settings = {name: rest.pop(name) for name in (*names, "label", "wavelength")}
        settings |= {"filter": _order(filter), "fixed": _fixed(fix), "band": (band_low, band_high)}
        function(settings=settings, **rest)

    frequency = Quantity("Hz")
    return with_options(
        wrapper,
        delay_options,
        click.option(
            "--delay-uncertainty",
            type=Quantity("%"),
            default="10%",
            show_default=True,
            help="How far off the delay may be; it is refined from the data.",
        ),
        click.option(
            "--method",
            type=click.Choice(METHODS),
            default=METHODS[0],
            show_default=True,
            help="How the linewidth is estimated.",
        ),
        click.option(
            "--filter",
            metavar="[pse|wiener|inverse|ORDER]",
            default="pse",
            show_default=True,
            help="For the spectrum's raw bins; it does not change the linewidth.",
        ),
        click.option(
            "--fix",
            metavar="NAME=VALUE",
            multiple=True,
            help=f"Hold a parameter: {', '.join(_FIXED_UNITS)}.",
        ),
        click.option(
            "--floor-from",
            type=click.Choice(FLOOR_SOURCES),
            default=FLOOR_SOURCES[0],
            help="Where the consistency method reads the detector's floor.",
        ),
        click.option(
            "--reference",
            type=click.Choice(list(REFERENCES)),
            help="The beat is of two lasers, with no delay line: the other is ideal, or equal.",
        ),
        click.option(
            "--beat",
            "beat_frequency",
            type=frequency,
            help="The beat note, if it is not the strongest signal.",
        ),
        click.option("--band-low", type=frequency, help="The lowest offset to fit."),
        click.option("--band-high", type=frequency, help="The highest offset to fit."),
        click.option("--label", help="Your name for the laser or the run, kept in the result."),
        click.option(
            "--wavelength", type=Quantity("m"), help="For the fractional Allan deviation: 1550nm."
        ),
    )


def _order(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def _fixed(pairs: tuple[str, ...]) -> dict[str, float]:
    fixed = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise DshlabError(f"--fix takes NAME=VALUE, such as exponent=1, not {pair!r}")
        fixed[name] = parse_quantity(value, _FIXED_UNITS[one_of("parameter", name, _FIXED_UNITS)])
    return fixed
