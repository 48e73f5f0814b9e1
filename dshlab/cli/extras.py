"""What `dshlab analyze` gives only when asked: more tables, intensity noise and a report."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dshlab.analysis.intensity import intensity_noise
from dshlab.cli.options import Callback, with_options
from dshlab.derived.tables import COLUMNS, table_text
from dshlab.results.intensity import IntensityNoise
from dshlab.results.saving import save_intensity
from dshlab.units import format_quantity

if TYPE_CHECKING:
    from dshlab.analysis.batch import Job
    from dshlab.results.result import Result

_STATUS = {"measured": "", "upper_limit": "upper limit", "converted": "may be phase noise"}


@dataclass(frozen=True)
class Extras:
    """The options' values."""

    full: bool = False
    intensity: bool = False
    reports: tuple[str, ...] = ()  # the files' formats
    methods: bool = False
    figure: bool = True

    def paths(self, out: Path | None, name: str) -> list[Path]:
        """The files that `save` will write, for `require_free` before the work."""
        paths = [(out or Path()) / f"{name}.report.{kind}" for kind in self.reports]
        return [*paths, out / f"{name}.rin.csv"] if self.intensity and out else paths

    def measure(self, result: Result, traces: Iterable[Any], job: Job) -> IntensityNoise | None:
        """The intensity noise if it is wanted; only then are `traces` read."""
        if not self.intensity:
            return None
        order, calibration = result.settings["filter"], job.inputs.companion(job.calibration)
        return intensity_noise(traces, result, filter=order, calibration=calibration)

    def numbers(self, result: Result, noise: IntensityNoise | None) -> dict[str, Any]:
        more: dict[str, Any] = {"rin_per_hz": _intensity_entries(noise)} if noise else {}
        more |= {"methods": result.methods()} if self.methods else {}
        return result.to_dict(full=self.full) | more

    def text(self, result: Result, noise: IntensityNoise | None) -> str:
        parts = [result.summary(full=self.full), *([_intensity_text(noise)] if noise else [])]
        return "\n\n".join(parts + [textwrap.fill(result.methods(), COLUMNS)] * self.methods)

    def save(
        self,
        result: Result,
        noise: IntensityNoise | None,
        out: Path | None,
        name: str,
        overwrite: bool,
    ) -> list[Path]:
        saved = []
        for path in self.paths(out, name):
            if path.suffix != ".csv":
                saved.append(result.report(path, noise, overwrite=overwrite))
            elif noise:
                save_intensity(noise, path, overwrite)
                saved.append(path)
        return saved


def extras_options(function: Callback) -> Callback:
    """Adds --full, --methods, --rin, --report and --no-figure, and passes them as `extras`."""

    @wraps(function)
    def wrapper(full: bool, methods: bool, rin: bool, report: tuple[str, ...], **rest: Any) -> None:
        figure = not rest.pop("no_figure")
        function(extras=Extras(full, rin, tuple(dict.fromkeys(report)), methods, figure), **rest)

    return with_options(
        wrapper,
        click.option(
            "--full",
            is_flag=True,
            help="Add the uncertainty budget, spot values, linewidth against time and more.",
        ),
        click.option("--methods", is_flag=True, help="Add a paragraph for a paper's methods."),
        click.option("--rin", is_flag=True, help="Add the relative intensity noise."),
        click.option(
            "--report",
            type=click.Choice(("pdf", "png"), case_sensitive=False),
            multiple=True,
            help="Write a one-page NAME.report.pdf or .png, in --out or else here.",
        ),
        click.option(
            "--no-figure", is_flag=True, help="Save no NAME.png, which takes most of the time."
        ),
    )


def _intensity_entries(noise: IntensityNoise) -> list[dict[str, Any]]:
    keys = ("frequency_hz", "value", "status")
    return [dict(zip(keys, row, strict=True)) for row in noise.decades()]


def _intensity_text(noise: IntensityNoise) -> str:
    rows = [
        (
            format_quantity(frequency, "Hz"),
            f"{'' if status == 'measured' else '< '}{10 * math.log10(level):.1f} dB/Hz",
            _STATUS[status],
        )
        for frequency, level, status in noise.decades()
    ]
    return table_text([("Frequency", "Intensity noise", ""), *rows])
