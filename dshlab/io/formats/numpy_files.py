"""NumPy's .npy and .npz, without pickle."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

import numpy as np

from dshlab.io.formats.variables import Variables
from dshlab.io.recording import Recording, truncated
from dshlab.io.samples import Stored, foreign_parser
from dshlab.io.sources import File, Source, Stream

_NPY = b"\x93NUMPY"


def recognises(file: File, head: bytes) -> bool:
    return head.startswith(_NPY)


def load(file: File) -> Recording:
    _add(variables := Variables(), "", file)
    return variables.recording("NumPy npy")


def load_archive(members: Mapping[str, Source]) -> Recording:
    variables = Variables()
    for name, member in members.items():
        if name.endswith(".npy"):
            _add(variables, name.removesuffix(".npy"), member)
    return variables.recording("NumPy npz")


def _add(variables: Variables, name: str, source: Source) -> None:
    (version,) = source.unpack("B", len(_NPY))
    layout, read_header = {1: ("<H", np.lib.format.read_array_header_1_0)}.get(
        version, ("<I", np.lib.format.read_array_header_2_0)
    )
    source.require(10, source.unpack(layout, 8)[0])
    stream = Stream(source, 8)
    with foreign_parser(), warnings.catch_warnings(action="ignore"):
        shape, by_column, dtype = read_header(stream)
    if dtype.hasobject:
        variables.refuse(name, "it holds pickled objects, which could run code: save plain arrays")
        return
    if not (matrix := variables.matrix(name, shape)):
        return
    (axis, count, columns), start, width = matrix, stream.tell(), dtype.itemsize
    if start + count * columns * width > source.size:
        raise truncated(f"it has {(source.size - start) // width} of {count * columns} numbers")
    # Whether time is the index that changes fastest.
    contiguous = all(size == 1 for size in (shape[:axis] if by_column else shape[axis + 1 :]))
    spacing, stride = (count * width, width) if contiguous else (width, columns * width)
    fields = dtype.fields or {"": (dtype, 0)}
    for field, (number, offset, *_) in fields.items():
        if number.kind in "iufc":
            variables.add_array(
                "/".join(filter(None, (name, field))),
                [
                    Stored(source, start + offset + i * spacing, count, number, stride=stride)
                    for i in range(columns)
                ],
            )
