"""The options for noise tables and discriminators."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import wraps
from typing import Any

import click

from dshlab.analysis.measurement import analyze
from dshlab.cli.options import Callback, Quantity, with_options
from dshlab.discriminator import Discriminator
from dshlab.errors import DshlabError
from dshlab.io.reading import Choice, read_noise_table
from dshlab.io.result_files import ENDINGS, FAILURE, SUMMARY, is_saved_result
from dshlab.results.result import Result

_SAVED = (*ENDINGS, FAILURE, SUMMARY, ".npz")


unit_option = click.option(
    "--unit",
    metavar="UNIT",
    help="Of a noise table, if it does not say: Hz^2/Hz, Hz/rtHz, rad^2/Hz, dBc/Hz, V^2/Hz.",
)


def exported_tables(names: Iterable[str]) -> dict[str, Result]:
    """The results of those among `names` that are noise tables, and no saved results."""
    found = {}
    for name in names:
        if os.path.isfile(name) and not (is_saved_result(name) or name.endswith(_SAVED)):
            try:
                found[name] = analyze(read_noise_table(name))
            except DshlabError as error:
                raise DshlabError(
                    f"{name} is neither a saved result nor a table that can be drawn as it is, so "
                    f"give it to dshlab analyze --out first: {error}"
                ) from error
    return found


def other_input_options(function: Callback) -> Callback:
    """Adds --unit to `choice`, and --slope, --pole and their uncertainty to `settings`."""

    @wraps(function)
    def wrapper(
        settings: dict[str, Any],
        choice: Choice,
        unit: str | None,
        slope: float | None,
        pole: float | None,
        slope_uncertainty: float | None,
        **rest: Any,
    ) -> None:
        if slope is not None:
            doubt = {} if slope_uncertainty is None else {"uncertainty": slope_uncertainty}
            settings = settings | {"discriminator": Discriminator(slope, pole, **doubt)}
        elif pole is not None or slope_uncertainty is not None:
            raise DshlabError("a discriminator needs its slope too (--slope 42MHz/V)")
        function(settings=settings, choice=replace(choice, unit=unit), **rest)

    return with_options(
        wrapper,
        unit_option,
        click.option(
            "--slope",
            type=Quantity("Hz/V"),
            metavar="SLOPE",
            help="The volts are a discriminator's, with this slope: 42MHz/V.",
        ),
        click.option(
            "--slope-uncertainty",
            type=Quantity("%"),
            help="How far off that slope may be.  [default: 10%]",
        ),
        click.option("--pole", type=Quantity("Hz"), help="Half of that cavity's full width: 1MHz."),
    )
