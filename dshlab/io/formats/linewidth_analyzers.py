"""The text exports of OEwaves' and HighFinesse's linewidth analyzers.

Both layouts are known only from their owners' programs. No file of either has been tried.
"""

from __future__ import annotations

import io
import re
from dataclasses import replace

import numpy as np

from dshlab._types import Array
from dshlab.errors import DshlabError, plain_text
from dshlab.io.labels import noise_unit_in, split_unit
from dshlab.io.raw_sweep import RawSweep, spectrum_channel
from dshlab.io.recording import Recording
from dshlab.io.settings import Settings
from dshlab.io.sources import File
from dshlab.io.text.layout import LONGEST_PREAMBLE, encoding_of, find_layout
from dshlab.io.text.rows import Table, chunks

_OEWAVES_LINES, _LWA_LINES = 12, 13  # above the rows, and above the row of names
_OEWAVES = re.compile(r"(?:phase|freq|rin|relative).* Measurement Data\W*", re.IGNORECASE)
_LWA_WIDTH = re.compile(r"\d+(?:[.,]\d+)? ?[kM]?Hz")
_LWA_KIND = re.compile(r"Frequency|Intensity")
_SAME_LEVEL = 0.5  # dB, by which OEwaves' columns may differ for their rounding


def recognises(file: File, head: bytes) -> bool:
    if not (encoding := encoding_of(head)):
        return False
    lines = head.decode(encoding, "replace").splitlines()
    return bool(lines and _OEWAVES.fullmatch(lines[0])) or _is_lwa(lines)


def _is_lwa(lines: list[str]) -> bool:
    """Thirteen lines of words, a row of two names, and then rows of two numbers."""
    if len(lines) < _LWA_LINES + 3:
        return False
    *header, names, row = lines[: _LWA_LINES + 2]
    words = not any(re.match(r"\s*[-+.\d]", line) for line in (*header, names))
    table = all(line.rstrip(", ").count(",") == 1 for line in (names, row))
    # A swept analyzer's settings have keys such as "Center Frequency", and widths of their own.
    known = _LWA_KIND.search(header[-1]) and not re.search(r"\d{3}", header[-1])
    swept = re.search(r"(?i)\b(rbw|span)\b", " ".join(header))
    return bool(words and table and known and not swept and _LWA_WIDTH.search(header[-2]))


def load(file: File) -> Recording:
    encoding = encoding_of(file.peek(0, 4096))
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    with file.opened() as raw, io.TextIOWrapper(raw, encoding, errors) as stream:
        lines = next(chunks(stream, LONGEST_PREAMBLE)).split("\n")
        # What is not UTF-8 is ISO-8859-1, whose bytes are the first characters of Unicode.
        latin = {0xDC00 + byte: byte for byte in range(128, 256)}
        header = [line.translate(latin) for line in lines[: _LWA_LINES + 1]]
        oewaves = not _is_lwa(lines)
        if not (
            ("phase" in header[0].lower() or "freq" in header[0].lower())
            if oewaves
            else "Frequency" in header[-2]
        ):
            raise DshlabError(
                "it holds intensity noise, which tells nothing of the linewidth: export the "
                "frequency noise"
            )
        start = _OEWAVES_LINES if oewaves else _LWA_LINES + 1
        layout = find_layout([""] * start + lines[start:])
        wanted = (0, 1, 3) if oewaves else (0, 1)  # the column of spurs may be empty
        if not set(wanted) <= set(layout.columns):
            raise DshlabError("its columns are not those of the analyzer's export: export it again")
        table = Table(replace(layout, columns=wanted))
        table.add("\n".join(lines[layout.start :]))
        for text in chunks(stream):
            table.add(text)
    if hole := next(filter(None, table.holes), None):
        raise DshlabError(f"line {hole} lacks a value: fill it, or delete the line")
    levels = (_oewaves if oewaves else _lwa)(header, table.columns())
    name = "OEwaves" if oewaves else "HighFinesse LWA"
    return Recording(name, [spectrum_channel(levels)])


def _oewaves(header: list[str], columns: list[Array]) -> RawSweep:
    f, decibels, psd = columns
    if len(f) == len(decibels) == len(psd) and (usable := (psd > 0) & (f > 0)).any():
        # The maker may count L(f) as S_φ or as half of it. Any other difference is another layout.
        gap = np.median(10 * np.log10(psd[usable] / f[usable] ** 2) - decibels[usable])
        if min(abs(gap), abs(gap - 10 * np.log10(2))) > _SAME_LEVEL:
            raise DshlabError(
                "its fourth column is not the frequency noise that its second means: save the "
                "offsets and one column of noise under their units, such as 'Noise (Hz^2/Hz)'"
            )
    stated = " ".join(header[_OEWAVES_LINES - 1].split())
    return _levels(f, "Hz", psd, "Hz^2/Hz", stated if re.search(r"\d\W*[kM]?Hz", stated) else None)


def _lwa(header: list[str], columns: list[Array]) -> RawSweep:
    axis, name = header[-1].split(",")[:2]
    # Where no label names the unit, owners' programs take it for Hz²/Hz.
    unit = next((text for text in (name, header[-2]) if noise_unit_in(text)), "Hz^2/Hz")
    stated = _LWA_WIDTH.search(header[-3])
    width = stated and re.sub(r" ?(?=[kM]?Hz)", " ", stated[0].replace(",", "."), count=1)
    return _levels(columns[0], split_unit(axis)[1], columns[1], split_unit(unit)[1], width)


def _levels(f: Array, axis: str, values: Array, unit: str, stated: str | None) -> RawSweep:
    metadata = {"stated_linewidth": plain_text(stated[:200])} if stated else {}
    return RawSweep(f, axis, values, unit, Settings(), "frequency noise", {"metadata": metadata})
