"""`dshlab analyze`."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path

import click

from dshlab.analysis.batch import Job, Task, rows_of
from dshlab.cli.extras import Extras, extras_options
from dshlab.cli.groups import Grouped
from dshlab.cli.job_options import job_options
from dshlab.cli.keeping import Keeper
from dshlab.cli.options import json_option, overwrite_option
from dshlab.cli.output import progress_bar, remark, show_json, show_warnings
from dshlab.cli.row_text import RowPrinter, cause, csv_option, exit_for, output_form
from dshlab.cli.run_list import read_runs
from dshlab.cli.signals import stopping_cleanly
from dshlab.errors import DshlabError, plain_text
from dshlab.io.finding import find_files
from dshlab.io.inputs import file_identity
from dshlab.io.result_files import is_saved_result
from dshlab.results.batch_table import Batch, Row
from dshlab.results.intensity import IntensityNoise
from dshlab.results.result import Result
from dshlab.results.saving import draw_figure

_MOST_JOBS = 61  # that Windows allows


@click.command("analyze", cls=Grouped, first="delay fiber sample-rate channel out")
@click.argument("names", metavar="FILE|FOLDER...", nargs=-1, type=click.Path(readable=False))
@job_options
@click.option("--runs", metavar="FILE", help="A CSV that lists files, each with its own options.")
@click.option("--combine", is_flag=True, help="One estimate from all files, not a row for each.")
@click.option("--resume", is_flag=True, help="Skip the files whose results --out already holds.")
@click.option(
    "--jobs",
    type=click.IntRange(1),
    default=1,
    metavar="NUMBER",
    help="Files to analyse at once, on as many cores.",
)
@extras_options
@json_option
@csv_option
@click.option("--out", type=Path, metavar="DIR", help="Save JSON, the spectrum and a figure here.")
@overwrite_option
def command(
    names: tuple[str, ...],
    job: Job,
    runs: str | None,
    combine: bool,
    resume: bool,
    jobs: int,
    extras: Extras,
    as_json: bool,
    as_csv: bool,
    out: Path | None,
    overwrite: bool,
) -> None:
    """The intrinsic linewidth and the frequency-noise spectrum of the laser in each FILE.

    A FILE holds a record against time, a spectrum analyzer's sweep or a table of noise. Several
    files, a folder or a pattern such as "lot/*.csv" give a table, or with --json a line each. If
    one file cannot be used, the others go on.

    The exit status is 1 after an error, 3 if a laser fails its limit or mask, and 4 if none fails
    and one is undecided.
    """
    form, given = output_form(as_json, as_csv), click.get_current_context().params
    if not names and not runs:
        raise click.UsageError("Missing argument 'FILE|FOLDER...', or else '--runs'.")
    if combine and (runs or resume):
        raise DshlabError("--combine makes one result with one set of options: leave it out")
    if resume and not out:
        raise DshlabError("--resume needs --out, with the folder of the run that is to go on")
    lists = [name for name in (runs, given["mask"]) if name]
    files = _files(names, [*lists, *job.other_files])
    tasks = read_runs(runs, files, given) if runs else [Task(file, job) for file in files]
    if not runs:
        job.inputs.require_one_pair(files)
    # A folder gives a table even on the day that it holds one file.
    table = not combine and bool(len(tasks) > 1 or resume or runs or files[0] not in names)
    if (form == "csv" or (table and form == "text")) and (
        extras.full or extras.intensity or extras.methods
    ):
        raise DshlabError("a table has no room for --full, --methods or --rin: use --json")
    inputs = [name for task in tasks for name in (task.file, *task.job.other_files)] + lists
    kept = [Task("combined", job)] if combine else tasks
    keeper = Keeper(kept, inputs, out, extras, overwrite=overwrite, resume=resume, table=table)
    with stopping_cleanly(), _workers(min(jobs, len(tasks), _MOST_JOBS)) as executor:
        if table:
            _table(tasks, executor, keeper, extras, form)
        else:
            with closing(keeper):
                _single(files, job, executor, combine, keeper, extras, form)


def _files(names: Sequence[str], others: Sequence[str]) -> list[str]:
    """The recordings, less any of the `others`, such as the background, in the same folder."""
    if saved := next(filter(is_saved_result, names), None):
        raise DshlabError(f"{saved} is a saved result: `dshlab info` and `dshlab table` show it")
    apart = set(map(file_identity, others))
    found = find_files(names, results=False)
    files = [file for file in found if file in names or file_identity(file) not in apart]
    if names and not files:
        raise DshlabError(f"there is nothing to analyse in {names[0]} but what the options name")
    return files


def _single(
    files: list[str],
    job: Job,
    executor: Executor | None,
    combine: bool,
    keeper: Keeper,
    extras: Extras,
    form: str,
) -> None:
    """Show and save the only result: of one file, or of all together."""
    try:
        batch = _combined(files, job, executor) if combine else _one(files[0], job)
    except DshlabError as error:
        keeper.keep_failure(0, str(error))
        raise
    row = Row("combined", batch.combined) if combine else batch[0]
    result, used = row.result, [each.path for each in batch if not each.error]
    assert result is not None
    noise = _intensity(extras, result, job, used)
    if form == "csv":
        click.echo(batch.to_csv(), nl=False)
    elif form == "json":
        show_json(extras.numbers(result, noise))
    else:
        click.echo(extras.text(result, noise))
    show_warnings(result.warnings)
    if saved := keeper.keep(0, row, noise):
        remark(plain_text(f"Saved {', '.join(map(str, saved))}"))
    if len(used) < len(files):
        raise DshlabError(f"{len(files) - len(used)} of {len(files)} files could not be used")
    exit_for([result.verdict])


def _one(file: str, job: Job) -> Batch:
    with progress_bar(plain_text(Path(file).name)) as progress:
        result = job.analyze(file, progress)
    source = result.source
    if source.name != str(Path(file)) or source.records > 1:
        averaged = f": the average of {source.records} segments" * (source.records > 1)
        remark(plain_text(f"Analysed {source.name}{averaged}"))
    return Batch((Row(file, result),))


def _combined(files: list[str], job: Job, executor: Executor | None) -> Batch:
    with progress_bar(f"{len(files)} files") as progress:
        batch = job.combine(files, executor, progress)
    failed = [row for row in batch if row.error]
    for row in failed:
        remark(plain_text(f"Left out {row.path}: {cause(row)}"))
    if not batch.combined:
        raise DshlabError(f"{len(failed)} of {len(files)} files could not be used")
    remark(f"Combined {len(files) - len(failed)} of {len(files)} files")
    return batch


def _table(
    tasks: list[Task], executor: Executor | None, keeper: Keeper, extras: Extras, form: str
) -> None:
    """Rows are saved and printed as they come, so that an interruption loses none."""
    if keeper.done:
        remark(f"Going on: {len(keeper.done)} of {len(tasks)} files have their results")
    judged = any(task.job.limit or task.job.mask for task in tasks)
    printer = RowPrinter(form, [t.file for t in tasks], [t.job.columns for t in tasks], judged)
    waiting = [task for index, task in enumerate(tasks) if index not in keeper.done]
    # On a terminal the rows show the progress, and a bar would be drawn over them.
    bar = nullcontext() if sys.stdout.isatty() else progress_bar("Files")
    draw = draw_figure if keeper.wants_figures else None
    try:
        with (
            closing(keeper),
            bar as progress,
            closing(rows_of(waiting, executor, progress, draw)) as rows,
        ):
            for index, task in enumerate(tasks):
                row, png = (keeper.earlier(index), None) if index in keeper.done else next(rows)
                noise = _intensity(extras, row.result, task.job, [row.path]) if row.result else None
                if index not in keeper.done:
                    keeper.keep(index, row, noise, png)
                more = extras.numbers(row.result, noise) if row.result and form == "json" else {}
                printer.add(row, more)
    except KeyboardInterrupt:
        fate = "Nothing was saved: --out DIR would keep the results"
        if keeper.where:
            fate = f"To go on from {keeper.where}, repeat the command with --resume"
        raise DshlabError(f"stopped before all {len(tasks)} files were done. {fate}") from None
    finally:
        printer.show_warnings()
    if keeper.where:
        remark(plain_text(f"Saved {keeper.where}"))
    elif form == "text":
        remark("The results were not saved: --out DIR would keep them")
    printer.conclude()


def _intensity(
    extras: Extras, result: Result, job: Job, files: Iterable[str]
) -> IntensityNoise | None:
    """The intensity noise, if it is wanted. Its failure must not cost the linewidth."""
    try:
        traces = (trace for file in files for trace, _ in job.inputs.read(file))
        return extras.measure(result, traces, job)
    except DshlabError as error:
        remark(f"Warning: no intensity noise: {error}")
        return None


@contextmanager
def _workers(count: int) -> Iterator[Executor | None]:
    if count < 2:
        yield None
        return
    # Spawned, as on Windows: a fork would copy the progress bar's thread in mid-step.
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _prepare_worker)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    os.environ.setdefault("DSHLAB_THREADS", "1")  # the files already share the cores
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, without a traceback
