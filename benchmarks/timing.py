"""Times rivals side by side, and prints their ratio."""

import time
from collections.abc import Callable


def best_times(*rivals: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each rival's best wall time in s. They take turns, so that a busy spell hits all alike."""
    best = [float("inf")] * len(rivals)
    for _ in range(rounds):
        for index, rival in enumerate(rivals):
            time.sleep(0.3)  # until the last rival's BLAS threads have stopped spinning
            start = time.perf_counter()
            rival()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def show_ratio(work: str, ours: float, theirs: float, target: float) -> None:
    """One line: both times (s), and how many times as fast dshlab is."""
    verdict = "holds" if theirs / ours >= target else "FALLS SHORT"
    print(
        f"{work:<58}{ours:8.3f} s against {theirs:7.3f} s {theirs / ours:6.1f}x"
        f"  (target {target:g}x, {verdict})",
        flush=True,
    )
