"""Runs work away from the window's thread.

A worker touches nothing of Qt's. What it has to tell goes into a `Mailbox`, which the window
empties. Its thread is a plain daemon, since a call into a VISA library cannot be ended.
"""

from __future__ import annotations

import threading
import traceback
from collections import deque
from collections.abc import Callable
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

from dshlab import Cancelled, DshlabError, Watch

_IMPORTING = threading.Lock()
#: Held while Matplotlib draws, which one thread may do at a time.
DRAWING = threading.Lock()


def load(module: str) -> ModuleType:
    """Import a module. Two threads that did so at once could meet half-made packages."""
    with _IMPORTING:
        return import_module(module)


class Mailbox:
    """Calls that wait for the window's thread."""

    def __init__(self, log: Callable[[str], None]) -> None:
        self._calls: deque[Callable[[], None]] = deque()
        self.log = partial(self.post, log)

    def post(self, call: Callable[..., None], *arguments: Any) -> None:
        self._calls.append(partial(call, *arguments))

    def deliver(self) -> bool:
        """Make the calls that wait, and say whether there were any."""
        count = len(self._calls)
        for _ in range(count):
            self._calls.popleft()()
        return count > 0

    def __len__(self) -> int:
        return len(self._calls)


class Task:
    """`done` gets the outcome of `work`; or `failed` a message, which is empty if cancelled.

    A task that is `vital`, such as saving, is not cancelled with the others.
    """

    def __init__(
        self,
        title: str,
        work: Callable[[], Any],
        done: Callable[[Any], None],
        failed: Callable[[str], None],
        vital: bool = False,
    ) -> None:
        self.title, self.work, self.done, self.failed, self.vital = title, work, done, failed, vital
        self.progress, self.cancelled = ("", 0, 0), False
        self.watch = Watch(lambda *step: setattr(self, "progress", step))

    def cancel(self) -> None:
        self.cancelled = True
        self.watch.cancel()


class Worker:
    """Does one task after another, in a thread that lives only while there are some."""

    def __init__(self, mailbox: Mailbox) -> None:
        self._mailbox, self._lock = mailbox, threading.Lock()
        self._tasks: deque[Task] = deque()
        self._thread: threading.Thread | None = None

    @property
    def tasks(self) -> list[Task]:
        """The one under way, and then those that wait."""
        with self._lock:
            return list(self._tasks)

    def submit(self, task: Task) -> Task:
        with self._lock:
            self._tasks.append(task)
            if len(self._tasks) == 1:
                self._thread = threading.Thread(target=self._serve, name="dshlab", daemon=True)
                self._thread.start()
        return task

    def cancel(self) -> None:
        """Cancel all that is not vital."""
        for task in self.tasks:
            if not task.vital:
                task.cancel()

    def join(self, seconds: float | None) -> None:
        if self._thread:
            self._thread.join(seconds)

    def _serve(self) -> None:
        while True:
            self._mailbox.post(*self._attempt(self._tasks[0]))
            with self._lock:
                self._tasks.popleft()
                if not self._tasks:
                    return

    def _attempt(self, task: Task) -> tuple[Callable[[Any], None], Any]:
        try:
            if task.cancelled:
                raise Cancelled
            with task.watch:
                return task.done, task.work()
        except Cancelled:
            return task.failed, ""
        except DshlabError as error:
            return task.failed, str(error)
        except MemoryError:
            return task.failed, "out of memory: ask for a shorter record"
        except Exception as error:
            self._mailbox.log(traceback.format_exc())
            return task.failed, unexpected(error)


def unexpected(error: BaseException) -> str:
    """Words for an error that dshlab did not raise on purpose."""
    return f"something failed unexpectedly ({type(error).__name__}: {error}). The log has more"
