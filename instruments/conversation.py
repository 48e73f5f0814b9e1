"""The exchange of commands with an instrument, and the recovery from whatever interrupts it."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import ClassVar

from dshlab.instruments.errors import InstrumentError, LinkError, SilenceError
from dshlab.instruments.link import Link

from dshlab.errors import DshlabError
from dshlab.watch import pause

SLOW = 5  # timeouts allowed for a reset or a change of mode
PAUSE = 0.05  # s after a command, which others have found to be enough for slow firmware
OFF = ("0", "+0", "OFF")
OVERLOAD = re.compile(r"over ?(load|range)", re.IGNORECASE)
_LONGEST_QUEUE = 100  # entries; more than any instrument's error queue holds
_RECOVERY = 2.0  # s of silence after which an instrument is left for the next attempt
_POLL_SHARE = 0.1  # of the time waited so far, between two polls: the most that polling adds
_POLL_LIMITS = (0.002, 0.2)  # s between two polls
_OPERATION_COMPLETE = 1  # the bit of the event status register


class Conversation:
    """What a driver may use to talk to its instrument."""

    _ERROR_QUERY: ClassVar[str | None] = "SYST:ERR?"  # None if there is no error queue
    _ADVISES: ClassVar[bool] = True  # whether an entry with a positive code is only advice
    _ABORT: ClassVar[str] = "ABOR"
    _GO_TO_LOCAL: ClassVar[str | None] = None  # the command for a raw socket

    def __init__(self, link: Link) -> None:
        self.identity = link.identity
        self._link = link
        self._notes: list[str] = []
        self._on_close: list[str] = []
        self._has_queue = False
        self._answers: dict[str, bool] = {}  # whether each check has ever been answered
        self._values: dict[str, float] = {}  # by header, as last sent or read
        self._deaf_until = 0.0  # by the monotonic clock: the end of work that cannot be aborted
        self._closed = False
        self._recovery_interrupted = False

    def _begin(self) -> None:
        """Find out whether the error queue answers, and empty it of someone else's errors."""
        self._has_queue = bool(self._ERROR_QUERY and self._ask(self._ERROR_QUERY))
        self._errors("*CLS")

    def _send(self, *commands: str) -> None:
        """Send commands, none of which may be refused."""
        for command in commands:
            self._raise_for(command, self._errors(command))

    def _set(self, header: str, value: float | None) -> None:
        """Make a setting, if there is one to make."""
        if value is not None:
            self._send(f"{header} {value:.15g}")
            self._values[header] = value

    def _ask(self, query: str) -> str | None:
        """The answer, in capitals, to a query that is only a check; None if there is none.

        Firmware often lacks a query that its guide lists. That costs one short wait and a note:
        a query that has never been answered is not sent again.
        """
        if self._is_silent(query):
            return None
        try:
            with self._impatient():
                reply = self._link.query(query).strip("'\";").upper()  # Rigol may begin with ";"
        except SilenceError:
            self._link.reopen()  # or a late answer would be taken for the next query's
            self._errors()
            reply = ""
        self._answers[query] = bool(reply) or query in self._answers
        if not reply and self._answers[query]:
            self._notes.append(_unchecked(query))
        return reply or None

    def _is_silent(self, query: str) -> bool:
        """Whether `_ask` has tried this query, and has never had an answer."""
        return not self._answers.get(query, True)

    def _ask_number(self, query: str) -> float | None:
        """`_ask`, for a number."""
        if reply := self._ask(query):
            with suppress(InstrumentError):
                return self._link.parse_number(reply, query)
            self._notes.append(_unchecked(query))
        return None

    def _ask_bits(self, mask: int, *queries: str) -> bool | None:
        """Whether a bit of `mask` is set in any of some status registers; None if none answers."""
        found = [bits for bits in map(self._ask_number, queries) if bits is not None]
        return any(round(bits) & mask for bits in found) if found else None

    def _recall(self, header: str) -> float | None:
        """A setting that the analysis can do without: as read back, or else as last known."""
        if (value := self._ask_number(f"{header}?")) is not None:
            self._values[header] = value
        return self._values.get(header)

    @property
    def _remarks(self) -> list[str]:
        """The notes, and a sentence for each check that the instrument never answers."""
        return [*self._notes, *map(_unchecked, filter(self._is_silent, self._answers))]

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
            pause(min(max(_POLL_SHARE * waited, _POLL_LIMITS[0]), _POLL_LIMITS[1]))
            yield
        raise LinkError(
            f"{self._model} did not finish {command} (waited {wait:.3g} s): set its trigger to "
            "free run or auto, or allow more time (--timeout)"
        )

    def _abort(self) -> None:
        self._errors(self._ABORT)

    def _hold(self, header: str) -> None:
        """Turn continuous measurement off, until the instrument is closed."""
        if self._ask(f"{header}?") not in OFF:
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

    def _require(self, query: str, *wanted: str) -> str:
        """See that a setting on which the meaning of the data rests has been taken, if it is told.

        The answer must begin with one of `wanted`, of which the first is what was sent. It is
        returned, and is empty if none came.
        """
        if (word := self._ask(query)) and not word.startswith(wanted):
            raise InstrumentError(
                f"{self._model} answers {query} with {word[:60]!r} although it was set to "
                f"{wanted[0]}, so its data would be misread: reset it (--reset)"
            )
        return word or ""

    def _errors(self, after: str | None = None) -> list[str]:
        """Send `after`, and return the errors since the last call."""
        if self._has_queue:
            return self._drain(after)
        if after:  # reading the settings back must then do
            self._link.query("*IDN?", after=after)  # to know that the command has been read
        return []

    def _drain(self, after: str | None) -> list[str]:
        """Send `after`, empty the error queue, and return the errors. Advice becomes notes."""
        errors: list[str] = []
        for _ in range(_LONGEST_QUEUE):
            entry, after = self._link.query(str(self._ERROR_QUERY), after=after), None
            if (code := _error_code(entry)) is None:
                raise LinkError(f"{self._model} gave {entry[:60]!r} as an entry of its error queue")
            if code == 0:
                return errors
            if (code > 0 and self._ADVISES) or OVERLOAD.search(entry):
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

    def _is(self, pattern: str) -> bool:
        """Whether the model's name, the second field of the identity, begins with `pattern`."""
        return bool(re.match(rf"[^,]*,\s*(?:{pattern})", self.identity, re.IGNORECASE))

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
            self._abort()
        except BaseException:
            self._link.close()
            raise
        self._recovery_interrupted = False
        return errors

    def _end(self) -> list[str]:
        """Set the instrument running again, unlock its front panel and close the link.

        Returns the errors that this caused.
        """
        try:
            with self._impatient():
                if self._recovery_interrupted:
                    self._restart()
                if not self._link.is_open:
                    return ["the connection was lost"]
                errors = [error for command in self._on_close for error in self._errors(command)]
                self._link.go_to_local(self._GO_TO_LOCAL)
                return errors
        except InstrumentError as error:
            return [str(error)]
        finally:
            self._closed, self._recovery_interrupted = True, False
            self._link.close()

    @contextmanager
    def _impatient(self) -> Iterator[None]:
        patience = _RECOVERY + max(self._deaf_until - time.monotonic(), 0)
        usual, self._link.timeout = self._link.timeout, min(self._link.timeout, patience)
        try:
            yield
        finally:
            self._link.timeout = usual


def _unchecked(query: str) -> str:
    return f"The instrument gave no usable answer to '{query}', so that check was left out."


def _error_code(entry: str) -> int | None:
    """The code of an entry of the error queue, or None if it is no such entry."""
    if code := re.match(r"(?:\S+ )??([-+]?\d+)\s*(,|$)", entry):
        return int(code[1])
    if re.fullmatch(r'"?[A-Za-z][ -~]*', entry):  # a Rigol RSA may give words alone
        return 0 if "no error" in entry.lower() else -1
    return None
