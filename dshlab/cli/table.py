"""`dshlab table`."""

from __future__ import annotations

import click

from dshlab.cli.job_options import verdict_options
from dshlab.cli.options import json_option
from dshlab.cli.row_text import RowPrinter, csv_option, output_form
from dshlab.mask import NoiseMask
from dshlab.results.folder import load_results


@click.command("table")
@click.argument("results", nargs=-1, required=True, metavar="RESULT|FOLDER...")
@csv_option
@json_option
@verdict_options
def command(
    results: tuple[str, ...],
    as_csv: bool,
    as_json: bool,
    limit: float | None,
    mask: NoiseMask | None,
) -> None:
    """A row for each result that `dshlab analyze --out` saved, and for each file that gave none.

    --limit and --mask judge the results anew, and change no file. The exit status is that of
    `dshlab analyze`.
    """
    form, batch = output_form(as_json, as_csv), load_results(results)
    if limit is not None or mask:
        batch = batch.judged(limit, mask)
    judged = any(row.result and row.result.verdict for row in batch)
    printer = RowPrinter(form, [row.path for row in batch], [row.columns for row in batch], judged)
    for row in batch:
        printer.add(row)
    printer.show_warnings()
    printer.conclude()
