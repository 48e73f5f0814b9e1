"""`dshlab serve`."""

from __future__ import annotations

import time
from contextlib import suppress
from typing import Any

import click

from dshlab.cli.laser_options import laser_options
from dshlab.cli.options import Quantity
from dshlab.cli.output import remark
from dshlab.instruments import VirtualInstrument
from dshlab.instruments.virtual.device import MAX_SAMPLES, PERSONALITIES
from dshlab.units import format_quantity


@click.command("serve")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=5025,
    show_default=True,
    help="0 takes a free one.",
)
@click.option("--host", default="127.0.0.1", show_default=True, help="The interface to listen on.")
@click.option(
    "--instrument", type=click.Choice(list(PERSONALITIES)), default="fsw", show_default=True
)
@click.option(
    "--max-samples",
    type=Quantity(""),
    default=MAX_SAMPLES,
    show_default=True,
    help="The longest record.",
)
@laser_options
def command(port: int, host: str, **options: Any) -> None:
    """Offer the simulated laser as an instrument that takes SCPI over TCP, until Ctrl-C.

    Prints its VISA address.
    """
    device = VirtualInstrument(**options)
    with device.serve(port, host) as server, suppress(KeyboardInterrupt):
        click.echo(server.address)
        width, delay = device.laser.linewidth, options["delay"]
        remark(
            f"A virtual {options['instrument']} sees a laser of {format_quantity(width, 'Hz', 4)} "
            f"behind {format_quantity(delay, 's')}. Ctrl-C stops it."
        )
        if options["model"] != "spectral":
            remark("A millisecond of record takes about a second: give clients a long timeout.")
        if not server.address.startswith("TCPIP::127."):
            remark("Warning: anyone who can reach this port can use it; there is no password.")
        while True:
            time.sleep(3600)  # which Ctrl-C ends on Windows too, unlike a wait on an event
