"""Panels with their key: the laser's spectrum, and a stack of other charts."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPen, QPolygonF
from PySide6.QtWidgets import QVBoxLayout, QWidget

from dshlab.charts.marks import Chart
from dshlab.gui.canvas import Canvas
from dshlab.gui.entries import Entry
from dshlab.gui.painting import COLOURS, Layer, paint_sample
from dshlab.gui.style import ACCENT, INK, MUTED, label
from dshlab.units import format_quantity

if TYPE_CHECKING:
    from dshlab._types import Floats
    from dshlab.gui.summary import Summary

_DIMMED, _FAINT = 0.3, 0.55  # opacities: of a trace that is being replaced, and of fine bins
_SAMPLE, _GAP, _INDENT = 20, 14, 12  # pixels in a key


def layers_of(chart: Chart, colour: str, opacity: float = 1.0, plain: bool = False) -> list[Layer]:
    """The chart's marks, with its data in `colour`. If `plain`, all of them are."""
    # What is fitted is thin, and must show on top of a dense trace.
    marks = sorted(chart.marks, key=lambda mark: (mark.role == "faint", mark.role != "fit"))
    return [
        Layer(
            mark,
            colour if plain else COLOURS.get(mark.role, colour),
            opacity * (_FAINT if (mark.role, mark.kind) == ("faint", "dense") else 1),
        )
        for mark in marks
    ]


class Key(QWidget):
    """Says what each mark is, above the plot, where it hides nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.layers: dict[str, Layer] = {}

    def show_layers(self, layers: Sequence[Layer]) -> None:
        self.layers = {}
        for layer in sorted(layers, key=lambda layer: layer.mark.role != "data"):
            if layer.mark.name and np.isfinite(layer.mark.y).any():
                self.layers.setdefault(layer.mark.name, layer)
        self.resizeEvent(None)
        self.update()

    def _boxes(self) -> list[QRectF]:
        metrics, boxes = self.fontMetrics(), list[QRectF]()
        x, y, height = float(_INDENT), 5.0, metrics.height() + 2
        for name in self.layers:
            width = _SAMPLE + 6 + metrics.horizontalAdvance(name)
            if x > _INDENT and x + width > self.width():
                x, y = _INDENT, y + height
            boxes.append(QRectF(x, y, width + 2, height))
            x += width + _GAP
        return boxes

    def resizeEvent(self, event: object) -> None:
        self.setFixedHeight(round(max((box.bottom() for box in self._boxes()), default=0)))

    def paintEvent(self, event: object) -> None:
        with QPainter(self) as painter:
            for (name, layer), box in zip(self.layers.items(), self._boxes(), strict=True):
                paint_sample(painter, layer, QRectF(box.x(), box.y(), _SAMPLE, box.height()))
                painter.setPen(QColor(MUTED))
                painter.drawText(
                    box.adjusted(_SAMPLE + 6, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, name
                )


class Charts(QWidget):
    """One chart, or two above each other; `linked` ones share their abscissa."""

    read = Signal(str)

    def __init__(self, linked: bool = True) -> None:
        super().__init__()
        self.key, self.note = Key(), label(kind="muted", wrap=True)
        self.note.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.canvases: tuple[Canvas, ...] = ()
        self._linked, self._column = linked, QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(0)
        self._column.addWidget(self.key)
        self._column.addWidget(self.note, 1)

    def _make_canvases(self) -> None:
        """Not before they are needed, since they would delay the window's start."""
        self.canvases, shares = (Canvas(), Canvas()), (5, 3 if self._linked else 5)
        for canvas, other, share in zip(self.canvases, self.canvases[::-1], shares, strict=True):
            self._column.addWidget(canvas, share)
            canvas.hovered.connect(partial(self._hover, canvas))
            if self._linked:
                canvas.box.sigXRangeChanged.connect(partial(_follow, other))
                canvas.box.sigRangeChangedManually.connect(partial(_zoomed, other))

    def show_charts(
        self, charts: Sequence[Chart], colour: str, note: str = "", steady: bool = False
    ) -> None:
        """The `note` stands in for charts that there are not."""
        self.note.setText(note)
        self.note.setVisible(not charts)
        if not self.canvases:
            if not charts:
                return
            self._make_canvases()
        layers = [layers_of(chart, colour) for chart in charts]
        self.key.show_layers([layer for each in layers for layer in each])
        for number, canvas in reversed([*enumerate(self.canvases)]):  # the upper one's range rules
            canvas.setVisible(number < len(charts))
            if number < len(charts):
                canvas.show_layers(charts[number].x, charts[number].y, layers[number], steady)
        shared, axis = self._linked and len(charts) > 1, self.canvases[0].getAxis("bottom")
        axis.setStyle(showValues=not shared)
        axis.showLabel(not shared)

    def reset(self) -> None:
        for canvas in self.canvases[::-1]:
            canvas.reset()

    def _hover(self, canvas: Canvas, place: tuple[float, ...] | None) -> None:
        parts = [
            format_quantity(value, scale.unit, 4) if scale.unit else f"{scale.label} {value:.4g}"
            for value, scale in zip(place or (), canvas.scales, strict=False)
        ]
        self.read.emit(",  ".join(parts))


def _follow(canvas: Canvas, _: object, ends: Sequence[float]) -> None:
    if not np.allclose(canvas.box.viewRange()[0], ends, rtol=1e-12, atol=0):
        canvas.box.setXRange(*ends, padding=0)


def _zoomed(canvas: Canvas, _: object) -> None:
    canvas.zoomed = True


class NoiseCanvas(Canvas):
    """The spectra, with a cursor and markers on the current one, and the ends of its band.

    `band_moved` gives the flag of the end that was dragged, and its new text.
    """

    read = Signal(str)
    markers_changed = Signal()
    band_moved = Signal(str, str)

    def __init__(self) -> None:
        self.markers: list[float] = []  # Hz
        self.ends: dict[str, Any] = {}
        self._summary: Summary | None = None
        self._quantity, self._cursor = "psd", 0.0
        super().__init__()
        for flag in ("band-low", "band-high"):
            pens = {"pen": pg.mkPen(0, 0, 0, 0), "hoverPen": pg.mkPen(ACCENT, width=2)}
            line = self.ends[flag] = pg.InfiniteLine(movable=True, **pens)
            # A marker widens the strip in which the line can be caught; `draw_over` draws the grip.
            line.addMarker("o", size=6)
            line.markers.clear()
            line.setCursor(Qt.CursorShape.SplitHCursor)
            line.sigPositionChanged.connect(self._dragged)
            line.sigPositionChangeFinished.connect(partial(self._dropped, flag))
            self.box.addItem(line, ignoreBounds=True)
        self.hovered.connect(self._point_at)
        self.clicked.connect(self._toggle)

    def show_entries(
        self,
        entries: Sequence[Entry],
        current: Entry | None,
        quantity: str,
        bins: bool,
        steady: bool,
    ) -> None:
        shown = sorted(
            (each for each in entries if each.shown or each is current),
            key=lambda each: each is not current,
        )
        layers, chart = [], None
        for entry in shown:
            if entry.summary:
                chart = entry.summary.noise(quantity, entry is current, bins)
                layers += layers_of(
                    chart, entry.colour, _DIMMED if entry.task else 1.0, entry is not current
                )
        self._summary, self._quantity = (
            current.summary if current else None,
            quantity,
        )
        movable = bool(current and current.adjustable and self._summary)
        for number, line in enumerate(self.ends.values()):
            line.setVisible(movable)
            if current and self._summary and not (line.moving or current.task):
                line.setPos(np.log10(self._summary.result.fit.band[number]))
        self.show_layers(*((chart.x, chart.y) if chart else self.scales), layers, steady)
        if self._cursor:  # a pointer that rests there reads the new result
            self._tell_cursor()

    def held(self, axis: int) -> list[Floats]:
        band = [np.array(self._summary.result.fit.band)] if self._summary and not axis else []
        return super().held(axis) + band

    def draw_under(self, painter: QPainter) -> None:
        """Shade what lies outside the fitted band."""
        if self._summary and self.ends["band-low"].isVisible():
            left, right = self._band_pixels()
            for start, stop in ((0, left), (right, self.box.width())):
                if stop > start:
                    painter.fillRect(
                        QRectF(start, 0, stop - start, self.box.height()), QColor("#f1f3f5")
                    )
            painter.setPen(QPen(QColor("#b4bcc5"), 1))
            painter.drawLines([QLineF(x, 0, x, self.box.height()) for x in (left, right)])

    def draw_over(self, painter: QPainter) -> None:
        if not (summary := self._summary):
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
        for x in self._band_pixels() if self.ends["band-low"].isVisible() else ():
            painter.setPen(QPen(QColor(MUTED), 1))
            painter.setBrush(QColor("white"))
            painter.drawRoundedRect(QRectF(x - 4, 1, 8, 20), 3, 3)
            painter.drawLine(QLineF(x, 7, x, 15))
        painter.setPen(QPen(QColor(INK), 1.2))
        painter.setBrush(QColor(INK))
        for number, frequency in enumerate(self.markers, 1):
            at = self._point(summary, frequency)
            painter.drawPolygon(
                QPolygonF([at + QPointF(*d) for d in ((0, -5), (-4, -13), (4, -13))])
            )
            box = QRectF(painter.fontMetrics().boundingRect(name := f"M{number}")).adjusted(
                -2, 0, 2, 0
            )
            box.moveCenter(at - QPointF(0, 14 + box.height() / 2))
            painter.fillRect(box, QColor(255, 255, 255, 220))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
        if self._cursor:
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawEllipse(self._point(summary, self._cursor), 6, 6)

    def _band_pixels(self) -> list[float]:
        return [float(self.pixels(0, 10 ** line.value())) for line in self.ends.values()]

    def _point(self, summary: Summary, frequency: float) -> QPointF:
        x, y = summary.nearest(frequency, self._quantity)
        return QPointF(float(self.pixels(0, x)), float(self.pixels(1, y)))

    def _point_at(self, place: tuple[float, ...] | None) -> None:
        summary, before = self._summary, self._cursor
        self._cursor = summary.nearest(place[0], self._quantity)[0] if place and summary else 0.0
        if self._cursor != before:
            self._tell_cursor()
            self.repaint_sheet()

    def _tell_cursor(self) -> None:
        text = ""
        if self._cursor and self._summary:
            f, level, interval, floor = self._summary.reading(self._cursor, self._quantity)
            text = f"{f}:  {level} ({interval})" + f",  floor {floor}" * bool(floor)
        self.read.emit(text)

    def _toggle(self, place: tuple[float, ...]) -> None:
        """Leave a marker at the nearest band, or take away the one that is there."""
        if summary := self._summary:
            at, *marked = (summary.nearest(f, self._quantity)[0] for f in (place[0], *self.markers))
            others = [f for f, own in zip(self.markers, marked, strict=True) if own != at]
            self.set_markers(others if at in marked else [*others, at])

    def set_markers(self, frequencies: list[float]) -> None:
        self.markers = frequencies
        self.markers_changed.emit()
        self.repaint_sheet()

    def _dragged(self, _: object) -> None:
        self.repaint_sheet()

    def _dropped(self, flag: str, line: Any) -> None:
        self.band_moved.emit(flag, format_quantity(10 ** line.value(), "Hz").replace(" ", ""))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_M and self._cursor:
            self._toggle((self._cursor,))
        else:
            super().keyPressEvent(event)
