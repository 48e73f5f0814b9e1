"""The outcome of many files: a row for each, as objects, CSV and a DataFrame."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from dshlab.derived.tables import spot_level
from dshlab.errors import missing_package, plain_text
from dshlab.mask import NoiseMask
from dshlab.results.result import FORMAT_VERSION, Result
from dshlab.results.verdict import Verdict

if TYPE_CHECKING:
    from pandas import DataFrame

Cells = dict[str, Any]  # by the column's name; None, or no entry, for an empty one

# Scripts may count these, so new columns follow them.
RELEASED_COLUMNS = (
    "file", "linewidth_hz", "linewidth_low_hz", "linewidth_high_hz", "resolved", "delay_s",
    "delay_low_s", "delay_high_s", "records", "duration_s", "warnings", "error", "format_version",
)  # fmt: skip
# The same offsets for every laser, so that rows can be written before the last is known.
_SPOTS = {
    10.0**exponent: (f"psd_{name}_hz2_per_hz", f"psd_{name}_high_hz2_per_hz")
    for exponent, name in enumerate(
        ("10hz", "100hz", "1khz", "10khz", "100khz", "1mhz", "10mhz", "100mhz"), 1
    )
}
CSV_COLUMNS = (
    *RELEASED_COLUMNS, "basis", "label", "date",
    "verdict", "limit_margin_db", "mask_margin_db", "mask_margin_at_hz", "not_covered_hz",
    *(name for names in _SPOTS.values() for name in names),
)  # fmt: skip
#: A number that is no serial number: that would lose its zeros in front.
NUMBER = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True, eq=False)
class Row:
    """One file's `result`, or the `error` that it gave. A file that was combined has neither.

    `columns` holds the user's own, from a list of runs.
    """

    path: str
    result: Result | None = None
    error: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The result's JSON, with "file" and "error"."""
        numbers = self.result.to_dict() if self.result else {"format_version": FORMAT_VERSION}
        own = {"columns": dict(self.columns)} if self.columns else {}
        return {"file": self.path, "error": self.error} | numbers | own

    def cells(self) -> Cells:
        """The row's entries in a table. What is not resolved has only its limits."""
        cells = {"file": self.path, "error": self.error, "format_version": FORMAT_VERSION}
        return cells | (_result_cells(self.result) if self.result else {}) | dict(self.columns)

    def to_csv(self) -> str:
        """One line under the names that `Batch.to_csv` writes."""
        return csv_line(map(self.cells().get, column_names([self.columns])))


def _result_cells(result: Result) -> Cells:
    width = result.linewidth
    cells: Cells = {
        "linewidth_hz": width.value if width.resolved else None,
        "linewidth_low_hz": width.low,
        "linewidth_high_hz": width.high,
        "resolved": bool(width.resolved),
        "records": result.source.records,
        "duration_s": result.source.duration_s,
        "warnings": " ".join(notice.code for notice in result.warnings),
        "basis": width.basis,
        "label": result.label,
        "date": result.created,
    }
    if delay := result.delay:
        cells |= {"delay_s": delay.value, "delay_low_s": delay.low, "delay_high_s": delay.high}
    for frequency, (value, high) in _SPOTS.items():
        if level := spot_level(result.bands, frequency):
            cells |= {value: level.value if level.low else None, high: level.high}
    return cells | (_verdict_cells(result.verdict) if result.verdict else {})


def _verdict_cells(verdict: Verdict) -> Cells:
    cells: Cells = {"verdict": verdict.outcome}
    if verdict.limit:
        cells["limit_margin_db"] = verdict.limit.margin_db
    if check := verdict.mask:
        spans = " and ".join(f"{low:.3g} to {high:.3g}" for low, high in check.not_covered)
        cells |= {"mask_margin_db": check.margin_db, "mask_margin_at_hz": check.frequency}
        cells["not_covered_hz"] = spans
    return cells


def column_names(rows: Iterable[Iterable[str]]) -> list[str]:
    """The table's own columns, and then any others that the rows name."""
    return list(dict.fromkeys([*CSV_COLUMNS, *(name for row in rows for name in row)]))


def csv_text(rows: Sequence[Cells]) -> str:
    """The names, and a line for each row."""
    names = column_names(rows)
    return csv_line(names) + "".join(csv_line(map(row.get, names)) for row in rows)


def csv_line(cells: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(csv_cell, cells))
    return line.getvalue()


def csv_cell(value: object) -> str:
    """Text that no spreadsheet takes for a formula, even one that splits cells at semicolons."""
    if isinstance(value, bool):
        return str(value).lower()
    if NUMBER.fullmatch(text := "" if value is None else plain_text(value)):
        return text
    parts = text.split(";")
    return ";".join(f"'{p}" if p.lstrip(' "').startswith(tuple("=+-@")) else p for p in parts)


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Sequence[Row]):
    """A row for each file, in the order given, and the `combined` estimate if one was asked for."""

    rows: tuple[Row, ...]
    combined: Result | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        return self.rows[index]

    def judged(self, limit: float | None = None, mask: NoiseMask | None = None) -> Batch:
        """The batch with a verdict on each result. The parameters are `Result.judged`'s."""
        rows = (replace(row, result=row.result and row.result.judged(limit, mask)) for row in self)
        return Batch(tuple(rows), self.combined and self.combined.judged(limit, mask))

    def to_csv(self) -> str:
        """The table as CSV text; of a combination, the files left out and the estimate."""
        return csv_text(self._cells())

    def to_dataframe(self) -> DataFrame:
        """The table of `to_csv` for pandas, which must be installed. Numbers are numbers."""
        try:
            import pandas
        except ImportError:
            raise missing_package("a DataFrame", "pandas") from None
        rows = self._cells()
        names = column_names(rows)
        table = pandas.DataFrame(rows, columns=names)
        for name in names[len(CSV_COLUMNS) :]:
            cells = [row.get(name) for row in rows]
            if all(NUMBER.fullmatch(cell) for cell in cells if cell):
                table[name] = pandas.to_numeric([cell or None for cell in cells])
        return table

    def _cells(self) -> list[Cells]:
        rows = [row for row in self.rows if row.result or row.error]
        rows += [Row("combined", self.combined)] if self.combined else []
        return [row.cells() for row in rows]

    def __repr__(self) -> str:
        rows = [*self.rows, Row("Combined", self.combined)] if self.combined else self.rows
        return "\n".join(
            plain_text(f"{row.path}: {row.result.linewidth if row.result else row.error or 'used'}")
            + (f", {row.result.verdict}" if row.result and row.result.verdict else "")
            + "".join(f" [{n.code}]" for n in (row.result.warnings if row.result else ()))
            for row in rows
        )
