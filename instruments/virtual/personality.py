"""What all virtual instruments share: dispatch, stored settings, status and the error queue."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any, ClassVar

import numpy as np
from dshlab.instruments import blocks
from dshlab.instruments.virtual.bench import Bench
from dshlab.instruments.virtual.scpi import (
    Number,
    ScpiError,
    Switch,
    Word,
    count,
    header_pattern,
    short_form,
)

from dshlab._types import Array
from dshlab._version import __version__

#: Text, a number, or the pieces of a long reply; None for none.
Reply = str | float | Iterable[bytes] | None
Handler = Callable[..., Reply]
_QUEUE = 32
_TEXT_ROWS = 2**14


class Personality(ABC):
    """One family's commands. A subclass declares them in `_declare`."""

    MODEL: ClassVar[str]  # the first two fields of the answer to *IDN?
    OPTIONS: ClassVar[str] = "0"
    #: What must end a message on the raw socket, and ends each reply.
    TERMINATOR: ClassVar[bytes] = b"\n"
    #: Whether a query that gets no answer silences the raw socket for good.
    HANGS: ClassVar[bool] = False

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.state: dict[str, Any] = {}
        self._presets: dict[str, Any] = {}
        self._handlers: dict[str, Handler] = {}
        self._queue: deque[ScpiError] = deque()
        self._events = 0
        #: Whether the parser waits for a measurement, and takes no command until a device clear.
        self.blocked = False
        self._declare_common()
        self._declare()
        self.reset()

    @abstractmethod
    def _declare(self) -> None: ...

    def reset(self) -> None:
        masks = {name: self.state[name] for name in ("ese", "sre") if name in self.state}
        self.state = self._presets | masks  # IEEE 488.2 spares them

    def execute(self, header: str, parameters: list[str], path: str) -> tuple[Reply, str]:
        """Carry out a command that follows one in `path`. Returns its reply and its own path."""
        rooted = header.startswith((":", "*"))
        for full in (
            [":" + header.removeprefix(":")] if rooted else [f"{path}:{header}", f":{header}"]
        ):
            for declared, handler in self._handlers.items():
                if header_pattern(declared).fullmatch(full):
                    reply = _call(handler, parameters)
                    return reply, path if header.startswith("*") else full.rpartition(":")[0]
        raise ScpiError(-113, header)

    def clear(self) -> None:
        """A device clear frees the parser. A measurement goes on waiting for its trigger."""
        self.blocked = False

    def complain(self, error: ScpiError) -> None:
        self._events |= {1: 32, 2: 16, 3: 8, 4: 4}[-error.code // 100]
        if len(self._queue) < _QUEUE:
            self._queue.append(error)
        else:
            self._queue[-1] = ScpiError(-350)

    def _on(self, header: str, handler: Handler) -> None:
        """Declare a command or a query. Its parameters are passed as text."""
        self._handlers[header] = handler

    def _setting(self, header: str, name: str, kind: Number | Word | Switch, preset: Any) -> None:
        """Declare a command that stores ``state[name]``, and the query that reads it."""
        self._presets[name] = kind.fit(preset) if isinstance(kind, Number) else preset

        def store(first: str, *rest: str) -> None:
            self.state[name] = kind.parse(",".join([first, *rest]))

        def recall(limit: str = "") -> Reply:
            return kind.parse(limit) if limit else self.state[name]

        self._on(header, store)
        self._on(f"{header}?", recall)

    def _choice(self, header: str, name: str, *mnemonics: str) -> None:
        """Declare a setting that takes one of some words, and presets to the first."""
        self._setting(header, name, Word(*mnemonics), short_form(mnemonics[0]))

    def _variables(self, **presets: Any) -> None:
        """Declare state that no command stores directly, and that a reset restores."""
        self._presets |= presets

    def _put(self, name: str, value: Any) -> None:
        self.state[name] = value

    def _stored(self, name: str) -> Any:
        """The result of a capture, if there has been one."""
        if self.state[name] is None:
            raise ScpiError(-230, "nothing has been captured")
        return self.state[name]

    def _arm(self) -> bool:
        """Start a measurement, and say whether its trigger comes. Only free run gives one here."""
        self.state["armed"] = not self._runs_free()
        return not self.state["armed"]

    @abstractmethod
    def _runs_free(self) -> bool: ...

    def _abort(self) -> None:
        self.state["armed"] = False

    def _wait(self) -> None:
        """Any other command has finished by the time the next is read."""
        self.blocked = self.state["armed"]

    def _query_completion(self) -> Reply:
        self._wait()
        return None if self.blocked else 1

    def _declare_common(self) -> None:
        self._variables(armed=False)
        self._on("*IDN?", lambda: f"{self.MODEL},virtual,dshlab-{__version__}")
        self._on("*OPT?", lambda: self.OPTIONS)
        self._on("*RST", self.reset)
        self._on("*CLS", self._clear_status)
        self._on("*OPC?", self._query_completion)
        self._on("*WAI", self._wait)
        self._on("*OPC", lambda: self._signal(int(not self.state["armed"])))
        self._on("*ESR?", self._read_events)
        self._on(
            "*STB?", lambda: 4 * bool(self._queue) + 32 * bool(self._events & self.state["ese"])
        )
        self._on("*TST?", lambda: 0)
        self._setting("*ESE", "ese", count(0, 255, strict=True), 0)
        self._setting("*SRE", "sre", count(0, 255, strict=True), 0)
        self._on("SYSTem:ERRor[:NEXT]?", self._next_error)

    def _next_error(self, style: str = "") -> str:
        return str(self._queue.popleft()) if self._queue else '0,"No error"'

    def _clear_status(self) -> None:
        self._queue.clear()
        self._events = 0

    def _signal(self, bits: int) -> None:
        self._events |= bits

    def _read_events(self) -> int:
        events, self._events = self._events, 0
        return events


def _call(handler: Handler, parameters: list[str]) -> Reply:
    signature = inspect.signature(handler)
    try:
        signature.bind(*parameters)
    except TypeError:
        raise ScpiError(-108 if len(parameters) > len(signature.parameters) else -109) from None
    return handler(*parameters)


def with_header(header: str, reply: Reply) -> Reply:
    """`reply`, as an instrument gives it that repeats the header of each query."""
    start = f"{header.removesuffix('?')} "
    if reply is None or isinstance(reply, str | int | float):
        return None if reply is None else f"{start}{reply}"
    return chain([start.encode()], reply)


def encoded(values: Array, dtype: str | None, length_stated: bool = True) -> Iterator[bytes]:
    """`values` as a block of `dtype`, or as text if that is None."""
    if dtype is None:
        for start in range(0, len(values), _TEXT_ROWS):
            text = ",".join(
                f"{value:.10g}" for value in values[start : start + _TEXT_ROWS].tolist()
            )
            yield (b"," if start else b"") + text.encode()
        return
    size = np.dtype(dtype).itemsize
    yield blocks.header(size * len(values)) if length_stated else b"#0"
    for start in range(0, len(values), blocks.CHUNK // size):
        yield values[start : start + blocks.CHUNK // size].astype(dtype, copy=False).tobytes()
