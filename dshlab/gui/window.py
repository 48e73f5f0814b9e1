"""The window: lays out the parts, and shows in them what the session holds."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from PySide6.QtCore import QByteArray, QSettings, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QFileDialog,
    QMainWindow,
    QMessageBox,
    QPlainTextEdit,
    QProgressBar,
    QSplitter,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from dshlab import __version__
from dshlab.errors import named_options, plain_text
from dshlab.gui import fields, style
from dshlab.gui.actions import SWITCHES, Actions
from dshlab.gui.bench import SIMULATED, Bench
from dshlab.gui.entries import Entry
from dshlab.gui.exports import Exports
from dshlab.gui.form import Form, remember, remembered
from dshlab.gui.headline import Headline
from dshlab.gui.pages import Alignment, Plots, Waiting, Welcome
from dshlab.gui.session import Session
from dshlab.gui.tables import Details

SIZE = (1280, 720)
_TICK = 25  # ms between two looks into the mailbox
_TOLD = 8.0  # s for which the status bar tells what was done
_PANEL = 41  # characters' widths
_HELP = """In a plot:

Drag: zoom to a rectangle.  Wheel, + and −: zoom.
Drag with the right button or with Shift, or the arrow keys: pan.
Double click, Home or 0: show everything.
Click, or M: leave a marker, or take it away.
Drag an end of the fitted band: fit again.

Select several traces with Ctrl or Shift. A field then changes all of them."""


class Window(QMainWindow):
    """`defaults` are the fields with which files are opened."""

    def __init__(self, settings: QSettings, defaults: fields.Texts | None = None) -> None:
        super().__init__()
        self.settings, self.log = settings, QPlainTextEdit(readOnly=True)
        self.session = session = Session(defaults or {}, self._append)
        self.bench, self.plots = Bench(session), Plots(session)
        self.exports = Exports(self, session, self.plots, settings, self.tell)
        self.workers = session.worker, self.bench.worker, self.exports.worker, self.plots.worker
        self.headline, self.details = Headline(), Details(session, self.log)
        self.file_form, self.live_form = (
            Form(each, settings) for each in (fields.FILE_SECTIONS, fields.LIVE_SECTIONS)
        )
        choose, connect, simulate = (
            partial(self.do, act) for act in (self.choose_files, self.set_up, self.simulate)
        )
        self.welcome = Welcome(choose, connect, simulate, self.open)
        self.waiting, self.alignment = Waiting(), Alignment()
        self.status, self.readout, self.bar = style.Elided("muted"), style.label(), QProgressBar()
        self._told, self._asked = ("", 0.0), ""
        self.items = Actions(self)
        self._lay_out()
        self._connect()
        self._restore()
        self.refresh()

    def _lay_out(self) -> None:
        self.setWindowTitle("dshlab")
        self.setPalette(style.palette())
        self.setStyleSheet(style.SHEET)
        self.setAcceptDrops(True)
        self.resize(*SIZE)
        self.pages, self.panel, middle = QStackedWidget(), QStackedWidget(), QWidget()
        for page in (self.welcome, self.waiting, self.alignment, self.plots):
            self.pages.addWidget(page)
        for form in (self.file_form, self.live_form):
            self.panel.addWidget(form)
        column = QVBoxLayout(middle)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.headline)
        column.addWidget(self.pages, 1)
        self._splitters = down, across = QSplitter(Qt.Orientation.Vertical), QSplitter()
        down.setProperty("kind", "page")
        panel = _PANEL * self.fontMetrics().averageCharWidth()
        for splitter, parts, sizes in (
            (down, (middle, self.details), [SIZE[1] - 230, 130]),
            (across, (self.panel, down), [panel, SIZE[0] - panel]),
        ):
            splitter.setHandleWidth(1)
            splitter.setChildrenCollapsible(False)
            for part in parts:
                splitter.addWidget(part)
            splitter.setStretchFactor(sizes.index(max(sizes)), 1)
            splitter.setSizes(sizes)
        self.setCentralWidget(across)
        self.bar.setTextVisible(False)
        self.bar.setFixedSize(140, 6)
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().setContentsMargins(10, 0, 10, 0)
        self.statusBar().addPermanentWidget(self.bar)
        self.statusBar().addPermanentWidget(self.status, 1)
        self.statusBar().addPermanentWidget(self.readout)

    def _connect(self) -> None:
        for signal in (
            self.plots.changed,
            self.plots.noise.markers_changed,
            self.details.traces.changed,
            self.details.currentChanged,
        ):
            signal.connect(self._refresh_soon)
        for form in (self.file_form, self.live_form):
            form.edited.connect(self.edit)
        self.plots.noise.band_moved.connect(self._move_band)
        self.plots.read.connect(self.readout.setText)
        self._timer = QTimer(self, interval=_TICK)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    def _restore(self) -> None:
        stored = self.settings.value
        if isinstance(geometry := stored("window/geometry"), QByteArray):
            self.restoreGeometry(geometry)
        self.plots.unit.setCurrentIndex(max(self.plots.unit.findData(stored("window/unit")), 0))
        for text in SWITCHES:
            self.items[text].setChecked(str(stored(f"window/{text}", "true")).lower() == "true")

    # What the user can do.

    def do(self, act: Callable[[], object]) -> None:
        """Carry out an action, once what has been typed is applied."""
        if act != self.stop:
            self.form.commit()
        self.session.problem = ""
        act()
        self.refresh()

    def open(self, names: Sequence[str]) -> None:
        if names:
            remember(self.settings, "recent", [os.path.abspath(name) for name in names])
            self.session.open(names)
            self.refresh()

    def choose_files(self) -> None:
        recent = remembered(self.settings, "recent")
        folder = os.path.dirname(recent[0]) if recent else ""
        self.open(QFileDialog.getOpenFileNames(self, "Open", folder)[0])

    def edit(self, changes: fields.Texts) -> None:
        """Change fields of all the selected traces that have the current one's form."""
        for entry in self.session.selected:
            if self._is_live(entry) == self._is_live(self.session.current):
                (self.bench if self._is_live(entry) else self.session).edit(entry, changes)
        self._refresh_soon()

    def _move_band(self, flag: str, text: str) -> None:
        if entry := self.session.current:
            self.session.select([entry])
            self.edit({flag: text})

    def set_up(self) -> None:
        """Show the instrument's fields as they last were."""
        entry, texts = self.bench.entry, {}
        with suppress(ValueError, AttributeError):  # the file was changed by hand
            stored = json.loads(str(self.settings.value("live", "{}")))
            texts = {str(flag): str(text) for flag, text in stored.items()}
        self.bench.set_up(entry.origin.texts if entry and not entry.summary else texts)
        self.refresh()
        self.live_form.ask_for(["resource"])

    def simulate(self) -> None:
        self.bench.set_up(SIMULATED)
        self.bench.start()

    def start(self, aligning: bool = False) -> None:
        """Run or align. A new run takes the fields that the panel shows, or else the last one's."""
        entry = self.session.current if self._is_live(self.session.current) else self.bench.entry
        if entry and self.bench.state == "stopped":
            self.bench.set_up(texts := entry.origin.texts)
            if texts.get("resource", "virtual") != "virtual":
                # The next laser will have another name.
                self.settings.setValue("live", json.dumps(fields.changed(texts, {"label": ""})))
        self.bench.start(aligning)

    def stop(self) -> None:
        self.bench.stop()
        self.session.worker.cancel()

    def keep(self) -> None:
        if self.session.current:
            self.session.keep(self.session.current)

    def analyse_again(self) -> None:
        for entry in self.session.selected:
            if entry.origin.files and not entry.frozen:
                self.session.analyse(entry, anew=True)

    def remove(self) -> None:
        for entry in self.session.selected:
            self.bench.forget(entry)
        self.session.remove(self.session.selected)

    def show_help(self) -> None:
        box = QMessageBox(QMessageBox.Icon.NoIcon, f"dshlab {__version__}", _HELP, parent=self)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.open([url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        """It closes at once. `finish` then waits for what must be saved."""
        self._timer.stop()
        self.stop()
        self.settings.setValue("window/geometry", self.saveGeometry())
        self.settings.setValue("window/unit", self.plots.quantity)
        for text in SWITCHES:
            self.settings.setValue(f"window/{text}", self.items[text].isChecked())
        self.settings.sync()

    def finish(self, patience: float) -> bool:
        """Wait for all saving, and so many seconds for other work; say whether that has ended."""
        self.stop()
        self.plots.worker.cancel()
        end = time.monotonic() + patience
        self.exports.worker.join(None)
        for worker in self.workers:
            worker.join(max(end - time.monotonic(), 0))
        return not any(worker.tasks for worker in self.workers)

    # What it shows.

    @property
    def form(self) -> Form:
        return self.live_form if self._is_live(self.session.current) else self.file_form

    @property
    def is_idle(self) -> bool:
        return not (any(worker.tasks for worker in self.workers) or self.session.mailbox)

    def tell(self, text: str) -> None:
        self.session.log(text)
        self._told = plain_text(text), time.monotonic() + _TOLD

    def refresh(self) -> None:
        session, bench, entry = self.session, self.bench, self.session.current
        state = bench.state if entry is bench.entry else "stopped"
        page: QWidget = self.plots
        if entry is None:
            page = self.welcome
            self.welcome.show_recent(remembered(self.settings, "recent"))
        elif state == "aligning" and bench.readings:
            page = self.alignment
            self.alignment.show_bench(bench)
        elif entry.summary is None or state == "aligning":
            page = self.waiting
            self.waiting.show_words(*self._waiting_words(entry, state))
        self.pages.setCurrentWidget(page)
        trouble = bench.trouble if state != "stopped" else ""
        self.headline.show_entry(entry, session.problem, trouble, answer=page is self.plots)
        asking = bool(entry and entry.error) or page is self.waiting
        self.panel.setVisible(bool(entry) and (asking or self.items["Settings panel"].isChecked()))
        self.details.setVisible(
            bool(entry) and page is not self.alignment and self.items["Tables"].isChecked()
        )
        if entry:
            self.panel.setCurrentWidget(self.form)
            self.form.show_entry(entry)
            if entry.error != self._asked and not entry.summary:
                self.form.ask_for(named_options(entry.error))
            self._asked = entry.error
            if page is self.plots:
                self.plots.show_entry(
                    entry, self.items["Fine bins"].isChecked(), state == "running"
                )
        self.details.traces.show_entries(
            {bench.entry: bench.state} if bench.entry and bench.state != "stopped" else {}
        )
        self.details.show_entry(entry, self.plots.noise.markers, self.plots.quantity)
        self.items.refresh()
        self._show_progress()

    def _waiting_words(self, entry: Entry, state: str) -> tuple[str, str]:
        if state == "paused":
            return "Paused", "Run goes on."
        if state != "stopped":
            return "Waiting for the first capture…", "Stop ends the wait."
        if entry.task:
            return "Analysing…", entry.name
        if wanted := [
            row.field.label
            for flag, row in self.form.rows.items()
            if flag in named_options(entry.error)
        ]:
            return (
                "No result yet",
                f"The panel at the left asks for: {' or '.join(wanted)}",
            )
        if entry.error:
            return "No result", entry.name
        return (
            "Set up the instrument",
            "Type its address at the left. Then press Align to see the beat, or Run to measure.",
        )

    def _show_progress(self) -> None:
        tasks = [task for worker in self.workers for task in worker.tasks if not task.cancelled]
        text = (
            self._told[0]
            if time.monotonic() < self._told[1]
            else "Paused" * (self.bench.state == "paused")
        )
        if tasks and tasks[0].title != "Aligning":
            (stage, done, total), more = tasks[0].progress, len(tasks) - 1
            text = text or tasks[0].title + f": {stage}" * bool(
                stage
            ) + "…" + f"  ({more} more)" * (more > 1)
            self.bar.setRange(0, 1000 * bool(total))
            self.bar.setValue(1000 * done // (total or 1))
        self.bar.setVisible(
            bool(tasks and tasks[0].title != "Aligning") or self.bench.state == "running"
        )
        self.status.setText(text)

    def _tick(self) -> None:
        if self.session.mailbox.deliver():
            self.refresh()
        else:
            self._show_progress()

    def _refresh_soon(self, *_: object) -> None:
        """Not from within a signal of the very widget that would be refilled."""
        self.session.mailbox.post(lambda: None)

    def _append(self, line: str) -> None:
        self.log.appendPlainText(line)

    @staticmethod
    def _is_live(entry: Entry | None) -> bool:
        return bool(entry and entry.origin.kind == "live" and not entry.frozen)
