"""What every driver offers, and the care that all of them take."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import ClassVar, NamedTuple, Self

from dshlab.instruments.errors import InstrumentError, LinkError
from dshlab.instruments.link import Link
from dshlab.instruments.settings import Request, Settings

from dshlab._types import Array, Progress
from dshlab.errors import DshlabError
from dshlab.trace import Trace

FLAT = 0.8  # of an analyzer's sample rate
SLOW = 5  # timeouts allowed for a reset or a change of mode
_LONGEST_QUEUE = 100
_RECOVERY = 2.0  # s of silence after which an instrument is left for the next attempt
_OVERLOAD = re.compile(r"over ?(load|range)", re.IGNORECASE)


class Capture(NamedTuple):
    """What one trigger gave: the settings in force, and for each channel volts and overload."""

    settings: Settings
    records: Sequence[Array]
    overloads: Sequence[bool]


class Instrument(ABC):
    """An analyzer or an oscilloscope, as `connect` returns it.

    After any error, or Ctrl-C, the measurement is aborted and the connection made anew, so the
    object stays usable. Closing it sets the instrument running again if it was.

    Attributes
    ----------
    identity
        Its answer to ``*IDN?``.
    driver
        The driver's name.
    """

    driver: ClassVar[str]
    _IDENTITY: ClassVar[str]  # a regular expression for the start of the answer to *IDN?
    _ERROR_QUERY: ClassVar[str] = "SYST:ERR?"
    _ABORT: ClassVar[str] = "ABOR"
    _INPUTS: ClassVar[int] = 1

    def __init__(self, link: Link, reset: bool = False) -> None:
        self.identity = link.identity
        self._link = link
        self._request = Request()
        self._settings: Settings | None = None
        self._notes: list[str] = []
        self._on_close: list[str] = []
        self._closed = False
        with self._guarded():
            self._errors("*CLS")  # what is in the queue is someone else's
            if reset:
                self._reset()

    @property
    def settings(self) -> Settings:
        """What the instrument used at the last `configure` or capture."""
        return self._settings or self.configure()

    def configure(
        self,
        *,
        center_frequency: float | None = None,
        sample_rate: float | None = None,
        samples: int | None = None,
        duration: float | None = None,
        reference_level: float | None = None,
        attenuation: float | None = None,
        channels: int | Sequence[int] | None = None,
    ) -> Settings:
        """Set the instrument up, and return what it really uses.

        What is not given stays as an earlier call or the front panel left it, but for the
        record, which is a million samples long at first.

        Parameters
        ----------
        center_frequency, sample_rate
            Hz.
        samples, duration
            The record's length, as a count or in s.
        reference_level, attenuation
            dBm and dB.
        channels
            An oscilloscope's inputs, counted from 1; at first, input 1.
        """
        request = self._request.updated(
            center_frequency=center_frequency,
            sample_rate=sample_rate,
            samples=samples,
            duration=duration,
            reference_level=reference_level,
            attenuation=attenuation,
            channels=channels,
        )
        if max(request.channels) > self._INPUTS:
            raise DshlabError(f"{self._model} has one input: channels are for oscilloscopes")
        with self._guarded():
            self._notes = []
            used = self._apply(request)
            self._request = request
            self._settings = self._annotated(used)
        return self._settings

    def capture(self, progress: Progress | None = None) -> Trace:
        """Take one record, in volts. `progress` is told of the samples fetched."""
        if len(self._request.channels) > 1:
            raise DshlabError("several channels are configured: use capture_channels()")
        return self.capture_channels(progress)[0]

    def capture_channels(self, progress: Progress | None = None) -> tuple[Trace, ...]:
        """Take a record of each configured channel, all from one trigger."""
        expected, standing = self.settings, len(self._notes)
        with self._guarded():
            time = datetime.now(UTC).isoformat(timespec="milliseconds")
            used, records, overloads = self._capture(expected, progress)
            self._check("the capture")
            self._settings = used = self._annotated(used)
        reported = any(_OVERLOAD.search(note) for note in self._notes[standing:])
        del self._notes[standing:]
        return tuple(
            Trace(
                samples,
                used.sample_rate,
                used.center_frequency,
                bandwidth=used.bandwidth,
                source=self._model + (f" channel {channel}" if self._INPUTS > 1 else ""),
                metadata={
                    "instrument": self.identity,
                    "address": self._link.name,
                    "driver": self.driver,
                    "time": time,
                    "channel": channel,
                    "settings": used.to_dict(),
                    "overload": bool(overload or reported),
                },
            )
            for channel, samples, overload in zip(used.channels, records, overloads, strict=True)
        )

    def close(self) -> None:
        """Hand the instrument back, and end the connection."""
        try:
            if self._link.is_open:
                with suppress(LinkError), self._impatient():
                    for command in self._on_close:
                        self._errors(command)
        finally:
            self._closed = True
            self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Instrument: {self._model} at {self._link.name}, driver {self.driver}>"

    # What a driver supplies.

    @abstractmethod
    def _apply(self, request: Request) -> Settings:
        """Enter the right mode, make the settings and read them back."""

    @abstractmethod
    def _capture(self, expected: Settings, progress: Progress | None) -> Capture:
        """Trigger once, read the settings back again, and fetch the records."""

    def _reset(self) -> None:
        self._complete("*RST", SLOW * self._link.timeout)

    # What a driver may use.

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

    def _trigger(self, command: str, expected: Settings) -> None:
        """Start a capture, and wait for as long as it and its processing can take."""
        wait = 2 * expected.duration + self._link.timeout * (1 + expected.samples / 1e6)
        self._complete(command, wait)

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

    def _require(self, query: str, wanted: str) -> None:
        """See that a setting on which the meaning of the data rests has been taken."""
        if not (word := self._word(query)).startswith(wanted):
            raise InstrumentError(
                f"{self._model} answers {query} with {word[:60]!r} although it was set to "
                f"{wanted}, so its data would be misread: reset it (--reset)"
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
            if int(code[1]) > 0 or _OVERLOAD.search(entry):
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

    def _annotated(self, used: Settings) -> Settings:
        notes = dict.fromkeys([*self._request.departures(used), *self._notes])
        return replace(used, notes=tuple(notes))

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
            self._settings = None
            errors: list[str] = []
            with suppress(InstrumentError), self._impatient():
                errors = self._restart()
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
        return errors

    @contextmanager
    def _impatient(self) -> Iterator[None]:
        usual, self._link.timeout = self._link.timeout, min(self._link.timeout, _RECOVERY)
        try:
            yield
        finally:
            self._link.timeout = usual


def pieces(
    record: Array, size: int, progress: Progress | None
) -> Iterator[tuple[int, Array, Progress | None]]:
    """Each piece of `record`: its start, its view, and a callback for progress within it."""
    for start in range(0, len(record), size):
        yield start, record[start : start + size], shifted(progress, start, len(record))


def shifted(progress: Progress | None, start: int, total: int) -> Progress | None:
    """A callback for a part of the work, which begins at `start` of `total`."""
    return None if progress is None else lambda done, _: progress(start + done, total)
