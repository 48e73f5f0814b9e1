"""`dshlab simulate`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from dshlab._files import require_free
from dshlab.cli.groups import Grouped
from dshlab.cli.laser_options import laser_options
from dshlab.cli.options import Quantity, overwrite_option
from dshlab.cli.output import progress_bar, remark
from dshlab.errors import DshlabError, positive
from dshlab.instruments.settings import DEFAULT_AVERAGES, default_rbw
from dshlab.io.writing import sweep_path, write
from dshlab.sim import Laser, RateEquationLaser, Setup, simulate_sweep, simulate_to_file
from dshlab.sim.setup import FLAT
from dshlab.sweep import AVERAGINGS, DETECTORS
from dshlab.units import format_quantity

_OF_RECEIVERS = ("passband", "filter_order", "digitizer_noise")
_OF_RECORDS = ("duration", "sample_rate", "real", "digitizer_noise")
_OF_SWEEPS = ("span", "rbw", "points", "averages", "detector", "averaging")


@click.command(
    "simulate", cls=Grouped, first="linewidth flicker delay fiber floor sample-rate duration"
)
@click.argument("out", metavar="OUT")
@laser_options
@click.option("--duration", type=Quantity("s"), default="2ms", show_default=True)
@click.option("--sample-rate", type=Quantity("Hz"), default="125MHz", show_default=True)
@click.option(
    "--center",
    "--centre",
    "center",
    type=Quantity("Hz"),
    help="The analyzer's tuning.  [default: the beat]",
)
@click.option("--real", is_flag=True, help="Real samples, as from an oscilloscope, not I/Q.")
@click.option("--swept", is_flag=True, help="A spectrum analyzer's trace, not samples.")
@click.option("--span", type=Quantity("Hz"), default="20MHz", show_default=True)
@click.option("--rbw", type=Quantity("Hz"), help="[default: about span/2000]")
@click.option("--points", default=1001, show_default=True, help="The sweep's points.")
@click.option("--averages", default=DEFAULT_AVERAGES, show_default=True, help="Sweeps to average.")
@click.option("--detector", type=click.Choice(DETECTORS), default="rms", show_default=True)
@click.option("--averaging", type=click.Choice(AVERAGINGS), default="power", show_default=True)
@click.option("--step", type=Quantity("s"), help="The rate equations' time step.  [default: 50ps]")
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
    swept: bool,
    **options: Any,
) -> None:
    """Save a simulated beat note, with its delay and true values in the metadata.

    A record is saved as SigMF, and a sweep as CSV. Any option of the sweep implies --swept.
    """
    sweep = {name: options.pop(name) for name in _OF_SWEEPS}
    swept = swept or bool(_given(_OF_SWEEPS))
    if swept and (clash := _given(_OF_RECORDS)):
        raise DshlabError(f"{clash[0]} is for a record, not for a sweep: leave it out")
    receiver = {name: options.pop(name) for name in _OF_RECEIVERS}
    receiver |= {"beat_frequency": beat_frequency, "center_frequency": center, "real": real}
    setup = Setup(delay, sample_rate, floor, **receiver)
    if swept:
        saved = _save_sweep(out, laser, setup, **sweep, **options)
    else:
        _check_reach(setup, FLAT * sample_rate, "receiver's flat band", "--sample-rate")
        with progress_bar("Simulating") as progress:
            saved = simulate_to_file(out, laser, setup, duration, progress=progress, **options)
    click.echo(f"True linewidth   {format_quantity(laser.linewidth, 'Hz', 4)}")
    for time, width in sorted(laser.changes) if isinstance(laser, Laser) else ():
        click.echo(f"From {format_quantity(time, 's'):<11} {format_quantity(width, 'Hz', 4)}")
    remark(f"Saved {saved}")


def _save_sweep(
    out: str,
    laser: Laser | RateEquationLaser,
    setup: Setup,
    span: float,
    rbw: float | None,
    overwrite: bool,
    **options: Any,
) -> Path:
    require_free([sweep_path(out)], overwrite)
    _check_reach(setup, positive("span", span) / 2, "sweep", "--span")
    rbw = default_rbw(span) if rbw is None else rbw
    with progress_bar("Simulating") as progress:
        sweep = simulate_sweep(laser, setup, span, rbw, progress=progress, **options)
    return write(out, sweep, overwrite=overwrite)


def _given(names: tuple[str, ...]) -> list[str]:
    """Those of the options that were typed, as they are spelt."""
    source = click.get_current_context().get_parameter_source
    typed = [name for name in names if source(name) is not ParameterSource.DEFAULT]
    return ["--" + name.replace("_", "-") for name in typed]


def _check_reach(setup: Setup, reach: float, band: str, option: str) -> None:
    """Warn if the beat is more than `reach` (Hz) from where the receiver is tuned."""
    if abs(setup.beat_frequency - setup.tuning) > reach:
        beat, far, centre = (
            format_quantity(value, "Hz") for value in (setup.beat_frequency, reach, setup.tuning)
        )
        remark(
            f"Warning: the beat at {beat} lies outside the {band}, which reaches {far} from "
            f"{centre}: raise {option} or move --beat"
        )
