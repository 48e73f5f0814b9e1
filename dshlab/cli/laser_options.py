"""The options that describe a simulated laser and its interferometer."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import wraps
from typing import Any

import click

from dshlab.cli.options import Callback, Quantity, delay_options, with_options
from dshlab.errors import DshlabError
from dshlab.sim import Laser, RateEquationLaser
from dshlab.sim.rate_equations import PRESETS
from dshlab.sim.simulation import MODELS, require_model

_DELAY = 10e-6  # s

floor_option = click.option(
    "--floor",
    type=Quantity(""),
    default="3.9e-13",
    show_default=True,
    help="The detector's white phase noise in rad²/Hz.",
)


def laser_options(function: Callback) -> Callback:
    """Adds the options, and passes `laser`, `model`, `seed` and the fields of a `Setup`."""

    @wraps(function)
    def wrapper(
        laser: str | None,
        linewidth: float | None,
        flicker: float | None,
        exponent: float | None,
        model: str,
        delay: float | None,
        change: tuple[tuple[float, float], ...],
        **rest: Any,
    ) -> None:
        chosen = _laser(laser, linewidth, flicker, exponent)
        if change:
            if not isinstance(chosen, Laser):
                raise DshlabError("--change needs --linewidth, which the laser has until then")
            chosen = replace(chosen, changes=change)
        require_model(chosen, model)
        function(laser=chosen, model=model, delay=_DELAY if delay is None else delay, **rest)

    return with_options(
        wrapper,
        click.option(
            "--laser",
            metavar=f"[{'|'.join(PRESETS)}|FILE.toml]",
            help="A rate-equation laser.  [default: paper]",
        ),
        click.option(
            "--model",
            type=click.Choice(MODELS),
            default=MODELS[0],
            show_default=True,
            help="Draw from the laser's spectrum, or step its equations (slow).",
        ),
        click.option("--linewidth", type=Quantity("Hz"), help="Instead of --laser: 1kHz."),
        click.option("--flicker", type=Quantity(""), help="With --linewidth: Hz²/Hz at 1 Hz."),
        click.option("--exponent", type=float, help="Of that flicker noise.  [default: 1]"),
        click.option(
            "--change",
            type=(Quantity("s"), Quantity("Hz")),
            metavar="TIME LINEWIDTH",
            multiple=True,
            help="From this time on, the linewidth is another: 1ms 5kHz.",
        ),
        delay_options,
        floor_option,
        click.option(
            "--passband",
            type=(Quantity("Hz"), Quantity("Hz")),
            metavar="LOW HIGH",
            help="A filter behind the detector: 70MHz 90MHz, or 0 100MHz for a low-pass.",
        ),
        click.option("--filter-order", default=3, show_default=True, help="Of that filter."),
        click.option(
            "--digitizer-noise",
            type=Quantity("V"),
            default=0.0,
            help="Added behind the filter, RMS: 1.4mV. The beat has 100 mV.",
        ),
        click.option(
            "--beat",
            "beat_frequency",
            type=Quantity("Hz"),
            default="80MHz",
            show_default=True,
            help="The modulator's frequency shift.",
        ),
        click.option("--seed", type=click.IntRange(0), help="Makes the noise repeatable."),
    )


def _laser(
    name: str | None, linewidth: float | None, flicker: float | None, exponent: float | None
) -> Laser | RateEquationLaser:
    if linewidth is not None:
        if name is not None:
            raise DshlabError("give either --laser or --linewidth, not both")
        if exponent is not None and flicker is None:
            raise DshlabError("--exponent needs --flicker, the noise's level at 1 Hz")
        return Laser(linewidth, flicker or 0.0, 1.0 if exponent is None else exponent)
    if flicker is not None or exponent is not None:
        raise DshlabError("--flicker and --exponent need --linewidth; a --laser has its own noise")
    if name is None or name in PRESETS:
        return RateEquationLaser.preset(name or "paper")
    if not os.path.exists(name):
        raise DshlabError(f"the laser {name!r} is neither a file nor one of: {', '.join(PRESETS)}")
    return RateEquationLaser.from_toml(name)
