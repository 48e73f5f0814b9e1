"""Bytes by position, from a file or from a compressed stretch of one.

Nothing is mapped, since mapped pages count as memory, and no file stays open, since Windows
would lock it. No read allocates more than the file really holds.
"""

from __future__ import annotations

import io
import os
import stat
import struct
import threading
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from dshlab.errors import DshlabError
from dshlab.io.recording import LONGEST_HEADER, damaged, truncated
from dshlab.provenance import SourceFile

BEST_COMPRESSION = 1032  # that deflate can reach
MOST_STREAMS = 10_000  # in a file; each has a decompressor
_PAGE = 2**18
_INTAKE = 2**14  # compressed bytes at a time; a saved state keeps what is left of them
_MARKS = 32
_ZLIB, _BARE, _GZIP = 15, -15, 31  # how zlib is told the framing of a stream


class Source(ABC):
    """`size` bytes, which several threads may read at once."""

    size: int

    @abstractmethod
    def _fetch(self, start: int, size: int) -> bytes: ...

    def require(self, start: int, size: int) -> None:
        """Refuse a header that points outside the data."""
        if start < 0 or size < 0:
            raise damaged("its header gives a negative size")
        if start + size > self.size:
            raise truncated(f"its header calls for {start + size} bytes, and there are {self.size}")

    def read(self, start: int, size: int) -> bytes:
        self.require(start, size)
        return self._fetch(start, size)

    def peek(self, start: int, size: int) -> bytes:
        """Up to `size` bytes."""
        size = min(size, self.size - start)
        return self.read(start, size) if size > 0 else b""

    def header(self, start: int, size: int) -> bytes:
        """Bytes that are to be parsed whole."""
        self.require(start, size)
        if size > LONGEST_HEADER:
            raise DshlabError(f"its header is longer than the limit of {LONGEST_HEADER >> 20} MiB")
        return self._fetch(start, size)

    def unpack(self, layout: str, start: int) -> tuple[Any, ...]:
        return struct.unpack(layout, self.read(start, struct.calcsize(layout)))

    def verify(self) -> None:  # noqa: B027  # most sources have no checksum
        """Check the bytes against their checksum, before samples are taken from them."""


class File(Source):
    """A file as it was when first seen."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise DshlabError("it is a folder: name the files in it")
        if not stat.S_ISREG(status.st_mode):
            raise DshlabError("it is a pipe or a device: save the data in a file first")
        self.size, self._modified = status.st_size, status.st_mtime_ns
        self._siblings: list[File] = []

    def sibling(self, name: str, role: str) -> File:
        """The file `name` in the same folder. Its `role` is such as "samples are"."""
        if not (path := self.path.with_name(name)).is_file():
            raise DshlabError(f"its {role} missing: put {name} beside it")
        self._siblings.append(File(path))
        return self._siblings[-1]

    def fingerprints(self) -> tuple[SourceFile, ...]:
        """The size and hash of this file, and of each sibling that was asked for."""
        files = {file.path.name: file for file in self._family()}
        return tuple(SourceFile.of(name, file.size, file.peek) for name, file in files.items())

    def _family(self) -> list[File]:
        return [self, *(file for sibling in self._siblings for file in sibling._family())]

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        with self.path.open("rb") as stream:
            status = os.fstat(stream.fileno())
            if (status.st_size, status.st_mtime_ns) != (self.size, self._modified):
                raise DshlabError("it has changed since it was opened: read it again")
            yield stream

    def _fetch(self, start: int, size: int) -> bytes:
        with self.opened() as stream:
            stream.seek(start)
            return stream.read(size)


class Window(Source):
    """`size` bytes of another source, such as a member of an archive."""

    def __init__(self, whole: Source, start: int, size: int) -> None:
        whole.require(start, size)
        self._whole, self._start, self.size = whole, start, size

    def _fetch(self, start: int, size: int) -> bytes:
        return self._whole.read(self._start + start, size)

    def verify(self) -> None:
        self._whole.verify()


class Held(Source):
    """Bytes in memory."""

    def __init__(self, data: bytes | bytearray) -> None:
        self._data, self.size = data, len(data)

    def _fetch(self, start: int, size: int) -> bytes:
        return bytes(memoryview(self._data)[start : start + size])


class Inflated(Source):
    """A deflate stream of `size` bytes: zlib's, with a `crc` a ZIP member's, or gzip's.

    Gzip states its size only modulo 4 GiB, so that is given as None, and found by reading it all.

    The decompressor's state is kept at a few evenly spread pages and at the latest ones, so that
    jumping about is quick and memory stays flat.
    """

    def __init__(
        self, file: File, start: int, packed: int, size: int | None, crc: int | None = None
    ) -> None:
        file.require(start, packed)
        if size is not None and size > BEST_COMPRESSION * packed:
            raise damaged(f"it claims {size} bytes in {packed} compressed ones")
        self._file, self._end, self._crc = file, start + packed, crc
        framing = _GZIP if size is None else _ZLIB if crc is None else _BARE
        self._marks = {0: (zlib.decompressobj(framing), start)}
        # Samples seldom pack to less than half, and the marks are thinned if they do.
        self._spacing = (2 * packed if size is None else size) // (_PAGE * _MARKS) + 1
        self._lock, self._verified = threading.Lock(), False
        self._opening = b""  # headers are read in many small pieces
        self.size = self._measure() if size is None else size

    def _measure(self) -> int:
        size = 0
        for page in self._pages(0):
            size += len(page)
            if size > 4 * _MARKS * _PAGE * self._spacing:
                self._spacing *= 2
                self._marks = {k: v for k, v in self._marks.items() if k % self._spacing == 0}
        self._verified = True  # zlib has compared gzip's checksum
        return size

    def _pages(self, first: int) -> Iterator[bytes]:
        page = max(mark for mark in self._marks if mark <= first)
        inflater, position = self._marks[page]
        inflater = inflater.copy()
        while not inflater.eof:
            self._marks[page] = inflater.copy(), position
            passing = [mark for mark in self._marks if mark % self._spacing]
            if len(passing) > _MARKS:
                del self._marks[passing[0]]
            data = b""
            while len(data) < _PAGE and not inflater.eof:
                packed = self._file.read(position, min(_INTAKE, self._end - position))
                more = inflater.decompress(packed, _PAGE - len(data))
                position += len(packed) - len(inflater.unconsumed_tail)
                if not (more or packed):
                    raise truncated("its compressed data end early")
                data += more
            if page >= first:
                yield data
            page += 1

    def _fetch(self, start: int, size: int) -> bytes:
        if start + size <= len(self._opening):
            return self._opening[start : start + size]
        first, skip = divmod(start, _PAGE)
        with self._lock:
            pages = zip(range(0, skip + size, _PAGE), self._pages(first), strict=False)
            data = b"".join(page for _, page in pages)
        if len(data) < skip + size:
            raise truncated("its compressed data end early")
        if first == 0:
            self._opening = data[: 2**14]
        return data[skip : skip + size]

    def verify(self) -> None:
        with self._lock:
            if self._verified:
                return
            crc = total = 0
            for page in self._pages(0):
                crc, total = zlib.crc32(page, crc), total + len(page)
                if total > self.size + 8:  # MATLAB pads to eight bytes
                    raise damaged("its compressed data are longer than they claim")
            if self._crc not in (None, crc):
                raise damaged("its checksum is wrong")
            self._verified = True


class Stream(io.RawIOBase):
    """A source as the file object that libraries want, which refuses a header beyond the limit."""

    def __init__(self, source: Source, start: int = 0) -> None:
        self._source, self._position = source, start
        self._ahead = (0, b"")

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = max(offset + (0, self._position, self._source.size)[whence], 0)
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        left = max(self._source.size - self._position, 0)
        size = left if size is None or size < 0 else min(size, left)
        start, data = self._ahead
        if size and not start <= self._position <= start + len(data) - size:
            start, data = (
                self._position,
                self._source.header(self._position, max(size, min(left, 4096))),
            )
            self._ahead = start, data
        self._position += size
        return data[self._position - size - start : self._position - start]

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        data = self._source.peek(self._position, len(view))
        view[: len(data)] = data
        self._position += len(data)
        return len(data)
