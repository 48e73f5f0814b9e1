"""Figures. Nothing here changes Matplotlib's global settings."""

from dshlab.plot.common import blank_figure
from dshlab.plot.result import plot_result

__all__ = ["blank_figure", "plot_result"]
