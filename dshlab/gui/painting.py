"""Paints marks, in a plot and in its key. Everything here is in pixels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from dshlab.charts.marks import Mark

if TYPE_CHECKING:
    from dshlab._types import Floats

#: Of each role but "data", which takes its trace's colour.
COLOURS = {
    "faint": "#9aa3ad",
    "fit": "#20262d",
    "answer": "#20262d",
    "floor": "#8c564b",
    "second": "#e69f00",
    "third": "#cc79a7",
    "bound": "#6a3d9a",
}
_DASHES = {"dashed": [5.0, 3.5], "dotted": [1.0, 2.2]}
_SHADE = 0.25  # the opacity of an interval
_MANY = 400  # points, beyond which a curve is too slow to smooth, and dots are small


@dataclass(frozen=True, eq=False)
class Layer:
    """A mark, and how it is to look."""

    mark: Mark
    colour: str
    opacity: float = 1.0


def paint(painter: QPainter, layer: Layer) -> None:
    mark, colour = layer.mark, QColor(layer.colour)
    x, y, kind = mark.x, mark.y, mark.kind
    known = np.isfinite(x) & np.isfinite(y)
    if not known.any():
        return
    points = list(zip(x[known].tolist(), y[known].tolist(), strict=True)) if kind != "dense" else []
    painter.setOpacity(layer.opacity)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(_pen(colour, 1.4))
    if kind in ("levels", "strip") and mark.low is not None and mark.high is not None:
        _shade(painter, colour, x, mark.low, mark.high)
    if kind in ("line", "dense", "dashed", "dotted", "levels"):
        _curve(painter, colour, mark)
    if kind in ("points", "stems") and mark.low is not None:
        tops = y if mark.high is None else mark.high
        ends = zip(x[known], mark.low[known], tops[known], strict=True)
        painter.drawLines([QLineF(at, bottom, at, top) for at, bottom, top in ends])
    if kind in ("levels", "points"):
        few = len(points) < _MANY / 2
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, few)
        painter.setPen(_pen(colour, 4.5 if few else 2.0, round=few))
        painter.drawPoints(pg.functions.arrayToQPolygonF(x[known], y[known]))
    for left, top, right, bottom in _STROKES.get(kind, ()):
        painter.drawLines([QLineF(a + left, b + top, a + right, b + bottom) for a, b in points])


# The strokes of each symbol about its point. A limit is a bar, with an arrow that hangs from it.
_STROKES = {
    "limits": ((-4, 0, 4, 0), (0, 0, 0, 11), (-3, 7, 0, 11), (3, 7, 0, 11)),
    "crosses": ((-3, -3, 3, 3), (-3, 3, 3, -3)),
    "ticks": ((0, -7, 0, 7),),
}


def paint_sample(painter: QPainter, layer: Layer, box: QRectF) -> None:
    """What stands for the layer in a key."""
    kind, middle = layer.mark.kind, box.center()
    x = np.array([middle.x()])
    if kind in ("line", "dense", "dashed", "dotted", "levels", "strip"):
        x = np.array([box.left(), box.right()])
    y = np.full(len(x), middle.y() - 5.0 * (kind in ("limits", "stems")))
    low = None if layer.mark.low is None else np.full(len(x), middle.y() + 5)
    high = None if layer.mark.high is None else np.full(len(x), middle.y() - 5)
    paint(painter, Layer(replace(layer.mark, x=x, y=y, low=low, high=high), layer.colour))


def _pen(colour: QColor, width: float, round: bool = False) -> QPen:
    cap = Qt.PenCapStyle.RoundCap if round else Qt.PenCapStyle.FlatCap
    return QPen(colour, width, Qt.PenStyle.SolidLine, cap, Qt.PenJoinStyle.BevelJoin)


def _curve(painter: QPainter, colour: QColor, mark: Mark) -> None:
    pen = _pen(colour, 2.4 if mark.role == "bound" else 1.4)
    if mark.kind == "dense" or len(mark.x) > _MANY:
        # Qt is quick with a smooth line of one device pixel, or a wider one that is not smooth.
        ratio = painter.device().devicePixelRatio()
        thin = ratio < 1.5 or mark.role == "faint"
        pen.setCosmetic(True)
        pen.setWidthF(1.0 if thin else ratio)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, thin)
    if mark.kind in _DASHES:
        pen.setDashPattern(_DASHES[mark.kind])
    painter.setPen(pen)
    painter.drawPath(pg.arrayToQPath(mark.x, mark.y, connect="finite"))


def _shade(painter: QPainter, colour: QColor, x: Floats, low: Floats, high: Floats) -> None:
    """One polygon for each unbroken run. A point with no neighbour gets a bar."""
    shade = QColor(colour)
    shade.setAlphaF(_SHADE)
    known = np.pad(np.isfinite(low) & np.isfinite(high), 1)
    painter.save()
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(shade)
    for start, stop in np.flatnonzero(np.diff(known)).reshape(-1, 2):
        run = slice(start, stop)
        if stop - start == 1:
            painter.drawRect(
                QRectF(QPointF(x[start] - 3, high[start]), QPointF(x[start] + 3, low[start]))
            )
        else:
            outline = np.append(x[run], x[run][::-1]), np.append(low[run], high[run][::-1])
            painter.drawPolygon(pg.functions.arrayToQPolygonF(*outline))
    painter.restore()
