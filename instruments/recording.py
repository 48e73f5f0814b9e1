"""Names and saves the files of captures."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from dshlab._files import require_free
from dshlab.io.writing import sigmf_paths, write
from dshlab.sweep import Sweep
from dshlab.trace import Trace


def channel_paths(path: Path, channels: Sequence[int]) -> list[Path]:
    """The metadata file of each channel: `path` itself for one, else with -ch1, -ch2, ..."""
    meta = sigmf_paths(path)[1]
    if len(channels) == 1:
        return [meta]
    return [meta.with_stem(f"{meta.stem}-ch{channel}") for channel in channels]


def save_capture(
    path: Path, traces: Sequence[Trace | Sweep], overwrite: bool = False
) -> list[Path]:
    """Save a record of each channel as SigMF, or a sweep as CSV, and list what to open."""
    if isinstance(traces[0], Sweep):
        return [write(path, traces[0], overwrite=overwrite)]
    paths = channel_paths(path, [trace.metadata["channel"] for trace in traces])
    return [write(p, trace, overwrite=overwrite) for p, trace in zip(paths, traces, strict=True)]


class CaptureFolder:
    """Saves captures as capture-0001, capture-0002, ..., after any that are there."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        found = (re.match(r"capture-(\d+)", path.name) for path in folder.glob("capture-*"))
        self._number = max((int(match[1]) for match in found if match), default=0) + 1
        require_free([self._next], overwrite=False)

    @property
    def _next(self) -> Path:
        return self._folder / f"capture-{self._number:04}"

    def save(self, traces: Sequence[Trace | Sweep]) -> None:
        save_capture(self._next, traces)
        self._number += 1
