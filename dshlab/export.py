"""Saves a result as JSON, a CSV of its spectrum and a figure."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dshlab._files import staged
from dshlab.errors import DshlabError

if TYPE_CHECKING:
    from dshlab.result import Result

_COLUMNS = {
    "frequency_hz": "frequency",
    "psd_hz2_per_hz": "psd",
    "uncertainty_hz2_per_hz": "uncertainty",
    "laser_share": "laser_share",
    "resolution_hz": "resolution",
}


def result_paths(folder: Path, name: str) -> list[Path]:
    """The files that `save_result` writes."""
    if not name or Path(name).name != name:
        raise DshlabError(f"a result's name must be a plain file name, not {name!r}")
    return [folder / f"{name}{ending}" for ending in (".json", ".spectrum.csv", ".png")]


def save_result(result: Result, folder: Path, name: str, overwrite: bool) -> list[Path]:
    from dshlab.plot import blank_figure

    paths = result_paths(folder, name)
    with staged(paths, overwrite) as (numbers, spectrum, picture):
        text = json.dumps(result.to_dict(), indent=2, allow_nan=False)
        numbers.write_text(text + "\n", encoding="utf-8")
        table = np.column_stack([getattr(result.frequency_noise, f) for f in _COLUMNS.values()])
        np.savetxt(spectrum, table, "%.9g", ",", header=",".join(_COLUMNS), comments="")
        result.plot(blank_figure()).savefig(picture, format="png")
    return paths
