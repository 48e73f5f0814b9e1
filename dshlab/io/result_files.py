"""The names of the files that hold a saved result."""

from __future__ import annotations

import os
from pathlib import Path

ARCHIVE = ".result.npz"
FIGURE, POSTERIOR = ".png", ".posterior.png"
BANDS = ".bands.csv"
FAILURE = ".error.txt"  # stands in for the result of a file that gave none
SUMMARY = "summary.csv"
#: What every result has, besides its bands.
USUAL = (".json", ".spectrum.csv", FIGURE, ARCHIVE)
#: All that a result may have, with the longer endings before those that they end in.
ENDINGS = (POSTERIOR, BANDS, ".rin.csv", ".report.pdf", ".report.png", ".captures.csv", *USUAL)


def archive_path(path: str | os.PathLike[str]) -> Path:
    """The archive that belongs to any of a result's files, or to their common stem."""
    given = os.fspath(path)
    ending = next((end for end in ENDINGS if given.endswith(end)), "")
    return Path(given if given.endswith(".npz") else given.removesuffix(ending) + ARCHIVE)


def result_name(path: str | os.PathLike[str]) -> str:
    """The name under which the result that `path` belongs to was saved."""
    return archive_path(path).name.removesuffix(ARCHIVE)


def is_saved_result(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is one of the files that `Result.save` wrote.

    Their bare stem is not, since it may also name the recording.
    """
    return os.fspath(path).endswith(ENDINGS) and os.path.isfile(archive_path(path))
