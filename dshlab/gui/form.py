"""The panel of fields. It shows the few that all need, those that are set, and those asked for."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from functools import partial

from PySide6.QtCore import QSettings, QStringListModel, Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QCompleter,
    QFileDialog,
    QGridLayout,
    QLabel,
    QLineEdit,
    QScrollArea,
    QSizePolicy,
    QWidget,
)

from dshlab.errors import named_options
from dshlab.gui.entries import Entry
from dshlab.gui.fields import VERDICT, Field
from dshlab.gui.style import MUTED, button, icon, label, set_kind

_REMEMBERED = 8  # earlier texts of each field, which are offered and never applied unasked
_NOT_STATED = "default"
# For a field whose usual hint, that the file tells, has turned out to be wrong.
_EXAMPLES = {
    "sample-rate": "20MHz",
    "span": "20MHz",
    "center": "80MHz",
    "rbw": "10kHz",
    "unit": "dBc/Hz",
}
_BAND = {"band-low": "", "band-high": ""}


class _Row:
    """A field's name and its editor, which is a list if it has choices."""

    def __init__(self, field: Field) -> None:
        self.field, self.name = field, label(field.label)
        self.offers = QStringListModel()
        self.shown = ""  # the text that was last put in, so that only an edit is applied
        self.editor: QLineEdit | QComboBox
        if field.choices:
            self.editor = QComboBox()
            self.editor.addItems([_NOT_STATED, *field.choices])
            self.editor.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            self.editor.wheelEvent = lambda event: event.ignore()  # type: ignore[method-assign]
        else:
            self.editor = QLineEdit(placeholderText=field.hint)
            completer = QCompleter(self.offers, self.editor)
            if field.kind == "channel":
                completer.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
            self.editor.setCompleter(completer)
        self.editor.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.editor.setAccessibleName(field.label)
        self.editor.setToolTip(
            f"As --{field.flag}" if field.flag != "resource" else "TCPIP::192.168.1.20::INSTR"
        )

    @property
    def text(self) -> str:
        if isinstance(self.editor, QComboBox):
            return self.editor.currentText() if self.editor.currentIndex() else ""
        return self.editor.text().strip()

    def put(self, text: str) -> None:
        self.shown = text
        if isinstance(self.editor, QComboBox):
            self.editor.setCurrentText(text or _NOT_STATED)
        elif text != self.text:
            self.editor.setText(text)


class Form(QScrollArea):
    """`edited` gives the changed texts by flag; an empty one returns a field to its default."""

    edited = Signal(object)

    def __init__(self, sections: Mapping[str, Sequence[Field]], settings: QSettings) -> None:
        super().__init__(widgetResizable=True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._settings, self._all = settings, False
        self._entry: Entry | None = None
        self.rows: dict[str, _Row] = {}
        self._sections: list[tuple[QLabel, Sequence[Field]]] = []
        self.about, self.found = (label(kind="muted", wrap=True) for _ in range(2))
        self.automatic = button(
            "Return to the automatic band", "link", lambda: self.edited.emit(_BAND)
        )
        self.more = button("More options", "link", self._toggle)
        self.setWidget(QWidget())
        grid = QGridLayout(self.widget())
        grid.setContentsMargins(12, 4, 12, 8)
        grid.setVerticalSpacing(5)
        grid.setColumnStretch(1, 1)
        grid.setColumnMinimumWidth(0, self.fontMetrics().horizontalAdvance("Sample rate "))
        after = {"delay": self.found, "band-high": self.automatic}
        for title, fields in sections.items():
            grid.addWidget(heading := label(title, "section"), grid.rowCount(), 0, 1, 2)
            if not self._sections:
                grid.addWidget(self.about, grid.rowCount(), 0, 1, 2)
            self._sections.append((heading, fields))
            for field in fields:
                row, line = self._row(field), grid.rowCount()
                grid.addWidget(row.name, line, 0)
                grid.addWidget(row.editor, line, 1)
                if field.flag in after:
                    grid.addWidget(after[field.flag], line + 1, 0, 1, 2)
        grid.addWidget(self.more, grid.rowCount(), 0, 1, 2)
        grid.setRowStretch(grid.rowCount(), 1)

    def _row(self, field: Field) -> _Row:
        row = self.rows[field.flag] = _Row(field)
        if isinstance(row.editor, QComboBox):
            row.editor.activated.connect(lambda _: self._apply(row))
            return row
        row.editor.editingFinished.connect(partial(self._apply, row))
        row.offers.setStringList(remembered(self._settings, f"typed/{field.flag}"))
        if field.kind in ("file", "folder", "channel"):
            shape = "list" if field.kind == "channel" else "folder"
            place = QLineEdit.ActionPosition.TrailingPosition
            action = row.editor.addAction(icon(shape, MUTED), place)
            action.triggered.connect(lambda *_: self._choose(row, row.editor))
        return row

    def show_entry(self, entry: Entry) -> None:
        """Show its fields. What is being typed stays, unless the entry is another."""
        other, self._entry = entry is not self._entry, entry
        texts, wanted = entry.origin.texts, named_options(entry.error)
        advised = {
            name
            for notice in (entry.summary.result.warnings if entry.summary else ())
            for name in notice.options
        }
        advised |= {"channel"} if entry.channels else set()
        for flag, row in self.rows.items():
            if other or texts.get(flag, "") != row.shown:
                row.put(texts.get(flag, ""))
            set_kind(row.name, "wanted" if flag in wanted else "")
            if isinstance(row.editor, QLineEdit):
                example = flag in wanted and _EXAMPLES.get(flag)
                row.editor.setPlaceholderText(f"such as {example}" if example else row.field.hint)
            if row.field.kind == "channel" and row.offers.stringList() != [*entry.channels]:
                row.offers.setStringList(entry.channels)
        self._reveal(entry, {*texts, *wanted, *advised})
        self.about.setText(re.sub(r"(?<=\d) (?=[a-zµA-Z])", "\N{NO-BREAK SPACE}", entry.about))
        self.about.setVisible(bool(entry.about))
        delay = entry.summary and entry.summary.delay
        self.found.setText(f"Used: {delay}")
        self.found.setVisible(bool(delay) and entry.adjustable)
        self.automatic.setVisible(entry.adjustable and bool(_BAND.keys() & texts))
        self.more.setVisible(entry.adjustable)

    def ask_for(self, flags: Sequence[str]) -> None:
        """Put the cursor in the first of these fields that there is."""
        if row := next((self.rows[flag] for flag in flags if flag in self.rows), None):
            row.editor.setFocus()
            self.ensureWidgetVisible(row.editor)

    def commit(self) -> None:
        """Apply what has been typed but not yet entered."""
        for row in self.rows.values():
            self._apply(row)

    def _reveal(self, entry: Entry, flags: Collection[str]) -> None:
        for number, (heading, fields) in enumerate(self._sections):
            usable = entry.adjustable or fields is VERDICT
            shown = [
                usable
                and (
                    self._all
                    or each.basic
                    or each.flag in flags
                    or self.rows[each.flag].editor.hasFocus()
                )
                for each in fields
            ]
            heading.setVisible(any(shown) or (not number and bool(entry.about)))
            for field, visible in zip(fields, shown, strict=True):
                self.rows[field.flag].name.setVisible(visible)
                self.rows[field.flag].editor.setVisible(visible)

    def _toggle(self) -> None:
        self._all = not self._all
        self.more.setText("Fewer options" if self._all else "More options")
        if self._entry:
            self.show_entry(self._entry)

    def _apply(self, row: _Row) -> None:
        if (text := row.text) != row.shown:
            row.shown = text
            if text and row.field.kind != "channel":
                row.offers.setStringList(
                    remember(self._settings, f"typed/{row.field.flag}", [text])
                )
            self.edited.emit({row.field.flag: text})

    def _choose(self, row: _Row, editor: QLineEdit) -> None:
        if row.field.kind == "channel":
            editor.setFocus()
            return editor.completer().complete()
        if row.field.kind == "folder":
            path = QFileDialog.getExistingDirectory(self, row.field.label, row.text)
        else:
            path = QFileDialog.getOpenFileName(self, row.field.label, row.text)[0]
        editor.setText(path or row.text)
        return self._apply(row)


def remembered(settings: QSettings, key: str) -> list[str]:
    """A list among the settings. Qt gives one of a single item as that item."""
    stored = settings.value(key) or []
    return [str(item) for item in stored] if isinstance(stored, list) else [str(stored)]


def remember(settings: QSettings, key: str, items: Sequence[str]) -> list[str]:
    """Put `items` at the head of a list among the settings, and return that list."""
    newest = [*dict.fromkeys([*items, *remembered(settings, key)])][:_REMEMBERED]
    settings.setValue(key, newest)
    return newest
