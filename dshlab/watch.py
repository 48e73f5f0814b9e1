"""Follows long work stage by stage, and cancels it.

The watch belongs to the thread that does the work, so that it reaches every loop without being
passed through every call. Without one, the hooks here do nothing.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from contextvars import ContextVar, Token
from typing import Self

_ACTIVE: ContextVar[Watch | None] = ContextVar("dshlab_watch", default=None)


class Cancelled(BaseException):
    """The work was ended by `Watch.cancel`.

    Like KeyboardInterrupt it is no `Exception`, so nothing takes it for a fault of one file or
    one capture and goes on with the next.
    """


class Watch:
    """Follows whatever dshlab does within its ``with`` block, and can cancel that.

    Parameters
    ----------
    progress
        Called, in the working thread, with the stage, the work done in it and the whole of that.
        The stages are "capturing", "reading", "transforming" and "fitting". One may come more
        than once, and its whole is 0 where that is not known.
    """

    def __init__(self, progress: Callable[[str, int, int], None] | None = None) -> None:
        self._progress, self._cancelled = progress, threading.Event()
        self._tokens: list[Token[Watch | None]] = []

    def cancel(self) -> None:
        """Have the work raise `Cancelled` at its next step. Any thread may call this.

        A call into a VISA library cannot be interrupted, and first runs to its timeout.
        """
        self._cancelled.set()

    def __enter__(self) -> Self:
        self._tokens.append(_ACTIVE.set(self))
        return self

    def __exit__(self, *_: object) -> None:
        _ACTIVE.reset(self._tokens.pop())


def check_cancelled() -> None:
    """Raise `Cancelled` if that has been asked for."""
    if (watch := _ACTIVE.get()) and watch._cancelled.is_set():
        raise Cancelled


def pause(seconds: float) -> None:
    """Sleep, unless the work is cancelled."""
    if (watch := _ACTIVE.get()) is None:
        time.sleep(seconds)
    elif watch._cancelled.wait(seconds):
        raise Cancelled


def report(stage: str, done: int = 0, total: int = 0) -> None:
    """Tell the watch how far the work is."""
    if (watch := _ACTIVE.get()) and watch._progress:
        watch._progress(stage, done, total)
    check_cancelled()


def watched(
    stage: str, progress: Callable[[int, int], None] | None
) -> Callable[[int, int], None] | None:
    """Begin a `stage`, and return a callback that tells both the watch and `progress`."""
    if _ACTIVE.get() is None:
        return progress
    report(stage)

    def tell(done: int, total: int) -> None:
        if progress:
            progress(done, total)
        report(stage, done, total)

    return tell
