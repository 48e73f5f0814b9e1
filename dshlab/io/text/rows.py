"""Parses the rows of a table: by NumPy where they are regular, and cell by cell where not."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import TextIO

import numpy as np

from dshlab._types import Array
from dshlab.errors import DshlabError
from dshlab.io.recording import truncated
from dshlab.io.text.layout import LINE_TOO_LONG, LONGEST_LINE, Layout, cleaned

_CHUNK = 2**18  # characters; small enough that an odd row does not send many the slow way
# What programs write for a reading beyond the range. The last is ∞ in the wrong code page.
_OVER_RANGE = re.compile(r"(?i)[-+]?(over([ -]?(range|load|flow))?|ovld|ovf|o\.?l|1[.,]#inf0*|âˆž)")


def chunks(stream: TextIO, size: int = _CHUNK) -> Iterator[str]:
    """The text in pieces that end with a line."""
    while text := stream.read(size):
        text += stream.readline(LONGEST_LINE + 1)
        # Any longer line covers one of these stretches, or lies between their line ends.
        for start in range(0, len(text), LONGEST_LINE // 2):
            end = text.find("\n", start)
            if (len(text) if end < 0 else end) - text.rfind("\n", 0, start) > LONGEST_LINE + 1:
                raise DshlabError(LINE_TOO_LONG)
        yield cleaned(text)


class Table:
    """The columns read so far. One may begin late or end early, but not have a hole."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._dialect = layout, layout.dialect
        self._dtype = np.dtype(complex if layout.is_complex else float)
        self._data = [bytearray() for _ in layout.columns]  # these grow without being copied
        self._blank_since: list[int | None] = [None] * len(layout.columns)
        self.holes: list[int | None] = [None] * len(layout.columns)  # line numbers
        self._line = layout.start  # lines before the next
        self._footer: tuple[int, str] | None = None

    def columns(self) -> list[Array]:
        arrays = [np.frombuffer(data, self._dtype) for data in self._data]
        return [a if self._layout.is_complex and a.imag.any() else a.real for a in arrays]

    @property
    def has_footer(self) -> bool:
        return self._footer is not None

    def add(self, text: str) -> None:
        """Whole lines; only the file's last may lack its line end."""
        lines = text.split("\n")
        if lines[-1].strip():
            self._require_whole_end(lines)
        block = None if self._footer else self._regular(text, lines)
        if block is None:
            for number, line in enumerate(lines, self._line + 1):
                self._add_row(line, number)
        else:
            for index, values in enumerate(block.T):
                self._extend(index, values.tobytes())
        self._line += len(lines) - 1

    def _extend(self, index: int, values: bytes) -> None:
        self.holes[index] = self.holes[index] or self._blank_since[index]
        self._data[index] += values

    def _regular(self, text: str, lines: list[str]) -> Array | None:
        """The lines as numbers, if each has the same cells and all are filled."""
        separator, columns = self._dialect.separator, self._layout.columns
        first = next((line for line in lines if line.strip()), None)
        if first is None or any(self._dialect.cells(first)[self._layout.width :]):
            return None
        if self._dialect.decimal_comma:
            if "." in text:
                return None
            if separator == ",":
                text, separator = text.replace('","', '";"'), ";"
            lines = (text := text.replace(",", ".")).split("\n")
        if self._layout.is_complex:
            lines = text.replace("i", "j").split("\n")
        all_numbers = len(self._dialect.cells(first)) == len(columns)
        try:
            block = np.loadtxt(
                lines, self._dtype, None, separator,
                usecols=None if all_numbers else columns, ndmin=2, quotechar='"',
            )  # fmt: skip
        except ValueError:
            return None
        # With `usecols`, NumPy overlooks rows that have run together.
        if (
            separator
            and not all_numbers
            and text.count(separator) != len(block) * first.count(separator)
        ):
            return None
        return block if block.shape[1] == len(columns) else None

    def _add_row(self, line: str, number: int) -> None:
        cells = self._dialect.cells(line)
        if not any(cells):
            return
        wanted = [cells[i] if i < len(cells) else "" for i in self._layout.columns]
        values = [
            math.inf if _OVER_RANGE.fullmatch(cell) else self._dialect.number(cell)
            for cell in wanted
        ]
        wrong = [cell for cell, value in zip(wanted, values, strict=True) if cell and value is None]
        if values[0] is None and (wanted[0] or not any(wanted)):
            # Words may follow the table, but then no more rows may.
            self._footer = self._footer or (number, wanted[0] or line)
            if not re.match(r"[-+.,]?\d", wanted[0]):
                return
        if self._footer or wrong:
            number, cell = self._footer or (number, wrong[0])
            raise DshlabError(
                f"line {number} has {cell[:40]!r} where a number should be: correct it, or split "
                "the file there if a second record begins"
            )
        if any(cells[self._layout.width :]):
            raise DshlabError(f"line {number} has more cells than the other rows: correct it")
        for index, value in enumerate(values):
            if value is None:
                if self._data[index]:
                    self._blank_since[index] = self._blank_since[index] or number
            elif isinstance(value, complex) and not self._layout.is_complex:
                raise DshlabError(f"line {number} has a complex number among real ones: correct it")
            else:
                self._extend(index, np.array(value, self._dtype).tobytes())

    def _require_whole_end(self, lines: list[str]) -> None:
        """A cut may leave a valid number, so a last line without an end must match the others."""
        *others, last = (self._dialect.cells(line) for line in lines[-200:] if line.strip())
        first, final = self._layout.columns[0], self._layout.columns[-1]
        others = [row for row in others if final in self._dialect.numeric(row)]
        if len(others) < 2 or not re.match(r"[-+.\d]", "".join(last[first : first + 1])):
            return
        cell = "".join(last[final : final + 1])
        tails = {len(re.sub(r"^[-+]?\d*", "", row[final])) for row in others}
        shorter = (
            len(others) > 50
            and len(tails) == 1
            and len(re.sub(r"^[-+]?\d*", "", cell)) < min(tails)
        )
        if len(last) <= final or shorter or (cell and self._dialect.number(cell) is None):
            raise truncated(f"it ends within line {self._line + len(lines)}")
