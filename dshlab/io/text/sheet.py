"""Reads a small table that a person typed or saved from a spreadsheet, as cells of text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from dshlab.errors import DshlabError
from dshlab.io.labels import is_unit, split_unit
from dshlab.io.text.layout import cleaned, encoding_of

_LARGEST = 2**24  # bytes; a list of a hundred thousand runs is smaller
_SEPARATORS = (";", "\t", ",", "|", " ")  # blanks only if no other makes a table
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx, .ods and .xls begin
_REMARK = re.compile(r"#(\s|$)|[#%]+[^\W\d]\w*\s*[:=]|%\s|//|```")
# Digits with any marks between them, an exponent, and then perhaps a unit.
_NUMBER = re.compile(
    r"([-+]?)(\d(?:[\d.,'’ ]*\d)?\.?|[.,]\d+)([eE][-+]?\d+)?\s*([^\W\d].*|[%°].*)?"
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # a thousand and something, or one and a bit


@dataclass(frozen=True)
class Sheet:
    """A table's cells, without the blanks around them."""

    preamble: list[list[str]]  # the rows above the names, and any remarks among the others
    names: list[str]
    rows: dict[int, list[str]]  # by the line's number, each with a cell for each name
    separator: str

    def number(self, cell: str) -> tuple[str, str] | None:
        """The number in a cell as Python writes it, and any unit after it; None if it has none.

        Raises if the sheet does not show whether "1,234" has a decimal mark.
        """
        if not (match := _NUMBER.fullmatch(cell)):
            return None
        sign, digits, exponent, unit = (part or "" for part in match.groups())
        mark = _decimal_mark(digits, exponent) or self._usual_mark
        if not mark and _EITHER.fullmatch(digits) and ("," in digits or self.separator == ";"):
            raise DshlabError(
                f"{cell!r} may have a decimal mark or a thousands separator: write it with "
                "another number of decimals, or with none"
            )
        whole, point, fraction = digits.partition(mark or ".")
        grouped = re.fullmatch(r"\d*|[1-9]\d{0,2}(\D\d{2,3})*\D\d{3}", whole)
        if not grouped or re.search(r"\D", fraction):
            return None  # a date or a version
        return sign + re.sub(r"\D", "", whole) + "." * len(point) + fraction + exponent, unit

    @cached_property
    def _usual_mark(self) -> str | None:
        """The decimal mark, if all the numbers that show one agree."""
        numbers = (_NUMBER.fullmatch(cell) for row in self.rows.values() for cell in row)
        # What goes on after the number may be a file's name, such as 1.5mA.csv.
        plain = (n for n in numbers if n and "." not in (n[4] or "") and n[2].count(".") != 2)
        marks = {_decimal_mark(n[2], n[3]) for n in plain} - {None}
        return marks.pop() if len(marks) == 1 else None


def _decimal_mark(digits: str, exponent: str | None) -> str | None:
    """The decimal mark that a number shows by itself, if it does."""
    marks = re.findall(r"[.,]", digits)
    if not marks or (_EITHER.fullmatch(digits) and not exponent):
        return None
    repeated = marks.count(marks[-1]) > 1  # then it sets off thousands
    return {",": ".", ".": ","}[marks[-1]] if repeated else marks[-1]


def read_sheet(path: Path, is_names: Callable[[Sequence[str]], bool], wanted: str) -> Sheet:
    """The table under the first row for which `is_names` holds. `wanted` describes that row."""
    text, found = _text(path), []
    for separator in _SEPARATORS:
        rows = _rows(text, separator)
        for line, cells in rows.items():
            if is_names(names := [cells[0].lstrip("# "), *cells[1:]]):
                width = sum(map(bool, names)) if separator != " " else 1.5
                found.append((width, separator, line, names, rows))
                break
    if not found:
        raise DshlabError(f"it needs a row that names {wanted}")
    _, separator, start, names, rows = max(found, key=lambda each: each[0])
    preamble, body = [], {}
    for line, cells in rows.items():
        if line < start or (line > start and _REMARK.match(cells[0])):
            preamble.append(cells)
        elif line > start and cells != rows[start]:
            if any(cells[len(names) :]):
                raise DshlabError(
                    f"line {line} has more cells than there are names: name each column, and put "
                    f"quotes around a cell that holds {separator!r}"
                )
            body[line] = (cells + [""] * len(names))[: len(names)]
    if body and (named := _with_units(names, body[min(body)])):
        names = named
        del body[min(body)]
    return Sheet(preamble, names, body, separator)


def _with_units(names: list[str], row: list[str]) -> list[str] | None:
    """The names with their units, if the `row` under them is one of units."""
    units = [re.sub(r"^[(\[](.*)[)\]]$|^-$", r"\1", cell) for cell in row]
    if not any(map(is_unit, units)) or any(re.match(r"[-+.]?\d|.*\.\w", unit) for unit in units):
        return None
    pairs = zip(names, units, strict=True)
    return [f"{n} ({unit})" if unit and not split_unit(n)[1] else n for n, unit in pairs]


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
    except OSError as error:
        raise DshlabError(str(error.strerror or error).lower()) from error
    if data.startswith(_SPREADSHEETS):
        raise DshlabError("it is a spreadsheet's own file: save it as CSV")
    if not data.strip():
        raise DshlabError("it is empty")
    if len(data) > _LARGEST or not (encoding := encoding_of(data[:4096])):
        raise DshlabError("it is not a small table of text")
    try:
        return cleaned(data.decode(encoding))
    except UnicodeDecodeError:
        return cleaned(data.decode("cp1252", "replace"))  # as Windows in the West saves it


def _rows(text: str, separator: str) -> dict[int, list[str]]:
    """The rows that hold more than dashes, by the number of the line on which each ends."""
    if separator == " ":  # a unit in brackets belongs to the name before it
        text = re.sub(r"[ \t]+(?=[(\[])|(?<=#) +", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text, None), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise DshlabError(f"line {reader.line_num} is no row of a table: {error}") from error
    return {line: cells for line, cells in rows if any(cell.strip("-") for cell in cells)}
