"""The parts of a joined result, side by side."""

from __future__ import annotations

from dataclasses import replace
from itertools import cycle

import numpy as np

from dshlab.charts.marks import Chart, Mark, Role, Scale
from dshlab.charts.spectrum import OFFSET, levels
from dshlab.errors import plain_text
from dshlab.fit import Fit

_ROLES: tuple[Role, ...] = ("data", "second", "third", "floor", "answer", "faint")
_WIDEST = 4.0  # the ratio of an interval's ends, beyond which a band says nothing of agreement


def part_charts(fit: Fit) -> list[Chart]:
    """Each part's band levels, and below them their ratio to the joined ones."""
    assert fit.bands is not None
    joined, own, ratios = fit.bands[fit.bands.psd > 0], [], []
    for part, role in zip(fit.parts, cycle(_ROLES), strict=False):
        bands, measured = part.bands, levels(part.bands)[0]
        own.append(replace(measured, name=f"{plain_text(part.name)}: {part.linewidth}", role=role))
        shown = bands[bands.high < _WIDEST * bands.low]
        logs = np.log(shown.frequency), np.log(joined.frequency), np.log(joined.psd)
        level = np.exp(np.interp(*logs))
        ratio, low, high = (column / level for column in (shown.psd, shown.low, shown.high))
        ratios.append(Mark("points", "", shown.frequency, ratio, low, high, role))
    return [
        Chart(OFFSET, Scale("Each part (Hz²/Hz)", log=True), own),
        Chart(OFFSET, Scale("Over the joined", least=0.5), ratios),
    ]
