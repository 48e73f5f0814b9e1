"""Makes a `NoiseTable` of a file's offsets and levels, and of what its header says."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from dshlab.errors import DshlabError
from dshlab.io.labels import noise_unit_in, unit_factor
from dshlab.io.raw_sweep import MODE, MOST_POINTS, PHASE_NOISE, RawSweep
from dshlab.io.recording import Channel
from dshlab.io.settings import Settings
from dshlab.noise_table import VOLT_UNITS, NoiseTable, is_baseband

_OTHER_NOISE = re.compile(r"(?i)(?<![a-z])(rin|am|intensity|amplitude[ _]noise)(?![a-z])")
_ELECTRICAL = re.compile(r"(?i)db(m|[mµμu]?v|w)|[mµμun]?[vw]")
_NO_UNIT = (
    "it names no unit of noise for its levels: give that (--unit dBc/Hz), or name the columns in a "
    "row above them, such as 'Offset (Hz),Noise (Hz^2/Hz)'"
)


def stated_unit(levels: RawSweep) -> tuple[str, float] | None:
    """The unit of noise that the file names, and what takes its numbers to that."""
    # With the name, which may say that the numbers are that unit's logarithms.
    if found := noise_unit_in(f"{levels.unit or levels.settings.y_unit}; {levels.name}"):
        return found
    # A phase-noise analyzer's plain decibels are L(f).
    named = any(map(PHASE_NOISE.search, (levels.name, levels.settings.text(*MODE))))
    unit = (levels.unit or levels.settings.y_unit).lower()
    return ("dBc/Hz", 1.0) if named and unit in ("", "db", "dbc") else None


def holds_table(channel: Channel) -> bool:
    """Whether its file says that it is noise against the offset, and no sweep of a beat note."""
    if channel.noise or not channel.levels:
        return channel.noise is not None
    unit = stated_unit(channel.levels)
    return bool(unit and unit[0] in VOLT_UNITS and looks_like_noise(channel.levels))


def looks_like_noise(levels: RawSweep | None) -> bool:
    """`is_baseband`, for numbers whose units may not be known."""
    if levels is None or levels.frequency is None or levels.values.dtype.kind == "c":
        return False
    if not 8 < len(levels.values) == len(levels.frequency) <= MOST_POINTS:
        return False
    f, values = np.asarray(levels.frequency[:], float), np.asarray(levels.values[:], float)
    order = np.argsort(f)[: np.isfinite(f).sum()]
    if (values > 0).all():
        values = 10 * np.log10(values)
    return is_baseband(f[order], np.nan_to_num(values[order]))


def least_processed(channels: Sequence[Channel]) -> int:
    """The first trace of noise that is not smoothed and keeps its spurs; or else the first."""

    def processing(channel: Channel) -> tuple[bool, bool, bool]:
        if not (levels := channel.noise):
            return True, True, True
        removal = levels.settings.text("spuriousremoval", "spurremoval").upper()
        return _is_other_noise(levels), "smoothing" in _metadata(levels.settings), removal == "ON"

    return min(range(len(channels)), key=lambda index: processing(channels[index]))


def as_table(levels: RawSweep, unit: str | None, axis_unit: str | None) -> NoiseTable:
    """`unit` and `axis_unit` override the file's."""
    if _is_other_noise(levels):
        raise DshlabError(
            "it holds intensity or amplitude noise, which tells nothing of the linewidth: export "
            "the phase noise or the frequency noise"
        )
    if levels.frequency is None:
        raise DshlabError("it has levels and no offsets: export both, as two columns")
    levels.require_whole()
    own = stated_unit(levels)
    if not (named := (unit, 1.0) if unit and not (own and own[0] == unit) else own):
        raise DshlabError(_NO_UNIT)
    electrical = any(
        map(_ELECTRICAL.fullmatch, (levels.unit or levels.settings.y_unit, levels.name))
    )
    if (electrical or (own and own[0] in VOLT_UNITS)) and named[0] not in VOLT_UNITS:
        raise DshlabError(
            f"its levels are an electrical power or a voltage, which cannot be in {named[0]}: if "
            "they are a discriminator's, give its slope (--slope 42MHz/V)"
        )
    axis = axis_unit or levels.frequency_unit or levels.settings.x_unit
    if not (hertz := unit_factor(axis or "Hz", "Hz")):
        raise DshlabError(f"its axis is in {axis!r}, which is no frequency")
    metadata = _metadata(levels.settings) | levels.stored.get("metadata", {})
    values = np.asarray(levels.values[:]) * named[1]
    return NoiseTable(np.asarray(levels.frequency[:]) * hertz, values, named[0], metadata=metadata)


def _is_other_noise(levels: RawSweep) -> bool:
    return any(map(_OTHER_NOISE.search, (levels.name, levels.settings.text("traceresult"))))


def _metadata(settings: Settings) -> dict[str, Any]:
    """R&S states its smoothing as a share of the trace."""
    if settings.text("smoothing").upper() != "ON":
        return {}
    percent = re.match(r"\d+(\.\d+)?", settings.text("smoothingvalue"))
    power = settings.text("smoothingtype").lower().startswith("lin")
    return {"smoothing": float(percent[0]) / 100 if percent else 0.0, "smoothed_power": power}
