"""The outcome of many files: a row for each, as objects, text and CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dshlab.errors import plain_text
from dshlab.results.result import FORMAT_VERSION, Result

CSV_COLUMNS = (
    "file", "linewidth_hz", "linewidth_low_hz", "linewidth_high_hz", "resolved", "delay_s",
    "delay_low_s", "delay_high_s", "records", "duration_s", "warnings", "error", "format_version",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Row:
    """One file's `result`, or the `error` that it gave. A file that was combined has neither."""

    path: str
    result: Result | None = None
    error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The result's JSON, with "file" and "error"."""
        numbers = self.result.to_dict() if self.result else {"format_version": FORMAT_VERSION}
        return {"file": self.path, "error": self.error} | numbers

    def to_csv(self) -> str:
        """One line under `CSV_COLUMNS`. An unresolved linewidth has only its limits."""
        cells: list[object] = [""] * 10
        if result := self.result:
            width, delay = result.linewidth, result.delay
            cells = [width.value if width.resolved else "", width.low, width.high]
            cells.append(str(bool(width.resolved)).lower())
            cells += [delay.value, delay.low, delay.high] if delay else [""] * 3
            cells += [result.source.records, result.source.duration_s]
            cells.append(" ".join(notice.code for notice in result.warnings))
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(
            [_inert(self.path), *cells, _inert(self.error or ""), FORMAT_VERSION]
        )
        return line.getvalue()


def _inert(text: str) -> str:
    """Text that no spreadsheet takes for a formula, even one that splits cells at semicolons."""
    parts = plain_text(text).split(";")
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

    def to_csv(self) -> str:
        """The table as CSV text; of a combination, the files left out and the estimate."""
        rows = [row for row in self.rows if row.result or row.error]
        rows += [Row("combined", self.combined)] if self.combined else []
        return ",".join(CSV_COLUMNS) + "\n" + "".join(row.to_csv() for row in rows)

    def __repr__(self) -> str:
        rows = [*self.rows, Row("Combined", self.combined)] if self.combined else self.rows
        return "\n".join(
            plain_text(f"{row.path}: {row.result.linewidth if row.result else row.error or 'used'}")
            + "".join(f" [{n.code}]" for n in (row.result.warnings if row.result else ()))
            for row in rows
        )
