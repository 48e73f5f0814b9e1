"""Times rivals side by side, and prints their ratio."""

import os
import time
from collections.abc import Callable
from unittest import mock

Work = Callable[[], object]


def best_times(*rivals: Work, rounds: int = 5) -> list[float]:
    """Each rival's best wall time in s. They take turns, so that a busy spell hits all alike."""
    best = [float("inf")] * len(rivals)
    for _ in range(rounds):
        for index, rival in enumerate(rivals):
            time.sleep(0.3)  # until the last rival's BLAS threads have stopped spinning
            start = time.perf_counter()
            rival()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def on_threads(count: int, work: Work) -> Work:
    """`work`, with dshlab held to `count` threads."""
    return mock.patch.dict(os.environ, DSHLAB_THREADS=str(count))(work)


def show_ratio(work: str, ours: float, theirs: float, target: float | None = None) -> None:
    """One line: both times (s), and how many times as fast dshlab is."""
    line = f"{work:<58}{ours:8.3f} s against {theirs:7.3f} s {theirs / ours:6.1f}x"
    if target:
        line += f"  (target {target:g}x, {'holds' if theirs / ours >= target else 'FALLS SHORT'})"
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
    *times, rival = best_times(on_threads(1, ours), on_threads(2, ours), theirs, rounds=rounds)
    print(title)
    for threads, took, target in zip(("one thread", "two threads"), times, targets, strict=True):
        show_ratio(f"    dshlab on {threads}, the rival on one", took, rival / share, target)
