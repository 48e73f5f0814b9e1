"""`dshlab acquire`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import click

from dshlab._files import require_free
from dshlab.cli.instrument_options import Station, instrument_options
from dshlab.cli.options import delay_options, overwrite_option
from dshlab.cli.output import progress_bar, remark
from dshlab.errors import positive
from dshlab.instruments.recording import channel_paths, save_capture
from dshlab.io.writing import sigmf_paths


@click.command("acquire")
@instrument_options
@click.argument("out", metavar="OUT.sigmf-meta")
@delay_options
@overwrite_option
def command(station: Station, out: str, delay: float | None, overwrite: bool) -> None:
    """Capture a beat note from the instrument at RESOURCE, and save it as SigMF.

    RESOURCE is a VISA address, or virtual for the simulator. Tuning, rate and level stay as they
    are unless given. A delay is only noted in the file, for dshlab analyze. Several channels are
    saved as OUT-ch1, OUT-ch2 and so on.
    """
    if delay is not None:
        positive("delay", delay)
    path: Path = sigmf_paths(out)[1]
    for meta in channel_paths(path, station.request.channels):
        require_free(sigmf_paths(meta)[::-1], overwrite)
    with station.open() as instrument:
        told = instrument.settings.notes
        with progress_bar("Capturing") as progress:
            traces = [replace(t, delay=delay) for t in instrument.capture_channels(progress)]
        for saved in save_capture(path, traces, overwrite):
            click.echo(saved)
        for note in instrument.settings.notes:
            if note not in told:
                remark(f"Warning: {note}")
    for trace in traces:
        if trace.metadata["overload"]:
            remark(
                f"Warning: {trace.source} was overloaded. Raise its reference level, attenuation "
                "or volts per division, and capture again. [overload]"
            )
