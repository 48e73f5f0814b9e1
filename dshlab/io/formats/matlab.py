"""MATLAB files up to version 7; version 7.3 is HDF5.

SciPy's reader loads whole variables, allocates what a header claims and can crash on a damaged
file. Numbers, text and structures are all that is needed, and they are simple to locate.
"""

from __future__ import annotations

import math
import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from dshlab.io.formats.fields import text_at
from dshlab.io.formats.variables import Variables
from dshlab.io.recording import Recording, Samples, counted, damaged
from dshlab.io.samples import Paired, Stored
from dshlab.io.sources import MOST_STREAMS, File, Inflated, Source

_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
    16: "u1", 17: "u2", 18: "u4",
}  # fmt: skip
_MATRIX, _COMPRESSED = 14, 15  # element types
_STRUCT, _TEXT, _NUMERIC = 2, 4, range(6, 16)  # array classes
_COMPLEX, _LOGICAL = 0x800, 0x200  # flags
_OLD_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_DEEPEST = 16


@dataclass(frozen=True)
class _Element:
    kind: int
    start: int
    size: int


def recognises(file: File, head: bytes) -> bool:
    return head[124:128] in _ORDERS or head.startswith(b"MATLAB 5.0") or bool(_old_order(head))


def load(file: File) -> Recording:
    variables = Variables()
    if order := _old_order(file.peek(0, 128)):
        _load_old(variables, file, order)
        return variables.recording("MATLAB 4")
    if not (order := _ORDERS.get(file.read(124, 4))):
        raise damaged("its header gives no byte order")
    for number, element in enumerate(_elements(file, order, 128, file.size), 1):
        counted("variables", number, MOST_STREAMS)
        source: Source = file
        if element.kind == _COMPRESSED:
            opening = file.read(element.start, min(element.size, 4096))
            kind, size = struct.unpack(order + "2I", zlib.decompressobj().decompress(opening, 8))
            source = Inflated(file, element.start, element.size, 8 + size)
            element = _Element(kind, 8, size)
        _add(variables, source, order, element, ())
    return variables.recording("MATLAB")


def _elements(source: Source, order: str, position: int, end: int) -> Iterator[_Element]:
    while position < end:
        kind, size = source.unpack(order + "2I", position)
        if kind >> 16:  # up to four bytes share the tag
            yield _Element(kind & 0xFFFF, position + 4, min(kind >> 16, 4))
            position += 8
        else:
            source.require(position + 8, size)
            yield _Element(kind, position + 8, size)
            position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _add(
    variables: Variables, source: Source, order: str, matrix: _Element, path: tuple[str, ...]
) -> None:
    variables.tally()
    if matrix.kind != _MATRIX or not matrix.size:
        return
    parts = _elements(source, order, matrix.start, matrix.start + matrix.size)
    (flags,) = source.unpack(order + "I", matrix.start + 8)
    kind = flags & 0xFF
    if kind not in (_STRUCT, _TEXT, *_NUMERIC) or flags & _LOGICAL:
        return
    _, sizes, label = islice(parts, 3)
    shape = source.unpack(f"{order}{counted('dimensions', sizes.size // 4, 32)}I", sizes.start)
    path = path or (text_at(source, label.start, label.size),)
    name = "/".join(path)
    if not name:  # MATLAB's own store of objects
        return
    if kind == _STRUCT:
        if math.prod(shape) == 1 and len(path) < _DEEPEST:
            length, names = islice(parts, 2)
            width = max(source.unpack(order + "I", length.start)[0], 1)
            starts = range(names.start, names.start + names.size, width)
            for start, field in zip(starts, parts, strict=False):
                _add(variables, source, order, field, (*path, text_at(source, start, width)))
        return
    blocks = []
    for part in islice(parts, 2 if flags & _COMPLEX else 1):
        if part.kind not in _TYPES:
            raise damaged(f"{name} has the unknown type {part.kind}")
        number = order + _TYPES[part.kind]
        if part.size < math.prod(shape) * np.dtype(number).itemsize:
            raise damaged(f"{name} is shorter than its shape")
        blocks.append((part.start, number))
    if len(blocks) != 1 + bool(flags & _COMPLEX):
        raise damaged(f"{name} lacks its numbers")
    _add_matrix(variables, source, name, shape, blocks, kind == _TEXT)


def _add_matrix(
    variables: Variables,
    source: Source,
    name: str,
    shape: Sequence[int],
    blocks: Sequence[tuple[int, str]],
    is_text: bool,
) -> None:
    """`blocks` has the position and type of the real parts, and of any imaginary ones."""
    if is_text:
        codes = Stored(source, blocks[0][0], min(math.prod(shape), 200), blocks[0][1])
        variables.add_value(name, "".join(chr(int(code) % 0x10000) for code in codes[:]))
    elif matrix := variables.matrix(name, shape):
        axis, count, width = matrix
        spacing, stride = (count, 1) if math.prod(shape[:axis]) == 1 else (1, width)
        columns: list[Samples] = []
        for index in range(width):
            parts = []
            for start, number in blocks:
                size = np.dtype(number).itemsize
                first = start + index * spacing * size
                parts.append(Stored(source, first, count, number, stride=stride * size))
            columns.append(Paired(parts[0], parts[1]) if len(parts) == 2 else parts[0])
        variables.add_array(name, columns)


def _old_order(head: bytes) -> str | None:
    """Version 4 has no signature, but its first header leaves little to chance."""
    for order, machine in (("<", 0), (">", 1000)) if len(head) > 20 else ():
        kind, rows, columns, imaginary, length = struct.unpack_from(order + "5I", head)
        is_name = re.fullmatch(rb"[A-Za-z]\w*\0+", head[20 : 20 + min(length, 100)])
        if 0 <= kind - machine <= 51 and rows * columns and imaginary < 2 and is_name:
            return order
    return None


def _load_old(variables: Variables, file: File, order: str) -> None:
    position = 0
    while position < file.size:
        variables.tally()
        kind, rows, columns, imaginary, length = file.unpack(order + "5I", position)
        precision, content = divmod(kind % 1000, 10)
        if precision >= len(_OLD_TYPES) or imaginary > 1:
            raise damaged(f"a variable has the unknown type {kind}")
        name, number = text_at(file, position + 20, length), order + _OLD_TYPES[precision]
        start, size = position + 20 + length, rows * columns * np.dtype(number).itemsize
        position = start + size * (1 + imaginary)
        file.require(start, position - start)
        blocks = [(start + part * size, number) for part in range(1 + imaginary)]
        if content < 2:  # not sparse
            _add_matrix(variables, file, name, (rows, columns), blocks, content == 1)
