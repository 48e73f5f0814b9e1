"""A whole result in one NumPy archive, without pickle.

The entry "result" is JSON that mirrors the dataclasses; each array is an entry of its own. The
names of those classes and of their fields are therefore part of the format: a new field needs a
default, so that older archives still open.
"""

from __future__ import annotations

import json
import zipfile
import zlib
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dshlab._types import Array
from dshlab.errors import DshlabError
from dshlab.estimate import Estimate, Linewidth, Notice
from dshlab.fit import Bump, Fit, Line, Posterior
from dshlab.reconstruction import FrequencyNoise
from dshlab.result import FORMAT_VERSION, Record, Result
from dshlab.spectrum import Spectrum

_CLASSES: dict[str, type] = {
    kind.__name__: kind
    for kind in (
        *(Result, Record, FrequencyNoise, Spectrum),
        *(Fit, Bump, Line, Posterior, Estimate, Linewidth, Notice),
    )
}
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
                    "not know: update dshlab"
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
        items = {field.name: getattr(value, field.name) for field in fields(value)}
        return {"class": _CLASSES[type(value).__name__].__name__} | _encode(items, name, arrays)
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
    items = {key: _decode(part, arrays) for key, part in node["items"].items()}
    if "class" not in node:
        return items
    kind = _CLASSES[node["class"]]
    # A later release may have added fields without changing the format's version.
    return kind(**{field.name: items[field.name] for field in fields(kind) if field.name in items})
