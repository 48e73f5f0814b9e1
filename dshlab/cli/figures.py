"""`dshlab figures`."""

from __future__ import annotations

from pathlib import Path

import click

import dshlab
from dshlab._files import require_free, staged
from dshlab.cli.laser_options import floor_option
from dshlab.cli.options import Quantity, overwrite_option
from dshlab.cli.output import progress_bar, remark, show_warnings
from dshlab.plot import paper
from dshlab.sim import RateEquationLaser, Setup, integrate, simulate

_NAMES = ("filter-comparison", "wrong-linewidth", "simulated-noise", "method-on-simulation")


@click.command("figures")
@click.option("--out", type=Path, metavar="DIR", default="figures", show_default=True)
@click.option(
    "--format", "kind", type=click.Choice(["png", "pdf", "svg"]), default="png", show_default=True
)
@click.option(
    "--duration",
    type=Quantity("s"),
    default="2ms",
    show_default=True,
    help="The simulations' length.",
)
@floor_option
@click.option(
    "--seed", type=click.IntRange(0), default=1, show_default=True, help="Picks the noise."
)
@overwrite_option
def command(
    out: Path, kind: str, duration: float, floor: float, seed: int, overwrite: bool
) -> None:
    """Draw the four data figures of Kantner and Mertenskötter (2023), in one-sided Hz²/Hz.

    The last two step the paper's laser, with the misprints in its table corrected.
    """
    paths = [out / f"{name}.{kind}" for name in _NAMES]
    require_free(paths, overwrite)
    laser, setup = RateEquationLaser.preset("paper"), Setup(10e-6, 125e6, floor)
    with progress_bar("Beat note") as progress:
        beat = simulate(
            laser, setup, duration, seed=seed, model="rate-equations", progress=progress
        )
    result = dshlab.analyze(beat, method="consistency")
    with progress_bar("Laser") as progress:
        long = integrate(laser, duration, 250e6, seed=seed, progress=progress)
    coarse, fine = (integrate(laser, 10e-6, step=step, seed=seed) for step in (50e-12, 5e-12))
    figures = (
        paper.filter_comparison(),
        paper.wrong_linewidth(),
        paper.simulated_noise(laser, long, coarse, fine),
        paper.method_on_simulation(laser, result.fit),
    )
    with staged(paths, overwrite) as drafts:
        for figure, draft in zip(figures, drafts, strict=True):
            figure.savefig(draft, format=kind)
    show_warnings(result.warnings)
    remark(f"Saved {', '.join(map(str, paths))}")
