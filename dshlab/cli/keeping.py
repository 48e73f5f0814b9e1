"""Saves what `dshlab analyze` finds, so that nothing is lost and nothing stale is left."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dshlab._files import require_free, require_not_input
from dshlab.analysis.batch import Task
from dshlab.cli.extras import Extras
from dshlab.cli.output import remark, some_names
from dshlab.cli.signals import uninterrupted
from dshlab.errors import DshlabError, plain_text
from dshlab.io.result_files import ARCHIVE, SUMMARY
from dshlab.io.sources import File
from dshlab.results.batch_table import Row
from dshlab.results.folder import SUPERSEDED, ResultFolder, result_names
from dshlab.results.intensity import IntensityNoise
from dshlab.results.result import Result
from dshlab.results.run import Run
from dshlab.results.saving import load_result, result_paths, save_result

_SUMMARY_EVERY = 2.0  # s: often enough for a power cut, and not for each of thousands of rows


class Keeper:
    """The files of one command. Making it refuses, before the work, what could not be saved.

    `inputs` are all the files that are read. Only a `table` begins a summary, but any run keeps
    one up to date.
    """

    def __init__(
        self,
        tasks: Sequence[Task],
        inputs: Sequence[str],
        out: Path | None,
        extras: Extras,
        *,
        overwrite: bool,
        resume: bool,
        table: bool,
    ) -> None:
        self._tasks, self._out, self._extras = tasks, out, extras
        self._folder = folder = ResultFolder(out) if out else None
        files = [task.file for task in tasks]
        self._names = result_names(files) if folder is None else folder.names(files)
        self._replacing = [overwrite] * len(tasks)
        self._moved: list[Path] = []
        self._summed_up, self._due = False, 0.0
        #: The tasks, by their places, whose results are there already.
        self.done: set[int] = set()
        if folder is not None:
            self._summed_up = table or folder.summary.exists()
            if self._summed_up and folder.summary_holds_more(files):
                self._summed_up = table  # it is not ours, or has been edited
                require_not_input([folder.summary] * table, inputs)
                require_free([folder.summary] * table, overwrite)
            own = [path for name in self._names for path in folder.files(name)]
            require_not_input([*own, *[folder.summary] * self._summed_up], inputs)
        if resume:
            self._find_done(overwrite)
        for index in sorted({*range(len(tasks))} - self.done):
            require_not_input(paths := self._paths(index), inputs)
            try:
                require_free(paths, self._replacing[index])
            except DshlabError as error:
                if table and not resume and self._archive(index):
                    raise DshlabError(f"{error}; or go on from there (--resume)") from error
                raise

    def earlier(self, index: int) -> Row:
        """The row of a task that is `done`."""
        task, archive = self._tasks[index], self._archive(index)
        assert archive is not None
        return Row(task.file, load_result(archive), columns=task.job.columns)

    @property
    def wants_figures(self) -> bool:
        return bool(self._out and self._extras.figure)

    def keep(
        self, index: int, row: Row, noise: IntensityNoise | None = None, png: bytes | None = None
    ) -> list[Path]:
        """Save a task's result or its failure, and return the files written.

        The result's figure is drawn here, unless it comes as `png`.
        """
        name, replacing, saved = self._names[index], self._replacing[index], []
        with uninterrupted():
            if result := row.result:
                run = Run(row.path, dict(row.columns), self._options(index))
                result = replace(result, run=run)
                if self._out:
                    numbers, figure = self._extras.numbers(result, noise), self._extras.figure
                    saved = save_result(result, self._out, name, replacing, numbers, png or figure)
                saved += self._extras.save(result, noise, self._out, name, replacing)
            if self._folder is not None:
                self._moved += self._folder.record(name, row, saved, replacing)
                if time.monotonic() > self._due:
                    with suppress(DshlabError):  # open in a spreadsheet, perhaps: `close` tells
                        self._sum_up()
        return saved

    def keep_failure(self, index: int, error: str) -> None:
        """A lone file's failure is noted only among other results, and not for a mistyped name."""
        task = self._tasks[index]
        if self._folder and (task.file == "combined" or Path(task.file).exists()):
            self.keep(index, Row(task.file, error=error, columns=task.job.columns))

    def close(self) -> None:
        if self._moved:
            where = self._moved[0].parent / SUPERSEDED
            names = some_names([path.name for path in self._moved])
            remark(plain_text(f"Moved what is out of date to {where}: {names}"))
        with uninterrupted():
            self._sum_up()

    def _sum_up(self) -> None:
        if self._folder and self._summed_up:
            self._folder.write_summary()
            self._due = time.monotonic() + _SUMMARY_EVERY

    def _paths(self, index: int) -> list[Path]:
        name, posterior = self._names[index], self._tasks[index].job.settings["method"] == "bayes"
        saved = result_paths(self._out, name, posterior, self._extras.figure) if self._out else []
        return saved + self._extras.paths(self._out, name)

    def _archive(self, index: int) -> Path | None:
        path = self._out and self._out / f"{self._names[index]}{ARCHIVE}"
        return path if path and path.is_file() else None

    def _options(self, index: int) -> str:
        job = self._tasks[index].job
        mask = job.mask and {
            **vars(job.mask),
            "frequency": [*job.mask.frequency],
            "psd": [*job.mask.psd],
        }
        return hashlib.sha256(repr((job, mask, self._extras)).encode()).hexdigest()[:16]

    def _find_done(self, overwrite: bool) -> None:
        outdated = []
        for index, task in enumerate(self._tasks):
            if not (archive := self._archive(index)):
                continue
            try:
                result = load_result(archive)
                current = result.run is not None and result.run.options == self._options(index)
                current = current and _has_same_inputs(result, task)
            except DshlabError:
                current = False
            # The intensity noise and the posterior's picture may have failed, and would again.
            needed = (p for p in self._paths(index) if not p.name.endswith((".rin.csv", "ior.png")))
            if not current:
                outdated.append(self._names[index])
            elif all(path.exists() for path in needed):
                self.done.add(index)
            else:
                self._replacing[index] = True
        if outdated and not overwrite:
            raise DshlabError(
                f"the results for {some_names(outdated)} in {self._out} come from other options or "
                "other data: add --overwrite to make those again"
            )

    @property
    def where(self) -> str | None:
        """What was kept, in words; None if nothing."""
        return f"the results and {SUMMARY} in {self._out}" if self._out else None


def _has_same_inputs(result: Result, task: Task) -> bool:
    """Whether each file that the result came from is as it was then."""
    if result.run is None or Path(result.run.file).name != Path(task.file).name:
        return False
    folders = {Path(name).parent for name in (task.file, *task.job.other_files)}
    try:
        return bool(result.source.files) and all(
            any(
                then in File(folder / then.name).fingerprints()
                for folder in folders
                if (folder / then.name).is_file()
            )
            for then in result.source.files
        )
    except OSError:
        return False
