"""`dshlab demo`."""

from __future__ import annotations

import math
from pathlib import Path

import click
import numpy as np

import dshlab
from dshlab._files import require_free, staged, unused_path
from dshlab.charts.thinning import group_means, log_groups
from dshlab.cli.output import remark, show_warnings
from dshlab.plot import blank_figure, plot_result
from dshlab.units import format_quantity

LASER = dshlab.sim.Laser(linewidth=100.0, flicker=4e8, exponent=1.4)
SETUP = dshlab.sim.Setup(delay=10e-6, sample_rate=5e6, floor=6e-9)
DURATION = 0.4  # s


@click.command("demo")
@click.option(
    "--seed", type=click.IntRange(0), default=1, show_default=True, help="Picks the noise."
)
def command(seed: int) -> None:
    """Simulate a laser whose plateau lies under the detector's noise, and measure its linewidth.

    The usual inverse filter reads that noise as the laser's. dshlab measures it in the
    interferometer's notches and subtracts it, after which the plateau shows.

    Needs no file and no hardware. Draws dshlab-demo.png in the current folder.
    """
    path = unused_path(Path("dshlab-demo.png"))
    require_free([path], overwrite=False)
    remark(f"Simulating {DURATION} s of beat note behind {format_quantity(SETUP.delay, 's')} ...")
    # The figure then shows the inverse filter's spikes above the levels that dshlab finds.
    result = dshlab.analyze(
        dshlab.sim.simulate(LASER, SETUP, DURATION, seed=seed), filter="inverse"
    )
    naive = format_quantity(_inverse_filter_linewidth(result), "Hz")
    click.echo(f"True linewidth   {format_quantity(LASER.linewidth, 'Hz')}")
    click.echo(f"Inverse filter   {naive}  (π times the lowest level of its spectrum)")
    click.echo(f"dshlab           {result.linewidth}  (95% interval)")
    show_warnings(result.warnings)
    with staged([path], overwrite=False) as (draft,):
        figure = plot_result(result, blank_figure(), true_linewidth=LASER.linewidth)
        figure.savefig(draft, format="png")
    remark(f"Saved {path}")


def _inverse_filter_linewidth(result: dshlab.Result) -> float:
    """What one would read off the usual analysis, between its spikes."""
    inverse = result.frequency_noise
    levels = group_means(inverse.psd, log_groups(inverse.frequency, 0.1))
    return math.pi * float(np.min(levels))
