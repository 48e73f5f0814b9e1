"""Writes sets of files whole or not at all, and over nothing unasked."""

import errno
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from dshlab.errors import DshlabError


def require_free(paths: Sequence[Path], overwrite: bool) -> None:
    """Refuse paths that cannot or may not be written; call it before any long work too."""
    for path in paths:
        if os.path.isdir(path):
            raise DshlabError(f"cannot write {path}: it is a folder")
        if not overwrite and os.path.lexists(path):
            raise DshlabError(f"{path} exists: choose another name, or allow it (--overwrite)")
        nearest = next(parent for parent in path.absolute().parents if os.path.exists(parent))
        if not nearest.is_dir():
            raise DshlabError(f"cannot write {path}: {nearest} is not a folder")
        if not os.access(nearest, os.W_OK):
            raise DshlabError(f"cannot write {path}: no permission to write in {nearest}")


def require_not_input(paths: Sequence[Path], inputs: Iterable[str]) -> None:
    """Refuse paths that are among `inputs`, by any name: not even --overwrite allows that."""
    existing = {key: path for path in paths if (key := _file_key(path))}
    for name in inputs if existing else ():
        if (key := _file_key(name)) and key in existing:
            raise DshlabError(
                f"{existing[key]} is one of the inputs, and would be replaced by a result: save "
                "in another folder"
            )


def _file_key(path: str | Path) -> tuple[int, int] | str | None:
    """The same for all names of one file; None if there is no such file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    # Some network drives number no files.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path).casefold()


def unused_path(path: Path) -> Path:
    """`path`, or the first of name-2.ext, name-3.ext, ... that is free."""
    chosen, number = path, 1
    while os.path.lexists(chosen):
        number += 1
        chosen = path.with_stem(f"{path.stem}-{number}")
    return chosen


@contextmanager
def staged(paths: Sequence[Path], overwrite: bool) -> Iterator[list[Path]]:
    """Temporary paths to write, which take the names `paths`, in order, if all goes well.

    Each is on the disk before it is renamed, so a power cut leaves the old file or the new one.
    """
    require_free(paths, overwrite)
    drafts = [path.with_name(f".{secrets.token_hex(8)}.part") for path in paths]
    try:
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
        yield drafts
        for draft in drafts:
            _flush(draft, os.O_RDWR)  # Windows flushes only what is open for writing
        require_free(paths, overwrite)
        for draft, path in zip(drafts, paths, strict=True):
            os.replace(draft, path)
        for folder in {path.parent for path in paths}:
            with suppress(OSError):  # Windows and some network drives cannot flush a folder
                _flush(folder, os.O_RDONLY)
    except OSError as error:
        raise DshlabError(f"cannot write {paths[-1]}: {error.strerror or error}") from error
    finally:
        for draft in drafts:
            if os.path.exists(draft):
                draft.unlink()


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # a file system that has no such call
            raise
    finally:
        os.close(descriptor)
