"""Runs the blocks of a record on several cores, in order and in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from operator import length_hint
from typing import TypeVar

from dshlab.errors import DshlabError

T = TypeVar("T")
R = TypeVar("R")
_MOST_THREADS = 4  # beyond this the loops wait for memory and for each other


def thread_count() -> int:
    """How many threads to use: DSHLAB_THREADS, or the cores up to four."""
    wanted = os.environ.get("DSHLAB_THREADS")
    if not wanted:
        return min(os.cpu_count() or 1, _MOST_THREADS)
    if not wanted.isdecimal() or int(wanted) < 1:
        raise DshlabError(f"DSHLAB_THREADS must be a whole number from 1, not {wanted!r}")
    return int(wanted)


def ordered_map(work: Callable[[T], R], items: Iterable[T], in_turn: bool = False) -> Iterator[R]:
    """`map`, with a few items under way at a time.

    `in_turn` works on one item after the other, while the next ones are being made.
    """
    threads = min(thread_count(), length_hint(items, _MOST_THREADS))
    if threads < 2:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(1 if in_turn else threads) as pool:
        pending: deque[Future[R]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
