"""A real window without a screen, and a hand to work it.

A test module that imports this one is skipped where Qt cannot load, unless DSHLAB_REQUIRE_GUI is
set. Nothing here waits for a fixed time.
"""

import os
import warnings

import pytest


def unavailable(reason):
    if os.environ.get("DSHLAB_REQUIRE_GUI"):
        pytest.fail(f"DSHLAB_REQUIRE_GUI is set, but {reason}")
    warnings.warn(f"tests of the window are skipped: {reason}; see docs/window.md", stacklevel=1)
    pytest.skip(reason, allow_module_level=True)


os.environ["QT_QPA_PLATFORM"] = "offscreen"
try:
    from PySide6.QtCore import QMimeData, QPoint, QPointF, QSettings, Qt, QUrl
    from PySide6.QtGui import QDragEnterEvent, QDropEvent
    from PySide6.QtWidgets import QApplication
    from pytestqt.qt_compat import qt_api
    from pytestqt.qtbot import QtBot
except ImportError as error:
    unavailable(f"Qt cannot be loaded ({error})")

import pyqtgraph  # noqa: E402

from dshlab.gui import app  # noqa: E402

qt_api.set_qt_api("pyside6")
pyqtgraph.setConfigOption("mouseRateLimit", 0)  # or it drops the moves of so quick a hand
LEFT, RIGHT, PLAIN = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton, Qt.KeyboardModifier(0)
PATIENCE = 180_000  # ms, for a machine that is busy with other things


class Hand:
    def __init__(self, bot, window):
        self.bot, self.window = bot, window

    def wait(self, condition):
        self.bot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def settle(self):
        self.wait(lambda: self.window.is_idle)
        QApplication.processEvents()
        return self.window.session.current

    def drop(self, *paths):
        data, copy = QMimeData(), Qt.DropAction.CopyAction
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        for kind, place in ((QDragEnterEvent, QPoint(600, 300)), (QDropEvent, QPointF(600, 300))):
            with warnings.catch_warnings(action="ignore"):  # newer Qt wants QPointF for both
                QApplication.sendEvent(self.window, kind(place, copy, data, LEFT, PLAIN))
        return self.settle()

    def press(self, text):
        action = self.window.items[text]
        assert action.isEnabled()
        button = self.window.items.bar.widgetForAction(action)
        self.click(button) if button else action.trigger()

    def click(self, widget):
        self.bot.mouseClick(widget, LEFT)

    def type(self, flag, text):
        editor = self.window.form.rows[flag].editor
        assert editor.isVisible()
        editor.clear()
        self.bot.keyClicks(editor, text)
        editor.completer().popup().hide()
        self.bot.keyClick(editor, Qt.Key.Key_Return)

    def at(self, x, y):
        """The pixel of a place in the spectrum, given in the positions of its axes."""
        canvas = self.window.plots.noise
        return canvas.mapFromScene(canvas.box.mapViewToScene(QPointF(x, y)))

    def drag(self, start, end, button=LEFT):
        surface = self.window.plots.noise.viewport()
        self.bot.mouseMove(surface, start + QPoint(0, 1))
        self.bot.mouseMove(surface, start)
        self.bot.mousePress(surface, button, PLAIN, start)
        for step in range(1, 5):
            self.bot.mouseMove(surface, start + (end - start) * (step / 4))
        self.bot.mouseRelease(surface, button, PLAIN, end)

    def copied(self, text):
        self.press(text)
        return QApplication.clipboard().text()


def settings_in(folder):
    return QSettings(str(folder / "window.ini"), QSettings.Format.IniFormat)


@pytest.fixture
def hand(request, tmp_path, monkeypatch):
    """An exception that only the window's log has seen fails the test."""
    for name in ("HOME", "USERPROFILE"):  # where runs are saved
        monkeypatch.setenv(name, str(tmp_path))
    with app.opened(settings_in(tmp_path)) as window:
        yield (hand := Hand(QtBot(request), window))
        window.session.mailbox.deliver()
        log = window.log.toPlainText()
    assert "Traceback" not in log or getattr(hand, "expects_traceback", False), log
