"""The tabs under the plot: the traces, the numbers, the warnings and the log."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QItemSelectionModel, QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QPainter
from PySide6.QtWidgets import (
    QApplication,
    QHeaderView,
    QPlainTextEdit,
    QStyledItemDelegate,
    QTabWidget,
    QTreeWidget,
    QTreeWidgetItem,
)

from dshlab.gui.entries import Entry
from dshlab.gui.session import Session
from dshlab.gui.style import ACCENT, AMBER, INK, icon, sentence, tip

_LOG_LINES = 5000
_WIDEST_NAME = 45  # characters
_SHARE = Qt.ItemDataRole.UserRole


class Table(QTreeWidget):
    """Rows of plain text. Ctrl+C copies those that are selected."""

    def __init__(self, *headings: str) -> None:
        super().__init__()
        self.setHeaderLabels(headings)
        self.setHeaderHidden(not any(headings))
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.items_shown: list[QTreeWidgetItem] = []

    def show_rows(self, rows: Sequence[Sequence[str]]) -> None:
        """The items are used again, so an update leaves the selection and the scrolling alone."""
        items = self.items_shown
        while len(items) > len(rows):
            self.takeTopLevelItem(len(items) - 1)
            items.pop()
        items += [QTreeWidgetItem(self) for _ in rows[len(items) :]]
        for item, row in zip(items, rows, strict=True):
            for column in range(self.columnCount()):
                item.setText(column, row[column] if column < len(row) else "")

    def rows(self) -> list[list[str]]:
        return [[item.text(n) for n in range(self.columnCount())] for item in self.items_shown]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            chosen = zip(self.items_shown, self.rows(), strict=True)
            QApplication.clipboard().setText(
                "\n".join("\t".join(row) for item, row in chosen if item.isSelected())
            )
        else:
            super().keyPressEvent(event)


class _Bar(QStyledItemDelegate):
    def paint(self, painter: QPainter, option: Any, index: Any) -> None:
        super().paint(painter, option, index)
        box = QRectF(option.rect).adjusted(0, 6, -20, -6)
        box.setWidth(box.width() * (index.data(_SHARE) or 0.0))
        painter.fillRect(box, QColor(ACCENT))


class Budget(Table):
    """What widens the interval, with a bar for each."""

    def __init__(self) -> None:
        super().__init__("Uncertainty from", "At 95%", "", "To make it smaller")
        self.setItemDelegateForColumn(2, _Bar(self))
        self.header().setSectionResizeMode(2, QHeaderView.ResizeMode.Fixed)
        self.setColumnWidth(2, 160)

    def show_budget(self, rows: Sequence[Sequence[str]], shares: Sequence[float]) -> None:
        self.show_rows(rows)
        for number, item in enumerate(self.items_shown):
            item.setData(2, _SHARE, shares[number] if shares else 0.0)


class Traces(Table):
    """`changed` is sent when the user selects, shows or hides one."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__("Trace", "Linewidth (95%)", "Basis", "Verdict", "Remarks")
        self._session = session
        self._listed: list[Entry] = []
        self.itemSelectionChanged.connect(self._read)
        self.itemChanged.connect(self._read)

    def show_entries(self, states: dict[Entry, str]) -> None:
        """`states` has a word for each entry that is being measured."""
        session, metrics = self._session, self.fontMetrics()
        room, rows = _WIDEST_NAME * metrics.averageCharWidth(), []
        for entry in session.entries:
            s, name = (
                entry.summary,
                metrics.elidedText(entry.name, Qt.TextElideMode.ElideMiddle, room),
            )
            count = len(s.result.warnings) if s else 0
            remarks = [states.get(entry, ""), "analysing…" * bool(entry.task)]
            remarks += [
                f"{count} warning{'s' * (count > 1)}" * bool(count),
                entry.error and "error",
            ]
            answer = (
                (s.linewidth, s.basis, s.verdict + f" ({s.margin})" * bool(s.margin))
                if s
                else ("",) * 3
            )
            rows.append((name, *answer, ", ".join(filter(None, remarks))))
        with QSignalBlocker(self):
            self.show_rows(rows)
            self.setColumnHidden(3, not any(row[3] for row in rows))
            for number, (item, entry) in enumerate(
                zip(self.items_shown, session.entries, strict=True)
            ):
                if entry not in self._listed[number : number + 1]:
                    item.setIcon(0, icon("patch", entry.colour))
                    item.setToolTip(0, tip(", ".join(entry.origin.files[:10])))
                item.setCheckState(
                    0, Qt.CheckState.Checked if entry.shown else Qt.CheckState.Unchecked
                )
                item.setForeground(
                    1, QColor(AMBER if entry.summary and entry.summary.is_limit else INK)
                )
                item.setToolTip(4, tip(entry.error and sentence(entry.error)))
                item.setSelected(entry in session.selected)
                if entry is session.current and self.currentItem() is not item:
                    self.setCurrentItem(item, 0, QItemSelectionModel.SelectionFlag.NoUpdate)
        self._listed = list(session.entries)

    def _read(self, *_: object) -> None:
        pairs = dict(zip(self._listed, self.items_shown, strict=True))
        for entry, item in pairs.items():
            entry.shown = item.checkState(0) == Qt.CheckState.Checked
        if chosen := [entry for entry, item in pairs.items() if item.isSelected()]:
            current = (entry for entry in chosen if pairs[entry] is self.currentItem())
            self._session.select(chosen, next(current, None))
        self.changed.emit()


class Details(QTabWidget):
    def __init__(self, session: Session, log: QPlainTextEdit) -> None:
        super().__init__()
        self.traces, self.numbers = Traces(session), Table("", "")
        self.markers = Table("", "Offset", "Level", "95% interval", "Floor")
        self.spurs = Table("Offset", "Peak deviation")
        self.warnings = QPlainTextEdit(readOnly=True, placeholderText="No warnings.")
        log.setMaximumBlockCount(_LOG_LINES)
        for text in (self.warnings, log):
            text.document().setDocumentMargin(10)
        pages = {
            "Traces": self.traces,
            "Result": self.numbers,
            "Markers and spot values": self.markers,
            "Spurs": self.spurs,
            "Warnings": self.warnings,
            "Log": log,
        }
        for title, page in pages.items():
            self.addTab(page, title)

    def show_entry(self, entry: Entry | None, markers: Sequence[float], quantity: str) -> None:
        """Only the tab that is open is filled."""
        summary, page = entry.summary if entry else None, self.currentWidget()
        notices, spurs = (summary.result.warnings, summary.spurs()) if summary else ((), [])
        for tab, title, count in (
            (self.spurs, "Spurs", len(spurs)),
            (self.warnings, "Warnings", len(notices)),
        ):
            self.setTabText(self.indexOf(tab), title + f" ({count})" * bool(count))
        if page is self.numbers:
            self.numbers.show_rows(summary.rows if summary else [])
        elif page is self.spurs:
            self.spurs.show_rows(spurs)
        elif page is self.markers:
            rows = (
                [(f"M{n}", *summary.reading(f, quantity)) for n, f in enumerate(markers, 1)]
                if summary
                else []
            )
            self.markers.show_rows(
                rows + [("Spot", *row) for row in (summary.spots(quantity) if summary else ())]
            )
        elif page is self.warnings:
            text = "\n\n".join(f"{each.cause} {each.remedy}  [{each.code}]" for each in notices)
            if text != self.warnings.toPlainText():
                self.warnings.setPlainText(text)
