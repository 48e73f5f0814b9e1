"""Takes an instrument's address and serial number out of what is to be posted in public."""

from __future__ import annotations

import re

from dshlab.instruments.drivers import wavedesc

_SERIAL, _ADDRESS = "SERIAL", "ADDRESS"
_SHORTEST = 4  # characters; a shorter part of a name tells nothing, and would match too much
_SHORTEST_IN_BYTES = 6  # and in samples, such a short one would come by chance
# Of the parts of a VISA address, those that are the same everywhere.
_COMMON = re.compile(r"(TCPIP|USB|GPIB|ASRL|VICP|hislip|inst|gpib)\d*|INSTR|SOCKET|\d{1,5}", re.I)
_NETWORK = re.compile(
    r"(?<![\w.])\d{1,3}(\.\d{1,3}){3}(?!\w|\.\d)"  # IPv4
    r"|(?<![\w:-])[0-9A-F]{2}([:-][0-9A-F]{2}){5}(?![\w:-])",  # a hardware address
    re.IGNORECASE,
)
_NUMBERS = re.compile(r"[-+.,;\dEe\s\0]*")
_LABEL_BYTES = 20  # of a descriptor: the serial number, and the user's name for the trace


class Redactor:
    """Learns what is private from the address and from the answer to ``*IDN?``."""

    def __init__(self) -> None:
        self._private: dict[str, str] = {}  # each text, and what stands for it
        self._firmware: set[str] = set()  # versions, which may look like an IPv4 address

    def hide_address(self, address: str) -> None:
        parts = [part for part in re.split(r"::(?![^\[]*\])|,", address) if len(part) > 1]
        for text in (address, *(part.strip("[]") for part in parts if not _COMMON.fullmatch(part))):
            self._private.setdefault(text, _ADDRESS)

    def hide_serial_number(self, identity: str) -> None:
        fields = [part.strip("\0 \r\n") for part in identity.split(",")]
        if len(fields) < 4:  # not the standard's layout, so anything long may be one
            self._private |= dict.fromkeys(re.findall(r"[\w-]*\d{5}[\w-]*", identity), _SERIAL)
            return
        _, model, serial, firmware, *_ = fields
        self._firmware.add(firmware)
        parts = (serial, *serial.split("/"))  # Rohde & Schwarz put an order number first
        self._private |= {part: _SERIAL for part in parts if len(part) >= _SHORTEST}
        if 0 < len(serial) < _SHORTEST:
            for gap in (",", ", ", " "):
                self._private[f"{model}{gap}{serial}"] = f"{model}{gap}{_SERIAL}"

    def in_text(self, text: str) -> str:
        for private in sorted(self._private, key=len, reverse=True):
            whole_word = rf"(?<![A-Za-z\d])(?<!\d\.){re.escape(private)}(?![A-Za-z\d]|\.\d)"
            stand_in = self._private[private].replace("\\", "")
            text = re.sub(whole_word, stand_in, text, flags=re.IGNORECASE)
        return _NETWORK.sub(
            lambda found: found[0] if found[0] in self._firmware else _ADDRESS, text
        )

    def in_reply(self, reply: str) -> str:
        """Numbers alone are spared, since a setting may happen to equal a serial number."""
        if _NUMBERS.fullmatch(reply):
            return reply
        return _without_label(self.in_text(reply).encode("latin-1")).decode("latin-1")

    def in_bytes(self, block: bytes) -> bytes:
        """With its length kept."""
        for private in self._private:
            if len(raw := private.encode("latin-1", "replace")) >= _SHORTEST_IN_BYTES:
                block = block.replace(raw, bytes(len(raw)))
        return _without_label(block)


def _without_label(block: bytes) -> bytes:
    """`block`, with the serial number zeroed if it holds a waveform's descriptor."""
    if (start := block.find(wavedesc.MARK)) < 0:
        return block
    start += wavedesc.FIELDS["serial_number"][0]
    label = block[start : start + _LABEL_BYTES]
    return block[:start] + bytes(len(label)) + block[start + len(label) :]
