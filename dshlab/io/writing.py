"""Saves a trace as a SigMF recording, and a sweep as CSV."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from dshlab._files import staged
from dshlab._types import Progress
from dshlab._version import __version__
from dshlab.errors import DshlabError
from dshlab.io.sweep_file import write_sweep
from dshlab.sweep import Sweep
from dshlab.trace import Trace

FORMAT_VERSION = 2  # of the keys under "dshlab:"; 2 added the quantity
_BLOCK = 2**18
_LONGEST_METADATA = 30_000  # characters of JSON; a spreadsheet's cell holds 32,767


def sigmf_paths(path: str | os.PathLike[str]) -> list[Path]:
    """The data file and the metadata file of a recording, from the name of either or their stem."""
    name = _file_name(path, "beat.sigmf-meta")
    if name.endswith((".sigmf-meta", ".sigmf-data")):
        name = name[: -len(".sigmf-meta")]
    return [Path(f"{name}.sigmf-data"), Path(f"{name}.sigmf-meta")]


def sweep_path(path: str | os.PathLike[str]) -> Path:
    """The file in which a sweep is saved, from its name or its stem."""
    name = _file_name(path, "sweep.csv")
    if name.endswith((".sigmf-meta", ".sigmf-data")):
        raise DshlabError(f"a sweep is saved as CSV, not as SigMF: name it {name[:-11]}.csv")
    return Path(name if name.lower().endswith(".csv") else f"{name}.csv")


def _file_name(path: str | os.PathLike[str], example: str) -> str:
    if not isinstance(path, str | os.PathLike):
        raise DshlabError(f"expected a file's name, not {type(path).__name__}")
    name = os.fspath(path)
    if not os.path.basename(name) or os.path.isdir(name):
        raise DshlabError(f"{name!r} is not a file's name: give one such as {example}")
    return name


def write(
    path: str | os.PathLike[str],
    trace: Trace | Sweep,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Save a trace as SigMF, or a sweep as CSV, whole or not at all.

    `dshlab.read` gives back a trace's samples, rate, tuning, bandwidth, delay, quantity and
    metadata. `dshlab.read_sweep` gives back a sweep's points, RBW, detector, averaging, delay and
    metadata.

    Parameters
    ----------
    path
        The file's name, with or without its ending (.sigmf-meta, or .csv for a sweep).
    trace
        A `Trace` or a `Sweep`.
    overwrite
        Whether files that exist may be replaced.
    progress
        Called with the number of a trace's samples written, and the whole number.

    Returns
    -------
    Path
        The SigMF metadata file, or the CSV file.
    """
    if isinstance(trace, Sweep):
        return _write_csv(sweep_path(path), trace, overwrite)
    if not isinstance(trace, Trace):
        raise DshlabError(f"expected a Trace or a Sweep to save, not {type(trace).__name__}")
    paths = sigmf_paths(path)
    stored = np.result_type(trace.samples.dtype, np.float32).newbyteorder("<")
    with staged(paths, overwrite) as (data, meta):
        meta.write_text(_metadata(trace, stored), encoding="utf-8")
        with data.open("wb") as file:
            for start in range(0, len(trace), _BLOCK):
                file.write(np.asarray(trace.samples[start : start + _BLOCK], stored).tobytes())
                if progress:
                    progress(min(start + _BLOCK, len(trace)), len(trace))
    return paths[1]


def _metadata(trace: Trace, stored: np.dtype[Any]) -> str:
    kind, bits = ("c", 4 * stored.itemsize) if trace.is_complex else ("r", 8 * stored.itemsize)
    is_beat = trace.quantity == "voltage"
    header = {
        "core:version": "1.2.0",
        "core:datatype": f"{kind}f{bits}_le",
        "core:sample_rate": trace.sample_rate,
        "core:description": trace.source,
        "core:recorder": f"dshlab {__version__}",
        "core:extensions": [{"name": "dshlab", "version": "1.0.0", "optional": True}],
        # An earlier dshlab would take a phase for a voltage, so it must refuse one.
        "dshlab:format_version": 1 if is_beat else FORMAT_VERSION,
        "dshlab:samples": len(trace),  # SigMF has no length, so a cut would not show
        "dshlab:quantity": None if is_beat else trace.quantity,
        "dshlab:delay": trace.delay,
        "dshlab:bandwidth": trace.bandwidth,
        "dshlab:metadata": dict(trace.metadata),
    }
    capture = {"core:sample_start": 0, "core:frequency": trace.center_frequency}
    header, first = ({k: v for k, v in part.items() if v is not None} for part in (header, capture))
    return _json({"global": header, "captures": [first], "annotations": []}, indent=2) + "\n"


def _write_csv(path: Path, sweep: Sweep, overwrite: bool) -> Path:
    metadata = _json(dict(sweep.metadata))
    if len(metadata) > _LONGEST_METADATA:
        raise DshlabError(
            f"the sweep's metadata take {len(metadata)} characters, and the limit is "
            f"{_LONGEST_METADATA}: save the long entries in a file of their own"
        )
    with staged([path], overwrite) as (draft,), draft.open("w", encoding="utf-8") as file:
        write_sweep(file, sweep, metadata)
    return path


def _json(value: object, indent: int | None = None) -> str:
    try:
        return json.dumps(value, indent=indent, allow_nan=False, default=lambda x: x.tolist())
    except (AttributeError, TypeError, ValueError) as error:
        raise DshlabError(f"the metadata cannot be saved as JSON: {error}") from error
