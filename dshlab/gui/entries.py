"""A row of the table of traces."""

from __future__ import annotations

import os
import re
from collections import deque
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from dshlab.errors import plain_text
from dshlab.gui.fields import Texts

if TYPE_CHECKING:
    from dshlab.estimate import Linewidth
    from dshlab.gui.summary import Summary
    from dshlab.gui.workers import Task
    from dshlab.instruments.alignment import BeatReading

_TREND = 300  # captures that are shown


@dataclass(frozen=True)
class Origin:
    """What a result is made from: one file or the average of several, a run, or joined `parts`."""

    kind: Literal["files", "saved", "live", "joined"]
    texts: Texts
    files: tuple[str, ...] = ()
    parts: tuple[Origin, ...] = ()


@dataclass(eq=False)
class Entry:
    """`origin` is what is asked for now, and `made_by` what gave the `summary` that is shown.

    They differ while a task is under way, and after one has failed.
    """

    title: str
    colour: str
    origin: Origin
    made_by: Origin | None = None
    summary: Summary | None = None
    error: str = ""
    task: Task | None = None
    shown: bool = True  # also while another is the current one
    frozen: bool = False  # a copy of a trace, which is kept as it was
    about: str = ""  # what the file or the instrument is
    channels: tuple[str, ...] = ()  # the file's, if there is a choice
    trend: deque[tuple[int, Linewidth, Linewidth]] = field(
        default_factory=lambda: deque(maxlen=_TREND)
    )
    beat: BeatReading | None = None

    @property
    def name(self) -> str:
        """On one line."""
        label = self.origin.texts.get("label") or (self.summary and self.summary.result.label)
        return plain_text(label or self.title) + " (kept)" * self.frozen

    @property
    def stem(self) -> str:
        """For the names of its files."""
        name = self.name
        if self.origin.files and name == os.path.basename(self.origin.files[0]):
            name = re.sub(r"(\.(iq|result|bands|spectrum))?\.[^.]*$", "", name)
        return re.sub(r"[^\w.+-]+", "-", name).strip("-.") or "result"

    @property
    def adjustable(self) -> bool:
        """Whether it can be fitted again."""
        return self.origin.kind in ("files", "live") and not self.frozen
