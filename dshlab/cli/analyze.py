"""`dshlab analyze`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import dshlab
from dshlab._files import require_free
from dshlab.cli.options import Quantity, analysis_options, json_option, overwrite_option
from dshlab.cli.output import progress_bar, remark, show_result
from dshlab.export import result_paths


@click.command("analyze")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=Path)
@analysis_options
@click.option("--sample-rate", type=Quantity("Hz"), help="If the file does not say: 20MHz.")
@click.option("--channel", default=0, show_default=True, help="Counted from 0.")
@json_option
@click.option("--out", type=Path, metavar="DIR", help="Save JSON, the spectrum and a figure here.")
@overwrite_option
def command(
    files: tuple[Path, ...],
    settings: dict[str, Any],
    sample_rate: float | None,
    channel: int,
    as_json: bool,
    out: Path | None,
    overwrite: bool,
) -> None:
    """The intrinsic linewidth and the frequency-noise spectrum of the laser in each FILE."""
    for file in files:
        if out:
            require_free(result_paths(out, file.stem), overwrite)
        with progress_bar(file.name) as progress:
            trace = dshlab.read(file, channel, sample_rate)
            result = dshlab.analyze(trace, progress=progress, **settings)
        show_result(result, as_json)
        if out:
            saved = result.save(out, file.stem, overwrite=overwrite)
            remark(f"Saved {', '.join(map(str, saved))}")
