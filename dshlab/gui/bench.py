"""Aligning and live runs: the states that the buttons move between.

Each capture is a task of its own, and the next is asked for when it is done. So the window never
falls behind, a pause is only not asking, and a change of options waits its turn.
"""

from __future__ import annotations

import inspect
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import dshlab
from dshlab._files import unused_path
from dshlab.gui import fields
from dshlab.gui.entries import Entry, Origin
from dshlab.gui.session import Session, library
from dshlab.gui.workers import DRAWING, Task, Worker, load

if TYPE_CHECKING:
    from dshlab.gui.summary import Summary
    from dshlab.instruments import Instrument, LiveRun, Update
    from dshlab.instruments.alignment import BeatReading

SIMULATED = {
    "resource": "virtual",
    "center": "80MHz",
    "sample-rate": "100MHz",
    "samples": "100k",
    "fiber": "2km",
    "captures": "20",
    "label": "Simulated laser",
}
_FIT = fields.INTERFEROMETER + fields.ANALYSIS
_SET_UP = fields.CONNECTION + fields.SETTINGS + fields.RUN + fields.SAVING
_LEVELS = 300  # readings that are shown while aligning, half a minute's


class _Link:
    """One connection and its run. Only the instrument's worker calls these methods."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._instrument: Instrument | None = None
        self._aligning: Iterator[tuple[BeatReading, ...]] = iter(())
        self._usual: dict[str, Any] = {}  # the length of a capture, which aligning shortens
        self.run: LiveRun | None = None

    def prepare(self, texts: fields.Texts, aligning: bool) -> tuple[str, ...]:
        """Connect and configure. Returns the instrument's model, its settings and its notes."""
        library()
        instruments, brief = load("dshlab.instruments"), load("dshlab.instruments.alignment")
        options, wanted = _options(texts), fields.keywords(texts, fields.SETTINGS)
        looped = fields.keywords(texts, fields.RUN)
        dshlab.Measurement(**options)  # bad options are refused before the instrument is touched
        if self._instrument is None:
            self._instrument = instruments.connect(**fields.keywords(texts, fields.CONNECTION))
        instrument = self._instrument
        settings = instrument.configure(**self._usual | wanted)
        swept = isinstance(settings, instruments.SweepSettings)
        length, most = ("averages", 1) if swept else ("samples", brief.BRIEF_RECORD)
        self._usual = {length: getattr(settings, length)}
        if aligning:
            settings = instrument.configure(**{length: min(self._usual[length], most)})
            near = options["beat_frequency"]
            self._aligning = instruments.align(
                instrument, beat_frequency=near, on_trouble=self._tell
            )
        elif self.run is None:
            parent = Path(texts.get("out", fields.SAVING[0].hint)).expanduser()
            out = unused_path(parent / time.strftime("%Y-%m-%d_%H-%M-%S"))
            self.run = instruments.LiveRun(
                instrument, out=out, on_trouble=self._tell, **looped, **options
            )
            self._tell(f"Each capture's result is saved in {out}")
        model = " ".join(part.strip() for part in instrument.identity.split(",")[:2])
        model += ", simulated" * texts["resource"].lower().startswith(("virtual", "mock"))
        return model, str(settings), *settings.notes

    def read(self) -> tuple[BeatReading, ...]:
        return next(self._aligning)

    def capture(self) -> Update:
        assert self.run
        return self.run.capture()

    def change(self, texts: fields.Texts) -> Update | None:
        return self.run.change(**_options(texts)) if self.run else None

    def clear(self) -> None:
        if self.run:
            self.run.clear()

    def close(self) -> None:
        instrument, self._instrument = self._instrument, None
        if instrument:
            instrument.close()

    def save(self) -> None:
        if self.run and self.run.last:
            load("dshlab.plot")
            with DRAWING:
                self._tell(f"Saved the run in {self.run.save()[0].parent}")


def _options(texts: fields.Texts) -> dict[str, Any]:
    """With every default, so that an emptied field counts as a change."""
    usual = inspect.signature(dshlab.Measurement).parameters
    return {name: each.default for name, each in usual.items()} | fields.keywords(texts, _FIT)


class Bench:
    """Measures one `entry` at a time."""

    def __init__(self, session: Session) -> None:
        self._session, self.worker = session, Worker(session.mailbox)
        self._links: dict[Entry, _Link] = {}  # those of ended runs stay, for refitting
        self._turn = 0  # rises with each change of state, and so ends the last one's chain of tasks
        self.entry: Entry | None = None
        self.state: Literal["stopped", "aligning", "running", "paused"] = "stopped"
        self.trouble = ""  # the newest remark, until a capture succeeds
        self.readings: tuple[BeatReading, ...] = ()
        self.levels: deque[tuple[float | None, ...]] = deque(maxlen=_LEVELS)
        self.highest: dict[int, float] = {}  # dBm, of each channel while aligning

    def set_up(self, texts: fields.Texts) -> Entry:
        """An entry for the next run, which is selected. Nothing is connected yet."""
        self.stop()
        entry = self.entry
        if entry is None or entry.summary or entry not in self._session.entries:
            entry = self.entry = self._session.add("New run", Origin("live", texts))
        entry.origin = Origin("live", texts)
        self._session.select([entry])
        return entry

    def start(self, aligning: bool = False) -> None:
        """Run or align what is set up. A run that was paused, or left for aligning, goes on."""
        assert self.entry
        if self.state == "stopped":
            entry = self.entry
            if "resource" not in entry.origin.texts:
                entry.error = (
                    "give the instrument's address, or virtual for the simulator (--resource)"
                )
                return
            self._links[entry] = _Link(lambda text: self._session.mailbox.post(self._told, text))
        entry, link = self.entry, self._links[self.entry]
        texts, turn = entry.origin.texts, self._enter("aligning" if aligning else "running")
        self._session.select([entry])
        entry.error, self.readings, self.highest = "", (), {}
        self.levels.clear()

        def ready(words: tuple[str, ...]) -> None:
            entry.title, entry.about = words[0], "\n".join(words)
            self._session.log(f"{words[0]}: taking {'. '.join(words[1:])}")
            if turn == self._turn:
                self._read(link, time.monotonic()) if aligning else self._capture(entry)

        self._submit("Connecting", lambda: link.prepare(texts, aligning), ready)

    def pause(self) -> None:
        """The capture under way still counts."""
        self._enter("paused")

    def clear(self) -> None:
        if (entry := self.entry) and self.state != "stopped":

            def cleared(_: None) -> None:
                entry.summary = entry.made_by = None
                entry.trend.clear()

            self._submit("Clearing", self._links[entry].clear, cleared)

    def stop(self) -> None:
        """End at once. The instrument is handed back and the run saved as soon as can be."""
        if self.entry and self.state != "stopped":
            self._enter("stopped")
            self.worker.cancel()
            link = self._links[self.entry]
            self._vital("Disconnecting", link.close)
            self._vital("Saving", link.save)

    def forget(self, entry: Entry) -> None:
        if entry is self.entry:
            self.stop()
            self.entry = None
        self._links.pop(entry, None)

    def edit(self, entry: Entry, changes: fields.Texts) -> None:
        """Refit. A change of the instrument begins a new run, and the old one stays as a trace."""
        before, texts = entry.origin.texts, fields.changed(entry.origin.texts, changes)
        active = entry is self.entry and self.state != "stopped"
        try:
            fields.keywords(texts, _SET_UP + _FIT + fields.ENDS + fields.VERDICT)
            entry.error = ""
        except dshlab.DshlabError as error:
            entry.error = str(error)
            if active:  # the run goes on as it was
                return
        if active and fields.among(texts, _SET_UP) != fields.among(before, _SET_UP):
            state = self.state
            self.set_up(texts)
            if state != "paused":
                self.start(aligning=state == "aligning")
            return
        entry.origin = Origin("live", texts)
        if (link := self._links.get(entry)) and not entry.error and (active or entry.summary):
            self._refit(entry, link, before)

    def _refit(self, entry: Entry, link: _Link, before: fields.Texts) -> None:
        texts = entry.origin.texts

        def work() -> Summary | None:
            update = link.change(texts)
            return library().judged(update.result, texts) if update else None

        def done(summary: Summary | None) -> None:
            entry.task = None if entry.task is task else entry.task
            if summary and entry.made_by:
                taken = fields.among(entry.made_by.texts, _SET_UP + fields.ENDS)
                fitted = fields.among(texts, _FIT + fields.VERDICT)
                entry.summary, entry.made_by = summary, Origin("live", taken | fitted)
                entry.trend[-1] = (*entry.trend[-1][:2], summary.result.linewidth)
            if entry is not self.entry or self.state == "stopped":
                self._vital("Saving", link.save)

        def failed(message: str) -> None:
            entry.task = None if entry.task is task else entry.task
            entry.origin = Origin("live", before)
            hint = ". For that, stop and begin a new run" * ("samples again" in message)
            entry.error = message and message + hint

        entry.task = task = self.worker.submit(Task("Refitting", work, done, failed))

    def _capture(self, entry: Entry) -> None:
        link, origin, turn = self._links[entry], entry.origin, self._turn

        def work() -> tuple[Update, Summary]:
            update = link.capture()
            return update, library().judged(update.result, origin.texts)

        def done(outcome: tuple[Update, Summary]) -> None:
            (update, entry.summary), self.trouble = outcome, ""
            entry.trend.append((update.captures, update.linewidths[-1], update.result.linewidth))
            entry.beat = update.beat
            entry.made_by = replace(
                origin, texts={**origin.texts, "captures": str(update.captures)}
            )
            if turn != self._turn:
                return
            ends = fields.keywords(entry.origin.texts, fields.ENDS)
            enough = update.captures >= ends.get("captures", float("inf"))
            if enough or update.precision <= ends.get("precision", -1):
                self.stop()
            else:
                go_on()

        def go_on(_: object = None) -> None:
            if entry.task:  # a refit, which may yet be refused and its fields taken back
                self._submit("Refitting", lambda: None, go_on)
            elif turn == self._turn:
                self._capture(entry)

        self._submit(f"Capture {entry.trend[-1][0] + 1 if entry.trend else 1}", work, done)

    def _read(self, link: _Link, start: float) -> None:
        turn = self._turn

        def done(readings: tuple[BeatReading, ...]) -> None:
            if turn == self._turn:
                self.readings, self.trouble = readings, ""
                self.levels.append((time.monotonic() - start, *(each.level for each in readings)))
                for each in readings:
                    if each.level is not None:
                        self.highest[each.channel] = max(
                            self.highest.get(each.channel, each.level), each.level
                        )
                self._read(link, start)

        self._submit("Aligning", link.read, done)

    def _enter(self, state: Literal["stopped", "aligning", "running", "paused"]) -> int:
        self.state, self.trouble = state, ""
        self._turn += 1
        return self._turn

    def _submit(self, title: str, work: Callable[[], Any], done: Callable[[Any], Any]) -> None:
        entry = self.entry
        assert entry
        link = self._links[entry]

        def failed(message: str) -> None:
            if (
                message
                and self.state != "stopped"
                and self._links.get(entry) is link
                and entry is self.entry
            ):
                entry.error = message
                self._session.log(f"Error: {message}")
                self.stop()

        self.worker.submit(Task(title, work, done, failed))

    def _vital(self, title: str, work: Callable[[], None]) -> None:
        self.worker.submit(Task(title, work, lambda _: None, self._session.complain, vital=True))

    def _told(self, text: str) -> None:
        self._session.log(text)
        if not text.startswith(("Each capture's", "Saved")):
            self.trouble = text
