"""What a live run leaves on the disk. It is brought up to date after every capture."""

from __future__ import annotations

import csv
import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dshlab._files import require_free, staged, unused_path
from dshlab.errors import DshlabError
from dshlab.results.archive import write_archive
from dshlab.results.result import Result
from dshlab.results.saving import result_paths

if TYPE_CHECKING:
    from dshlab.instruments.monitor import Update

LOG_FORMAT_VERSION = 1
BEAT_COLUMNS = ("time", "capture", "beat_frequency_hz", "beat_level_dbm", "snr_db", "overload")
_WIDTH_COLUMNS = tuple(
    f"{which}_{part}"
    for which in ("capture", "estimate")
    for part in ("linewidth_hz", "low_hz", "high_hz", "resolved")
)
_NAME = "live"
_RESCUE = Path("dshlab-live")


class CaptureLog:
    """A CSV file with a row for each capture and for each trouble, on the disk once written.

    Nothing is written or replaced before the first capture's row. `warn` is told if the file
    cannot be written; the rows then wait for the next attempt.
    """

    def __init__(
        self, path: Path, columns: tuple[str, ...], overwrite: bool, warn: Callable[[str], None]
    ) -> None:
        self.path, self.begun = path, False
        self._columns = (*columns, "remarks", "format_version")
        self._overwrite, self._warn, self._failing = overwrite, warn, False
        self._waiting: list[Mapping[str, Any]] = []

    def add(self, row: Mapping[str, Any]) -> None:
        self._waiting.append(row)
        self.flush()

    def add_remark(self, text: str) -> None:
        time = datetime.now(UTC).isoformat(timespec="milliseconds")
        self._waiting.append({"time": time, "remarks": text})
        if self.begun:
            self.flush()

    def flush(self) -> None:
        """Write the rows that wait."""
        try:
            if not self.begun:
                with staged([self.path], self._overwrite) as (draft,):
                    draft.write_text(",".join(self._columns) + "\n", encoding="utf-8")
                self.begun = True
            with self.path.open("a", encoding="utf-8") as file:
                writer = csv.DictWriter(file, self._columns, lineterminator="\n")
                rows, self._waiting = self._waiting, []
                writer.writerows({**row, "format_version": LOG_FORMAT_VERSION} for row in rows)
                file.flush()
                with suppress(OSError):  # some network drives have no such call
                    os.fsync(file.fileno())
        except (DshlabError, OSError) as error:  # on Windows, while a spreadsheet has it open
            if not self._failing:
                self._failing = True
                self._warn(f"The log is behind, and the run goes on: {error}.")
        else:
            self._failing = False


class RunFolder:
    """A run's result and log, in the folder `out`.

    Without one they are kept in a new folder "dshlab-live", which `finish` removes if the run
    ended as it should. So whatever stops the program, the captures so far are not lost.
    """

    def __init__(
        self, out: Path | None, overwrite: bool, posterior: bool, warn: Callable[[str], None]
    ) -> None:
        self._asked, self._warn = out is not None, warn
        self._folder = out or unused_path(_RESCUE)
        self._paths = result_paths(self._folder, _NAME, posterior)
        self._overwrite = overwrite and self._asked
        self._begun = self._failing = False
        columns = BEAT_COLUMNS + _WIDTH_COLUMNS
        path = self._folder / f"{_NAME}.captures.csv"
        self.log = CaptureLog(path, columns, self._overwrite, warn if out else lambda _: None)
        if self._asked:
            require_free([*self._paths, path], overwrite)

    def checkpoint(self, result: Result) -> None:
        """Save the result so far. A failure does not end the run."""
        try:
            self._write(result)
            self._failing = False
        except DshlabError as error:
            if not self._failing:
                self._failing = True
                self._warn(f"The result so far could not be saved, and the run goes on: {error}.")

    def add(self, update: Update) -> None:
        """Log a capture, and save the result with it."""
        self.checkpoint(update.result)
        both = (update.linewidths[-1], update.result.linewidth)
        widths = [part for w in both for part in (w.value, w.low, w.high, w.resolved)]
        self.log.add(
            {"time": update.time, "capture": update.captures}
            | update.beat.to_dict()
            | dict(zip(_WIDTH_COLUMNS, widths, strict=True))
            | {"remarks": " ".join(notice.code for notice in update.result.warnings)}
        )

    def _write(self, result: Result) -> None:
        """Replace the JSON and the archive. The figure would take longer than most captures."""
        if not self._begun:
            self._begin()
        paths = [next(p for p in self._paths if p.suffix == end) for end in (".npz", ".json")]
        with staged(paths, overwrite=True) as (archive, summary):
            write_archive(result, archive)
            numbers = json.dumps(result.to_dict(), indent=2, allow_nan=False)
            summary.write_text(numbers + "\n", encoding="utf-8")

    def _begin(self) -> None:
        """Take the files' names for this run. Another may have taken them since it started."""
        if not self._asked:
            self._folder = unused_path(_RESCUE)
            self._paths = [self._folder / path.name for path in self._paths]
            self.log.path = self._folder / self.log.path.name
        require_free(self._paths, self._overwrite)
        self._begun = True
        # An earlier run's figure and spectrum must not pass for this one's.
        _remove([path for path in self._paths if path.suffix in (".png", ".csv")])

    def finish(self, result: Result, keep: bool) -> list[Path]:
        """Save all of the result's files and list them, or clear away what nobody asked for."""
        if self._asked or keep:
            self.log.flush()
            saved = result.save(self._folder, _NAME, overwrite=self._begun or self._overwrite)
            return saved + [self.log.path] * self.log.begun
        if self._begun:
            _remove([*self._paths, self.log.path])
            with suppress(OSError):
                self._folder.rmdir()
        return []


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
