"""Runs the blocks of a record on several cores, in order and in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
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


def ordered_map(work: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """`map`, with a few items under way at a time."""
    threads = min(thread_count(), len(items))
    if threads < 2:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[R]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
