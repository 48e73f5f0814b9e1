"""`dshlab acquire`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import click

from dshlab._files import require_free
from dshlab.cli.groups import Grouped
from dshlab.cli.instrument_options import Station, instrument_options
from dshlab.cli.options import delay_options, overwrite_option
from dshlab.cli.output import progress_bar, remark
from dshlab.errors import positive
from dshlab.instruments import SweepSettings
from dshlab.instruments.alignment import read_beat
from dshlab.instruments.recording import channel_paths, save_capture
from dshlab.io.writing import sigmf_paths, sweep_path


@click.command("acquire", cls=Grouped, first="center sample-rate samples delay fiber")
@instrument_options
@click.argument("out", metavar="OUT")
@delay_options
@overwrite_option
def command(station: Station, out: str, delay: float | None, overwrite: bool) -> None:
    """Capture a beat note from the instrument at RESOURCE, and save it as OUT.

    RESOURCE is a VISA address, or virtual for the simulator. Tuning, rate and level stay as they
    are unless given. A delay is only noted in the file, for dshlab analyze. A record is saved as
    SigMF, several channels as OUT-ch1, OUT-ch2 and so on, and a sweep as CSV.
    """
    if delay is not None:
        positive("delay", delay)
    channels = station.request.channels
    require_free(_files(out, channels, station.request.swept or out.endswith(".csv")), overwrite)
    with station.open() as instrument:
        # Only now is it known whether this is an analyzer that can do nothing but sweep.
        swept = isinstance(instrument.settings, SweepSettings)
        require_free(_files(out, channels, swept), overwrite)
        told = instrument.settings.notes
        with progress_bar("Capturing") as progress:
            traces = [replace(t, delay=delay) for t in instrument.capture_channels(progress)]
        for saved in save_capture(Path(out), traces, overwrite):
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
        if (beat := read_beat(trace)).level is None:
            remark(f"Warning: no line stands out of the noise; {beat.tuning}.")


def _files(out: str, channels: tuple[int, ...], swept: bool) -> list[Path]:
    if swept:
        return [sweep_path(out)]
    metas = channel_paths(sigmf_paths(out)[1], channels)
    return [path for meta in metas for path in sigmf_paths(meta)[::-1]]
