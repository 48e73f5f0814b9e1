"""What a live run and an alignment show beside the spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dshlab.charts.marks import Chart, Mark, Role, Scale, estimates
from dshlab.estimate import Estimate, Linewidth

if TYPE_CHECKING:
    from dshlab.instruments.alignment import BeatReading

_LEAST_RANGE = 3.0  # dB on the axis of the level, so that a steady beat looks steady
_FEWEST_CAPTURES = 5  # for which the axis has room
_CHANNELS: tuple[Role, ...] = ("data", "second")


def trend_chart(rows: Sequence[tuple[int, Linewidth, Linewidth]]) -> Chart:
    """Each row has a capture's number, its own linewidth, and the estimate up to it."""
    number, own, estimate = zip(*rows, strict=True)
    marks = [
        *estimates("points", "each capture", number, map(_or_limit, own), "faint"),
        *estimates("levels", "estimate", number, map(_or_limit, estimate)),
    ]
    return Chart(
        Scale("Capture", least=_FEWEST_CAPTURES, counts=True), Scale("Linewidth", "Hz"), marks
    )


def reading_chart(readings: Sequence[BeatReading]) -> Chart:
    """The spectrum at each of the instrument's inputs."""
    marks = [
        Mark(
            "dense",
            f"channel {beat.channel}" * (len(readings) > 1),
            beat.frequencies,
            beat.density,
            role=role,
        )
        for beat, role in zip(readings, _CHANNELS, strict=False)
    ]
    return Chart(Scale("Frequency", "Hz"), Scale("Beat (dBm/Hz)"), marks)


def level_chart(rows: Sequence[Sequence[float | None]]) -> Chart:
    """Each row has a time in s, and then each channel's level in dBm, if it showed a beat."""
    time, *levels = np.array(rows, float).T
    line = Mark("line", "", time, time)
    marks = [replace(line, y=y, role=role) for y, role in zip(levels, _CHANNELS, strict=False)]
    return Chart(Scale("Time (s)", least=1.0), Scale("Level (dBm)", least=_LEAST_RANGE), marks)


def _or_limit(width: Linewidth) -> Estimate:
    return width if width.resolved else Estimate(0.0, 0.0, width.high)
