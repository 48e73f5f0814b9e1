"""One panel on the screen, which can be zoomed and panned.

One item paints all the marks. So no item is made or dropped while a run goes on, and one place
turns values into logarithms and pixels.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPen

from dshlab.charts.marks import Mark, Scale
from dshlab.gui.painting import Layer, paint
from dshlab.gui.style import INK, MUTED
from dshlab.gui.ticks import ticks

if TYPE_CHECKING:
    from dshlab._types import Floats

_MARGINS = (0.025, 0.08)  # of the data's range, on either side of them in x and y
_FILLED = 0.55  # of an axis; while the data fill this much, an update leaves it as it is
_LABEL_GAPS = (12.5, 5.5)  # characters' widths between the labels of x and of y
_LOG_LIMITS = (-40.0, 40.0, 0.02)  # decades: the lowest, the highest, and the least range
_DEEPEST = 5.0  # as a factor under a level, down to which its interval is kept in view
_FAR = 2e4  # pixels; Qt is slow to draw what lies further off
_STEP, _ZOOM = 0.15, 0.75  # of the axis, for each key pressed
_PANS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Down: (0, -1),
    Qt.Key.Key_Up: (0, 1),
}
_ZOOMS = {Qt.Key.Key_Plus: _ZOOM, Qt.Key.Key_Equal: _ZOOM, Qt.Key.Key_Minus: 1 / _ZOOM}


class _Box(pg.ViewBox):  # type: ignore[misc]
    """The left button zooms to a rectangle. With Shift it pans, as the others do."""

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        shift = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        if event.button() == Qt.MouseButton.LeftButton and not shift and axis is None:
            super().mouseDragEvent(event)
        else:
            event.accept()
            step = self.mapToView(event.lastPos()) - self.mapToView(event.pos())
            self.translateBy(x=step.x() * (axis != 1), y=step.y() * (axis != 0))
        self.sigRangeChangedManually.emit(self.state["mouseEnabled"])


class _Sheet(pg.GraphicsObject):  # type: ignore[misc]
    """Covers the box, in its pixels."""

    def __init__(self, box: _Box, draw: Callable[[QPainter], None]) -> None:
        super().__init__()
        self._draw, self._area = draw, QRectF()
        self.setParentItem(box)
        self.setZValue(-200)  # under the lines that can be dragged

    def cover(self, area: QRectF) -> None:
        self.prepareGeometryChange()
        self._area = area

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, *_: object) -> None:
        try:
            self._draw(painter)
        except Exception as error:  # one that reached Qt from here would end the program
            sys.excepthook(type(error), error, error.__traceback__)


class Canvas(pg.PlotWidget):  # type: ignore[misc]
    """`hovered` and `clicked` give a place in the axes' own units; `hovered` None outside."""

    hovered = Signal(object)
    clicked = Signal(object)

    def __init__(self) -> None:
        self.box = _Box(enableMenu=False, defaultPadding=0.0)
        super().__init__(background="w", viewBox=self.box, enableMenu=False)
        self.scales, self.zoomed = (Scale(""), Scale("")), False
        self.layers: Sequence[Layer] = ()
        self._grid: list[list[float]] = [[], []]
        self._sheet = _Sheet(self.box, self._draw)
        self._axes = [self.getAxis(side) for side in ("bottom", "left")]
        for axis in self._axes:
            axis.enableAutoSIPrefix(False)
            axis.setPen(MUTED)
            axis.setTextPen(INK)
            axis.setStyle(tickLength=-5, tickTextOffset=5, hideOverlappingLabels=False)
        letter = self.fontMetrics()
        self._axes[1].setWidth(11 * letter.averageCharWidth() + letter.height() + 6)
        self.getPlotItem().layout.setContentsMargins(4, 8, 3 * letter.averageCharWidth() + 6, 4)
        self.hideButtons()
        self.setMinimumSize(200, 90)
        self.box.setMouseMode(self.box.RectMode)
        self.box.disableAutoRange()
        self.box.sigRangeChanged.connect(self._relabel)
        self.box.sigResized.connect(self._relabel)
        self.box.sigRangeChangedManually.connect(self._moved)
        self.scene().sigMouseMoved.connect(self._hover)
        self.scene().sigMouseClicked.connect(self._click)

    def show_layers(
        self, x: Scale, y: Scale, layers: Sequence[Layer], steady: bool = False
    ) -> None:
        """Draw these. A zoom stays; and if they are to be `steady`, so do axes that still fit."""
        self.layers, changed = (
            layers,
            [new != old for new, old in zip((x, y), self.scales, strict=True)],
        )
        self.scales = x, y
        if any(changed):
            limits: dict[str, float | None] = {}
            for name, scale, axis in zip("xy", self.scales, self._axes, strict=True):
                axis.setLabel(scale.label, color=INK)
                axis.resizeEvent()  # which centres the label
                ends = _LOG_LIMITS if scale.log else (None, None, None)
                keys = f"{name}Min", f"{name}Max", f"min{name.upper()}Range"
                limits |= dict(zip(keys, ends, strict=True))
            self.box.setLimits(**limits)
            self.zoomed &= not changed[0]
        for axis in (0, 1):
            if changed[axis] or not self.zoomed:
                self._fit(axis, steady and not changed[axis])
        self._relabel()

    def reset(self) -> None:
        """Show everything again."""
        self.zoomed = False
        self.show_layers(*self.scales, self.layers)

    def plotted(self, axis: int, values: Floats | float) -> Floats:
        """Where values lie on an axis, in its positions."""
        values = np.asarray(values, float)
        return np.log10(np.where(values > 0, values, np.nan)) if self.scales[axis].log else values

    def pixels(self, axis: int, values: Floats | float) -> Floats:
        """The same from the box's upper left corner."""
        return self._pixels(axis, self.plotted(axis, values))

    def _pixels(self, axis: int, positions: Floats) -> Floats:
        low, high = self.box.viewRange()[axis]
        share = (positions - low) / (high - low)
        return np.clip(
            (1 - share) * self.box.height() if axis else share * self.box.width(), -_FAR, _FAR
        )

    def held(self, axis: int) -> list[Floats]:
        """The values that an axis must hold."""
        marks = [layer.mark for layer in self.layers if layer.mark.holds]
        if axis == 0:
            return [mark.x for mark in marks]
        columns = [column for mark in marks for column in (mark.y, mark.high) if column is not None]
        for mark in marks:
            if mark.low is not None:
                # The bottom of a spectrum's interval may lie decades under everything else.
                deepest = (
                    mark.y / _DEEPEST if self.scales[1].log else mark.y - 10 * np.log10(_DEEPEST)
                )
                columns.append(np.maximum(mark.low, deepest) if self.scales[0].log else mark.low)
        return columns

    def _fit(self, axis: int, steady: bool) -> None:
        positions = self.plotted(axis, np.concatenate([[], *self.held(axis)]))
        if not (positions := positions[np.isfinite(positions)]).size:
            return
        low, high, (bottom, top) = positions.min(), positions.max(), self.box.viewRange()[axis]
        scale, margin = self.scales[axis], _MARGINS[axis]
        span = max(high - low, scale.least) or abs(high) / 10 or 1.0
        room = margin * span / 2
        if (
            steady
            and bottom <= low - room
            and high + room <= top
            and span > _FILLED * (top - bottom)
        ):
            return
        middle = low + span / 2 if scale.counts else (low + high) / 2
        ends = middle + span * np.array([-0.5 - margin, 0.5 + margin])
        self.box.setRange(**{"yRange" if axis else "xRange": ends.tolist()}, padding=0)

    def _relabel(self, *_: object) -> None:
        letter, sizes = self.fontMetrics().averageCharWidth(), (self.box.width(), self.box.height())
        for number, axis in enumerate(self._axes):
            most = sizes[number] / (letter * _LABEL_GAPS[number])
            low, high = self.box.viewRange()[number]
            labelled, bare = ticks(self.scales[number], low, high, most)
            axis.setTicks([labelled, [(position, "") for position in bare]])
            self._grid[number] = [position for position, _ in labelled]
        self._sheet.cover(self.box.rect())
        self.repaint_sheet()

    def repaint_sheet(self) -> None:
        self._sheet.update()

    def _draw(self, painter: QPainter) -> None:
        width, height = self.box.width(), self.box.height()
        self.draw_under(painter)
        painter.setPen(QPen(QColor(0, 0, 0, 20), 1))
        across, down = (self._pixels(axis, np.array(self._grid[axis])) for axis in (0, 1))
        painter.drawLines(
            [QLineF(x, 0, x, height) for x in across] + [QLineF(0, y, width, y) for y in down]
        )
        for layer in reversed(self.layers):  # the first lies on top
            paint(painter, replace(layer, mark=self._in_pixels(layer.mark)))
        painter.setOpacity(1.0)
        self.draw_over(painter)

    def draw_under(self, painter: QPainter) -> None:
        """For a subclass."""

    def draw_over(self, painter: QPainter) -> None:
        """For a subclass."""

    def _in_pixels(self, mark: Mark) -> Mark:
        low, high = (end if end is None else self.pixels(1, end) for end in (mark.low, mark.high))
        return replace(mark, x=self.pixels(0, mark.x), y=self.pixels(1, mark.y), low=low, high=high)

    def _place(self, position: QPointF) -> tuple[float, ...] | None:
        if not self.box.sceneBoundingRect().contains(position):
            return None
        point = self.box.mapSceneToView(position)
        return tuple(
            10**at if scale.log else at
            for at, scale in zip(point.toTuple(), self.scales, strict=True)
        )

    def _moved(self, *_: object) -> None:
        self.zoomed = True

    def _hover(self, position: QPointF) -> None:
        self.hovered.emit(self._place(position))

    def _click(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            # The second click of a double one thus takes back what the first did.
            if place := self._place(event.scenePos()):
                self.clicked.emit(place)
            if event.double():
                self.reset()

    def leaveEvent(self, event: Any) -> None:
        super().leaveEvent(event)
        self.hovered.emit(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, ranges = Qt.Key(event.key()), np.diff(self.box.viewRange()).ravel()
        if key in _PANS:
            self.box.translateBy(t=(_STEP * ranges * _PANS[key]).tolist())
        elif key in _ZOOMS:
            self.box.scaleBy((_ZOOMS[key], _ZOOMS[key]))
        elif key in (Qt.Key.Key_Home, Qt.Key.Key_0):
            return self.reset()
        else:
            return event.ignore()
        return self._moved()
