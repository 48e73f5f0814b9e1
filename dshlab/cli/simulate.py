"""`dshlab simulate`."""

from __future__ import annotations

from typing import Any

import click

from dshlab.cli.laser_options import laser_options
from dshlab.cli.options import Quantity, overwrite_option
from dshlab.cli.output import progress_bar, remark
from dshlab.sim import Laser, RateEquationLaser, Setup, simulate_to_file
from dshlab.sim.setup import FLAT
from dshlab.units import format_quantity


@click.command("simulate")
@click.argument("out", metavar="OUT.sigmf-meta")
@laser_options
@click.option("--duration", type=Quantity("s"), default="2ms", show_default=True)
@click.option("--sample-rate", type=Quantity("Hz"), default="125MHz", show_default=True)
@click.option(
    "--center",
    "--centre",
    "center",
    type=Quantity("Hz"),
    help="To which the I/Q receiver is tuned.  [default: the beat]",
)
@click.option("--real", is_flag=True, help="Real samples, as from an oscilloscope, not I/Q.")
@click.option("--step", type=Quantity("s"), help="Of the rate equations.  [default: 50ps]")
@overwrite_option
def command(
    out: str,
    laser: Laser | RateEquationLaser,
    delay: float,
    floor: float,
    beat_frequency: float,
    duration: float,
    sample_rate: float,
    center: float | None,
    real: bool,
    **options: Any,
) -> None:
    """Save a simulated beat note as SigMF, with its delay and true values in the metadata."""
    setup = Setup(
        delay, sample_rate, floor, beat_frequency=beat_frequency, center_frequency=center, real=real
    )
    if abs(beat_frequency - setup.tuning) > FLAT * sample_rate:
        remark(
            f"Warning: the beat at {format_quantity(beat_frequency, 'Hz')} lies outside the "
            f"receiver's flat band, which reaches {format_quantity(FLAT * sample_rate, 'Hz')} from "
            f"{format_quantity(setup.tuning, 'Hz')}: raise --sample-rate or move --beat"
        )
    with progress_bar("Simulating") as progress:
        saved = simulate_to_file(out, laser, setup, duration, progress=progress, **options)
    click.echo(f"True linewidth   {format_quantity(laser.linewidth, 'Hz', 4)}")
    remark(f"Saved {saved}")
