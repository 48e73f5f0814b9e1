"""`dshlab plot`."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from dshlab.cli.groups import Grouped
from dshlab.cli.job_options import verdict_options
from dshlab.cli.options import overwrite_option
from dshlab.cli.other_inputs import exported_tables
from dshlab.cli.output import remark, some_names
from dshlab.errors import DshlabError, plain_text
from dshlab.io.result_files import archive_path, result_name
from dshlab.plot.beat import FITS, save_beat
from dshlab.plot.comparison import save_spectra
from dshlab.plot.journal import INCH, Limits
from dshlab.plot.series import power_fits, save_series, series_in
from dshlab.results.folder import saved_rows
from dshlab.results.result import Result
from dshlab.results.series import column_values
from dshlab.units import parse_quantity

_UNITS = {"Hz2/Hz": "psd", "Hz/rtHz": "asd", "rad2/Hz": "phase_psd", "dBc/Hz": "phase_noise_dbc"}
_GROUPS = {
    "Spectra": "unit plateau floor model beta-line bins mask",
    "A series": "against power-fit limit xlabel",
    "The beat note": "beat",
    "Lettering and axes": "label legend key linewidth math xlim ylim width",
}
# The options that each kind of figure has a use for, besides its size and its file.
_LETTERING = ("legend", "key", "math", "xlim", "ylim")
_SPECTRA = ("plateau", "floor", "model", "beta_line", "bins", "mask", "linewidth", *_LETTERING)
_SERIES = ("power_fit", "limit", "xlabel", *_LETTERING)


def _width(_: click.Context, __: click.Parameter, text: str) -> float:
    inches = re.fullmatch(r'(.*?) *(in|inch|inches|")', text)
    try:
        return parse_quantity(inches[1], "") * INCH if inches else parse_quantity(text, "m")
    except DshlabError:
        raise click.BadParameter(f"cannot read {text!r}; write it like 8.4cm or 3.3in") from None


def _limits(_: click.Context, __: click.Parameter, text: str | None) -> Limits | None:
    if text is None:
        return None
    try:
        low, high = (parse_quantity(end, "Hz") if end.strip() else None for end in text.split(","))
    except (DshlabError, ValueError):
        raise click.BadParameter(
            f"cannot read {text!r}; write it like 1kHz,10MHz or 1e2,"
        ) from None
    return low, high


@click.command("plot", cls=Grouped, first="out overwrite", groups=_GROUPS)
@click.argument("results", nargs=-1, required=True, metavar="RESULT|FOLDER...")
@click.option(
    "--out", type=Path, required=True, metavar="FILE", help="A .pdf, .svg, .eps, .tiff or .png."
)
@click.option(
    "--unit",
    type=click.Choice(list(_UNITS), case_sensitive=False),
    default="Hz2/Hz",
    metavar=f"[{'|'.join(_UNITS)}]",
    help="The spectrum's unit.  [default: Hz2/Hz]",
)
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
    "--against", metavar="COLUMN", help="Draw the linewidths against one of your columns."
)
@click.option("--power-fit", is_flag=True, help="That column is a power P: fit the line a + b/P.")
@click.option("--xlabel", help="Instead of that column's name.")
@verdict_options
@click.option(
    "--beat",
    type=click.Choice(FITS, case_sensitive=False),
    help="Draw one result's beat note instead, with this fit.",
)
@click.option("--label", "labels", multiple=True, help="For the legend; once for each RESULT.")
@click.option("--legend/--no-legend", default=True, help="Any text outside the axes' own.")
@click.option("--key/--no-key", default=True, help="The part that says what the marks mean.")
@click.option("--linewidth/--no-linewidth", default=True, help="The linewidth after each name.")
@click.option("--math", is_flag=True, help="Set what stands between dollar signs as mathematics.")
@click.option("--xlim", metavar="LOW,HIGH", callback=_limits, help="The axis's ends: 1kHz,10MHz.")
@click.option("--ylim", metavar="LOW,HIGH", callback=_limits, help="Either end may be left empty.")
@click.option(
    "--width",
    metavar="LENGTH",
    default="8.4cm",
    show_default=True,
    callback=_width,
    help="The width on paper, in cm or in.",
)
@overwrite_option
def command(
    results: tuple[str, ...], out: Path, width: float, overwrite: bool, **given: Any
) -> None:
    """Draw saved results in one panel, at a journal's column width.

    That is their noise spectra, or with --against their linewidths. A RESULT is any of the files
    that `dshlab analyze --out` saved, or their common stem; or a noise analyzer's export.
    """
    found = _load(results, out)
    loaded, page = list(found.values()), {"width": width, "overwrite": overwrite}
    if given["beat"]:
        _taken(given, "--beat", "beat")
        if len(loaded) > 1:
            raise DshlabError(f"--beat draws one result, not {len(loaded)}")
        save_beat(loaded[0], out, fit=given["beat"], **page)  # type: ignore[arg-type]
    elif column := given["against"]:
        save_series(loaded, column, out, **page, **_taken(given, "--against", "against", _SERIES))  # type: ignore[arg-type]
        _describe_series(found, column, given["power_fit"])
    else:
        options = _taken(given, "a figure of spectra", "unit labels", _SPECTRA)
        named = dict(zip(_names(found, given["labels"]), loaded, strict=True))
        save_spectra(named, out, _UNITS[given["unit"]], **page, **options)  # type: ignore[arg-type]
    for path, result in found.items():
        for notice in result.warnings:
            remark(plain_text(f"Warning: {path.with_name(result_name(path))}: {notice}"))
    remark(plain_text(f"Saved {out}"))


def _load(names: tuple[str, ...], out: Path) -> dict[Path, Result]:
    tables = exported_tables(names)
    rows = saved_rows(name for name in names if name not in tables)
    if archive_path(out).resolve() in {path.resolve() for path in rows}:
        raise DshlabError(f"{out} belongs to the result that is to be drawn: choose another name")
    found = {path: row.result for path, row in rows.items() if row.result}
    found |= {Path(name): result for name, result in tables.items()}
    failed = [row for row in rows.values() if row.error]
    if not found:
        raise DshlabError(
            f"there is no result to draw: {failed[0].error}" if failed else "no result"
        )
    for row in failed:
        remark(plain_text(f"Left out {row.path}: {row.error}"))
    return found


def _taken(
    given: dict[str, Any], figure: str, others: str, names: tuple[str, ...] = ()
) -> dict[str, Any]:
    """The options `names`. Any but those and the `others` would do nothing, and is refused."""
    context = click.get_current_context()
    for option in context.command.params:
        name = str(option.name)
        is_given = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if is_given and name in given and name not in (*names, *others.split()):
            hint = ": it needs --against" * (name in _SERIES and not given["beat"])
            raise DshlabError(f"{figure} has no use for {option.opts[0]}{hint}")
    return {name: given[name] for name in names}


def _describe_series(found: dict[Path, Result], column: str, power_fit: bool) -> None:
    name, values = column_values(list(found.values()), column)
    if empty := [result_name(p) for p, x in zip(found, values, strict=True) if math.isnan(x)]:
        remark(plain_text(f"Left out, since they have no {name}: {some_names(empty)}"))
    for label, fit in power_fits(*series_in(found.values(), column)).items() if power_fit else ():
        prefix = f"{label}: " * bool(label)
        basis = f"95% intervals; {fit.points} points, χ²/dof = {fit.reduced_chi2:.2f}"
        click.echo(plain_text(f"{prefix}{fit}  ({basis})"))
        if not fit.describes:
            remark(plain_text(f"Warning: {prefix}the line a + b/P does not describe the points"))


def _names(found: dict[Path, Result], labels: tuple[str, ...]) -> list[str]:
    """The labels given, the results' own, or as much of their paths as tells them apart."""
    if labels and (len(labels) != len(found) or len(set(labels)) != len(labels)):
        raise DshlabError(
            f"give a different --label for each result, or none: there are {len(found)} results "
            f"and {len(set(labels))} different labels"
        )
    if labels or len(found) == 1:
        return list(labels) or [result.label or "" for result in found.values()]
    stems = list(map(result_name, found))
    names = [result.label or stem for result, stem in zip(found.values(), stems, strict=True)]
    places = [f"{path.resolve().parent.name}/{result_name(path)}" for path in found]
    return next(x for x in (names, stems, places, list(map(str, found))) if len(set(x)) == len(x))
