"""Offers a virtual instrument on a TCP port, as a real one's raw socket does."""

from __future__ import annotations

import socket
import socketserver
import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

from dshlab.instruments.settings import whole
from dshlab.instruments.virtual.scpi import ScpiError

from dshlab.errors import DshlabError

if TYPE_CHECKING:
    from dshlab.instruments.virtual.device import VirtualInstrument

LONGEST_MESSAGE = 4096  # bytes
MOST_CLIENTS = 16


class _Client(socketserver.StreamRequestHandler):
    server: _Listener
    disable_nagle_algorithm = True
    wbufsize = 2**16  # a short reply travels in one packet

    def handle(self) -> None:
        device, overlong, message = self.server.device, False, b""
        while line := self.rfile.readline(LONGEST_MESSAGE + 1):
            message += line
            if not line.endswith(b"\n") or len(message) > LONGEST_MESSAGE + 1:
                overlong, message = True, b""  # or cut off by the client's leaving
            elif overlong:
                overlong, message = False, b""
                device._complain(ScpiError(-363))
            elif message.endswith(device._personality.TERMINATOR):
                self._answer(message)
                message = b""

    def _answer(self, message: bytes) -> None:
        if self.server.hung:
            return
        answered = False
        for piece in self.server.device._respond(message):
            self.wfile.write(piece)
            answered = True
        self.wfile.flush()
        if self.server.device._personality.HANGS and b"?" in message and not answered:
            self.server.hung = True


class _Listener(socketserver.ThreadingTCPServer):
    device: VirtualInstrument
    clients: set[Any]
    hung = False
    daemon_threads = True
    request_queue_size = MOST_CLIENTS
    allow_reuse_address = sys.platform != "win32"  # there it would share a port that is in use

    def verify_request(self, request: Any, client_address: Any) -> bool:
        self.clients.add(request)
        return len(self.clients) <= MOST_CLIENTS

    def shutdown_request(self, request: Any) -> None:
        self.clients.discard(request)
        super().shutdown_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a client may leave whenever it likes
            super().handle_error(request, client_address)


class Server:
    """A virtual instrument that is listening. `address` is its VISA address."""

    def __init__(self, device: VirtualInstrument, host: str, port: int) -> None:
        if not host.strip():
            raise DshlabError("the host is empty: give 127.0.0.1, or 0.0.0.0 for every network")
        try:
            self._listener = _Listener((host, whole("port", port, or_zero=True)), _Client)
        except (OSError, OverflowError, TypeError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise DshlabError(
                f"cannot listen on {host} port {port} ({cause}): choose another (--host, --port)"
            ) from error
        self._listener.device, self._listener.clients = device, set()
        bound, port = self._listener.socket.getsockname()
        self.address = (
            f"TCPIP::{socket.gethostname() if bound == '0.0.0.0' else bound}::{port}::SOCKET"
        )
        threading.Thread(target=self._listener.serve_forever, args=(0.02,), daemon=True).start()

    def close(self) -> None:
        """Stop listening, and end every connection."""
        self._listener.shutdown()
        self._listener.server_close()
        for client in self._listener.clients.copy():
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
