"""Finds how a text file is encoded, how its cells are written and where its numbers begin."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from dshlab.errors import DshlabError
from dshlab.io.recording import MOST_CHANNELS

LONGEST_PREAMBLE = 2**20  # characters
LONGEST_LINE = 2**16
_SAMPLE = 200  # rows from which the layout is judged
_PURE = 20  # a row of nothing but numbers counts as much as this many with words

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_SEPARATORS = (";", "\t", "|", ",", None)  # None is any run of blanks
_REAL = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[-+]?{_REAL}", re.IGNORECASE | re.ASCII)
_COMPLEX = re.compile(rf"\(?[-+]?{_REAL}(?:\+?[-+]{_REAL})?[ij]\)?", re.IGNORECASE | re.ASCII)
# Numbers as a spreadsheet may format them: 1.5-, (1.5), 1 234.5, and with the other decimal mark
# or separator than the rest of the row.
_MISWRITTEN = re.compile(
    r"\d[\d.,]*(e[-+]?\d+)?-|\(\d[\d.,]*(e[-+]?\d+)?\)|[-+]?\d{1,3}([ ,.'’]\d{3})+([.,]\d+)?"
    r"|[-+]?\d+[.,]\d+(e[-+]?\d+)?|[-+\d.,e]*\d;[-+]?\d[-+\d.,e;]*",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)? ?[^\W\d][^\s\d]{0,7}", re.IGNORECASE)
_AFTER_UNIT = re.compile(r"[^\W\d]{1,7}[,;][-+]?[\d.,]*\d\S*")  # "s,0.5" of "0.1 s,0.5 V"
_REPLACED = {"\0": "", "\x1a": "", "\ufeff": "", "\xa0": " ", "\u202f": " ", "−": "-", "∞": "inf"}
_SWAPPED_MARKS = str.maketrans(",.", ".,")
_UNIT_IN_CELLS = "cells such as {!r} hold a unit, which belongs in the column's name"
LINE_TOO_LONG = (
    f"a line is longer than the limit of {LONGEST_LINE} characters: "
    "the samples must run down a column, one row each"
)


def encoding_of(head: bytes) -> str | None:
    """The encoding of a file that starts so; None if it is not text."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    for name, high in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if encoding == "utf-8-sig" and high.count(0) > 0.7 * len(high):
            encoding = name
    text = head.decode(encoding, "replace")
    controls = len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", text))
    odd = text.count("\0") + 2 * text.count("\ufffd")
    is_text = controls <= len(text) // 200 and odd < len(text) / 2
    return encoding if is_text else None


def cleaned(text: str) -> str:
    """Without padding and end-of-file marks, and with the signs − and ∞ as NumPy spells them."""
    for old, new in _REPLACED.items():
        if old in text:  # far quicker than finding nothing to replace
            text = text.replace(old, new)
    return text


@dataclass(frozen=True)
class Dialect:
    """How cells are separated and numbers written."""

    separator: str | None
    decimal_comma: bool = False

    def cells(self, line: str) -> list[str]:
        if '"' in line:
            line = line if self.separator else line.replace("\t", " ").strip()
            found = next(csv.reader([line], delimiter=self.separator or " ", skipinitialspace=True))
        else:
            found = line.split(self.separator)
        return [cell.strip() for cell in found]

    def number(self, cell: str) -> complex | None:
        """A float, or a complex number as NumPy or MATLAB write it; None for anything else."""
        cell = cell.translate(_SWAPPED_MARKS) if self.decimal_comma else cell
        if _NUMBER.fullmatch(cell):
            return float(cell)
        if _COMPLEX.fullmatch(cell):
            return complex(cell.strip("()")[:-1].replace("+-", "-").replace("++", "+") + "j")
        return None

    def numeric(self, cells: Sequence[str]) -> tuple[int, ...]:
        """Which cells hold numbers."""
        return tuple(i for i, cell in enumerate(cells) if self.number(cell) is not None)


@dataclass(frozen=True)
class Layout:
    """The shape of the table."""

    dialect: Dialect
    start: int  # the index of its first line
    columns: tuple[int, ...]  # the cells of a row that hold numbers
    width: int  # cells in a row, up to the last that is filled
    is_complex: bool
    has_margin: (
        bool  # whether the rows leave empty the first cell, in which settings have their key
    )
    unread: str | None = None  # why a column that seems meant for numbers gives none


def find_layout(lines: Sequence[str]) -> Layout:
    """From a file's first lines. It is judged from the last, which lie past any preamble."""
    filled_lines = (line for line in reversed(lines) if line.strip(' \t,;|"'))
    sample = list(islice(filled_lines, _SAMPLE))[::-1]
    while len(sample) > 3 and sum(map(len, sample)) > LONGEST_LINE:
        sample = sample[len(sample) // 2 :]
    dialects = [Dialect(mark, comma) for mark in _SEPARATORS for comma in (False, True)]
    judged = [(_judge(dialect, sample), dialect) for dialect in dialects]
    (score, columns, rows), dialect = max(judged, key=lambda pair: pair[0][0])
    if score[0] < 3:  # prose has a number here and there
        raise DshlabError(
            _unit_in_cells([re.split(r"\s*[;\t,]\s*", x.strip()) for x in sample[-20:]])
            or f"it has no rows of numbers (the limit for a preamble is {LONGEST_PREAMBLE >> 20} "
            "MiB): export the waveform's data"
        )
    if len(columns) > MOST_CHANNELS or (len(columns) > 16 and len(lines) < 8):
        raise DshlabError(f"it has {len(columns)} columns: the samples must run down a column")
    start = _first_row(lines, dialect, columns, rows[-1])
    if dialect == Dialect(",") and _commas_are_decimal(rows, lines[:start]):
        dialect, columns, rows = Dialect(None, True), (0,), [[",".join(row)] for row in rows]
    _require_plain_numbers(rows, dialect)
    if dialect.separator is None:  # blanks within the cells must not pass for separators
        tabbed = Dialect("\t", dialect.decimal_comma)
        _require_plain_numbers([tabbed.cells(line) for line in sample if "\t" in line], tabbed)
        if any(all(map(_AFTER_UNIT.fullmatch, cells)) for cells in zip(*rows, strict=False)):
            raise DshlabError(_UNIT_IN_CELLS.format(" ".join(rows[0])[:40]))
    first = dialect.cells(lines[start])
    if len(filled := dialect.numeric(first)) == sum(map(bool, first)):
        columns = tuple(sorted({*columns, *filled}))  # a channel may end before the others
    width = max(columns[-1], *(max(i for i, cell in enumerate(row) if cell) for row in rows)) + 1
    is_complex = any(isinstance(dialect.number(cell), complex) for row in rows for cell in row)
    has_margin = columns[0] == 1 and not rows[-1][0]
    names = dialect.cells(next((line for line in reversed(lines[:start]) if line.strip()), ""))
    unread = _unit_in_cells(rows) or _empty_column(rows, names)
    return Layout(dialect, start, columns, width, is_complex, has_margin, unread)


def _unit_in_cells(rows: list[list[str]]) -> str | None:
    columns = (cells for cells in zip(*rows, strict=False) if len(set(cells)) > 1)
    found = next((cells[0] for cells in columns if all(map(_WITH_UNIT.fullmatch, cells))), None)
    return found and _UNIT_IN_CELLS.format(found[:40])


def _empty_column(rows: list[list[str]], names: list[str]) -> str | None:
    if len(names) != len(rows[-1]):
        return None
    columns = zip(names, zip(*rows, strict=False), strict=False)
    found = next((name for name, cells in columns if name and not any(cells)), None)
    return found and f"its column {found[:40]!r} is empty"


def _require_plain_numbers(rows: list[list[str]], dialect: Dialect) -> None:
    """Refuse a column of numbers in another style, which would be passed over as words."""
    for cells in zip(*rows, strict=False):
        is_words = dialect.number(cells[0]) is None and len(set(cells)) > 1
        if is_words and all(map(_MISWRITTEN.fullmatch, cells)):
            raise DshlabError(
                f"it has numbers such as {cells[0][:40]!r}: write them all with one decimal mark, "
                "without thousands separators, and with any minus sign in front"
            )


def _judge(
    dialect: Dialect, sample: Sequence[str]
) -> tuple[tuple[float, float], tuple[int, ...], list[list[str]]]:
    """How well a dialect reads the lines, the commonest set of numeric cells, and its rows."""
    rows = [dialect.cells(line) for line in sample if (dialect.separator or "") in line]
    shapes = [dialect.numeric(row) for row in rows]
    # In a short file, settings may outnumber the rows; they begin with a word.
    weights: Counter[tuple[int, ...]] = Counter()
    for row, shape in zip(rows, shapes, strict=True):
        if shape:
            weights[shape] += _PURE if len(shape) == sum(map(bool, row)) else 1
    if not weights:
        return (0, 0), (), []
    columns, weight = weights.most_common(1)[0]
    rows = [row for row, shape in zip(rows, shapes, strict=True) if shape == columns]
    return (weight, len(columns) / max(sum(map(bool, rows[-1])), 1)), columns, rows


def _first_row(
    lines: Sequence[str], dialect: Dialect, columns: tuple[int, ...], usual: list[str]
) -> int:
    """The start of the first three rows of numbers, and of any faulty rows just above them."""
    seen: list[tuple[int, list[str]]] = []
    run, last_full = 0, 0

    def is_setting(cells: list[str]) -> bool:
        """Yokogawa puts each channel's settings over its column, with the key in the margin."""
        return columns[0] == 1 and cells[0][:1].isalpha() and not usual[0][:1].isalpha()

    for index, line in enumerate(lines):
        if any(cells := dialect.cells(line)):
            seen.append((index, cells))
            is_row = set(columns) <= set(dialect.numeric(cells)) and not is_setting(cells)
            run = run + 1 if is_row else 0
            if run:
                last_full = len(seen) - run
            if run == 3:
                break
    first = last_full
    while first and len(cells := seen[first - 1][1]) == len(usual):
        if is_setting(cells) or not _is_meant_as_data([cells[i] for i in columns], dialect):
            break
        first -= 1
    if _numbers_the_columns([cells for _, cells in seen[first : first + 3]], dialect):
        first += 1
    return seen[first][0]


def _is_meant_as_data(cells: list[str], dialect: Dialect) -> bool:
    """Taken for names, a faulty first row would hide the real names and their units."""
    if dialect.number(cells[0]) is not None:
        return True
    measured = any(dialect.number(cell) is not None and not cell.isdigit() for cell in cells)
    # A setting's key is a word, unlike "n/a", "#DIV/0!" or a number with something stuck to it.
    is_key = re.fullmatch(r"[#%! ]*[^\W\d][^!?]*", cells[0])
    return measured and (
        not is_key or bool(re.search(r"(?i)^(n/?a|null|none)$|\d[.,]\d", cells[0]))
    )


def _numbers_the_columns(rows: list[list[str]], dialect: Dialect) -> bool:
    """Whether the first row is the 0, 1, ... that pandas writes over nameless columns."""
    if len(rows) < 3 or len(rows[0]) < 2 or rows[0] != [str(i) for i in range(len(rows[0]))]:
        return False
    second, third = (dialect.number(row[0]) or 0 for row in rows[1:])
    return abs(third - 2 * second) > 0.1 * abs(second) and not all(map(str.isdigit, rows[1]))


def _commas_are_decimal(rows: list[list[str]], preamble: Sequence[str]) -> bool:
    """Whether "1,5" is one number. Refuses rows that could be read either way."""
    lines = [",".join(row) for row in rows]
    number = r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?"
    if not all(re.fullmatch(rf"{number}(?:,{number})*", line) for line in lines):
        return False
    names = next((line for line in reversed(preamble) if line.strip()), "")
    # No program writes a whole number as 05 or -0.
    fractions = any(re.search(r",0\d|(?:^|,)-0,", line) for line in lines)
    if not fractions:
        counts = [int(row[0]) for row in rows]
        if names.count(",") + 1 == len(rows[0]) or counts == sorted(set(counts)):
            return False
    elif len(rows[0]) == 2:
        return True
    raise DshlabError(
        f"in rows such as {lines[0][:60]!r} a comma may be a separator or a decimal mark: "
        "name the columns in a first row, or export with semicolons or decimal points"
    )
