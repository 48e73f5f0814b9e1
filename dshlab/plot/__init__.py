"""Figures. Nothing here changes Matplotlib's global settings."""

from dshlab.plot.beat import plot_beat, save_beat
from dshlab.plot.common import blank_figure
from dshlab.plot.comparison import plot_spectra, save_spectra
from dshlab.plot.derived import (
    plot_allan_deviation,
    plot_intensity_noise,
    plot_line_shape,
    plot_linewidths,
)
from dshlab.plot.history import plot_history
from dshlab.plot.result import plot_result
from dshlab.plot.series import plot_series, save_series

__all__ = [
    "blank_figure",
    "plot_allan_deviation",
    "plot_beat",
    "plot_history",
    "plot_intensity_noise",
    "plot_line_shape",
    "plot_linewidths",
    "plot_result",
    "plot_series",
    "plot_spectra",
    "save_beat",
    "save_series",
    "save_spectra",
]
