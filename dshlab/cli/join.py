"""`dshlab join`."""

from __future__ import annotations

from pathlib import Path

import click

from dshlab._files import require_not_input
from dshlab.analysis.joining import join
from dshlab.cli.job_options import verdict_options
from dshlab.cli.options import json_option, overwrite_option
from dshlab.cli.output import remark, show_json, show_warnings
from dshlab.cli.row_text import exit_for
from dshlab.errors import DshlabError, plain_text
from dshlab.io.finding import expand
from dshlab.io.result_files import ARCHIVE, archive_path, result_name
from dshlab.mask import NoiseMask
from dshlab.results.saving import load_result, result_paths

_NAME = "joined"


@click.command("join")
@click.argument("results", nargs=-1, required=True, metavar="RESULT|FOLDER...")
@click.option("--out", type=Path, metavar="DIR", help=f"Save the result here, as {_NAME}.*")
@click.option("--label", help="Your name for the laser, kept in the result.")
@verdict_options
@click.option("--full", is_flag=True, help="Also the derived quantities and the budget.")
@json_option
@overwrite_option
def command(
    results: tuple[str, ...],
    out: Path | None,
    label: str | None,
    limit: float | None,
    mask: NoiseMask | None,
    full: bool,
    as_json: bool,
    overwrite: bool,
) -> None:
    """One spectrum and one linewidth from saved results of the same laser.

    They may be of any rates, fibres and kinds of input. A RESULT is any of the files that
    `dshlab analyze --out` saved, or their common stem.
    """
    # A folder may hold what an earlier join made of it, which must not count again.
    found = expand(results, lambda p: p.endswith(ARCHIVE) and result_name(p) != _NAME, "results")
    paths = list({archive_path(name).resolve(): archive_path(name) for name in found}.values())
    if len(paths) < 2:
        raise DshlabError(f"joining takes two or more results, and there is only {paths[0]}")
    if out:
        require_not_input(result_paths(out, _NAME), list(map(str, paths)))
    parts = list(map(load_result, paths))
    ways = (
        [part.label or result_name(path) for part, path in zip(parts, paths, strict=True)],
        list(map(result_name, paths)),
        [str(path).removesuffix(ARCHIVE) for path in paths],
    )
    names = next(names for names in ways if len(set(names)) == len(names))
    result = join(dict(zip(names, parts, strict=True)), label=label).judged(limit, mask)
    if as_json:
        show_json(result.to_dict(full=full))
    else:
        click.echo(result.summary(full=full))
    show_warnings(result.warnings)
    if out:
        saved = result.save(out, _NAME, overwrite=overwrite, numbers=result.to_dict(full=full))
        remark(plain_text(f"Saved {', '.join(map(str, saved))}"))
    exit_for([result.verdict])
