"""The menus and the toolbar, and when each of their items can be used."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence

from dshlab.gui.style import GREEN, INK, RED, icon

if TYPE_CHECKING:
    from dshlab.gui.window import Window

_TOOLBAR = (
    ("Open…", "Connect…"),
    ("Align", "Run", "Pause", "Stop", "Clear"),
    ("Keep trace", "Average", "Join"),
    ("Save…", "Export figure…", "Copy as command", "Copy as Python"),
)
_ICONS = {"Run": GREEN, "Pause": INK, "Stop": RED}


class _Item(NamedTuple):
    text: str
    keys: str
    act: Callable[[], object]
    usable: Callable[[], object] = lambda: True
    tip: str = ""


def _menus(window: Window) -> dict[str, list[_Item | None]]:
    """None is a separator."""
    session, bench, exports = window.session, window.bench, window.exports

    def result() -> object:
        return session.current and session.current.summary

    def several(test: Callable[..., object]) -> Callable[[], bool]:
        return lambda: len(session.selected) > 1 and all(map(test, session.selected))

    return {
        "&File": [
            _Item("Open…", "Ctrl+O", window.choose_files),
            _Item("Save…", "Ctrl+S", exports.save, result, "The numbers, the spectra and a figure"),
            _Item(
                "Export figure…",
                "Ctrl+E",
                exports.figure,
                result,
                "The spectra that are shown, for a paper",
            ),
            _Item("Export report…", "", exports.report, result),
            None,
            _Item("Close window", "Ctrl+Q", window.close),
        ],
        "&Edit": [
            _Item("Copy result", "Ctrl+Shift+R", exports.copy_result, result),
            _Item("Copy figure", "Ctrl+Shift+F", exports.copy_figure, result),
            _Item("Copy methods paragraph", "", exports.copy_methods, result),
            _Item("Copy as command", "Ctrl+Shift+C", exports.copy_command, result),
            _Item("Copy as Python", "Ctrl+Shift+P", exports.copy_python, result),
        ],
        "&Traces": [
            _Item(
                "Keep trace",
                "Ctrl+K",
                window.keep,
                result,
                "Keep a copy, to compare with what comes",
            ),
            _Item(
                "Average",
                "",
                lambda: session.average(session.selected),
                several(lambda entry: entry.origin.kind == "files"),
                "One estimate from the selected files, which were taken alike",
            ),
            _Item(
                "Join",
                "",
                lambda: session.join(session.selected),
                several(lambda entry: entry.summary),
                "One spectrum from the selected traces, of different rates, fibres or kinds",
            ),
            None,
            _Item(
                "Analyse again",
                "Ctrl+R",
                window.analyse_again,
                lambda: any(e.origin.files and not e.frozen for e in session.selected),
            ),
            _Item("Remove", "Del", window.remove, lambda: session.selected),
        ],
        "&Measure": [
            _Item(
                "Connect…",
                "Ctrl+N",
                window.set_up,
                lambda: bench.state == "stopped",
                "Set up an instrument",
            ),
            _Item(
                "Measure a simulated laser", "", window.simulate, lambda: bench.state == "stopped"
            ),
            None,
            _Item(
                "Align",
                "F4",
                lambda: window.start(aligning=True),
                lambda: bench.entry and bench.state != "aligning",
                "Show only the beat's level, in large type",
            ),
            _Item(
                "Run",
                "F5",
                window.start,
                lambda: bench.entry and bench.state != "running",
                "Capture again and again",
            ),
            _Item("Pause", "F6", bench.pause, lambda: bench.state == "running"),
            _Item(
                "Stop",
                "Esc",
                window.stop,
                lambda: bench.state != "stopped" or session.worker.tasks,
                "End the run, or cancel the analysis",
            ),
            _Item(
                "Clear",
                "",
                bench.clear,
                lambda: bench.state != "stopped" and bench.entry and bench.entry.summary,
                "Begin the average anew",
            ),
        ],
        "&View": [
            _Item("Reset zoom", "Ctrl+0", window.plots.reset),
            _Item("Remove markers", "", lambda: window.plots.noise.set_markers([])),
            None,
            *(_Item(text, "", lambda: None) for text in SWITCHES),
        ],
        "&Help": [_Item("Mouse and keys", "F1", window.show_help)],
    }


#: The items that are ticked or not, and are remembered.
SWITCHES = ("Fine bins", "Settings panel", "Tables")


class Actions:
    """Indexed by an item's text."""

    def __init__(self, window: Window) -> None:
        self._items: dict[str, tuple[QAction, _Item]] = {}
        for title, items in _menus(window).items():
            menu = window.menuBar().addMenu(title)
            for item in items:
                menu.addAction(self._make(window, item)) if item else menu.addSeparator()
        bar = window.addToolBar("Tools")
        bar.setMovable(False)
        bar.toggleViewAction().setVisible(False)
        bar.setIconSize(QSize(13, 13))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        for number, group in enumerate(_TOOLBAR):
            if number:
                bar.addSeparator()
            for text in group:
                bar.addAction(self[text])
                self[text].setIconText(text)
        self.bar = bar

    def _make(self, window: Window, item: _Item) -> QAction:
        action = QAction(item.text, window)
        action.setShortcut(QKeySequence(item.keys))
        action.setToolTip((item.tip or item.text) + f"  ({item.keys})" * bool(item.keys))
        action.setCheckable(item.text in SWITCHES)
        if item.text in _ICONS:
            action.setIcon(icon(item.text.lower(), _ICONS[item.text]))
        action.triggered.connect(lambda *_: window.do(item.act))
        self._items[item.text] = action, item
        return action

    def __getitem__(self, text: str) -> QAction:
        return self._items[text][0]

    def refresh(self) -> None:
        for action, item in self._items.values():
            action.setEnabled(bool(item.usable()))
