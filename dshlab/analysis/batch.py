"""Analyses many files: a row for each, or one estimate from all."""

from __future__ import annotations

import csv
import io
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from numpy.typing import DTypeLike

from dshlab._types import Progress
from dshlab.analysis.agreement import Pool, Reduction
from dshlab.analysis.measurement import Capture, Measurement, new_pool
from dshlab.analysis.misreading import other_reading
from dshlab.errors import DshlabError, NoBeatError, NoChannelError, plain_text
from dshlab.io.reading import Choice
from dshlab.io.recording import Recording
from dshlab.results.result import FORMAT_VERSION, Result
from dshlab.trace import Trace

T = TypeVar("T")
CSV_COLUMNS = (
    "file", "linewidth_hz", "linewidth_low_hz", "linewidth_high_hz", "resolved", "delay_s",
    "delay_low_s", "delay_high_s", "records", "duration_s", "warnings", "error", "format_version",
)  # fmt: skip
_TICKS = 1000  # of progress, for each file


@dataclass(frozen=True, eq=False)
class Row:
    """One file's `result`, or the `error` that it gave. A file that was combined has neither."""

    path: str
    result: Result | None = None
    error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The result's JSON, with "file" and "error"."""
        numbers = self.result.to_dict() if self.result else {"format_version": FORMAT_VERSION}
        return {"file": self.path, "error": self.error} | numbers

    def to_csv(self) -> str:
        """One line under `CSV_COLUMNS`. An unresolved linewidth has only its limits."""
        cells: list[object] = [""] * 10
        if result := self.result:
            width, delay = result.linewidth, result.delay
            cells = [width.value if width.resolved else "", width.low, width.high]
            cells.append(str(bool(width.resolved)).lower())
            cells += [delay.value, delay.low, delay.high] if delay else [""] * 3
            cells += [result.source.records, result.source.duration_s]
            cells.append(" ".join(notice.code for notice in result.warnings))
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(
            [_inert(self.path), *cells, _inert(self.error or ""), FORMAT_VERSION]
        )
        return line.getvalue()


def _inert(text: str) -> str:
    """Text that no spreadsheet takes for a formula, even one that splits cells at semicolons."""
    parts = plain_text(text).split(";")
    return ";".join(f"'{p}" if p.lstrip(' "').startswith(tuple("=+-@")) else p for p in parts)


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Sequence[Row]):
    """A row for each file, in the order given, and the `combined` estimate if one was asked for."""

    rows: tuple[Row, ...]
    combined: Result | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        return self.rows[index]

    def to_csv(self) -> str:
        """The table as CSV text; of a combination, the files left out and the estimate."""
        rows = [row for row in self.rows if row.result or row.error]
        rows += [Row("combined", self.combined)] if self.combined else []
        return ",".join(CSV_COLUMNS) + "\n" + "".join(row.to_csv() for row in rows)

    def __repr__(self) -> str:
        rows = [*self.rows, Row("Combined", self.combined)] if self.combined else self.rows
        return "\n".join(
            plain_text(f"{row.path}: {row.result.linewidth if row.result else row.error or 'used'}")
            + "".join(f" [{n.code}]" for n in (row.result.warnings if row.result else ()))
            for row in rows
        )


def analyze_files(
    paths: Iterable[str | os.PathLike[str]],
    delay: float | None = None,
    *,
    combine: bool = False,
    executor: Executor | None = None,
    channel: int | str = 0,
    cross: int | str | os.PathLike[str] | None = None,
    sample_rate: float | None = None,
    segment: int | None = None,
    iq: tuple[int | str, int | str] | None = None,
    dtype: DTypeLike | None = None,
    quantity: str | None = None,
    rbw: float | None = None,
    detector: str | None = None,
    averaging: str | None = None,
    center_frequency: float | None = None,
    gate_time: float | None = None,
    calibration: Trace | str | os.PathLike[str] | None = None,
    dark: Trace | str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Batch:
    """Analyse each file, averaging the spectra of its segments. A bad file costs only its row.

    Parameters
    ----------
    paths
        The files, as the executor's workers can open them.
    delay, **settings
        As for `analyze`.
    combine
        Make one estimate from all the files, which must be of the same laser and set-up.
    executor
        Runs a file at a time on each worker: a `ProcessPoolExecutor`, say, or a Dask client's
        ``get_executor()``. It is left open. The numbers do not depend on it.
    channel, sample_rate, segment, iq, dtype, quantity
        As for `read`, but all segments are used unless one is named.
    rbw, detector, averaging
        As for `read_sweep`. A file that holds a spectrum is analysed as a sweep.
    center_frequency
        Hz, to which the analyzer that made the I/Q was tuned, if the files do not say.
    gate_time
        s, of the counter that made records of frequency, if the files do not say.
    calibration, dark
        As for `analyze`, or files that hold them, which are read as the others are.
    cross
        A second detector, for the cross-spectrum of the two: its channel in each file, or, with
        one file, the file that holds its record.
    progress
        Called with the work done and the whole of it.

    Returns
    -------
    Batch
        A sequence of rows, each with ``path``, ``result`` and ``error``. Its ``combined`` is the
        one estimate, if that was asked for and any file could be used.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise DshlabError("expected the names of one or more files")
    names = [os.fspath(path) for path in given]
    choice = Choice(channel, sample_rate, segment, iq, dtype, quantity, rbw, detector, averaging)
    job = Job(
        choice, cross, settings | {"delay": delay}, calibration, dark, center_frequency, gate_time
    )
    job.require_one_pair(names)
    if combine:
        return job.combine(names, executor, progress)
    return Batch(tuple(job.rows(names, executor, progress)))


@dataclass(frozen=True)
class Job:
    """What to read from each file and how to analyse it. It is all that a worker is sent."""

    choice: Choice = field(default_factory=Choice)
    cross: int | str | os.PathLike[str] | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    calibration: Trace | str | os.PathLike[str] | None = None
    dark: Trace | str | os.PathLike[str] | None = None
    center_frequency: float | None = None
    gate_time: float | None = None

    def __post_init__(self) -> None:
        self._measurement()  # a bad setting is no fault of any file

    def _measurement(self) -> Measurement:
        calibration, dark = self.companion(self.calibration), self.companion(self.dark)
        return Measurement(**self.settings, calibration=calibration, dark=dark)

    def companion(self, given: Trace | str | os.PathLike[str] | None) -> Trace | None:
        """A calibration or dark record, from its file if it is not a trace already."""
        if not isinstance(given, str | os.PathLike):
            return given
        choice = replace(self.choice, segment=0)
        return choice.traces(choice.open(given), given)[0]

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
    ) -> Sequence[tuple[Capture, Trace | None]]:
        """The file's segments or sweeps, each with the second detector's if there is one."""
        recording = self.choice.open(path, progress)
        if (spectra := self.choice.spectra(recording, path)) is not None:
            if self.cross is not None:
                raise DshlabError("a cross-spectrum needs records against time, not a spectrum")
            return [(spectrum, None) for spectrum in spectra]
        traces = self.choice.traces(recording, path)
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
            same, name = _identity(second) == _identity(path), others[0].source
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
        return [(replace(a, source=source), b) for a, b in zip(traces, others, strict=True)]

    def _cross_channel(self, recording: Recording, path: str, key: int | str) -> list[Trace]:
        try:
            return replace(self.choice, channel=key, iq=None).traces(recording, path)
        except NoChannelError as error:
            if isinstance(key, str):
                raise DshlabError(f"{error}; nor is there a file of that name") from error
            raise

    def analyze(self, path: str, progress: Progress | None = None) -> Result:
        """One file's result."""
        measurement = self._measurement()
        return measurement.result(self._pool(measurement, path, progress).parts)

    def rows(
        self, paths: Sequence[str], executor: Executor | None, progress: Progress | None
    ) -> Iterator[Row]:
        """Each file's row, as soon as it and those before it are ready."""
        for path, outcome in zip(
            paths, _each(self.analyze, paths, executor, progress), strict=True
        ):
            yield Row(path, error=outcome) if isinstance(outcome, str) else Row(path, outcome)

    def combine(
        self, paths: Sequence[str], executor: Executor | None, progress: Progress | None
    ) -> Batch:
        """The first file that can be used lays out the spectra, and the others add to them."""
        # A record that counted twice would narrow the interval falsely.
        first_use = {_identity(path): index for index, path in reversed(list(enumerate(paths)))}
        waiting = deque(sorted(first_use.values()))
        errors = dict.fromkeys({*range(len(paths))} - {*waiting}, "it was given twice: used once")
        begun = None
        while waiting and begun is None:
            index = waiting.popleft()
            outcome = _attempt(self._begin, paths[index], _share(progress, index, len(paths)))
            if isinstance(outcome, str):
                errors[index] = outcome
            else:
                begun = outcome
        combined = None
        if begun:
            measurement, pool = begun
            work = partial(self._observe, measurement)
            others = _each(work, [paths[i] for i in waiting], executor, progress, len(paths))
            for index, part in zip(waiting, others, strict=True):
                if error := part if isinstance(part, str) else _attempt(pool.add, part):
                    errors[index] = error
            combined = measurement.result(pool.parts)
        return Batch(tuple(Row(p, error=errors.get(i)) for i, p in enumerate(paths)), combined)

    def _begin(self, path: str, progress: Progress | None) -> tuple[Measurement, Pool]:
        measurement = self._measurement()
        pool = new_pool(measurement)
        pool.add(self._observe(measurement, path, progress))
        return measurement, pool

    def _observe(self, measurement: Measurement, path: str, progress: Progress | None) -> Reduction:
        return self._pool(measurement, path, progress).total()

    def _pool(self, measurement: Measurement, path: str, progress: Progress | None) -> Pool:
        """The file's segments, reduced to their spectra."""
        records, pool = self.read(path, progress), new_pool(measurement)
        for index, (trace, other) in enumerate(records):
            try:
                share = _share(progress, index, len(records))
                pool.add(measurement.observe(trace, share, cross=other))
            except DshlabError as error:
                if (
                    isinstance(error, NoBeatError)
                    and not index
                    and (advice := other_reading(self.choice.open(path), self.choice, path))
                ):
                    raise type(error)(error.finding, advice) from None
                if len(records) == 1:
                    raise
                raise type(error)(f"segment {index} of {len(records)}: {error}") from error
        return pool


def _identity(path: str) -> str:
    return os.path.normcase(os.path.realpath(path)).replace(".sigmf-data", ".sigmf-meta")


def _share(progress: Progress | None, index: int, count: int) -> Progress | None:
    """Reports the progress of one part in `count` as that of the whole."""
    if progress is None:
        return None
    return lambda done, total: progress(index * _TICKS + _TICKS * done // total, count * _TICKS)


def _attempt(work: Callable[..., T], *arguments: Any) -> T | str:
    """The outcome, or in words what went wrong, whatever it was."""
    try:
        return work(*arguments)
    except DshlabError as error:
        return str(error)
    except Exception as error:
        return f"the analysis failed unexpectedly: {type(error).__name__}: {error}"


def _each(
    work: Callable[[str, Progress | None], T],
    paths: Sequence[str],
    executor: Executor | None,
    progress: Progress | None,
    count: int | None = None,
) -> Iterator[T | str]:
    """The outcome for each path in order. They are the last of `count` files."""
    count = count or len(paths)
    futures = deque(executor.submit(work, path, None) for path in paths) if executor else deque()
    try:
        for index, path in enumerate(paths, count - len(paths)):
            if executor:
                yield _attempt(futures.popleft().result)
            else:
                yield _attempt(work, path, _share(progress, index, count))
            if progress:
                progress((index + 1) * _TICKS, count * _TICKS)
    finally:
        for future in futures:
            future.cancel()
