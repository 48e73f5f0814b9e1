"""A list of runs: a CSV file that gives each file its own options and the user's own columns."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from dshlab.analysis.batch import Job, Task
from dshlab.cli.job_options import FILE_OPTIONS, JOB_OPTIONS, make_job
from dshlab.cli.options import Quantity
from dshlab.cli.output import remark, some_names
from dshlab.errors import DshlabError, plain_text
from dshlab.io.finding import find_files
from dshlab.io.inputs import file_identity
from dshlab.io.labels import split_unit
from dshlab.io.text.sheet import Sheet, read_sheet
from dshlab.noise_table import unit_named
from dshlab.results.batch_table import CSV_COLUMNS

_FILE = ("file", "files", "filename", "filepath", "path")
_OPTIONS = {flag.replace("-", ""): option for option in JOB_OPTIONS for flag in option.opts}
_OPTIONS |= {f"{name}length": _OPTIONS[name] for name in ("fiber", "fibre")}
_RIVALS = {"delay": "fiber", "fiber": "delay"}  # either replaces the command line's other


def read_runs(path: str, files: Sequence[str], usual: Mapping[str, Any]) -> list[Task]:
    """Each row's file and job. `usual` holds the command line's options, for the empty cells.

    If `files` are given, only their rows are taken.
    """
    try:
        sheet = read_sheet(Path(path), lambda names: bool(_file_columns(names)), "a column `file`")
        column = _file_columns(sheet.names)[0]
        options, own = _sorted_columns(sheet, column)
        folder, tasks = os.path.dirname(path), []
        columns = {name: _own_cells(sheet, index) for index, name in own.items()}
        for line, cells in sheet.rows.items():
            try:
                if not cells[column]:
                    raise DshlabError("it names no file: fill that in, or delete the line")
                job = _job(sheet, cells, options, usual, folder)
                job = replace(job, columns={name: texts[line] for name, texts in columns.items()})
                found = find_files([_located(cells[column], folder, files)], results=False)
            except DshlabError as error:
                raise DshlabError(f"line {line}: {error}") from error
            tasks += [Task(file, job) for file in found]
        if not tasks:
            raise DshlabError("it has no rows under its names")
    except DshlabError as error:
        raise DshlabError(f"cannot read the list of runs {path}: {error}") from error
    # A misspelt option would pass for a column of the user's own.
    flags = ", ".join(option.opts[0] for option in options.values()) or "no option"
    remark(plain_text(f"{path} sets {flags}; your own columns: {', '.join(columns) or 'none'}"))
    return _chosen(tasks, files, path) if files else tasks


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _file_columns(names: Sequence[str]) -> list[int]:
    keys = list(map(_key, names))
    return [keys.index(name) for name in _FILE if name in keys]


def _sorted_columns(sheet: Sheet, file: int) -> tuple[dict[int, click.Parameter], dict[int, str]]:
    """The columns that set options, and the names of the user's own, by their places."""
    options, own = {}, {}
    for index, name in enumerate(sheet.names):
        if index == file or not (name or any(row[index] for row in sheet.rows.values())):
            continue
        option = _OPTIONS.get(_key(name)) or _OPTIONS.get(_key(split_unit(name)[0]))
        cells = (row[index] for row in sheet.rows.values())
        # To a test engineer, a "unit" is a laser.
        if option and (option.name != "unit" or any(map(unit_named, cells))):
            options[index] = option
        else:
            name = " ".join(name.split()) or f"column {index + 1}"
            own[index] = name + " (own)" * (name in CSV_COLUMNS)
    names = [*own.values(), *(option.opts[0] for option in options.values() if not option.multiple)]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise DshlabError(f"it has two columns for {twice[0]}: rename one, or delete it")
    return options, own


def _own_cells(sheet: Sheet, index: int) -> dict[int, str]:
    """The cells by their lines; numbers as Python writes them, if the column holds nothing else."""
    cells = {line: row[index] for line, row in sheet.rows.items()}
    try:
        numbers = {line: sheet.number(cell) for line, cell in cells.items() if cell}
    except DshlabError:
        return cells  # only a figure needs their values, and will ask
    if not all(numbers.values()):
        return cells
    return cells | {
        line: " ".join(number).strip()
        for line, number in numbers.items()
        if number and (not number[1] or "," in cells[line].removesuffix(number[1]))
    }


def _job(
    sheet: Sheet,
    cells: Sequence[str],
    options: Mapping[int, click.Parameter],
    usual: Mapping[str, Any],
    folder: str,
) -> Job:
    values: dict[str, Any] = {}
    for index, option in options.items():
        if not (text := cells[index]):
            continue
        name, heading = str(option.name), sheet.names[index]
        if name in FILE_OPTIONS:
            text = _located(text, folder) if name != "cross" or "." in text else text
        elif isinstance(option.type, Quantity) or option.type is click.FLOAT:
            if number := sheet.number(text):
                unit = split_unit(heading)[1]
                in_capitals = heading.isupper() and unit[-1:] in (
                    "S",
                    "M",
                )  # nobody means megametres
                text = number[0] + (number[1] or (unit.lower() if in_capitals else unit))
        elif isinstance(option.type, click.Choice):
            text = next((c for c in option.type.choices if c.lower() == text.lower()), text)
        try:
            if option.multiple:
                earlier = values.get(name, usual[name])
                values[name] = (*earlier, *(option.type(part) for part in text.split()))
            else:
                values[name] = option.type(text)
        except click.BadParameter as error:
            raise DshlabError(
                f"the column {heading!r} sets {option.opts[0]}, and {error.message.rstrip('.')}; "
                "if the column is your own, rename it"
            ) from error
    replaced = {_RIVALS[name]: None for name in values if name in _RIVALS}
    return make_job({**usual, **replaced, **values})


def _located(name: str, folder: str, files: Sequence[str] = ()) -> str:
    """A name in the list is of one of `files`, of a file beside the list, or of one from here."""
    name = name.replace("\\", "/")  # the list may come from Windows
    beside = os.path.normpath(os.path.join(folder, name))
    if os.path.lexists(beside) and not files:
        return beside
    given = [f for f in files if name in (os.path.basename(f), Path(f).stem)]
    if len(given) == 1 and not os.path.lexists(beside):
        return given[0]
    return name if os.path.lexists(name) and not os.path.lexists(beside) else beside


def _chosen(tasks: list[Task], files: Sequence[str], path: str) -> list[Task]:
    listed, given = {file_identity(task.file) for task in tasks}, set(map(file_identity, files))
    if strays := [file for file in files if file_identity(file) not in listed]:
        raise DshlabError(
            f"{path} has no row for {some_names(strays)}: add them, or name no files and let "
            "the list choose"
        )
    if others := [task.file for task in tasks if file_identity(task.file) not in given]:
        remark(plain_text(f"In {path}, but not among the files given: {some_names(others)}"))
    return [task for task in tasks if file_identity(task.file) in given]
