"""What an analysis is given from a file: its records or spectra, and those that go with them."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dshlab._types import Progress
from dshlab.errors import DshlabError, NoChannelError
from dshlab.io.reading import Choice
from dshlab.io.recording import Recording
from dshlab.noise_table import NoiseTable
from dshlab.sweep import Sweep
from dshlab.trace import Trace


@dataclass(frozen=True)
class Inputs:
    """How to read each file; `dshlab.analyze_files` explains the fields."""

    choice: Choice = field(default_factory=Choice)
    cross: int | str | os.PathLike[str] | None = None
    center_frequency: float | None = None
    gate_time: float | None = None
    start: float | None = None
    stop: float | None = None

    def companion(self, given: Trace | Sweep | NoiseTable | str | os.PathLike[str] | None) -> Any:
        """A calibration, a dark record or a background, from its file if it is not read yet."""
        if not isinstance(given, str | os.PathLike):
            return given
        choice = replace(self.choice, segment=0)
        whole = replace(self, choice=choice, cross=None, start=None, stop=None)
        return whole.read(os.fspath(given))[0][0]

    @property
    def cross_file(self) -> str | None:
        """The second detector's file, if `cross` names one and not a channel."""
        cross = self.cross
        if isinstance(cross, os.PathLike) or (isinstance(cross, str) and os.path.isfile(cross)):
            return os.fspath(cross)
        return None

    def require_one_pair(self, paths: Sequence[str]) -> None:
        """Refuse a second detector's file for more than one first detector's."""
        if self.cross_file and len(paths) > 1:
            raise DshlabError(
                f"{self.cross_file} can be the second detector of one file only, not of "
                f"{len(paths)}: analyse each pair by itself"
            )

    def read(
        self, path: str, progress: Progress | None = None
    ) -> Sequence[tuple[Trace | Sweep | NoiseTable, Trace | None]]:
        """The file's segments or sweeps, each with the second detector's if there is one."""
        recording = self.choice.open(path, progress)
        if (spectra := self.choice.spectra(recording, path, self.center_frequency)) is not None:
            if self.cross is not None:
                raise DshlabError("a cross-spectrum needs records against time, not a spectrum")
            if (self.start, self.stop) != (None, None):
                raise DshlabError("a start and a stop need a record against time, not a spectrum")
            return [(spectrum, None) for spectrum in spectra]
        traces = [t.between(self.start, self.stop) for t in self.choice.traces(recording, path)]
        if self.center_frequency is not None:
            traces = [replace(t, center_frequency=self.center_frequency) for t in traces]
        if self.gate_time is not None:
            if traces[0].quantity != "frequency":
                raise DshlabError(f"a gate time is for a frequency, not a {traces[0].quantity}")
            gate = {"gate_time": self.gate_time}
            traces = [replace(t, metadata={**t.metadata, **gate}) for t in traces]
        if self.cross is None:
            return [(trace, None) for trace in traces]
        if second := self.cross_file:
            others = self.choice.traces(self.choice.open(second), second)
            same, name = file_identity(second) == file_identity(path), others[0].source
        else:
            assert not isinstance(self.cross, os.PathLike)
            others = self._cross_channel(recording, path, self.cross)
            same = others[0].source == traces[0].source
            name = str(others[0].source).rpartition(", channel ")[2]
        if same or len(others) != len(traces):
            raise DshlabError(
                "a cross-spectrum needs another channel or file, with as many segments"
            )
        source = f"{traces[0].source} with {name}"
        others = [other.between(self.start, self.stop) for other in others]
        return [(replace(a, source=source), b) for a, b in zip(traces, others, strict=True)]

    def _cross_channel(self, recording: Recording, path: str, key: int | str) -> list[Trace]:
        try:
            return replace(self.choice, channel=key, iq=None).traces(recording, path)
        except NoChannelError as error:
            if isinstance(key, str):
                raise DshlabError(f"{error}; nor is there a file of that name") from error
            raise


def file_identity(path: str) -> str:
    """The same for every name of one recording."""
    return os.path.normcase(os.path.realpath(path)).replace(".sigmf-data", ".sigmf-meta")
