"""The exchange of commands with an instrument, and the recovery from whatever interrupts it."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import ClassVar

from dshlab.instruments.errors import InstrumentError, LinkError
from dshlab.instruments.link import Link

from dshlab.errors import DshlabError

SLOW = 5  # timeouts allowed for a reset or a change of mode
OVERLOAD = re.compile(r"over ?(load|range)", re.IGNORECASE)
_LONGEST_QUEUE = 100  # entries; more than any instrument's error queue holds
_RECOVERY = 2.0  # s of silence after which an instrument is left for the next attempt
_POLL_SHARE = 0.1  # of the time waited so far, between two polls: the most that polling adds
_POLL_LIMITS = (0.002, 0.2)  # s between two polls
_OPERATION_COMPLETE = 1  # the bit of the event status register


class Conversation:
    """What a driver may use to talk to its instrument."""

    _ERROR_QUERY: ClassVar[str] = "SYST:ERR?"
    _ABORT: ClassVar[str] = "ABOR"
    _GO_TO_LOCAL: ClassVar[str | None] = None  # the command for a raw socket

    def __init__(self, link: Link) -> None:
        self.identity = link.identity
        self._link = link
        self._notes: list[str] = []
        self._on_close: list[str] = []
        self._closed = False
        self._recovery_interrupted = False

    def _send(self, *commands: str) -> None:
        """Send commands, none of which may be refused."""
        for command in commands:
            self._raise_for(command, self._errors(command))

    def _set(self, header: str, value: float | None) -> None:
        """Make a setting, if there is one to make."""
        if value is not None:
            self._send(f"{header} {value:.15g}")

    def _attempt(self, command: str) -> bool:
        """Send a command that some models lack, and say whether this one took it."""
        return not self._errors(command)

    def _complete(self, command: str, wait: float) -> None:
        """Send a command, and wait up to `wait` seconds for the end of its work."""
        self._link.query("*OPC?", after=command, wait=wait)
        self._check(command)

    def _measure(self, command: str, wait: float) -> None:
        """Start a measurement, and poll for up to `wait` seconds for its end.

        ``*OPC?`` would block the instrument's parser for as long as no trigger comes, and over a
        raw socket nothing could then abort the measurement.
        """
        self._link.query("*ESR?")  # reading clears it
        after: str | None = f"{command};*OPC"
        for _ in self._polls(command, wait):
            status = self._link.query("*ESR?", after=after, wait=wait)
            if round(self._link.parse_number(status, "*ESR?")) & _OPERATION_COMPLETE:
                break
            after = None
        self._check(command)

    def _polls(self, command: str, wait: float) -> Iterator[None]:
        """Yields at growing intervals, and raises once `command` has taken `wait` seconds."""
        start = time.monotonic()
        yield
        while (waited := time.monotonic() - start) < wait:
            time.sleep(min(max(_POLL_SHARE * waited, _POLL_LIMITS[0]), _POLL_LIMITS[1]))
            yield
        raise LinkError(
            f"{self._model} did not finish {command} (waited {wait:.3g} s): set its trigger to "
            "free run or auto, or allow more time (--timeout)"
        )

    def _hold(self, header: str) -> None:
        """Turn continuous measurement off, until the instrument is closed."""
        if self._is_on(f"{header}?"):
            self._on_close = [f"{header} ON"]
        self._send(f"{header} OFF")

    def _is_on(self, query: str) -> bool:
        return self._link.query(query).upper().lstrip("+") in ("1", "ON")

    def _word(self, query: str) -> str:
        return self._link.query(query).strip("'\"").upper()

    def _positive(self, query: str, text: str | None = None) -> float:
        """The answer to `query`, or the part `text` of it, which must be a positive number."""
        value = self._link.parse_number(self._link.query(query) if text is None else text, query)
        if value <= 0:
            raise InstrumentError(
                f"{self._model} answered {query} with {value:g}: check that the input is on "
                "and that the capture was triggered"
            )
        return value

    def _fields(self, query: str, least: int) -> list[str]:
        """An answer of at least `least` parts between commas."""
        reply = self._link.query(query)
        if len(parts := reply.split(",")) < least:
            raise InstrumentError(
                f"{self._model} answered {query} with {reply[:60]!r}, where {least} values were due"
            )
        return parts

    def _require(self, query: str, *wanted: str) -> None:
        """See that a setting on which the meaning of the data rests has been taken.

        The answer must begin with one of `wanted`, of which the first is what was sent.
        """
        if not (word := self._word(query)).startswith(wanted):
            raise InstrumentError(
                f"{self._model} answers {query} with {word[:60]!r} although it was set to "
                f"{wanted[0]}, so its data would be misread: reset it (--reset)"
            )

    def _errors(self, after: str | None = None) -> list[str]:
        """Send `after`, drain the error queue, and return the errors. Advice becomes notes."""
        errors: list[str] = []
        for _ in range(_LONGEST_QUEUE):
            entry, after = self._link.query(self._ERROR_QUERY, after=after), None
            if not (code := re.match(r"(?:\S+ )??([-+]?\d+)\s*(,|$)", entry)):
                raise LinkError(f"{self._model} gave {entry[:60]!r} as an entry of its error queue")
            if int(code[1]) == 0:
                return errors
            if int(code[1]) > 0 or OVERLOAD.search(entry):
                self._notes.append(f"The instrument reports {entry}.")
            else:
                errors.append(entry)
        raise InstrumentError(f"the error queue of {self._model} never empties: {entry}")

    def _check(self, what: str) -> None:
        self._raise_for(what, self._errors())

    def _raise_for(self, what: str, errors: list[str]) -> None:
        if errors:
            raise InstrumentError(
                f"{self._model} refused {what}: {'; '.join(errors[:3])}. Check the value against "
                "the instrument's range and options"
            )

    @property
    def _model(self) -> str:
        return " ".join(part.strip() for part in self.identity.split(",")[:3])[:80]

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Whatever interrupts the conversation, leave it ready for the next one."""
        if self._closed:
            raise DshlabError("the instrument has been closed: connect again")
        if not self._link.is_open:
            self._restart()
        try:
            yield
        except BaseException as error:
            errors: list[str] = []
            self._recovery_interrupted = True  # and stays so if a second Ctrl-C comes now
            with suppress(InstrumentError), self._impatient():
                errors = self._restart()
            self._recovery_interrupted = False
            if errors and isinstance(error, LinkError):
                # A query that is refused gets no answer, and only the queue tells why.
                raise LinkError(f"{error}. Its error queue holds {errors[0]}") from error
            raise

    def _restart(self) -> list[str]:
        """Connect anew and stop the measurement. Returns what was in the error queue."""
        try:
            self._link.reopen()
            errors = self._errors()
            self._errors(self._ABORT)
        except BaseException:
            self._link.close()
            raise
        self._recovery_interrupted = False
        return errors

    def _end(self) -> None:
        """Set the instrument running again, unlock its front panel and close the link."""
        try:
            with suppress(InstrumentError), self._impatient():
                if self._recovery_interrupted:
                    self._restart()
                if self._link.is_open:
                    for command in self._on_close:
                        self._errors(command)
                    self._link.go_to_local(self._GO_TO_LOCAL)
        finally:
            self._closed, self._recovery_interrupted = True, False
            self._link.close()

    @contextmanager
    def _impatient(self) -> Iterator[None]:
        usual, self._link.timeout = self._link.timeout, min(self._link.timeout, _RECOVERY)
        try:
            yield
        finally:
            self._link.timeout = usual
