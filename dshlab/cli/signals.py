"""How a command takes the signals that ask it to end."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALLED = 128  # plus the signal's number: the status of a program that a signal ended


class Terminated(KeyboardInterrupt):
    """Another program, such as a cluster's scheduler, has asked this one to end."""


@contextmanager
def _handling(handler: Callable[[int, FrameType | None], None], *numbers: int) -> Iterator[None]:
    """A signal that is ignored, as under nohup, stays so."""
    if threading.current_thread() is not threading.main_thread():
        yield  # only the main thread gets signals
        return
    usual = {n: h for n in numbers if (h := signal.getsignal(n)) not in (signal.SIG_IGN, None)}
    try:
        for number in usual:
            signal.signal(number, handler)
        yield
    finally:
        for number, earlier in usual.items():
            if signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, earlier)


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """A request to terminate raises `Terminated`, which is a kind of Ctrl-C."""

    def terminate(*_: object) -> None:
        raise Terminated

    with _handling(terminate, signal.SIGTERM):
        yield


@contextmanager
def failing_on_hang_up() -> Iterator[None]:
    """A closed terminal is a failure, since nobody sees the result; but the clean-up runs."""

    def hang_up(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_IGN)  # the shell and the terminal each send one
        raise SystemExit(_SIGNALLED + number)

    with _handling(hang_up, *[signal.SIGHUP] if hasattr(signal, "SIGHUP") else []):  # not Windows
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C, or a request to terminate, waits until the end."""
    caught: list[int] = []
    with _handling(lambda number, _: caught.append(number), signal.SIGINT, signal.SIGTERM):
        yield
    if caught:
        raise KeyboardInterrupt
