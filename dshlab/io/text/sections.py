"""Splits the export of an R&S analyzer, which has one trace below the other."""

from __future__ import annotations

import re
from collections.abc import Iterator

from dshlab.io.recording import MOST_CHANNELS, counted, truncated

_COUNT = re.compile(r'(?im)^"?Values"?[;,\t] ?"?(\d+)')
_TITLE = re.compile(r'(?im)^"?Trace"?[ ;,\t]?"?\d+')
_ANNOUNCED = re.compile(r'(?im)^"?(?:Values|Frame)"?[;,\t]')
# Rows, up to the next line that begins with a word.
_TABLE = re.compile(r'(?m)^[ "]*[-+]?\d.*(?:\n(?![ "]*[^\W\d]).*)*\n?')
_LONGEST_SETTINGS = 300  # lines that are repeated for each trace


def has_sections(opening: str) -> bool:
    """Whether a text announces its traces as R&S does, with "Trace 1" and "Values;1001"."""
    mentioned = "values" in opening.lower()  # far quicker than trying a pattern on every row
    return bool(mentioned and _COUNT.search(opening) and _TITLE.search(opening))


def traces(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each trace's name and lines: its own settings, those of the whole file, and its rows."""
    common, position, number, name = None, 0, 0, ""
    for table in _TABLE.finditer(text):
        above, position = text[position : table.start()], table.end()
        if not _ANNOUNCED.search(above):  # a list of markers or peaks
            continue
        number = counted("traces", number + 1, MOST_CHANNELS)
        # Blank traces have a title and settings, but no rows.
        titles = list(_TITLE.finditer(above))
        start, name = (titles[-1].start(), titles[-1][0].strip('"')) if titles else (0, name)
        name = re.sub(r'[;,\t"]+', " ", name)
        earlier = above[: titles[0].start()] if titles else ""
        common = above if common is None else common
        settings = (above[start:] + earlier + common).splitlines()[:_LONGEST_SETTINGS]
        yield name, [*settings, *table[0].split("\n")]
    if any(int(count[:9]) for count in _COUNT.findall(text, position)):
        raise truncated("it ends before the values of a trace")
