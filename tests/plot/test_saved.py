"""The quickly drawn figure of a saved result, against what Matplotlib itself makes of it."""

import io

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage

import dshlab
from dshlab.plot import raster, saved
from dshlab.sim import Laser, Setup, simulate_sweep


def ink(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("L")) < 245


def strays(one, other, pixels):
    """The share of either's ink that lies further than so many pixels from any of the other's."""
    near = [ndimage.maximum_filter(image, 2 * pixels + 1) for image in (one, other)]
    return max((one & ~near[1]).sum() / one.sum(), (other & ~near[0]).sum() / other.sum())


def test_the_file_holds_every_pixel_and_the_resolution():
    figure = Figure((3, 2), 130)
    figure.figimage(np.random.default_rng(0).random((200, 300, 3)))
    canvas = raster.QuickCanvas(figure)
    image = Image.open(io.BytesIO(canvas.png()))
    assert np.array_equal(image, canvas.get_renderer().buffer_rgba())
    assert image.info["dpi"] == pytest.approx((130, 130), abs=0.02)


@pytest.mark.parametrize("angle", [0, 90])
@pytest.mark.parametrize("text", ["Δν = 5.8 kHz, 10⁻¹³", r"costs $5 or $\frac", "two\nlines"])
def test_text_stands_where_matplotlib_puts_it(text, angle):
    pictures = []
    for canvas in (raster.QuickCanvas, FigureCanvasAgg):
        drawn = canvas(figure := Figure((2, 2), 130))
        figure.text(0.5, 0.5, text, rotation=angle, ha="center", parse_math=False)
        figure.draw(drawn.get_renderer())
        pictures.append(np.asarray(drawn.get_renderer().buffer_rgba())[..., 0] < 245)
    assert strays(*pictures, 3) == 0  # hinting moves letters by a pixel or two


@pytest.mark.parametrize("kind", ["record", "sweep"])
def test_ticks_and_labels_stand_where_matplotlib_puts_them(clean_result, monkeypatch, kind):
    result = clean_result
    if kind == "sweep":
        sweep = simulate_sweep(Laser(2e3), Setup(2.45e-6, 10e6, 4e-13), 5e6, 10e3, seed=1)
        result = dshlab.analyze(sweep, 2.45e-6)
    quick = ink(saved.figure_png(result))

    def plain_powers(axes, axis):
        if isinstance(axis.get_major_formatter(), saved.LogFormatterSciNotation):
            axis.set_major_formatter(lambda value, _: saved._power_of_ten(value))

    monkeypatch.setattr(saved, "_freeze", plain_powers)
    # One label of a tick is about a thousandth of all the ink.
    assert strays(quick, ink(saved.figure_png(result)), 3) < 5e-4
