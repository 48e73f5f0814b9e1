"""`dshlab plan`."""

from __future__ import annotations

import math
from typing import Any

import click

from dshlab.cli.options import Quantity, delay_options, json_option
from dshlab.cli.output import show_json, show_warnings
from dshlab.derived.tables import table_text
from dshlab.errors import DshlabError, positive
from dshlab.io.inputs import Inputs
from dshlab.planning.choice import Plan, plan, precision_text
from dshlab.units import format_quantity

_HZ = Quantity("Hz")


@click.command("plan")
@click.option("--linewidth", type=_HZ, required=True, help="A guess at the intrinsic one: 1kHz.")
@click.option("--flicker", type=Quantity(""), help="The flicker noise, in Hz²/Hz at 1 Hz.")
@click.option("--corner", type=_HZ, help="Or where that noise meets the plateau: 100kHz.")
@click.option("--exponent", type=float, help="Of the flicker noise.  [default: 1]")
@click.option(
    "--floor",
    type=Quantity(""),
    help="The detector's in rad²/Hz: 1e-10 for noise at −100 dBc/Hz beside the beat.",
)
@click.option("--sample-rate", type=_HZ, help="That of I/Q samples tuned to the beat: 20MHz.")
@click.option(
    "--background",
    metavar="FILE",
    help="A record with the fibre taken out. It also shows the floor and the sample rate.",
)
@click.option("--scope-beat", type=_HZ, help="The beat frequency, if the samples are real.")
@delay_options
@click.option(
    "--delay-uncertainty",
    type=Quantity("%"),
    default="10%",
    show_default=True,
    help="How well the delay will be known.",
)
@click.option("--duration", type=Quantity("s"), help="The record's length: 100ms.")
@click.option(
    "--precision",
    type=Quantity("%"),
    default="2%",
    show_default=True,
    help="Wanted: half of the 95% interval.",
)
@click.option("--compare", is_flag=True, help="List the precision for each length of fibre.")
@json_option
def command(
    flicker: float | None,
    corner: float | None,
    exponent: float | None,
    background: str | None,
    compare: bool,
    as_json: bool,
    **rest: Any,
) -> None:
    """The precision that a set-up will give, the best fibre, and how long to record.

    Without a delay the best fibre is taken, and without a duration the one that the wanted
    precision needs.
    """
    if flicker is not None and corner is not None:
        raise DshlabError("give either --flicker or --corner, not both")
    if exponent is not None and flicker is None and corner is None:
        raise DshlabError("--exponent needs --flicker or --corner")
    exponent = 1.0 if exponent is None else exponent
    if corner is not None:
        flicker = _flicker(rest["linewidth"], corner, exponent)
    if background is None:
        for name in ("floor", "sample_rate"):
            if rest[name] is None:
                option = name.replace("_", "-")
                raise click.UsageError(f"Missing option '--{option}', or else '--background'.")
    rest["background"] = Inputs().companion(background)
    group_index = click.get_current_context().params["group_index"]
    answer = plan(flicker=flicker or 0.0, exponent=exponent, group_index=group_index, **rest)
    if as_json:
        show_json(answer.to_dict())
    else:
        click.echo(answer.summary() + (f"\n\n{_comparison(answer)}" if compare else ""))
    show_warnings(answer.forecast.warnings)


def _flicker(linewidth: float, corner: float, exponent: float) -> float:
    try:
        return linewidth / math.pi * positive("corner frequency", corner) ** exponent
    except OverflowError:
        raise DshlabError("the corner frequency or the exponent is far too large") from None


def _comparison(answer: Plan) -> str:
    rows = [
        (
            format_quantity(length, "m"),
            precision_text(forecast),
            ", ".join(notice.code for notice in forecast.warnings),
        )
        for length, forecast in answer.fibers.items()
    ]
    return table_text([("Fibre", "Precision", "Warnings"), *rows])
