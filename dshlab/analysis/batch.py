"""Analyses many files: a row for each, or one estimate from all."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from numpy.typing import DTypeLike

from dshlab._types import Progress
from dshlab.analysis.agreement import Pool, Reduction
from dshlab.analysis.measurement import Measurement, new_pool
from dshlab.analysis.misreading import other_reading
from dshlab.errors import DshlabError, NoBeatError, positive
from dshlab.io.finding import find_files
from dshlab.io.inputs import Inputs, file_identity
from dshlab.io.reading import Choice
from dshlab.mask import NoiseMask
from dshlab.results.batch_table import Batch, Row
from dshlab.results.result import Result
from dshlab.results.run import Run
from dshlab.sweep import Sweep
from dshlab.trace import Trace

T = TypeVar("T")
_TICKS = 1000  # of progress, for each file


def analyze_files(
    paths: Iterable[str | os.PathLike[str]],
    delay: float | None = None,
    *,
    combine: bool = False,
    executor: Executor | None = None,
    channel: int | str | None = None,
    cross: int | str | os.PathLike[str] | None = None,
    sample_rate: float | None = None,
    segment: int | None = None,
    iq: tuple[int | str, int | str] | None = None,
    dtype: DTypeLike | None = None,
    quantity: str | None = None,
    rbw: float | None = None,
    detector: str | None = None,
    averaging: str | None = None,
    axis_unit: str | None = None,
    span: float | None = None,
    unit: str | None = None,
    center_frequency: float | None = None,
    gate_time: float | None = None,
    calibration: Trace | str | os.PathLike[str] | None = None,
    dark: Trace | str | os.PathLike[str] | None = None,
    background: Trace | Sweep | str | os.PathLike[str] | None = None,
    start: float | None = None,
    stop: float | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Batch:
    """Analyse each file, averaging the spectra of its segments. A bad file costs only its row.

    Parameters
    ----------
    paths
        Files, folders or patterns such as ``"lot/*.csv"``, as the executor's workers can open them.
    delay, **settings
        As for `analyze`.
    combine
        Make one estimate from all the files, which must be of the same laser and set-up.
    executor
        Runs a file at a time on each worker: a `ProcessPoolExecutor`, say, or a Dask client's
        ``get_executor()``. It is left open. The numbers do not depend on it.
    channel, sample_rate, segment, iq, dtype, quantity
        As for `read`, but all segments are used unless one is named.
    rbw, detector, averaging, axis_unit, span
        As for `read_sweep`. A file that holds a spectrum is analysed as a sweep.
    unit
        As for `read_noise_table`.
    center_frequency
        Hz, the tuning of the analyzer that made I/Q or bare levels, if the files do not say.
    gate_time
        s, of the counter that made records of frequency, if the files do not say.
    calibration, dark, background
        As for `analyze`, or files that hold them, which are read as the others are.
    start, stop
        s from each record's first sample: only that stretch is analysed.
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
    # Files that are named one by one each keep their row, even two of one recording.
    names = [name for path in given for name in find_files([path], results=False)]
    choice = Choice(channel, sample_rate, segment, iq, dtype, quantity, rbw, detector, averaging)
    choice = replace(choice, axis_unit=axis_unit, span=span, unit=unit)
    inputs = Inputs(choice, cross, center_frequency, gate_time, start, stop)
    job = Job(inputs, settings | {"delay": delay}, calibration, dark, background)
    inputs.require_one_pair(names)
    if combine:
        return job.combine(names, executor, progress)
    rows = rows_of([Task(name, job) for name in names], executor, progress)
    return Batch(tuple(row for row, _ in rows))


@dataclass(frozen=True)
class Job:
    """What to read from each file and how to analyse it. It is all that a worker is sent."""

    inputs: Inputs
    settings: dict[str, Any]
    calibration: Trace | str | os.PathLike[str] | None = None
    dark: Trace | str | os.PathLike[str] | None = None
    background: Trace | Sweep | str | os.PathLike[str] | None = None
    limit: float | None = None
    mask: NoiseMask | None = None
    columns: dict[str, str] = field(default_factory=dict)  # the user's own

    def __post_init__(self) -> None:
        self._measurement()  # a bad setting is no fault of any file
        if self.limit is not None:
            positive("limit", self.limit)

    @property
    def other_files(self) -> list[str]:
        """The recordings that are read besides each file."""
        named = (self.inputs.cross_file, self.calibration, self.dark, self.background)
        return [os.fspath(name) for name in named if isinstance(name, str | os.PathLike)]

    def _measurement(self) -> Measurement:
        names = ("calibration", "dark", "background")
        companions = {name: self.inputs.companion(getattr(self, name)) for name in names}
        return Measurement(**self.settings, **companions)

    def analyze(self, path: str, progress: Progress | None = None) -> Result:
        """One file's result."""
        measurement = self._measurement()
        result = measurement.result(self._pool(measurement, path, progress).parts)
        return result.judged(self.limit, self.mask)

    def combine(
        self, paths: Sequence[str], executor: Executor | None, progress: Progress | None
    ) -> Batch:
        """The first file that can be used lays out the spectra, and the others add to them."""
        # A record that counted twice would narrow the interval falsely.
        first_use = {file_identity(path): index for index, path in reversed(list(enumerate(paths)))}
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
            works = [partial(self._observe, measurement, paths[index]) for index in waiting]
            others = _each(works, executor, progress, len(paths))
            for index, part in zip(waiting, others, strict=True):
                if error := part if isinstance(part, str) else _attempt(pool.add, part):
                    errors[index] = error
            combined = measurement.result(pool.parts).judged(self.limit, self.mask)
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
        records, pool = self.inputs.read(path, progress), new_pool(measurement)
        for index, (trace, other) in enumerate(records):
            try:
                share = _share(progress, index, len(records))
                pool.add(measurement.observe(trace, share, cross=other))
            except DshlabError as error:
                if isinstance(error, NoBeatError) and not index:
                    choice = self.inputs.choice
                    if advice := other_reading(choice.open(path), choice, path):
                        raise type(error)(error.finding, advice) from None
                if len(records) == 1:
                    raise
                raise type(error)(f"segment {index} of {len(records)}: {error}") from error
        return pool


@dataclass(frozen=True)
class Task:
    """A file, and what is to be done with it."""

    file: str
    job: Job


def rows_of(
    tasks: Sequence[Task],
    executor: Executor | None,
    progress: Progress | None,
    draw: Callable[[Result], bytes] | None = None,
) -> Generator[tuple[Row, bytes | None]]:
    """Each task's row, as soon as it and those before it are ready.

    With it comes the picture that `draw` has made of its result, in the same worker.
    """
    works = [partial(_analysed, task, draw) for task in tasks]
    for task, outcome in zip(tasks, _each(works, executor, progress), strict=True):
        if isinstance(outcome, str):
            yield Row(task.file, None, outcome, task.job.columns), None
        else:
            yield Row(task.file, outcome[0], None, task.job.columns), outcome[1]


def _analysed(
    task: Task, draw: Callable[[Result], bytes] | None, progress: Progress | None
) -> tuple[Result, bytes | None]:
    result = task.job.analyze(task.file, progress)
    if task.job.columns:
        result = replace(result, run=Run(task.file, task.job.columns))
    return result, draw(result) if draw else None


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
    works: Sequence[Callable[[Progress | None], T]],
    executor: Executor | None,
    progress: Progress | None,
    count: int | None = None,
) -> Generator[T | str]:
    """The outcome of each file's work, in order. They are the last of `count` files."""
    count = count or len(works)
    futures = deque(executor.submit(work, None) for work in works) if executor else deque()
    try:
        for index, work in enumerate(works, count - len(works)):
            if executor:
                yield _attempt(futures.popleft().result)
            else:
                yield _attempt(work, _share(progress, index, count))
            if progress:
                progress((index + 1) * _TICKS, count * _TICKS)
    finally:
        for future in futures:
            future.cancel()
