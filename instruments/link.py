"""A VISA session that gives a query's own reply, whole, or raises."""

from __future__ import annotations

import io
import logging
import math
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Protocol

from dshlab.instruments import blocks, transports
from dshlab.instruments.errors import InstrumentError, LinkError, SilenceError
from pyvisa import ResourceManager, VisaIOError
from pyvisa.constants import InterfaceType, RENLineOperation, StatusCode
from pyvisa.resources import MessageBasedResource

from dshlab._types import Array, Progress

_LONGEST_TEXT = 2**16  # bytes, of any reply but a list of levels
# Bytes in one read, except from a raw socket or over HiSLIP. A timeout covers a whole read, which
# may be slow on GPIB, and over VXI-11 pyvisa-py 0.8 subtracts all the time since the read began
# for each packet, until none is left. This is pyvisa's own default.
_SMALL_READ = 20 * 1024
_LONGEST_WAIT = 4e6  # s: VISA counts milliseconds in 32 bits
_SCPI_NAN = 9.9e37  # SCPI's code for infinity; 9.91e37 is not a number
_STALE_REPLIES = 8  # that an instrument's socket may still hold from the last connection
_PADDING = "\0 \t\r\n"  # a Siglent pads its replies with NUL bytes
_PROMPT = 0.5  # s within which an idle instrument gives its identity
# Units that some firmware puts after a number. One with a prefix must not pass for the number.
_BARE_UNIT = re.compile(r"(?<=[\d.]) ?(dBm|dB|Hz|s|V)$", re.IGNORECASE)
_BLOCK_ENDS = (b"", b"\n", b"\r\n", b"\n\n")  # the last is a Siglent oscilloscope's
_log = logging.getLogger("dshlab.instruments")


class Listener(Protocol):
    """Is told of everything that passes over a link."""

    def opened(self, names: list[str], kind: str, is_stream: bool, library: str) -> None: ...
    def sent(self, message: str) -> None: ...
    def received(self, text: bytes) -> None: ...
    def received_block(self, payload: Array, rest: bytes) -> None: ...


class Link:
    """The connection to one instrument.

    Attributes
    ----------
    timeout
        s, the longest silence to put up with.
    pause
        s, between a command and the query that follows it, for firmware that drops what comes
        while it is busy.
    terminator
        What ends a message on a raw socket or a serial line.
    awaits_newline
        Whether a reply goes on until its newline, even past the end of a message.
    """

    def __init__(
        self,
        manager: ResourceManager,
        address: str,
        name: str,
        timeout: float,
        listener: Listener | None = None,
    ) -> None:
        self.name, self.timeout = name, timeout
        self.pause, self.terminator, self.awaits_newline = 0.0, "\n", False
        self._manager, self._address, self._listener = manager, address, listener
        self._resource: MessageBasedResource | None = None
        self._ends_blocks_bare = False  # a block has come without its final newline
        try:
            self._open()
            # A LeCroy repeats the header until it is told not to.
            self.identity = self._ask_identity(first=True).strip(_PADDING).removeprefix("*IDN ")
            if self.identity.startswith("Welcome"):
                raise InstrumentError(
                    f"{name} is a Siglent's telnet port, which mixes prompts into its answers: "
                    "connect to port 5025, or through its address that ends in INSTR"
                )
        except BaseException:
            self.close()
            raise

    @property
    def is_open(self) -> bool:
        return self._resource is not None

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):  # it may be dead already
                resource.close()

    def reopen(self) -> None:
        """Start afresh, so that no late reply or half-read block answers a later query."""
        self.close()
        try:
            self._open()
            if self.identity in self._ask_identity():
                return
            with self._failing("*IDN?", self.timeout):
                if all(self.identity not in self._line() for _ in range(_STALE_REPLIES)):
                    raise LinkError("another identity than before")
        except BaseException:
            self.close()
            raise

    def go_to_local(self, command: str | None) -> None:
        """Unlock the front panel, where that can be done. Any later message locks it again.

        A raw socket has no message for this, so there the maker's `command` is sent, if any.
        """
        with suppress(Exception), self._failing("Go To Local", self.timeout):
            if self._is_stream:
                if command:
                    self._write(command)
            elif not transports.go_to_local(self._session):
                resource = self._session
                resource.visalib.gpib_control_ren(resource.session, RENLineOperation.address_gtl)

    def query(
        self,
        query: str,
        *,
        after: str | None = None,
        wait: float | None = None,
        longest: int = _LONGEST_TEXT,
    ) -> str:
        """The reply to `query`, which follows the command `after`.

        It may take `wait` seconds, and have `longest` bytes.
        """
        self._write(*([after] if after else []), query)
        with self._failing(after or query, wait or self.timeout):
            reply = self._line(longest).strip(_PADDING)
        _log.debug("%s -> %.200s", self.name, reply)
        return reply

    def number(self, query: str) -> float:
        return self.parse_number(self.query(query), query)

    def parse_number(self, text: str, query: str) -> float:
        """`text`, which is all or part of the reply to `query`, as a finite number."""
        try:
            value = float(_BARE_UNIT.sub("", text))
        except ValueError:
            value = math.nan
        if not abs(value) < _SCPI_NAN:
            raise InstrumentError(
                f"{self.name} answered {query} with {text[:60]!r}, which is not a number: "
                "check that the driver suits the instrument"
            )
        return value

    def fill(
        self, query: str, out: Array, progress: Progress | None = None, least: int | None = None
    ) -> int:
        """Read the block that answers `query` into `out`, and return the number of items.

        The block must fill `out`, or hold at least `least` items if that is given. `progress` is
        told of items.
        """
        item = out.itemsize
        self._write(query)
        with self._failing(query, self.timeout):
            self._session.read_termination = None  # or every 0x0A in the data ends a read
        try:
            with self._failing(query, self.timeout):
                size = blocks.read_size(self._read_exactly, out.nbytes)
                if size % item or not (least or len(out)) <= size // item <= len(out):
                    raise LinkError(f"a block of {size} bytes where {out.nbytes} were due")
            payload, rest = out.view("u1")[:size], b""
            spare = 0 if self._is_stream else blocks.SPARE
            chunks = blocks.read_payload(self._read, payload, self._read_size, spare)
            done = 0
            while done < size:
                with self._failing(query, self.timeout, f"stopped in a block of {size} bytes for"):
                    done, rest = next(chunks)
                if progress:
                    progress(done // item, len(out))
        finally:
            with suppress(Exception):
                self._session.read_termination = "\n"
        if self._listener:
            self._listener.received_block(payload, rest)
        self._check_end(query, rest, payload[-1] == ord("\n"))
        return size // item

    def _ask_identity(self, first: bool = False) -> str:
        """The first line that comes after ``*IDN?``, with a second try where one may help."""
        self._write("*IDN?")
        if first and self._is_stream:
            with suppress(SilenceError), self._failing("*IDN?", min(self.timeout, _PROMPT)):
                return self._line()
            # A Red Pitaya reads nothing until CR LF comes. To the others this is an empty message.
            with self._failing("*IDN?", self.timeout):
                self._session.write("\r")
        elif transports.is_usb(self._session):
            # No instrument has met this clear, so one that answers is spared it.
            with suppress(SilenceError), self._failing("*IDN?", self.timeout):
                return self._line()
            with self._failing("a device clear", self.timeout):
                transports.clear_usb(self._session)
            self._write("*IDN?")
        with self._failing("*IDN?", self.timeout):
            return self._line()

    def _check_end(self, query: str, rest: bytes, ends_in_newline: bool) -> None:
        """See that the block was as long as it said, from what follows its payload."""
        if self._is_stream:
            # Nothing marks the end of a message here, so a known reply does.
            self._write("*OPC?")
        with self._failing(query, self.timeout):
            while self._is_stream and rest in _BLOCK_ENDS:
                if (line := self._line()).strip() in ("1", "+1"):
                    break
                rest += line.encode("latin-1")
            if rest not in _BLOCK_ENDS:
                raise LinkError("a block that is longer than its header says")
            if not rest and ends_in_newline and not self._ends_blocks_bare:
                raise LinkError("a block that seems a byte short: its newline was read as data")
        self._ends_blocks_bare = not rest

    def _open(self) -> None:
        try:
            # pyvisa-py prints a remark if a HiSLIP server prefers overlapped mode, which would
            # land among the results.
            with redirect_stdout(io.StringIO()):
                resource = self._manager.open_resource(
                    self._address, open_timeout=math.ceil(1e3 * min(self.timeout, _LONGEST_WAIT))
                )
            if not isinstance(resource, MessageBasedResource):
                resource.close()
                raise ValueError("it is not the address of an instrument that takes commands")
            if not resource.session:  # pyvisa-sim's way to say so; reading it would never end
                raise ValueError("the VISA library has nothing at this address")
            self._resource = resource
            resource.read_termination = resource.write_termination = "\n"
            info = resource.resource_info
        except Exception as error:  # pyvisa-py raises Exception itself
            raise LinkError(
                f"cannot open {self.name} ({one_line(error)}): check the address, the cable and "
                "that the instrument accepts remote control"
            ) from error
        is_socket = info.resource_class == "SOCKET"
        self._is_stream = is_socket or info.interface_type == InterfaceType.asrl
        is_hislip = "::hislip" in str(info.resource_name).lower()
        self._read_size = blocks.CHUNK if is_socket or is_hislip else min(_SMALL_READ, blocks.CHUNK)
        if self._listener:
            kind = f"{info.interface_type.name} {info.resource_class}".upper()
            self._listener.opened(
                [self.name, str(info.resource_name)],
                kind + " (HiSLIP)" * is_hislip,
                self._is_stream,
                type(self._manager.visalib).__module__,  # its path may hold the user's name
            )
        # VICP starts afresh with each connection, and pyvicp 1.1 sleeps for 100 s in a clear.
        if not self._is_stream and info.interface_type != InterfaceType.vicp:
            # An instrument that waits for a trigger may take no command until a device clear.
            # A stream has none, and pyvisa-py's stand-in never returns on a dead socket.
            transports.prefer_synchronized_mode(resource)
            with suppress(LinkError), self._failing("a device clear", self.timeout):
                resource.clear()  # not every library or instrument has it

    @property
    def _session(self) -> MessageBasedResource:
        if self._resource is None:
            raise ConnectionError("it is closed")
        return self._resource

    def _write(self, *messages: str) -> None:
        _log.debug("%s <- %s", self.name, " | ".join(messages))
        if self._listener:
            for message in messages:
                self._listener.sent(message)
        end = self.terminator if self._is_stream else "\n"
        # Two small packets in a row would wait 40 ms for a delayed acknowledgement.
        joined = self._is_stream and not self.pause
        for number, message in enumerate([end.join(messages)] if joined else messages):
            if number and self.pause:
                time.sleep(self.pause)
            with self._failing(messages[0], self.timeout):
                self._session.write(message, termination=end)

    def _read_exactly(self, count: int) -> bytes:
        return self._heard(self._session.read_bytes(count))

    def _heard(self, text: bytes) -> bytes:
        if self._listener:
            self._listener.received(text)
        return text

    def _read(self, count: int) -> bytes:
        resource = self._session
        with resource.ignore_warning(StatusCode.success_max_count_read):
            return resource.visalib.read(resource.session, count)[0]

    def _line(self, longest: int = _LONGEST_TEXT) -> str:
        line = b""
        while len(line) < longest:
            piece = self._session.read_bytes(_SMALL_READ, _SMALL_READ, break_on_termchar=True)
            line += self._heard(piece)
            # On a stream, a library may hand over whatever has come so far.
            ended = len(piece) < _SMALL_READ and not (self._is_stream or self.awaits_newline)
            if ended or not piece or piece.rstrip(b"\0").endswith(b"\n"):
                return line.decode("latin-1")
        raise LinkError("a reply without an end")

    @contextmanager
    def _failing(
        self, command: str, wait: float, silence: str = "did not answer"
    ) -> Iterator[None]:
        """Sets the timeout, and words whatever goes wrong as a `LinkError`."""
        try:
            self._session.timeout = math.ceil(1e3 * min(wait, _LONGEST_WAIT))
            yield
        except LinkError as error:
            raise LinkError(f"{self.name} answered {command} with {error}") from None
        except MemoryError:
            raise
        except Exception as error:  # each VISA backend and protocol has exceptions of its own
            if isinstance(error, VisaIOError) and error.error_code == StatusCode.error_timeout:
                advice = "check the connection and the trigger, or allow more time (--timeout)"
                if self._is_stream and command == "*IDN?":
                    advice = (
                        "check the connection and the port, or connect through its address that "
                        "ends in INSTR. A raw socket cannot free an instrument that waits for a "
                        "trigger, and a Rigol's may hang or leave its answers unfinished"
                    )
                raise SilenceError(
                    f"{self.name} {silence} {command} (waited {wait:.3g} s): {advice}"
                ) from error
            raise LinkError(
                f"no connection to {self.name} ({one_line(error)}): check the address, the cable "
                "and that the instrument accepts remote control"
            ) from error


def one_line(error: Exception) -> str:
    """A library's message, short enough to quote."""
    return " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
