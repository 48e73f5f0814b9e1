"""Help in groups, with the options that everyone needs first."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import click

_FIRST, _REST = "Options that most runs need", "Other options"
# An option is in the same group in every command that has it.
_GROUPS = {
    "Pass or fail": "limit mask",
    "Many files": "runs combine resume jobs no-figure",
    "More results": "full methods rin report label wavelength json csv out overwrite",
    "The simulated laser": "laser model exponent change step seed",
    "The simulated receiver": "real passband filter-order digitizer-noise",
    "The run": "align captures precision window keep retries plot",
    "The instrument": "driver samples duration swept channels reference-level attenuation reset "
    "timeout visa-library",
    "Reading a file": "sample-rate channel iq segment dtype quantity center gate-time start stop",
    "Swept spectra": "rbw detector averaging averages points axis-unit span",
    "Noise tables and discriminators": "unit slope slope-uncertainty pole",
    "The set-up": "delay fiber group-index delay-uncertainty reference beat cross calibration "
    "dark background",
    "The fit": "band-low band-high method filter fix floor-from",
}


class Grouped(click.Command):
    """A command whose help lists the options `first` on top, and then the others in groups.

    `first` and the values of `groups`, which replace the usual ones, are names between blanks.
    """

    def __init__(
        self, *args: Any, first: str, groups: dict[str, str] | None = None, **rest: Any
    ) -> None:
        super().__init__(*args, **rest)
        self._groups = {_FIRST: first} | (groups or _GROUPS)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        places: dict[str, tuple[str, int]] = {}
        for heading, names in self._groups.items():
            for index, name in enumerate(names.split()):
                places.setdefault(f"--{name}", (heading, index))
        sections = defaultdict(list)
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                heading, index = places.get(option.opts[0], (_REST, 0))
                sections[heading].append((index, record))
        for heading in (*self._groups, _REST):
            if records := sorted(sections[heading], key=lambda pair: pair[0]):
                with formatter.section(heading):
                    formatter.write_dl([record for _, record in records])
