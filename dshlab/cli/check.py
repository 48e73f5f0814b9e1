"""`dshlab check`."""

from __future__ import annotations

import shutil
import textwrap
from contextlib import closing
from pathlib import Path

import click

from dshlab._files import require_free, unused_path
from dshlab.cli.instrument_options import Station, instrument_options
from dshlab.cli.options import overwrite_option
from dshlab.cli.output import remark
from dshlab.instruments import LinkError
from dshlab.instruments.checkup import check
from dshlab.instruments.connection import link_to
from dshlab.instruments.transcript import Step, Transcript

_DEFAULT_NAME = "dshlab-check.json"
_INDENT = " " * 8


@click.command("check")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="TRANSCRIPT",
    help=f"Where to save the transcript.  [default: {_DEFAULT_NAME}, numbered if it exists]",
)
@overwrite_option
@instrument_options
def command(station: Station, out: Path | None, overwrite: bool) -> None:
    """Try each step of a capture on the instrument at RESOURCE, and say which work.

    It captures twice at the present tuning and level, and then sets the instrument running again.
    Here a capture is 10,000 samples or two sweeps, unless you ask for more. The transcript holds
    every message, without the address or the serial number: attach it to a report.
    """
    out = out or unused_path(Path(_DEFAULT_NAME))
    require_free([out], overwrite)
    connection = dict(station.connection)
    options = {"driver": connection["driver"], "reset": connection.pop("reset")}
    open_link = link_to(**connection)
    transcript = Transcript(options | {"settings": station.request.given()})
    try:
        with closing(check(open_link, transcript)) as steps:
            for step in steps:
                if not transcript.has_replies:
                    raise LinkError(step.outcome)  # there is nothing to report
                click.echo(_lines(step, transcript))
    finally:
        if transcript.has_replies:
            transcript.save(out, overwrite)
            remark(f"Saved {out}, without the address or the serial number.")
    if failed := sum(not step.passed for step in transcript.steps):
        raise click.ClickException(
            f"{failed} of {len(transcript.steps)} steps failed. Unless the advice above mends "
            "that, attach the transcript to a report."
        )
    click.echo("Every step works. Compare the captures' figures with the instrument's screen.")


def _lines(step: Step, transcript: Transcript) -> str:
    """As private as the transcript, since people paste their terminal into a report too."""
    width, hide = (
        max(shutil.get_terminal_size((100, 0)).columns - 1, 40),
        transcript.redactor.in_text,
    )
    verdict = ("works" if step.passed else "FAILS").ljust(len(_INDENT))
    paragraphs = [(verdict, f"{step.name}: {step.outcome}")]
    paragraphs += [(_INDENT, f"Note: {note}") for note in step.notes]
    return "\n".join(
        textwrap.fill(hide(text), width, initial_indent=start, subsequent_indent=_INDENT)
        for start, text in paragraphs
    )
