"""`dshlab plan`."""

from __future__ import annotations

import math
import os
import re
from typing import Any

import click

from dshlab.cli.groups import Grouped
from dshlab.cli.options import Quantity, delay_options, json_option
from dshlab.cli.output import show_json, show_warnings
from dshlab.derived.tables import table_text
from dshlab.errors import DshlabError, positive
from dshlab.io import read
from dshlab.io.inputs import Inputs
from dshlab.planning.choice import Plan, plan, precision_text
from dshlab.trace import Trace
from dshlab.units import format_quantity, parse_quantity

_HZ = Quantity("Hz")
_GROUPS = {
    "The laser": "corner flicker exponent",
    "The set-up": "delay group-index delay-uncertainty scope-beat background",
    "The answer": "duration precision compare json",
}


@click.command("plan", cls=Grouped, first="linewidth floor bits sample-rate fiber", groups=_GROUPS)
@click.option("--linewidth", type=_HZ, required=True, help="A guess at the intrinsic one: 1kHz.")
@click.option("--flicker", type=Quantity(""), help="The flicker noise, in Hz²/Hz at 1 Hz.")
@click.option("--corner", type=_HZ, help="Or where that noise meets the plateau: 100kHz.")
@click.option("--exponent", type=float, help="Of the flicker noise.  [default: 1]")
@click.option(
    "--floor",
    metavar="LEVEL|FILE",
    help="The detector's: -100dBc/Hz beside the beat, which is 1e-10 in rad²/Hz; or any record of "
    "the beat note.",
)
@click.option("--bits", type=float, help="Or the digitizer's effective bits; with both, they add.")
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
    rest["floor"] = rest["floor"] and _floor(rest["floor"], rest["sample_rate"])
    if background is None and not isinstance(rest["floor"], Trace):
        if rest["floor"] is None and rest["bits"] is None:
            raise click.UsageError("Missing option '--floor', or else '--bits' or '--background'.")
        if rest["sample_rate"] is None:
            raise click.UsageError("Missing option '--sample-rate', or else '--background'.")
    rest["background"] = Inputs().companion(background)
    group_index = click.get_current_context().params["group_index"]
    answer = plan(flicker=flicker or 0.0, exponent=exponent, group_index=group_index, **rest)
    if as_json:
        show_json(answer.to_dict())
    else:
        click.echo(answer.summary() + (f"\n\n{_comparison(answer)}" if compare else ""))
    show_warnings(answer.forecast.warnings)


def _floor(text: str, sample_rate: float | None) -> float | Trace:
    """rad²/Hz, or the record that shows it."""
    decibels = re.fullmatch(r"(?i)([-+]?\d{1,3}(?:\.\d*)?) *dBc(?:/Hz)?", text.replace("−", "-"))
    if decibels:
        return 10 ** (min(float(decibels[1]), 100) / 10)
    try:
        return parse_quantity(text, "")
    except DshlabError:
        if not any(os.path.exists(text + ending) for ending in ("", ".sigmf-meta")):
            raise click.UsageError(
                f"--floor takes rad²/Hz such as 1e-10, or -100dBc/Hz, or a file, and {text!r} is "
                "none of these"
            ) from None
    try:
        return read(text)
    except DshlabError:  # the rate that is planned for must not replace the file's own
        return read(text, sample_rate=sample_rate)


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
