"""The command line. A command is a module here that defines `command`, and a line in the table."""

from __future__ import annotations

import gc
import sys
from importlib import import_module
from types import ModuleType
from typing import Any

import click

from dshlab._version import __version__
from dshlab.cli.spelling import spell_out_missing_signs
from dshlab.errors import DshlabError

# The summaries stand here so that `dshlab --help` imports none of the commands.
COMMANDS = {
    "demo": "Measure a simulated laser under its detector's noise.",
    "gui": "Open the window: drop a file, or connect and watch.",
    "analyze": "Linewidth and frequency noise from records or sweeps.",
    "table": "A table of saved results, with pass or fail.",
    "join": "One spectrum from results of several rates, fibres or kinds.",
    "plot": "Draw saved results for a paper: spectra, or a series.",
    "info": "Format, channels, rate and length of recordings.",
    "check": "Try an instrument step by step, and save a transcript.",
    "acquire": "Capture a beat note from an instrument, and save it.",
    "live": "Capture repeatedly, and watch the linewidth converge.",
    "plan": "The precision that a fibre, rate and record length will give.",
    "simulate": "Save a simulated beat note with a known answer.",
    "serve": "Offer the simulator as an instrument over TCP.",
    "figures": "Draw the four figures of the method's paper.",
}


def _imported(name: str) -> ModuleType:
    """Modules live to the end, so the garbage collector need never search them."""
    if name in sys.modules or not gc.isenabled():
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _imported(f"dshlab.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except DshlabError as error:
            raise click.ClickException(str(error)) from error
        except MemoryError as error:
            raise click.ClickException("out of memory: ask for a shorter record") from error
        except click.UsageError as error:
            error.ctx = None  # one line, without the usage
            raise


def _show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        try:
            from dshlab._simd import DESCRIPTION
        except DshlabError as error:
            raise click.ClickException(str(error)) from error
        click.echo(f"dshlab, version {__version__}\n{DESCRIPTION}")
        context.exit()


@click.group("dshlab", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version, and which loops run.",
)
def main() -> None:
    """Laser linewidth and frequency noise from delayed self-heterodyne beat notes."""
    spell_out_missing_signs()
