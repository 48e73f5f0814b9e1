"""The arguments and options of the commands that read recordings."""

from __future__ import annotations

from functools import wraps
from typing import Any

import click

from dshlab.cli.options import Callback, Quantity, with_options
from dshlab.errors import DshlabError
from dshlab.io.finding import find_files
from dshlab.io.reading import Choice
from dshlab.sweep import AVERAGINGS, AXIS_UNITS, DETECTORS
from dshlab.trace import QUANTITIES


def channel_key(text: str) -> int | str:
    """A channel's number, or else its name."""
    return int(text) if text.isdecimal() else text


files_argument = click.argument(
    "files",
    metavar="FILE|FOLDER...",
    nargs=-1,
    required=True,
    type=click.Path(readable=False),
    callback=lambda _, __, names: find_files(names),
)
sample_rate_option = click.option(
    "--sample-rate", type=Quantity("Hz"), help="If the file does not say: 20MHz."
)
dtype_option = click.option(
    "--dtype", metavar="TYPE", help="The sample type of raw binary: int16, complex64, ci16_le, cu8."
)
quantity_option = click.option(
    "--quantity",
    type=click.Choice(QUANTITIES),
    help="What the samples are, if the file does not say: phase in rad, frequency in Hz.",
)
axis_unit_option = click.option(
    "--axis-unit",
    type=click.Choice(AXIS_UNITS),
    help="Of a sweep's frequencies, if the file does not say.",
)
span_option = click.option(
    "--span", type=Quantity("Hz"), help="Of a bare column of levels, about --center."
)
center_option = click.option(
    "--center",
    "--centre",
    "center",
    type=Quantity("Hz"),
    help="The analyzer's tuning, if a file of I/Q or of bare levels does not say.",
)


def reading_options(function: Callback) -> Callback:
    """Adds the options of `dshlab.read` and `read_sweep`, and passes them as `choice`."""

    @wraps(function)
    def wrapper(
        channel: str | None,
        sample_rate: float | None,
        segment: int | None,
        iq: str | None,
        dtype: str | None,
        **rest: Any,
    ) -> None:
        pair = None
        if iq is not None:
            i, comma, q = iq.partition(",")
            if not comma:
                raise DshlabError(f"--iq takes two channels, such as 0,1 or CH1,CH2, not {iq!r}")
            pair = channel_key(i.strip()), channel_key(q.strip())
        names = ("quantity", "rbw", "detector", "averaging", "axis_unit", "span")
        stated = {name: rest.pop(name) for name in names}
        key = None if channel is None else channel_key(channel)
        choice = Choice(key, sample_rate, segment, pair, dtype, **stated)
        function(choice=choice, **rest)

    return with_options(
        wrapper,
        sample_rate_option,
        click.option(
            "--channel",
            metavar="CHANNEL",
            help="Its number from 0, or the name of a column or variable; see `dshlab info`.",
        ),
        click.option("--iq", metavar="I,Q", help="Pair two channels as I and Q: 0,1."),
        click.option(
            "--segment",
            type=click.IntRange(0),
            metavar="NUMBER",
            help="Only this one, from 0, and not the average of all.",
        ),
        dtype_option,
        quantity_option,
        click.option(
            "--rbw",
            type=Quantity("Hz"),
            help="A sweep's resolution bandwidth at -3 dB; overrides the file's.",
        ),
        click.option("--detector", type=click.Choice(DETECTORS), help="A sweep's detector."),
        click.option(
            "--averaging",
            type=click.Choice(AVERAGINGS),
            help="What a sweep's analyzer averaged; max for max hold.",
        ),
        axis_unit_option,
        span_option,
    )
