"""NumPy's .npy and .npz, without pickle."""

from __future__ import annotations

import warnings
import zipfile

import numpy as np

from dshlab.errors import DshlabError
from dshlab.io.formats.variables import Variables
from dshlab.io.recording import Recording, counted, damaged, truncated
from dshlab.io.samples import Stored, foreign_parser
from dshlab.io.sources import MOST_STREAMS, File, Inflated, Source, Stream

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"


def recognises(file: File, head: bytes) -> bool:
    return head.startswith((_NPY, _ZIP))


def load(file: File) -> Recording:
    variables = Variables()
    if file.peek(0, len(_NPY)) == _NPY:
        _add(variables, "", file, 0, file.size)
        return variables.recording("NumPy npy")
    with foreign_parser():
        if not zipfile.is_zipfile(Stream(file)):
            raise truncated("the archive's directory is missing")
        with zipfile.ZipFile(Stream(file)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise DshlabError("it is a ZIP archive or a workbook: unpack it, or save the sheet as CSV")
    counted("arrays", len(members), MOST_STREAMS)
    for member in members:
        name, size = member.filename.removesuffix(".npy"), member.file_size
        start = member.header_offset + 30 + sum(file.unpack("<2H", member.header_offset + 26))
        if member.compress_type == zipfile.ZIP_STORED:
            _add(variables, name, file, start, start + size)
        elif member.compress_type == zipfile.ZIP_DEFLATED:
            _add(
                variables,
                name,
                Inflated(file, start, member.compress_size, size, member.CRC),
                0,
                size,
            )
        else:
            raise damaged(f"{name} has a compression that NumPy does not use")
    return variables.recording("NumPy npz")


def _add(variables: Variables, name: str, source: Source, start: int, end: int) -> None:
    (version,) = source.unpack("B", start + len(_NPY))
    layout, read_header = {1: ("<H", np.lib.format.read_array_header_1_0)}.get(
        version, ("<I", np.lib.format.read_array_header_2_0)
    )
    source.require(start + 10, source.unpack(layout, start + 8)[0])
    stream = Stream(source, start + 8)
    with foreign_parser(), warnings.catch_warnings(action="ignore"):
        shape, by_column, dtype = read_header(stream)
    if dtype.hasobject:
        variables.refuse(name, "it holds pickled objects, which could run code: save plain arrays")
        return
    if not (matrix := variables.matrix(name, shape)):
        return
    (axis, count, columns), start, width = matrix, stream.tell(), dtype.itemsize
    if start + count * columns * width > end:
        raise truncated(f"it has {(end - start) // width} of {count * columns} numbers")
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
