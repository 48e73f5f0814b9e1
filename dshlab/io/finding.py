"""Finds the files that folders and patterns stand for."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable, Iterable

from dshlab.errors import DshlabError
from dshlab.io.result_files import ARCHIVE, FAILURE, SUMMARY, is_saved_result

# What lies beside the data in a laboratory's folders, and is no measurement. Any other file is
# tried, since a unit that is passed over in silence is worse than a row with an error.
_NO_DATA = re.compile(
    r"(?i)^(\.|~\$|readme|licen[cs]e|thumbs\.db$|desktop\.ini$)"
    r"|\.(png|jpe?g|gif|bmp|tiff?|svg|eps|pdf|md|docx?|pptx?|xlsx?|ods|py|m|ipynb|sh|bat|log|json)$"
)
# For formats of two files: the ending of the one that is left out, and of the one that stays.
_TWINS = ((".sigmf-data", ".sigmf-meta"), (".wfm.bin", ".bin"), (".xml", ".iq"))


def find_files(names: Iterable[str | os.PathLike[str]], results: bool = True) -> list[str]:
    """Each recording once, with every folder and pattern replaced by those that it holds.

    Saved results among them count, as their archives, if `results` are wanted.
    """

    def wanted(path: str) -> bool:
        name = os.path.basename(path)
        if is_saved_result(path):
            return results and name.endswith(ARCHIVE)
        return not (_NO_DATA.search(name) or name.endswith(FAILURE) or name == SUMMARY)

    files = expand(names, wanted, "recordings")
    lowered = {file.lower() for file in files}
    twins = {
        f.removesuffix(kept) + left for f in lowered for left, kept in _TWINS if f.endswith(kept)
    }
    return [file for file in files if file.lower() not in twins]


def expand(
    names: Iterable[str | os.PathLike[str]], wanted: Callable[[str], bool], what: str
) -> list[str]:
    """`names`, with each folder or pattern replaced by its `wanted` files, 2 before 10."""
    files = []
    for name in [os.fspath(each) for each in names]:
        if os.path.isdir(name):
            found = _within(name)
            nothing = f"the folder {name} holds no {what}"
            if any(map(os.path.isdir, found)):
                nothing += f': for its subfolders, give "{os.path.join(name, "**", "*")}"'
        elif re.search(r"[*?]|\[.+\]", name) and not os.path.lexists(name):
            found, nothing = glob.glob(name, recursive=True), f"no {what} match {name}"
        else:
            files.append(name)
            continue
        if not (found := [path for path in found if os.path.isfile(path) and wanted(path)]):
            raise DshlabError(nothing)
        files += sorted(found, key=natural_order)
    return files


def natural_order(name: str) -> list[int | str]:
    """A key that sorts the numbers in names by their value."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _within(folder: str) -> list[str]:
    try:
        return [os.path.normpath(os.path.join(folder, name)) for name in os.listdir(folder)]
    except OSError as error:
        raise DshlabError(f"cannot read the folder {folder}: {error.strerror or error}") from error
