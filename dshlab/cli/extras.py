"""What `dshlab analyze` gives only when asked: more tables, intensity noise and a report."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dshlab.analysis.intensity import intensity_noise
from dshlab.cli.options import Callback, with_options
from dshlab.derived.tables import table_text
from dshlab.results.intensity import IntensityNoise
from dshlab.results.saving import save_intensity
from dshlab.units import format_quantity

if TYPE_CHECKING:
    from dshlab.results.result import Result
    from dshlab.trace import Trace

_STATUS = {"measured": "", "upper_limit": "upper limit", "converted": "may be phase noise"}


@dataclass(frozen=True)
class Extras:
    """The options' values."""

    full: bool = False
    intensity: bool = False
    report: str | None = None  # the file's format

    def paths(self, out: Path | None, name: str) -> dict[str, Path]:
        """The files that `save` will write, for `require_free` before the work."""
        paths = {}
        if self.report:
            paths["report"] = (out or Path()) / f"{name}.report.{self.report}"
        if self.intensity and out:
            paths["intensity"] = out / f"{name}.rin.csv"
        return paths

    def measure(self, result: Result, traces: Iterable[Trace]) -> IntensityNoise | None:
        """The intensity noise if it is wanted; only then are `traces` read."""
        if not self.intensity:
            return None
        return intensity_noise(traces, result, filter=result.settings["filter"])

    def numbers(self, result: Result, noise: IntensityNoise | None) -> dict[str, Any]:
        more = {"rin_per_hz": _intensity_entries(noise)} if noise else {}
        return result.to_dict(full=self.full) | more

    def text(self, result: Result, noise: IntensityNoise | None) -> str:
        return result.summary(full=self.full) + (f"\n\n{_intensity_text(noise)}" if noise else "")

    def save(
        self,
        result: Result,
        noise: IntensityNoise | None,
        out: Path | None,
        name: str,
        overwrite: bool,
    ) -> list[Path]:
        paths, saved = self.paths(out, name), []
        if "report" in paths:
            saved.append(result.report(paths["report"], noise, overwrite=overwrite))
        if noise and "intensity" in paths:
            save_intensity(noise, paths["intensity"], overwrite)
            saved.append(paths["intensity"])
        return saved


def extras_options(function: Callback) -> Callback:
    """Adds --full, --rin and --report, and passes them as `extras`."""

    @wraps(function)
    def wrapper(full: bool, rin: bool, report: str | None, **rest: Any) -> None:
        function(extras=Extras(full, rin, report), **rest)

    return with_options(
        wrapper,
        click.option(
            "--full",
            is_flag=True,
            help="Add linewidth against observation time, Allan deviation and RMS phase.",
        ),
        click.option("--rin", is_flag=True, help="Add the relative intensity noise."),
        click.option(
            "--report",
            type=click.Choice(("pdf", "png"), case_sensitive=False),
            help="Write a one-page NAME.report.pdf or .png, in --out or else here.",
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
