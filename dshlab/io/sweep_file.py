"""The CSV in which dshlab saves a sweep: settings in rows that begin with #, then two columns."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

from dshlab._version import __version__
from dshlab.errors import DshlabError, plain_text
from dshlab.io.recording import NEWER, damaged, truncated
from dshlab.sweep import Sweep

FORMAT_VERSION = 1
MARK = "# dshlab sweep format version"
_POINTS, _METADATA = "# points", "# metadata (JSON)"
_NUMBERS = {"# RBW (Hz)": "rbw", "# delay (s)": "delay"}
_WORDS = {"# detector": "detector", "# averaging": "averaging"}
_UNKNOWN = "unknown"


def write_sweep(file: TextIO, sweep: Sweep, metadata: str) -> None:
    """Write `sweep`, whose `metadata` is given as JSON, with every digit of its numbers."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerows([(MARK, FORMAT_VERSION), ("# written by", f"dshlab {__version__}")])
    if sweep.source:
        # After a word, so that a spreadsheet never takes it for a formula.
        writer.writerow(("# source", f"from {plain_text(sweep.source)[:500]}"))
    for label, name in (_NUMBERS | _WORDS).items():
        writer.writerow((label, getattr(sweep, name) or _UNKNOWN))
    writer.writerows([(_METADATA, metadata), (_POINTS, len(sweep))])
    writer.writerow(("Frequency (Hz)", "Level (dBm)"))
    writer.writerows(zip(sweep.frequency.tolist(), sweep.power_dbm.tolist(), strict=True))


def stored_settings(preamble: Iterable[Sequence[str]], points: int) -> Mapping[str, Any]:
    """The arguments of `Sweep` in the rows above a table of `points`."""
    rows = {row[0]: row[1] for row in preamble if len(row) > 1}
    if _number(rows.get(MARK, "")) > FORMAT_VERSION:
        raise DshlabError(NEWER)
    if points < _number(rows.get(_POINTS, "0")):
        raise truncated(f"it has {points} of its {rows[_POINTS]} points")
    found: dict[str, Any] = {"metadata": json.loads(rows.get(_METADATA) or "{}")}
    if not isinstance(found["metadata"], dict):
        raise damaged("its metadata are not a JSON object")
    for label, name in (_NUMBERS | _WORDS).items():
        text = rows.get(label) or _UNKNOWN
        found[name] = None if text == _UNKNOWN else _number(text) if label in _NUMBERS else text
    return found


def _number(text: str) -> float:
    return float(text.replace(",", "."))  # a spreadsheet may have saved it again
