"""Saves a result as JSON, CSV files of its spectrum, figures and an archive, and loads it again."""

from __future__ import annotations

import json
import os
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dshlab._files import staged
from dshlab._types import Array
from dshlab.errors import DshlabError
from dshlab.io.result_files import BANDS, FIGURE, POSTERIOR, USUAL, archive_path
from dshlab.results.archive import read_archive, write_archive
from dshlab.results.result import FORMAT_VERSION, Result, model_curve

if TYPE_CHECKING:
    from dshlab.results.intensity import IntensityNoise

_COLUMNS = {
    "frequency_hz": "frequency",
    "psd_hz2_per_hz": "psd",
    "uncertainty_hz2_per_hz": "uncertainty",
    "laser_share": "laser_share",
    "resolution_hz": "resolution",
}
_INTENSITY_COLUMNS = {
    "frequency_hz": "frequency",
    "rin_per_hz": "psd",
    "upper_limit": "upper_limit",
    "converted": "converted",
    "laser_share": "laser_share",
}


def result_paths(
    folder: Path, name: str, posterior: bool = False, figure: bool = True
) -> list[Path]:
    """The files that `save_result` writes, for a result with or without a `posterior`."""
    if not name or Path(name).name != name:
        raise DshlabError(f"a result's name must be a plain file name, not {name!r}")
    endings = (*USUAL, *[POSTERIOR] * posterior, BANDS)  # in the order of their releases
    return [folder / f"{name}{ending}" for ending in endings if figure or ending != FIGURE]


def save_result(
    result: Result,
    folder: Path,
    name: str,
    overwrite: bool,
    numbers: dict[str, Any],
    figure: bool | bytes,
) -> list[Path]:
    """As `Result.save`. The `figure` may be one that `draw_figure` has made already."""
    # A missing plotting package must not cost the result.
    posterior = result.fit.posterior is not None and bool(find_spec("corner"))
    paths = result_paths(folder, name, posterior, bool(figure))
    with staged(paths, overwrite) as (summary, spectrum, *others, bands):
        picture = [others.pop(0)] if figure else []
        archive, *corner = others
        text = json.dumps(numbers, indent=2, allow_nan=False)
        summary.write_text(text + "\n", encoding="utf-8")
        _write_columns(spectrum, result.frequency_noise, _COLUMNS)
        _write_table(bands, _band_columns(result))
        write_archive(result, archive)
        for path in picture:
            path.write_bytes(figure if isinstance(figure, bytes) else draw_figure(result))
        for path in corner:
            from dshlab.plot import blank_figure
            from dshlab.plot.posterior import SIZE

            result.plot_posterior(blank_figure(SIZE)).savefig(path, format="png")
    return paths


def draw_figure(result: Result) -> bytes:
    """The PNG that is saved with a result. Matplotlib is imported only now."""
    from dshlab.plot.saved import figure_png

    return figure_png(result)


def save_intensity(noise: IntensityNoise, path: Path, overwrite: bool) -> None:
    """Write the intensity noise as CSV."""
    with staged([path], overwrite) as (draft,):
        _write_columns(draft, noise, _INTENSITY_COLUMNS)


def picture_format(path: Path, what: str, endings: tuple[str, ...]) -> str:
    """The format that the ending of `path` asks for, which is to hold a `what`."""
    if path.suffix.lower() not in endings:
        known = f"{', '.join(endings[:-1])} or {endings[-1]}"
        raise DshlabError(f"a {what}'s name must end in {known}, unlike {str(path)!r}")
    return path.suffix[1:].lower()


def save_report(
    result: Result, path: Path, intensity: IntensityNoise | None, overwrite: bool
) -> None:
    from dshlab.plot.report import save_page

    kind = picture_format(path, "report", (".pdf", ".png"))
    with staged([path], overwrite) as (draft,):
        save_page(result, intensity, draft, kind)


def load_result(path: str | os.PathLike[str]) -> Result:
    """A result as it was saved, with all its arrays.

    Parameters
    ----------
    path
        Any of the files that `Result.save` wrote, or their common stem. What is read is the
        NAME.result.npz among them, which needs none of the others.

    Returns
    -------
    Result
    """
    if not isinstance(path, str | os.PathLike):
        raise DshlabError(f"expected the path of a saved result, not {type(path).__name__}")
    archive = archive_path(path)
    if not os.path.exists(archive):
        raise DshlabError(
            f"there is no saved result at {archive}: give one of the files that Result.save or "
            "`dshlab analyze --out` wrote, and keep that one with it"
        )
    return read_archive(archive)


def _write_columns(path: Path, spectrum: object, columns: dict[str, str]) -> None:
    _write_table(path, {name: getattr(spectrum, field) for name, field in columns.items()})


def _write_table(path: Path, columns: dict[str, Array]) -> None:
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.9g", ",", header=",".join(columns), comments="")


def _band_columns(result: Result) -> dict[str, Array]:
    """What is no measurement, or no model, is NaN, so that nobody plots it as one."""
    bands, curve = result.bands, model_curve(result.fit)
    model = np.full(len(bands), np.nan)
    if curve is not None:
        logs = np.log(result.fit.spectrum.frequency), np.log(np.maximum(curve, 1e-300))
        model = np.exp(np.interp(np.log(bands.frequency), *logs))
    return {
        "frequency_hz": bands.frequency,
        "lower_edge_hz": bands.lower,
        "upper_edge_hz": bands.upper,
        "psd_hz2_per_hz": np.where(bands.resolved, bands.psd, np.nan),
        "low_hz2_per_hz": bands.low,
        "high_hz2_per_hz": bands.high,
        "resolved": bands.resolved,
        "model_hz2_per_hz": model,
        "floor_hz2_per_hz": bands.floor,
        "format_version": np.full(len(bands), FORMAT_VERSION),
    }
