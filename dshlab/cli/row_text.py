"""Prints the rows of many files as they come, and sums them up."""

from __future__ import annotations

import json
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from dshlab.cli.output import remark, some_names
from dshlab.derived.tables import COLUMNS
from dshlab.errors import DshlabError, plain_text
from dshlab.results.batch_table import Row, column_names, csv_line
from dshlab.results.verdict import FAIL, OUTCOMES, PASS, UNDECIDED, Verdict, worst
from dshlab.results.verdict_text import margin_text, spans_text
from dshlab.units import hertz

_STATUS = {PASS: 0, FAIL: 3, UNDECIDED: 4}  # of the process; 1 is an error, and 2 wrong usage
_WIDTHS = {"Linewidth (95%)": 23, "Delay": 20, "Verdict": 9, "Margin": 20, "Warnings": 0}
_MOST_OWN = 2  # of the user's columns that the text has room for

csv_option = click.option(
    "--csv", "as_csv", is_flag=True, help="Print a CSV table instead of text."
)


def output_form(as_json: bool, as_csv: bool) -> str:
    if as_json and as_csv:
        raise DshlabError("give either --json or --csv, not both")
    return "json" if as_json else "csv" if as_csv else "text"


class RowPrinter:
    """A table in the `form` "text", "csv" or "json" for `files`, each with its own `columns`."""

    def __init__(
        self, form: str, files: Sequence[str], columns: Sequence[Mapping[str, str]], judged: bool
    ) -> None:
        self._form, self._names = form, column_names(columns)
        self.count = 0
        self._failed: list[str] = []
        self._warnings: list[str] = []
        self._verdicts: list[Verdict] = []
        own = list(dict.fromkeys(name for row in columns for name in row))[:_MOST_OWN]
        self._own = {name: max(len(name), *(len(r.get(name, "")) for r in columns)) for name in own}
        self._file_width = max(map(len, ["File", *files]))
        left_out = ("Delay",) if judged else ("Verdict", "Margin", *["Delay"] * bool(own))
        self._widths = {name: width for name, width in _WIDTHS.items() if name not in left_out}
        if form == "csv":
            click.echo(csv_line(self._names), nl=False)
        elif form == "text":
            click.echo(self._line("File", {n: n for n in own}, {n: n for n in self._widths}))

    def add(self, row: Row, more: Mapping[str, Any] | None = None) -> None:
        """Print a row; as JSON, with `more` entries."""
        if self._form == "json":
            click.echo(json.dumps(row.to_dict() | dict(more or {}), allow_nan=False))
        elif self._form == "csv":
            click.echo(csv_line(map(row.cells().get, self._names)), nl=False)
        else:
            click.echo(self._text(row))
        self.count += 1
        if result := row.result:
            self._warnings += [f"Warning: {row.path}: {notice}" for notice in result.warnings]
            self._verdicts += [result.verdict] if result.verdict else []
        else:
            self._failed.append(row.path)

    def show_warnings(self) -> None:
        for text in self._warnings:
            remark(plain_text(text))

    def conclude(self) -> None:
        """Count the verdicts, and end with the status that they and any errors call for."""
        gaps = Counter(spans_text(v.mask.not_covered) for v in self._verdicts if v.mask)
        for spans, count in gaps.items():
            if spans:
                remark(f"In {count} of {self.count} results the mask is not covered from {spans}")
        counts = Counter(verdict.outcome for verdict in self._verdicts)
        if counts:
            remark("Verdicts: " + ", ".join(f"{counts[name]} {name}" for name in OUTCOMES))
        if failed := self._failed:
            raise DshlabError(
                f"{len(failed)} of {self.count} files could not be used: {some_names(failed)}"
            )
        exit_for(self._verdicts)

    def _text(self, row: Row) -> str:
        if not (result := row.result):
            return self._line(row.path, row.columns, {"Linewidth (95%)": f"error: {cause(row)}"})
        cells = {"Linewidth (95%)": str(result.linewidth)}
        cells |= {"Delay": result.delay.format("s")} if result.delay else {}
        if verdict := result.verdict:
            cells |= {"Verdict": verdict.outcome, "Margin": _margin(verdict)}
        codes = " ".join(notice.code for notice in result.warnings)
        line = self._line(row.path, row.columns, cells | {"Warnings": codes})
        if not codes or len(line) <= COLUMNS:
            return line
        below = textwrap.fill(
            codes, COLUMNS, initial_indent="  Warnings: ", subsequent_indent=" " * 12
        )
        return f"{self._line(row.path, row.columns, cells)}\n{below}"

    def _line(self, file: str, own: Mapping[str, str], cells: Mapping[str, str]) -> str:
        padded = [file.ljust(self._file_width)]
        for texts, widths in ((own, self._own), (cells, self._widths)):
            padded += [texts.get(name, "").ljust(width) for name, width in widths.items()]
        return plain_text("  ".join(padded)).rstrip()


def _margin(verdict: Verdict) -> str:
    """Of the check that decides the verdict; of two, the smaller."""
    checks = [c for c in (verdict.limit, verdict.mask) if c and c.outcome == verdict.outcome]
    check = min(checks, key=lambda check: check.margin_db or 0.0)
    frequency = getattr(check, "frequency", None)
    return margin_text(check) + (f" at {hertz(frequency)}" if frequency else "")


def cause(row: Row) -> str:
    """The row's error, without the name of its file."""
    return (row.error or "").removeprefix(plain_text(f"cannot read {Path(row.path)}: "))


def exit_for(verdicts: Sequence[Verdict | None]) -> None:
    """End the command, unless all pass."""
    if status := _STATUS[worst(verdict.outcome for verdict in verdicts if verdict)]:
        raise click.exceptions.Exit(status)
