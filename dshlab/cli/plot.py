"""`dshlab plot`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from dshlab.cli.options import Quantity, overwrite_option
from dshlab.cli.output import remark
from dshlab.errors import DshlabError, plain_text
from dshlab.io.result_files import archive_path, result_name
from dshlab.plot.beat import FITS, save_beat
from dshlab.plot.comparison import save_spectra
from dshlab.results.result import Result
from dshlab.results.saving import load_result

_UNITS = {"Hz2/Hz": "psd", "Hz/rtHz": "asd", "rad2/Hz": "phase_psd", "dBc/Hz": "phase_noise_dbc"}


@click.command("plot")
@click.argument("results", nargs=-1, required=True, metavar="RESULT...")
@click.option("--out", type=Path, required=True, metavar="FILE", help="A .pdf, .svg or .png.")
@click.option(
    "--unit",
    type=click.Choice(list(_UNITS), case_sensitive=False),
    default="Hz2/Hz",
    metavar=f"[{'|'.join(_UNITS)}]",
    help="The spectrum's unit.  [default: Hz2/Hz]",
)
@click.option("--label", "labels", multiple=True, help="For the legend; once for each RESULT.")
@click.option("--plateau/--no-plateau", default=True, help="Draw linewidth/π.  [default: yes]")
@click.option("--floor/--no-floor", default=None, help="Draw the floor.  [default: for one result]")
@click.option(
    "--model/--no-model",
    default=None,
    help="Draw the model.  [default: if the linewidth rests on it]",
)
@click.option("--beta-line", is_flag=True, help="Draw the β-separation line.")
@click.option("--bins", is_flag=True, help="Draw the raw bins behind the levels.")
@click.option(
    "--beat",
    type=click.Choice(FITS, case_sensitive=False),
    help="Draw one result's beat note instead, with this fit.",
)
@click.option(
    "--width", type=Quantity("m"), default="8.4cm", show_default=True, help="The width on paper."
)
@overwrite_option
def command(
    results: tuple[str, ...], out: Path, unit: str, labels: tuple[str, ...], **options: Any
) -> None:
    """Draw the noise spectra of saved results in one panel, at a journal's column width.

    A RESULT is any of the files that `dshlab analyze --out` saved, or their common stem.
    """
    # A pattern such as results/laser.* names one result by each of its files.
    archives = {archive_path(name).resolve(): name for name in results}
    paths = list(archives.values())
    if labels and (len(labels) != len(paths) or len(set(labels)) != len(labels)):
        raise DshlabError(
            f"give a different --label for each result, or none: there are {len(paths)} results "
            f"and {len(set(labels))} different labels"
        )
    if archive_path(out).resolve() in archives:
        raise DshlabError(f"{out} belongs to the result that is to be drawn: choose another name")
    loaded = [load_result(path) for path in paths]
    if fit := options.pop("beat"):
        if len(loaded) > 1:
            raise DshlabError(f"--beat draws one result, not {len(loaded)}")
        save_beat(loaded[0], out, fit=fit, width=options["width"], overwrite=options["overwrite"])
    else:
        names = labels or _names(paths, loaded)
        save_spectra(dict(zip(names, loaded, strict=True)), out, _UNITS[unit], **options)
    for path, result in zip(paths, loaded, strict=True):
        for notice in result.warnings:
            remark(plain_text(f"Warning: {path}: {notice}"))
    remark(plain_text(f"Saved {out}"))


def _names(paths: list[str], results: list[Result]) -> list[str]:
    """The results' own labels, or as much of their paths as tells them apart."""
    if len(results) == 1:
        return [results[0].label or ""]
    stems = [result_name(path) for path in paths]
    names = [result.label or stem for result, stem in zip(results, stems, strict=True)]
    places = [f"{Path(path).resolve().parent.name}/{result_name(path)}" for path in paths]
    return next(x for x in (names, stems, places, paths) if len(set(x)) == len(x))
