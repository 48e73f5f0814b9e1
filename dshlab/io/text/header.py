"""Reads the settings, the names and the units above and beside a table."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dshlab.errors import DshlabError
from dshlab.io.labels import base_of, is_unit, key_of, split_unit, unit_of
from dshlab.io.settings import Settings
from dshlab.io.text.layout import Dialect, Layout

_BESIDE = 40  # rows beside which some oscilloscopes put their settings
_SEARCHED = 300  # lines at either end of a preamble in which settings are looked for
_COMMENT = re.compile(r"^\s*(?:[#%!]+|//)\s*")
_ASSIGNED = re.compile(r"([^:=]+)[:=]\s*(.*)")
_SPACED = re.compile(r"\b([^\W\d][^\d:=]{0,40})\s([-+]?\.?\d\S*(?: [^\W\d]\S{0,4}(?!\S))?)")
_NUMBER = r"[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?"
# "Range: 500 (mV)" and "Span 10 ms" are settings, where "Channel 1 (mV)" is a name.
_WITH_UNIT = re.compile(
    rf"(?:[=:]\s*{_NUMBER}\s*[(\[]?|(?:^|\s){_NUMBER} )[^\W\d]+(?:/div)?[)\]]?$"
)
_UNIT_STATED = re.compile(
    r"(?i)\b(?:freq\S*|amp[a-z]*|data|trace|[xy]|[xy].axis) units?\s*[:= ]\s*([^\s,;()]+)"
)
_AVERAGES = re.compile(r"(?i)(\d+) (?:waveform |frame )?averages")


@dataclass(frozen=True)
class Header:
    """What the text says about each numeric column, and about all."""

    names: list[str]
    units: list[str]
    own_settings: list[Settings]
    settings: Settings
    text: str


def read_header(lines: Sequence[str], layout: Layout) -> Header:
    """From the lines of a text up to and into its table."""
    preamble = [_COMMENT.sub("", _decoded(line)) for line in lines[: layout.start]]
    preamble = [line for line in preamble if line.strip(' \t,;|"`-=')]
    searched = preamble[:_SEARCHED] + preamble[_SEARCHED:][-_SEARCHED:]
    dialect = layout.dialect
    pairs = [pair for line in searched for pair in _pairs(line, dialect)]
    if layout.columns[0] > 1:
        for line in lines[layout.start : layout.start + _BESIDE]:
            pairs += _cell_pairs(dialect.cells(_decoded(line))[: layout.columns[0]])
    settings = _settings(pairs, dialect)

    # A remark may stand between the names and the numbers.
    rows = [_label_cells(line, layout) for line in preamble[-4:] if not _UNIT_STATED.search(line)]
    labels = [row for row in rows if row and not _is_setting(row, layout, settings)]
    names, units, beside = _labels(labels[-2:], layout)
    own = _own_settings(searched, layout)
    return Header(
        [mine.text("tracename") or name for mine, name in zip(own, names, strict=True)],
        [a or b for a, b in zip(_units_in_rows(lines, layout), units, strict=True)],
        own,
        _settings(beside, dialect) | settings,
        "\n".join(preamble),
    )


def _settings(pairs: Sequence[tuple[str, str]], dialect: Dialect) -> Settings:
    if dialect.decimal_comma:
        pairs = [(key, value.replace(",", ".")) for key, value in pairs]
    # Siglent names the channel before each value.
    return Settings((key, re.sub(r"^CH\d:(\S+).*", r"\1", value)) for key, value in pairs)


def _own_settings(preamble: Sequence[str], layout: Layout) -> list[Settings]:
    """For each column, the words over it in lines such as "Detector,Peak,Sample"."""
    rows = [layout.dialect.cells(line) for line in preamble]
    rows = [
        row
        for row in rows
        if len(row) >= layout.width > 1
        and not any(row[layout.width :])
        and all(cell[:1].isalpha() for cell in row[: layout.width])
    ]
    return [
        _settings([(row[0], row[i]) for row in rows if i], layout.dialect) for i in layout.columns
    ]


def _units_in_rows(lines: Sequence[str], layout: Layout) -> list[str]:
    """For each column, the unit that some analyzers write after every number; "" if none."""
    sample = lines[layout.start :: len(lines) // _SEARCHED + 1]
    rows = [[*layout.dialect.cells(_decoded(line)), ""] for line in sample]
    rows = [row for row in rows if layout.dialect.numeric(row) == layout.columns]
    units = []
    for column in layout.columns:
        found = {row[column + 1] for row in rows}
        if not all(map(is_unit, found)):
            found = set()
        if len(set(map(unit_of, found))) > 1:
            raise DshlabError(
                f"a column mixes {' and '.join(sorted(found))}: export it in one unit"
            )
        units.append(min(found, default=""))
    return units


def _decoded(line: str) -> str:
    """A line that is not UTF-8, as Windows in the West means it. Only names depend on it."""
    if re.search("[\udc80-\udcff]", line):
        return line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    return line


def _is_setting(row: list[str], layout: Layout, settings: Settings) -> bool:
    """The unit in "Interval (ns),4" or "Span 10 ms,run 2" is no column's; "x-axis,1,2" names."""
    first, *others = cells = [row[i] for i in layout.columns]
    is_axis = re.fullmatch(r"0?|x|xaxis|t|time|zeit|f|(data)?freq.*", key_of(first))
    is_clock = first.endswith(":") and any(cell[:1].isdigit() for cell in others)  # Time: 12:45
    if is_clock or any(map(_WITH_UNIT.search, [first] if is_axis else cells)):
        return True
    if (layout.has_margin and row[0]) or (others and re.search(r"units?$", key_of(first))):
        return True
    if settings.is_spectrum and not (is_axis or is_unit(first) or is_unit(split_unit(first)[1])):
        return True
    return bool(layout.dialect.numeric(others)) and not is_axis


def _labels(
    rows: Sequence[list[str]], layout: Layout
) -> tuple[list[str], list[str], list[tuple[str, str]]]:
    """Names and units from the last lines of the preamble, and settings to the right of them."""
    blank = [""] * len(layout.columns)
    if not rows:
        return blank, blank, []
    *above, last = ([row[i] for i in layout.columns] for row in rows)
    bare = [cell.strip("()[] ") for cell in last]
    beside = list(zip(rows[0][layout.width :], rows[-1][layout.width :], strict=False))
    is_units = all(is_unit(cell) or cell in ("", "A", "W", "%", "a.u.") for cell in bare)
    bracketed = all(cell[:1] in "([" for cell in last)
    if (is_units or bracketed) and any(bare) and (above or is_unit(bare[0])):
        return [split_unit(name)[0] for name in (above[0] if above else blank)], bare, beside
    split = [split_unit(cell) for cell in last]
    # "Voltage (CH1)" and "Voltage (CH2)" differ only by what is no unit.
    names = [
        name if is_unit(unit) else cell for cell, (name, unit) in zip(last, split, strict=True)
    ]
    return names, [unit for _, unit in split], beside


def _label_cells(line: str, layout: Layout) -> list[str]:
    """A line as one label for each cell of a row, or nothing if it has another shape."""
    own = layout.dialect.cells(line)
    if layout.dialect.separator and len(own) >= layout.width:
        return own
    # Names need not be separated as the numbers are, and may have blanks in them.
    words = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])*|\S+", line[:4096])
    others = [Dialect(mark).cells(line) for mark in ",;\t"]
    for cells in (*others, re.split(r"\s{2,}", line.strip()), words, own):
        if len(cells) == layout.width:
            return [cell.strip('"') for cell in cells]
    return []


def _pairs(line: str, dialect: Dialect) -> Iterator[tuple[str, str]]:
    """The settings in a line, however it sets keys off from values."""
    line = line[:500]
    separator = dialect.separator if (dialect.separator or "\n") in line else None
    separator = separator or next((mark for mark in ";\t" if mark in line), None)
    if not separator and not dialect.decimal_comma and "," in line:
        separator = ","
    yield from _cell_pairs(Dialect(separator).cells(line) if separator else [line.strip()])
    # Between separators, a number without a unit may be only the first digits of one.
    for cell in line.split(separator or "\n"):
        yield from (p for p in _SPACED.findall(cell) if not separator or p[1][-1].isalpha())
    for unit in _UNIT_STATED.findall(line):
        yield "x unit" if base_of(unit) in ("Hz", "s") else "y unit", unit
    yield from (("averages", count) for count in _AVERAGES.findall(line))


def _cell_pairs(cells: list[str]) -> Iterator[tuple[str, str]]:
    cells = [*cells, "", ""]
    for index, cell in enumerate(cells[:-2]):
        match = _ASSIGNED.fullmatch(cell)
        if match and match[2]:
            key, value, following = match[1], match[2], cells[index + 1]
        elif cell[:1].isalpha():
            key, value, following = cell, cells[index + 1], cells[index + 2]
        else:
            continue
        # The 1 of "1,000,000" or of "1,5 MHz" is not the value.
        if value and not (value.isdigit() and following[:1].isdigit() and following != value):
            unit = following if is_unit(following.strip("()[]")) and value[-1].isdigit() else ""
            yield key.rstrip(":= "), f"{value} {unit}"
