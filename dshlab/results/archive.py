"""A whole result in one NumPy archive, without pickle.

The entry "result" is JSON that mirrors the dataclasses; each array is an entry of its own.
`stored_names.py` says under which name each class and field is stored.
"""

from __future__ import annotations

import json
import zipfile
import zlib
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dshlab._types import Array
from dshlab.errors import DshlabError
from dshlab.results.result import FORMAT_VERSION, Result
from dshlab.results.stored_names import STORED, stored_name

# What NumPy, zipfile and the classes raise for a file that is not what it should be.
_DAMAGE = (
    *(ValueError, KeyError, TypeError, AttributeError, IndexError, EOFError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error),
)


def write_archive(result: Result, path: Path) -> None:
    arrays: dict[str, Any] = {}
    tree = {"format_version": FORMAT_VERSION, "result": _encode(result, "result", arrays)}
    with path.open("wb") as file:
        np.savez_compressed(file, result=json.dumps(tree), **arrays)


def read_archive(path: Path) -> Result:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            tree = json.loads(str(archive["result"]))
            if tree["format_version"] > FORMAT_VERSION:
                raise DshlabError(
                    f"{path} has format version {tree['format_version']}, which this dshlab does "
                    "not know: use a newer dshlab"
                )
            result = _decode(tree["result"], archive)
        if not isinstance(result, Result):
            raise TypeError
    except OSError as error:
        raise DshlabError(f"cannot read {path}: {error.strerror or error}") from error
    except _DAMAGE as error:
        raise DshlabError(
            f"{path} is not a result saved by dshlab, or it is damaged: save the result again"
        ) from error
    return result


def _encode(value: Any, name: str, arrays: dict[str, Array]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return {"array": name}
    if is_dataclass(value):
        kind = stored_name(type(value))
        items = {key: getattr(value, field) for key, field in STORED[kind].fields.items()}
        return {"class": kind} | _encode(items, name, arrays)
    if isinstance(value, dict):
        return {"items": {k: _encode(v, f"{name}.{k}", arrays) for k, v in value.items()}}
    if isinstance(value, list | tuple):
        parts = [_encode(part, f"{name}.{i}", arrays) for i, part in enumerate(value)]
        return parts if isinstance(value, list) else {"tuple": parts}
    return value.item() if isinstance(value, np.generic) else value


def _decode(node: Any, arrays: Any) -> Any:
    if isinstance(node, list):
        return [_decode(part, arrays) for part in node]
    if not isinstance(node, dict):
        return node
    if "array" in node:
        return arrays[node["array"]]
    if "tuple" in node:
        return tuple(_decode(node["tuple"], arrays))
    items = node["items"]
    if "class" not in node:
        return {key: _decode(part, arrays) for key, part in items.items()}
    # An older file lacks the newer fields, which have defaults; a newer one may hold more.
    stored = STORED[node["class"]]
    known = {field: items[key] for key, field in stored.fields.items() if key in items}
    return stored.kind(**{field: _decode(part, arrays) for field, part in known.items()})
