"""The options that say how one file is read, analysed and judged."""

from __future__ import annotations

from collections.abc import Mapping
from functools import wraps
from typing import Any

import click

from dshlab.analysis.batch import Job
from dshlab.cli.files import center_option, channel_key, reading_options
from dshlab.cli.options import Callback, Quantity, analysis_options, with_options
from dshlab.cli.other_inputs import other_input_options
from dshlab.io.inputs import Inputs
from dshlab.io.mask_file import read_mask
from dshlab.io.reading import Choice

#: The options that name a file. In a list of runs, it is looked for beside the list.
FILE_OPTIONS = ("cross", "calibration", "dark", "background", "mask")


def verdict_options(function: Callback) -> Callback:
    """Adds --limit and --mask, and passes `limit` in Hz and the `mask` as read."""

    @wraps(function)
    def wrapper(mask: str | None, **rest: Any) -> None:
        function(mask=None if mask is None else read_mask(mask), **rest)

    return with_options(
        wrapper,
        click.option("--limit", type=Quantity("Hz"), help="The largest linewidth allowed: 100kHz."),
        click.option("--mask", metavar="FILE", help="The most frequency noise allowed, as CSV."),
    )


def job_options(function: Callback) -> Callback:
    """Adds every option that a column in a list of runs may set too, and passes them as `job`."""

    @wraps(function)
    def wrapper(settings: dict[str, Any], choice: Choice, cross: str | None, **rest: Any) -> None:
        second = None if cross is None else channel_key(cross)
        inputs = Inputs(choice, second, *map(rest.pop, ("center", "gate_time", "start", "stop")))
        others = ("calibration", "dark", "background", "limit", "mask")
        job = Job(inputs, settings, **{name: rest.pop(name) for name in others})
        function(job=job, **rest)

    return with_options(
        wrapper,
        analysis_options,
        reading_options,
        other_input_options,
        click.option(
            "--cross", metavar="CHANNEL|FILE", help="A second detector, for the cross-spectrum."
        ),
        click.option(
            "--calibration",
            metavar="FILE",
            help="For a hybrid or a 3x3 coupler: a record in which the phase goes round.",
        ),
        click.option(
            "--dark",
            metavar="FILE",
            help="A record with one arm blocked; for a discriminator, one off resonance.",
        ),
        click.option(
            "--background",
            metavar="FILE",
            help="A record or a sweep with the fibre taken out, whose noise is subtracted.",
        ),
        click.option(
            "--start", type=Quantity("s"), help="Analyse only from this time in the record: 1ms."
        ),
        click.option("--stop", type=Quantity("s"), help="And only up to this time."),
        center_option,
        click.option(
            "--gate-time", type=Quantity("s"), help="A counter's gate, if the file does not say."
        ),
        verdict_options,
    )


@click.command()
@job_options
def _only_job(job: Job, made: list[Job]) -> None:
    made.append(job)


JOB_OPTIONS = tuple(_only_job.params)


def make_job(values: Mapping[str, Any]) -> Job:
    """From the value of each of `JOB_OPTIONS` by its name, as Click has parsed it."""
    made: list[Job] = []
    assert _only_job.callback is not None
    _only_job.callback(made=made, **{str(o.name): values[str(o.name)] for o in JOB_OPTIONS})
    return made[0]
