"""VXI-11 and HiSLIP servers on loopback, with a virtual instrument behind them.

They follow the VXI-11 specification and IVI-6.1, as far as pyvisa-py's clients go.
"""

import socketserver
import struct
import threading
import time
from contextlib import suppress


class _Server(socketserver.ThreadingTCPServer):
    """`pause` is the seconds that each `packet` of a block takes on the link."""

    daemon_threads = True

    def __init__(self, device, packet=1024, pause=0.0):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.device, self.packet, self.pause = device, packet, pause
        self.port = self.server_address[1]
        self.local = False  # whether the front panel is unlocked
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()

    def respond(self, message):
        self.local = False
        return b"".join(self.device._respond(message))

    def close(self):
        self.shutdown()
        self.server_close()


class _Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(EOFError, OSError):  # the client has left
            self.server.converse(self.receive, self.request.sendall)

    def receive(self, count):
        if len(data := self.rfile.read(count)) < count:
            raise EOFError
        return data


class Vxi11Server(_Server):
    """The core channel. As on an instrument, all links share one output queue."""

    CREATE_LINK, WRITE, READ, CLEAR, LOCAL = 10, 11, 12, 15, 17
    IO_TIMEOUT = 15
    LAST_FRAGMENT = 2**31
    output = b""

    @property
    def address(self):
        return f"TCPIP::127.0.0.1,{self.port}::INSTR"

    def converse(self, receive, send):
        while True:
            (mark,) = struct.unpack("!I", receive(4))
            call = receive(mark - self.LAST_FRAGMENT)
            number, procedure = struct.unpack_from("!I16xI", call)
            reply = struct.pack("!6I", number, 1, 0, 0, 0, 0) + self._call(procedure, call[40:])
            send(struct.pack("!I", self.LAST_FRAGMENT + len(reply)) + reply)

    def _call(self, procedure, arguments):
        if procedure == self.CREATE_LINK:
            return struct.pack("!4I", 0, 1, 0, self.packet)
        if procedure == self.WRITE:
            (size,) = struct.unpack_from("!16xI", arguments)
            self.output += self.respond(arguments[20 : 20 + size])
            return struct.pack("!2I", 0, size)
        if procedure == self.READ:
            return self._read(*struct.unpack("!4x2I4x2I", arguments))
        if procedure == self.CLEAR:
            self.output = b""
            self.device._clear()
        self.local |= procedure == self.LOCAL
        return struct.pack("!I", 0)

    def _read(self, count, milliseconds, flags, terminator):
        data = self.output[:count]
        if flags & 128 and terminator in data:
            data = data[: data.index(terminator) + 1]
        needed = self.pause * (len(data) == self.packet)
        if not data or needed > milliseconds / 1e3:
            time.sleep(milliseconds / 1e3)
            return struct.pack("!3I", self.IO_TIMEOUT, 0, 0)
        time.sleep(needed)
        self.output = self.output[len(data) :]
        at_terminator = bool(flags & 128) and data[-1] == terminator
        reason = (len(data) == count) + 2 * at_terminator + 4 * (not self.output)
        return struct.pack("!3I", 0, reason, len(data)) + data + bytes(-len(data) % 4)


class HislipServer(_Server):
    """It prefers overlapped mode, in which it numbers its replies by itself."""

    HEADER = struct.Struct("!2sBBIQ")
    INITIALIZE, DATA, DATA_END, CLEAR_COMPLETE, REMOTE_LOCAL = 0, 6, 7, 8, 10
    ASYNC_CLEAR, ASYNC_CLEAR_ACKNOWLEDGE = 19, 23
    GO_TO_LOCAL = 6
    overlapped = 1  # as the last device clear left it

    @property
    def address(self):
        return f"TCPIP::127.0.0.1::hislip0,{self.port}::INSTR"

    def converse(self, receive, send):
        def answer(kind, control=0, parameter=0, payload=b""):
            send(self.HEADER.pack(b"HS", kind, control, parameter, len(payload)) + payload)

        overlapped, own_number = 1, 0xFFFF_FF00
        while True:
            _, kind, control, parameter, size = self.HEADER.unpack(receive(self.HEADER.size))
            payload = receive(size)
            if kind == self.INITIALIZE:
                answer(kind + 1, overlapped, 0x0100_0001)
            elif kind == self.ASYNC_CLEAR:
                self.device._clear()
                answer(self.ASYNC_CLEAR_ACKNOWLEDGE, overlapped)
            elif kind == self.CLEAR_COMPLETE:
                overlapped = self.overlapped = control & 1
                answer(kind + 1, overlapped)
            elif kind == self.DATA_END:
                reply = self.respond(payload)
                for start in range(0, len(reply), self.packet):
                    last = start + self.packet >= len(reply)
                    time.sleep(self.pause * (not last))
                    number = own_number if overlapped else parameter
                    answer(self.DATA + last, 0, number, reply[start : start + self.packet])
                    own_number = (own_number + 2) % 2**32
            else:
                self.local |= (kind, control) == (self.REMOTE_LOCAL, self.GO_TO_LOCAL)
                answer(kind + 1, payload=payload)
