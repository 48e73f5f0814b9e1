"""A result's place in a batch."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Run:
    """What a table of many results needs to know of each, besides its numbers.

    Attributes
    ----------
    file
        The input, as it was named.
    columns
        The user's own columns from a list of runs, as text.
    options
        A hash of all that was asked for, by which a resumed batch knows that the result is current.
    """

    file: str
    columns: dict[str, str] = field(default_factory=dict)
    options: str = ""
