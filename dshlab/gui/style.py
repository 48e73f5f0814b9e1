"""The window's colours, and small widgets that recur."""

from __future__ import annotations

import html
from collections.abc import Callable

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap, QPolygonF
from PySide6.QtWidgets import QLabel, QPushButton, QSizePolicy, QWidget

from dshlab.errors import without_options

INK, MUTED, ACCENT, PAPER, RULE = "#20262d", "#5f6b78", "#0072b2", "#f5f6f8", "#d5dae0"
RED, AMBER, GREEN = "#b3261e", "#8a5a00", "#1b7a4b"
SHEET = f"""
QToolBar {{ border: 0; border-bottom: 1px solid {RULE}; padding: 3px 6px; spacing: 3px; }}
QToolBar QToolButton {{ padding: 3px 7px; }}
QStatusBar {{ border-top: 1px solid {RULE}; }}
QStatusBar::item, QScrollArea, QTreeWidget, QPlainTextEdit {{ border: 0; }}
QTreeWidget {{ padding-left: 8px; background: white; }}
QProgressBar {{ border: 0; background: {RULE}; }}
QProgressBar::chunk {{ background: {ACCENT}; }}
QSplitter::handle {{ background: {RULE}; }}
QWidget[kind=page] {{ background: white; }}
QTabWidget::pane {{ border: 0; border-top: 1px solid {RULE}; }}
QTabBar::tab {{ padding: 7px 12px 6px; color: {MUTED}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {INK}; border-bottom-color: {ACCENT}; }}
QHeaderView::section {{ background: white; color: {MUTED}; border: 0; padding: 3px 4px; }}
QTreeView::item {{ padding: 2px 14px 2px 1px; }}
QTreeView::item:selected {{ background: #dcecf7; color: {INK}; }}
QLabel[kind=muted] {{ color: {MUTED}; }}
QLabel[kind=section] {{ color: {MUTED}; font-weight: 600; padding-top: 7px; }}
QLabel[kind=wanted] {{ color: {RED}; font-weight: 600; }}
QFrame[kind=warning] {{ background: #fff4d6; border-radius: 4px; }}
QFrame[kind=error] {{ background: #fde7e5; border-radius: 4px; }}
QFrame[kind=drop] {{ border: 2px dashed {RULE}; border-radius: 12px; }}
QLabel[kind=pass], QLabel[kind=fail], QLabel[kind=undecided] {{
    color: white; font-weight: 600; border-radius: 4px; }}
QLabel[kind=pass] {{ background: {GREEN}; }}
QLabel[kind=fail] {{ background: {RED}; }}
QLabel[kind=undecided] {{ background: {AMBER}; }}
QLabel[kind=limit] {{ color: {AMBER}; }}
QLabel[kind=alarm] {{ color: {RED}; }}
QPushButton[kind=main] {{
    background: {ACCENT}; color: white; border: 0; border-radius: 4px; padding: 8px 18px; }}
QPushButton[kind=main]:hover {{ background: #005a8e; }}
QPushButton[kind=plain] {{
    background: white; border: 1px solid {RULE}; border-radius: 4px; padding: 7px 18px; }}
QPushButton[kind=plain]:hover {{ border-color: {ACCENT}; }}
QPushButton[kind=link] {{ color: {ACCENT}; border: 0; padding: 2px 0; text-align: left; }}
QPushButton[kind=link]:hover, QPushButton[kind=link]:focus {{ text-decoration: underline; }}
"""
_SHAPES: dict[str, list[list[tuple[float, float]]]] = {
    "run": [[(3, 2), (13, 8), (3, 14)]],
    "pause": [[(x, 3), (x + 3.5, 3), (x + 3.5, 13), (x, 13)] for x in (3, 9.5)],
    "list": [[(4, 6), (12, 6), (8, 11)]],
    "folder": [[(2, 3.5), (6.5, 3.5), (8, 5), (14, 5), (14, 12.5), (2, 12.5)]],
    "stop": [[(3, 3), (13, 3), (13, 13), (3, 13)]],
}


def palette() -> QPalette:
    """Light, whatever the system's is, since the plots are as on paper."""
    colours, role = QPalette(QColor(PAPER), QColor(PAPER)), QPalette.ColorRole
    for text in (role.WindowText, role.Text, role.ButtonText):
        colours.setColor(text, QColor(INK))
        colours.setColor(QPalette.ColorGroup.Disabled, text, QColor("#a3acb6"))
    for part, colour in {
        role.Base: "white",
        role.Highlight: ACCENT,
        role.HighlightedText: "white",
        role.PlaceholderText: "#8a949f",
    }.items():
        colours.setColor(part, QColor(colour))
    return colours


def set_kind(widget: QWidget, kind: str) -> None:
    """Give a widget the look that `SHEET` has for its `kind`."""
    if widget.property("kind") != kind:
        widget.setProperty("kind", kind)
        widget.style().polish(widget)


def label(text: str = "", kind: str = "", size: float = 1.0, wrap: bool = False) -> QLabel:
    """A label that takes no text for markup, and if it may `wrap`, never widens the window."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("kind", kind)
    made.setIndent(0)
    if size != 1:
        font = made.font()
        font.setPointSizeF(size * font.pointSizeF())
        made.setFont(font)
    if wrap:
        made.setWordWrap(True)
        made.setMinimumWidth(1)
    return made


class Elided(QLabel):
    """One line of plain text, which is cut short where it does not fit."""

    def __init__(self, kind: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("kind", kind)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def minimumSizeHint(self) -> QSize:
        return QSize(1, self.fontMetrics().height())

    def paintEvent(self, event: object) -> None:
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideMiddle, self.width()
        )
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


def button(text: str, kind: str, pressed: Callable[[], object]) -> QPushButton:
    made = QPushButton(literal(text))
    made.setProperty("kind", kind)
    made.setCursor(Qt.CursorShape.PointingHandCursor)
    made.clicked.connect(lambda *_: pressed())
    return made


def literal(text: str) -> str:
    """For a button or a menu, which take an ampersand for a key."""
    return text.replace("&", "&&")


def tip(text: str) -> str:
    """For a tooltip, which takes anything that looks like it for HTML."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def sentence(message: str) -> str:
    """An error's message without its flags, as a sentence."""
    text = without_options(message).rstrip(".")
    is_word = text.split(" ")[0].isalpha()  # and not a file's name
    return (text[:1].upper() + text[1:] if is_word else text) + "."


def icon(shape: str, colour: str) -> QIcon:
    """One of `_SHAPES`, or for any other name a rounded patch. It stays sharp at 400%."""
    picture = QPixmap(64, 64)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(4, 4)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        for corners in _SHAPES.get(shape, ()):
            painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in corners]))
        if shape not in _SHAPES:
            painter.drawRoundedRect(QRectF(2, 2, 12, 12), 3, 3)
    made = QIcon(picture)
    made.addPixmap(picture, QIcon.Mode.Selected)
    return made
