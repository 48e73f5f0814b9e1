"""HDF5, which includes MATLAB 7.3 and Keysight's .h5."""

from __future__ import annotations

import math
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from dshlab._types import Array
from dshlab.io.formats.variables import Variables
from dshlab.io.recording import Recording, damaged, import_extra
from dshlab.io.samples import foreign_parser
from dshlab.io.sources import BEST_COMPRESSION, File, Stream
from dshlab.trace import LazySamples

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Any other filter would make the library look for a plug-in, and run it.
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_LARGEST_CHUNK = 2**28  # bytes; a compressed chunk is unpacked whole
_SMALL_CHUNK = 2**20  # samples
_HEAP, _HEAP_ENTRY = b"GCOL\x01", 16  # a global heap's signature; bytes before it and each object
_COMPLEX_FIELDS = (("real", "imag"), ("r", "i"), ("re", "im"))


def recognises(file: File, head: bytes) -> bool:
    starts = (0, 512, 1024, 2048)
    return head.startswith(b"MATLAB 7.3") or any(head[i:].startswith(_SIGNATURE) for i in starts)


@contextmanager
def _opened(file: File, guarded: bool = False) -> Iterator[Any]:
    h5py = import_extra("h5py")
    target = _HeapGuard(file) if guarded else file.path
    with file.opened(), foreign_parser(), h5py.File(target, "r", locking=False) as root:
        yield root


class _HeapGuard(Stream):
    """Checks each heap of variable-length text as the library fetches it.

    An object of size zero in a damaged heap would make the library loop for ever.
    """

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer)
        if bytes(memoryview(buffer)[:5]) == _HEAP:
            heap = self._source.header(start, self._source.unpack("<Q", start + 8)[0])
            position = _HEAP_ENTRY
            while position + _HEAP_ENTRY <= len(heap):
                index, size = struct.unpack_from("<H6xQ", heap, position)
                # Object 0 is the free space, whose size includes its entry.
                size = _HEAP_ENTRY + size + -size % 8 if index else size
                if not _HEAP_ENTRY <= size <= len(heap) - position:
                    raise damaged("an object does not fit in its heap of text")
                position += size
        return count


def load(file: File) -> Recording:
    variables = Variables()

    def add(path: str | bytes, node: Any) -> None:
        variables.tally()
        # MATLAB keeps the contents of cells under "#refs#".
        if isinstance(path, str) and not path.startswith("#"):
            _add_attributes(variables, path, node)
            if hasattr(node, "dtype") and getattr(node, "shape", None) is not None:
                _add_dataset(variables, file, path, node)

    with _opened(file, guarded=True) as root:
        add("", root)
        root.visititems(add)  # follows no link to another file
    return variables.recording("MATLAB 7.3" if file.peek(0, 6) == b"MATLAB" else "HDF5")


def _add_attributes(variables: Variables, path: str, node: Any) -> None:
    for name in node.attrs:
        about = node.attrs.get_id(name)
        if about.shape in ((), (1,), (1, 1)) and (about.dtype.kind in "iufb" or _is_text(about)):
            key = f"{path}/{str(name).replace('/', ' ')}".lstrip("/")
            variables.add_value(key, _single(node.attrs[name]))


def _is_text(item: Any) -> bool:
    """Whether an attribute or a dataset holds text, of fixed or of variable length."""
    return import_extra("h5py").check_string_dtype(item.dtype) is not None


def _single(values: Any) -> object:
    value = np.ravel(values)[0]
    if not isinstance(value, bytes):
        return value
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


def _add_dataset(variables: Variables, file: File, path: str, dataset: Any) -> None:
    fields: tuple[str, ...] = dataset.dtype.names or ()
    numbers = [dataset.dtype[field] for field in fields] or [dataset.dtype]
    if _is_text(dataset) and dataset.size == 1 and not _unsafe(dataset, file):
        variables.add_value(path, _single(dataset[()]))
    if "MATLAB_empty" in dataset.attrs or any(number.kind not in "iufc" for number in numbers):
        return
    if not (matrix := variables.matrix(path, dataset.shape)):
        return
    if reason := _unsafe(dataset, file):
        variables.refuse(path, reason)
    elif "MATLAB_int_decode" in dataset.attrs and dataset.dtype == np.uint16:
        if dataset.size < 200:
            variables.add_value(path, "".join(map(chr, np.ravel(dataset[()]))))
    elif dataset.size == 1 and not fields:
        variables.add_value(path, np.ravel(dataset[()])[0])
    else:
        axis, _, width = matrix
        whole = not fields or fields in _COMPLEX_FIELDS
        for chosen in [fields] if whole else [(field,) for field in fields]:
            columns = [_Column(file, dataset, axis, index, chosen) for index in range(width)]
            variables.add_array(path if whole else f"{path}/{chosen[0]}", columns)


def _unsafe(dataset: Any, file: File) -> str | None:
    """Why a dataset is not to be read."""
    layout = dataset.id.get_create_plist()
    filters = {layout.get_filter(i)[0] for i in range(layout.get_nfilters())}
    if dataset.is_virtual or dataset.external:
        return "its samples lie in other files, which are not opened: save them in this one"
    if filters - _BUILT_IN_FILTERS:
        return "its compression needs a plug-in: save it plain or with gzip"
    stored = dataset.id.get_storage_size()
    complete = stored <= file.size and dataset.nbytes <= stored * (
        BEST_COMPRESSION if filters else 1
    )
    if dataset.chunks:
        if filters and math.prod(dataset.chunks) * dataset.dtype.itemsize > _LARGEST_CHUNK:
            return f"its chunks are over the limit of {_LARGEST_CHUNK >> 20} MiB: use smaller ones"
        along = (
            -(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True)
        )
        complete = complete and dataset.id.get_num_chunks() >= math.prod(along)
    return None if complete else "it is truncated: not all the samples that it claims were written"


class _Column(LazySamples):
    """One column of a dataset; of a compound one, a field or a complex pair of fields."""

    def __init__(
        self, file: File, dataset: Any, axis: int, column: int, fields: tuple[str, ...]
    ) -> None:
        self._file, self._path, self._fields = file, dataset.name, fields
        self._index = [column if size > 1 else 0 for size in dataset.shape]
        self._axis, self._count = axis, dataset.shape[axis] if dataset.shape else 1
        self._chunk = dataset.chunks[axis] if dataset.compression else 1
        number = (dataset.dtype[fields[0]] if fields else dataset.dtype).newbyteorder("=")
        self.dtype = np.result_type(number, np.complex64) if len(fields) == 2 else number
        self._lock = threading.Lock()
        self._held: tuple[int, Array] = (0, np.empty(0))

    def __len__(self) -> int:
        return self._count

    def read(self, start: int, stop: int) -> Array:
        with self._lock:
            first, held = self._held
            if not first <= start < stop <= first + len(held):
                # A large chunk is kept, or it would be unpacked for every block in it.
                first = start - start % self._chunk
                held = self._fetch(first, min(stop - stop % -self._chunk, self._count))
                if self._chunk > _SMALL_CHUNK:
                    self._held = first, held
            return held[start - first : stop - first].copy()

    def _fetch(self, start: int, stop: int) -> Array:
        index = [slice(start, stop) if i == self._axis else at for i, at in enumerate(self._index)]
        with _opened(self._file) as root:
            data = np.ravel(root[self._path][tuple(index)])
        if len(self._fields) == 2:
            data = data[self._fields[0]] + 1j * data[self._fields[1]]
        elif self._fields:
            data = data[self._fields[0]]
        return data.astype(self.dtype, copy=False)
