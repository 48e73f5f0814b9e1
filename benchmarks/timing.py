"""Times rivals side by side, and prints their ratio."""

import os
import time
from collections.abc import Callable
from unittest import mock

import numpy as np

from dshlab._types import Floats

Work = Callable[[], object]


def all_times(*rivals: Work, rounds: int = 5) -> list[Floats]:
    """Each rival's wall times in s. They take turns, so that a busy spell hits all alike."""
    times = np.empty((len(rivals), rounds))
    for turn in range(rounds):
        for index, rival in enumerate(rivals):
            time.sleep(0.3)  # until the last rival's BLAS threads have stopped spinning
            start = time.perf_counter()
            rival()
            times[index, turn] = time.perf_counter() - start
    return list(times)


def median_times(*rivals: Work, rounds: int = 5) -> list[float]:
    return [float(np.median(times)) for times in all_times(*rivals, rounds=rounds)]


def spread(values: Floats, unit: str = "") -> str:
    """The median, and the range."""
    return f"{np.median(values):.3g}{unit} ({values.min():.3g} to {values.max():.3g})"


def on_threads(count: int, work: Work) -> Work:
    """`work`, with dshlab held to `count` threads."""
    return mock.patch.dict(os.environ, DSHLAB_THREADS=str(count))(work)


def show_ratio(work: str, ours: Floats, theirs: Floats, target: float | None = None) -> None:
    """One line: both median times (s), and how many times as fast dshlab is in each turn."""
    line = f"{work:<50}{np.median(ours):7.3f} s against {np.median(theirs):7.3f} s: "
    line += spread(ratios := theirs / ours, "x")
    if target:
        line += f"; target {target:g}x {'holds' if np.median(ratios) >= target else 'FALLS SHORT'}"
    print(line, flush=True)


def compare(
    title: str,
    ours: Work,
    theirs: Work,
    targets: tuple[float | None, float | None] = (None, None),
    rounds: int = 5,
    share: float = 1.0,
) -> None:
    """dshlab on one thread and on two, against a rival on one that does `share` of the work."""
    *times, rival = all_times(on_threads(1, ours), on_threads(2, ours), theirs, rounds=rounds)
    print(title)
    for threads, took, target in zip(("one thread", "two threads"), times, targets, strict=True):
        show_ratio(f"    dshlab on {threads}, the rival on one", took, rival / share, target)
