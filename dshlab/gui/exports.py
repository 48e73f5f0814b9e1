"""Saving and copying. The figures come from `dshlab.plot`, and so are those of the command line."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QFileDialog, QWidget

from dshlab._files import require_not_input
from dshlab.gui import recipes
from dshlab.gui.entries import Entry
from dshlab.gui.pages import Plots
from dshlab.gui.session import Session
from dshlab.gui.workers import DRAWING, Task, Worker, load


class Exports:
    """Each method serves a menu's item. `tell` is given a line about what was done."""

    def __init__(
        self,
        parent: QWidget,
        session: Session,
        plots: Plots,
        settings: QSettings,
        tell: Callable[[str], None],
    ) -> None:
        self._parent, self._session, self._plots = parent, session, plots
        self._settings, self._tell, self.worker = settings, tell, Worker(session.mailbox)

    def save(self) -> None:
        """The current result under a name, or all that are selected in a folder."""
        entries = [entry for entry in self._session.selected if entry.summary]
        if len(entries) == 1:
            if path := self._ask("Save the result", f"{entries[0].stem}.json", "Result (*.json)"):
                # The dialog has asked about this file, and its companions go with it.
                self._save(entries[0], path.parent, path.name.removesuffix(".json"), path.exists())
        elif folder := QFileDialog.getExistingDirectory(
            self._parent, "Save the results in", self._folder()
        ):
            stems = [entry.stem.casefold() for entry in entries]
            for number, entry in enumerate(entries):
                suffix = f"-{number + 1}" * (stems.count(stems[number]) > 1)
                self._save(entry, Path(folder), entry.stem + suffix, overwrite=False)

    def _save(self, entry: Entry, folder: Path, name: str, overwrite: bool) -> None:
        assert entry.summary
        result, inputs = entry.summary.result, entry.origin.files * (entry.origin.kind == "files")

        def work() -> Path:
            require_not_input(load("dshlab.results.saving").result_paths(folder, name), inputs)
            return result.save(folder, name, overwrite=overwrite)[0]

        self._submit(work, lambda path: self._tell(f"Saved {path} and its companions"))

    def figure(self) -> None:
        """The spectra that are shown, or on the Beat tab the beat, at a journal's size."""
        draw, doubts, stem = self._drawing(), self._doubts(), self._entry().stem
        if path := self._ask(
            "Export the figure", f"{stem}.pdf", "PDF (*.pdf);;SVG (*.svg);;PNG (*.png)"
        ):
            replace = path.exists()
            self._submit(lambda: draw(path, replace), lambda _: self._tell(f"Saved {path}{doubts}"))

    def report(self) -> None:
        entry = self._entry()
        assert entry.summary
        result = entry.summary.result
        if path := self._ask(
            "Export the report", f"{entry.stem}.report.pdf", "PDF (*.pdf);;PNG (*.png)"
        ):
            replace = path.exists()
            self._submit(
                lambda: result.report(path, overwrite=replace),
                lambda _: self._tell(f"Saved {path}"),
            )

    def copy_figure(self) -> None:
        draw, doubts = self._drawing(), self._doubts()

        def work() -> bytes:
            with tempfile.TemporaryDirectory() as folder:
                return draw(Path(folder, "figure.png"), False).read_bytes()

        def done(picture: bytes) -> None:
            QApplication.clipboard().setImage(QImage.fromData(picture))
            self._tell(f"Copied the figure{doubts}")

        self._submit(work, done)

    def copy_command(self) -> None:
        if origin := self._entry().made_by:
            self._copy(recipes.command(origin), "the command")

    def copy_python(self) -> None:
        if origin := self._entry().made_by:
            self._copy(recipes.python(origin, self._plots.quantity, self._plots.zoom), "the Python")

    def copy_result(self) -> None:
        if summary := self._entry().summary:
            self._copy(repr(summary.result), "the result")

    def copy_methods(self) -> None:
        if summary := self._entry().summary:
            self._copy(summary.result.methods(), "the paragraph")

    def _copy(self, text: str, what: str) -> None:
        QApplication.clipboard().setText(text)
        self._tell(f"Copied {what}")

    def _entry(self) -> Entry:
        assert self._session.current
        return self._session.current

    def _drawn(self) -> Sequence[Entry]:
        current, overlays = self._entry(), self._plots.tab != "Beat"
        entries = (each for each in self._session.entries if each.summary)
        return [each for each in entries if each is current or (each.shown and overlays)]

    def _doubts(self) -> str:
        """A paper's figure has no room for warnings, so they are recalled here."""
        codes = [n.code for e in self._drawn() if e.summary for n in e.summary.result.warnings]
        return f". It does not show the warnings: {', '.join(dict.fromkeys(codes))}" * bool(codes)

    def _drawing(self) -> Callable[[Path, bool], Path]:
        entries, quantity, named = self._drawn(), self._plots.quantity, dict[str, Any]()
        for number, entry in enumerate(entries, 1):
            assert entry.summary
            named[entry.name + f" ({number})" * (entry.name in named)] = entry.summary.result
        if self._plots.tab == "Beat":
            return lambda path, new: load("dshlab.plot").save_beat(
                *named.values(), path, overwrite=new
            )
        options: dict[str, Any] = dict(self._plots.zoom)
        summary = self._entry().summary
        if summary and (verdict := summary.result.verdict) and verdict.mask:
            options["mask"] = verdict.mask.mask
        return lambda path, new: load("dshlab.plot").save_spectra(
            named, path, quantity, overwrite=new, **options
        )

    def _folder(self) -> str:
        return str(self._settings.value("folders/saving", ""))

    def _ask(self, title: str, name: str, kinds: str) -> Path | None:
        chosen, kind = QFileDialog.getSaveFileName(
            self._parent, title, os.path.join(self._folder(), name), kinds
        )
        if not chosen:
            return None
        self._settings.setValue("folders/saving", os.path.dirname(chosen))
        if f"(*{Path(chosen).suffix.lower()})" in kinds:
            return Path(chosen)
        # The dialog has not asked about this name, so it must not count as leave to replace it.
        path = Path(chosen + (kind or kinds).partition("*")[2].partition(")")[0])
        if path.exists():
            self._session.mailbox.post(
                self._session.complain, f"{path} exists: choose it, or another name"
            )
            return None
        return path

    def _submit(self, work: Callable[[], Any], done: Callable[[Any], None]) -> None:
        def drawn() -> Any:
            load("dshlab.plot")
            with DRAWING:
                return work()

        self._session.problem = ""
        self.worker.submit(Task("Saving", drawn, done, self._session.complain, vital=True))
