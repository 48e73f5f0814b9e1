"""Makes channels of the named arrays and values in a MATLAB, HDF5, NumPy or TDMS file.

Instruments differ only in their names, so one set of rules reads their files and the user's own.
Names are paths such as "Channel_1/Data". A value applies to the arrays beside it and below it.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dshlab.errors import DshlabError
from dshlab.io.columns import Column, channels_of, pair
from dshlab.io.formats.fields import Axes, waveform
from dshlab.io.labels import split_unit
from dshlab.io.recording import (
    COUNTS,
    MOST_CHANNELS,
    NO_WAVEFORM,
    Channel,
    Recording,
    Samples,
    counted,
    truncated,
)
from dshlab.io.samples import scaled
from dshlab.io.settings import START, STEP, UNIT, Settings

_SCOPE_DATA = re.compile(r"(?:Waveforms/)?([^/]+)/(?:\1(?: ?Seg(\d+))?)?Data")
_SHORT = 1024  # samples


class Variables:
    """What a reader finds in a file."""

    def __init__(self) -> None:
        self._arrays: dict[str, Sequence[Samples]] = {}
        self._refused: dict[str, str] = {}
        self._values: dict[str, list[tuple[str, object]]] = defaultdict(list)
        self._count = 0

    def tally(self, count: int = 1) -> None:
        """Count variables, used or not, against the limit."""
        self._count = counted("variables", self._count + count)

    def add_value(self, path: str, value: object) -> None:
        group, _, name = path.rpartition("/")
        self._values[group].append((name, value))

    def add_array(self, path: str, columns: Sequence[Samples]) -> None:
        """A vector, or the columns of a matrix; a single number becomes a value."""
        self.tally(len(columns))
        if len(columns) == 1 and len(columns[0]) == 1:
            self.add_value(path, columns[0][0])
        elif len(columns[0]):
            self._arrays[path] = columns

    def refuse(self, path: str, reason: str) -> None:
        self.tally()
        self._refused[path] = reason

    def matrix(self, path: str, shape: Sequence[int]) -> tuple[int, int, int] | None:
        """The axis along which time runs, its length and the number of columns, if it has any."""
        long = [size for size in shape if size != 1]
        if 0 in long:
            return None
        if len(long) > 2 or (len(long) == 2 and min(long) > MOST_CHANNELS):
            self.refuse(path, f"an array of shape {tuple(shape)} is no waveform: save a vector")
            return None
        axis = int(np.argmax(shape)) if shape else 0
        return axis, max(long, default=1), min(long) if len(long) == 2 else 1

    def _settings(self, path: str) -> Settings:
        parts = path.split("/")
        groups = dict.fromkeys("/".join(parts[:n]) for n in range(len(parts), -1, -1))
        return Settings(pair for group in groups for pair in self._values.get(group, ()))

    def recording(self, container: str) -> Recording:
        top = self._settings("")
        if "S0" in self._arrays and "S1" in self._arrays and "Y" not in self._arrays:
            raise DshlabError(
                "it holds a spectrogram, one spectrum after another: export I/Q samples"
            )
        if channels := self._oscilloscope():
            container = f"Keysight {container}"
        elif "xdelta" in top and (channels := self._analyzer(top)):
            container = f"SignalVu or 89600 {container}"
        elif "ch1clock" in top and (channels := self._rohde_schwarz(top)):
            container = f"R&S I/Q {container}"
        else:
            channels = self._others()
        channels += [Channel(path, refusal=why) for path, why in self._refused.items()]
        if not channels:
            raise DshlabError(NO_WAVEFORM)
        return Recording(container, channels)

    def _oscilloscope(self) -> list[Channel]:
        """Keysight's layout, in which segments are numbered datasets or the columns of one."""
        found: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for path in self._arrays:
            if match := _SCOPE_DATA.fullmatch(path):
                found[match[1]].append((int(match[2] or 0), path))
        channels = []
        for name, paths in found.items():
            settings = self._settings(paths[0][1])
            if "xinc" not in settings:
                continue
            gain, offset = settings.number("yinc") or 1.0, settings.number("yorg") or 0.0
            parts = [part for _, path in sorted(paths) for part in self._arrays[path]]
            if len(parts) == 1 and (settings.number("numsegments") or 0) > 1:
                raise truncated(f"{name} has one of its {settings.text('numsegments')} segments")
            # Floats are volts already.
            is_scaled = "yinc" in settings or parts[0].dtype.kind not in "iu"
            parts = [scaled(p, gain, offset) if p.dtype.kind in "iu" else p for p in parts]
            channels.append(_instrument_channel(name, parts, settings, is_scaled))
        return channels

    def _analyzer(self, settings: Settings) -> list[Channel]:
        gain = settings.number("yscale") or 1.0
        return [
            _instrument_channel(path, [scaled(p, gain) for p in self._arrays[path]], settings)
            for path in sorted(self._arrays, key=lambda path: (len(path), path))
            if re.fullmatch(r"Y\d*(_\d+)?", path)
        ]

    def _rohde_schwarz(self, settings: Settings) -> list[Channel]:
        """Ch1_Data has I and Q, or magnitude and phase, as its two columns."""
        channels = []
        for path, parts in self._arrays.items():
            if match := re.fullmatch(r"(Ch\d+)_Data", path):
                own = settings.for_channel(match[1].lower())
                name = own.text("channelname") or match[1]
                columns = [Column(name, part, "V", own) for part in parts]
                channels += channels_of([pair(name, *columns)] if len(parts) == 2 else columns)
        return channels

    def _others(self) -> list[Channel]:
        """Arrays of one length in one group are a table, which may have a time axis."""
        tables: dict[tuple[str, int], list[Column]] = defaultdict(list)
        for path, parts in self._arrays.items():
            settings = self._settings(path)
            # A group's unit, or a matrix's, need not be that of the time axis in it.
            own = Settings(self._values.get(path, ()) if len(parts) == 1 else ())
            name, unit = path, split_unit(path)[1] or own.text(*UNIT)
            for index, part in enumerate(parts):
                if len(parts) > 1:
                    name = f"{path}:{index}" if path else ""
                column = Column(name, part, unit, settings)
                tables[path.rpartition("/")[0], len(part)].append(column)
        counted("channels", sum(map(len, tables.values())) or 1, MOST_CHANNELS)
        # Short arrays are more often settings than signals, so they come last.
        order = sorted(tables, key=lambda key: -min(key[1], _SHORT))
        return [channel for key in order for channel in channels_of(tables[key])]


def _instrument_channel(
    name: str, parts: Sequence[Samples], settings: Settings, is_scaled: bool = True
) -> Channel:
    x_unit, y_unit = "s", settings.y_unit if is_scaled else COUNTS
    step = 1 / settings.sample_rate if settings.sample_rate else 0.0
    if settings.is_spectrum:
        x_unit, step = "Hz", settings.number(*STEP) or 0.0
    axes = Axes(step, settings.number(*START) or 0.0, x_unit, y_unit)
    return waveform(name, parts, axes, settings.refusal, settings)
