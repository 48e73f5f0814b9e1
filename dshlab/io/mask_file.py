"""Reads a mask from a small CSV file."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dshlab.errors import DshlabError
from dshlab.io.labels import noise_unit_in, split_unit, unit_factor
from dshlab.io.text.sheet import Sheet, read_sheet
from dshlab.mask import NoiseMask
from dshlab.noise_table import VOLT_UNITS, to_psd
from dshlab.units import parse_quantity

_UNIT_NAMES = "Hz^2/Hz, Hz/sqrt(Hz), rad^2/Hz or dBc/Hz"
_OFFSET = re.compile(r"(?i)(fourier |offset )?(freq\w*|offset|f)( offset)?")
_SETTING = re.compile(r"(?i)[#%/ ]*([a-z][a-z ]*?) *(?:[(\[](\w+)[)\]])? *[:=\t][\t ]*(.*)")


def read_mask(path: str | os.PathLike[str]) -> NoiseMask:
    """A mask from a CSV file with a column of offsets and a column of levels.

    Parameters
    ----------
    path
        The columns' names give the units, as in ``Offset (kHz),Limit (Hz^2/Hz)``. The level may
        also be in Hz/sqrt(Hz), rad^2/Hz or dBc/Hz. Lines above them may say ``source: ...``,
        ``edition: ...``, ``spurs: counted`` and ``linewidth: 500 kHz``.

    Returns
    -------
    NoiseMask
        In Hz and Hz²/Hz. Without a source it is named after its file.
    """
    if not isinstance(path, str | os.PathLike):
        raise DshlabError(f"expected a mask or the path of one, not {type(path).__name__}")
    try:
        wanted = f"the offset, and the level with its unit ({_UNIT_NAMES})"
        sheet = read_sheet(Path(path), lambda names: _columns(names) is not None, wanted)
        points, settings = _points(sheet), _settings(sheet)
        if points and points[0][0] > points[-1][0]:
            points.reverse()
        name = " ".join(filter(None, map(settings.get, ("name", "source", "edition"))))
        width = settings.get("linewidth")
        return NoiseMask(
            [f for f, _ in points],  # type: ignore[arg-type]
            [level for _, level in points],  # type: ignore[arg-type]
            name or Path(path).name,
            settings.get("spurs", "exempt").lower(),
            width and parse_quantity(" ".join(sheet.number(width) or [width]), "Hz"),  # type: ignore[arg-type]
        )
    except DshlabError as error:
        raise DshlabError(f"cannot read the mask {path}: {error}") from error


def _unit(text: str) -> tuple[str, float] | None:
    """The unit of frequency or phase noise in a name or a cell, and the factor of its prefix."""
    found = noise_unit_in(text)
    return found if found and found[0] not in VOLT_UNITS else None


def _columns(names: Sequence[str]) -> tuple[int, int] | None:
    """Which columns hold the offsets and the levels, if these are their names."""
    levels = [i for i, name in enumerate(names) if _unit(name)]
    offsets = [
        i
        for i, (name, unit) in enumerate(map(split_unit, names))
        if i not in levels and (_OFFSET.fullmatch(name) or unit_factor(unit or name, "Hz"))
    ]
    if offsets and len(levels) > 1:
        raise DshlabError(f"it has {len(levels)} columns of levels: keep one mask in a file")
    return (offsets[0], levels[0]) if offsets and levels else None


def _points(sheet: Sheet) -> list[tuple[float, float]]:
    """The offsets in Hz, each with its level in Hz²/Hz."""
    columns = _columns(sheet.names)
    assert columns is not None
    offset_name, level_name = (sheet.names[column] for column in columns)
    points = []
    usual = split_unit(offset_name)[1] or (offset_name if unit_factor(offset_name, "Hz") else "Hz")
    for line, row in _without_footer(sheet, columns).items():
        cells = [row[column] for column in columns]
        offset, level = map(sheet.number, cells)
        if not offset or not (factor := unit_factor(offset[1] or usual, "Hz")):
            raise DshlabError(f"line {line} has {cells[0]!r} where an offset in Hz should be")
        if not level or not (unit := _unit(level[1] or level_name)):
            raise DshlabError(f"line {line} has {cells[1]!r} where {level_name!r} should be")
        f = float(offset[0]) * factor
        with np.errstate(over="ignore"):
            psd = to_psd(np.array(f), np.array(float(level[0]) * unit[1]), unit[0])
        points.append((f, float(psd)))
    return points


def _without_footer(sheet: Sheet, columns: tuple[int, int]) -> dict[int, list[str]]:
    """Words may follow the table. A row with a number in it is meant as a point."""
    rows = dict(sheet.rows)
    for line, row in reversed(sheet.rows.items()):
        if any(re.match(r"[-+.,]?\d", row[column]) for column in columns):
            break
        del rows[line]
    return rows


def _settings(sheet: Sheet) -> dict[str, str]:
    """From lines such as "linewidth: 500 kHz", or the same in two cells, outside the table."""
    settings = {}
    for first, *rest in [*sheet.preamble, *sheet.rows.values()]:
        joined = sheet.separator.join([first, *filter(None, rest)])
        joined = re.sub(r"([,;])(?=[^\W\d])", r"\1 ", joined)  # its cells lost their blanks
        match = _SETTING.fullmatch(joined) or _SETTING.fullmatch(f"{first}\t{' '.join(rest)}")
        if match and (value := match[3].strip(f" {sheet.separator}")):
            # A limit that was passed over would let a bad laser through.
            key = re.sub(r".*(linewidth|spurs).*", r"\1", match[1].lower().replace(" ", ""))
            settings[key] = f"{value} {match[2] or ''}".strip()
    return settings
