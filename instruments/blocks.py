"""IEEE 488.2 binary blocks, with the makers' headers for those of a gigabyte and more."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

import numpy as np
from dshlab.instruments.errors import LinkError

from dshlab._types import Array

Read = Callable[[int], bytes]
CHUNK = 2**20  # bytes
SPARE = 16  # bytes asked for beyond a payload, to reach the end of its message
_MOST_DIGITS = 15
# What LeCroy and Siglent may put before a header, such as "DAT1," or "C1:WF ALL,".
_LABEL = re.compile(rb"[A-Z][A-Z0-9:_, ]{0,31}")


def read_size(read: Read, unstated: int) -> int:
    """Read a block's header and return the payload's bytes, or `unstated` for "#0".

    `read` gives exactly the number of bytes asked for.
    """
    start = read(2)
    while _LABEL.fullmatch(start):
        start += read(1)
    if start.endswith(b",#"):
        start = b"#" + read(1)
    if start == b"#0":
        return unstated
    if start == b"#(":  # Rohde & Schwarz
        digits = b""
        while len(digits) <= _MOST_DIGITS and (byte := read(1)) != b")":
            digits += byte
    elif start[:1] == b"#" and start[1:] in b"123456789ABCDEF":  # letters: Tektronix
        digits = read(int(start[1:], 16))
    else:
        raise LinkError(f"{start!r}… where a binary block was due")
    if not digits.isdigit():
        raise LinkError(f"the broken block header {start + digits!r}")
    return int(digits)


def read_payload(read: Read, out: Array, size: int, spare: int) -> Iterator[tuple[int, bytes]]:
    """Fill the bytes `out`. After each read, yield the bytes done and any that came beyond them.

    `read` is asked for `size` bytes at a time and may give fewer; the last is asked for `spare`
    more than are left.
    """
    done = 0
    while left := len(out) - done:
        chunk = read(size if left > size else left + spare)
        if not chunk:
            raise LinkError(f"a block that ends after {done} of {len(out)} bytes")
        taken = min(left, len(chunk))
        out[done : done + taken] = np.frombuffer(chunk, np.uint8, taken)
        done += taken
        yield done, bytes(chunk[taken:])


def header(size: int) -> bytes:
    """What precedes a payload of `size` bytes."""
    return f"#{len(str(size)):X}{size}".encode()
