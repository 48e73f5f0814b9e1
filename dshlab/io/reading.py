"""Opens SigMF, NumPy and plain CSV recordings."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from dshlab._types import Array
from dshlab.errors import DshlabError
from dshlab.io.writing import sigmf_paths
from dshlab.trace import Trace


def read(
    path: str | os.PathLike[str], channel: int | str = 0, sample_rate: float | None = None
) -> Trace:
    """One channel of a recording. `sample_rate` (Hz) supplies or overrides the file's."""
    file = Path(path)
    reader = {".sigmf-meta": _sigmf, ".sigmf-data": _sigmf, ".npy": _npy}.get(file.suffix, _csv)
    try:
        columns, known = reader(file)
    except OSError as error:
        raise DshlabError(f"cannot read {error.filename or file}: {error.strerror}") from error
    except (ValueError, KeyError, EOFError) as error:
        raise DshlabError(f"cannot read {file}: {error}") from error
    if channel not in range(columns.shape[1]):
        raise DshlabError(f"{file} has {columns.shape[1]} channel(s), counted from 0")
    if sample_rate is not None:
        known["sample_rate"] = sample_rate
    return Trace(columns[:, int(channel)], source=str(file), **known)


def _sigmf(file: Path) -> tuple[Array, dict[str, Any]]:
    data, meta = sigmf_paths(file)
    whole = json.loads(meta.read_text(encoding="utf-8"))
    header = whole["global"]
    if not (kind := re.fullmatch(r"([cr])f(32|64)_le", header["core:datatype"])):
        raise ValueError(f"the sample type {header['core:datatype']} is not supported")
    size = int(kind[2]) // 8
    samples = np.fromfile(data, f"<c{2 * size}" if kind[1] == "c" else f"<f{size}")
    return samples.reshape(-1, header.get("core:num_channels", 1)), {
        "sample_rate": header.get("core:sample_rate"),
        "center_frequency": (whole.get("captures") or [{}])[0].get("core:frequency"),
        "delay": header.get("dshlab:delay"),
        "bandwidth": header.get("dshlab:bandwidth"),
        "metadata": header.get("dshlab:metadata", {}),
    }


def _npy(file: Path) -> tuple[Array, dict[str, Any]]:
    samples = np.load(file, allow_pickle=False)
    return samples[:, None] if samples.ndim == 1 else samples, {}


def _csv(file: Path) -> tuple[Array, dict[str, Any]]:
    """One row of names; time in seconds in the first column."""
    table = np.loadtxt(file, delimiter=",", skiprows=1, ndmin=2)
    if len(table) < 2 or not (np.diff(table[:, 0]) > 0).all():
        return table, {}
    return table[:, 1:], {"sample_rate": (len(table) - 1) / (table[-1, 0] - table[0, 0])}
