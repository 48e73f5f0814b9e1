"""The search for the most likely values, on a power law whose values are known."""

import numpy as np
import pytest

from dshlab.fit.whittle import Parameter, Point, Problem, climb
from dshlab.model.cells import Cells
from dshlab.model.laser import Flicker

F = np.geomspace(0.1, 10, 50)
START = {"flicker": 0.5, "exponent": 0.8}


def start(scatter, asked):
    """The data lie alternately above and below 2/f, by so much that no fit can follow them."""
    observed = 2 / F * (1 + scatter * (-1) ** np.arange(len(F)))

    def predict(values, cells):
        asked.append(values)
        return Flicker(1.0)(values, cells.frequency)

    cells = Cells(F, F**2, observed, np.full(len(F), 100.0), F**0, 0 * F, None)
    return Point(Problem(cells, predict, dict.fromkeys(START, Parameter())), START)


def test_a_fit_that_can_win_is_not_given_up():
    best = climb(start(0.0, []), 8, useless=1.0)
    assert best.values == pytest.approx({"flicker": np.log(2), "exponent": 1.0}, abs=1e-3)


def test_a_fit_that_cannot_win_is_given_up_early():
    whole, short = [], []
    least = climb(start(0.5, whole), 8).deviance
    assert climb(start(0.5, short), 8, useless=least / 2).deviance >= least
    assert len(short) < len(whole)
