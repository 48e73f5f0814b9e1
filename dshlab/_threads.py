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
_AHEAD = 2  # items for each thread, so that none is idle while the caller takes a result


def thread_count() -> int:
    """How many threads to use: DSHLAB_THREADS, or the cores up to four."""
    wanted = os.environ.get("DSHLAB_THREADS")
    if not wanted:
        return min(os.cpu_count() or 1, _MOST_THREADS)
    if not wanted.isdecimal() or int(wanted) < 1:
        raise DshlabError(f"DSHLAB_THREADS must be a whole number from 1, not {wanted!r}")
    return int(wanted)


def meanwhile(work: Callable[[], R]) -> Callable[[], R]:
    """Begin `work` on a spare core, if there is one. What is returned gives its outcome."""
    if thread_count() < 2:
        return work
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(work).result
    finally:
        pool.shutdown(wait=False)


def ordered_map(work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`map`, with a few items under way at a time. `items` is read in the caller's thread."""
    threads = min(thread_count(), length_hint(items, _MOST_THREADS))
    if threads < 2:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[R]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > _AHEAD * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
