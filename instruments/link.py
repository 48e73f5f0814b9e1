"""A VISA session that gives a query's own reply, whole, or raises."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from dshlab.instruments.blocks import SPARE, read_payload, read_size
from dshlab.instruments.errors import InstrumentError, LinkError
from pyvisa import ResourceManager, VisaIOError
from pyvisa.constants import InterfaceType, StatusCode
from pyvisa.resources import MessageBasedResource

from dshlab._types import Array, Progress

_LONGEST_TEXT = 2**16  # bytes
_LONGEST_WAIT = 4e6  # s: VISA counts milliseconds in 32 bits
_SCPI_NAN = 9.9e37
_STALE_REPLIES = 8
_log = logging.getLogger("dshlab.instruments")


class Link:
    """The connection to one instrument. `timeout` (s) is the longest silence to put up with."""

    def __init__(self, manager: ResourceManager, address: str, name: str, timeout: float) -> None:
        self.name, self.timeout = name, timeout
        self._manager, self._address = manager, address
        self._resource: MessageBasedResource | None = None
        self._ends_blocks_bare = False  # a block has come without its final newline
        try:
            self._open()
            self.identity = self.query("*IDN?")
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
            if not self._is_stream:  # pyvisa-py's clear never returns on a dead socket
                with suppress(Exception):  # not every library has it
                    self._session.clear()
            self._write("*IDN?")
            with self._failing("*IDN?", self.timeout):
                if all(self._line().strip() != self.identity for _ in range(_STALE_REPLIES)):
                    raise LinkError("another identity than before")
        except BaseException:
            self.close()
            raise

    def query(self, query: str, *, after: str | None = None, wait: float | None = None) -> str:
        """The reply to `query`, which follows the command `after` and may take `wait` seconds."""
        self._write(*([after] if after else []), query)
        with self._failing(after or query, wait or self.timeout):
            reply = self._line().strip()
        _log.debug("%s -> %s", self.name, reply)
        return reply

    def number(self, query: str) -> float:
        return self.parse_number(self.query(query), query)

    def parse_number(self, text: str, query: str) -> float:
        """`text`, which is all or part of the reply to `query`, as a finite number."""
        try:
            value = float(text)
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
                size = read_size(self._session.read_bytes, out.nbytes)
                if size % item or not (least or len(out)) <= size // item <= len(out):
                    raise LinkError(f"a block of {size} bytes where {out.nbytes} were due")
            payload, rest = out.view("u1")[:size], b""
            chunks = read_payload(self._read, payload, 0 if self._is_stream else SPARE)
            done = 0
            while done < size:
                with self._failing(query, self.timeout, f"stopped in a block of {size} bytes for"):
                    done, rest = next(chunks)
                if progress:
                    progress(done // item, len(out))
        finally:
            with suppress(Exception):
                self._session.read_termination = "\n"
        self._check_end(query, rest, payload[-1] == ord("\n"))
        return size // item

    def _check_end(self, query: str, rest: bytes, ends_in_newline: bool) -> None:
        """See that the block was as long as it said, from what follows its payload."""
        if self._is_stream:
            # Nothing marks the end of a message here, so a known reply does.
            self._write("*OPC?")
        with self._failing(query, self.timeout):
            if self._is_stream and (line := self._line()).strip() not in ("1", "+1"):
                rest = line.encode("latin-1")
                if not line.strip() and self._line().strip() not in ("1", "+1"):
                    rest += b"?"
            if rest not in (b"", b"\n", b"\r\n"):
                raise LinkError("a block that is longer than its header says")
            if not rest and ends_in_newline and not self._ends_blocks_bare:
                raise LinkError("a block that seems a byte short: its newline was read as data")
        self._ends_blocks_bare = not rest

    def _open(self) -> None:
        try:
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
        self._is_stream = (
            info.resource_class == "SOCKET" or info.interface_type == InterfaceType.asrl
        )

    @property
    def _session(self) -> MessageBasedResource:
        if self._resource is None:
            raise ConnectionError("it is closed")
        return self._resource

    def _write(self, *messages: str) -> None:
        _log.debug("%s <- %s", self.name, " | ".join(messages))
        # Two small packets in a row would wait 40 ms for a delayed acknowledgement.
        for message in ["\n".join(messages)] if self._is_stream else messages:
            with self._failing(messages[0], self.timeout):
                self._session.write(message)

    def _read(self, count: int) -> bytes:
        resource = self._session
        with resource.ignore_warning(StatusCode.success_max_count_read):
            return resource.visalib.read(resource.session, count)[0]

    def _line(self) -> str:
        line = self._session.read_bytes(_LONGEST_TEXT, _LONGEST_TEXT, break_on_termchar=True)
        if len(line) == _LONGEST_TEXT:
            raise LinkError("a reply without an end")
        return line.decode("latin-1")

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
                raise LinkError(
                    f"{self.name} {silence} {command} (waited {wait:.3g} s): check the connection "
                    "and the trigger, or allow more time (--timeout)"
                ) from error
            raise LinkError(
                f"no connection to {self.name} ({one_line(error)}): check the address, the cable "
                "and that the instrument accepts remote control"
            ) from error


def one_line(error: Exception) -> str:
    """A library's message, short enough to quote."""
    return " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
