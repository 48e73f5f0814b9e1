"""Saves a trace as a SigMF recording."""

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
from dshlab.trace import Trace

FORMAT_VERSION = 1  # of the keys under "dshlab:"
_BLOCK = 2**18


def sigmf_paths(path: str | os.PathLike[str]) -> list[Path]:
    """The data file and the metadata file of a recording, from the name of either or their stem."""
    name = os.fspath(path)
    if not os.path.basename(name) or os.path.isdir(name):
        raise DshlabError(f"{name!r} is not a file's name: give one such as beat.sigmf-meta")
    if name.endswith((".sigmf-meta", ".sigmf-data")):
        name = name[: -len(".sigmf-meta")]
    return [Path(f"{name}.sigmf-data"), Path(f"{name}.sigmf-meta")]


def write(
    path: str | os.PathLike[str],
    trace: Trace,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Save `trace` as SigMF, whole or not at all, and return the path of its metadata file.

    `dshlab.read` gives back the samples, the rate, the tuning, the bandwidth, the delay and the
    metadata.
    """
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
    header = {
        "core:version": "1.2.0",
        "core:datatype": f"{kind}f{bits}_le",
        "core:sample_rate": trace.sample_rate,
        "core:description": trace.source,
        "core:recorder": f"dshlab {__version__}",
        "core:extensions": [{"name": "dshlab", "version": "1.0.0", "optional": True}],
        "dshlab:format_version": FORMAT_VERSION,
        "dshlab:samples": len(trace),  # SigMF has no length, so a cut would not show
        "dshlab:delay": trace.delay,
        "dshlab:bandwidth": trace.bandwidth,
        "dshlab:metadata": dict(trace.metadata),
    }
    capture = {"core:sample_start": 0, "core:frequency": trace.center_frequency}
    header, first = ({k: v for k, v in part.items() if v is not None} for part in (header, capture))
    whole = {"global": header, "captures": [first], "annotations": []}
    try:
        return json.dumps(whole, indent=2, allow_nan=False, default=lambda x: x.tolist()) + "\n"
    except (AttributeError, TypeError, ValueError) as error:
        raise DshlabError(f"the trace's metadata cannot be saved as JSON: {error}") from error
