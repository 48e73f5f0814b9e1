"""A folder of saved results, whose summary always says what the folder holds."""

from __future__ import annotations

import csv
import json
import os
import re
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from pathlib import Path

from dshlab._files import staged
from dshlab.errors import DshlabError
from dshlab.io.finding import expand, natural_order
from dshlab.io.inputs import file_identity
from dshlab.io.result_files import (
    ARCHIVE,
    ENDINGS,
    FAILURE,
    SUMMARY,
    archive_path,
    is_saved_result,
    result_name,
)
from dshlab.results.batch_table import Batch, Cells, Row, column_names, csv_cell, csv_text
from dshlab.results.saving import load_result

SUPERSEDED = "superseded"  # the subfolder for what would be stale, but must not be lost


def load_results(paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> Batch:
    """Saved results as a table.

    Parameters
    ----------
    paths
        Folders that `dshlab analyze --out` or `Result.save` wrote, patterns, or single results.

    Returns
    -------
    Batch
        As `analyze_files` gives it, with a row too for each file whose analysis failed.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise DshlabError("expected the paths of saved results, or of folders that hold some")
    return Batch(tuple(saved_rows(given).values()))


def saved_rows(names: Iterable[str | os.PathLike[str]]) -> dict[Path, Row]:
    """Each result once, by its archive or by the note of its failure."""
    rows: dict[Path, Row] = {}
    for name in names:
        paths = expand([name], lambda p: p.endswith(FAILURE) or is_saved_result(p), "saved results")
        if os.path.isdir(name):
            rows |= _in_summarys_order(Path(name), {p: _row(p) for p in _stores(paths)})
        elif os.path.basename(name) != SUMMARY:  # a shell's out/* names that too
            for path in _stores(paths):
                # A name that is mistyped is no laser that failed.
                rows[path] = _row(path) if path.exists() else Row(str(path), load_result(path))
    first_names = {path.resolve(): path for path in reversed(rows)}
    return {path: row for path, row in rows.items() if first_names[path.resolve()] == path}


def _stores(paths: Iterable[str]) -> list[Path]:
    return list(dict.fromkeys(Path(p) if p.endswith(FAILURE) else archive_path(p) for p in paths))


def _row(path: Path) -> Row:
    if path.name.endswith(FAILURE):
        try:
            note = json.loads(path.read_text(encoding="utf-8"))
            return Row(str(note["file"]), None, str(note["error"]), dict(note.get("columns", {})))
        except (OSError, ValueError, KeyError, TypeError):
            return Row(str(path), error="the analysis failed, and this note of it cannot be read")
    try:
        result = load_result(path)
    except DshlabError as error:
        return Row(str(path), error=str(error))
    if result.run:
        return Row(result.run.file, result, columns=result.run.columns)
    return Row(result.source.name or result_name(path), result)


def _summary(folder: Path) -> list[list[str]]:
    try:
        with (folder / SUMMARY).open(encoding="utf-8-sig", errors="replace", newline="") as file:
            return [row for row in csv.reader(file) if row]
    except (OSError, csv.Error):
        return []


def _in_summarys_order(folder: Path, rows: dict[Path, Row]) -> dict[Path, Row]:
    """The summary keeps the order in which the files were given."""
    place = {cells[0]: index for index, cells in enumerate(_summary(folder))}
    order = sorted(rows, key=lambda path: place.get(csv_cell(rows[path].path), len(place)))
    return {path: rows[path] for path in order}


class ResultFolder:
    """Keeps a folder's results, its notes of failures and its summary in step."""

    def __init__(self, path: Path) -> None:
        self.path, self.summary = path, path / SUMMARY
        found = (p for end in (FAILURE, ARCHIVE) for p in path.glob(f"*{end}"))
        rows = {p: _row(p) for p in sorted(found, key=lambda p: natural_order(p.name))}
        self._cells: dict[str, Cells] = {
            re.sub(rf"({FAILURE}|{ARCHIVE})$", "", p.name): row.cells()
            for p, row in _in_summarys_order(path, rows).items()
        }

    def __len__(self) -> int:
        return len(self._cells)

    def names(self, files: Sequence[str]) -> list[str]:
        """A name for each file's results. A file that has been here keeps its own."""
        known: dict[str, deque[str]] = defaultdict(deque)
        for name, cells in self._cells.items():
            # Not a name that the user chose in Result.save.
            if re.fullmatch(rf"{re.escape(_stem(cells['file']))}(-\d+)?", name):
                known[file_identity(cells["file"])].append(name)
        kept = [names.popleft() if (names := known[file_identity(f)]) else None for f in files]
        return result_names(files, kept)

    def summary_holds_more(self, files: Sequence[str]) -> bool:
        """Whether writing the summary anew would lose something, such as a column of notes."""
        if not os.path.lexists(self.summary):
            return False
        names, *rows = _summary(self.path) or [[""]]
        ours = {csv_cell(f) for f in (*files, *(cells["file"] for cells in self._cells.values()))}
        columns = set(map(csv_cell, column_names(self._cells.values())))
        return not (set(names) <= columns and {row[0] for row in rows} <= ours)

    def files(self, name: str) -> list[Path]:
        """All that may belong to the result `name`."""
        return [self.path / f"{name}{ending}" for ending in (*ENDINGS, FAILURE)]

    def record(self, name: str, row: Row, saved: Sequence[Path], replacing: bool) -> list[Path]:
        """Take note that `row` was just `saved`, or failed.

        If it is `replacing` an earlier result, what is left of that is moved away, and returned.
        """
        *parts, note = self.files(name)
        stale = [p for p in parts if replacing and p not in saved and os.path.isfile(p)]
        try:
            for path in stale:
                (self.path / SUPERSEDED).mkdir(exist_ok=True)
                path.replace(self.path / SUPERSEDED / path.name)
            note.unlink(missing_ok=True)
        except OSError as error:
            raise DshlabError(f"cannot move {error.filename}: {error.strerror}") from error
        if row.error:
            with staged([note], True) as (draft,):
                text = json.dumps(row.to_dict(), indent=2)
                draft.write_text(text + "\n", encoding="utf-8")
        # Where the file system ignores case, these files have replaced those of that name.
        for other in [n for n in self._cells if n != name and n.casefold() == name.casefold()]:
            if any(p.exists() and p.samefile(q) for p, q in self._pairs(name, other)):
                del self._cells[other]
        self._cells[name] = row.cells()
        return stale

    def _pairs(self, name: str, other: str) -> list[tuple[Path, Path]]:
        return [
            (p, q) for p, q in zip(self.files(name), self.files(other), strict=True) if q.exists()
        ]

    def write_summary(self) -> None:
        with staged([self.summary], True) as (draft,):
            draft.write_text(csv_text(list(self._cells.values())), encoding="utf-8")


def result_names(files: Sequence[str], kept: Sequence[str | None] = ()) -> list[str]:
    """A name for each file's results, unless it has `kept` one; distinct whatever their case.

    A file whose name is taken gets a number, but never one that makes it another file's name.
    """
    stems = list(map(_stem, files))
    own, taken = {stem.casefold() for stem in stems}, {name.casefold() for name in kept if name}
    names = []
    for stem, earlier in zip(stems, kept or [None] * len(files), strict=True):
        name, number = earlier or stem, 1
        while not earlier and (name.casefold() in taken or (number > 1 and name.casefold() in own)):
            number += 1
            name = f"{stem}-{number}"
        taken.add(name.casefold())
        names.append(name)
    return names


def _stem(file: str) -> str:
    return re.sub(r"\.iq$", "", Path(file).stem) or "result"
