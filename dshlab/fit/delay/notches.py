"""Reads the interferometer's delay off the notches, assuming nothing about the laser."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dshlab._types import Floats, Values
from dshlab.fit.whittle import Parameter, Problem, maximize
from dshlab.model.cells import Cells, pool
from dshlab.model.response import Interferometer
from dshlab.spectrum import Spectrum

_STEP = 0.015  # in ln f and ln τ; the sixth fringe then spans eleven steps
_BELOW, _ABOVE = 70, 125  # steps about the first notch: from 0.35/τ to 6.5/τ
_CONTRASTS = (0.1, 3.0, 100.0, 1e4)  # laser over floor, near the first notch
_DEGREE = 4  # of the polynomial in ln f for the spectrum's own shape; more would fit the fringes
_SLOPE = 2.5  # of the pattern's fall with frequency: between white noise's 2 and flicker noise's 3
_FILLING = 0.01  # of the pattern's notches; no record shows deeper ones over a step
# The logarithm of a mean of n powers reads low by about BIAS/n, and has the variance
# (1 + SPREAD/n)/n. These follow the digamma and trigamma functions to 5% from n = 1 on.
_LOG_BIAS, _LOG_SPREAD = 0.55, 0.6
# The first notch must lie this many times above the spectrum's start, and below its end.
_FROM_START, _FROM_END = 3.0, 1.12
_DEEPEST = 2.0  # times the pattern's; no laser lies that far from all of `_CONTRASTS`
_RIDGE = 1e-11  # of the weights; it only keeps a window with empty steps solvable

_FLANK = 0.22  # of a fringe on either side of a notch, over which the laser is a smooth curve
_FAR_FLANK = 0.06  # of a fringe, which must be seen beyond the notch to know that it is one
_FEWEST_BINS = 10  # for the six parameters of one notch
_PASSES = 2  # the second centres the window on the notch that the first found
_REACH = 0.15  # relative; how far from the start the delay is sought
_PRECISE = 0.02  # relative; a notch that is placed no better is a chance dip
# Of a fringe. The surroundings' shape pulls on a notch in ways that the fit leaves out.
_SYSTEMATIC = 0.002
_VISIBLE = 0.5  # the laser's level over the floor's, under which there is no notch to see
# Priors, for x in fringes: across the window the laser may bend, and the floor fall, by a factor 2.
_BEND, _FLOOR_TILT = 10.0, 4.0
#: The evidence, in units of χ², that fringes need where they are expected, and anywhere else.
EXPECTED, UNEXPECTED = 16.0, 45.0


@dataclass(frozen=True, eq=False)
class Scan:
    """The evidence for fringes, against delay (s)."""

    delay: Floats
    evidence: Floats

    def best(self, low: float = 0.0, high: float = np.inf) -> tuple[float, float]:
        """The likeliest delay between `low` and `high`, and its evidence."""
        evidence = np.where((self.delay >= low) & (self.delay <= high), self.evidence, 0)
        if not evidence.any():
            return 0.0, 0.0
        return float(self.delay[evidence.argmax()]), float(evidence.max())


def scan_delay(spectrum: Spectrum) -> Scan:
    """Slide the pattern of the first six notches along ln f.

    On that axis every delay has the same pattern, and six notches are few enough for a coarse
    grid. The spectrum's own shape is taken out by a polynomial. Evidence is discounted by the
    misfit that remains, so that a servo bump does not pass for a fringe.
    """
    f = spectrum.frequency
    index = np.rint(np.log(f / f[0]) / _STEP).astype(np.int64)
    count = np.bincount(index, spectrum.weight)
    mean = np.bincount(index, spectrum.weight * spectrum.psd) / np.maximum(count, 1e-9)
    shape = np.maximum(count, 1)
    level = np.log(np.maximum(mean, 1e-300) / np.median(spectrum.psd)) + _LOG_BIAS / shape
    weight = count / (1 + _LOG_SPREAD / shape)
    first, last = (round(np.log(ratio) / _STEP) for ratio in (_FROM_START, _FROM_END))
    notches = np.arange(first, len(count) - last)
    if not notches.size:
        return Scan(np.empty(0), np.empty(0))
    w, y = (
        sliding_window_view(np.pad(values, (_BELOW, _ABOVE)), _BELOW + _ABOVE + 1)[notches]
        for values in (weight, level)
    )
    x = np.exp(np.arange(-_BELOW, _ABOVE + 1) * _STEP)
    blurred = 2 - 2 * np.cos(2 * np.pi * x) * np.sinc(x * _STEP) + _FILLING
    patterns = np.log1p(np.outer(blurred / x**_SLOPE, _CONTRASTS))
    smooth = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(x)), _DEGREE)

    def products(left: Floats, right: Floats) -> Floats:
        pairs = (left[:, :, None] * right[:, None, :]).reshape(len(x), -1)
        return (w @ pairs).reshape(len(w), left.shape[1], right.shape[1])

    wy = w * y
    ridge = _RIDGE * (w.sum(axis=1) + 1)[:, None, None] * np.eye(_DEGREE + 1)
    mixed = np.concatenate([products(smooth, patterns), (wy @ smooth)[:, :, None]], axis=2)
    solved = np.linalg.solve(products(smooth, smooth) + ridge, mixed)
    explained = np.einsum("nki,nkj->nij", mixed, solved)
    norm = w @ patterns**2 - np.einsum("nii->ni", explained)[:, :-1]
    overlap = wy @ patterns - explained[:, :-1, -1]
    # Fringes are never inverted, and never much deeper than the pattern's.
    depth = np.clip(overlap / np.maximum(norm, 1e-9), 0, _DEEPEST)
    gain = (2 * depth * overlap - depth**2 * norm).max(axis=1)
    misfit = (wy * y).sum(axis=1) - explained[:, -1, -1] - gain
    freedom = np.maximum((w > 0).sum(axis=1) - _DEGREE - 2, 1)
    return Scan(np.exp(-notches * _STEP) / f[0], gain / np.maximum(misfit / freedom, 1))


def measure_notch(spectrum: Spectrum, delay: float, order: int) -> tuple[float, float] | None:
    """The delay and its standard deviation from one notch alone, if the notch is there.

    The notch may lie where a sideband is lost: that changes its surroundings, not its place.
    """
    for _ in range(_PASSES):
        near = spectrum.between((order - _FLANK) / delay, (order + _FLANK) / delay)
        if len(near) < _FEWEST_BINS or near.frequency[-1] * delay < order + _FAR_FLANK:
            return None
        cells = pool(near, Interferometer(delay))
        centre = order / delay

        def predict(
            values: Values, cells: Cells, centre: float = centre
        ) -> tuple[Floats, dict[str, Floats]]:
            x = (cells.frequency / centre - 1) * order
            envelope = np.exp(values["level"] + values["tilt"] * x + values["bend"] * x**2)
            response, by_delay = cells.fringe(values["delay"])
            laser = envelope * response
            slopes = {"level": laser, "tilt": laser * x, "bend": laser * x**2}
            shape = np.exp(values["floor_tilt"] * x)  # the notch may lie on a filter's skirt
            slopes |= {"delay": envelope * by_delay, "floor": shape}
            slopes |= {"floor_tilt": values["floor"] * shape * x}
            return laser + values["floor"] * shape, slopes

        free = {
            "delay": Parameter(
                (1 - _REACH) * delay, (1 + _REACH) * delay, _PRECISE * delay / order
            ),
            "level": Parameter(stride=1.0),
            "tilt": Parameter(stride=_SLOPE),
            "bend": Parameter(stride=_BEND, prior=(0.0, _BEND, _BEND)),
            "floor": Parameter(0.0),
            "floor_tilt": Parameter(stride=_FLOOR_TILT / 2, prior=(0.0, _FLOOR_TILT, _FLOOR_TILT)),
        }
        start = {"delay": delay, "level": float(np.log(cells.observed.mean())), "tilt": 0.0}
        start |= {"bend": 0.0, "floor_tilt": 0.0, "floor": float(cells.observed.min())}
        best = maximize(Problem(cells, predict, free), start)
        delay = best.values["delay"]
    inflation = max(best.deviance / max(len(cells) - len(free), 1), 1)
    error = np.hypot(best.error("delay") * np.sqrt(inflation), _SYSTEMATIC * delay / order)
    deep = np.exp(best.values["level"]) > _VISIBLE * best.values["floor"]
    return (delay, float(error)) if deep and error < _PRECISE * delay else None
