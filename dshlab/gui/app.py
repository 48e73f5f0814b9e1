"""Starts Qt, runs the window, and ends cleanly."""

from __future__ import annotations

import faulthandler
import os
import signal
import sys
import tempfile
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QEvent, QEventLoop, QSettings, QTimer, qInstallMessageHandler
from PySide6.QtGui import QFont, QFontDatabase
from PySide6.QtWidgets import QApplication

from dshlab._files import staged
from dshlab.errors import DshlabError
from dshlab.gui import style
from dshlab.gui.fields import Texts
from dshlab.gui.session import library
from dshlab.gui.window import Window
from dshlab.gui.workers import Task, unexpected

_PATIENCE = 10.0  # s at the end, for saving and for handing the instrument back


def application() -> QApplication:
    """The one that there is, or a new one; with the window's look in either case."""
    app = QApplication.instance() or QApplication(["dshlab"])
    assert isinstance(app, QApplication)
    app.setStyle("Fusion")
    app.setPalette(style.palette())
    # Without any font, every letter would be a box.
    if not QFontDatabase.families() and (found := find_spec("matplotlib")) and found.origin:
        fonts = Path(found.origin).with_name("mpl-data") / "fonts" / "ttf"
        for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
            QFontDatabase.addApplicationFont(str(fonts / name))
        app.setFont(QFont("DejaVu Sans", 9))
    return app


@contextmanager
def opened(settings: QSettings, defaults: Texts | None = None) -> Iterator[Window]:
    """A window on the screen, in which any error that nothing else catches is shown."""
    app, usual = application(), sys.excepthook
    window, last = Window(settings, defaults), ""

    def show(_: type[BaseException], error: BaseException, __: TracebackType | None) -> None:
        nonlocal last
        # An error in drawing would otherwise be shown, and drawn, and so come again without end.
        if (account := "".join(traceback.format_exception(error))) != last:
            last = account
            print(account, file=sys.stderr)
            window.session.mailbox.log(account)
            window.session.mailbox.post(window.session.complain, unexpected(error))

    sys.excepthook = show
    try:
        window.show()
        yield window
    finally:
        window.close()
        window.finish(_PATIENCE)
        sys.excepthook = usual
        # Left to Python's own exit, a window that has been shown crashes it.
        window.deleteLater()
        app.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def run(files: Sequence[str], defaults: Texts) -> None:
    """Until the window is closed, also by Ctrl-C or from outside."""
    with suppress(OSError, RuntimeError, AttributeError):  # there may be no stream to write to
        faulthandler.enable()
    app = application()
    settings = QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "dshlab", "window")
    with opened(settings, defaults) as window:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: QTimer.singleShot(0, window.close))
        app.processEvents()  # so that it is drawn before the analysis is loaded
        session = window.session
        session.worker.submit(Task("Loading", library, lambda _: None, session.complain))
        window.open(files)
        app.exec()


def screenshot(files: Sequence[str], defaults: Texts, path: Path, overwrite: bool) -> None:
    """Save the window as a new user would see it once `files` are analysed; raise if one failed."""
    qInstallMessageHandler(_unless_offscreen)
    app = application()
    with tempfile.TemporaryDirectory() as folder:
        settings = QSettings(os.path.join(folder, "window.ini"), QSettings.Format.IniFormat)
        with opened(settings, defaults) as window:
            window.open(files)
            while not window.is_idle:
                app.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
            app.processEvents()
            with staged([path], overwrite) as (draft,):
                if not window.grab().save(str(draft), "PNG"):
                    raise DshlabError(f"cannot write {path}")
            errors = [window.session.problem, *(entry.error for entry in window.session.entries)]
    if error := next(filter(None, errors), ""):
        raise DshlabError(error)


def _unless_offscreen(_: object, __: object, message: str) -> None:
    """Without a screen, Qt remarks on each thing that a screen would do."""
    if not message.startswith("This plugin does not support"):
        print(message, file=sys.stderr)
