"""The options that reach an instrument and set it up."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

import click

from dshlab.cli.options import Callback, Quantity, with_options
from dshlab.cli.output import remark
from dshlab.errors import DshlabError
from dshlab.instruments import DRIVERS, Instrument, connect
from dshlab.instruments.alignment import BRIEF_RECORD
from dshlab.instruments.settings import Request

_CONNECTION = ("resource", "driver", "visa_library", "timeout", "reset")
_SETTINGS = (
    "center_frequency",
    "sample_rate",
    "samples",
    "duration",
    "reference_level",
    "attenuation",
    "span",
    "rbw",
    "averages",
    "points",
)


@dataclass(frozen=True)
class Station:
    """An instrument that is still to be connected, and the checked settings for it."""

    connection: dict[str, Any]
    request: Request

    @contextmanager
    def open(self, brief: bool = False) -> Iterator[Instrument]:
        """Connect and configure. With `brief`, captures are short unless a length was given."""
        with connect(**self.connection) as instrument:
            remark(f"Connected to {instrument.identity}")
            request = self.request
            if brief and (request.swept or not instrument.takes_records):
                request = replace(request, averages=request.averages or 1)
            elif brief and not (request.samples or request.duration):
                request = replace(request, samples=BRIEF_RECORD)
            settings = instrument.configure(**request.given())
            remark(f"Taking {settings}")
            for note in settings.notes:
                remark(f"Warning: {note}")
            yield instrument


def instrument_options(function: Callback) -> Callback:
    """Adds RESOURCE and the instrument's options, and passes them as `station`."""

    @wraps(function)
    def wrapper(channels: str, swept: bool, **rest: Any) -> None:
        connection = {name: rest.pop(name) for name in _CONNECTION}
        wanted = {name: rest.pop(name) for name in _SETTINGS}
        request = Request().updated(channels=_channels(channels), swept=swept or None, **wanted)
        function(station=Station(connection, request), **rest)

    frequency = Quantity("Hz")
    return with_options(
        wrapper,
        click.argument("resource"),
        click.option(
            "--center", "--centre", "center_frequency", type=frequency, help="Tune to this: 80MHz."
        ),
        click.option("--sample-rate", type=frequency, help="The rate at which to sample: 20MHz."),
        click.option(
            "--samples", type=Quantity(""), help="The length of each capture.  [default: 1M]"
        ),
        click.option("--duration", type=Quantity("s"), help="Instead of --samples: 10ms."),
        click.option("--swept", is_flag=True, help="Take the swept spectrum, not I/Q samples."),
        click.option("--span", type=frequency, help="The sweep's span: 20MHz."),
        click.option(
            "--rbw", type=frequency, help="The resolution bandwidth.  [default: about span/2000]"
        ),
        click.option(
            "--averages", type=int, metavar="N", help="Sweeps in each capture.  [default: 10]"
        ),
        click.option(
            "--points", type=int, metavar="N", help="The sweep's points, if they can be set."
        ),
        click.option(
            "--reference-level",
            type=Quantity("dBm"),
            metavar="DBM",
            help="The analyzer's, in dBm: -10.",
        ),
        click.option("--attenuation", type=Quantity("dB"), metavar="DB", help="At the RF input."),
        click.option(
            "--channels",
            "--channel",
            "channels",
            default="1",
            metavar="N[,N]",
            help="An oscilloscope's inputs, as on its front panel.  [default: 1]",
        ),
        click.option(
            "--driver", type=click.Choice(DRIVERS), help="By default it is chosen from *IDN?."
        ),
        click.option("--visa-library", default="", metavar="LIBRARY", help="@py, or a path."),
        click.option(
            "--timeout",
            type=Quantity("s"),
            default="10s",
            show_default=True,
            help="How long to wait for a reply; captures get longer.",
        ),
        click.option("--reset", is_flag=True, help="Reset the instrument first."),
    )


def _channels(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise DshlabError(f"--channels takes numbers such as 1 or 1,2, not {text!r}") from None
