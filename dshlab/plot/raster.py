"""Turns a figure into a PNG with less work than `savefig`, for batches of figures that are alike.

Matplotlib shapes and renders every text anew for each figure, although nearly all of them recur,
and Pillow tries five filters on each row of pixels, which gains nothing on a white background.
"""

# Matplotlib's Agg backend has no annotations.
# mypy: allow-untyped-calls

from __future__ import annotations

import struct
import zlib
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from dshlab.plot.common import KEPT_TEXTS, text_size

_INCH = 0.0254  # m


class _Renderer(RendererAgg):
    """Draws text from outlines, which are kept."""

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        if ismath:
            return super().get_text_width_height_descent(s, prop, ismath)
        width, height, descent = (size * self.dpi / 72 for size in text_size(s, prop.copy()))
        return width, height, descent

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
        elif s.strip():
            # A baseline on a whole pixel keeps the letters sharp.
            place = Affine2D().scale(self.dpi / 72).rotate_deg(angle)
            place.translate(round(x), round(self.height - y))
            gc.set_linewidth(0)
            gc.set_snap(False)
            self.draw_path(gc, _outline(s, prop.copy()), place, gc.get_rgb())


@lru_cache(maxsize=KEPT_TEXTS)
def _outline(text: str, font: FontProperties) -> Path:
    shaped = TextPath((0, 0), text.replace("$", r"\$"), prop=font)  # dollars are no mathematics
    return Path(shaped.vertices, shaped.codes)


class QuickCanvas(FigureCanvasAgg):
    """For a figure that keeps its size, and is drawn once."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self._quick = _Renderer(*self.get_width_height(), figure.dpi)

    def get_renderer(self) -> RendererAgg:
        return self._quick

    def png(self) -> bytes:
        self.figure.draw(self._quick)
        pixels = np.asarray(self._quick.buffer_rgba())
        height, width, _ = pixels.shape
        rows = np.zeros((height, 1 + 4 * width), np.uint8)  # each begins with 0 for "no filter"
        rows[:, 1:] = pixels.reshape(height, -1)
        density = round(self.figure.dpi / _INCH)
        chunks = (
            b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),  # RGBA in 8 bits each
            b"pHYs" + struct.pack(">2IB", density, density, 1),
            b"IDAT" + zlib.compress(rows.data, 1),
            b"IEND",
        )
        return b"\x89PNG\r\n\x1a\n" + b"".join(
            struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
            for chunk in chunks
        )
