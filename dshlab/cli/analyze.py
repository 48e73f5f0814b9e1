"""`dshlab analyze`."""

from __future__ import annotations

import json
import multiprocessing
import os
import re
import signal
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from dshlab._files import require_free, require_not_input, staged
from dshlab.analysis.batch import Job
from dshlab.cli.extras import Extras, extras_options
from dshlab.cli.files import center_option, channel_key, files_argument, reading_options
from dshlab.cli.options import Quantity, analysis_options, json_option, overwrite_option
from dshlab.cli.output import progress_bar, remark, show_json, show_warnings
from dshlab.derived.tables import COLUMNS
from dshlab.errors import DshlabError, plain_text
from dshlab.io.inputs import Inputs
from dshlab.io.reading import Choice
from dshlab.results.batch_table import CSV_COLUMNS, Batch, Row
from dshlab.results.intensity import IntensityNoise
from dshlab.results.result import Result
from dshlab.results.saving import result_paths

_SUMMARY = "summary.csv"
_CELLS = (23, 20, 0)  # characters for the linewidth, the delay and the warnings
_MOST_JOBS = 61  # that Windows allows


@dataclass(frozen=True)
class _Output:
    """Where results go, and in what form."""

    as_json: bool
    as_csv: bool
    folder: Path | None
    overwrite: bool
    posterior: bool
    extras: Extras
    inputs: Sequence[str]

    def reserve(self, names: Sequence[str]) -> None:
        """Refuse before the work what could not be saved after it."""
        paths = [path for name in names for path in self.extras.paths(self.folder, name)]
        if self.folder:
            paths += [p for name in names for p in result_paths(self.folder, name, self.posterior)]
            paths += [self.folder / _SUMMARY] * (len(names) > 1)
        require_not_input(paths, self.inputs)
        require_free(paths, self.overwrite)

    def intensity(self, result: Result, job: Job, files: Iterable[str]) -> IntensityNoise | None:
        """The intensity noise, if it is wanted. Its failure must not cost the linewidth."""
        try:
            traces = (trace for file in files for trace, _ in job.inputs.read(file))
            return self.extras.measure(result, traces, job)
        except DshlabError as error:
            remark(f"Warning: no intensity noise: {error}")
            return None

    def save(self, result: Result, noise: IntensityNoise | None, name: str) -> list[Path]:
        saved = []
        if self.folder:
            numbers = self.extras.numbers(result, noise)
            saved = result.save(self.folder, name, overwrite=self.overwrite, numbers=numbers)
        return saved + self.extras.save(result, noise, self.folder, name, self.overwrite)

    def deliver(
        self, result: Result, noise: IntensityNoise | None, name: str, table: Batch
    ) -> None:
        """Show and save the only result."""
        if self.as_csv:
            click.echo(table.to_csv(), nl=False)
        elif self.as_json:
            show_json(self.extras.numbers(result, noise))
        else:
            click.echo(self.extras.text(result, noise))
        show_warnings(result.warnings)
        if saved := self.save(result, noise, name):
            remark(plain_text(f"Saved {', '.join(map(str, saved))}"))


@click.command("analyze")
@files_argument
@analysis_options
@reading_options
@click.option("--cross", metavar="CHANNEL|FILE", help="A second detector, for the cross-spectrum.")
@click.option(
    "--calibration",
    metavar="FILE",
    help="For a hybrid or a 3x3 coupler: a record in which the phase goes round.",
)
@click.option(
    "--dark", metavar="FILE", help="A record with one arm blocked, to check the receiver."
)
@click.option(
    "--background",
    metavar="FILE",
    help="A record or a sweep with the fibre taken out, whose noise is subtracted.",
)
@click.option("--start", type=Quantity("s"), help="Analyse only from this time in the record: 1ms.")
@click.option("--stop", type=Quantity("s"), help="And only up to this time.")
@center_option
@click.option("--gate-time", type=Quantity("s"), help="A counter's gate, if the file does not say.")
@click.option("--combine", is_flag=True, help="One estimate from all files, not a row for each.")
@click.option(
    "--jobs",
    type=click.IntRange(1),
    default=1,
    metavar="NUMBER",
    help="Files to analyse at once, on as many cores.",
)
@extras_options
@json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print a CSV table instead of text.")
@click.option("--out", type=Path, metavar="DIR", help="Save JSON, the spectrum and a figure here.")
@overwrite_option
def command(
    files: list[str],
    settings: dict[str, Any],
    choice: Choice,
    cross: str | None,
    calibration: str | None,
    dark: str | None,
    background: str | None,
    start: float | None,
    stop: float | None,
    center: float | None,
    gate_time: float | None,
    combine: bool,
    jobs: int,
    extras: Extras,
    as_json: bool,
    as_csv: bool,
    out: Path | None,
    overwrite: bool,
) -> None:
    """The intrinsic linewidth and the frequency-noise spectrum of the laser in each FILE.

    A FILE holds a record against time, or a spectrum analyzer's sweep.
    The spectra of a file's segments are averaged. Several files give a table, or with --json a
    line each. If one of them fails, the others go on and the exit status is 1.
    """
    if as_json and as_csv:
        raise DshlabError("give either --json or --csv, not both")
    tabled = as_csv or (len(files) > 1 and not combine and not as_json)
    if tabled and (extras.full or extras.intensity or extras.methods):
        raise DshlabError("a table has no room for --full, --methods or --rin: use --json")
    second = None if cross is None else channel_key(cross)
    companions = calibration, dark, background
    job = Job(Inputs(choice, second, center, gate_time, start, stop), settings, *companions)
    job.inputs.require_one_pair(files)
    inputs = [*files, *filter(None, [job.inputs.cross_file, *companions])]
    output = _Output(as_json, as_csv, out, overwrite, settings["method"] == "bayes", extras, inputs)
    if len(files) == 1 and not combine:
        _one(files[0], job, output)
        return
    with _workers(min(jobs, len(files), _MOST_JOBS)) as executor:
        failed = (_combined if combine else _table)(files, job, executor, output)
    if failed:
        raise DshlabError(f"{failed} of {len(files)} files could not be used")


def _one(file: str, job: Job, output: _Output) -> None:
    output.reserve(names := _names([file]))
    with progress_bar(plain_text(Path(file).name)) as progress:
        result = job.analyze(file, progress)
    source = result.source
    if source.name != str(Path(file)) or source.records > 1:
        averaged = f": the average of {source.records} segments" * (source.records > 1)
        remark(plain_text(f"Analysed {source.name}{averaged}"))
    noise = output.intensity(result, job, [file])
    output.deliver(result, noise, names[0], Batch((Row(file, result),)))


def _combined(files: list[str], job: Job, executor: Executor | None, output: _Output) -> int:
    output.reserve(["combined"])
    with progress_bar(f"{len(files)} files") as progress:
        batch = job.combine(files, executor, progress)
    failed = [row for row in batch if row.error]
    for row in failed:
        remark(plain_text(f"Left out {row.path}: {_cause(row)}"))
    if batch.combined:
        remark(f"Combined {len(files) - len(failed)} of {len(files)} files")
        noise = output.intensity(batch.combined, job, (row.path for row in batch if not row.error))
        output.deliver(batch.combined, noise, "combined", batch)
    return len(failed)


def _table(files: list[str], job: Job, executor: Executor | None, output: _Output) -> int:
    """Rows are printed and saved as they come, so that an interruption loses none."""
    output.reserve(names := _names(files))
    width = max(len(file) for file in ["File", *files])
    table, failed = [",".join(CSV_COLUMNS) + "\n"], 0
    if not output.as_json:
        heading = _line(width, "File", "Linewidth (95%)", "Delay", "Warnings")
        click.echo(table[0] if output.as_csv else heading, nl=False)
    remarks = []
    # On a terminal the rows show the progress, and a bar would be drawn over them.
    with nullcontext() if sys.stdout.isatty() else progress_bar("Files") as progress:
        for name, row in zip(names, job.rows(files, executor, progress), strict=True):
            table.append(row.to_csv())
            noise = output.intensity(row.result, job, [row.path]) if row.result else None
            if output.as_json:
                more = output.extras.numbers(row.result, noise) if row.result else {}
                click.echo(json.dumps(row.to_dict() | more, allow_nan=False))
            else:
                click.echo(table[-1] if output.as_csv else _row_text(row, width), nl=False)
            if row.result:
                remarks += [f"Warning: {row.path}: {notice}" for notice in row.result.warnings]
                output.save(row.result, noise, name)
            else:
                failed += 1
                if not sys.stdout.isatty():
                    remarks.append(f"Error: {row.path}: {_cause(row)}")
    for text in remarks:
        remark(plain_text(text))
    if output.folder:
        with staged([output.folder / _SUMMARY], output.overwrite) as (draft,):
            draft.write_text("".join(table), encoding="utf-8")
        remark(plain_text(f"Saved the results and {_SUMMARY} in {output.folder}"))
    return failed


def _row_text(row: Row, width: int) -> str:
    if not (result := row.result):
        return _line(width, row.path, f"error: {_cause(row)}")
    delay = result.delay.format("s") if result.delay else ""
    codes = " ".join(notice.code for notice in result.warnings)
    if not codes or len(_line(width, row.path, "", "", codes)) <= COLUMNS + 1:
        return _line(width, row.path, str(result.linewidth), delay, codes)
    below = textwrap.fill(codes, COLUMNS, initial_indent="  Warnings: ", subsequent_indent=" " * 12)
    return _line(width, row.path, str(result.linewidth), delay) + below + "\n"


def _line(width: int, file: str, *cells: str) -> str:
    padded = [file.ljust(width), *map(str.ljust, cells, _CELLS)]
    return plain_text("  ".join(padded)).rstrip() + "\n"


def _cause(row: Row) -> str:
    return (row.error or "").removeprefix(plain_text(f"cannot read {Path(row.path)}: "))


def _names(files: Sequence[str]) -> list[str]:
    """A name for each file's results; distinct even where the file system ignores case.

    A file whose name is taken gets a number, but never one that makes it another file's name.
    """
    stems = [re.sub(r"\.iq$", "", Path(file).stem) or "result" for file in files]
    own = {stem.casefold() for stem in stems}
    names: dict[str, str] = {}
    for stem in stems:
        name, number = stem, 1
        while name.casefold() in names or (number > 1 and name.casefold() in own):
            number += 1
            name = f"{stem}-{number}"
        names[name.casefold()] = name
    return list(names.values())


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
