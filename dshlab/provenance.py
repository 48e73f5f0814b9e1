"""What ties a result to its origin: the files' sizes and hashes, a label, a wavelength, a date."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from dshlab.errors import DshlabError, positive
from dshlab.units import format_quantity

# Bytes that are hashed at either end of a long file: some hundredths of a second's work, where
# the whole of a long record would take as long as its analysis.
_END = 8 * 2**20
_CHUNK = 2**20  # bytes in memory at once
_WAVELENGTHS = (1e-7, 1e-3)  # m, from the vacuum ultraviolet to terahertz lasers
WHOLE, ENDS = "whole file", "first and last 8 MiB"


@dataclass(frozen=True)
class SourceFile:
    """A file that a record was read from. The names are the JSON's.

    Attributes
    ----------
    name
        Without its folder.
    size_bytes
        As it lies on the disk, compressed or not.
    sha256
        In hexadecimal, of the bytes that `hashed` names.
    hashed
        "whole file" up to 16 MiB. For a longer file it is "first and last 8 MiB", which are hashed
        one after the other. That tells two recordings apart, but misses damage in the middle.
    """

    name: str
    size_bytes: int
    sha256: str
    hashed: str

    @classmethod
    def of(cls, name: str, size: int, peek: Callable[[int, int], bytes]) -> SourceFile:
        """For `size` bytes, of which `peek(start, count)` gives up to `count`."""
        starts = range(0, size, _CHUNK)
        ends = [*starts[: _END // _CHUNK], *range(size - _END, size, _CHUNK)]
        whole, digest = size <= 2 * _END, hashlib.sha256()
        for start in starts if whole else ends:
            digest.update(peek(start, _CHUNK))
        return cls(name, size, digest.hexdigest(), WHOLE if whole else ENDS)


def joined(*lists: tuple[SourceFile, ...]) -> tuple[SourceFile, ...]:
    """The files of several records, each once."""
    return tuple(dict.fromkeys(file for files in lists for file in files))


def now() -> str:
    """The local time to the second, with its offset from UTC, as ISO 8601 writes it."""
    return datetime.now().astimezone().isoformat(timespec="seconds")


def user_settings(label: str | None, wavelength: float | None) -> dict[str, str | float | None]:
    """The settings that describe the laser and change no estimate, once they are checked."""
    if label is not None and not isinstance(label, str):
        raise DshlabError(f"the label must be text, not {label!r:.60}")
    if wavelength is not None:
        wavelength = positive("wavelength", wavelength)
        if not _WAVELENGTHS[0] <= wavelength <= _WAVELENGTHS[1]:
            raise DshlabError(
                f"a wavelength of {format_quantity(wavelength, 'm')} is not a laser's: give it in "
                "metres, such as 1550e-9, or on the command line as 1550nm"
            )
    return {"label": label, "wavelength": wavelength}
