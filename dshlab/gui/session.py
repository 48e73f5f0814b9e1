"""The traces that are open, and the work on them. Nothing here draws."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import dshlab
from dshlab.gui import fields
from dshlab.gui.entries import Entry, Origin
from dshlab.gui.workers import Mailbox, Task, Worker, load

if TYPE_CHECKING:
    from dshlab.gui.analysis import Outcome
    from dshlab.gui.summary import Summary

# Told apart with any colour vision.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
CANCELLED = "the analysis was cancelled"


def library() -> Any:
    """The module `dshlab.gui.analysis`, for a worker."""
    return load("dshlab.gui.analysis")


class Session:
    """`defaults` are the fields with which a file is opened; `log` takes a line for the log."""

    def __init__(self, defaults: fields.Texts, log: Callable[[str], None]) -> None:
        self.entries: list[Entry] = []
        self.selected: list[Entry] = []
        self.current: Entry | None = None
        self.problem = ""  # an error that belongs to no trace
        self.defaults, self._log = defaults, log
        self.mailbox = Mailbox(self.log)
        self.worker = Worker(self.mailbox)

    def log(self, text: str) -> None:
        self._log(f"{time.strftime('%H:%M:%S')}  {text}")

    def complain(self, message: str) -> None:
        """Show an error that belongs to no trace, unless it is empty."""
        if message:
            self.problem = message
            self.log(f"Error: {message}")

    def select(self, entries: Sequence[Entry], current: Entry | None = None) -> None:
        self.selected = list(entries)
        self.current = current if current in entries else next(iter(entries), None)

    def add(self, title: str, origin: Origin) -> Entry:
        """A new entry, which is selected, in the colour that is least in use."""
        used = [entry.colour for entry in self.entries]
        self.entries.append(entry := Entry(title, min(COLOURS, key=used.count), origin))
        self.select([entry])
        self.problem = ""
        return entry

    def remove(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            if entry.task:
                entry.task.cancel()
        self.entries = [entry for entry in self.entries if entry not in entries]
        self.select(self.entries[-1:])

    def open(self, names: Sequence[str]) -> None:
        """Analyse files and folders. Only a limit and a mask carry over from the current trace."""
        standing = self.current.origin.texts if self.current else {}
        texts = {**self.defaults, **fields.among(standing, fields.VERDICT)}

        def found(origins: list[Origin]) -> None:
            entries = [self.add(os.path.basename(each.files[0]), each) for each in origins]
            self.select(entries)
            for entry in entries:
                entry.shown = len(entries) <= len(COLOURS)  # more could not be told apart
                self.analyse(entry)

        self.worker.submit(
            Task("Opening", lambda: library().origins(names, texts), found, self.complain)
        )

    def edit(self, entry: Entry, changes: fields.Texts) -> None:
        """Change some fields of an entry that is not being measured, and bring it up to date."""
        if not entry.adjustable:
            changes = fields.among(changes, fields.VERDICT)
        texts = fields.changed(entry.origin.texts, changes)
        if texts != entry.origin.texts:
            entry.origin = replace(entry.origin, texts=texts)
            self.analyse(entry)

    def analyse(self, entry: Entry, anew: bool = False) -> None:
        """Read the samples again, unless only the limit or the mask has changed.

        The numbers are therefore always those of the command that reproduces them.
        """
        origin, summary, before = entry.origin, entry.summary, entry.made_by
        blank = {field.flag: "" for field in fields.VERDICT}
        if summary and before and not anew and (entry.frozen or origin.kind != "saved"):
            old, new = (fields.changed(each.texts, blank) for each in (before, origin))
            if old == new:
                return self._start(entry, partial(_judge, lambda: summary.result, origin))
        return self._start(entry, lambda: library().analyse(origin)) if origin.files else None

    def average(self, entries: Sequence[Entry]) -> None:
        """One estimate from the files of all, with the fields of the current one."""
        files = tuple(dict.fromkeys(name for entry in entries for name in entry.origin.files))
        texts = fields.changed((self.current or entries[0]).origin.texts, {"label": ""})
        self.analyse(self.add(f"Average of {len(files)} files", Origin("files", texts, files)))

    def join(self, entries: Sequence[Entry]) -> None:
        """One result from several rates, fibres or kinds."""
        results = [entry.summary.result for entry in entries if entry.summary]
        parts = tuple(entry.made_by for entry in entries if entry.made_by)
        origin = Origin("joined", fields.among(parts[0].texts, fields.VERDICT), parts=parts)
        entry = self.add(f"Join of {len(results)} traces", origin)
        self._start(entry, partial(_judge, lambda: dshlab.join(results), origin))

    def keep(self, entry: Entry) -> None:
        """Copy a trace as it is now, to compare with what it becomes."""
        if entry.made_by:
            kept = self.add(entry.title, entry.made_by)
            kept.made_by, kept.summary, kept.frozen = entry.made_by, entry.summary, True
            kept.about = entry.about
            self.select([entry])

    def _start(self, entry: Entry, work: Callable[[], Outcome]) -> None:
        origin = entry.origin

        def done(outcome: Outcome) -> None:
            if entry.task is task:
                entry.channels = outcome.channels or entry.channels
                if outcome.summary is None:
                    return failed(outcome.error)
                self._show(entry, origin, outcome.summary)
            return None

        def failed(message: str) -> None:
            if entry.task is task:
                entry.task, entry.error = None, message or CANCELLED
                self.log(f"{entry.name}: {entry.error}")

        if entry.task:
            entry.task.cancel()
        entry.task = task = self.worker.submit(Task(entry.name, work, done, failed))
        entry.error = ""

    def _show(self, entry: Entry, origin: Origin, summary: Summary) -> None:
        entry.task, entry.made_by, entry.summary = None, origin, summary
        entry.about = summary.about
        self.log(f"{entry.name}: {summary.linewidth}")


def _judge(result: Callable[[], dshlab.Result], origin: Origin) -> Outcome:
    analysis = library()
    return analysis.Outcome(analysis.judged(result(), origin.texts))
